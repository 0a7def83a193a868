"""`read_sdpa`: from an SDPA file to a `Problem`."""

import numbers
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from .._blocks import Block, Diagonal, Matrix, SparseStack
from .._checks import frozen, whole_number
from .._files import PathLike, as_path
from .._problem import Problem, adopt
from .sdpa_body import Entries, dense_entries, sparse_entries
from .sdpa_header import Header, parse_header
from .text import FormatError, read_text


def read_sdpa(path: PathLike, logdet: int | Iterable[int] = ()) -> Problem:
    """Read a sparse or dense SDPA file, which may be compressed with gzip.

    `logdet` lists the blocks that form G, numbered from 1 as in the file. It takes the place of a
    comment such as `*logdet 1 2`. The other blocks form F, in their order in the file.

    A faulty file raises a `ValueError` that names the line, and sizes that cannot fit in memory a
    `MemoryError`.
    """
    path = as_path(path)
    if isinstance(logdet, str) or not isinstance(logdet, Iterable | numbers.Integral):
        raise TypeError(f"logdet must list block numbers, not be a {type(logdet).__name__}")
    listed = logdet if isinstance(logdet, Iterable) else [logdet]
    chosen = {whole_number(block, "a block number in logdet", 1) for block in listed}
    try:
        header = parse_header(read_text(path))
        entries = _entries(header, path)
    except FormatError as error:
        raise ValueError(f"{path}, {error}") from None
    count = len(header.sizes)
    if chosen and max(chosen) > count:
        raise ValueError(f"logdet names block {max(chosen)}, but {path} has only {count}")
    chosen = chosen or set(header.logdet)

    numbered = list(enumerate(_blocks(entries, header), 1))
    G = [block for j, block in numbered if j in chosen]
    return adopt(frozen(header.c), G, [block for j, block in numbered if j not in chosen])


def _entries(header: Header, path: Path) -> Entries:
    """Trust the name `.dat-s`. Sparse files go by many others, so there the body decides."""
    name = path.name.lower().removesuffix(".gz")
    if name.endswith(".dat-s"):
        return sparse_entries(header)
    dense = name.endswith(".dat")
    if dense and not header.body.text.strip():
        return dense_entries(header)
    readings, errors = [], {}
    for read in (dense_entries, sparse_entries):
        try:
            readings.append(read(header))
        except FormatError as error:
            errors[read] = error
        if readings and dense:
            break
    if len(readings) == 2:
        cause = "the body reads as both sparse and dense; name the file .dat-s or .dat"
        raise FormatError(header.body.line_of(0), cause)
    if readings:
        return readings[0]
    _, first = next(header.body.lines())
    sparse = len(first) == len(Entries._fields) and all(word.isdigit() for word in first[:-1])
    raise errors[sparse_entries if sparse else dense_entries]


def _blocks(entries: Entries, header: Header) -> Iterator[Block]:
    """Blocks that are views of a few shared arrays, since a file may have very many."""
    m, fixed = len(header.c), entries.matrix == 0
    block, _, row, column, value = (field[fixed] for field in entries)
    start, stride = header.starts[block], np.maximum(header.sizes, 0)[block]
    constants = np.zeros(header.lengths.sum())
    # SDPA subtracts its constant matrix F_0, and we add ours.
    constants[start + stride * row + column] = constants[start + stride * column + row] = -value
    frozen(constants)

    block, matrix, row, column, value = (frozen(field[~fixed]) for field in entries)
    variable = frozen(matrix - 1)
    bounds = np.searchsorted(block, np.arange(len(header.sizes) + 1)).tolist()
    for j, (k, first) in enumerate(zip(header.sizes.tolist(), header.starts.tolist(), strict=True)):
        part = slice(bounds[j], bounds[j + 1])
        if k > 0:
            stack = SparseStack(m, k, variable[part], row[part], column[part], value[part])
            yield Matrix(constants[first : first + k * k].reshape(k, k), stack)
        else:
            A = csr_array((value[part], (row[part], variable[part])), shape=(-k, m))
            for array in (A.data, A.indices, A.indptr):
                frozen(array)
            yield Diagonal(constants[first : first - k], A)
