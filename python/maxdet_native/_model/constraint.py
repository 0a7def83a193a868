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
    LOGDET = "bound on a logdet"
    EXPONENTIAL = "exponential cones"


@dataclass(frozen=True, eq=False, repr=False)
class Constraint:
    """What `==`, `<=`, `>=`, `<<` and `>>` return. Pass it to `Model.require`."""

    _kind: Kind
    # What must be zero, nonnegative, semidefinite, or at least the sum of `_norms` less that of
    # `_logs`. For exponential cones, a row (r, v, u) for each.
    _slack: Expression
    # Pairs of a weight and a matrix, each standing for the weighted norms of the matrix's rows.
    _norms: tuple[tuple[float, Expression], ...] = ()
    # Which entries of an inequality have a finite bound, where some do not.
    _finite: Array | None = None
    # Log determinants, as in `Curved`. With a scale v, each stands for `v log det(matrix / v)`.
    _logs: tuple[tuple[float | Array, Expression], ...] = ()
    _scale: Expression | None = None

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a constraint has no truth value: write a chain such as 0 <= x <= 1 as two constraints"
        )

    def _arguments(self) -> list[Expression]:
        """The expressions beside the slack."""
        scale = [] if self._scale is None else [self._scale]
        return [part for _, part in self._norms + self._logs] + scale

    def _logarithms_at(self, x: Array) -> tuple[float, float]:
        """The sum of `_logs`, and the size of its terms: a relative change of one in each entry."""
        total = size = 0.0
        for weight, argument in self._logs:
            factors = argument._constant + argument._linear_at(x)
            if argument.ndim == 2:
                try:
                    factors = np.linalg.cholesky(factors / 2 + factors.T.conj() / 2).diagonal() ** 2
                except np.linalg.LinAlgError:
                    return -np.inf, 1.0
            if not (factors.real > 0).all():
                return -np.inf, 1.0
            logarithms = np.log(factors.real)
            total += float(np.sum(weight * logarithms))
            size += float(np.sum(weight * (1 + np.abs(logarithms))))
        return total, size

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
        if self._logs:
            logarithms, size = self._logarithms_at(x)
            value, sizes = value + logarithms, sizes + size
        errors = np.ravel(np.abs(value) if self._kind is Kind.ZERO else -value)
        counts = ~(errors <= 0) if self._finite is None else ~(errors <= 0) & self._finite
        return float((errors[counts] / sizes[counts]).max(initial=0.0))

    def __repr__(self) -> str:
        return f"Constraint({self._kind.value}, shape={self._slack.shape})"
