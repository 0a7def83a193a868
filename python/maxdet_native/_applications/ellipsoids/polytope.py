"""A point well inside the polyhedron `A x <= b`, and the plane in which it has an interior."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._blocks import Array, Diagonal
from ..._errors import InfeasibleError
from ..._labels import Labels
from ..._problem import adopt
from ..._result import Result, Status
from ..._solve import solve
from ..frames import EPSILON, FLAT
from ..shared import inputs
from ..shared.outcome import Options, Statement, proved, warn

# The origin will do as a centre if its distances to the facets differ by no more than this.
_EVEN_DISTANCES = 1e3
# The analytic centre only sets the coordinates, so a rough one serves.
_CENTERING_TOLERANCE = 1e-4
# A certificate's value, relative to its terms, that tells an empty polyhedron from a flat one.
_EMPTY = 1e-7
# Rows with this share of a certificate's largest multiplier are surely tight everywhere.
_TIGHT = 1e-3
# A row this close to the span of the equalities is constant on their plane.
_CONSTANT = 1e-11
# Less room than this, beside the terms of a row, is none.
_ROUND_OFF = 32 * EPSILON
# Shrinking a body by more than this to make it fit is worth a warning.
_LEAST_FRACTION = 0.99


class Interior(NamedTuple):
    """The polyhedron is the `x = point + basis @ z` with `A x <= b`, and `A @ point < b`.

    `centering` is the solve for its analytic centre in z, if that was needed. `units` make the
    basis of a plane orthonormal, and are None for the whole space.
    """

    A: Array
    b: Array
    point: Array
    basis: Array
    units: Array | None
    centering: Result | None = None

    def rows(self) -> Array:
        """The rows a of the same facets as `a @ (x - point) <= 1`."""
        return np.asarray(self.A / (self.b - self.A @ self.point)[:, None])

    def in_plane(self, rows: Array) -> Array:
        """`rows @ basis`, which for the whole space is the identity."""
        return rows if self.units is None else rows @ self.basis

    def fitting_fraction(self, center: Array, reach: Array, sizes: Array) -> float:
        """How much of a body fits, up to all of it, with room to spare for rounding.

        The body reaches this far from `center` towards each facet, and by `sizes` along each axis.
        """
        rounding = 2 * EPSILON * (np.abs(self.A) @ (np.abs(center) + sizes))
        room = self.b - self.A @ center - rounding
        fraction = float(np.min(room[reach > room] / reach[reach > room], initial=1.0))
        if fraction < _LEAST_FRACTION:
            warn(f"the polyhedron is as thin as round-off: only {fraction:.0%} of the answer fits")
        return fraction


def checked_rows(
    A: Any, b: Any, names: tuple[str, str], open_end: float, labels: Labels
) -> tuple[Array, Array]:
    """A matrix and its right side, without the rows whose right side is `open_end`."""
    if A is None or b is None:
        raise ValueError(f"{names[0]} and {names[1]} go together, but one of them is None")
    row = "f" if open_end else "e"
    axes = "n" if getattr(A, "ndim", 0) == 1 and np.size(b) == 1 else f"{row}n"
    A, b = labels.match(A, names[0], axes), labels.match(b, names[1], row)
    rows, sides = inputs.table(A, names[0]), inputs.vector(b, names[1], open_end=open_end)
    if np.ndim(A) == 1 and len(sides) == 1:
        rows = rows.T
    if len(rows) != len(sides):
        raise ValueError(
            f"{names[0]} has {len(rows)} rows, but {names[1]} has {len(sides)} entries"
        )
    finite = sides < np.inf
    return (rows, sides) if finite.all() else (rows[finite], sides[finite])


def interior(
    A: Array,
    b: Array,
    equalities: tuple[Array, Array] | None,
    allow_flat: bool,
    options: Options,
    advice: str = "",
) -> Interior:
    """Raises `InfeasibleError` if the polyhedron is empty, or flat without `allow_flat`."""
    n = A.shape[1]
    if equalities is None and len(b) and (b > 0).all():
        nearness = np.abs(A).sum(axis=1) / b
        if nearness.max() <= _EVEN_DISTANCES * nearness.min():
            return Interior(A, b, np.zeros(n), np.eye(n), None)

    E, f = equalities or (np.empty((0, n)), np.empty(0))
    while True:  # each round takes at least one dimension off the plane
        point, basis, units = _plane(E, f)
        rows, room = A @ basis if len(E) else A.copy(), b - A @ point
        constant = np.abs(rows).sum(axis=1) <= _CONSTANT * (np.abs(A) @ units)
        terms = (np.abs(A) @ units) * np.abs(point / units).max()
        room[np.abs(room) <= _ROUND_OFF * terms] = 0
        rows[constant] = 0
        kept = ~(constant & (room >= -_CONSTANT * terms))
        A, b, rows, room = A[kept], b[kept], rows[kept], room[kept]
        if not len(b):
            return Interior(A, b, point, basis, units if len(E) else None)

        problem = adopt(None, [Diagonal(room, np.negative(rows, order="C"))])
        limits = {name: options[name] for name in ("threads", "time_limit") if name in options}
        result = solve(problem, tol=_CENTERING_TOLERANCE, **limits)
        if result.status is not Status.INFEASIBLE:
            if not (room > rows @ result.x).all():
                Statement(None, {}).accept(result)
            return Interior(
                A, b, point + basis @ result.x, basis, units if len(E) else None, result
            )
        W = result.W[0]
        if room @ W < -_EMPTY * (np.abs(room) @ W) or constant[kept].any():
            raise proved(InfeasibleError("the polyhedron is empty", result), problem)
        if not allow_flat:
            raise proved(
                InfeasibleError(f"the polyhedron has no interior{advice}", result), problem
            )
        forces = W * np.abs(rows).sum(axis=1)
        tight = forces >= _TIGHT * forces.max()
        E, f = np.vstack([E, A[tight]]), np.concatenate([f, b[tight]])
        A, b = A[~tight], b[~tight]


def _plane(E: Array, f: Array) -> tuple[Array, Array, Array]:
    """A point and a basis of the plane `E x = f`, and the units that make it orthonormal."""
    n = E.shape[1]
    if not len(E):
        return np.zeros(n), np.eye(n), np.ones(n)
    sizes = np.abs(E).max(axis=1)
    sizes[sizes == 0] = 1
    E, f = E / sizes[:, None], f / sizes
    largest = np.abs(E).max(axis=0)
    units = 1 / np.where(largest > FLAT, largest, 1)
    U, values, Vt = np.linalg.svd(E * units, full_matrices=len(E) < n)
    rank = np.count_nonzero(values > _CONSTANT * values[0])
    z = (f @ U[:, :rank] / values[:rank]) @ Vt[:rank]
    if np.abs(E @ (units * z) - f).max() > _CONSTANT * np.abs(z).sum():
        model = Statement(None, {})
        model.require(E @ model.vector(n) == f)
        model.optimum(0, "the polyhedron is empty: its equalities contradict one another")
    return units * z, units[:, None] * Vt[rank:].T, units
