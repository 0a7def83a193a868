"""Coordinates in which data are centred and round."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._blocks import Array
from .._native import core

EPSILON = float(np.finfo(float).eps)
# Data that are this thin, relative to the size of their coordinates, are flat up to round-off.
FLAT = 1e-13
# Rows are handled in pieces of this many entries, which stay in the cache.
_CHUNK = 2**15
# NumPy is slow on rows shorter than this, so such points are subtracted coordinate by coordinate.
_FEW_COORDINATES = 8
# The usual SVD errs by a fraction of the largest row, which matters if rows differ by this much.
_GRADED = 1e3


class Frame(NamedTuple):
    """Coordinates `z = inverse @ (x - origin)` on the plane `x = origin + axes @ z`.

    On that plane, `null @ (x - origin)` is zero.
    """

    origin: Array
    axes: Array
    inverse: Array
    null: Array

    @property
    def rank(self) -> int:
        return len(self.inverse)

    def coordinates(self, points: Array, *, lifted: bool = False, threads: int = 1) -> Array:
        """The z of each point, followed by a 1 if `lifted`."""
        return core.coordinates(points, self.origin, self.inverse, lifted, threads)

    def turned(self, *, complete: bool) -> Frame:
        """The principal axes at one scale, in which a symmetric matrix stays symmetric."""
        Q, scale = rotation(self.axes)
        if complete:
            Q = np.linalg.qr(Q, mode="complete")[0]
        Q = orthonormal(Q)
        return Frame(self.origin, scale * Q, Q.T / scale, self.null[:0] if complete else self.null)


def offsets(points: Array, origin: Array) -> Iterator[tuple[slice, Array]]:
    """`points - origin`, piece by piece, with a column for each point."""
    step, moved = max(_CHUNK // points.shape[1], 256), origin.any()
    for start in range(0, len(points), step):
        part = slice(start, start + step)
        if not moved:
            yield part, points[part].T
        elif len(origin) < _FEW_COORDINATES:
            yield part, np.subtract(points[part].T, origin[:, None], order="C")
        else:
            yield part, (points[part] - origin).T


def whitening(points: Array, *, centered: bool = True, threads: int = 1) -> Frame:
    """The frame about zero, or else about their mean, where points have second moments near I."""
    count, n = points.shape
    if (parts := core.whitening(points, centered, threads)) is not None:
        return Frame(*parts, np.empty((0, n)))
    origin = np.zeros(n) if centered else np.full(count, 1 / count) @ points
    if not centered:  # the mean of many terms is off their plane by more than one rounding
        origin = origin + sum(D.sum(axis=1) for _, D in offsets(points, origin)) / count
    return exact_whitening(points, origin)


def exact_whitening(points: Array, origin: Array) -> Frame:
    """`whitening` by orthogonal factors: slower, but right to round-off, and it finds the rank."""
    count, n = points.shape
    sizes = np.maximum(points.max(axis=0), -points.min(axis=0))
    units = np.where(sizes > 0, sizes, 1.0)
    triangle = np.empty((0, n))
    for _, columns in offsets(points, origin):
        triangle = triangular_factor(np.vstack([triangle, columns.T / units]))
    # A constant coordinate stays out of the factors, whose round-off would tilt its plane.
    varies = triangle.any(axis=0)
    values, turn = np.empty(0), np.empty((0, 0))
    if varies.any():
        _, values, turn = np.linalg.svd(triangle[:, varies] / np.sqrt(count))
    vectors, rank = np.zeros((len(turn), n)), np.count_nonzero(values > FLAT)
    vectors[:, varies] = turn
    axes, inverse = vectors[:rank].T * values[:rank], vectors[:rank] / values[:rank, None]
    null = np.vstack([np.eye(n)[~varies], vectors[rank:]])
    return Frame(origin, sizes[:, None] * axes, inverse / units, null / units)


def triangular_factor(rows: Array) -> Array:
    """The triangular R with `R' R = rows' rows`."""
    return np.asarray(np.linalg.qr(rows, mode="r"))


def svd(matrix: Array) -> tuple[Array, Array, Array]:
    """The thin SVD, accurate whatever the units of the rows."""
    if matrix.shape[1] > len(matrix) > 0:
        Q, R = np.linalg.qr(matrix.T)
        U, values, Vt = svd(R.T)
        return U, values, Vt @ Q.T
    sizes = np.abs(matrix).max(axis=1, initial=0.0)
    if matrix.size and sizes.max() > _GRADED * sizes.min():
        from scipy.linalg.lapack import dgejsv

        values, U, V, work, _, failure = dgejsv(matrix, joba=2, jobr=0, jobp=0)
        if not failure:
            return U, values * (work[0] / work[1]), V.T
    return np.linalg.svd(matrix, full_matrices=False)


def rotation(axes: Array) -> tuple[Array, float]:
    """Orthonormal principal axes, and the geometric mean of their lengths."""
    Q, lengths, _ = svd(axes)
    return Q, float(np.exp(np.log(lengths).mean())) if len(lengths) else 1.0


def orthonormal(Q: Array) -> Array:
    """Nearly orthonormal columns, corrected so that even their tiny entries keep their digits."""
    return np.asarray(Q - Q @ (Q.T @ Q - np.eye(Q.shape[1])) / 2)


def scales(variances: Array) -> Array:
    """The square roots of a diagonal, with a typical one where it is not positive and finite."""
    usable = (variances > 0) & (variances < np.inf)
    if not usable.all():
        typical = np.exp(np.log(variances[usable]).mean()) if usable.any() else 1.0
        variances = np.where(usable, variances, typical)
    return np.asarray(np.sqrt(variances))


def root(matrix: Array, floor: float = 4 * EPSILON) -> tuple[Array, Array] | None:
    """The lower triangular L with `matrix = L @ L.H`, and its inverse.

    None unless the matrix, scaled to a unit diagonal, has eigenvalues safely above `floor`.
    """
    try:
        L = np.linalg.cholesky(matrix)
        units = np.sqrt(matrix.diagonal().real)
        inverse = np.linalg.inv(L / units[:, None])
    except np.linalg.LinAlgError:
        return None
    trace_of_inverse = np.vdot(inverse, inverse).real
    return (L, inverse / units) if trace_of_inverse * max(floor, len(L) * EPSILON) < 1 else None


def definite_root(matrix: Array, name: str) -> tuple[Array, Array]:
    factors = root(matrix)
    if factors is None:
        least = np.linalg.eigvalsh(matrix)[0]
        raise ValueError(f"{name} must be positive definite, but has the eigenvalue {least:.3g}")
    return factors
