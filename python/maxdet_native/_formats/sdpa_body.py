"""The matrices of an SDPA file, from its sparse or its dense form."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .files import FormatError
from .sdpa_header import Header
from .sdpa_numbers import Passage

_FIELDS = ("matrix", "block", "row", "column", "value")
# Two triangles printed from one matrix differ by round-off at most.
_SYMMETRY_TOLERANCE = 1e-12


class Entries(NamedTuple):
    """Lower-triangle entries counted from 0, sorted by block, matrix, column and row."""

    block: NDArray[np.int64]
    matrix: NDArray[np.int64]
    row: NDArray[np.int64]
    column: NDArray[np.int64]
    value: NDArray[np.float64]


def sparse_entries(header: Header) -> Entries:
    """Read lines `matrix block row column value`."""
    table = header.body.rows(_FIELDS)
    if fault := _first_fault(table, header):
        raise FormatError(header.body.line_of(fault[0] * len(_FIELDS)), fault[1])
    _refuse_short_cost(table, header)
    matrix, block, i, j = table[:, :4].T.astype(np.int64)
    row, column = np.maximum(i, j) - 1, np.minimum(i, j) - 1
    place = column * np.abs(header.sizes).max() + row
    order = np.lexsort((2 * place + (i < j), block * (len(header.c) + 1) + matrix))
    entries = Entries(block[order] - 1, matrix[order], row[order], column[order], table[order, 4])

    # An entry may be listed once in each triangle, with one value. Any other repeat could
    # mean a sum or a correction.
    repeated = np.logical_and.reduce([np.diff(index) == 0 for index in entries[:4]])
    mirrored = (np.diff(i[order]) != 0) & _agree(entries.value[1:], entries.value[:-1])
    if (clashes := np.flatnonzero(repeated & ~mirrored)).size:
        first, second = sorted(order[clashes[0] : clashes[0] + 2])
        raise FormatError(
            header.body.line_of(second * len(_FIELDS)),
            f"entry ({i[second]}, {j[second]}) of block {block[second]} of matrix {matrix[second]}"
            f" was already given on line {header.body.line_of(first * len(_FIELDS))}",
        )
    keep = entries.value != 0
    keep[1:] &= ~repeated
    return Entries._make(field[keep] for field in entries)


def _first_fault(table: NDArray[np.float64], header: Header) -> tuple[int, str] | None:
    """The first row whose indices name no entry of the problem, and why."""
    indices = table[:, :4]
    size = header.sizes[np.clip(indices[:, 1], 1, len(header.sizes)).astype(np.int64) - 1]
    lowest = np.array([0, 1, 1, 1])
    highest = np.column_stack(
        np.broadcast_arrays(len(header.c), len(header.sizes), abs(size), abs(size))
    )
    wrong = (indices < lowest) | (indices > highest) | (indices != np.floor(indices))
    off_diagonal = (size < 0) & (indices[:, 2] != indices[:, 3])
    if not (wrong.any() or off_diagonal.any()):
        return None
    at = int(np.argmax(wrong.any(axis=1) | off_diagonal))
    if not wrong[at].any():
        _, block, i, j = indices[at]
        return at, f"block {block:.0f} is diagonal and has no entry ({i:.0f}, {j:.0f})"
    field = int(np.argmax(wrong[at]))
    return at, (
        f"the {_FIELDS[field]} must be a whole number from {lowest[field]} to "
        f"{highest[at, field]}, not {indices[at, field]:.15g}"
    )


def _refuse_short_cost(table: NDArray[np.float64], header: Header) -> None:
    """A vector c that is five numbers short would swallow the first entry unnoticed."""
    lines = list(header.cost.lines())
    if len(lines) < 2:
        return
    (_, before), (line, last) = lines[-2:]
    wrapped = len(before) == len(last) or (len(lines) > 2 and len(before) > len(last))
    if wrapped or len(last) != len(_FIELDS) or not all(word.isdigit() for word in last[:4]):
        return
    entry = Passage(" ".join(last), line).rows(_FIELDS)
    listed = (table[:, :4] == entry[:, :4]).all(axis=1).any()
    if not listed and _first_fault(entry, header) is None:
        raise FormatError(
            line,
            "this line could be the end of c, or the first entry after a c that is five numbers "
            "short; write c on one line",
        )


def dense_entries(header: Header) -> Entries:
    """Read every number of every block of F_0, F_1, ..., F_m in turn."""
    lengths = np.where(header.sizes > 0, header.sizes**2, -header.sizes)
    count, length = len(header.c) + 1, int(lengths.sum())
    numbers = header.body.numbers()
    if numbers.size != count * length:
        raise FormatError(
            header.body.line_of(count * length),
            f"a dense file with this header has {count * length} numbers after c "
            f"({count} matrices of {length}), but this one has {numbers.size}",
        )
    starts = np.cumsum(lengths) - lengths
    position = np.flatnonzero(numbers)
    matrix, offset = np.divmod(position, length)
    block = np.searchsorted(starts, offset, side="right") - 1
    size, offset = header.sizes[block], offset - starts[block]
    i, j = np.where(size > 0, np.divmod(offset, size), offset)

    # SDPA reads the upper triangle. The lower one must repeat it, or be left zero throughout.
    agree = _agree(numbers[position], numbers[position + (j - i) * (size - 1)])
    if (i > j).any() and not agree.all():
        at = int(np.argmin(agree))
        raise FormatError(
            header.body.line_of(int(position[at])),
            f"block {block[at] + 1} of matrix {matrix[at]} is not symmetric: "
            f"entries ({i[at] + 1}, {j[at] + 1}) and ({j[at] + 1}, {i[at] + 1}) differ",
        )
    upper = np.flatnonzero(i <= j)
    order = upper[np.argsort(block[upper], kind="stable")]
    return Entries(block[order], matrix[order], j[order], i[order], numbers[position[order]])


def _agree(first: NDArray[np.float64], second: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.abs(first / 2 - second / 2) <= _SYMMETRY_TOLERANCE * np.abs(first)
