"""Expressions as the blocks of a `Problem` in `count` variables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._blocks import (
    Array,
    Cones,
    Diagonal,
    ImageNorms,
    LowRank,
    Matrix,
    MatrixBlock,
    Mixed,
    SparseStack,
)
from .curved import has_complex_data
from .expression import Expression
from .product import Product
from .terms import Terms, joined

# From this fraction of nonzeros on, a dense matrix is the smaller and the faster.
_DENSE = 0.4
# Up to this order, the entries of L X L' are fewer than the work of keeping it factored.
_SMALL_ORDER = 8


def row_matrix(terms: Terms, rows: int, count: int) -> Any:
    """The dense or sparse matrix A for which the terms are `A @ x`."""
    if len(terms.entry) >= _DENSE * rows * count:
        flat = np.bincount(terms.entry * count + terms.variable, terms.value, rows * count)
        return flat.astype(np.float64, copy=False).reshape(rows, count)
    terms = terms.merged()
    starts = np.zeros(rows + 1, np.int32)
    np.cumsum(np.bincount(terms.entry, minlength=rows), out=starts[1:])
    parts = np.ascontiguousarray(terms.value), terms.variable.astype(np.int32), starts
    return sp.csr_array(parts, shape=(rows, count))


def stacked_rows(vectors: Sequence[Expression], count: int) -> tuple[Array, Any]:
    """The constant and the matrix of real expressions, flattened and set one below another."""
    parts, rows = [], 0
    for vector in vectors:
        terms = vector._all_terms()
        parts.append(terms.moved(terms.entry + rows) if rows else terms)
        rows += vector.size
    constant = np.concatenate([vector._constant.ravel() for vector in vectors])
    return constant, row_matrix(joined(parts), rows, count)


def diagonal_block(vectors: Sequence[Expression], count: int) -> Diagonal:
    return Diagonal(*stacked_rows(vectors, count))


def matrix_block(matrix: Expression, count: int) -> MatrixBlock:
    """The block of an expression that `relations.hermitian` has checked."""
    order, dtype = len(matrix), np.complex128 if has_complex_data(matrix) else np.float64
    constant = np.ascontiguousarray(matrix._constant, dtype)
    sparse, factors = [matrix._terms], []
    for product in matrix._products:
        if order > _SMALL_ORDER or product.is_diagonal():
            factors.append(_rank_ones(product))
        else:
            sparse.append(product.expanded())

    terms = joined(sparse)
    if factors and not len(terms.entry):
        return LowRank(constant, *_low_rank(factors, count, dtype))
    row, column = np.divmod(terms.entry, order)
    lower = row >= column
    value = (
        terms.value
        if dtype is np.float64
        else np.where(row == column, terms.value.real, terms.value)
    )
    triplets = terms.variable[lower], row[lower], column[lower], value[lower]
    entries = SparseStack.from_triplets(count, order, *triplets)
    if factors:
        return Mixed(constant, entries, *_low_rank(factors, count, dtype))
    return Matrix(constant, entries)


def _rank_ones(congruence: Product) -> tuple[Array, Terms]:
    """Rows v and terms d such that the congruence is the sum of d_k v_k' v_k."""
    vectors, inner, n = congruence.right, congruence.inner, congruence.rows
    assert vectors is not None
    i, j = np.divmod(inner.entry, n)
    if (i == j).all():
        return vectors, Terms(i, inner.variable, inner.value.real)

    # For unit rows a, b and |p| = 1:  p a'b + conj(p) b'a = (a + p b)'(a + p b) - a'a - b'b.
    lengths = np.linalg.norm(vectors, axis=1)
    units = vectors / np.where(lengths > 0, lengths, 1)[:, None]
    inner = inner.valued(inner.value * lengths[i] * lengths[j])
    own, pairs = inner.where(i == j), inner.where(i > j).merged()
    a, b = np.divmod(pairs.entry, n)
    size = np.abs(pairs.value)
    sums = units[a] + (pairs.value / size)[:, None] * units[b]
    weights = [
        Terms(own.entry // n, own.variable, own.value.real),
        Terms(a, pairs.variable, -size),
        Terms(b, pairs.variable, -size),
        Terms(n + np.arange(len(a)), pairs.variable, size),
    ]
    return np.concatenate([units, sums]), joined(weights)


def _low_rank(factors: list[tuple[Array, Terms]], count: int, dtype: Any) -> tuple[Array, Any]:
    parts, rows = [], 0
    for vectors, terms in factors:
        parts.append(terms.moved(terms.entry + rows))
        rows += len(vectors)
    vectors = factors[0][0] if len(factors) == 1 else np.concatenate([v for v, _ in factors])
    terms, vectors = joined(parts), np.ascontiguousarray(vectors, dtype)
    if rows == count == len(terms.entry):
        identity = np.arange(count)
        if ((terms.entry == identity) & (terms.variable == identity) & (terms.value == 1)).all():
            return vectors, None
    return vectors, row_matrix(terms, rows, count)


def cone_block(bound: Expression, rows: Expression, count: int) -> Cones | ImageNorms:
    """The cones `norm(rows[i]) <= bound[i]`. Either kind of dual has the bound first in each."""
    cones, length = rows.shape
    image = _image(rows)
    if image is not None:
        return ImageNorms(*stacked_rows([bound], count), *image)
    head, tail = bound._all_terms(), rows._all_terms()
    terms = joined(
        [head.moved(head.entry * (1 + length)), tail.moved(tail.entry + tail.entry // length + 1)]
    )
    constant = np.concatenate([bound._constant.reshape(cones, 1), rows._constant], axis=1).ravel()
    sizes = np.full(cones, 1 + length, np.int32)
    return Cones(constant, row_matrix(terms, len(constant), count), sizes)


def _image(rows: Expression) -> tuple[Array, Array] | None:
    """The vectors and the variable numbers, if `rows` is `vectors @ X.T` for a plain variable X."""
    if len(rows._products) != 1 or len(rows._terms.entry) or rows._constant.any():
        return None
    left, inner, right, height, width, _ = rows._products[0]
    if left is None or right is not None:
        return None
    if not inner.aligned:
        inner = inner.merged()
        if not np.array_equal(inner.entry, np.arange(height * width)):
            return None
    if (inner.value != inner.value[0]).any():
        return None
    numbers = inner.variable.reshape(height, width).T
    return np.multiply(left, inner.value[0], order="C"), np.ascontiguousarray(numbers, np.int32)
