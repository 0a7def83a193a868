"""Expressions as the blocks of a `Problem` in `count` variables."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._blocks import (
    Array,
    Cones,
    Diagonal,
    Exponential,
    Framed,
    ImageNorms,
    LogDet,
    LowRank,
    Matrix,
    MatrixBlock,
    Mixed,
    SparseStack,
)
from .curved import has_complex_data
from .expression import Expression, common_owner
from .product import Product
from .slots import has_slots
from .terms import Terms, joined

# From this fraction of nonzeros on, a dense matrix is the smaller and the faster.
_DENSE = 0.4
# Up to this order, the entries of L X R are fewer than the work of keeping it factored.
SMALL_ORDER = 8
# Up to this many entries, the core drops the zeros sooner than SciPy makes a sparse matrix.
_FEW_ENTRIES = 1024


def row_matrix(terms: Terms, rows: int, count: int) -> Any:
    """The dense or sparse matrix A for which the terms are `A @ x`."""
    if rows * count <= _FEW_ENTRIES or len(terms.entry) >= _DENSE * rows * count:
        flat = np.bincount(terms.entry * count + terms.variable, terms.value, rows * count)
        return flat.astype(np.float64, copy=False).reshape(rows, count)
    terms = terms.merged()
    starts = np.zeros(rows + 1, np.int32)
    np.cumsum(np.bincount(terms.entry, minlength=rows), out=starts[1:])
    parts = np.ascontiguousarray(terms.value), terms.variable.astype(np.int32), starts
    return sp.csr_array(parts, shape=(rows, count))


def stacked(parts: Sequence[Expression]) -> Expression:
    """One vector of the flattened parts."""
    if len(parts) == 1:
        return parts[0].ravel()
    constants, own = [part._constant.ravel() for part in parts], [p._all_terms() for p in parts]
    starts = np.array([0, *accumulate(map(len, constants[:-1]))])
    terms = joined(own)
    terms = terms.moved(terms.entry + starts.repeat([len(each.entry) for each in own]))
    return Expression(common_owner(*parts), np.concatenate(constants), terms)


def affine_map(vector: Expression, count: int) -> tuple[Array, Any]:
    """The constant and the matrix of a real vector."""
    constant = np.array(vector._constant, np.float64)
    return constant, row_matrix(vector._all_terms(), len(constant), count)


def diagonal_block(vector: Expression, count: int) -> Diagonal:
    return Diagonal(*affine_map(vector, count))


def exponential_block(triples: Expression, count: int) -> Exponential:
    return Exponential(*affine_map(triples, count))


def log_det_block(border: Expression, matrix: Expression, count: int) -> LogDet:
    return LogDet(*affine_map(border, count), matrix_block(matrix, count))


def matrix_block(matrix: Expression, count: int) -> MatrixBlock:
    """The block of a square expression whose constant is Hermitian.

    Terms and products that are not promised to be Hermitian stand for their Hermitian part.
    """
    order, dtype = len(matrix), np.complex128 if has_complex_data(matrix) else np.float64
    constant = np.ascontiguousarray(matrix._constant, dtype)
    products = matrix._products
    has_vectors = [product.is_diagonal() and product.is_congruence() for product in products]
    if order > SMALL_ORDER and products and not any(has_vectors):
        return _framed(constant, matrix, count)
    sparse, factors, hermitian = [matrix._terms], [], matrix._hermitian
    for product, is_low_rank in zip(products, has_vectors, strict=True):
        if is_low_rank or (order > SMALL_ORDER and product.is_congruence()):
            factors.append(_rank_ones(product))
        else:
            sparse.append(product.expanded())
            hermitian = hermitian and product.is_congruence()

    terms = joined(sparse)
    if factors and not len(terms.entry):
        return LowRank(constant, *_low_rank(factors, count, dtype))
    if not factors and len(terms.entry) >= _DENSE * count * order**2:
        by_variable = Terms(terms.variable * order**2 + terms.entry, terms.variable, terms.value)
        stack = by_variable.at(np.full(count, 0.5), count * order**2).reshape(count, order, order)
        return Matrix(constant, np.add(stack, stack.swapaxes(1, 2).conj(), dtype=dtype, order="C"))
    entries = _lower_triangles(terms, count, order, hermitian)
    if factors:
        return Mixed(constant, entries, *_low_rank(factors, count, dtype))
    return Matrix(constant, entries)


def _framed(constant: Array, matrix: Expression, count: int) -> Framed:
    """L X R is `V' [0 X; 0 0] V`, for V = [L'; R]. Each distinct factor comes once in V."""
    order, products = len(matrix), list(matrix._products)
    if len(matrix._terms.entry):
        products.append(Product(None, matrix._terms, None, order, order, False))
    factors: list[Array] = []

    def first_row(factor: Array | None) -> int:
        factor = np.eye(order) if factor is None else factor
        known = (k for k, other in enumerate(factors) if np.array_equal(other, factor))
        if (place := next(known, len(factors))) == len(factors):
            factors.append(factor)
        return sum(map(len, factors[:place]))

    lefts = [first_row(None if each.left is None else each.left.T.conj()) for each in products]
    rights = [first_row(each.right) for each in products]
    vectors, parts = np.ascontiguousarray(np.concatenate(factors), constant.dtype), []
    for product, top, left in zip(products, lefts, rights, strict=True):
        i, j = np.divmod(product.inner.entry, product.columns)
        parts.append(product.inner.moved((top + i) * len(vectors) + left + j))
    return Framed(constant, _lower_triangles(joined(parts), count, len(vectors), False), vectors)


def _lower_triangles(terms: Terms, count: int, order: int, hermitian: bool) -> SparseStack:
    row, column = np.divmod(terms.entry, order)
    variable, value = terms.variable, terms.value
    if hermitian:  # the mirror image of the upper triangle comes already sorted by columns
        upper = (row <= column).nonzero()[0]
        variable, value = variable[upper], value[upper].conj()
        row, column = column[upper], row[upper]
    else:
        value = np.where(row > column, value, value.conj()) * np.where(row == column, 1, 0.5)
        row, column = np.maximum(row, column), np.minimum(row, column)
    if value.dtype.kind == "c":
        value = np.where(row == column, value.real, value)
    return SparseStack.from_triplets(count, order, variable, row, column, value)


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


def cone_entries(bound: Expression, rows: Expression) -> Expression:
    """The cones `norm(rows[i]) <= bound[i]` as one vector, with the bound first in each."""
    cones, length = rows.shape
    head, tail = bound._all_terms(), rows._all_terms()
    terms = joined(
        [head.moved(head.entry * (1 + length)), tail.moved(tail.entry + tail.entry // length + 1)]
    )
    constant = np.concatenate([bound._constant.reshape(cones, 1), rows._constant], axis=1).ravel()
    return Expression(common_owner(bound, rows), constant, terms)


def cone_block(size: int, entries: Expression, count: int) -> Cones:
    return Cones(*affine_map(entries, count), np.full(len(entries) // size, size, np.int32))


def image_block(image: tuple[Array, Array], bound: Expression, count: int) -> ImageNorms:
    return ImageNorms(*affine_map(bound, count), *image)


def as_image(rows: Expression) -> tuple[Array, Array] | None:
    """The vectors and the variable numbers, if `rows` is `vectors @ X.T` for X made of variables.

    A sum L X + M Y + b, with b the same in every row, is [L M 1] @ [X; Y; b].
    """
    if not rows._products or not rows.size or rows._constant.any() or has_slots(rows):
        return None
    cones, length = rows.shape
    factors = []
    for left, inner, right, height, _, _ in rows._products:
        if left is None or right is not None:
            return None
        if (numbers := _plain_variables(inner, height, length)) is None:
            return None
        factors.append((left * inner.value[0], numbers))
    if len(rows._terms.entry):
        numbers = _plain_variables(rows._terms, cones, length)
        if numbers is None or (numbers != numbers[0]).any():
            return None
        factors.append((np.full((cones, 1), rows._terms.value[0]), numbers[:1]))
    vectors, numbers = np.hstack([v for v, _ in factors]), np.vstack([n for _, n in factors])
    return np.ascontiguousarray(vectors), np.ascontiguousarray(numbers.T, np.int32)


def _plain_variables(terms: Terms, rows: int, columns: int) -> Array | None:
    """The variable in each entry, if each has just one, and all with the same factor."""
    if not 0 < len(terms.entry) == rows * columns or (terms.value != terms.value[0]).any():
        return None
    numbers = np.full(rows * columns, -1)
    numbers[terms.entry] = terms.variable
    return numbers.reshape(rows, columns) if numbers.min() >= 0 else None
