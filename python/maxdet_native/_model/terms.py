"""The linear part of an array, as triplets."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._blocks import Array

# Below this many triplets, building a SciPy matrix costs more than the repeats that it would merge.
_FEW = 20_000
# Up to this many, looking for zeros among the terms costs more than carrying them along.
_SHORT = 256
# Up to this many pairs, comparing them all is quicker than sorting.
_FEW_PAIRS = 2048
# Variables numbered from here on carry a factor that changes between solves: see `slots`.
SLOT = 2**32
# Of a short sum, beside the sum of the sizes of its terms.
_ROUND_OFF = 4 * float(np.finfo(float).eps)


class Terms(NamedTuple):
    """Flat entry `entry[k]` of the array contains `value[k] * x[variable[k]]`. Repeats add up.

    `aligned` promises exactly one term for each entry, in order.
    """

    entry: Array
    variable: Array
    value: Array
    aligned: bool = False

    def valued(self, value: Array) -> Terms:
        return Terms(self.entry, self.variable, value, self.aligned)

    def moved(self, entry: Array) -> Terms:
        return Terms(entry, self.variable, self.value)

    def where(self, keep: Array) -> Terms:
        kept = keep.nonzero()[0]  # several times faster than indexing by an irregular mask
        return Terms(self.entry[kept], self.variable[kept], self.value[kept])

    def nonzero(self) -> Terms:
        keep = self.value != 0
        return self if np.count_nonzero(keep) == len(keep) else self.where(keep)

    def take(self, index: Array, size: int) -> Terms:
        """The terms of `array.flat[index]`, for an array with `size` entries."""
        if self.aligned:
            return Terms(np.arange(len(index)), self.variable[index], self.value[index], True)
        entry, source = matches(index, self.entry, size)
        return Terms(entry, self.variable[source], self.value[source])

    def transposed(self, rows: int, columns: int) -> Terms:
        if self.aligned:
            size = rows * columns
            return self.take(np.arange(size).reshape(rows, columns).T.ravel(), size)
        row, column = np.divmod(self.entry, columns)
        return self.moved(column * rows + row)

    def merged(self) -> Terms:
        """The same sum in distinct nonzero terms, sorted by entry and then by variable."""
        if self.aligned or not len(self.entry):
            return self.nonzero()
        key = self._keys(self.entry)
        if (key[1:] > key[:-1]).all():
            return self.nonzero()
        order = key.argsort(kind="stable")
        key = key[order]
        first = np.flatnonzero(np.concatenate([[True], key[1:] != key[:-1]]))
        value, kept = np.add.reduceat(self.value[order], first), order[first]
        return Terms(self.entry[kept], self.variable[kept], value).nonzero()

    def net(self) -> Terms:
        """Merged, without the sums that are only round-off."""
        if not len(self.entry):
            return self
        _, first, place = np.unique(self._keys(self.entry), return_index=True, return_inverse=True)
        sums = Terms(place, np.zeros_like(place), self.value).net_at(np.ones(1), len(first))
        return Terms(self.entry[first], self.variable[first], sums).nonzero()

    def _keys(self, major: Array) -> Array:
        """Numbers in the order of the pairs (major, variable)."""
        minor, width = self.variable, int(self.variable.max()) + 1
        if width > SLOT:  # the product could overflow
            minor, width = np.unique(minor, return_inverse=True)[1], len(minor)
        keys: Array = major * width + minor
        return keys

    def contracted(self, vector: Array, columns: int, on_left: bool) -> Terms:
        """The terms of `vector @ array` or of `array @ vector`."""
        row, column = np.divmod(self.entry, columns)
        summed, entry = (row, column) if on_left else (column, row)
        terms = Terms(entry, self.variable, self.value * vector[summed])
        return terms if len(entry) <= _SHORT else terms.nonzero()

    def premultiplied(self, left: Any, columns: int) -> Terms:
        """The terms of `left @ array`, where `left` is dense or sparse."""
        if not len(self.entry):
            return self
        row, column = np.divmod(self.entry, columns)
        crowded = len(row) > 2 * left.shape[1] * columns and len(row) * left.shape[0] > _FEW
        if isinstance(left, np.ndarray) and not crowded:
            entry = np.arange(0, len(left) * columns, columns)[:, None] + column
            variable = self.variable[None].repeat(len(left), axis=0)
            value = left.take(row, axis=1) * self.value
            return Terms(entry.ravel(), variable.ravel(), value.ravel()).nonzero()
        _, first, key = np.unique(self._keys(column), return_index=True, return_inverse=True)
        inner = sp.csr_array((self.value, (row, key)), shape=(left.shape[1], len(first)))
        product = sp.coo_array(left @ inner)
        source = first[product.col]
        entry = product.row.astype(np.int64) * columns + column[source]
        return Terms(entry, self.variable[source], product.data)

    def postmultiplied(self, right: Any, rows: int) -> Terms:
        """The terms of `array @ right`."""
        inner, columns = right.shape
        return self.transposed(rows, inner).premultiplied(right.T, rows).transposed(columns, rows)

    def at(self, x: Array, size: int) -> Array:
        """The flat array that the terms add up to."""
        parts: Array = self.value * x[self.variable]
        if self.aligned:
            return parts
        total: Array = np.bincount(self.entry, parts.real, size)
        if parts.dtype.kind == "c":
            total = total + 1j * np.bincount(self.entry, parts.imag, size)
        return total

    def net_at(self, x: Array, size: int) -> Array:
        """As `at`, with zero for a sum that is only round-off."""
        total = self.at(x, size)
        sizes = np.bincount(self.entry, np.abs(self.value * x[self.variable]), size)
        return np.where(np.abs(total) < _ROUND_OFF * sizes, 0, total)


NO_TERMS = Terms(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


def matches(first: Array, second: Array, size: int) -> tuple[Array, Array]:
    """All (i, j) with `first[i] == second[j]`, in order, for numbers below `size`."""
    if len(first) * len(second) <= _FEW_PAIRS:
        i, j = (first[:, None] == second).nonzero()
        return i, j
    counts = np.bincount(second, minlength=size)
    taken = counts[first]
    shift = np.repeat(counts.cumsum()[first] - taken.cumsum(), taken)
    j = second.argsort(kind="stable")[shift + np.arange(len(shift))]
    return np.arange(len(first)).repeat(taken), j


def joined(parts: Sequence[Terms]) -> Terms:
    """The terms of a sum."""
    parts = [part for part in parts if len(part.entry)]
    if len(parts) < 2:
        return parts[0] if parts else NO_TERMS
    entries, variables, values, _ = zip(*parts, strict=True)
    return Terms(np.concatenate(entries), np.concatenate(variables), np.concatenate(values))
