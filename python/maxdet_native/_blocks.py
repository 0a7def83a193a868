"""The kinds of block that make up G and F.

A block only holds its arguments. `Problem` checks and copies them, so that an error can say which
block is at fault. In a checked block, arrays are read-only, C-ordered float64 or complex128, and a
sparse matrix is a canonical `csr_array`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]


@dataclass(frozen=True, eq=False)
class SparseStack:
    """`count` sparse Hermitian matrices, as lower-triangle triplets.

    The triplets are distinct, nonzero, and sorted by variable, column and row; indices are int32.
    """

    count: int
    order: int
    variable: Array
    row: Array
    column: Array
    value: Array

    @classmethod
    def from_triplets(
        cls,
        count: int,
        order: int,
        variable: ArrayLike,
        row: ArrayLike,
        column: ArrayLike,
        value: ArrayLike,
    ) -> SparseStack:
        """Sort triplets with row >= column, add up repeated ones and drop zeros."""
        key = (np.asarray(variable, np.int64) * order + np.asarray(column, np.int64)) * order
        key += np.asarray(row, np.int64)
        values = np.asarray(value)
        values = values.astype(np.result_type(values, np.float64))
        if not (key[1:] > key[:-1]).all():
            sequence = np.argsort(key, kind="stable")
            key = key[sequence]
            first = np.concatenate([[True], key[1:] != key[:-1]]).nonzero()[0]
            key, values = key[first], np.add.reduceat(values[sequence], first)
        if not values.all():
            key, values = key[values != 0], values[values != 0]
        rest, rows = np.divmod(key, order)
        variables, columns = np.divmod(rest, order)
        indices = np.array([variables, rows, columns], np.int32)
        indices.flags.writeable = values.flags.writeable = False
        return cls(count, order, indices[0], indices[1], indices[2], values)

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> Any:
        """One of the matrices, with both triangles, as a `csr_array`."""
        index = range(self.count)[index]
        part = slice(*np.searchsorted(self.variable, [index, index + 1]))
        entries = self.value[part], (self.row[part], self.column[part])
        lower = sp.csr_array(entries, shape=(self.order, self.order))
        return sp.csr_array(lower + sp.tril(lower, -1).conj().T)

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(self.count))


@dataclass(frozen=True, eq=False)
class Matrix:
    """The block `constant + sum_i x[i] * coefficients[i]`, from dense or sparse matrices."""

    constant: Any
    coefficients: Any


@dataclass(frozen=True, eq=False)
class LowRank:
    """The block `constant + V' diag(coefficients @ x) V`, where V is `vectors`, one in each row.

    `coefficients` is dense or sparse, and defaults to the identity. For complex vectors, V' is the
    conjugate transpose.
    """

    constant: Any
    vectors: Any
    coefficients: Any = None


@dataclass(frozen=True, eq=False)
class Diagonal:
    """The block `diag(constant + A @ x)`: linear inequalities in F, a sum of logarithms in G."""

    constant: Any
    A: Any


@dataclass(frozen=True, eq=False)
class SecondOrder:
    """The constraint `u[0] >= norm(u[1:])` on `u = constant + A @ x`. It belongs in F."""

    constant: Any
    A: Any


@dataclass(frozen=True, eq=False)
class LogDet:
    """The constraint `r + v log det(X / v) >= 0`, where X is the block `matrix`. It belongs in F.

    `constant + A @ x` is (r, v), or r alone, and then v is 1. The value is the block-diagonal
    matrix of r, v and X, and so is the dual, whose first entry is the constraint's multiplier.
    """

    constant: Any
    A: Any
    matrix: Any


@dataclass(frozen=True, eq=False)
class Exponential:
    """The constraints `r + v log(u / v) >= 0`, for the triples (r, v, u) of `constant + A @ x`.

    These are exponential cones, or log-det cones of order one. They belong in F.
    """

    constant: Any
    A: Any


@dataclass(frozen=True, eq=False)
class Mixed:
    """A `LowRank` block plus sparse coefficients."""

    constant: Any
    entries: SparseStack
    vectors: Any
    coefficients: Any


@dataclass(frozen=True, eq=False)
class Framed:
    """The block `constant + V' E(x) V`, for `vectors` V as in `LowRank` and sparse `entries` E.

    It keeps a product such as `H X H'` or `A X + X A'` in its factors.
    """

    constant: Any
    entries: SparseStack
    vectors: Any


@dataclass(frozen=True, eq=False)
class Cones:
    """Second-order cones on consecutive runs of `constant + A @ x`, of the given `sizes`."""

    constant: Any
    A: Any
    sizes: Any


@dataclass(frozen=True, eq=False)
class ImageNorms:
    """The cones `norm(X @ vectors[i]) <= (constant + A @ x)[i]`, where `X = x[matrix]`.

    Its value and its dual have one row for each cone, the bound first.
    """

    constant: Any
    A: Any
    vectors: Any
    matrix: Any


MatrixBlock: TypeAlias = Matrix | LowRank | Mixed | Framed
ConeBlock: TypeAlias = SecondOrder | Cones | ImageNorms
LogBlock: TypeAlias = LogDet | Exponential
Block: TypeAlias = MatrixBlock | Diagonal | ConeBlock | LogBlock


def dual_shape(block: Block) -> tuple[int, ...]:
    """The shape of a checked block's value, which is also that of its dual."""
    if isinstance(block, ImageNorms):
        return len(block.constant), 1 + len(block.matrix)
    if isinstance(block, LogDet):
        return (2 + len(block.matrix.constant),) * 2
    return tuple(block.constant.shape)


def bordered(border: Array, matrix: Array) -> Array:
    """A value or a dual of a `LogDet`, from its parts."""
    whole = np.zeros((2 + len(matrix),) * 2, matrix.dtype)
    whole[0, 0], whole[1, 1], whole[2:, 2:] = *border, matrix
    return whole


def is_complex(block: Block) -> bool:
    """Whether a checked block is Hermitian. If any of its data is complex, so is its constant."""
    return bool((block.matrix if isinstance(block, LogDet) else block).constant.dtype.kind == "c")
