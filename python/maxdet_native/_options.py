"""The options of a solve, checked."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from . import _checks as check
from ._native import default_threads
from ._problem import Problem, refuse_log_det_cones
from ._result import Iteration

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
