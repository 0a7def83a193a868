"""A `Problem` in the form that the paper assumes: dense, independent variables, no equalities."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._blocks import (
    Array,
    Block,
    Cones,
    Diagonal,
    Framed,
    ImageNorms,
    Matrix,
    MatrixBlock,
    Mixed,
    SparseStack,
    dual_shape,
)
from .._problem import Problem
from . import _cones
from ._cones import Cone, Product, flat

# Singular values below this fraction of the largest are round-off.
_RANK = 1e-12
# A Gram matrix with no eigenvalue below this fraction of its trace clearly has full rank.
_CLEARLY_INDEPENDENT = 1e-10


@dataclass(frozen=True)
class Program:
    """Minimize `c'x + offset - sum(w log eigenvalues)` of `constant + x @ coefficients` in `cone`.

    The weight w is zero on F. `weights` has it for each eigenvalue, `entry_weights` for each entry.
    """

    c: Array
    offset: float
    cone: Product
    constant: Array
    coefficients: Array
    weights: Array
    entry_weights: Array

    @cached_property
    def first_t(self) -> float:
        """Where the central path begins: t w >= 1 for every weight."""
        return float(1 / self.weights[self.weights > 0].min(initial=np.inf))

    @cached_property
    def n(self) -> int:
        """The order of F."""
        return int(np.count_nonzero(self.weights == 0))

    def value(self, x: Array) -> Array:
        return np.asarray(self.constant + x @ self.coefficients)

    def _logarithms(self, point: Array) -> float:
        total = 0.0
        for cone, part in zip(self.cone.cones, self.cone.parts, strict=True):
            if (w := self.entry_weights[part][: cone.degree]).any():
                total += w @ np.log(cone.eigenvalues(point[part]))
        return total

    def objective(self, x: Array) -> float:
        return float(self.c @ x + self.offset - self._logarithms(self.value(x)))

    def dual_objective(self, dual: Array) -> float:
        w = self.weights[self.weights > 0]
        logarithms = self._logarithms(dual) + w @ (1 - np.log(w))
        return float(logarithms - self.constant @ dual + self.offset)

    def restricted(self, origin: Array, basis: Array) -> Program:
        """The program in z, for `x = origin + z @ basis`."""
        return replace(
            self,
            c=basis @ self.c,
            offset=self.offset + self.c @ origin,
            constant=self.value(origin),
            coefficients=basis @ self.coefficients,
        )


def dense(matrix: Any) -> Array:
    return np.asarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())


def flattened(problem: Problem) -> Program:
    """The problem without its equalities."""
    blocks, count = problem.G + problem.F, len(problem.c)
    parts = [_flat_block(block) for block in blocks]
    parts = parts or [(_cones.Orthant(0), np.empty(0), np.empty((count, 0)))]
    cones, constants, coefficients = zip(*parts, strict=True)
    weights = [*problem.weights, *[0.0] * (len(cones) - len(problem.G))]
    pairs = list(zip(cones, weights, strict=True))
    return Program(
        problem.c,
        0.0,
        Product(cones),
        np.concatenate(constants),
        np.concatenate(coefficients, axis=1),
        np.concatenate([np.full(cone.degree, w) for cone, w in pairs]),
        np.concatenate([np.full(len(cone.identity), w) for cone, w in pairs]),
    )


def block_duals(problem: Problem, program: Program, dual: Array) -> list[Array]:
    pairs = zip(problem.G + problem.F, program.cone.parts, strict=False)
    return [dual[part].view(B.constant.dtype).reshape(dual_shape(B)) for B, part in pairs]


def _flat_block(block: Block) -> tuple[Cone, Array, Array]:
    constant = block.constant
    if isinstance(block, MatrixBlock):
        cone = _cones.Semidefinite(len(constant), constant.dtype)
        return cone, flat(constant, 2), flat(_stack(block).astype(constant.dtype, copy=False), 2)
    rows = dense(block.A).T
    if isinstance(block, Diagonal):
        return _cones.Orthant(len(constant)), constant, rows
    if not isinstance(block, ImageNorms):
        sizes = block.sizes if isinstance(block, Cones) else np.array([len(constant)])
        return _cones.SecondOrder(sizes), constant, rows
    count, size = dual_shape(block)
    images = block.vectors @ np.eye(len(rows))[:, block.matrix.T]
    constant = np.column_stack([constant, np.zeros((count, size - 1))]).ravel()
    return _cones.SecondOrder(np.full(count, size)), constant, flat(np.dstack([rows, images]), 2)


def _stack(block: MatrixBlock) -> Array:
    if isinstance(block, Matrix):
        given = block.coefficients
        return _filled(given) if isinstance(given, SparseStack) else np.asarray(given)
    if isinstance(block, Framed):
        return np.asarray(block.vectors.conj().T @ _filled(block.entries) @ block.vectors)
    stack: Array = block.vectors.conj()[:, :, None] * block.vectors[:, None, :]
    if block.coefficients is not None:
        stack = np.tensordot(dense(block.coefficients).T, stack, 1)
    return stack + _filled(block.entries) if isinstance(block, Mixed) else stack


def _filled(entries: SparseStack) -> Array:
    stack = np.zeros((entries.count, entries.order, entries.order), entries.value.dtype)
    stack[entries.variable, entries.row, entries.column] = entries.value
    stack[entries.variable, entries.column, entries.row] = entries.value.conj()
    return stack


def split_variables(coefficients: Array, A: Array, b: Array) -> tuple[Array, Array, Array]:
    """A solution of A x = b, and bases of the moves from it that do and do not change a block."""
    lengths = np.sqrt(np.einsum("ij,ij->i", coefficients, coefficients))
    lengths = np.where(lengths > 0, lengths, np.linalg.norm(A, axis=0))
    basis = np.diag(1 / np.where(lengths > 0, lengths, 1))
    origin = np.zeros(len(basis))
    if len(b):
        rows = np.linalg.norm(A @ basis, axis=1)
        rows[rows == 0] = 1
        U, sigma, V = np.linalg.svd(A @ basis / rows[:, None])
        rank = np.count_nonzero(sigma > _RANK * sigma.max(initial=0))
        origin = (b / rows @ U[:, :rank] / sigma[:rank]) @ V[:rank] @ basis
        basis = V[rank:] @ basis
    gram = basis @ (coefficients @ coefficients.T) @ basis.T
    if np.linalg.eigvalsh(gram).min(initial=1) > _CLEARLY_INDEPENDENT * len(basis):
        return origin, basis, basis[:0]
    _, sigma, V = np.linalg.svd(np.linalg.qr((basis @ coefficients).T, mode="r"))
    rank = np.count_nonzero(sigma > _RANK * len(origin))
    return origin, V[:rank] @ basis, V[rank:] @ basis
