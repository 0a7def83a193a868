"""Measures on single constraints: a row of a diagonal block, a cone, or a whole matrix block.

Each function returns one number for each constraint of a block, so that every constraint is judged
in its own units.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._blocks import (
    Array,
    Block,
    Cones,
    Diagonal,
    Exponential,
    ImageNorms,
    LogBlock,
    LogDet,
    MatrixBlock,
    SparseStack,
    dual_shape,
)
from . import log_det
from .operators import adjoint, coefficient_norms, constant, linear, value


def _sizes(block: Block) -> Array:
    shape = dual_shape(block)
    if isinstance(block, Cones):
        return np.asarray(block.sizes)
    if isinstance(block, ImageNorms):
        return np.full(shape[0], shape[1])
    if isinstance(block, Exponential):
        return np.full(shape[0] // 3, 3)
    return np.ones(shape, int) if isinstance(block, Diagonal) else np.array([np.prod(shape)])


def _starts(block: Block) -> Array:
    sizes = _sizes(block)
    return np.asarray(np.cumsum(sizes) - sizes)


def sums(block: Block, entries: Array) -> Array:
    return np.add.reduceat(entries.ravel(), _starts(block))


def largest(block: Block, entries: Array) -> Array:
    return np.maximum.reduceat(np.abs(entries).ravel(), _starts(block))


def norms(block: Block, entries: Array) -> Array:
    return np.hypot.reduceat(np.abs(entries).ravel(), _starts(block))


def inner(block: Block, left: Array, right: Array) -> Array:
    return sums(block, (left.conj() * right).real)


def margins(block: Block, entries: Array) -> Array:
    """The least eigenvalue of each constraint: negative outside the cone."""
    if isinstance(block, MatrixBlock):
        return np.linalg.eigvalsh(entries)[:1]
    if isinstance(block, LogBlock):
        return -log_det.violations(entries)
    tails, heads = entries.flatten(), _starts(block)
    tails[heads] = 0
    return np.asarray(entries.ravel()[heads] - norms(block, tails))


def violations(block: Block, x: Array) -> Array:
    entries = value(block, x)
    if isinstance(block, LogBlock):
        entries = log_det.enlarged(entries, value(absolute(block), np.abs(x) + 1))
    return -margins(block, entries)


def reflected(block: Block, dual: Array) -> Array:
    """What must lie in the block's own cone, for `dual` to lie in the dual one."""
    return log_det.reflected(dual) if isinstance(block, LogBlock) else dual


def relative_violations(block: Block, entries: Array, sizes: Array) -> Array:
    """In units where these `sizes` of the entries, an `envelope`, are one."""
    if isinstance(block, LogBlock):
        return log_det.relative_violations(entries, sizes)
    return -margins(block, np.where(sizes > 0, entries / sizes, 0))


def terms(block: Block, x: Array) -> Array:
    """The size of the terms that make up the linear part of each constraint at x."""
    if isinstance(block, MatrixBlock):
        return np.atleast_1d(coefficient_norms(block) @ np.abs(x))
    return sums(block, linear(absolute(block), np.abs(x)))


def dual_terms(block: Block, sizes: Array) -> Array:
    """The size of the terms in each dual equation, given the norm of each constraint's dual."""
    if isinstance(block, MatrixBlock):
        return np.asarray(coefficient_norms(block) * sizes[0])
    return adjoint(absolute(block), np.repeat(sizes, _sizes(block)).reshape(dual_shape(block)))


def absolute(block: Block) -> Block:
    """The block with the magnitude of each of its numbers."""

    def magnitudes(part: Any) -> Any:
        if isinstance(part, SparseStack):
            return replace(part, value=abs(part.value))
        if isinstance(part, MatrixBlock):
            return absolute(part)
        return None if part is None else abs(part)

    return replace(block, **{name: magnitudes(part) for name, part in vars(block).items()})


def envelope(block: Block, entries: Array) -> Array:
    """The most that each entry of a semidefinite element with this diagonal can be.

    That is sqrt(U_pp U_qq) in a matrix. Unlike a norm, it follows the units of each row.
    """
    if isinstance(block, Exponential):
        return np.asarray(np.abs(entries))
    if isinstance(block, MatrixBlock | LogDet):
        roots = np.sqrt(np.abs(entries.diagonal()))
        return np.outer(roots, roots)
    return np.repeat(largest(block, entries), _sizes(block)).reshape(entries.shape)


def definite_part(block: Block, dual: Array, variables: int) -> Array:
    """Marks the matrices in F that a constant scale keeps definite, and whose multiplier is 0."""
    if not isinstance(block, LogBlock):
        return np.zeros(dual.shape, bool)
    return log_det.definite_part(constant(block), linear(absolute(block), np.ones(variables)), dual)


def without_vanishing_rows(block: Block, dual: Array, variables: int) -> Array:
    """A row of a matrix whose diagonal entry is zero for every x must vanish: its dual is free."""
    if not isinstance(block, MatrixBlock):
        return dual
    is_free = value(absolute(block), np.ones(variables)).diagonal() == 0
    return np.where((is_free[:, None] | is_free) & ~np.eye(len(dual), dtype=bool), 0, dual)


def log_dets(block: Block, entries: Array) -> Array:
    """The log det of each constraint of G, or -inf where it is not positive definite."""
    if isinstance(block, Diagonal):
        return np.log(entries, out=np.full(len(entries), -np.inf), where=entries > 0)
    try:
        return np.atleast_1d(2 * np.log(np.linalg.cholesky(entries).diagonal().real).sum())
    except np.linalg.LinAlgError:
        return np.array([-np.inf])
