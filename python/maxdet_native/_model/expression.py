"""Affine arrays: the variables of a `Model`, and what NumPy's operators make of them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from .. import _checks as check
from .._blocks import Array
from .constraint import Constraint
from .labelled import entrywise, matched_product, with_axes
from .operand import Operand
from .product import Product
from .terms import NO_TERMS, Terms, joined


class Expression(Operand):
    """An array that is affine in the variables of a `Model`. It is never changed once made."""

    # The vector of an expression that `diagonal_matrix` made.
    _diagonal: Expression | None = None

    def __init__(
        self,
        owner: object,
        constant: Array,
        terms: Terms = NO_TERMS,
        products: tuple[Product, ...] = (),
        hermitian: bool = False,
    ) -> None:
        self.shape = constant.shape
        self._owner = owner
        self._constant = constant
        self._terms = terms
        self._products = products
        # A promise about `_terms` alone, which saves checking it.
        self._hermitian = hermitian or not len(terms.entry)

    @cached_property
    def _constant(self) -> Array:
        assert self._diagonal is not None
        return np.diag(self._diagonal._constant)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a scalar expression has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator[Expression]:
        return (self[i] for i in range(len(self)))

    def __repr__(self) -> str:
        return f"Expression(shape={self.shape})"

    def _all_terms(self) -> Terms:
        if not self._products:
            return self._terms
        return joined([self._terms, *(product.expanded() for product in self._products)])

    def _variable_numbers(self) -> Array:
        """With repeats. Products stay in their factors."""
        parts = [self._terms, *(product.inner for product in self._products)]
        return np.concatenate([part.variable for part in parts])

    def _linear_at(self, x: Array) -> Array:
        value: Array = self._terms.at(x, self.size).reshape(self.shape)
        for product in self._products:
            value = value + product.at(x)
        return value

    def _take(self, index: Array) -> Expression:
        flat = index.ravel()
        terms = self._terms.take(flat, self.size)
        if self._products:
            terms = joined([terms, *(product.take(flat) for product in self._products)])
        return Expression(self._owner, self._constant.ravel()[flat].reshape(index.shape), terms)

    def _positions(self) -> Array:
        return np.arange(self.size).reshape(self.shape)

    def _broadcast(self, shape: tuple[int, ...]) -> Expression:
        if shape == self.shape:
            return self
        if self._owner is None:
            return Expression(None, np.full(shape, self._constant))
        return self._take(np.full(shape, self._positions()))

    def __getitem__(self, key: Any) -> Expression:
        return self._take(np.asarray(self._positions()[key]))

    def reshape(self, *shape: Any) -> Expression:
        """The same entries in another shape, in C order."""
        return Expression(self._owner, self._constant.reshape(*shape), self._all_terms())

    def ravel(self) -> Expression:
        return self if self.ndim == 1 else self.reshape(-1)

    @property
    def T(self) -> Expression:
        if self.ndim != 2:
            return self if self.ndim < 2 else self._take(self._positions().T)
        terms = self._terms.transposed(*self.shape)
        products = tuple(product.transposed() for product in self._products)
        flipped = Expression(self._owner, self._constant.T, terms, products, self._hermitian)
        return with_axes(flipped, self._axes[::-1])

    def conj(self) -> Expression:
        terms = self._terms.valued(self._terms.value.conj())
        products = tuple(product.conjugated() for product in self._products)
        constant = np.asarray(self._constant.conj())
        return Expression(self._owner, constant, terms, products, self._hermitian)

    @property
    def H(self) -> Expression:
        """The conjugate transpose."""
        return self.conj().T

    @property
    def real(self) -> Expression:
        terms = self._all_terms()
        return Expression(self._owner, self._constant.real, terms.valued(terms.value.real))

    @property
    def imag(self) -> Expression:
        terms = self._all_terms()
        return Expression(self._owner, self._constant.imag, terms.valued(terms.value.imag))

    def sum(self, axis: int | None = None) -> Expression:
        """The sum of all entries, or along one axis."""
        constant, terms = np.asarray(self._constant.sum(axis)), self._all_terms()
        if axis is None:
            return Expression(self._owner, constant, terms.moved(np.zeros_like(terms.entry)))
        target = np.expand_dims(np.arange(constant.size).reshape(constant.shape), axis)
        entry = np.broadcast_to(target, self.shape).ravel()[terms.entry]
        return Expression(self._owner, constant, terms.moved(entry))

    def __pos__(self) -> Expression:
        return self

    def __neg__(self) -> Expression:
        return with_axes(self._scaled(-1.0), self._axes)

    @entrywise
    def __add__(self, other: Any) -> Expression:
        return total(self, affine(other)) if _is_affine(other) else NotImplemented

    @entrywise
    def __radd__(self, other: Any) -> Expression:
        return total(self, affine(other))

    @entrywise
    def __sub__(self, other: Any) -> Expression:
        return total(self, -affine(other)) if _is_affine(other) else NotImplemented

    @entrywise
    def __rsub__(self, other: Any) -> Expression:
        return total(-self, affine(other))

    def _scaled(self, factor: complex) -> Expression:
        if self._diagonal is not None:
            return diagonal_matrix(self._diagonal._scaled(factor))
        terms = self._terms.valued(factor * self._terms.value)
        products = tuple(product.scaled(factor) for product in self._products)
        constant, hermitian = np.asarray(factor * self._constant), self._hermitian
        return Expression(self._owner, constant, terms, products, hermitian and not factor.imag)

    @entrywise
    def __mul__(self, other: Any) -> Expression:
        return multiplication.elementwise(self, other)

    @entrywise
    def __rmul__(self, other: Any) -> Expression:
        return multiplication.elementwise(self, other)

    @entrywise
    def __truediv__(self, other: Any) -> Expression:
        if isinstance(other, Operand):
            raise TypeError("division by a variable is not affine")
        divisor = constant_array(other)
        if not divisor.all():
            raise ZeroDivisionError("an expression is divided by zero")
        return self * (1 / divisor)

    def __matmul__(self, other: Any) -> Expression:
        return matched_product(multiplication.matrix_product, self, other)

    def __rmatmul__(self, other: Any) -> Expression:
        return matched_product(multiplication.matrix_product, other, self)

    @entrywise
    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        return relations.equal(self, other) if _is_affine(other) else NotImplemented

    def __ne__(self, other: Any) -> NoReturn:
        raise TypeError("!= is not a convex constraint")

    __hash__ = object.__hash__

    @entrywise
    def __le__(self, other: Any) -> Constraint:
        return relations.bounded(self, other, -1.0) if _is_affine(other) else NotImplemented

    @entrywise
    def __ge__(self, other: Any) -> Constraint:
        return relations.bounded(self, other, 1.0) if _is_affine(other) else NotImplemented

    @entrywise
    def __lshift__(self, other: Any) -> Constraint:
        return relations.ordered(self, other)

    @entrywise
    def __rshift__(self, other: Any) -> Constraint:
        return relations.ordered(other, self)

    @entrywise
    def __rlshift__(self, other: Any) -> Constraint:
        return relations.ordered(other, self)

    @entrywise
    def __rrshift__(self, other: Any) -> Constraint:
        return relations.ordered(self, other)


def diagonal_matrix(vector: Expression) -> Expression:
    """`diag(vector)`. Its square constant is only formed if some operation needs it."""
    n, terms = vector.size, vector._all_terms()
    is_real = terms.value.dtype.kind != "c"
    matrix = Expression(vector._owner, np.empty(0), terms.moved(terms.entry * (n + 1)), (), is_real)
    matrix.shape, matrix._diagonal = (n, n), vector
    del matrix._constant
    return matrix


def total(first: Expression, *others: Expression) -> Expression:
    """The sum of expressions, broadcast against one another."""
    constant = first._constant
    for other in others:
        constant = constant + other._constant
    constant, terms, hermitian = np.asarray(constant), [], True
    products: tuple[Product, ...] = ()
    for part in (first, *others):
        if part._owner:
            spread = part._broadcast(constant.shape)
            terms.append(spread._terms)
            products, hermitian = products + spread._products, hermitian and spread._hermitian
    return Expression(common_owner(first, *others), constant, joined(terms), products, hermitian)


def constant_array(value: Any) -> Array:
    """A checked copy of a constant that takes part in an expression."""
    if type(value) in (float, int) and math.isfinite(value):
        return np.array(value, np.float64)
    if _holds_operand(value):
        raise TypeError("a list of expressions is not an expression: join them with block")
    return check.array(value, "the constant", allow_complex=True)


def _holds_operand(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(_holds_operand, value))
    return isinstance(value, Operand)


def affine(value: Any) -> Expression:
    """An expression as it is, or a constant as an expression."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, Operand):
        raise TypeError("a norm or a logdet is not affine, so it cannot be used here")
    return Expression(None, constant_array(value))


def common_owner(*parts: Expression) -> object:
    owner = None
    for part in parts:
        if owner is not None and part._owner is not None and part._owner is not owner:
            raise ValueError("these variables belong to different models")
        owner = owner or part._owner
    return owner


def _is_affine(value: Any) -> bool:
    return isinstance(value, Expression) or not isinstance(value, Operand)


# These two modules build on the classes above.
from . import multiplication, relations  # noqa: E402
