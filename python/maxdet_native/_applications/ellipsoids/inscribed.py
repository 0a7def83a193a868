"""The ellipsoid and the rectangle of most volume in a polyhedron: sections 2.2 and 2.3."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._blocks import Array, Diagonal, ImageNorms
from ..._errors import UnboundedError
from ..._model import Expression
from ..._problem import adopt
from ..ellipsoid import Ellipsoid, exponential, found
from ..frames import Frame, orthonormal, rotation, scales, whitening
from ..shared import inputs
from ..shared.evidence import kept
from ..shared.outcome import Constraints, Outcome, Statement, describe, ray
from ..shared.refusal import refuse
from ..shared.standard import Triangle, sparse_rows
from .conditions import fits, inscribed, is_open
from .containment import inner_variables
from .polytope import Interior, checked_rows, interior

# The multipliers of the facets sum to the dimension. Smaller ones than this prove nothing more.
_FAINTEST_FORCE = 1e-12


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
    A, b = checked_rows(A, b, ("A", "b"), np.inf, model.labels)
    equalities, all_rows = None, (kept(A), b)
    if A_eq is not None or b_eq is not None:
        equalities = checked_rows(A_eq, b_eq, ("A_eq", "b_eq"), 0.0, model.labels)
        if equalities[0].shape[1] != A.shape[1]:
            raise ValueError(f"A_eq has {equalities[0].shape[1]} columns, but A has {A.shape[1]}")
        E, f = equalities
        all_rows = np.vstack([A, E, -E]), np.concatenate([b, f, -f])
    advice = "; allow_flat=True gives the ellipsoid within its plane"
    inside = interior(A, b, equalities, allow_flat, options, advice)
    if not inside.basis.size:
        return _single_point(inside.point, model, *all_rows, inside.units)
    rows = inside.rows()
    axes = _round_axes(inside, rows, constraints is not None, all_rows[0])
    rows = rows @ axes

    # The variables are C and then d: maximize log det C with norm(C a) <= 1 - a'd for each row a.
    C = Triangle.of_order(rows.shape[1])
    d = len(C.row) + np.arange(C.order)
    count, numbers = d[-1] + 1, C.matrix(np.arange(len(C.row), dtype=np.int32))
    bounds = sparse_rows(-rows, np.broadcast_to(d, rows.shape), count)
    within = [ImageNorms(np.ones(len(rows)), bounds, rows, numbers)] if len(rows) else []
    variables: tuple[Expression, ...] = ()
    frame = None
    if constraints is not None:
        variables = inner_variables(model, inside.point, axes)
        frame = Frame(inside.point, axes, axes.T / (axes[:, 0] @ axes[:, 0]), axes[:, :0].T)
    result = model.attempt_blocks(adopt(None, [C.block(count)], list(within)))
    if (direction := ray(result)) is not None:
        growth = np.linalg.eigh(C.matrix(direction))[1][:, -1]
        growth *= -1 if growth @ direction[d] < 0 else 1
        along = axes @ (C.matrix(direction) @ growth + direction[d])
        model.accept(result, unbounded=_open_along(along), direction=along)
    model.accept(result)

    center, factor = inside.point + axes @ result.x[d], axes @ C.matrix(result.x)
    reach = np.linalg.norm(inside.A @ factor, axis=1)
    fraction = inside.fitting_fraction(center, reach, np.linalg.norm(factor, axis=1))
    forces = (result.Z[0][:, 0] if within else np.empty(0)) / (inside.b - inside.A @ inside.point)
    felt = np.flatnonzero(forces * reach > _FAINTEST_FORCE)
    facets = np.column_stack([inside.A[felt], inside.b[felt]])
    data = *all_rows, inside.units, facets, forces[felt], frame
    evidence = model.evidence(result, inscribed, *data, variables=variables, suffice=True)
    return found(center, fraction * factor, evidence, model.labels["n"])


def _round_axes(inside: Interior, rows: Array, constrained: bool, A: Array) -> Array:
    """Axes that make the polyhedron round. Only side constraints can make up for an open one."""
    dimension = inside.basis.shape[1]
    if inside.centering and not constrained and (direction := ray(inside.centering)) is not None:
        along = inside.basis @ direction
        refuse(UnboundedError, _open_along(along), along, is_open, A, result=inside.centering)
    dual = whitening(inside.in_plane(rows) if len(rows) else np.zeros((1, dimension)))
    axes: Array = inside.basis @ dual.inverse.T / np.sqrt(dimension)
    if not constrained:
        if dual.rank < dimension:
            line = inside.basis @ dual.null[0]
            line *= np.sign(line[np.abs(line).argmax()])
            refuse(UnboundedError, _open_along(line), line, is_open, A)
        return axes
    Q, scale = rotation(axes)
    return scale * orthonormal(np.linalg.qr(np.hstack([Q, inside.basis @ dual.null.T]))[0])


def _open_along(direction: Array) -> str:
    return f"the polyhedron is unbounded in the direction {describe(direction)}"


def _single_point(point: Array, model: Statement, *rows: Array | None) -> Ellipsoid:
    center, n = model.vector(len(point)), len(point)
    model.require(center == point)
    model.constrain(lambda: (model.symmetric(n, pattern=np.zeros((n, n))), center), "nn", "n")
    data = *rows, np.empty((0, n + 1)), np.empty(0), None
    evidence = model.evidence(model.optimum(0).result, inscribed, *data, variables=())
    return found(point, np.zeros((n, 0)), evidence, model.labels["n"])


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
    A, b = checked_rows(A, b, ("A", "b"), np.inf, model.labels)
    n, axes = A.shape[1], "-n" if getattr(contains, "ndim", 0) == 2 else "n"
    least, most = _extent(model.labels.match(contains, "contains", axes) if n > 1 else contains, n)
    inside = interior(A, b, None, False, options)
    origin, rows = inside.point, inside.rows()
    units = 1 / scales(np.abs(rows).max(axis=0, initial=0.0)) ** 2 / n
    rows *= units

    # The variables are the lower corner and then the upper: (10).
    sides = Diagonal(np.zeros(n), np.concatenate([-np.eye(n), np.eye(n)], axis=1))
    reaches = np.concatenate([np.minimum(rows, 0), np.maximum(rows, 0)], axis=1)
    within = [Diagonal(np.ones(len(rows)), np.negative(reaches, order="C"))] if len(rows) else []
    lower, upper = model.vector(n), model.vector(n)
    model.constrain(lambda: (origin + units * lower, origin + units * upper), "n", "n")
    if contains is not None:
        model.require(lower <= (least - origin) / units, upper >= (most - origin) / units)
    result = model.attempt_blocks(adopt(None, [sides], list(within)))
    if (direction := ray(result)) is not None:
        longer = max(direction[: 2 * n].reshape(2, n), key=np.linalg.norm)
        model.accept(result, unbounded=_open_along(units * longer), direction=units * longer)
    no_room = "no rectangle with an interior in the polyhedron contains the points"
    model.accept(result, "" if contains is None else no_room)

    low, high = result.x[: 2 * n].reshape(2, n)
    center, half = origin + units * (high + low) / 2, units * (high - low) / 2
    half *= inside.fitting_fraction(center, np.abs(inside.A) @ half, half)
    corners = np.minimum(center - half, least), np.maximum(center + half, most)
    evidence = model.evidence(result, fits, kept(A), b, least, most)
    return Rectangle(*corners, result=result, _evidence=evidence)


def _extent(contains: ArrayLike | None, n: int) -> tuple[Array, Array]:
    """The least and the greatest of each coordinate among the points."""
    if contains is None:
        return np.full(n, np.inf), np.full(n, -np.inf)
    points = inputs.table([contains] if np.isscalar(contains) else contains, "contains")
    points = points.T if n > 1 and np.ndim(contains) == 1 else points
    if points.shape[1] != n:
        raise ValueError(f"contains has {points.shape[1]} coordinates, but A has {n} columns")
    return points.min(axis=0), points.max(axis=0)
