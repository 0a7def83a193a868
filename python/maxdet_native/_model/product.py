"""Products of an affine matrix with constant ones, kept in factored form."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._blocks import Array
from .terms import Terms

# Two factors that agree to this relative accuracy are one matrix, computed in two ways.
_SAME_FACTOR = 1e-14


class Product(NamedTuple):
    """`left @ inner @ right`, where `inner` is `rows` x `columns` and None is an identity.

    Multiplied out, it would have a term for every pair of an entry and a term of `inner`.
    `hermitian` promises that `inner` is Hermitian.
    """

    left: Array | None
    inner: Terms
    right: Array | None
    rows: int
    columns: int
    hermitian: bool

    def scaled(self, factor: complex) -> Product:
        inner = self.inner.valued(factor * self.inner.value)
        return self._replace(inner=inner, hermitian=self.hermitian and factor.imag == 0)

    def premultiplied(self, left: Array) -> Product:
        return self._replace(left=left if self.left is None else left @ self.left)

    def postmultiplied(self, right: Array) -> Product:
        return self._replace(right=right if self.right is None else self.right @ right)

    def transposed(self) -> Product:
        left, right = (None if side is None else side.T for side in (self.right, self.left))
        inner = self.inner.transposed(self.rows, self.columns)
        return Product(left, inner, right, self.columns, self.rows, self.hermitian)

    def conjugated(self) -> Product:
        left, right = (None if side is None else side.conj() for side in (self.left, self.right))
        inner = self.inner.valued(self.inner.value.conj())
        return self._replace(left=left, inner=inner, right=right)

    def expanded(self) -> Terms:
        if self.left is None:
            return self.inner.postmultiplied(self.right, self.rows)
        if self.right is None:
            return self.inner.premultiplied(self.left, self.columns)
        return self.take(np.arange(len(self.left) * self.right.shape[1]))

    def take(self, index: Array) -> Terms:
        """The terms of some flat entries, without those of the others."""
        height = self.rows if self.left is None else len(self.left)
        width = self.columns if self.right is None else self.right.shape[1]
        if self.left is None or self.right is None:
            return self.expanded().take(index, height * width)
        row, column = np.divmod(index, width)
        i, j = np.divmod(self.inner.entry, self.columns)
        value = self.left[row[:, None], i] * self.right[j, column[:, None]] * self.inner.value
        entry = np.arange(len(index)).repeat(len(i))
        return Terms(entry, np.tile(self.inner.variable, len(index)), value.ravel()).nonzero()

    def trace(self) -> Terms:
        """tr(L X R) = sum_ij (R L)_ji X_ij."""
        i, j = np.divmod(self.inner.entry, self.columns)
        if self.left is not None and self.right is not None:
            if self.rows * self.columns > len(i) * len(self.left):
                weight = np.einsum("kt,tk->t", self.left[:, i], self.right[j])
            else:
                weight = (self.right @ self.left)[j, i]
        else:
            side = self.right if self.left is None else self.left
            assert side is not None
            weight = side[j, i]
        return Terms(np.zeros_like(i), self.inner.variable, weight * self.inner.value)

    def is_diagonal(self) -> bool:
        """Whether `inner` is square and diagonal."""
        return self.rows == self.columns and not (self.inner.entry % (self.rows + 1)).any()

    def is_congruence(self) -> bool:
        """Whether `inner` is promised to be Hermitian, and `left` is the adjoint of `right`."""
        if not self.hermitian or self.left is None or self.right is None:
            return False
        adjoint = self.right.T.conj()
        is_view = self.left.__array_interface__ == adjoint.__array_interface__
        return is_view or np.array_equal(self.left, adjoint)

    def is_adjoint_of(self, other: Product) -> bool:
        mine, theirs = self, other.conjugated().transposed()
        arrays = [(each.left, each.right, *each.inner.merged()[:3]) for each in (mine, theirs)]
        return all(np.array_equal(a, b) for a, b in zip(*arrays, strict=True))

    def congruence(self) -> Product | None:
        """The same product with `left` the adjoint of `right`, if it has that Hermitian form."""
        if not self.hermitian or self.left is None or self.right is None:
            return None
        adjoint = self.right.T.conj()
        if self.left.shape != adjoint.shape or not adjoint.size:
            return None
        if self.is_congruence():
            return self
        largest = np.unravel_index(np.abs(adjoint).argmax(), adjoint.shape)
        ratio = float((self.left[largest] / (adjoint[largest] or 1)).real)
        if np.allclose(self.left, ratio * adjoint, rtol=_SAME_FACTOR, atol=0):
            return self._replace(left=adjoint).scaled(ratio)
        return None

    def at(self, x: Array) -> Array:
        value: Array
        if self.left is not None and self.is_diagonal():
            diagonal = self.inner.moved(self.inner.entry // (self.rows + 1))
            value = self.left * diagonal.at(x, self.rows)
        elif self.right is not None and self.is_diagonal():
            return self.transposed().at(x).T
        else:
            value = self.inner.at(x, self.rows * self.columns).reshape(self.rows, self.columns)
            value = value if self.left is None else self.left @ value
        return value if self.right is None else value @ self.right
