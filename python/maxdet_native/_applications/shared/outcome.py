"""From a solve to an answer, or to an error in the user's terms."""

from __future__ import annotations

import contextlib
import inspect
import math
import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any, TypeAlias

import numpy as np

from ..._blocks import Array
from ..._errors import InfeasibleError, SolveError, UnboundedError
from ..._labels import Labels
from ..._model import Answer, Constraint, Expression, Model
from ..._model.assembly import Assembly
from ..._model.labelled import with_axes
from ..._options import checked_threads
from ..._outcome import fits
from ..._problem import Problem
from ..._result import Result, Status
from ..._solve import solve
from ..._verify import Report
from .evidence import Evidence, Findings, report_of
from .standard import joined

Constraints: TypeAlias = Callable[..., Constraint | Iterable[Constraint]] | None
Options: TypeAlias = dict[str, Any]

# A larger weight would lift the round-off of a log determinant above the usual tolerance.
_LARGEST_WEIGHT = 1e5
# At this tolerance, `verify` holds the optimality conditions to one part in a hundred.
_RESCUE_TOLERANCE = 1e-6
# A pass over fewer numbers is over before a thread could start.
_LONG_TABLE = 2**17


@dataclass(frozen=True, eq=False)
class Outcome:
    """An application's answer. `result` is the solution of its centred and scaled problem."""

    result: Result = field(repr=False, kw_only=True)
    _evidence: Evidence | None = field(default=None, repr=False, kw_only=True)

    def verify(self, tol: float | None = None) -> Report:
        """Recheck this answer on the data and the constraints that it was asked for."""
        return report_of(self._evidence, self, tol)

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False


class Statement(Model):
    """A model that takes the user's side constraints, and has an optimum or raises an error."""

    def __init__(self, constraints: Constraints, options: Options) -> None:
        if constraints is not None and not callable(constraints):
            raise TypeError(
                "constraints must be a function from the variables to a list of constraints, "
                f"not {type(constraints).__name__}"
            )
        super().__init__()
        earlier = getattr(options.get("warm_start"), "result", None)
        self.labels = Labels()
        self.side: list[Constraint] = []
        self.problem: Problem | None = None  # the last that was solved
        self.has_side = constraints is not None
        self._side = constraints
        self._user_variables: Callable[[], tuple[Expression, ...]] = tuple
        self.options = options if earlier is None else options | {"warm_start": earlier}

    def constrain(self, variables: Callable[[], tuple[Expression, ...]], *axes: str) -> None:
        """Require the side constraints. The user's `variables` are only built if they are needed.

        `axes` has, for each variable, the letters by which `labels` knows its axes.
        """
        self._user_variables = variables
        if self._side is None:
            return
        plain = variables()
        self._user_variables = lambda: plain
        arguments = [
            with_axes(variable, tuple(self.labels[letter] for letter in letters))
            for variable, letters in zip_longest(plain, axes, fillvalue="")
        ]
        _check_arity(self._side, len(arguments))
        given = self._side(*arguments)
        if isinstance(given, Expression) or not isinstance(given, Constraint | Iterable):
            raise TypeError(f"constraints must return a list of constraints, not {given!r}")
        before = len(self._constraints)
        self.require(given)
        self.side = list(self._constraints)[before:]

    def attempt(self, objective: Any, *definitions: Constraint) -> Answer:
        """Minimize, whatever comes of it. The `definitions` hold for this objective alone."""
        standing = dict(self._constraints)
        self.require(definitions)
        answer = self.minimize(objective, **self.options)
        self._constraints, self.problem = standing, answer.problem
        return answer

    def attempt_blocks(self, problem: Problem, earlier: Result | None = None) -> Result:
        """Solve a problem under this model's constraints. The model's variables are its first.

        It starts from an `earlier` result, if that has the same shapes.
        """
        if self._constraints:
            nothing = self._convex(0, 1.0)
            side = Assembly(self._identity, len(problem.c), nothing, self._constraints)
            problem = joined(problem, side.problem)
        self.problem = problem
        start: Options = {"warm_start": earlier} if earlier and fits(problem, earlier) else {}
        return solve(problem, **self.options | start)

    def threads_for(self, table: Array) -> int:
        """How many threads a pass over the table may use."""
        return checked_threads(self.options.get("threads")) if table.size > _LONG_TABLE else 1

    def holds_at(self, x: Array, tol: float) -> bool:
        """Whether these values of the variables meet every constraint."""
        return all(constraint._holds_at(x, tol) for constraint in self._constraints)

    def start_size(self) -> int | None:
        """The number of variables in the caller's starting point, if there is one."""
        start = getattr(self.options.get("warm_start"), "x", self.options.get("x0"))
        return None if start is None else int(np.size(start))

    def start_at(self, x: Array) -> None:
        self.options = self.options | {"x0": x, "warm_start": None}

    def afresh(self) -> Statement:
        """An empty model with these constraints, labels and options, but no starting point."""
        model = Statement(self._side, self.options)
        model.labels = self.labels
        model.forget_start()
        return model

    def forget_start(self) -> None:
        """Drop the starting points, which only suit the objective that the user asked for."""
        self.options = self.options | {"x0": None, "warm_start": None}

    def optimum(self, objective: Any, infeasible: str = "", unbounded: str = "") -> Answer:
        """Minimize. The messages say what it means that there is no optimum."""
        answer = self.attempt(objective)
        self.accept(answer.result, infeasible, unbounded)
        return answer

    def accept(
        self,
        result: Result,
        infeasible: str = "",
        unbounded: str = "",
        direction: Array | None = None,
    ) -> None:
        """Pass an optimum, warn of a near one, and raise an error for anything else.

        An empty message says that this outcome cannot be, so a claim of it is only a stall.
        """
        if self._side is not None:
            infeasible = "the constraints cannot be met" + (
                f", or else {infeasible}" if infeasible else ""
            )
            unbounded = unbounded and f"{unbounded}, and the constraints do not prevent it"
        if result.status is Status.NEAR_OPTIMAL:
            warn(f"the answer is less accurate than tol: {result.message}")
        elif result.status is Status.INFEASIBLE and infeasible:
            raise proved(InfeasibleError(infeasible, result), self.problem)
        elif result.status is Status.UNBOUNDED and unbounded:
            error = proved(UnboundedError(unbounded, result), self.problem)
            error.direction = None if direction is None else direction / np.abs(direction).max()
            raise error
        elif result.status is not Status.OPTIMAL:
            if result.certificate:
                cause = "there is an optimum, but it is lost in round-off"
                unknown: Options = {
                    "objective": math.inf,
                    "dual_objective": -math.inf,
                    "gap": math.inf,
                }
                result = replace(
                    result, status=Status.STALLED, message=cause, certificate=None, **unknown
                )
            raise SolveError(f"no answer was reached ({result.status}): {result.message}", result)

    def rescued(self, result: Result, answer_of: Callable[[Result], Outcome]) -> Result:
        """A stall becomes a near optimum if its answer meets conditions that `suffice`.

        Huge terms can hide the gap in their round-off, while those conditions need no such sum.
        """
        if result.status is not Status.STALLED or self.side:
            return result
        cause = "its optimality conditions hold, but round-off hides the duality gap"
        near = replace(result, status=Status.NEAR_OPTIMAL, message=cause)
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            if answer_of(near).verify(_RESCUE_TOLERANCE):
                return near
        return result

    def evidence(
        self,
        result: Result,
        conditions: Callable[..., Findings],
        *data: Any,
        variables: tuple[Expression, ...] | None = None,
        suffice: bool = False,
    ) -> Evidence:
        """For the last solve. The `variables` default to those that the constraints take.

        If the conditions `suffice` to prove an optimum, the problem is kept only for constraints.
        """
        if suffice and not self.side:
            return Evidence(result, conditions, data)
        variables = self._user_variables() if variables is None else variables
        return Evidence(result, conditions, data, self.problem, variables, tuple(self.side))


def proved(error: SolveError, problem: Problem | None) -> SolveError:
    """The error, whose certificate is for this problem."""
    assert error.result is not None
    error._evidence = None if problem is None else Evidence(error.result, problem=problem)
    return error


def _check_arity(constraints: Callable[..., Any], count: int) -> None:
    try:
        inspect.signature(constraints).bind(*range(count))
    except TypeError:
        raise TypeError(
            f"constraints must take {count} argument{'s' * (count > 1)} here: "
            "the variables that this call's docstring names"
        ) from None


def small_objective_weight(size: float) -> float:
    """The factor that makes `tol` relative for a log determinant of about this size, below 1."""
    return 1 / min(max(float(size), 1 / _LARGEST_WEIGHT), 1)


def warn(message: str) -> None:
    """Warn at the line that called the application."""
    applications = __name__.removesuffix("shared.outcome")
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(applications):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def ray(result: Result) -> Array | None:
    """The direction in which an unbounded problem improves."""
    return result.certificate.direction if result.certificate else None


def describe(direction: Array) -> str:
    """A direction as a message shows it: with largest entry 1 or -1, and few digits."""
    entries = np.round(direction / np.abs(direction).max(), 4) + 0.0
    if len(entries) <= 10:
        return f"({', '.join(f'{entry:g}' for entry in entries)})"
    largest = np.sort(np.argsort(-np.abs(entries), kind="stable")[:5])
    shown = ", ".join(f"x[{i}] = {entries[i]:g}" for i in largest if entries[i])
    return f"whose largest entries are {shown}"
