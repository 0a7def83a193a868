"""The comparisons between affine expressions, checked where they are written."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _checks as check
from .._labels import is_table, numbers_of
from .constraint import Constraint, Kind
from .expression import Expression, affine, diagonal_matrix
from .product import Product
from .terms import Terms, joined


def equal(left: Expression, right: Any) -> Constraint:
    return Constraint(Kind.ZERO, left - right)


def bounded(expression: Expression, bound: Any, sign: float) -> Constraint:
    """`sign * (expression - bound) >= 0`. An infinite bound on the open side is no bound."""
    finite = None
    if not isinstance(bound, Expression) and not (type(bound) is float and math.isfinite(bound)):
        values = np.asarray(bound)
        if values.dtype.kind == "O" and is_table(bound):
            values = numbers_of(bound, "the constant")
        if values.dtype.kind == "f" and (values == -sign * math.inf).any():
            finite = values != -sign * math.inf
            bound = np.where(finite, values, 0.0)
    slack = real(expression - bound if sign > 0 else affine(bound) - expression, "<= or >=")
    if finite is not None:
        finite = np.broadcast_to(finite, slack.shape).ravel()
    return Constraint(Kind.NONNEGATIVE, slack, _finite=finite)


def ordered(smaller: Any, larger: Any) -> Constraint:
    """`larger - smaller` is positive semidefinite."""
    low, high = affine(smaller), affine(larger)
    if low.shape == high.shape:
        slack = high - low
    elif _is_zero(low) or _is_zero(high):
        slack = high if _is_zero(low) else -low
    elif low.size == high.size == 1:
        slack = high - low
    else:
        raise ValueError(
            f"<< and >> compare matrices of one shape, or a matrix with 0, not shapes {low.shape} "
            f"and {high.shape}; write t * np.eye(n) for a multiple of the identity"
        )
    return Constraint(Kind.SEMIDEFINITE, hermitian(slack, "the matrix inequality"))


def _is_zero(expression: Expression) -> bool:
    return expression._owner is None and not expression.shape and not expression._constant


def real(expression: Expression, use: str) -> Expression:
    """The expression with real data, provided that its imaginary part is only round-off."""
    terms = expression._all_terms()
    if terms.value.dtype.kind == "c" or expression._constant.dtype.kind == "c":
        terms = terms.merged()
        for part in (terms.value, expression._constant):
            if part.size and np.abs(part.imag).max() > check.ASYMMETRY * np.abs(part).max():
                raise TypeError(f"{use} needs a real expression: take .real or .imag")
        terms = terms.valued(terms.value.real)
    return Expression(expression._owner, expression._constant.real, terms)


def hermitian(matrix: Expression, name: str) -> Expression:
    """A square expression, checked to be Hermitian. Its products may stay, as factors."""
    if not matrix.shape:
        matrix = matrix.reshape(1, 1)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"{name} must be square and not empty, but has shape {matrix.shape}")
    if matrix._diagonal is not None:
        return diagonal_matrix(real(matrix._diagonal, name))
    order, (terms, products, promised) = len(matrix), _with_hermitian_products(matrix)
    if not promised:
        mirror = terms.transposed(order, order)
        excess = joined([terms, mirror.valued(-mirror.value.conj())]).merged()
        if len(excess.entry):
            largest = np.zeros(terms.variable.max() + 1)
            np.maximum.at(largest, terms.variable, np.abs(terms.value))
            wrong = np.abs(excess.value) > check.ASYMMETRY * largest[excess.variable]
            if wrong.any():
                row, column = divmod(int(excess.entry[wrong][0]), order)
                kind = "Hermitian" if terms.value.dtype.kind == "c" else "symmetric"
                raise ValueError(
                    f"{name} is not {kind}: entries ({row}, {column}) and ({column}, {row}) "
                    "do not match as functions of the variables"
                )
    constant = check.hermitian(matrix._constant, name)
    return Expression(matrix._owner, constant, terms, products, hermitian=True)


def hermitian_part(matrix: Expression) -> Expression:
    """`(matrix + matrix.H) / 2`, in the form that only `blocks.matrix_block` reads."""
    if matrix._diagonal is not None:
        return diagonal_matrix(matrix._diagonal.real)
    constant = (matrix._constant + matrix._constant.T.conj()) / 2
    products = tuple(product.congruence() or product for product in matrix._products)
    return Expression(matrix._owner, constant, matrix._terms, products, matrix._hermitian)


def _with_hermitian_products(matrix: Expression) -> tuple[Terms, tuple[Product, ...], bool]:
    """The terms and the products, and whether the terms are promised to be Hermitian.

    Congruences stay, and so do the other products if they pair off with their adjoints.
    """
    forms = [(product, product.congruence()) for product in matrix._products]
    congruences = tuple(form for _, form in forms if form is not None)
    others = [product for product, form in forms if form is None]
    if _pair_off(others):
        return matrix._terms, (*congruences, *others), matrix._hermitian
    return joined([matrix._terms, *(each.expanded() for each in others)]), congruences, False


def _pair_off(products: list[Product]) -> bool:
    single = list(products)
    while single:
        last = single.pop()
        partner = next((k for k, other in enumerate(single) if last.is_adjoint_of(other)), None)
        if partner is None:
            return False
        del single[partner]
    return True
