"""A checked problem as the plain tuples that the core reads, and the way back for its duals.

A block is `(cone, sizes, constant, weights, map)`. The cone goes by its name in
`cpp/cones/registry.hpp`, and `sizes` are those of its constraints: one number if they are equal.
The map is one of these, with None for the parts that it lacks:

    ("rows", rows)                                       cpp/problem/rows.hpp
    ("matrix", stack, entries, vectors, mixing, frame)   cpp/problem/matrix_map.hpp
    ("image", heads, vectors, matrix)                    cpp/problem/image_map.hpp
    ("bordered", rows, order, map of the matrix)         cpp/problem/bordered_map.hpp

The core is real: a Hermitian block B becomes [[Re B, -Im B], [Im B, Re B]], whose log det is twice
that of B.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from ._blocks import (
    Array,
    Block,
    Cones,
    Diagonal,
    Exponential,
    Framed,
    ImageNorms,
    LogDet,
    Matrix,
    MatrixBlock,
    Mixed,
    SecondOrder,
    SparseStack,
    bordered,
    dual_shape,
    is_complex,
)
from ._checks import frozen
from ._problem import Problem

_MOST_NONZEROS = np.iinfo(np.int32).max


def lower(problem: Problem, old: Problem | None = None) -> tuple[Any, ...]:
    """A block that the `old` problem has too, with the same weight, is left as None."""
    if old is None:
        blocks: list[Any] = list(map(_block, problem.G, problem.weights))
        blocks += map(_block, problem.F)
    else:
        blocks = [
            None if block is was and _is_same(weight, had) else _block(block, weight)
            for block, weight, was, had in zip(
                problem.G, problem.weights, old.G, old.weights, strict=True
            )
        ]
        blocks += [
            None if block is was else _block(block)
            for block, was in zip(problem.F, old.F, strict=True)
        ]
    return problem.c, blocks, _rows(problem.A), problem.b


def _is_same(weight: Any, old: Any) -> bool:
    return weight is old or (type(weight) is type(old) is float and weight == old)


def lower_dual(block: Block, dual: Array) -> Array:
    if isinstance(block, LogDet):
        return np.append(
            dual.diagonal()[:2] / _factors(block), lower_dual(block.matrix, dual[2:, 2:])
        )
    return _embedded(dual) / 2 if is_complex(block) else dual


def raise_dual(block: Block, dual: Array) -> Array:
    if isinstance(block, LogDet):
        matrix = raise_dual(block.matrix, dual[2:].reshape(math.isqrt(len(dual) - 2), -1))
        return frozen(bordered(dual[:2] * _factors(block), matrix))
    if not is_complex(block):
        return dual
    k = len(block.constant)
    return frozen(dual[:k, :k] + dual[k:, k:] + 1j * (dual[k:, :k] - dual[:k, k:]))


def _factors(block: LogDet) -> Array:
    """Of r and v, in the real form."""
    return np.array([2.0 if is_complex(block) else 1.0, 1.0])


def _rows(A: Any) -> Any:
    if A is None or isinstance(A, np.ndarray):
        return A
    if len(A.data) > _MOST_NONZEROS:
        raise ValueError(f"a sparse matrix may have at most {_MOST_NONZEROS} nonzero entries")
    return A.indptr, A.indices, A.data


def _block(block: Block, weight: Any = None) -> tuple[Any, ...]:
    if isinstance(block, Matrix):
        return _semidefinite(block, weight)
    if isinstance(block, Diagonal):
        weights = None if weight is None else np.full(len(block.constant), weight)
        return "nonnegative", 1, block.constant, weights, ("rows", _rows(block.A))
    if isinstance(block, SecondOrder | Cones):
        sizes = block.sizes if isinstance(block, Cones) else len(block.constant)
        return "second-order", sizes, block.constant, None, ("rows", _rows(block.A))
    if isinstance(block, ImageNorms):
        constant = np.zeros(dual_shape(block))
        constant[:, 0] = block.constant
        stored = "image", _rows(block.A), block.vectors, block.matrix
        return "second-order", constant.shape[1], constant, None, stored
    if isinstance(block, Exponential):
        return "log-det", 3, block.constant, None, ("rows", _rows(block.A))
    if isinstance(block, LogDet):
        _, size, matrix, _, of_matrix = _semidefinite(block.matrix, None)
        border = block.A
        if is_complex(block):
            border = _factors(block)[:, None] * (
                border if isinstance(border, np.ndarray) else border.toarray()
            )
        constant = np.append(_factors(block) * block.constant, matrix)
        return (
            "log-det",
            2 + size,
            constant,
            None,
            ("bordered", _rows(border), len(matrix), of_matrix),
        )
    return _semidefinite(block, weight)


def _semidefinite(block: MatrixBlock, weight: float | None) -> tuple[Any, ...]:
    constant, stack, entries, vectors, mixing = block.constant, None, None, None, None
    frame = None
    if isinstance(block, Framed):
        entries, frame = block.entries, block.vectors
    elif not isinstance(block, Matrix):
        vectors, mixing = block.vectors, block.coefficients
        entries = block.entries if isinstance(block, Mixed) else None
    elif isinstance(block.coefficients, SparseStack):
        entries = block.coefficients
    else:
        stack = block.coefficients

    if is_complex(block):
        constant, weight = _embedded(constant), None if weight is None else weight / 2
        stack = None if stack is None else _embedded(stack)
        entries = None if entries is None else _embedded_entries(entries)
        frame = None if frame is None else _embedded(frame)
        if vectors is not None:
            mixing = sp.identity(len(vectors)) if mixing is None else sp.csr_array(mixing)
            vectors, mixing = _embedded(vectors), sp.vstack([mixing, mixing], format="csr")

    triplets = (
        None if entries is None else (entries.variable, entries.row, entries.column, entries.value)
    )
    stored = "matrix", stack, triplets, vectors, _rows(mixing), frame
    return "semidefinite", constant.size, constant, weight, stored


def _embedded(matrices: Array) -> Array:
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])


def _embedded_entries(entries: SparseStack) -> SparseStack:
    k, row, column, value = entries.order, entries.row, entries.column, entries.value
    return SparseStack.from_triplets(
        entries.count,
        2 * k,
        np.tile(entries.variable, 4),
        np.concatenate([row, row + k, row + k, column + k]),
        np.concatenate([column, column + k, column, row]),
        np.concatenate([value.real, value.real, value.imag, -value.imag]),
    )
