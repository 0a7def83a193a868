"""Risk-averse linear estimation: section 2.5."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._blocks import Array
from ..._errors import InfeasibleError
from ..._model import block, logdet, norm
from ..frames import whitening
from ..shared import inputs
from ..shared.evidence import kept
from ..shared.outcome import (
    Constraints,
    Outcome,
    Statement,
    small_objective_weight,
)
from ..shared.refusal import dependence, refuse_flat
from .conditions import is_unbiased, risk_cost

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
    A = inputs.table(model.labels.match(A, "A", "qp"), "A")
    gamma = check.positive_number(gamma, "gamma")
    (q, p), frame = A.shape, whitening(A)
    if frame.rank < p:
        message = f"A has rank {frame.rank}, so no estimator of all {p} unknowns is unbiased"
        cause = dependence(frame.null[0], np.abs(A).max(axis=0), model.labels["p"], "zero")
        refuse_flat(InfeasibleError, f"{message}: {cause}", frame.null[0], A)
    # The unbiased M are the pseudo-inverse plus any change that takes the range Q of A to zero.
    Q, R = np.linalg.qr(frame.coordinates(A))
    pseudo_inverse = frame.inverse.T @ np.linalg.solve(R, Q.T)
    change = model.matrix(p, q)
    M = change * np.linalg.norm(pseudo_inverse, axis=1)[:, None].repeat(q, axis=1) + pseudo_inverse
    model.require(change @ Q == 0)
    model.constrain(lambda: (M,), "pq")

    size = least = float(np.linalg.norm(pseudo_inverse, 2))
    if size < _RISK_NEUTRAL * gamma:
        answer = model.optimum(norm(M / size))
        size = float(np.linalg.norm(answer[M], 2))
    if size >= _RISK_NEUTRAL * gamma:
        risk = -logdet(block([[np.eye(q), M.T / gamma], [M / gamma, np.eye(p)]]))
        breakdown = f"gamma is too small for a finite cost: it must at least exceed {least:.6g}"
        answer = model.optimum(small_objective_weight((size / gamma) ** 2) * risk, breakdown)

    # Without constraints that is the optimum, even in rows too small for the cost to feel.
    matrix = answer[M] if model.side else pseudo_inverse
    evidence = model.evidence(answer.result, is_unbiased, kept(A), gamma, suffice=True)
    return Estimator(matrix, risk_cost(matrix, gamma), result=answer.result, _evidence=evidence)
