"""Constraints, as the comparison operators make them."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, NoReturn

from .._blocks import Array

if TYPE_CHECKING:
    from .expression import Expression


class Kind(Enum):
    ZERO = "equality"
    NONNEGATIVE = "inequality"
    SEMIDEFINITE = "matrix inequality"
    NORM = "bound on a norm"


@dataclass(frozen=True, eq=False, repr=False)
class Constraint:
    """What `==`, `<=`, `>=`, `<<` and `>>` return. Pass it to `Model.require`."""

    _kind: Kind
    # What must be zero, nonnegative, semidefinite, or at least the sum of `_norms`.
    _slack: Expression
    # Pairs of a weight and a matrix, each standing for the weighted norms of the matrix's rows.
    _norms: tuple[tuple[float, Expression], ...] = ()
    # Which entries of an inequality have a finite bound, where some do not.
    _finite: Array | None = None

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a constraint has no truth value: write a chain such as 0 <= x <= 1 as two constraints"
        )

    def __repr__(self) -> str:
        return f"Constraint({self._kind.value}, shape={self._slack.shape})"
