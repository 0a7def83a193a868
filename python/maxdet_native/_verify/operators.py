"""Each kind of block as an affine map of x."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._blocks import (
    Array,
    Block,
    Framed,
    ImageNorms,
    LogDet,
    Matrix,
    MatrixBlock,
    Mixed,
    SparseStack,
    bordered,
)


def constant(block: Block) -> Array:
    """The block at x = 0."""
    if isinstance(block, ImageNorms):
        return np.column_stack([block.constant, np.zeros((len(block.constant), len(block.matrix)))])
    if isinstance(block, LogDet):
        return bordered(block.constant, block.matrix.constant)
    return np.asarray(block.constant)


def value(block: Block, x: Array) -> Array:
    """The block at x."""
    return np.asarray(constant(block) + linear(block, x))


def linear(block: Block, x: Array) -> Array:
    """The block at x, less its constant."""
    if isinstance(block, ImageNorms):
        return np.column_stack([block.A @ x, block.vectors @ x[block.matrix].T])
    if isinstance(block, LogDet):
        return bordered(block.A @ x, linear(block.matrix, x))
    if not isinstance(block, MatrixBlock):
        return np.asarray(block.A @ x)
    if isinstance(block, Matrix):
        return _combine(block.coefficients, x)
    if isinstance(block, Framed):
        return np.asarray(block.vectors.conj().T @ _combine(block.entries, x) @ block.vectors)
    scales = x if block.coefficients is None else block.coefficients @ x
    total: Array = (block.vectors.conj().T * scales) @ block.vectors
    return total + _combine(block.entries, x) if isinstance(block, Mixed) else total


def adjoint(block: Block, dual: Array) -> Array:
    """The inner product of `dual` with each coefficient of the block."""
    if isinstance(block, ImageNorms):
        images = (dual[:, 1:].T @ block.vectors).ravel()
        return np.asarray(block.A.T @ dual[:, 0] + _by_variable(block, images))
    if isinstance(block, LogDet):
        return np.asarray(
            block.A.T @ dual.diagonal()[:2].real + adjoint(block.matrix, dual[2:, 2:])
        )
    if not isinstance(block, MatrixBlock):
        return np.asarray(block.A.T @ dual)
    if isinstance(block, Matrix):
        return _traces(block.coefficients, dual)
    if isinstance(block, Framed):
        return _traces(block.entries, block.vectors @ dual @ block.vectors.conj().T)
    forms = np.einsum("ij,ij->i", block.vectors @ dual, block.vectors.conj()).real
    total: Array = forms if block.coefficients is None else block.coefficients.T @ forms
    return total + _traces(block.entries, dual) if isinstance(block, Mixed) else total


def coefficient_norms(block: MatrixBlock) -> Array:
    """The Frobenius norm of each coefficient, or the sum of those of its parts."""
    if isinstance(block, Matrix):
        return _norms(block.coefficients)
    if isinstance(block, Framed):
        return _framed_norms(block.entries, block.vectors @ block.vectors.conj().T)
    squares = np.linalg.norm(block.vectors, axis=1) ** 2
    total: Array = squares if block.coefficients is None else abs(block.coefficients).T @ squares
    return total + _norms(block.entries) if isinstance(block, Mixed) else total


def _framed_norms(stack: SparseStack, gram: Array) -> Array:
    """An entry's part is `value a'b` and its adjoint, or `value a'a`, for two of the vectors."""
    p, q, lengths = stack.row, stack.column, gram.diagonal().real
    squares = np.abs(stack.value) ** 2 * lengths[p] * lengths[q]
    squares += ((stack.value * gram[q, p]) ** 2).real
    return np.bincount(stack.variable, np.sqrt(np.where(p == q, 0.5, 2) * abs(squares)), len(stack))


def _by_variable(block: ImageNorms, entries: Array) -> Array:
    return np.bincount(block.matrix.ravel(), entries, block.A.shape[1])


def _combine(stack: Any, x: Array) -> Array:
    if not isinstance(stack, SparseStack):
        return np.tensordot(x, stack, 1)
    lower = np.zeros((stack.order, stack.order), stack.value.dtype)
    np.add.at(lower, (stack.row, stack.column), stack.value * x[stack.variable])
    return np.asarray(lower + np.tril(lower, -1).conj().T)


def _traces(stack: Any, dual: Array) -> Array:
    if not isinstance(stack, SparseStack):
        return np.tensordot(stack, dual.conj(), 2).real
    return _both_triangles(stack, (stack.value * dual[stack.column, stack.row]).real)


def _norms(stack: Any) -> Array:
    if not isinstance(stack, SparseStack):
        return np.asarray(np.linalg.norm(stack, axis=(1, 2)))
    return np.asarray(np.sqrt(_both_triangles(stack, np.abs(stack.value) ** 2)))


def _both_triangles(stack: SparseStack, terms: Array) -> Array:
    doubled = np.where(stack.row == stack.column, terms, 2 * terms)
    return np.bincount(stack.variable, doubled, stack.count).astype(float)
