"""Norms and log determinants: the two functions that are not affine."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from .._blocks import Array
from .constraint import Constraint, Kind
from .expression import Expression, affine, constant_array
from .functions import block
from .operand import Operand
from .relations import hermitian, real


class Curved(Operand):
    """`offset + sign * (weighted norms - weighted log determinants)`, with positive weights.

    It is convex if `sign` is 1 and concave if it is -1. A norm is given by a matrix, and stands for
    the norms of its rows. A log determinant is given by a Hermitian matrix, or by a vector that
    stands for a diagonal one and may have a weight for each entry.
    """

    def __init__(
        self,
        offset: Expression,
        sign: float,
        norms: tuple[tuple[float, Expression], ...] = (),
        logs: tuple[tuple[float | Array, Expression], ...] = (),
    ) -> None:
        self.shape = offset.shape
        self._offset, self._sign, self._norms, self._logs = offset, sign, norms, logs

    def __repr__(self) -> str:
        return f"{'Convex' if self._sign > 0 else 'Concave'}Expression(shape={self.shape})"

    def __add__(self, other: Any) -> Curved:
        if not isinstance(other, Curved):
            return Curved(self._offset + other, self._sign, self._norms, self._logs)
        if other._sign != self._sign:
            raise ValueError(
                "this sum is neither convex nor concave: every logdet must have one sign, "
                "and every norm the other"
            )
        norms, logs = self._norms + other._norms, self._logs + other._logs
        return Curved(self._offset + other._offset, self._sign, norms, logs)

    def __radd__(self, other: Any) -> Curved:
        return self.__add__(other)

    def __sub__(self, other: Any) -> Curved:
        return self + -(other if isinstance(other, Curved) else affine(other))

    def __rsub__(self, other: Any) -> Curved:
        return (-self).__add__(other)

    def __neg__(self) -> Curved:
        return Curved(-self._offset, -self._sign, self._norms, self._logs)

    def __mul__(self, other: Any) -> Curved | Expression:
        if isinstance(other, Operand):
            raise TypeError("a product of variables is not affine")
        number = constant_array(other)
        if number.ndim or number.dtype.kind == "c":
            raise TypeError("a norm or a logdet can only be multiplied by one real number")
        factor = float(number)
        if not factor:
            return self._offset * 0.0
        norms = tuple((abs(factor) * weight, rows) for weight, rows in self._norms)
        logs = tuple((abs(factor) * weight, matrix) for weight, matrix in self._logs)
        return Curved(self._offset * factor, self._sign * float(np.sign(factor)), norms, logs)

    def __rmul__(self, other: Any) -> Curved | Expression:
        return self.__mul__(other)

    def __truediv__(self, other: Any) -> Curved | Expression:
        return self.__mul__(1 / other)

    def __le__(self, other: Any) -> Constraint:
        return self.__rsub__(other)._nonnegative()

    def __ge__(self, other: Any) -> Constraint:
        return self.__sub__(other)._nonnegative()

    def __eq__(self, other: Any) -> NoReturn:
        raise ValueError("an equality on a norm or a logdet is not convex")

    __hash__ = object.__hash__

    def _nonnegative(self) -> Constraint:
        if self._sign > 0:
            culprit = "an upper bound on a logdet" if self._logs else "a lower bound on a norm"
            raise ValueError(f"{culprit} is not convex")
        if self._logs:
            slack = real(self._offset, "a bound on a logdet")
            return Constraint(Kind.LOGDET, slack, self._norms, _logs=self._logs)
        return Constraint(Kind.NORM, real(self._offset, "a bound on a norm"), self._norms)


def logdet(matrix: Any) -> Curved:
    """The log determinant of a symmetric or Hermitian matrix, which it keeps positive definite."""
    square = hermitian(affine(matrix), "the argument of logdet")
    argument = square._diagonal if square._diagonal is not None else square
    return Curved(affine(0), -1.0, logs=((1.0, argument),))


def log_sum(vector: Expression, weights: float | Array = 1.0) -> Curved:
    """`sum(weights * log(vector))`, for positive weights."""
    return Curved(affine(0), -1.0, logs=((weights, vector),))


def norm(expression: Any, axis: int | None = None) -> Curved:
    """The Euclidean norm of all entries, or of each column (`axis=0`) or row (`axis=1`)."""
    array = affine(expression)
    if axis is not None and not (array.ndim <= 2 and axis in range(-array.ndim, array.ndim)):
        raise ValueError(f"norm cannot take axis {axis!r} of shape {array.shape}")
    rows = norm_rows(array, axis)
    offset = Expression(None, np.zeros(() if axis is None or array.ndim == 1 else len(rows)))
    return Curved(offset, 1.0, norms=((1.0, rows),))


def norm_rows(array: Expression, axis: int | None) -> Expression:
    """The real matrix whose rows have the norms along an axis."""
    whole = axis is None or array.ndim == 1
    rows = array.reshape(1, -1) if whole else array.T if axis in (0, -2) else array
    return block([[rows.real, rows.imag]]) if has_complex_data(rows) else rows


def has_complex_data(expression: Expression) -> bool:
    arrays: list[Array | None] = [expression._constant, expression._terms.value]
    for product in expression._products:
        arrays += [product.left, product.inner.value, product.right]
    return any(array is not None and array.dtype.kind == "c" for array in arrays)
