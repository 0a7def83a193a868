"""`solve`: one problem, once."""

from __future__ import annotations

from numpy.typing import ArrayLike

from ._options import Callback
from ._problem import Problem
from ._result import Result
from ._solver import Solver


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
    return Solver(
        problem,
        method=method,
        tol=tol,
        x0=x0,
        warm_start=warm_start,
        gamma=gamma,
        max_iterations=max_iterations,
        time_limit=time_limit,
        threads=threads,
        callback=callback,
        verbose=verbose,
    ).solve()
