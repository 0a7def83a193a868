"""The solve method that CVXPY calls: translate, solve, and fill in the problem."""

from __future__ import annotations

import time
import warnings
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.error import DCPError, DGPError, ParameterError
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.chain import Chain
from cvxpy.reductions.complex2real import complex2real
from cvxpy.reductions.dgp2dcp.dgp2dcp import Dgp2Dcp
from cvxpy.reductions.eval_params import EvalParams
from cvxpy.reductions.solution import Solution

from .. import _checks as check
from .._model import Answer
from .._result import Result, Status
from ._complex import stays_complex
from ._options import NAME, STATUSES, checked_options, statistics
from ._translation import Translation
from ._variables import presented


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
    _check(problem, gp)
    needs_real_form = complex2real.accepts(problem) and not stays_complex(problem)
    reductions = [EvalParams(), complex2real.Complex2Real()] if needs_real_form else []
    reductions += [EvalParams(), Dgp2Dcp()] if gp else []
    chain: Any = Chain(reductions=reductions)
    try:
        real, inverse = chain.apply(problem)
    except AssertionError:
        raise cp.SolverError(
            'method="maxdet" cannot handle this problem: CVXPY has no real form of one of its atoms'
        ) from None
    translation = Translation(real)
    earlier = _earlier_result(problem) if warm_start else None
    answer = _answer(translation, earlier, options)
    result, setup_time = answer.result, time.perf_counter() - started - answer.result.solve_time
    if result.status not in STATUSES:
        raise cp.SolverError(f'method="maxdet" {result.status}: {result.message}')

    solution = _solution(translation, answer)
    solution.attr = statistics(result, setup_time)
    _unpack(problem, chain.invert(solution, inverse), result)
    problem._solver_stats = SolverStats.from_dict(solution.attr, NAME)
    problem._compilation_time, problem._solve_time = setup_time, result.solve_time
    if solution.status in (cp.OPTIMAL_INACCURATE, cp.USER_LIMIT):
        warnings.warn(f"Solution may be inaccurate: {result.message}", stacklevel=3)
    return problem.value


def _unpack(problem: cp.Problem, solution: Any, result: Result) -> None:
    """CVXPY evaluates the objective again. Where that differs from the proved value, ours stands.

    It fails on a sparse log det and at `0 log 0`, and loses the digits of a nearly singular one.
    """
    with np.errstate(all="ignore"):
        try:
            problem.unpack(solution)
        except (NotImplementedError, TypeError, ValueError, np.linalg.LinAlgError):
            values = solution.primal_vars
            values.update(
                {
                    key: check.array(each, "a value")
                    for key, each in values.items()
                    if sp.issparse(each)
                }
            )
            problem.unpack(solution)
    if result.status in (Status.OPTIMAL, Status.NEAR_OPTIMAL):
        allowed = 10 * max(abs(result.gap), result.tol * max(1, abs(solution.opt_val)))
        if not abs(np.float64(problem.value) - solution.opt_val) <= allowed:
            problem._value = solution.opt_val


def _check(problem: cp.Problem, gp: bool) -> None:
    if not isinstance(problem, cp.Problem):
        raise TypeError(f"problem must be a cvxpy.Problem, not {type(problem).__name__}")
    for parameter in problem.parameters():
        if parameter.value is None:
            raise ParameterError(f"the parameter {parameter.name()} has no value")
    if gp and not problem.is_dgp():
        raise DGPError("Problem does not follow DGP rules.")
    if not gp and not problem.is_dcp():
        culprit = next(
            each for each in [problem.objective, *problem.constraints] if not each.is_dcp()
        )
        raise DCPError(f"Problem does not follow DCP rules. Specifically: {culprit}")


def _earlier_result(problem: cp.Problem) -> Result | None:
    earlier = getattr(problem.solver_stats, "extra_stats", None)
    return earlier if isinstance(earlier, Result) else None


def _answer(translation: Translation, earlier: Result | None, options: dict[str, Any]) -> Answer:
    try:
        return translation.model.minimize(translation.objective, warm_start=earlier, **options)
    except ValueError as error:
        # A parameter that reaches zero or infinity can change the shapes of the blocks.
        if not str(error).startswith("warm_start"):
            raise
    return translation.model.minimize(translation.objective, **options)


def _solution(translation: Translation, answer: Answer) -> Any:
    values = {}
    if answer.result.certificate is None:
        values = {each.id: presented(each, answer[own]) for each, own in translation.variables}
    duals = {key: dual(answer) for key, dual in translation.duals.items()}
    return Solution(STATUSES[answer.status], translation.sign * answer.objective, values, duals, {})
