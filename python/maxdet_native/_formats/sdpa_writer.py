"""`write_sdpa`: from a `Problem` to an SDPA file."""

import contextlib
import gzip
import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._blocks import (
    Array,
    Block,
    ConeBlock,
    Diagonal,
    Framed,
    LogBlock,
    LowRank,
    Matrix,
    Mixed,
    is_complex,
)
from .._checks import is_sparse
from .._files import PathLike, as_path, replacing
from .._problem import Problem

# What the manual of SDPA allows. The program misreads the file after a line of 256 characters.
_LONGEST_COMMENT = 75


def write_sdpa(problem: Problem, path: PathLike) -> None:
    """Write the problem in SDPA's sparse format, with every digit kept.

    A name that ends in `.dat` gets the dense format, and a further `.gz` compresses the file. The
    blocks of G come first and are marked by a `*logdet` comment, which other solvers ignore. What
    the format cannot hold raises a `ValueError` before anything is written.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
    path = as_path(path)
    if obstacles := list(_obstacles(problem)):
        raise ValueError(f"the SDPA format cannot hold {' or '.join(obstacles)}; problem.save can")
    name = path.name.lower()
    body = _dense_body if name.removesuffix(".gz").endswith(".dat") else _sparse_body
    with replacing(path) as file, contextlib.ExitStack() as stack:
        stream: Any = file
        if name.endswith(".gz"):
            stream = stack.enter_context(gzip.GzipFile("", "wb", fileobj=file, mtime=0))
        stream.write(_header(problem).encode())
        for text in body(problem.G + problem.F, len(problem.c)):
            stream.write(text.encode())


def _obstacles(problem: Problem) -> Iterator[str]:
    if len(problem.c) == 0 or not problem.G + problem.F:
        yield "a problem without variables or without blocks"
    if len(problem.b):
        yield "equalities (A, b)"
    if any(np.any(weight != 1) for weight in problem.weights):
        yield "weights other than 1"
    named = [(f"G[{j}]", block) for j, block in enumerate(problem.G)]
    named += [(f"F[{k}]", block) for k, block in enumerate(problem.F)]
    for kind, names in (
        ("second-order cones", [name for name, block in named if isinstance(block, ConeBlock)]),
        (
            "log-det and exponential cones",
            [name for name, block in named if isinstance(block, LogBlock)],
        ),
        ("complex data", [name for name, block in named if is_complex(block)]),
        ("empty blocks", [name for name, block in named if len(block.constant) == 0]),
    ):
        if names:
            yield f"{kind} ({names[0]})"


def _header(problem: Problem) -> str:
    blocks = problem.G + problem.F
    sizes = [len(B.constant) * (-1 if isinstance(B, Diagonal) else 1) for B in blocks]
    lines = textwrap.wrap(_line(np.arange(len(problem.G)) + 1), _LONGEST_COMMENT - len("*logdet "))
    comment = "".join(f"*logdet {line}\n" for line in lines)
    return f"{comment}{len(problem.c)}\n{len(blocks)}\n{_line(sizes)}{_line(problem.c)}"


def _line(values: Any) -> str:
    return " ".join(map(repr, np.asarray(values).tolist())) + "\n"


def _sparse_body(blocks: tuple[Block, ...], m: int) -> Iterator[str]:
    for number, block in enumerate(blocks, 1):
        for matrix, row, column, value in _triplets(block, m):
            fields = np.broadcast_arrays(matrix, row + 1, column + 1, value)
            rows = zip(*(field.tolist() for field in fields), strict=True)
            yield "".join(f"{k} {number} {i} {j} {v!r}\n" for k, i, j, v in rows)


def _dense_body(blocks: tuple[Block, ...], m: int) -> Iterator[str]:
    for k in range(m + 1):
        for block in blocks:
            yield "".join(map(_line, np.atleast_2d(_matrix(block, k))))


def _triplets(block: Block, m: int) -> Iterator[tuple[Any, Array, Array, Array]]:
    """The nonzero entries of the upper triangles of F_0, ..., F_m, in batches."""
    if isinstance(block, Diagonal):
        rows = np.flatnonzero(block.constant)
        yield 0, rows, rows, -block.constant[rows]
        A = sp.coo_array(sp.csc_array(block.A))
        yield A.col + 1, A.row, A.row, A.data
        return
    sparse = isinstance(block, Matrix) and not isinstance(block.coefficients, np.ndarray)
    for k in range(1 if sparse else m + 1):
        matrix = _matrix(block, k)
        row, column = np.nonzero(np.triu(matrix))
        yield k, row, column, matrix[row, column]
    if sparse and isinstance(block, Matrix):
        stack = block.coefficients
        yield stack.variable + 1, stack.column, stack.row, stack.value


def _matrix(block: Block, k: int) -> Array:
    """The block's part of SDPA's F_k: a square, or the vector of a diagonal block."""
    if k == 0:
        return np.asarray(0 - block.constant)
    if isinstance(block, Matrix):
        return _dense(block.coefficients[k - 1])
    if isinstance(block, Framed):
        return _mirrored(block.vectors.T @ (block.entries[k - 1] @ block.vectors))
    if not isinstance(block, LowRank | Mixed):
        return _dense(block.A[:, [k - 1]]).ravel()
    if block.coefficients is None:
        vectors, scales = block.vectors[[k - 1]], np.ones(1)
    else:
        scales = _dense(block.coefficients[:, [k - 1]]).ravel()
        vectors, scales = block.vectors[scales != 0], scales[scales != 0]
    matrix = _mirrored((vectors.T * scales) @ vectors)
    return matrix + _dense(block.entries[k - 1]) if isinstance(block, Mixed) else matrix


def _mirrored(matrix: Array) -> Array:
    return np.asarray(np.triu(matrix) + np.triu(matrix, 1).T)


def _dense(matrix: Any) -> Array:
    return np.asarray(matrix.toarray() if is_sparse(matrix) else matrix)
