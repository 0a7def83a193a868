"""The rows, their seeded arrays and their optimal values."""

import csv
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from bench.workloads import Arrays, autoregressive, family_of


def optima(name: str) -> dict[str, float]:
    with Path(__file__).with_name(name).open() as table:
        return {line["workload"]: float(line["score"]) for line in csv.DictReader(table)}


OPTIMA, SMALL = optima("optima.csv"), optima("small_optima.csv")
CHAINS = ("varying_lasso", "tube")  # their last size is the number of steps
RATE_FAMILIES = [
    "least_trace",
    "robust_design",
    "multicast",
    "least_power",
    "worst_fit",
    "least_area",
]
RATES = [row for row in OPTIMA if family_of(row) in RATE_FAMILIES]
LARGE = [row for row in OPTIMA if family_of(row) not in CHAINS and row not in RATES]


class Draws:
    """Random data, from one seeded stream."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.normal, self.uniform = self.rng.standard_normal, self.rng.random

    def correlated(self, n: int, samples: int) -> np.ndarray:
        return self.normal((samples, n)) @ np.linalg.cholesky(autoregressive(n, 0.7)).T

    def fading(self, rows: int, columns: int) -> np.ndarray:
        return (self.normal((rows, columns)) + 1j * self.normal((rows, columns))) / np.sqrt(2)

    def covariance(self, n: int, samples: int) -> np.ndarray:
        Y = self.correlated(n, samples)
        return Y.T @ Y / samples


def load(row: str, seed: int = 0) -> Arrays:
    family, *size = row.split()
    draw = Draws(seed)
    normal, uniform, covariance = draw.normal, draw.uniform, draw.covariance
    match family, tuple(map(int, size)):
        case "lasso_trace" | "lasso_ceiling" | "attractive" | "condition", (n,):
            return {"S": covariance(n, n // 2)}
        case "latent", (n,):
            factors = normal((n, 3))
            return {"S": covariance(n, 4 * n) + factors @ factors.T / 3}
        case "joint" | "lower_bound", (count, n):
            return {"matrices": [covariance(n, 2 * n) for _ in range(count)]}
        case "toeplitz", (n,):
            return {"S": covariance(n, n)}
        case "half_known" | "banded", (n,):
            known = uniform((n, n)) < 0.5 if family == "half_known" else np.tri(n, k=3, dtype=bool)
            return {"known": known | np.eye(n, dtype=bool), "S": covariance(n, 2 * n)}
        case "mvee_shape" | "sensors" | "floor", (n, rows):
            return {"V": draw.correlated(n, rows)}
        case "mvie_shape", (n, facets):
            return {"A": normal((facets, n)) * np.geomspace(1, 10, n), "b": 1 + uniform(facets)}
        case "invariant", (n, count):
            nominal = normal((n, n)) / np.sqrt(n) - 1.6 * np.eye(n)
            vertices = [nominal + 0.1 * normal((n, n)) / np.sqrt(n) for _ in range(count)]
            return {"vertices": vertices, "outputs": normal((2 * n, n))}
        case "mimo", (n,):
            return {"H": draw.fading(n, n)}
        case "utility", (n,):  # each flow uses three of the links near it
            links = (np.arange(n)[:, None] // 2 + draw.rng.integers(0, 200, (n, 3))) % (n // 2)
            entries = np.ones(3 * n), (links.ravel(), np.arange(n).repeat(3))
            routes = sp.csr_array(entries, shape=(n // 2, n))
            return {"routes": routes, "capacities": 1 + uniform(n // 2)}
        case "fair", (buyers, goods):
            return {"worth": uniform((buyers, goods)), "budgets": 1 + uniform(buyers)}
        case "varying_lasso", (n, steps):
            return {"matrices": [covariance(n, 2 * n) for _ in range(steps)]}
        case "tube", (n, steps):  # each step shrinks the axes unevenly, and rotates them
            turns = np.linalg.qr(np.eye(n) + 0.2 * normal((steps, n, n)))[0]
            dynamics = turns * (0.8 + 0.2 * uniform((steps, 1, n)))
            return {"dynamics": dynamics, "limits": 1 + uniform((steps + 1, n))}
        case "least_trace", (n,):
            return {"S": covariance(n, 2 * n)}
        case "robust_design", (n, rows, count):
            V = draw.correlated(n, rows)
            return {"scenarios": [V / np.cosh(V @ normal(n) / 4)[:, None] for _ in range(count)]}
        case "multicast" | "least_power", (n, users):
            return {"H": [draw.fading(2 if family == "multicast" else n, n) for _ in range(users)]}
        case "worst_fit", (n, count):
            return {"matrices": [covariance(n, 3 * n) for _ in range(count)]}
        case "least_area", (n, facets):
            return {"A": normal((facets, n)), "b": 1 + uniform(facets)}
        case "iris", (n, facets):
            A = np.r_[np.eye(n), -np.eye(n), normal((facets - 2 * n, n))]
            return {"A": A, "b": 1 + uniform(facets)}
        case "obstacle", (n, count):
            return {"points": draw.correlated(n, count) + 5}
        case "terminal", (n, inputs):
            A = np.eye(n) + 0.2 * normal((n, n))
            return {"A": A, "B": normal((n, inputs)), "limits": 1 + uniform(n)}
        case "inertia", (links,):
            regressor = normal((300, 10 * links))
            truth = np.tile(np.eye(4)[np.triu_indices(4)], links)
            return {"regressor": regressor, "torques": regressor @ truth + normal(300)}
        case "dose", (n, count):
            doses = np.linspace(0, 1, count)
            return {"V": np.vander(doses, n), "costs": 1 + doses}
        case "ergodic", (n, samples):
            return {"H": [draw.fading(n, n) for _ in range(samples)]}
        case "forecasts", (n, count):
            days = [[np.linalg.inv(covariance(n, 10 * n)) for _ in range(4)] for _ in range(count)]
            return {"days": days, "returns": draw.correlated(n, count)}
    raise ValueError(f"no family {family!r} takes {len(size)} sizes")
