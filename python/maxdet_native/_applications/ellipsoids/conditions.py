"""What `verify` checks of an ellipsoid or a rectangle."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._blocks import Array
from ..._errors import SolveError
from ..ellipsoid import Ellipsoid
from ..frames import EPSILON, Frame, svd
from ..shared.evidence import Findings, relative
from .containment import farthest


def _john(u: Array, weights: Array, rank: int, *, centered: bool = False) -> dict[str, Any]:
    """Contact points u on the unit sphere show an optimum if their weights can make them round."""
    weights = weights / weights.sum()
    moments = np.linalg.eigvalsh(rank * (u.T * weights) @ u)[::-1][:rank]
    return {
        "weights": -weights.min() * len(weights),
        "roundness": np.abs(moments - 1),
        "balance": 0 if centered else np.linalg.norm(weights @ u),
    }


def _seen_in(frame: Frame, answer: Ellipsoid, power: int) -> tuple[Array, Array]:
    """A power of the symmetric shape, and the centre, in the coordinates of the frame."""
    U, lengths, _ = svd(frame.inverse @ answer.shape)
    return (U * lengths**power) @ U.T, frame.inverse @ (answer.center - frame.origin)


def outer_values(answer: Ellipsoid, frame: Frame | None) -> tuple[Array, ...]:
    """The A and b of `outer_variables`."""
    if frame is None:
        return ()
    A, center = _seen_in(frame, answer, -1)
    return A, -A @ center


def encloses(answer: Ellipsoid, points: Array, centered: bool, frame: Frame | None) -> Findings:
    feasibility = {"containment": answer._radii(points, 1e-9) - 1}
    if centered:
        feasibility["center"] = np.where(answer.center == 0, 0, np.inf)
    weights = np.asarray(answer.weights)
    optimality = {"weights": 0 if weights.any() else np.inf}
    if answer.dimension and weights.any():
        used = np.flatnonzero(weights)
        u = answer._in_ball(points[used])
        optimality = _john(u, weights[used], answer.dimension, centered=centered)
        optimality["support"] = np.abs(weights[used]) @ (1 - np.linalg.norm(u, axis=1))
    return Findings(feasibility, optimality, outer_values(answer, frame))


def _of_size(answer: Ellipsoid, log_det: float) -> dict[str, Any]:
    return {"volume": abs(np.log(answer.semi_axes).sum() - log_det) / len(answer.center)}


def _support_of_sum(answer: Ellipsoid, centers: Array, shapes: Array) -> Array:
    """How far a sum reaches in some directions, in the units where the answer is the unit ball."""
    T = answer._in_ball_matrix
    images, shift = T @ shapes, T @ (centers.sum(axis=0) - answer.center)
    directions = np.concatenate([np.eye(len(T)), *np.linalg.svd(images)[0].swapaxes(1, 2)[:64]])
    directions = np.concatenate([directions, -directions])
    return np.asarray(directions @ shift + np.linalg.norm(directions @ images, axis=2).sum(axis=0))


def covers(
    answer: Ellipsoid, of: str, centers: Array, shapes: Array, log_det: float, frame: Frame | None
) -> Findings:
    if answer.dimension < len(answer.center):
        return Findings({"containment": np.inf}, None, outer_values(answer, frame))
    if of == "sum":
        reach = _support_of_sum(answer, centers, shapes)
    else:
        reach = farthest(answer._in_ball(centers), answer._in_ball_matrix @ shapes)
    feasibility = {"containment": reach - 1}
    return Findings(feasibility, _of_size(answer, log_det), outer_values(answer, frame))


def lies_within(
    answer: Ellipsoid, of: str, centers: Array, shapes: Array, frame: Frame
) -> Findings:
    if of == "sum":
        excess = 1 - _support_of_sum(answer, centers, shapes)
    else:
        inverses = np.array(
            [Ellipsoid(*each)._in_ball_matrix for each in zip(centers, shapes, strict=True)]
        )
        offsets = np.einsum("kij,kj->ki", inverses, answer.center - centers)
        excess = farthest(offsets, inverses @ answer.shape) - 1
    return Findings({"containment": excess}, None, _seen_in(frame, answer, 1))


def _beyond_facets(A: Array, b: Array, center: Array, reach: Array, sizes: Array) -> Array:
    rounding = 1e3 * EPSILON * (np.abs(A) @ (np.abs(center) + sizes) + np.abs(b))
    return relative(A @ center + reach - b - rounding, reach + np.abs(b - A @ center))


def inscribed(
    answer: Ellipsoid,
    A: Array,
    b: Array,
    units: Array | None,
    facets: Array,
    forces: Array,
    frame: Frame | None,
) -> Findings:
    """Rows of A and b in both directions stand for equalities.

    A plane's round-off is even in its `units`.
    `facets` has the rows [a, b] that are not constant on the plane, and `forces` their multipliers.
    """
    reach, sizes = np.linalg.norm(A @ answer.shape, axis=1), np.abs(answer.shape).sum(axis=1)
    if units is not None:
        sizes = units * ((sizes + np.abs(answer.center)) / units).max()
    feasibility = {"containment": _beyond_facets(A, b, answer.center, reach, sizes)}
    optimality = {}
    if len(facets):
        images, room = facets[:, :-1] @ answer.shape, facets[:, -1] - facets[:, :-1] @ answer.center
        lengths = np.linalg.norm(images, axis=1)
        weights = forces * lengths
        optimality = _john(images / lengths[:, None], weights, answer.dimension)
        optimality["support"] = forces @ (room - lengths) / weights.sum()
    return Findings(feasibility, optimality, _seen_in(frame, answer, 1) if frame else ())


def fits(answer: Any, A: Array, b: Array, least: Array, most: Array) -> Findings:
    center, half = (answer.upper + answer.lower) / 2, (answer.upper - answer.lower) / 2
    feasibility = {
        "containment": _beyond_facets(A, b, center, np.abs(A) @ half, half),
        "contains": relative(np.maximum(answer.lower - least, most - answer.upper), half),
    }
    return Findings(feasibility, None, (answer.lower, answer.upper))


def is_open(error: SolveError, A: Array) -> Findings:
    d: Any = error.direction
    units = 1 / np.abs(A).max(axis=0, initial=0.0)
    size = np.abs(d / units).max() * np.abs(A * np.where(units < np.inf, units, 0)).sum(axis=1)
    return Findings({"recession": relative(A @ d, size) if d.any() else np.inf})
