"""A CVXPY problem in our form, which follows its parameters and fills in its answers."""

from __future__ import annotations

import math
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.perspective import perspective
from cvxpy.atoms.pnorm import Pnorm
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.atoms.quad_over_lin import quad_over_lin
from cvxpy.error import DCPError, DGPError, ParameterError
from cvxpy.reductions.chain import Chain
from cvxpy.reductions.complex2real import complex2real
from cvxpy.reductions.dgp2dcp.dgp2dcp import Dgp2Dcp
from cvxpy.reductions.eval_params import EvalParams

from .. import _checks as check
from .._result import Result, Status
from ._affine import has_rule
from ._complex import stays_complex
from ._logarithms import is_logarithm
from ._reading import Reading
from ._survey import AFFINE, Survey
from ._translation import Translation


class Form:
    """A problem's translation, behind the reductions of CVXPY's that it needs."""

    def __init__(self, problem: cp.Problem, gp: bool) -> None:
        survey = _checked_survey(problem, gp)
        self.has_parameters = bool(survey.parameters)
        self._parts = [problem.objective, *problem.constraints]
        needs_real_form = survey.has_complex_leaf() and not stays_complex(problem, survey)
        reductions = [EvalParams(), complex2real.Complex2Real()] if needs_real_form else []
        reductions += [EvalParams(), Dgp2Dcp()] if gp else []
        self._chain: Any = Chain(reductions=reductions) if reductions else None
        if self._chain is not None:
            try:
                problem, self._inverse = self._chain.apply(problem)
            except AssertionError:
                raise cp.SolverError(
                    'method="maxdet" cannot handle this problem: '
                    "CVXPY has no real form of one of its atoms"
                ) from None
            survey = Survey()
            survey.finds_dcp(problem)
        self._is_kept = self.has_parameters and self._chain is None
        translation = Translation(problem, survey, lifts=self._is_kept)
        self.assembly, self._inputs = translation.assembly, translation.inputs
        self._reading = Reading(translation)
        self._variables = [(each.id, each) for each, _ in translation.variables]
        self._constraints = [(each.id, each) for each in problem.constraints]
        self._least_proved = _least_proved(problem.objective.expr, survey)
        if self._is_kept:
            self._inputs.watch(survey)

    def follows(self, problem: cp.Problem, gp: bool) -> bool:
        """Take the parameters' present values, if that is all that has changed."""
        if gp or not self._is_kept or self._parts != [problem.objective, *problem.constraints]:
            return False
        if (values := self._inputs.read()) is not None:
            self.assembly.refill(values)
        return values is not None

    def unpack(self, problem: cp.Problem, result: Result, attributes: dict[str, Any]) -> None:
        solution = self._reading.solution(result, attributes)
        if self._chain is not None:
            _unpack(problem, self._chain.invert(solution, self._inverse), result)
        elif result.status is not Status.OPTIMAL or abs(solution.opt_val) < self._least_proved:
            _unpack(problem, solution, result)
        else:
            values, duals = solution.primal_vars, solution.dual_vars
            for key, variable in self._variables:
                variable.save_value(values[key])
            for key, constraint in self._constraints:
                constraint.save_dual_value(duals[key])
            problem._value = solution.opt_val
            problem._status, problem._solution = solution.status, solution


def _least_proved(objective: Any, survey: Survey) -> float:
    """From this size on the proved value stands for CVXPY's, which can take longer than the solve.

    With only logarithms they are the same. Below 1, the slack in the epigraph of a norm or a square
    may be much of the value. Only CVXPY's evaluation tells if a diagonal variable can stay sparse,
    and if a perspective lacks its recession function.
    """
    if survey.has(perspective) or any(each.attributes["diag"] for each in survey.variables):
        return math.inf
    least, pending = 0.0, [objective]
    while pending:
        if survey.kind(node := pending.pop()) <= AFFINE:
            continue
        if isinstance(node, Pnorm | QuadForm | quad_over_lin):
            least = 1.0
        elif not (has_rule(node) or is_logarithm(node)):
            return math.inf
        elif is_logarithm(node) and survey.kind(node.args[0]) > AFFINE:
            least = 1.0
        pending += node.args
    return least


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


def _checked_survey(problem: cp.Problem, gp: bool) -> Survey:
    survey = Survey()
    is_dcp = survey.finds_dcp(problem)
    for parameter in survey.parameters:
        if parameter.value is None:
            raise ParameterError(f"the parameter {parameter.name()} has no value")
    if gp and not problem.is_dgp():
        raise DGPError("Problem does not follow DGP rules.")
    if not (gp or is_dcp or problem.is_dcp()):
        culprit = next(
            each for each in [problem.objective, *problem.constraints] if not each.is_dcp()
        )
        raise DCPError(f"Problem does not follow DCP rules. Specifically: {culprit}")
    return survey
