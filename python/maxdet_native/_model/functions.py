"""Affine functions of expressions, named as in NumPy. Each also takes constants."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from .._blocks import Array
from .expression import Expression, affine, common_owner, diagonal_matrix
from .labelled import with_axes
from .product import Product
from .terms import joined


def sum(expression: Any, axis: int | None = None) -> Expression:
    """The sum of all entries, or along one axis."""
    return affine(expression).sum(axis)


def trace(matrix: Any) -> Expression:
    """The sum of the diagonal of a square matrix."""
    square = affine(matrix)
    if square.ndim != 2 or square.shape[0] != square.shape[1]:
        raise ValueError(f"trace needs a square matrix, not shape {square.shape}")
    if square._diagonal is not None:
        return square._diagonal.sum()
    diagonal = square._terms.where(square._terms.entry % (len(square) + 1) == 0)
    parts = [diagonal.moved(np.zeros_like(diagonal.entry))]
    parts += [product.trace() for product in square._products]
    return Expression(square._owner, np.asarray(square._constant.trace()), joined(parts))


def diag(expression: Any) -> Expression:
    """The diagonal matrix with a vector on its diagonal, or the diagonal of a matrix."""
    array = affine(expression)
    if array.ndim == 1:
        return diagonal_matrix(array)
    if array.ndim != 2:
        raise ValueError(f"diag needs a vector or a matrix, not shape {array.shape}")
    if array._diagonal is not None:
        return array._diagonal
    diagonal = array._take(np.arange(min(array.shape)) * (array.shape[1] + 1))
    return with_axes(diagonal, array._axes[:1])


def gram(vectors: Array, weights: Expression, constant: Array | None = None) -> Expression:
    """`constant + V' diag(weights) V` for real weights. It adopts V, a checked C-ordered array."""
    count, order = vectors.shape
    adjoint, terms = vectors.conj().T, weights._all_terms()
    value = np.zeros((order, order)) if constant is None else constant
    if weights._constant.any():
        value = value + (adjoint * weights._constant) @ vectors
    product = Product(adjoint, terms.moved(terms.entry * (count + 1)), vectors, count, count, True)
    return Expression(weights._owner, value, products=(product,) if len(terms.entry) else ())


def block(rows: Sequence[Any]) -> Expression:
    """A matrix from a list of rows of blocks, or blocks side by side from one flat list.

    As in `numpy.block`, a vector counts as a row; write `v[:, None]` for a column. In a full grid
    of blocks, the number 0 stands for a zero block of whatever shape fits.
    """
    if not isinstance(rows, list | tuple) or not rows:
        raise TypeError("block needs a list of blocks, or a list of such lists")
    if not any(isinstance(row, list | tuple) for row in rows):
        parts = [affine(part) for part in rows]
        side_by_side = block([parts])
        return side_by_side.ravel() if all(part.ndim < 2 for part in parts) else side_by_side
    if not all(isinstance(row, list | tuple) and row for row in rows):
        raise TypeError("block needs every row to be a list of blocks")

    grid = [[affine(part) for part in row] for row in rows]
    shapes = _shapes(grid)
    tops = [0, *accumulate(row[0][0] for row in shapes)]
    lefts = [[0, *accumulate(shape[1] for shape in row)] for row in shapes]
    height, width = tops[-1], lefts[0][-1]
    for i, row in enumerate(shapes):
        if lefts[i][-1] != width or any(shape[0] != row[0][0] for shape in row):
            raise ValueError(f"the blocks do not fit together in row {i}: shapes {shapes}")

    everything = [part for row in grid for part in row]
    constant = np.zeros((height, width), np.result_type(*{p._constant.dtype for p in everything}))
    terms, products = [], []
    for i, row_of_parts in enumerate(grid):
        for part, left, (tall, wide) in zip(row_of_parts, lefts[i], shapes[i], strict=False):
            top = tops[i]
            constant[top : top + tall, left : left + wide] = part._constant
            if part._owner is None:
                continue
            expanded = [part._terms]
            for product in part._products:
                form = product.congruence() if top == left and height == width else None
                if form is None:
                    expanded.append(product.expanded())
                else:
                    products.append(_padded(form, top, height))
            own = joined(expanded)
            terms.append(
                own.moved(own.entry + own.entry // wide * (width - wide) + top * width + left)
            )
    return Expression(common_owner(*everything), constant, joined(terms), tuple(products))


def _shapes(grid: list[list[Expression]]) -> list[list[tuple[int, ...]]]:
    """The shape of each block as a matrix, with each 0 stretched to fit its row and column."""
    if any(part.ndim > 2 for row in grid for part in row):
        raise ValueError("block needs scalars, vectors or matrices")
    shapes = [[(1, 1, *part.shape)[-2:] for part in row] for row in grid]
    if len({len(row) for row in grid}) == 1:
        heights = [max(shape[0] for shape in row) for row in shapes]
        widths = [max(shape[1] for shape in column) for column in zip(*shapes, strict=True)]
        for i, row in enumerate(grid):
            for j, part in enumerate(row):
                if part._owner is None and not part.shape and not part._constant:
                    shapes[i][j] = heights[i], widths[j]
    return shapes


def _padded(congruence: Product, start: int, order: int) -> Product:
    """A congruence as one diagonal block of a larger matrix."""
    assert congruence.right is not None
    right = np.zeros((congruence.columns, order), congruence.right.dtype)
    right[:, start : start + congruence.right.shape[1]] = congruence.right
    return congruence._replace(left=right.T.conj(), right=right)
