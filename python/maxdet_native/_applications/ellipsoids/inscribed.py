"""The ellipsoid and the rectangle of most volume in a polyhedron: sections 2.2 and 2.3."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._blocks import Array, Diagonal, ImageNorms
from ..._errors import UnboundedError
from ..._problem import adopt
from ..ellipsoid import Ellipsoid, exponential, found
from ..frames import rotation, scales, whitening
from ..shared import inputs
from ..shared.outcome import Constraints, Outcome, Statement, describe, ray, refuse_missing_axes
from ..shared.standard import Triangle, sparse_rows
from .containment import inner_variables
from .polytope import Interior, checked_rows, interior


@dataclass(frozen=True, eq=False)
class Rectangle(Outcome):
    """The set `{x : lower <= x <= upper}`."""

    lower: Array
    upper: Array

    @property
    def log_volume(self) -> float:
        return float(np.log(self.upper - self.lower).sum())

    @property
    def volume(self) -> float:
        return exponential(self.log_volume)


def inscribed_ellipsoid(
    A: ArrayLike,
    b: ArrayLike,
    A_eq: ArrayLike | None = None,
    b_eq: ArrayLike | None = None,
    allow_flat: bool = False,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> Ellipsoid:
    """The ellipsoid of most volume in the polyhedron `A x <= b`, within the plane `A_eq x = b_eq`.

    Args:
        allow_flat: if the inequalities hide equalities, find the ellipsoid within their plane.
        constraints: a function of the ellipsoid's symmetric `shape` and its `center`.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    A, b = checked_rows(A, b, ("A", "b"), np.inf)
    equalities = None
    if A_eq is not None or b_eq is not None:
        equalities = checked_rows(A_eq, b_eq, ("A_eq", "b_eq"), 0.0)
        if equalities[0].shape[1] != A.shape[1]:
            raise ValueError(f"A_eq has {equalities[0].shape[1]} columns, but A has {A.shape[1]}")
    advice = "; allow_flat=True gives the ellipsoid within its plane"
    inside = interior(A, b, equalities, allow_flat, options, advice)
    if not inside.basis.size:
        return _single_point(inside.point, model)
    rows = inside.rows()
    axes = _round_axes(inside, rows, constraints is not None)
    rows = rows @ axes

    # The variables are C and then d: maximize log det C with norm(C a) <= 1 - a'd for each row a.
    C = Triangle.of_order(rows.shape[1])
    d = len(C.row) + np.arange(C.order)
    count, numbers = d[-1] + 1, C.matrix(np.arange(len(C.row), dtype=np.int32))
    bounds = sparse_rows(-rows, np.broadcast_to(d, rows.shape), count)
    within = [ImageNorms(np.ones(len(rows)), bounds, rows, numbers)] if len(rows) else []
    if constraints is not None:
        inner_variables(model, inside.point, axes)
    result = model.attempt_blocks(adopt(None, [C.block(count)], list(within)))
    if (direction := ray(result)) is not None:
        growth = np.linalg.eigh(C.matrix(direction))[1][:, -1]
        growth *= -1 if (rows @ growth).sum() > 0 else 1
        model.accept(result, unbounded=_open_along(axes @ growth))
    model.accept(result)

    center, factor = inside.point + axes @ result.x[d], axes @ C.matrix(result.x)
    reach = np.linalg.norm(inside.A @ factor, axis=1)
    fraction = inside.fitting_fraction(center, reach, np.linalg.norm(factor, axis=1))
    return found(center, fraction * factor, result)


def _round_axes(inside: Interior, rows: Array, constrained: bool) -> Array:
    """Axes that make the polyhedron round. Only side constraints can make up for an open one."""
    dimension = inside.basis.shape[1]
    if inside.centering and not constrained and (direction := ray(inside.centering)) is not None:
        raise UnboundedError(_open_along(inside.basis @ direction), inside.centering)
    dual = whitening(rows @ inside.basis if len(rows) else np.zeros((1, dimension)))
    axes: Array = inside.basis @ dual.inverse.T / np.sqrt(dimension)
    if not constrained:
        if dual.rank < dimension:
            line = inside.basis @ dual.null[0]
            message = _open_along(line * np.sign(line[np.abs(line).argmax()]))
            refuse_missing_axes(dual.rank, dimension, message, unbounded=True)
        return axes
    Q, scale = rotation(axes)
    return np.asarray(scale * np.linalg.qr(np.hstack([Q, inside.basis @ dual.null.T]))[0])


def _open_along(direction: Array) -> str:
    return f"the polyhedron is unbounded in the direction {describe(direction)}"


def _single_point(point: Array, model: Statement) -> Ellipsoid:
    center, n = model.vector(len(point)), len(point)
    model.require(center == point)
    model.constrain(lambda: (model.symmetric(n, pattern=np.zeros((n, n))), center))
    return found(point, np.zeros((n, 0)), model.optimum(0).result)


def inscribed_rectangle(
    A: ArrayLike,
    b: ArrayLike,
    contains: ArrayLike | None = None,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> Rectangle:
    """The rectangle of most volume in the polyhedron `A x <= b`, with sides along the axes.

    Args:
        contains: one point, or one in each row, that the rectangle must contain.
        constraints: a function of the corners `lower` and `upper`.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    A, b = checked_rows(A, b, ("A", "b"), np.inf)
    n = A.shape[1]
    least, most = _extent(contains, n)
    inside = interior(A, b, None, False, options)
    origin, rows = inside.point, inside.rows()
    units = 1 / scales(np.abs(rows).max(axis=0, initial=0.0)) ** 2 / n
    rows *= units

    # The variables are the lower corner and then the upper: (10).
    sides = Diagonal(np.zeros(n), np.concatenate([-np.eye(n), np.eye(n)], axis=1))
    reaches = np.concatenate([np.minimum(rows, 0), np.maximum(rows, 0)], axis=1)
    within = [Diagonal(np.ones(len(rows)), np.negative(reaches, order="C"))] if len(rows) else []
    if contains is not None or constraints is not None:
        lower, upper = model.vector(n), model.vector(n)
        model.constrain(lambda: (origin + units * lower, origin + units * upper))
        if contains is not None:
            model.require(lower <= (least - origin) / units, upper >= (most - origin) / units)
    result = model.attempt_blocks(adopt(None, [sides], list(within)))
    if (direction := ray(result)) is not None:
        longer = max(direction[: 2 * n].reshape(2, n), key=np.linalg.norm)
        model.accept(result, unbounded=_open_along(units * longer))
    no_room = "no rectangle with an interior in the polyhedron contains the points"
    model.accept(result, "" if contains is None else no_room)

    low, high = result.x[: 2 * n].reshape(2, n)
    center, half = origin + units * (high + low) / 2, units * (high - low) / 2
    half *= inside.fitting_fraction(center, np.abs(inside.A) @ half, half)
    corners = np.minimum(center - half, least), np.maximum(center + half, most)
    return Rectangle(*corners, result=result)


def _extent(contains: ArrayLike | None, n: int) -> tuple[Array, Array]:
    """The least and the greatest of each coordinate among the points."""
    if contains is None:
        return np.full(n, np.inf), np.full(n, -np.inf)
    points = inputs.table([contains] if np.isscalar(contains) else contains, "contains")
    points = points.T if n > 1 and np.ndim(contains) == 1 else points
    if points.shape[1] != n:
        raise ValueError(f"contains has {points.shape[1]} coordinates, but A has {n} columns")
    return points.min(axis=0), points.max(axis=0)
