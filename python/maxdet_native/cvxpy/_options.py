"""What both ways into the solver share: their options, and the statuses that CVXPY knows."""

from __future__ import annotations

from typing import Any

import cvxpy as cp

from .._options import METHODS
from .._result import Result, Status

NAME = "MAXDET"
STATUSES = {
    Status.OPTIMAL: cp.OPTIMAL,
    Status.NEAR_OPTIMAL: cp.OPTIMAL_INACCURATE,
    Status.INFEASIBLE: cp.INFEASIBLE,
    Status.UNBOUNDED: cp.UNBOUNDED,
    Status.ITERATION_LIMIT: cp.USER_LIMIT,
    Status.TIME_LIMIT: cp.USER_LIMIT,
    Status.STOPPED: cp.USER_LIMIT,
}
_OPTIONS = ("tol", "gamma", "max_iterations", "time_limit", "threads", "callback", "verbose")
# Options of CVXPY's own compilation and output.
_IGNORED = ("enforce_dpp", "ignore_dpp", "canon_backend", "use_quad_obj", "bibtex")
# Parts of the names that other solvers give to our options.
_SYNONYMS = {"eps": "tol", "tol": "tol", "iter": "max_iterations", "time": "time_limit"}


def checked_options(options: dict[str, Any], route: str) -> dict[str, Any]:
    """As `maxdet_native.solve` takes them."""
    options = {name: value for name, value in options.items() if name not in _IGNORED}
    if (verbose := options.pop("solver_verbose", None)) is not None:
        options["verbose"] = verbose
    algorithm = options.pop("algorithm", "auto")
    if not isinstance(algorithm, str) or algorithm not in METHODS:
        raise ValueError(f"algorithm must be one of {', '.join(METHODS)}, not {algorithm!r}")
    if unknown := options.keys() - set(_OPTIONS):
        name, known = min(unknown), ", ".join(("algorithm", "warm_start", *_OPTIONS))
        hints = [f" (ours is {ours!r})" for part, ours in _SYNONYMS.items() if part in name.lower()]
        raise TypeError(f"{route} has no option {name!r}{''.join(hints[:1])}; it takes {known}")
    return options if algorithm == "auto" else options | {"method": algorithm}


def statistics(result: Result, setup_time: float) -> dict[str, Any]:
    return {
        "solve_time": result.solve_time,
        "setup_time": setup_time,
        "num_iters": result.iterations,
        "solver_specific_stats": result,
    }
