"""`solve`: checks the options, runs the core and presents its outcome."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as check
from ._blocks import Array, dual_shape
from ._lowering import lower, lower_dual, raise_dual
from ._memory import memory_limit
from ._native import core, default_threads
from ._problem import Problem, refuse_log_det_cones
from ._result import Certificate, Iteration, Result, Status
from ._table import IterationTable

METHODS = ("auto", "primal-dual", "long-step", "fixed-reduction", "splitting")

# Every method ends by itself when it stops making progress, so this is a backstop.
_NO_ITERATION_LIMIT = 100_000
# More threads than this only wait for one another.
_MOST_THREADS = 64

Callback = Callable[[Iteration], object]


class Settings(NamedTuple):
    """The options that a whole batch shares, in the core's order. A gamma of 0 is its default."""

    method: str
    tol: float
    gamma: float
    max_iterations: int
    time_limit: float


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    tol: float = 1e-8,
    x0: ArrayLike | None = None,
    warm_start: Result | None = None,
    gamma: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
) -> Result:
    """Solve a `Problem`. Check `status` on the result: only bad arguments raise an error.

    Args:
        method: "auto", "primal-dual", "splitting", or the paper's "long-step" or
            "fixed-reduction".
        tol: the relative accuracy of feasibility and of the duality gap.
        x0: a starting point. The general methods use it if it is strictly feasible.
        warm_start: the result of a similar problem, with the same shapes.
        gamma: how far the paper's methods may leave the central path.
        max_iterations: the most Newton systems to factor, or steps of splitting to take.
        time_limit: seconds.
        threads: the most threads to use; by default, one for each processor.
        callback: called with each `Iteration`; a true return value stops the run.
        verbose: print a table of the iterations.
    """
    start = time.perf_counter()
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
    settings = checked_settings(method, tol, gamma, max_iterations, time_limit)
    check_method(problem, method)
    check.optional_function(callback, "callback")
    threads = checked_threads(threads)
    starts = _first_point(problem, x0), _warm_point(problem, warm_start)

    table = IterationTable(problem) if verbose else None
    interruptible = threading.current_thread() is threading.main_thread()
    outcome = core.solve(
        lower(problem),
        *settings,
        threads,
        memory_limit(),
        *starts,
        _observer(callback, table),
        interruptible,
    )
    result = present(problem, outcome, settings.tol, time.perf_counter() - start)
    if table:
        table.finish(result)
    return result


def checked_settings(
    method: str = "auto",
    tol: float = 1e-8,
    gamma: float | None = None,
    max_iterations: int | None = None,
    time_limit: float | None = None,
) -> Settings:
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    tol = check.positive_number(tol, "tol")
    if tol >= 1:
        raise ValueError(f"tol must be less than 1, not {tol}")
    gamma = 0.0 if gamma is None else check.positive_number(gamma, "gamma")
    iterations = _NO_ITERATION_LIMIT
    if max_iterations is not None:
        iterations = min(check.whole_number(max_iterations, "max_iterations", 0), iterations)
    seconds = math.inf if time_limit is None else check.nonnegative_number(time_limit, "time_limit")
    return Settings(method, tol, gamma, iterations, seconds)


def check_method(problem: Problem, method: str, prefix: str = "") -> None:
    if method not in ("auto", "primal-dual"):
        refuse_log_det_cones(problem, f'the method "{method}"', prefix)


def checked_threads(threads: int | None) -> int:
    threads = default_threads() if threads is None else check.whole_number(threads, "threads", 1)
    return min(threads, _MOST_THREADS)


def _first_point(problem: Problem, x0: ArrayLike | None) -> Array | None:
    if x0 is None:
        return None
    point = check.array(x0, "x0", 1)
    if len(point) != len(problem.c):
        raise ValueError(
            f"x0 has length {len(point)}, but the problem has {len(problem.c)} variables"
        )
    return point


def fits(problem: Problem, result: Result) -> bool:
    """Whether a result has the shapes of this problem's."""
    expected = [problem.c.shape, problem.b.shape, *map(dual_shape, problem.G + problem.F)]
    return [part.shape for part in (result.x, result.y, *result.W, *result.Z)] == expected


def _warm_point(
    problem: Problem, earlier: Result | None
) -> tuple[Array, list[Array], Array] | None:
    if earlier is None:
        return None
    if not isinstance(earlier, Result):
        raise TypeError(f"warm_start must be a Result, not {type(earlier).__name__}")
    if earlier.certificate is not None:
        return None
    blocks, duals = problem.G + problem.F, earlier.W + earlier.Z
    if not fits(problem, earlier):
        raise ValueError(
            "warm_start comes from a problem with other variables, blocks or equalities"
        )
    if not all(np.isfinite(part).all() for part in (earlier.x, earlier.y, *duals)):
        return None
    lowered = [lower_dual(block, dual).real for block, dual in zip(blocks, duals, strict=True)]
    return earlier.x, lowered, earlier.y


def _observer(
    callback: Callback | None, table: IterationTable | None
) -> Callable[[tuple[Any, ...]], bool] | None:
    if callback is None and table is None:
        return None

    def observe(fields: tuple[Any, ...]) -> bool:
        record = Iteration(*fields)
        if table:
            table.add(record)
        return callback is not None and bool(callback(record))

    return observe


def present(problem: Problem, outcome: tuple[Any, ...], tol: float, seconds: float) -> Result:
    """The core's outcome as a `Result`."""
    name, message, objective, dual_objective, x, duals, y, direction, records, paths = outcome
    status = Status(name)
    duals = list(map(raise_dual, problem.G + problem.F, duals))
    W, Z = duals[: len(problem.G)], duals[len(problem.G) :]
    certificate = None
    if status is Status.INFEASIBLE:
        certificate = Certificate(W=W, Z=Z, y=y)
    elif status is Status.UNBOUNDED:
        certificate = Certificate(direction=direction)
    return Result(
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
        paths=paths,
    )
