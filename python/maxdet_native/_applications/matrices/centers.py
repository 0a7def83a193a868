"""The examples of section 1: analytic centres and maximal lower bounds."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._blocks import Array
from ..._model import logdet
from ..._problem import Problem
from ..frames import root, triangular_factor
from ..shared import inputs
from ..shared.matrices import MatrixAnswer, congruence, square, value_of
from ..shared.outcome import (
    Constraints,
    Outcome,
    Statement,
    describe,
    ray,
)
from ..shared.refusal import least_direction, refuse_singular
from .conditions import is_center, is_lower_bound


@dataclass(frozen=True, eq=False)
class Center(Outcome):
    """The point that `analytic_center` finds."""

    x: Array


def analytic_center(
    G: Any, c: ArrayLike | None = None, *, constraints: Constraints = None, **options: Any
) -> Center:
    """The x that minimizes `c'x - log det G(x)`: (3), or (5) if c is given.

    Args:
        G: one block or a list of blocks, as `Problem` takes them.
        constraints: a function of x.
        options: those of `solve`.
    """
    model, problem = Statement(constraints, options), Problem(c, G)
    if not problem.G:
        raise ValueError("G must have at least one block")
    count = len(problem.c)
    model.labels.match(c, "c", "x")
    model.constrain(lambda: (model.vector(count),), "x")
    result = model.attempt_blocks(problem)
    if (direction := ray(result)) is not None:
        open_set = f"G(x) > 0 is unbounded in the direction {describe(direction[:count])}"
        message = f"{open_set}, where the objective falls without limit"
        model.accept(result, unbounded=message, direction=direction[:count])
    model.accept(result, "no x makes G(x) positive definite")
    return Center(result.x[:count], result=result, _evidence=model.evidence(result, is_center))


def maximal_lower_bound(
    matrices: Iterable[ArrayLike], *, constraints: Constraints = None, **options: Any
) -> MatrixAnswer:
    """The positive definite X of largest determinant with `X << A` for each of `matrices`: (6).

    Args:
        constraints: a function of X.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    if not isinstance(matrices, Iterable):
        raise TypeError(f"matrices must be a list of matrices, not {type(matrices).__name__}")
    named = ((A, f"matrices[{i}]") for i, A in enumerate(matrices))
    bounds = [
        inputs.symmetric(model.labels.match(A, name, "nn"), name, allow_complex=True)
        for A, name in named
    ]
    if not bounds:
        raise ValueError("matrices must not be empty")
    for i, A in enumerate(bounds):
        if A.shape != bounds[0].shape:
            raise ValueError(
                f"matrices[{i}] has order {len(A)}, but matrices[0] has {len(bounds[0])}"
            )

    whiteners = []
    for i, A in enumerate(bounds):
        if (factors := root(A)) is None:
            message = f"matrices[{i}] is not positive definite, so no X > 0 lies below it"
            refuse_singular(False, message, least_direction(A)[1], A)
        whiteners.append(factors[1])
    # T T', the inverse of the sum of the inverses, is a lower bound of about the right size.
    inverse = triangular_factor(np.concatenate(whiteners))
    T = np.linalg.inv(inverse)

    X = square(model, len(T), *bounds)
    for whitener in whiteners:
        model.require(congruence(whitener @ T, X) << np.eye(len(T)))
    model.constrain(lambda: (congruence(T, X),), "nn")
    answer = model.optimum(-logdet(X))
    evidence = model.evidence(answer.result, is_lower_bound, bounds, inverse, variables=(X,))
    return MatrixAnswer(value_of(answer, T, X), result=answer.result, _evidence=evidence)
