"""An equality as real rows without repeats, and the way back from their multipliers."""

from __future__ import annotations

import numpy as np

from .._blocks import Array, Diagonal
from .blocks import diagonal_block
from .curved import has_complex_data
from .expression import Expression
from .slots import has_slots
from .terms import Terms, joined


class Equality:
    """`slack == 0` as `rows == 0`."""

    def __init__(self, slack: Expression, may_have_slots: bool) -> None:
        if may_have_slots and has_slots(slack):
            slack = _cancelled(slack)
        self._shape, self._size = slack.shape, slack.size
        self._is_mirrored = _is_mirrored(slack)
        self._is_complex = has_complex_data(slack)
        # Of the rows, among the real and then the imaginary parts.
        self._places: Array | None = None
        self.rows = slack
        if not (self._is_mirrored or self._is_complex):
            return
        terms = slack._all_terms()
        both = Terms(
            np.concatenate([terms.entry, terms.entry + slack.size]),
            np.tile(terms.variable, 2),
            np.concatenate([terms.value.real, terms.value.imag]),
        ).merged()
        constant = np.concatenate([slack._constant.real.ravel(), slack._constant.imag.ravel()])
        wanted = constant != 0
        wanted[both.entry] = True
        if self._is_mirrored:
            wanted &= np.tile(np.tri(len(slack), dtype=bool).ravel(), 2)
        self._places = np.flatnonzero(wanted)
        self.rows = Expression(slack._owner, constant, both)._take(self._places)

    def dual(self, multipliers: Array) -> Array:
        """From the multipliers that begin with those of the rows."""
        if self._places is None:
            return multipliers[: self._size].reshape(self._shape)
        parts = np.zeros(2 * self._size)
        parts[self._places] = multipliers[: len(self._places)]
        real, imaginary = parts.reshape(2, *self._shape)
        dual = np.asarray(real + 1j * imaginary if self._is_complex else real)
        return (dual + dual.T.conj()) / 2 if self._is_mirrored else dual


def _is_mirrored(slack: Expression) -> bool:
    """Whether the upper triangle only repeats the lower."""
    if slack.ndim != 2 or slack._products or not slack._hermitian:
        return False
    return np.array_equal(slack._constant, slack._constant.T.conj())


def _cancelled(slack: Expression) -> Expression:
    """Without the terms that cancel, and Hermitian if it is so for all values, as `P + P.T` is."""
    terms = slack._all_terms().net()
    is_hermitian = slack.ndim == 2 and slack.shape[0] == slack.shape[1]
    if is_hermitian:
        mirror = terms.transposed(*slack.shape)
        is_hermitian = not len(joined([terms, mirror.valued(-mirror.value.conj())]).net().entry)
    return Expression(slack._owner, slack._constant, terms, hermitian=is_hermitian)


def equality_block(rows: Expression, count: int) -> Diagonal:
    """For rows with values in their slots. Terms that cancel must not leave `1e-17 x == 0`."""
    return diagonal_block(Expression(rows._owner, rows._constant, rows._terms.net()), count)
