"""Risk-averse linear estimation: section 2.5."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._blocks import Array
from ..._model import block, logdet, norm
from ..frames import EPSILON, whitening
from ..shared import inputs
from ..shared.outcome import (
    Constraints,
    Outcome,
    Statement,
    refuse_missing_axes,
    small_objective_weight,
)

# Where norm(M) / gamma is below this, the log determinant is lost in round-off. The estimator of
# least variance is then optimal to the fourth power of that ratio.
_RISK_NEUTRAL = 1e-3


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
    # The unbiased M are the pseudo-inverse plus any change that takes the range Q of A to zero.
    Q, R = np.linalg.qr(frame.coordinates(A))
    pseudo_inverse = frame.inverse.T @ np.linalg.solve(R, Q.T)
    change = model.matrix(p, q)
    M = change * np.linalg.norm(pseudo_inverse, axis=1)[:, None].repeat(q, axis=1) + pseudo_inverse
    model.require(change @ Q == 0)
    model.constrain(lambda: (M,))

    size = least = float(np.linalg.norm(pseudo_inverse, 2))
    if size < _RISK_NEUTRAL * gamma:
        answer = model.optimum(norm(M / size))
        size = float(np.linalg.norm(answer[M], 2))
    if size >= _RISK_NEUTRAL * gamma:
        risk = -logdet(block([[np.eye(q), M.T / gamma], [M / gamma, np.eye(p)]]))
        breakdown = f"gamma is too small for a finite cost: it must at least exceed {least:.6g}"
        answer = model.optimum(small_objective_weight((size / gamma) ** 2) * risk, breakdown)

    values = np.linalg.svd(answer[M], compute_uv=False)
    ratios = np.maximum((values / gamma) ** 2, EPSILON)
    return Estimator(
        answer[M], float(values**2 @ (-np.log1p(-ratios) / ratios)), result=answer.result
    )
