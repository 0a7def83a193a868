"""From what the core returns to a `Result`, and from a `Result` to the core's starting point."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np

from ._blocks import Array, dual_shape
from ._lowering import lower_dual, raise_dual
from ._problem import Problem
from ._result import Certificate, Result, Status

# x, the duals as one flat vector, and y.
Start: TypeAlias = tuple[Array, Array, Array]
_STATUSES = {status.value: status for status in Status}


def present(problem: Problem, outcome: tuple[Any, ...], tol: float, seconds: float) -> Result:
    """The core's outcome as a `Result`."""
    name, message, objective, dual_objective, (x, _, y), duals, direction, records, paths = outcome
    status = _STATUSES[name]
    duals = list(map(raise_dual, problem.G + problem.F, duals))
    W, Z = duals[: len(problem.G)], duals[len(problem.G) :]
    certificate = None
    if name == "infeasible":
        certificate = Certificate(W=W, Z=Z, y=y)
    elif name == "unbounded":
        certificate = Certificate(direction=direction)
    # A frozen class sets its fields one by one, which takes a tenth of a small warm solve.
    result = object.__new__(Result)
    vars(result).update(
        status=status,
        message=message,
        x=x,
        objective=objective,
        dual_objective=dual_objective,
        gap=math.nan if certificate else objective - dual_objective,
        W=W,
        Z=Z,
        y=y,
        iterations=len(records),
        history=records,
        solve_time=seconds,
        certificate=certificate,
        tol=tol,
        error=None,
        paths=paths,
    )
    return result


def fits(problem: Problem, result: Result) -> bool:
    """Whether a result has the shapes of this problem's."""
    expected = [problem.c.shape, problem.b.shape, *map(dual_shape, problem.G + problem.F)]
    return [part.shape for part in (result.x, result.y, *result.W, *result.Z)] == expected


def start_from(problem: Problem, earlier: Result) -> Start | None:
    """None if the result has no point."""
    if not isinstance(earlier, Result):
        raise TypeError(f"warm_start must be a Result, not {type(earlier).__name__}")
    if earlier.certificate is not None:
        return None
    if not fits(problem, earlier):
        raise ValueError(
            "warm_start comes from a problem with other variables, blocks or equalities"
        )
    duals = map(lower_dual, problem.G + problem.F, earlier.W + earlier.Z)
    return earlier.x, np.concatenate([[], *(dual.real.ravel() for dual in duals)]), earlier.y
