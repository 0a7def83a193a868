"""The matrices of an SDPA file, from its sparse or its dense form."""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .sdpa_header import Header
from .sdpa_numbers import Passage
from .text import FormatError

_FIELDS = ("matrix", "block", "row", "column", "value")
# Two triangles printed from one matrix differ by round-off at most.
_SYMMETRY_TOLERANCE = 1e-12


class Entries(NamedTuple):
    """Nonzero lower-triangle entries counted from 0, sorted by block, matrix, column and row."""

    block: NDArray[np.int32]
    matrix: NDArray[np.int32]
    row: NDArray[np.int32]
    column: NDArray[np.int32]
    value: NDArray[np.float64]


def sparse_entries(header: Header) -> Entries:
    """Read lines `matrix block row column value`."""
    table = header.body.rows(_FIELDS)
    (matrix, block, i, j), valid = _indices(table, header)
    if not valid.all():
        at = int(np.argmin(valid))
        raise FormatError(header.body.line_of(at * len(_FIELDS)), _fault(table[at], header))
    _refuse_short_cost(table, header)
    entries = Entries(block - 1, matrix, np.maximum(i, j) - 1, np.minimum(i, j) - 1, table[:, 4])

    # Each entry's rank among all the entries of the problem.
    rank = (header.starts * (len(header.c) + 1))[entries.block]
    rank += header.lengths[entries.block] * matrix + entries.row
    rank += np.maximum(header.sizes, 0)[entries.block] * entries.column
    order = np.argsort(2 * rank + (i < j))
    repeats = np.flatnonzero(np.diff(rank[order]) == 0)

    # An entry may be listed once in each triangle, with one value. Any other repeat could
    # mean a sum or a correction.
    one, other = order[repeats], order[repeats + 1]
    clashes = (i[one] == i[other]) | ~_agree(entries.value[one], entries.value[other])
    for clash in np.flatnonzero(clashes):
        first, second = sorted((int(one[clash]), int(other[clash])))
        raise FormatError(
            header.body.line_of(second * len(_FIELDS)),
            f"entry ({i[second]}, {j[second]}) of block {block[second]} of matrix {matrix[second]}"
            f" was already given on line {header.body.line_of(first * len(_FIELDS))}",
        )
    keep = entries.value != 0
    keep[one] = False
    order = order[keep[order]]
    return Entries._make(field[order] for field in entries)


def _indices(
    table: NDArray[np.float64], header: Header
) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    """The four columns of indices, and which rows name an entry of the problem."""
    with np.errstate(invalid="ignore"):
        indices = table[:, :4].T.astype(np.int32, order="C")
    matrix, block, i, j = indices
    size = header.sizes.take(block - 1, mode="clip")
    valid = np.logical_and.reduce([indices[f] == table[:, f] for f in range(4)])
    valid &= (matrix >= 0) & (matrix <= len(header.c)) & (block >= 1) & (block <= len(header.sizes))
    valid &= (np.minimum(i, j) >= 1) & (np.maximum(i, j) <= np.abs(size)) & ((size > 0) | (i == j))
    return indices, valid


def _fault(entry: NDArray[np.float64], header: Header) -> str:
    """Why these five numbers name no entry of the problem."""
    _, block, i, j, _ = entry.tolist()
    order = abs(int(header.sizes[int(np.clip(block, 1, len(header.sizes))) - 1]))
    ranges = (0, len(header.c)), (1, len(header.sizes)), (1, order), (1, order)
    for field, index, (low, high) in zip(_FIELDS, entry.tolist(), ranges, strict=False):
        if not (low <= index <= high and index.is_integer()):
            return f"the {field} must be a whole number from {low} to {high}, not {index:.15g}"
    return f"block {block:.0f} is diagonal and has no entry ({i:.0f}, {j:.0f})"


def _refuse_short_cost(table: NDArray[np.float64], header: Header) -> None:
    """A vector c that is five numbers short would swallow the first entry unnoticed."""
    backwards = filter(None, map(str.split, reversed(header.cost.text.split("\n"))))
    last, *before = itertools.islice(backwards, 3)
    if not before or len(last) != len(_FIELDS) or not all(word.isdigit() for word in last[:4]):
        return
    if len(before[0]) == len(last) or (len(before) > 1 and len(before[0]) > len(last)):
        return  # c is wrapped at a steady width.
    line = header.cost.last_line()
    entry = Passage(" ".join(last), line).rows(_FIELDS)
    listed = (table[:, :4] == entry[:, :4]).all(axis=1).any()
    if not listed and _indices(entry, header)[1].all():
        raise FormatError(
            line,
            "this line could be the end of c, or the first entry after a c that is five numbers "
            "short; write c on one line",
        )


def dense_entries(header: Header) -> Entries:
    """Read every number of every block of F_0, F_1, ..., F_m in turn."""
    count, length = len(header.c) + 1, int(header.lengths.sum())
    numbers = header.body.numbers()
    if numbers.size != count * length:
        raise FormatError(
            header.body.line_of(count * length),
            f"a dense file with this header has {count * length} numbers after c "
            f"({count} matrices of {length}), but this one has {numbers.size}",
        )
    matrices = numbers.reshape(count, length)
    block = np.repeat(np.arange(len(header.sizes)), header.lengths)
    size, offset = header.sizes[block], np.arange(length) - header.starts[block]
    i, j = np.where(size > 0, np.divmod(offset, size), offset)

    # SDPA reads the upper triangle. The lower one must repeat it, or be left zero throughout.
    below = np.flatnonzero(i > j)
    lower = matrices.take(below, axis=1)
    mirror = matrices.take(below + ((j - i) * (size - 1))[below], axis=1)
    if lower.any() and not np.array_equal(lower, mirror):
        for matrix, at in np.argwhere(~_agree(lower, mirror))[:1]:
            p, q = i[below[at]] + 1, j[below[at]] + 1
            raise FormatError(
                header.body.line_of(int(matrix * length + below[at])),
                f"block {block[below[at]] + 1} of matrix {matrix} is not symmetric: "
                f"entries ({p}, {q}) and ({q}, {p}) differ",
            )

    upper = np.flatnonzero(i <= j)
    values = matrices.take(upper, axis=1)
    nonzero = values != 0
    places = np.broadcast_arrays(block[upper], np.arange(count)[:, None], j[upper], i[upper])
    entries = Entries._make([*(p.astype(np.int32)[nonzero] for p in places), values[nonzero]])
    if len(header.sizes) == 1:
        return entries
    order = np.argsort(entries.block, kind="stable")
    return Entries._make(field[order] for field in entries)


def _agree(first: NDArray[np.float64], second: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.abs(first / 2 - second / 2) <= _SYMMETRY_TOLERANCE * np.abs(first)
