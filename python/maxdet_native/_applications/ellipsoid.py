"""`Ellipsoid`, which the geometric applications take and return."""

from __future__ import annotations

import math
import pickle
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._blocks import Array
from .._labels import Axis, Labels, axes_of, is_table, ordering, preferred
from .._native import __version__, core
from .._result import Result
from .._verify import Report
from .frames import FLAT, Frame, exact_whitening, offsets, svd
from .shared import inputs
from .shared.evidence import Evidence, report_of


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

    # Not fields, and absent from older pickles.
    _labels: ClassVar[Axis] = None
    _evidence: ClassVar[Any] = None

    def __init__(self, center: ArrayLike, shape: ArrayLike) -> None:
        labels = Labels()
        center = inputs.vector(labels.match(center, "center", "n"), "center")
        shape = check.array(labels.match(shape, "shape", "n"), "shape")
        n = len(center)
        if shape.shape != (n, n) and not (n == 1 == shape.size):
            raise ValueError(
                f"shape must be {n} x {n} to match center, but has shape {shape.shape}"
            )
        vars(self).update(center=center, shape=shape.reshape(n, n), _labels=labels["n"])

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

    def contains(self, points: Any, tol: float = 1e-9) -> Any:
        """Whether one point, or each row of `points`, is in the ellipsoid enlarged by `1 + tol`."""
        n, tol = len(self.center), float(inputs.nonnegative(tol, "tol", ()))
        if is_table(points) and (points.ndim == 2 or n > 1):
            order = ordering(axes_of(points)[-1], self._labels, "points", "the ellipsoid")
            points = points if order is None else points.take(order, axis=points.ndim - 1)
        rows = check.array(points, "points")
        single = rows.ndim == (1 if n > 1 else 0)
        if rows.ndim > 2 or (rows.shape[-1:] != (n,) and (n > 1 or rows.ndim == 2)):
            raise ValueError(f"points must have {n} coordinates each, but has shape {rows.shape}")
        inside = self._radii(rows.reshape(-1, n), tol) <= 1 + tol
        return bool(inside[0]) if single else inside

    def verify(self, tol: float | None = None) -> Report:
        """Recheck this answer on the data and the constraints that it was asked for."""
        evidence = self._evidence
        if isinstance(evidence, tuple):
            release, pickled = evidence
            evidence = pickle.loads(pickled) if release == __version__ else None
        fresh = object.__new__(Ellipsoid)  # without what earlier calls have cached
        vars(fresh).update(center=self.center, shape=self.shape, weights=self.weights)
        return report_of(evidence, fresh, tol)

    def __getstate__(self) -> dict[str, Any]:
        """The evidence is sealed, so that a release which cannot read it still loads the rest."""
        if not isinstance(self._evidence, Evidence):
            return vars(self)
        return vars(self) | {"_evidence": (__version__, pickle.dumps(self._evidence))}

    def _radii(self, rows: Array, tol: float) -> Array:
        """Each is 1 on the boundary, and infinite if the point is off the plane by over `tol`."""
        n, frame, sizes = len(self.center), self._frame, np.abs(self.shape).sum(axis=1)
        blur = np.abs(frame.null) @ (tol * sizes + n * FLAT * (sizes + np.abs(self.center)))
        radii = np.empty(len(rows))
        for part, columns in offsets(rows, self.center):
            on_plane = (np.abs(frame.null @ columns) <= blur[:, None]).all(axis=0)
            lengths = np.linalg.norm(self._in_ball_matrix @ columns, axis=0)
            radii[part] = np.where(on_plane, lengths, np.inf)
        return radii

    def _in_ball(self, rows: Array) -> Array:
        return np.asarray((rows - self.center) @ self._in_ball_matrix.T)

    @property
    def _in_ball_matrix(self) -> Array:
        """Takes the ellipsoid, less its centre, to the unit ball."""
        return self._frame.inverse / math.sqrt(len(self.center))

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


def found(
    center: Array, factor: Array, evidence: Evidence, labels: Axis, weights: Array | None = None
) -> Ellipsoid:
    """The answer `{center + factor @ u}`, for a factor that is tall or square."""
    answer = object.__new__(Ellipsoid)
    vars(answer).update(
        center=check.frozen(center),
        shape=check.frozen(core.symmetric_root(factor)),
        weights=None if weights is None else check.frozen(weights),
        result=evidence.result,
        _evidence=evidence,
        _labels=labels,
    )
    return answer


def stacked(ellipsoids: Iterable[Ellipsoid], name: str) -> tuple[Array, Array, Axis]:
    """The centres, the shapes and the labels of one or more ellipsoids of one dimension."""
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
    centers, shapes = (np.array([getattr(e, part) for e in items]) for part in ("center", "shape"))
    labels = None
    for i, item in enumerate(items):
        if (order := ordering(item._labels, labels, f"{name}[{i}]", "the others")) is not None:
            centers[i], shapes[i] = centers[i][order], shapes[i][order][:, order]
        labels = preferred(labels, item._labels)
    return centers, shapes, labels
