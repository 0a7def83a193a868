"""`Ellipsoid`, which the geometric applications take and return."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._blocks import Array
from .._result import Result
from .frames import FLAT, Frame, exact_whitening, offsets, svd
from .shared import inputs


@dataclass(frozen=True, eq=False, init=False)
class Ellipsoid:
    """The set `{center + shape @ u : norm(u) <= 1}`. It is flat if `shape` is singular.

    One that an application returns has a symmetric `shape`, and the solver's `result`. An enclosing
    ellipsoid also has `weights`: one for each point, positive on those that support it.
    """

    center: Array
    shape: Array
    weights: Array | None = field(default=None, repr=False)
    result: Result | None = field(default=None, repr=False)

    def __init__(self, center: ArrayLike, shape: ArrayLike) -> None:
        center, shape = inputs.vector(center, "center"), check.array(shape, "shape")
        n = len(center)
        if shape.shape != (n, n) and not (n == 1 == shape.size):
            raise ValueError(
                f"shape must be {n} x {n} to match center, but has shape {shape.shape}"
            )
        vars(self).update(center=center, shape=shape.reshape(n, n))

    @property
    def dimension(self) -> int:
        """The number of semi-axes that are not zero."""
        return self._frame.rank

    @property
    def semi_axes(self) -> Array:
        """The lengths of the semi-axes, longest first."""
        return self._principal[1]

    @property
    def axes(self) -> Array:
        """The unit directions of the semi-axes, one in each column."""
        return self._principal[0]

    @property
    def log_volume(self) -> float:
        """The logarithm of `volume`, which does not overflow in many dimensions."""
        n = len(self.center)
        if self.dimension < n:
            return -math.inf
        unit_ball = n / 2 * math.log(math.pi) - math.lgamma(n / 2 + 1)
        return unit_ball + float(np.log(self.semi_axes).sum())

    @property
    def volume(self) -> float:
        """The length, area or volume. It is zero for a flat ellipsoid."""
        return exponential(self.log_volume)

    def contains(self, points: ArrayLike, tol: float = 1e-9) -> Any:
        """Whether one point, or each row of `points`, is in the ellipsoid enlarged by `1 + tol`."""
        n, tol = len(self.center), float(inputs.nonnegative(tol, "tol", ()))
        rows = check.array(points, "points")
        single = rows.ndim == (1 if n > 1 else 0)
        if rows.ndim > 2 or (rows.shape[-1:] != (n,) and (n > 1 or rows.ndim == 2)):
            raise ValueError(f"points must have {n} coordinates each, but has shape {rows.shape}")
        rows, frame = rows.reshape(-1, n), self._frame
        sizes = np.abs(self.shape).sum(axis=1)
        blur = np.abs(frame.null) @ (tol * sizes + n * FLAT * (sizes + np.abs(self.center)))
        inside = np.empty(len(rows), bool)
        for part, columns in offsets(rows, self.center):
            radii = np.linalg.norm(frame.inverse @ columns, axis=0) / math.sqrt(n)
            on_plane = (np.abs(frame.null @ columns) <= blur[:, None]).all(axis=0)
            inside[part] = (radii <= 1 + tol) & on_plane
        return bool(inside[0]) if single else inside

    @cached_property
    def _frame(self) -> Frame:
        """Coordinates in which the ellipsoid is a ball of radius sqrt(n)."""
        return exact_whitening(self.shape.T, np.zeros_like(self.center))

    @cached_property
    def _principal(self) -> tuple[Array, Array]:
        directions, lengths, _ = svd(self.shape)
        lengths[self.dimension :] = 0
        return check.frozen(directions), check.frozen(lengths)


def exponential(logarithm: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.exp(logarithm))


def found(center: Array, factor: Array, result: Result, weights: Array | None = None) -> Ellipsoid:
    """The answer `{center + factor @ u}`, for a factor that is tall or square."""
    U, _, Vt = svd(factor)
    shape = factor @ (U @ Vt).T
    # Each row is right relative to its own size, so the smaller row gives each mirrored pair.
    place = np.abs(shape).max(axis=1).argsort().argsort()
    shape = np.where(place[:, None] <= place, shape, shape.T)
    answer = object.__new__(Ellipsoid)
    vars(answer).update(center=check.frozen(center), shape=check.frozen(shape), result=result)
    if weights is not None:
        vars(answer).update(weights=check.frozen(weights))
    return answer


def stacked(ellipsoids: Iterable[Ellipsoid], name: str) -> tuple[Array, Array]:
    """The centres and the shapes of one or more ellipsoids of one dimension."""
    if not isinstance(ellipsoids, Iterable):
        raise TypeError(f"{name} must be a list of Ellipsoid, not {type(ellipsoids).__name__}")
    items = list(ellipsoids)
    if not items:
        raise ValueError(f"{name} must not be empty")
    for i, item in enumerate(items):
        if not isinstance(item, Ellipsoid):
            raise TypeError(f"{name}[{i}] must be an Ellipsoid, not {type(item).__name__}")
        if item.center.shape != items[0].center.shape:
            raise ValueError(
                f"{name}[{i}] has {len(item.center)} coordinates, "
                f"but {name}[0] has {len(items[0].center)}"
            )
    return np.array([item.center for item in items]), np.array([item.shape for item in items])
