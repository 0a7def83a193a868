"""The solve method that CVXPY calls: translate, solve, and fill in the problem."""

from __future__ import annotations

import time
import warnings
from typing import Any

import cvxpy as cp
from cvxpy.problems.problem import SolverStats

from ._form import Form
from ._kept import Kept
from ._options import NAME, STATUSES, checked_options, statistics

# In the problem's cache for solvers, which CVXPY empties when it compiles for another one.
_KEY = "maxdet method"


def solve(
    problem: cp.Problem,
    solver: Any = None,
    *,
    algorithm: str = "auto",
    warm_start: bool = False,
    gp: bool = False,
    **options: Any,
) -> Any:
    """Solve a CVXPY problem and return its value: what `problem.solve(method="maxdet")` calls.

    Args:
        solver: has no effect, so that a library may pass its own choice on.
        algorithm: the `method` of `maxdet_native.solve`, a name that CVXPY has taken here.
        warm_start: start from this problem's last result, if it has one.
        gp: read the problem as a geometric program.
        options: `tol`, `gamma`, `max_iterations`, `time_limit`, `threads`, `callback`, `verbose`.
    """
    started = time.perf_counter()
    for name in ("qcp", "nlp", "requires_grad"):
        if options.pop(name, False):
            raise cp.SolverError(f'method="maxdet" cannot handle {name}=True')
    options = checked_options(options | {"algorithm": algorithm}, 'method="maxdet"')
    if not isinstance(problem, cp.Problem):
        raise TypeError(f"problem must be a cvxpy.Problem, not {type(problem).__name__}")
    # It is out of the cache meanwhile, so that an interrupted solve leaves nothing half changed.
    kept = problem._solver_cache.pop(_KEY, None) or Kept()
    if kept.form is None or not kept.form.follows(problem, gp):
        kept.form = Form(problem, gp)
    form, earlier = kept.form, getattr(problem.solver_stats, "extra_stats", None)
    result = kept.solve(form.assembly.problem, warm_start, earlier, options)
    setup_time = time.perf_counter() - started - result.solve_time
    if result.status not in STATUSES:
        raise cp.SolverError(f'method="maxdet" {result.status}: {result.message}')

    attributes = statistics(result, setup_time)
    form.unpack(problem, result, attributes)
    if form.has_parameters:
        problem._solver_cache[_KEY] = kept
    problem._solver_stats = SolverStats.from_dict(attributes, NAME)
    problem._compilation_time, problem._solve_time = setup_time, result.solve_time
    if problem.status in (cp.OPTIMAL_INACCURATE, cp.USER_LIMIT):
        warnings.warn(f"Solution may be inaccurate: {result.message}", stacklevel=3)
    return problem.value
