"""Risk-averse linear estimation: section 2.5."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._blocks import Array
from .._model import block, logdet
from . import inputs
from .frames import whitening
from .outcome import Constraints, Outcome, Statement, refuse_missing_axes, small_objective_weight


@dataclass(frozen=True, eq=False)
class Estimator(Outcome):
    """The estimate of x is `matrix @ y`. `cost` is the risk-sensitive cost (16)."""

    matrix: Array
    cost: float


def risk_averse_estimator(
    A: ArrayLike, gamma: float, *, constraints: Constraints = None, **options: Any
) -> Estimator:
    """The unbiased linear estimator of x from `y = A x + w`, w ~ N(0, I), of least cost (16).

    Args:
        gamma: the risk sensitivity. The smaller it is, the more large errors count.
        constraints: a function of the estimator's matrix M, such as a pattern or a structure.
        options: those of `solve`, except for its `gamma`.
    """
    model = Statement(constraints, options)
    A, gamma = inputs.table(A, "A"), check.positive_number(gamma, "gamma")
    (q, p), frame = A.shape, whitening(A)
    if frame.rank < p:
        message = f"A has rank {frame.rank}, so no estimator of all {p} unknowns is unbiased"
        refuse_missing_axes(frame.rank, p, message, unbounded=False)
    # M A = I reads M Q = T for nearly orthonormal Q, and the pseudo-inverse is T Q'.
    Q, T = frame.coordinates(A) / np.sqrt(q), frame.inverse.T / np.sqrt(q)
    sizes, least_norm = np.linalg.norm(T, axis=1)[:, None], np.linalg.norm(T, 2)

    scaled = model.matrix(p, q)
    M = scaled * np.repeat(sizes, q, axis=1)
    model.require(scaled @ Q == T / sizes)
    model.constrain(lambda: (M,))
    risk = -logdet(block([[np.eye(q), M.T / gamma], [M / gamma, np.eye(p)]]))
    breakdown = f"gamma is too small for a finite cost: it must exceed at least {least_norm:.6g}"
    answer = model.optimum(small_objective_weight((least_norm / gamma) ** 2) * risk, breakdown)

    ratios = np.linalg.svd(answer[M], compute_uv=False) / gamma
    cost = -(gamma**2) * float(np.log1p(-(ratios**2)).sum())
    return Estimator(answer[M], cost, result=answer.result)
