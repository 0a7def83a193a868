"""Constraints, as the comparison operators make them."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import TYPE_CHECKING, NoReturn

import numpy as np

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

    def _holds_at(self, x: Array, tol: float) -> bool:
        """Whether it holds at the variables x, to `tol` relative to the size of its terms."""
        slack = self._slack
        value = slack._constant + slack._linear_at(x)
        if self._kind is Kind.SEMIDEFINITE:
            size = np.linalg.norm(slack._constant) + np.linalg.norm(value)
            return bool(np.linalg.eigvalsh(value)[0] >= -tol * size)
        terms = slack._all_terms()
        linear_sizes = terms.valued(np.abs(terms.value)).at(np.abs(x), slack.size)
        sizes = np.abs(slack._constant) + linear_sizes.reshape(slack.shape)
        for weight, rows in self._norms:
            value = value - weight * np.linalg.norm(rows._constant + rows._linear_at(x), axis=1)
        holds = (np.abs(value) if self._kind is Kind.ZERO else -value) <= tol * sizes
        return bool((holds if self._finite is None else holds.ravel()[self._finite]).all())

    def __repr__(self) -> str:
        return f"Constraint({self._kind.value}, shape={self._slack.shape})"
