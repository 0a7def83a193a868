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
        return self._violation(x) <= tol

    def _violation(self, x: Array, floor: float = 0.0) -> float:
        """At the variables x, relative to the size of its terms where they are `floor` larger."""
        slack = self._slack
        value = slack._constant + slack._linear_at(x)
        if self._kind is Kind.SEMIDEFINITE:
            parts = slack._constant, value, slack._linear_at(np.full(len(x), floor))
            least = float(np.linalg.eigvalsh(value)[0])
            return 0.0 if least >= 0 else -least / sum(float(np.linalg.norm(p)) for p in parts)
        terms = slack._all_terms()
        linear_sizes = terms.valued(np.abs(terms.value)).at(np.abs(x) + floor, slack.size)
        sizes = (np.abs(slack._constant) + linear_sizes.reshape(slack.shape)).ravel()
        for weight, rows in self._norms:
            lengths = np.linalg.norm(rows._constant + rows._linear_at(x), axis=1)
            value, sizes = value - weight * lengths, sizes + weight * lengths
        errors = np.ravel(np.abs(value) if self._kind is Kind.ZERO else -value)
        counts = ~(errors <= 0) if self._finite is None else ~(errors <= 0) & self._finite
        return float((errors[counts] / sizes[counts]).max(initial=0.0))

    def __repr__(self) -> str:
        return f"Constraint({self._kind.value}, shape={self._slack.shape})"
