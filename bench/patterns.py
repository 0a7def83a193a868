"""Completion and covariance selection on a band or a grid, and the check that both share."""

import math
from functools import partial
from typing import Any

import maxdet_native as md
import numpy as np

from bench.child import Facts, Task
from bench.field.data import Draws
from bench.run import OUR_ACCURACY
from bench.scores import SLACK, log_det

HALF_BANDWIDTH = 3
WARM_UP_ORDER = 9


def band(n: int) -> np.ndarray:
    return np.abs(np.subtract.outer(np.arange(n), np.arange(n))) <= HALF_BANDWIDTH


def grid(n: int) -> np.ndarray:
    """Each of the n nodes of a square grid, and its four neighbours."""
    row, column = np.divmod(np.arange(n), math.isqrt(n))
    return np.abs(np.subtract.outer(row, row)) + np.abs(np.subtract.outer(column, column)) <= 1


def completion(S: np.ndarray, pattern: np.ndarray) -> Any:
    return md.max_entropy_completion(np.where(pattern, S, np.nan), threads=1)


def selection(S: np.ndarray, pattern: np.ndarray) -> Any:
    return md.covariance_ml(S, pattern, threads=1)


FAMILIES = {
    "band_completion": (completion, band),
    "band_ml": (selection, band),
    "grid_ml": (selection, grid),
}


def describe(S: np.ndarray, pattern: np.ndarray, answer: Any) -> Facts:
    """The two problems are dual, so either answer gives a point of each, and so a duality gap.

    For C equal to S on the pattern and K zero off it: tr(S K) - log det K >= n + log det C.
    """
    if isinstance(answer, md.CovarianceEstimate):
        K, C = answer.precision, np.linalg.inv(answer.precision)
        violation = np.abs(K[~pattern]).max(initial=0)
    else:
        K, C = np.linalg.inv(answer.matrix), answer.matrix
        violation = np.abs(C - S)[pattern].max()
    K, C = np.where(pattern, K, 0), np.where(pattern, S, C)
    upper, lower = np.vdot(S, K) - log_det(K), len(S) + log_det(C)
    gap = float((upper - lower) / max(1, abs(upper)))
    right = answer.result.status == "optimal" and violation <= SLACK and gap <= OUR_ACCURACY
    return {"gap": gap, "iterations": answer.result.iterations, "right": bool(right)}


def prepared(family: str, n: int, seed: int) -> Task:
    solve, pattern_of = FAMILIES[family]
    S, pattern = Draws(seed).covariance(n, 2 * n), pattern_of(n)
    return Task(partial(solve, S, pattern), partial(describe, S, pattern))


def task(contender: str, row: str, seed: int) -> Task:
    """Ours, or "eigh": NumPy's eigendecomposition of the same sample covariance."""
    family, order = row.split()
    prepared(family, WARM_UP_ORDER, seed).run()
    ours = prepared(family, int(order), seed)
    if contender == "eigh":
        return Task(partial(np.linalg.eigh, ours.run.args[0]), lambda _: {"right": True})
    return ours
