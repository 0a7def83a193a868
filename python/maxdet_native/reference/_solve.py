"""`solve`: phase I, the path, and the result on the caller's variables."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._blocks import Array
from .._problem import Problem, refuse_log_det_cones
from .._result import NEAR_TOLERANCE, Certificate, Iteration, Result, Status
from .._verify import verify
from ._methods import DELTA, Ray, fixed_reduction, follow_path, long_step
from ._newton import Newton
from ._phase1 import infeasibility, relaxation
from ._program import Program, block_duals, dense, flattened, split_variables

_PREDICTORS = {"long-step": long_step, "fixed-reduction": fixed_reduction}
# The bounds that phase I tries in turn, as multiples of the size of the blocks at the start.
_ROOMS = (1e2, 1e6, 1e10)
# A relative residual below this is round-off.
_ROUND_OFF = 1e-10


def solve(
    problem: Problem,
    *,
    method: str = "long-step",
    tol: float = 1e-8,
    x0: ArrayLike | None = None,
    gamma: float = 100.0,
    max_iterations: int = 1000,
) -> Result:
    """Solve a `Problem` by the paper's "long-step" or "fixed-reduction" method, in dense NumPy.

    The arguments mean what they do in `maxdet_native.solve`. The paper assumes that the problem and
    its dual are strictly feasible. Where they are not, the run ends with a certificate if it meets
    one, and otherwise as "stalled" or at `max_iterations`.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
    if not isinstance(method, str) or method not in _PREDICTORS:
        raise ValueError(f"method must be one of {', '.join(_PREDICTORS)}, not {method!r}")
    refuse_log_det_cones(problem, "the reference")
    tol, gamma = check.positive_number(tol, "tol"), check.positive_number(gamma, "gamma")
    start = None if x0 is None else check.array(x0, "x0", 1)
    if start is not None and start.shape != problem.c.shape:
        raise ValueError(f"x0 has length {len(start)}, but must have length {len(problem.c)}")
    run = _Run(problem, method, tol, gamma, check.whole_number(max_iterations, "max_iterations", 0))
    with np.errstate(all="ignore"):
        return run.result(start)


class _End(NamedTuple):
    """What a run claims, with the duals and the direction that go with it."""

    status: Status
    message: str
    dual: Array | None = None
    direction: Array | None = None


class _OutOfIterations(Exception):
    pass


class _Run:
    """One solve. In the variables of `program`, `x` is the latest point, `central` the best."""

    def __init__(self, problem: Problem, method: str, tol: float, gamma: float, limit: int) -> None:
        self.started = time.perf_counter()
        self.problem, self.tol, self.gamma, self.limit = problem, tol, gamma, limit
        self.predict = _PREDICTORS[method]
        self.whole, self.A = flattened(problem), dense(problem.A)
        self.origin, self.basis, self.idle = split_variables(
            self.whole.coefficients, self.A, problem.b
        )
        self.program = self.whole.restricted(self.origin, self.basis)
        self.x: Array = np.zeros(len(self.basis))
        self.central: Newton | None = None
        self.history: list[Iteration] = []

    def result(self, x0: Array | None) -> Result:
        if x0 is not None:
            moves = np.concatenate([self.basis, self.idle])
            self.x = np.linalg.lstsq(moves.T, x0 - self.origin, rcond=None)[0][: len(self.basis)]
        try:
            end = self._find_interior() or self._find_optimum()
        except _OutOfIterations:
            end = _End(Status.ITERATION_LIMIT, "the iteration limit was reached")
        except np.linalg.LinAlgError:
            end = _End(Status.STALLED, "round-off ended the progress")
        return self._checked(self._presented(end))

    def _path(self, program: Program, x: Array, t: float, phase: str) -> Iterator[Newton]:
        path = follow_path(program, x, t, self.predict, self.gamma, self.tol)
        while len(self.history) < self.limit:
            newton = next(path)
            objective = newton.objective
            bounds = objective, objective - newton.gap, newton.gap
            rest = 0.0, 0.0, newton.t, newton.decrement, math.nan, self._elapsed()
            self.history.append(Iteration(len(self.history), phase, "dense", *bounds, *rest))
            yield newton
            if phase == "first centering" and newton.decrement <= DELTA:
                phase = "path following"
        raise _OutOfIterations

    def _elapsed(self) -> float:
        return time.perf_counter() - self.started

    def _is_inside(self) -> bool:
        eigenvalues = self.program.cone.eigenvalues(self.program.value(self.x))
        return bool((eigenvalues > _ROUND_OFF * np.abs(eigenvalues).max(initial=0)).all())

    def _find_interior(self) -> _End | None:
        excess = self.problem.b - self.A @ self.origin
        if np.linalg.norm(excess) > _ROUND_OFF * np.linalg.norm(self.problem.b):
            return _End(Status.INFEASIBLE, "the equalities are inconsistent")
        if self._is_inside():
            return None
        for room in _ROOMS:
            for newton in self._path(*relaxation(self.program, self.x, room), "phase I"):
                if newton.objective < 0:
                    self.x = newton.x[:-1]
                    return None
                positive = newton.gap < newton.objective
                if positive and (dual := infeasibility(self.program, newton.dual())) is not None:
                    return _End(Status.INFEASIBLE, "phase I has a positive lower bound", dual)
                if newton.gap < max(self.tol, newton.objective / 2):
                    break
        return _End(Status.STALLED, "phase I found no strictly feasible point")

    def _find_optimum(self) -> _End:
        costs = self.idle @ self.problem.c
        if np.linalg.norm(costs) > _ROUND_OFF * np.linalg.norm(self.idle) * np.linalg.norm(
            self.problem.c
        ):
            message = "the cost falls along a direction that changes no block"
            return _End(Status.UNBOUNDED, message, direction=-costs @ self.idle)
        t = 1 / (self.program.weights.max(initial=0) or 1)
        try:
            for newton in self._path(self.program, self.x, t, "first centering"):
                self.x = newton.x
                if newton.decrement <= DELTA and newton.gap < math.inf:
                    self.central = newton
                    gap = max(newton.gap, self.program.n / newton.t)  # before and after the step
                    if gap <= self.tol * max(1, abs(newton.objective)):
                        break
        except Ray as ray:
            direction = ray.newton.direction @ self.basis
            return _End(Status.UNBOUNDED, "a Newton direction is a ray", direction=direction)
        return _End(Status.OPTIMAL, "the duality gap is within the tolerance")

    def _presented(self, end: _End) -> Result:
        x, dual, cost = self.x, end.dual, self.problem.c
        objective, bound = math.inf, -math.inf
        if self.central is not None:
            # The last Newton step costs nothing, and squares the error in G W = w I.
            x = self.central.x + self.central.direction
            dual = self.central.dual()
            objective, bound = self.program.objective(x), self.program.dual_objective(dual)
        elif self._is_inside():
            objective = self.program.objective(x)

        if end.status is Status.INFEASIBLE:
            cost, objective, bound = np.zeros_like(cost), math.inf, math.inf
        elif end.status is Status.UNBOUNDED:
            objective = bound = -math.inf
        if dual is None:
            dual = np.zeros_like(self.program.constant)
            y = self.problem.b - self.A @ np.linalg.lstsq(self.A, self.problem.b, rcond=None)[0]
        else:
            y = np.linalg.lstsq(self.A.T, cost - self.whole.coefficients @ dual, rcond=None)[0]
        duals = block_duals(self.problem, self.program, dual)
        W, Z = duals[: len(self.problem.G)], duals[len(self.problem.G) :]
        certificate = {
            Status.INFEASIBLE: Certificate(W=W, Z=Z, y=y),
            Status.UNBOUNDED: Certificate(direction=end.direction),
        }.get(end.status)
        return Result(
            status=end.status,
            message=end.message,
            x=self.origin + x @ self.basis,
            objective=objective,
            dual_objective=bound,
            gap=objective - bound,
            W=W,
            Z=Z,
            y=y,
            iterations=len(self.history),
            history=tuple(self.history),
            solve_time=self._elapsed(),
            certificate=certificate,
            tol=self.tol,
        )

    def _checked(self, result: Result) -> Result:
        """The result with no stronger claim than holds on the caller's data."""
        if result.status is Status.ITERATION_LIMIT:
            return result
        if result.status is not Status.STALLED and verify(self.problem, result):
            return result
        if result.certificate:
            message = f"{result.message}, but that proves nothing"
            unknown = replace(result, objective=math.inf, dual_objective=-math.inf, gap=math.inf)
            return replace(unknown, status=Status.STALLED, message=message, certificate=None)
        if verify(self.problem, result, NEAR_TOLERANCE):
            message = f"round-off allowed {NEAR_TOLERANCE:g}, but not {self.tol:g}"
            return replace(result, status=Status.NEAR_OPTIMAL, message=message)
        if result.status is Status.OPTIMAL:
            return replace(result, status=Status.STALLED, message="round-off spoilt the answer")
        return result
