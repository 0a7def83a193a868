"""The drawing of each picture."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import ConvexHull, HalfspaceIntersection

from .._applications import BestDesign, Design, Ellipsoid, ExactDesign, inscribed_ellipsoid
from .._applications.ellipsoid import stacked
from .._applications.shared import inputs
from .._blocks import Array
from .._result import Result

try:
    from matplotlib import pyplot
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError(
        "maxdet_native.plot needs Matplotlib: pip install 'maxdet-native[plot]'"
    ) from error


# A weight below this is the solver's stand-in for zero.
_UNUSED = 1e-6


def ellipsoid(
    ellipsoids: Ellipsoid | Iterable[Ellipsoid],
    points: ArrayLike | None = None,
    *,
    ax: Any = None,
    color: Any = "C3",
    label: str | None = None,
) -> Any:
    """Draw one or more ellipsoids in two or three dimensions, and `points` with them.

    The points that support an enclosing ellipsoid are marked.
    """
    several = [ellipsoids] if isinstance(ellipsoids, Ellipsoid) else ellipsoids
    centers, shapes, _ = stacked(several, "ellipsoids")
    n = centers.shape[1]
    rows = None if points is None else inputs.table(points, "points")
    if rows is not None and rows.shape[1] != n:
        raise ValueError(f"points have {rows.shape[1]} coordinates, but the ellipsoid has {n}")
    ax, sphere = _space(ax, n), _sphere(n)
    for i, (center, shape) in enumerate(zip(centers, shapes, strict=True)):
        surface, name = np.moveaxis(center + sphere @ shape.T, -1, 0), None if i else label
        if n == 2:
            ax.fill(*surface, color=color, alpha=0.1, linewidth=0)
            ax.plot(*surface, color=color, label=name)
        else:
            ax.plot_surface(*surface, color=color, alpha=0.1, linewidth=0)
            lines = {"rcount": 12, "ccount": 8, "linewidth": 0.5, "alpha": 0.6}
            ax.plot_wireframe(*surface, color=color, label=name, **lines)
    if rows is not None:
        ax.plot(*rows.T, ".", color="C0", markersize=4 if len(rows) < 5000 else 1)
        weights = getattr(ellipsoids, "weights", None)
        if weights is not None and len(weights) == len(rows):
            ax.plot(*rows[weights > _UNUSED].T, "o", color=color, fillstyle="none", markersize=9)
    ax.set_aspect("equal")
    return ax


def polytope(A: ArrayLike, b: ArrayLike, *, ax: Any = None, color: Any = "C0") -> Any:
    """Draw the bounded polyhedron `A x <= b` in two or three dimensions."""
    inside, rows, sides = inscribed_ellipsoid(A, b), inputs.table(A, "A"), np.ravel(b)
    ax = _space(ax, rows.shape[1])
    # The inscribed ellipsoid makes the polytope round, which keeps its vertices apart.
    real = (sides < np.inf) & rows.any(axis=1)
    normals = (rows @ inside.shape)[real] / (sides - rows @ inside.center)[real, None]
    halfspaces = np.column_stack([normals, -np.ones(len(normals))])
    corners = HalfspaceIntersection(halfspaces, np.zeros(rows.shape[1])).intersections
    hull, vertices = ConvexHull(corners), inside.center + corners @ inside.shape.T
    if rows.shape[1] == 2:
        ax.fill(*vertices[hull.vertices].T, color=color, alpha=0.1, linewidth=0)
        ax.fill(*vertices[hull.vertices].T, edgecolor=color, fill=False)
    else:
        ax.plot_trisurf(*vertices.T, triangles=hull.simplices, color=color, alpha=0.08, shade=False)
        for edge in _edges(hull):
            ax.plot(*vertices[edge].T, color=color, linewidth=1)
    ax.set_aspect("equal")
    return ax


def design(
    answer: Design | BestDesign | ExactDesign, positions: ArrayLike | None = None, *, ax: Any = None
) -> Any:
    """Draw a design's weights or counts against the candidates' numbers, or their `positions`.

    A position is a number, or a point in two or three dimensions. There, areas show the weights.
    """
    if not isinstance(answer, Design | BestDesign | ExactDesign):
        raise TypeError(f"answer must be a Design, not {type(answer).__name__}")
    if not isinstance(answer, Design):
        weights, quantity = np.asarray(answer.counts, float), "runs"
    elif positions is None and answer.points is not None and answer.points.shape[1] <= 3:
        positions, weights, quantity = answer.points, np.asarray(answer.point_weights), "weight"
    else:
        weights, quantity = answer.weights, "weight"
    places = inputs.table(np.arange(len(weights)) if positions is None else positions, "positions")
    if len(places) != len(weights):
        raise ValueError(f"positions has {len(places)} rows, but there are {len(weights)} weights")
    used, n = weights > _UNUSED, places.shape[1]
    if n == 1:
        ax = ax or pyplot.figure(layout="constrained").add_subplot()
        ax.plot(places[~used, 0], weights[~used], ".", color="gray", markersize=4)
        ax.vlines(places[used, 0], 0, weights[used], color="C3")
        ax.plot(places[used, 0], weights[used], "o", color="C3")
        ax.set(xlabel="candidate" if positions is None else "position", ylabel=quantity)
    else:
        ax = _space(ax, n)
        ax.plot(*places[~used].T, ".", color="gray", markersize=4)
        areas = 10 + 300 * weights[used] / weights.max()
        ax.scatter(*places[used].T, s=areas, color="C3", alpha=0.7)
        ax.margins(0.1)
    return ax


def convergence(result: Any, *, ax: Any = None, label: str | None = None) -> Any:
    """Draw the duality gap of a `Result`, or of an answer, at each Newton system."""
    result = getattr(result, "result", result)
    if not isinstance(result, Result):
        raise TypeError(f"result must be a Result or an answer, not {type(result).__name__}")
    ax = ax or pyplot.figure(layout="constrained").add_subplot()
    gaps = np.abs([record.gap for record in result.history])
    known = np.flatnonzero(np.isfinite(gaps) & (gaps > 0))
    ax.semilogy(known, gaps[known], "o-", markersize=4, label=label)
    ax.set(xlabel="iteration", ylabel="duality gap")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    if label:
        ax.legend()
    return ax


def _space(ax: Any, n: int) -> Any:
    """Axes for n dimensions."""
    if n not in (2, 3):
        raise ValueError(f"only two or three dimensions can be drawn, not {n}")
    if ax is None:
        return pyplot.figure(layout="constrained").add_subplot(projection="3d" if n == 3 else None)
    if (ax.name == "3d") != (n == 3):
        raise ValueError(f"ax is for {5 - n} dimensions, but the data have {n}")
    return ax


def _sphere(n: int) -> Array:
    """The unit circle as a path, or the unit sphere as a grid, with coordinates last."""
    angles = np.linspace(0, 2 * np.pi, 201 if n == 2 else 49)
    if n == 2:
        return np.column_stack([np.cos(angles), np.sin(angles)])
    around, down = np.meshgrid(angles, angles[:25], indexing="ij")
    return np.stack(
        [np.cos(around) * np.sin(down), np.sin(around) * np.sin(down), np.cos(down)], -1
    )


def _edges(hull: Any) -> list[Array]:
    """The sides of the hull's triangles, without those that only cut a face in two."""
    return [
        np.delete(triangle, k)
        for i, triangle in enumerate(hull.simplices)
        for k, j in enumerate(hull.neighbors[i])
        if i < j and not np.allclose(hull.equations[i], hull.equations[j])
    ]
