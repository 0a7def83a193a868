"""From the blocks that a caller wrote to checked blocks."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import _checks as check
from ._blocks import (
    Array,
    Block,
    ConeBlock,
    Cones,
    Diagonal,
    Exponential,
    Framed,
    ImageNorms,
    LogBlock,
    LogDet,
    LowRank,
    Matrix,
    MatrixBlock,
    Mixed,
    SecondOrder,
    SparseStack,
)
from ._labels import Labels, entry, is_table


def checked_blocks(blocks: Any, name: str, labels: Labels) -> tuple[Block, ...]:
    """One block or a list of blocks, as a tuple of checked ones."""
    if blocks is None:
        return ()
    numbered = enumerate(listed_blocks(blocks))
    return tuple([checked_block(block, f"{name}[{i}]", labels) for i, block in numbered])


def listed_blocks(blocks: Any) -> list[Any] | tuple[Any, ...]:
    is_list = isinstance(blocks, list | tuple) and not _is_nested_stack(blocks)
    return blocks if is_list else [blocks]


def checked_block(block: Any, name: str, labels: Labels) -> Block:
    if type(block) is np.ndarray:
        return _stack(block, name)
    return _checked(_matched(block, name, labels), name)


def _matched(block: Any, name: str, labels: Labels) -> Any:
    """A table of rows in the order of its constant, and of the variables in `labels`."""
    if not isinstance(block, Diagonal | SecondOrder | LogBlock) or not is_table(block.A):
        return block
    rows = Labels()
    constant = rows.match(block.constant, f"{name}.constant", "r")
    A = labels.match(rows.match(block.A, f"{name}.A", "r").T, f"{name}.A", "x").T
    return replace(block, constant=constant, A=A)


def variable_count(block: Block) -> int:
    if isinstance(block, Matrix):
        return len(block.coefficients)
    if isinstance(block, Framed):
        return len(block.entries)
    if isinstance(block, LowRank | Mixed):
        mixing = block.coefficients
        return len(block.vectors) if mixing is None else int(mixing.shape[1])
    return int(block.A.shape[1])


def _is_nested_stack(items: Any) -> bool:
    """Whether a list is one block, written as its m + 1 matrices, and not a list of blocks."""
    depth = 0
    while isinstance(items, list | tuple) and items:
        items, depth = items[0], depth + 1
    return depth + len(getattr(items, "shape", ())) == 3


def _checked(block: Any, name: str) -> Block:
    if isinstance(block, Matrix):
        return _matrix(block, name)
    if isinstance(block, LowRank | Mixed):
        return _low_rank(block, name)
    if isinstance(block, Framed):
        outer = _low_rank(LowRank(block.constant, block.vectors), name)
        entries = _valid_stack(block.entries, len(outer.vectors), f"{name}.entries")
        return Framed(_promoted(outer.constant, entries.value), entries, outer.vectors)
    if isinstance(block, Diagonal | ConeBlock | LogBlock):
        return _vector_block(block, name)
    if isinstance(block, list | tuple) and any(sp.issparse(matrix) for matrix in block):
        return _matrix(Matrix(block[0], block[1:]), name)
    return _stack(block, name)


def _stack(block: Any, name: str) -> Matrix:
    stack = check.array(block, name, allow_complex=True)
    if stack.ndim != 3 or len(stack) == 0:
        raise ValueError(f"{name} must have shape (m + 1, k, k), but has shape {stack.shape}")
    stack = check.hermitian(stack, name)
    return Matrix(stack[0], stack[1:])


def _constant(block: Block, name: str) -> Array:
    name = f"{name}.constant"
    return check.hermitian(check.array(block.constant, name, 2, allow_complex=True), name)


def _promoted(constant: Array, *others: Array) -> Array:
    return check.frozen(constant.astype(np.result_type(constant, *others), copy=False))


def _matrix(block: Matrix, name: str) -> Matrix:
    constant, given = _constant(block, name), block.coefficients
    order, name = len(constant), f"{name}.coefficients"
    if isinstance(given, SparseStack):
        entries = _valid_stack(given, order, name)
    elif isinstance(given, list | tuple) and (not given or any(map(sp.issparse, given))):
        entries = _sparse_stack(given, order, name)
    else:
        stack = check.array(given, name, allow_complex=True)
        if stack.shape[1:] != constant.shape:
            wanted = f"matrices of shape {constant.shape}, like the constant"
            raise ValueError(f"{name} must be {wanted}, but has shape {stack.shape}")
        return Matrix(_promoted(constant, stack), check.hermitian(stack, name))
    return Matrix(_promoted(constant, entries.value), entries)


def _sparse_stack(matrices: Any, order: int, name: str) -> SparseStack:
    parts: list[tuple[Array, ...]] = [(np.empty(0, int),) * 4]
    for i, given in enumerate(matrices):
        matrix = (
            given
            if check.is_sparse(given)
            else check.array(given, f"{name}[{i}]", 2, allow_complex=True)
        )
        if matrix.shape != (order, order):
            wanted = f"shape {(order, order)}, like the constant"
            raise ValueError(f"{name}[{i}] must have {wanted}, but has shape {matrix.shape}")
        coo = sp.coo_array(matrix)
        parts.append((np.full(coo.nnz, i), coo.row, coo.col, coo.data))
    variable, row, column, value = (np.concatenate(part) for part in zip(*parts, strict=True))
    if not np.isfinite(value).all():
        at = np.flatnonzero(~np.isfinite(value))[0]
        where = entry(f"{name}[{variable[at]}]", (row[at], column[at]))
        raise ValueError(f"{where} is {value[at]}, but must be finite")

    # Fold each entry into the lower triangle, once as A + A' and once as A - A'.
    position = len(matrices), order, variable, np.maximum(row, column), np.minimum(row, column)
    below, above = np.where(row >= column, value, 0), np.where(row <= column, value.conj(), 0)
    skew = SparseStack.from_triplets(*position, below - above)
    largest = np.zeros(len(matrices))
    np.maximum.at(largest, variable, np.abs(value))
    for at in np.flatnonzero(np.abs(skew.value) > check.ASYMMETRY * largest[skew.variable])[:1]:
        i, p, q = skew.variable[at], skew.column[at], skew.row[at]
        culprit = sp.csr_array(matrices[i])
        check.refuse_asymmetry(name, (i, p, q), culprit[p, q], culprit[q, p])
    return SparseStack.from_triplets(*position, below / 2 + above / 2)


def _valid_stack(stack: SparseStack, order: int, name: str) -> SparseStack:
    value = check.array(stack.value, name, 1, allow_complex=True)
    variable, row, column = stack.variable, stack.row, stack.column
    if not (stack.order == order and variable.shape == row.shape == column.shape == value.shape):
        raise ValueError(f"{name} has the wrong shape for a block of order {order}")
    inside = (variable >= 0) & (variable < stack.count) & (column >= 0) & (row < order)
    if not (inside & (row >= column)).all() or value[row == column].imag.any():
        raise ValueError(f"{name} has an entry outside the lower triangle of a Hermitian matrix")
    return SparseStack.from_triplets(stack.count, order, variable, row, column, value)


def _low_rank(block: LowRank | Mixed, name: str) -> LowRank | Mixed:
    constant = _constant(block, name)
    vectors = check.array(block.vectors, f"{name}.vectors", 2, allow_complex=True)
    _same(f"{name}.vectors", vectors.shape[1], "columns", "its constant has order", len(constant))
    mixing = block.coefficients
    if mixing is not None:
        mixing = check.rows(mixing, f"{name}.coefficients")
        _same(f"{name}.coefficients", mixing.shape[0], "rows", "its vectors number", len(vectors))
    low_rank = LowRank(_promoted(constant, vectors), vectors, mixing)
    if isinstance(block, LowRank):
        return low_rank
    entries = _valid_stack(block.entries, len(constant), f"{name}.entries")
    _same(f"{name}.entries", len(entries), "matrices", "the block needs", variable_count(low_rank))
    return Mixed(_promoted(low_rank.constant, entries.value), entries, vectors, mixing)


def _vector_block(block: Diagonal | ConeBlock | LogBlock, name: str) -> Block:
    constant = check.array(block.constant, f"{name}.constant", 1)
    A = check.rows(block.A, f"{name}.A")
    _same(f"{name}.A", A.shape[0], "rows", "its constant has length", len(constant))
    if isinstance(block, Diagonal):
        return Diagonal(constant, A)
    if isinstance(block, LogDet):
        return _log_det(constant, A, block.matrix, name)
    if isinstance(block, Exponential):
        if len(constant) % 3:
            raise ValueError(f"{name} needs three rows for each cone, but has {len(constant)}")
        return Exponential(constant, A)
    if isinstance(block, SecondOrder):
        if len(constant) == 0:
            raise ValueError(f"{name} is a second-order cone, so it needs at least one row")
        return SecondOrder(constant, A)
    if isinstance(block, Cones):
        sizes = _indices(block.sizes, f"{name}.sizes", 1, range(1, len(constant) + 1))
        _same(f"{name}.A", len(constant), "rows", "its cones take", int(sizes.sum()))
        return Cones(constant, A, sizes)
    vectors = check.array(block.vectors, f"{name}.vectors", 2)
    matrix = _indices(block.matrix, f"{name}.matrix", 2, range(A.shape[1]))
    _same(f"{name}.vectors", len(vectors), "rows", "its constant has length", len(constant))
    _same(f"{name}.vectors", vectors.shape[1], "columns", "its matrix has", matrix.shape[1])
    return ImageNorms(constant, A, vectors, matrix)


def _log_det(constant: Array, A: Any, given: Any, name: str) -> LogDet:
    if len(constant) not in (1, 2):
        raise ValueError(f"{name} needs one row, or two with a scale, but has {len(constant)}")
    if len(constant) == 1:
        constant = check.frozen(np.append(constant, 1))
        A = check.rows(sp.vstack([sp.csr_array(A), sp.csr_array((1, A.shape[1]))]), f"{name}.A")
    matrix = _checked(given, f"{name}.matrix")
    if isinstance(matrix, Diagonal) and len(matrix.constant):
        entries, order = sp.coo_array(matrix.A), len(matrix.constant)
        places = entries.col, entries.row, entries.row
        stack = SparseStack.from_triplets(entries.shape[1], order, *places, entries.data)
        matrix = Matrix(check.frozen(np.diag(matrix.constant)), stack)
    if not isinstance(matrix, MatrixBlock):
        raise ValueError(f"{name}.matrix must be a matrix that is not empty")
    _same(f"{name}.A", A.shape[1], "columns", "its matrix's variables are", variable_count(matrix))
    return LogDet(constant, A, matrix)


def _indices(value: Any, name: str, ndim: int, allowed: range) -> Array:
    values = check.array(value, name, ndim)
    if ((values < allowed.start) | (values >= allowed.stop) | (values % 1 != 0)).any():
        raise ValueError(f"{name} must hold integers from {allowed.start} to {allowed.stop - 1}")
    return check.frozen(values.astype(np.int32))


def _same(name: str, found: int, what: str, other: str, expected: int) -> None:
    if found != expected:
        raise ValueError(f"{name} has {found} {what}, but {other} {expected}")
