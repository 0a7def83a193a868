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
from .conditions import is_update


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
    model = Statement(constraints, options)
    match = model.labels.match
    H = inputs.symmetric(match(H, "H", "nn"), "H")
    n, whitener = len(H), definite_root(H, "H")[1]
    s = inputs.vector(match(step, "step", "n"), "step", n)
    g = inputs.vector(match(gradient_change, "gradient_change", "n"), "gradient_change", n)
    free = free_entries(match(pattern, "pattern", "nn"), n)
    slack = float(inputs.nonnegative(slack, "slack", ()))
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
    model.constrain(lambda: (congruence(T, X),), "nn")

    infeasible = "no positive definite matrix with this pattern meets the secant condition"
    infeasible *= free is not None
    curvature = s @ g + slack * np.linalg.norm(s)
    if curvature <= 0:
        infeasible = (
            f"step @ gradient_change is {s @ g:.6g}, "
            "but a positive definite update needs positive curvature"
        )
    whitened = whitener @ forward
    answer = model.optimum(inner_product(whitened.T @ whitened, X) - logdet(X), infeasible)
    evidence = model.evidence(answer.result, is_update, s, g, slack, free, inverse, variables=(X,))
    return MatrixAnswer(value_of(answer, T, X, free), result=answer.result, _evidence=evidence)
