"""Problems stated as blocks, for the applications where building a `Model` would cost too much."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._blocks import Array, Block, Framed, LowRank, Matrix, Mixed, SparseStack
from ..._problem import Problem, adopt


class Triangle(NamedTuple):
    """A symmetric X made of the first variables, numbered as `Model.symmetric` numbers them."""

    order: int
    row: Array
    column: Array

    @classmethod
    def of_order(cls, order: int) -> Triangle:
        index = np.arange(order)
        column, row = np.nonzero(index[:, None] <= index)
        return cls(order, row, column)

    def block(self, count: int) -> Matrix:
        """X, as a block in `count` variables."""
        size, order = len(self.row), self.order
        variable, row, column = np.array([np.arange(size), self.row, self.column], np.int32)
        entries = SparseStack(count, order, variable, row, column, np.ones(size))
        return Matrix(np.zeros((order, order)), entries)

    def matrix(self, x: Array) -> Array:
        """X at x."""
        X = np.empty((self.order, self.order), x.dtype)
        X[self.row, self.column] = X[self.column, self.row] = x[: len(self.row)]
        return X


def sparse_rows(values: Array, columns: Array, count: int) -> Any:
    """The matrix whose row i has `values[i]` in the increasing `columns[i]`."""
    rows, each = columns.shape
    starts = np.arange(0, rows * each + 1, each, dtype=np.int32)
    return sp.csr_array((values.ravel(), columns.ravel().astype(np.int32), starts), (rows, count))


def joined(problem: Problem, side: Problem) -> Problem:
    """A problem without equalities, under the constraints of `side`, which may add variables."""
    count = len(side.c)
    G, F = ([_widened(block, count) for block in blocks] for blocks in (problem.G, problem.F))
    c = np.concatenate([problem.c, np.zeros(count - len(problem.c))])
    return adopt(c, G, [*F, *side.F], side.A, side.b, problem.weights)


def _widened(block: Block, count: int) -> Block:
    if isinstance(block, Matrix):
        return Matrix(block.constant, _more_matrices(block.coefficients, count))
    if isinstance(block, Framed):
        return replace(block, entries=_more_matrices(block.entries, count))
    if not isinstance(block, LowRank | Mixed):
        return replace(block, A=_more_columns(block.A, count))
    if isinstance(block, Mixed):
        block = replace(block, entries=_more_matrices(block.entries, count))
    mixing = block.coefficients
    if mixing is None:
        mixing = sp.csr_array(sp.identity(len(block.vectors)))
    return replace(block, coefficients=_more_columns(mixing, count))


def _more_matrices(stack: Any, count: int) -> Any:
    if isinstance(stack, SparseStack):
        return replace(stack, count=count)
    return np.pad(stack, ((0, count - len(stack)), (0, 0), (0, 0)))


def _more_columns(A: Any, count: int) -> Any:
    A = sp.csr_array(A) if A.shape[1] < count else A
    if isinstance(A, np.ndarray):
        return A
    return sp.csr_array((A.data, A.indices, A.indptr), (A.shape[0], count))
