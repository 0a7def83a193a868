"""The three kinds of cone, on flat real vectors whose dot product is the trace inner product.

`scaling(point)` gives the linear map that takes a point inside the cone to the identity, as
X -> R X R' does for R the inverse of a Cholesky factor, and the adjoint of that map. Both act on
the last axis. It raises `LinAlgError` if the point is not inside.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, Protocol

import numpy as np

from .._blocks import Array


class Scaling(NamedTuple):
    forward: Callable[[Array], Array]
    adjoint: Callable[[Array], Array]


class Cone(Protocol):
    identity: Array
    degree: int

    def eigenvalues(self, point: Array) -> Array: ...

    def scaling(self, point: Array) -> Scaling: ...


def flat(values: Array, axes: int) -> Array:
    """The last `axes` axes as one, with real and imaginary parts side by side."""
    split = values.ndim - axes
    shape = *values.shape[:split], math.prod(values.shape[split:])
    return np.ascontiguousarray(values).reshape(shape).view(np.float64)


def _require_positive(eigenvalues: Array) -> None:
    if not (eigenvalues > 0).all():
        raise np.linalg.LinAlgError("the point is not inside the cone")


class Orthant:
    def __init__(self, size: int) -> None:
        self.identity, self.degree = np.ones(size), size

    def eigenvalues(self, point: Array) -> Array:
        return point

    def scaling(self, point: Array) -> Scaling:
        _require_positive(point)
        return Scaling(lambda v: v / point, lambda v: v / point)


class Semidefinite:
    def __init__(self, order: int, dtype: np.dtype[np.generic]) -> None:
        self.identity: Array = flat(np.eye(order, dtype=dtype), 2)
        self.degree, self._dtype = order, dtype

    def _matrices(self, points: Array) -> Array:
        return points.view(self._dtype).reshape(*points.shape[:-1], self.degree, self.degree)

    def eigenvalues(self, point: Array) -> Array:
        return np.linalg.eigvalsh(self._matrices(point))

    def scaling(self, point: Array) -> Scaling:
        R = np.linalg.inv(np.linalg.cholesky(self._matrices(point)))

        def adjoint(v: Array) -> Array:
            image = R.conj().T @ self._matrices(v) @ R
            return flat((image + image.conj().T) / 2, 2)

        return Scaling(lambda v: flat(R @ self._matrices(v) @ R.conj().T, 2), adjoint)


class SecondOrder:
    """Consecutive cones `u[0] >= norm(u[1:])`, with eigenvalues (u[0] +- norm(u[1:])) / sqrt 2."""

    def __init__(self, sizes: Array) -> None:
        self._sizes, self._heads = sizes, np.cumsum(sizes) - sizes
        self._is_tail = np.ones(sizes.sum())
        self._is_tail[self._heads] = 0
        self.identity: Array = math.sqrt(2) * (1 - self._is_tail)
        self.degree = 2 * len(sizes)

    def _sums(self, v: Array) -> Array:
        return np.add.reduceat(v, self._heads, axis=-1)

    def _spread(self, v: Array) -> Array:
        return np.repeat(v, self._sizes, axis=-1)

    def eigenvalues(self, point: Array) -> Array:
        head, radius = point[self._heads], np.sqrt(self._sums(self._is_tail * point**2))
        return np.asarray(np.concatenate([head - radius, head + radius]) / math.sqrt(2))

    def scaling(self, point: Array) -> Scaling:
        """[[a, -b'], [-b, I + b b' / (1 + a)]] / root, for point = sqrt 2 root (a, b)."""
        eigenvalues = self.eigenvalues(point)
        _require_positive(eigenvalues)
        root = self._spread(np.sqrt(eigenvalues.reshape(2, -1).prod(axis=0)))
        unit = point / (math.sqrt(2) * root)
        a, b = unit[self._heads], self._is_tail * unit

        def boost(v: Array) -> Array:
            head, along = v[..., self._heads], self._sums(b * v)
            image: Array = v + b * self._spread(along / (1 + a) - head)
            image[..., self._heads] = a * head - along
            return np.asarray(image / root)

        return Scaling(boost, boost)


class Product:
    """Several cones, one after another."""

    def __init__(self, cones: Sequence[Cone]) -> None:
        self.cones = cones
        ends = accumulate((len(cone.identity) for cone in cones), initial=0)
        self.parts = [slice(*pair) for pair in pairwise(ends)]
        self.identity: Array = np.concatenate([cone.identity for cone in cones])
        self.degree = sum(cone.degree for cone in cones)

    def _each(self, maps: Sequence[Callable[[Array], Array]], v: Array) -> Array:
        images = [apply(v[..., part]) for apply, part in zip(maps, self.parts, strict=True)]
        return np.concatenate(images, axis=-1)

    def eigenvalues(self, point: Array) -> Array:
        return self._each([cone.eigenvalues for cone in self.cones], point)

    def scaling(self, point: Array) -> Scaling:
        pairs = zip(self.cones, self.parts, strict=True)
        forward, adjoint = zip(*(cone.scaling(point[part]) for cone, part in pairs), strict=True)
        return Scaling(lambda v: self._each(forward, v), lambda v: self._each(adjoint, v))
