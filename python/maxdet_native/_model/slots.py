"""Expressions in numbers that change between solves.

Each such number has a *slot* in a vector of values, whose first entry is 1. A term whose variable
is numbered `s * SLOT + i` stands for `values[s] * x[i]`, or for `values[s]` alone if i is `ONE`.
To every operator that is one more variable, so whatever is built on it holds for all values.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._blocks import Array
from .expression import Expression, affine, total
from .multiplication import elementwise, matrix_product
from .terms import SLOT, Terms, matches

ONE = 2**31 - 1  # beyond any variable


def slotted(owner: object, slots: Array, is_symmetric: bool = False) -> Expression:
    """The array `values[slots]`."""
    terms = Terms(np.arange(slots.size), slots.ravel() * SLOT + ONE, np.ones(slots.size), True)
    return Expression(owner, np.zeros(slots.shape), terms, hermitian=is_symmetric)


def has_slots(expression: Expression) -> bool:
    parts = [expression._terms, *(product.inner for product in expression._products)]
    return any(len(part.variable) and part.variable.max() >= SLOT for part in parts)


def times(factor: Expression, plain: Expression) -> Expression:
    """Entry by entry, for a `factor` without variables and an expression without slots."""
    own = factor._all_terms()
    if not factor.shape and len(own.entry) == 1 and not factor._constant:
        return _in_slot(plain._scaled(own.value.item()), own.variable.item() - ONE, factor._owner)
    shape = np.broadcast_shapes(factor.shape, plain.shape)
    factor, plain = factor._broadcast(shape), plain._broadcast(shape)
    own, terms = factor._all_terms(), plain._all_terms()
    i, j = matches(own.entry, terms.entry, plain.size)
    products = Expression(factor._owner, np.zeros(shape), _paired(own.entry[i], own, i, terms, j))
    return _with_constants(products, factor, plain, elementwise)


def matrix_times(left: Expression, right: Expression) -> Expression:
    """`left @ right`, of vectors or matrices of which either is the factor, as in `times`."""
    inner, columns = len(right), right.size // len(right)
    first, second = left._all_terms(), right._all_terms()
    (row, k), (m, column) = np.divmod(first.entry, inner), np.divmod(second.entry, columns)
    i, j = matches(k, m, inner)
    terms = _paired(row[i] * columns + column[j], first, i, second, j)
    products = Expression(left._owner, np.zeros(left.shape[:-1] + right.shape[1:]), terms)
    return _with_constants(products, left, right, matrix_product)


def _paired(entry: Array, first: Terms, i: Array, second: Terms, j: Array) -> Terms:
    """The products of terms, of which one in each pair has a slot and the other a variable."""
    variable = first.variable[i] + second.variable[j] - ONE
    return Terms(entry, variable, first.value[i] * second.value[j])


def _with_constants(
    products: Expression, left: Expression, right: Expression, multiply: Callable[..., Expression]
) -> Expression:
    """(a + f)(b + g) = f g + a (b + g) + f b, for the constants a and b."""
    parts = []
    if np.count_nonzero(left._constant):
        parts.append(multiply(affine(left._constant), right))
    if np.count_nonzero(right._constant):
        parts.append(multiply(left - left._constant, right._constant))
    return total(products, *parts) if parts else products


def _in_slot(plain: Expression, shift: int, owner: object) -> Expression:
    """Times the value of one slot. Products stay in their factors."""

    def shifted(terms: Terms) -> Terms:
        return terms._replace(variable=terms.variable + shift)

    products = tuple(each._replace(inner=shifted(each.inner)) for each in plain._products)
    linear = Expression(
        owner, np.zeros(plain.shape), shifted(plain._terms), products, plain._hermitian
    )
    if not (constant := plain._constant).any():
        return linear
    entry = np.flatnonzero(constant)
    terms = Terms(entry, np.full(len(entry), shift + ONE), constant.ravel()[entry])
    is_hermitian = constant.ndim == 2 and np.array_equal(constant, constant.T.conj())
    return total(linear, Expression(owner, np.zeros(plain.shape), terms, (), is_hermitian))


class Template:
    """An expression with slots, taken apart once so that it is quick to give it values."""

    def __init__(self, expression: Expression) -> None:
        self._expression = expression
        self._terms = _Split(expression._terms)
        self._products = [(each, _Split(each.inner)) for each in expression._products]
        self._constant_products = [
            product._replace(inner=split.constants)
            for product, split in self._products
            if len(split.constants.entry)
        ]
        # Where terms cancel, as in P + P.T less its transpose, round-off would say 0 == 1e-17.
        constants = self._terms.constants
        has_sums = np.bincount(constants.entry).max(initial=0) > 1
        self._offset = constants.net_at if has_sums else constants.at
        splits = [self._terms, *(split for _, split in self._products)]
        self.has_fixed_coefficients = not any(split.slots.any() for split in splits)

    def constant(self, values: Array) -> Array:
        fixed = self._expression._constant
        value: Array = fixed + self._offset(values, fixed.size).reshape(fixed.shape)
        for product in self._constant_products:
            value = value + product.at(values)
        return np.asarray(value)

    def coefficients(self, values: Array) -> Terms:
        """The terms with variables, outside products. Only their numbers depend on the values."""
        return self._terms.at(values)

    def at(self, values: Array) -> Expression:
        products = tuple(
            product._replace(inner=split.at(values))
            for product, split in self._products
            if len(split.slots)
        )
        own, constant = self._expression, self.constant(values)
        return Expression(own._owner, constant, self._terms.at(values), products, own._hermitian)


class _Split:
    """The terms without a variable, as a map of the values; and the others, with their slots."""

    def __init__(self, terms: Terms) -> None:
        slot, variable = np.divmod(terms.variable, SLOT)
        is_constant = variable == ONE
        self.constants = Terms(terms.entry, slot, terms.value).where(is_constant)
        self.linear = Terms(terms.entry, variable, terms.value).where(~is_constant)
        self.slots = slot[~is_constant]

    def at(self, values: Array) -> Terms:
        return self.linear.valued(self.linear.value * values[self.slots])
