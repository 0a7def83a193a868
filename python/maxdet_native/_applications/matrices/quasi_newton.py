"""Quasi-Newton updates: section 2.10."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._model import logdet, norm
from ..frames import definite_root
from ..shared import inputs
from ..shared.matrices import (
    MatrixAnswer,
    congruence,
    free_entries,
    inner_product,
    partly_fixed,
    units_of,
    value_of,
)
from ..shared.outcome import Constraints, Statement


def quasi_newton_update(
    H: ArrayLike,
    step: ArrayLike,
    gradient_change: ArrayLike,
    pattern: ArrayLike | None = None,
    slack: float = 0,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> MatrixAnswer:
    """The matrix nearest H in relative entropy that takes `step` to `gradient_change`: (31).

    With nothing further, this is the BFGS update.

    Args:
        pattern: true where the update may be nonzero.
        slack: how far `matrix @ step` may be from `gradient_change`, in the Euclidean norm.
        constraints: a function of the updated matrix.
        options: those of `solve`.
    """
    model, H = Statement(constraints, options), inputs.symmetric(H, "H")
    n, whitener = len(H), definite_root(H, "H")[1]
    s, g = inputs.vector(step, "step", n), inputs.vector(gradient_change, "gradient_change", n)
    free, slack = free_entries(pattern, n), float(inputs.nonnegative(slack, "slack", ()))
    T, inverse = units_of(H, entrywise=free is not None or constraints is not None)
    forward, backward = (np.diag(M) if M.ndim == 1 else M for M in (T, inverse))

    # The update is T X T'. The secant condition is divided by the length of T's.
    X, length = partly_fixed(model, free, np.zeros((n, n))), np.linalg.norm(s @ forward) or 1.0
    target: Any = g
    if slack:
        error = model.vector(n)
        model.require(norm(error) <= 1)
        target = g + slack * error
    model.require(X @ (s @ forward / length) == backward / length @ target)
    model.constrain(lambda: (congruence(T, X),))

    infeasible = "no positive definite matrix with this pattern meets the secant condition"
    curvature = s @ g + slack * np.linalg.norm(s)
    if curvature <= 0:
        infeasible = (
            f"step @ gradient_change is {s @ g:.6g}, "
            "but a positive definite update needs positive curvature"
        )
    whitened = whitener @ forward
    answer = model.optimum(inner_product(whitened.T @ whitened, X) - logdet(X), infeasible)
    return MatrixAnswer(value_of(answer, T, X, free), result=answer.result)
