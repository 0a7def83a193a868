"""The workloads: seeded or real arrays, and the known optimal scores.

A row is a name such as "mvee 10 2000": a family and its sizes. Every score is a minimum, defined by
the family's model in cvxpy_models.py.
"""

import csv
import os
from pathlib import Path
from typing import Any

import numpy as np

Arrays = dict[str, Any]

with Path(__file__).with_name("optima.csv").open() as table:
    OPTIMA = {line["workload"]: float(line["score"]) for line in csv.DictReader(table)}
REAL = {"bunny": "mvee", "sp500": "precision", "platelet": "mvie"}
GENERATED = [row for row in OPTIMA if row not in REAL]
SUITE = GENERATED[:21]  # the rest are too large for CVXPY


def data_folder() -> Path | None:
    return Path(folder) if (folder := os.environ.get("MAXDET_DATA")) else None


def real_rows() -> list[str]:
    return list(REAL) if data_folder() else []


def sdplib_rows() -> list[str]:
    files = folder.glob("sdplib/*.dat-s") if (folder := data_folder()) else ()
    return sorted(f"sdplib {file.stem}" for file in files)


def family_of(row: str) -> str:
    return REAL.get(row, row.split()[0])


def optimum(row: str, seed: int) -> float | None:
    """The optimal score, where it is known: at seed 0, and for real data."""
    if family_of(row) == "sdplib":
        return sdplib_optima().get(row.split()[1])
    return OPTIMA.get(row) if seed == 0 or row in REAL else None


def sdplib_optima() -> dict[str, float]:
    """CSDP's values from the folder's optima.csv, since some published ones have three digits."""
    path = data_folder() / "sdplib/optima.csv"
    lines = csv.DictReader(path.read_text().splitlines()) if path.exists() else ()
    return {line["name"]: float(line["csdp_value"]) for line in lines if line["csdp_value"]}


def load(row: str, seed: int = 0) -> Arrays:
    family, *size = row.split()
    if family == "sdplib":
        return {"path": data_folder() / f"sdplib/{size[0]}.dat-s"}
    return read(row) if row in REAL else generate(family, *map(int, size), seed=seed)


def read(row: str) -> Arrays:
    def table(name: str, header: int = 0) -> np.ndarray:
        return np.loadtxt(data_folder() / name, delimiter=",", skiprows=header)

    if row == "bunny":
        return {"V": table("points/bunny.csv")}
    if row == "sp500":
        returns = np.diff(np.log(table("covariance/stockdata_prices.csv", header=1)), axis=0)
        return {"S": np.corrcoef(returns.T), "alpha": 0.2}
    return {part: table(f"polytopes/{part}_iAT_PLT_636_unrounded.csv") for part in "Ab"}


def autoregressive(n: int, rho: float) -> np.ndarray:
    return rho ** np.abs(np.subtract.outer(np.arange(n), np.arange(n)))


def generate(family: str, *size: int, seed: int = 0) -> Arrays:
    rng = np.random.default_rng(seed)
    normal = rng.standard_normal

    def correlated(n: int, samples: int) -> np.ndarray:
        return normal((samples, n)) @ np.linalg.cholesky(autoregressive(n, 0.7)).T

    def covariance(n: int, samples: int) -> np.ndarray:
        Y = correlated(n, samples)
        return Y.T @ Y / samples

    def lmi(m: int, k: int) -> np.ndarray:
        U, A = normal((k, k)), np.triu(normal((m, k, k)))
        return np.concatenate([[U.T @ U], A + np.triu(A, 1).transpose(0, 2, 1)])

    match family, size:
        case "random", (variables, order_of_G, order_of_F):  # the paper's section 9
            G, F = lmi(variables, order_of_G), lmi(variables, order_of_F)
            return {"c": np.einsum("ijj->i", G[1:]) + np.einsum("ijj->i", F[1:]), "G": G, "F": F}
        case "mvee" | "design" | "design9010", (n, rows):
            return {"V": correlated(n, rows)}
        case "design+cap", (n, rows):
            return {"V": correlated(n, rows), "cap": 0.01}
        case "design+budget", (n, rows):  # half of what a design blind to cost would spend
            return {"V": correlated(n, rows), "cost": 2 * rng.random(rows), "budget": 0.5}
        case "mvie" | "rectangle", (n, facets):
            return {"A": normal((facets, n)) * np.geomspace(1, 10, n), "b": 1 + rng.random(facets)}
        case "cover", (n, count):  # ellipsoids {centre + shape u : |u| <= 1}
            centers = 2 * normal((count, n))
            return {"centers": centers, "shapes": np.array([covariance(n, 3 * n) for _ in centers])}
        case "completion", (n, percent_known):
            known = np.triu(rng.random((n, n)) < percent_known / 100, 1)
            return {"S": covariance(n, 2 * n), "known": known | known.T | np.eye(n, dtype=bool)}
        case "precision", (n,):  # half as many samples, so S is singular
            return {"S": covariance(n, n // 2), "alpha": 0.1}
        case "channel", (n,):
            return {"R": covariance(n, 2 * n), "power": 0.5}
        case "feedback", (n,):
            return {"R": autoregressive(n, 0.7), "power": 1.0}
    raise ValueError(f"no family {family!r} takes {len(size)} sizes")
