"""What solving a `Model` returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .._blocks import Array
from .._errors import InfeasibleError
from .._problem import Problem
from .._result import Result, Status
from .._verify import Report, verify
from .assembly import Assembly
from .constraint import Constraint
from .expression import Expression


@dataclass(frozen=True, eq=False)
class Answer:
    """The outcome of `Model.minimize` or `Model.maximize`. Check `status` before using it.

    `objective` has the sign and the constant that the model gave it. `problem` and `result` are
    the standard form and its solution, as `verify` takes them.
    """

    status: Status
    objective: float
    result: Result = field(repr=False)
    problem: Problem = field(repr=False)
    _assembly: Assembly = field(repr=False)
    _count: int = field(repr=False)

    @cached_property
    def _x(self) -> Array:
        return self._assembly.completed(self.result.x, False)

    def __getitem__(self, expression: Expression) -> Any:
        """The value of a variable, or of any affine expression: an array, or a number."""
        if self.status is Status.INFEASIBLE:
            raise InfeasibleError("the model is infeasible, so it has no values", self.result)
        self._check(expression)
        return _plain(expression._constant + expression._linear_at(self._x))

    def direction(self, expression: Expression) -> Any:
        """How an expression moves along the ray that proves the model unbounded."""
        certificate = self.result.certificate
        if certificate is None or certificate.direction is None:
            raise ValueError(f"only an unbounded model has a direction, and this is {self.status}")
        self._check(expression)
        return _plain(expression._linear_at(self._assembly.completed(certificate.direction, True)))

    def dual(self, constraint: Constraint) -> Any:
        """The multiplier of a constraint, in its shape; if infeasible, its part of the proof.

        It is nonnegative or semidefinite for an inequality. For `left == right` it has the sign
        that `left <= right` would give it.
        """
        if not isinstance(constraint, Constraint):
            raise TypeError(f"dual needs a constraint, not {type(constraint).__name__}")
        return _plain(self._assembly.dual(constraint, self.result))

    def verify(self, tol: float | None = None) -> Report:
        """Recheck the optimum or the certificate on the standard form."""
        return verify(self.problem, self.result, tol)

    def _check(self, expression: Expression) -> None:
        if not isinstance(expression, Expression):
            raise TypeError(f"only an affine expression has a value, not {expression!r}")
        if expression._owner not in (None, self._assembly._owner):
            raise ValueError("this expression belongs to another model")
        if expression._variable_numbers().max(initial=-1) >= self._count:
            raise ValueError("this expression has a variable made after the model was solved")


def _plain(value: Array) -> Any:
    return value if value.ndim else value.item()
