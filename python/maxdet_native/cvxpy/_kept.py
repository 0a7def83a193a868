"""What a problem with parameters keeps from one solve to the next."""

from __future__ import annotations

from typing import Any

from .._outcome import fits
from .._problem import Problem
from .._result import Result
from .._solver import Solver


class Kept:
    """A `Solver`, and the `form` that a route made its problem from.

    A copy or a pickle of it is None, since the form refers to the very nodes of one problem.
    """

    def __init__(self) -> None:
        self.form: Any = None
        self._solver: Solver | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()

    def solve(
        self, problem: Problem, warm_start: bool, earlier: Any, options: dict[str, Any]
    ) -> Result:
        """A new solver starts from `earlier`, if that is a result that fits."""
        if self._solver is not None:
            try:
                self._solver.update(problem)
            except ValueError:  # a parameter that reaches zero or infinity can change the shapes
                self._solver = None
        if self._solver is None:
            can_start = warm_start and isinstance(earlier, Result) and fits(problem, earlier)
            self._solver = Solver(problem, warm_start=earlier if can_start else None)
        return self._solver.solve(warm_start=bool(warm_start), **options)
