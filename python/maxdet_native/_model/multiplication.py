"""`*` and `@` between an expression and a constant."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _checks as check
from .._blocks import Array
from .expression import Expression, constant_array, diagonal_matrix
from .operand import Operand
from .product import Product
from .terms import Terms


def _factor(value: Any) -> Array:
    if isinstance(value, Expression) and value._owner is None:
        return value._constant
    if isinstance(value, Operand):
        raise TypeError("a product of variables is not affine")
    return constant_array(value)


def elementwise(expression: Expression, other: Any) -> Expression:
    if expression._owner is None and isinstance(other, Expression):
        expression, other = other, expression
    factor = _factor(other)
    if not factor.ndim:
        return expression._scaled(factor.item())
    if not expression.shape:
        own, flat = expression._terms, factor.ravel()
        entry = flat.nonzero()[0]
        value = np.multiply.outer(own.value, flat[entry]).ravel()
        entries = entry[None].repeat(len(own.entry), axis=0).ravel()
        terms = Terms(entries, own.variable.repeat(len(entry)), value)
        return Expression(expression._owner, expression._constant * factor, terms)
    # NumPy's idioms for V.T @ diag(w) and diag(w) @ V.
    if factor.ndim == 2 and min(factor.shape) > 1:
        if expression.shape == factor.shape[1:]:
            return _factored(factor, diagonal_matrix(expression), None)
        if expression.shape == (len(factor), 1):
            return _factored(None, diagonal_matrix(expression.ravel()), factor)
    constant = expression._constant * factor
    terms = expression._broadcast(constant.shape)._all_terms()
    if factor.shape != constant.shape:
        factor = np.broadcast_to(factor, constant.shape)
    terms = terms.valued(terms.value * factor.ravel()[terms.entry]).nonzero()
    return Expression(expression._owner, constant, terms)


def matrix_product(left: Any, right: Any) -> Expression:
    on_left = isinstance(right, Expression) and (
        right._owner is not None or not isinstance(left, Expression)
    )
    expression, factor = (right, left) if on_left else (left, right)
    dense = not check.is_sparse(factor) or len(factor.shape) == 1
    factor = _factor(factor) if dense else check.sparse(factor, "the constant", allow_complex=True)
    first, second = (factor.shape, right.shape) if on_left else (left.shape, factor.shape)
    if not (0 < len(first) < 3 and 0 < len(second) < 3) or first[-1] != second[0]:
        raise ValueError(f"@ needs matching vectors or matrices, not shapes {first} and {second}")

    if dense and len(first) == len(second) == 2:
        return _factored(factor, right, None) if on_left else _factored(None, left, factor)
    if expression._diagonal is not None and factor.ndim == 1:
        return elementwise(expression._diagonal, factor)
    if expression._products and factor.ndim == 1:
        sides = (factor[None], expression) if on_left else (expression, factor[:, None])
        return matrix_product(*sides).ravel()
    if factor.ndim == 1 and len(expression._terms.entry) <= 2 * expression.size:  # none to merge
        constant = expression._constant
        columns = expression.shape[-1] if expression.ndim == 2 or not on_left else 1
        terms = expression._terms.contracted(factor, columns, on_left)
        constant = factor.dot(constant) if on_left else constant.dot(factor)
        return Expression(expression._owner, np.asarray(constant), terms)
    if not on_left:
        expression, factor = expression.T, factor.T
    columns = expression.shape[1] if expression.ndim == 2 else 1
    rows = factor if factor.ndim == 2 else factor[None]
    terms = expression._all_terms().premultiplied(rows, columns)
    product = Expression(expression._owner, np.asarray(factor @ expression._constant), terms)
    return product if on_left else product.T


def _factored(left: Array | None, middle: Expression, right: Array | None) -> Expression:
    """`left @ middle` or `middle @ right`, for matrices, without multiplying the terms out."""
    if middle._diagonal is not None:
        diagonal = middle._diagonal._constant
        constant = diagonal[:, None] * right if left is None else left * diagonal
    else:
        constant = middle._constant @ right if left is None else left @ middle._constant
    if left is not None:
        products = [product.premultiplied(left) for product in middle._products]
    else:
        assert right is not None
        products = [product.postmultiplied(right) for product in middle._products]
    if len(middle._terms.entry):
        rows, columns = middle.shape
        products.append(Product(left, middle._terms, right, rows, columns, middle._hermitian))
    return Expression(middle._owner, constant, products=tuple(products))
