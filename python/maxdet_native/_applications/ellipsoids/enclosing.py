"""The ellipsoid of least volume that contains given points: sections 2.1 and 3."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._blocks import Array
from ..._model import Expression, logdet, norm
from ..._result import Result
from ..ellipsoid import Ellipsoid, found
from ..frames import Frame, offsets, whitening
from ..shared import inputs
from ..shared.outcome import Constraints, Statement, refuse_missing_axes
from ..shared.standard import Triangle
from ..shared.weights import plain_design, support_weights
from .containment import level_set, outer_variables, rounding_margin, section

# A centre, L and inv(L) of an ellipsoid {center + L u} in a frame; the points' weights; the solve.
Solution = tuple[Array, Array, Array, Array, Result]


def enclosing_ellipsoid(
    points: ArrayLike,
    centered: bool = False,
    allow_flat: bool = False,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> Ellipsoid:
    """The ellipsoid of least volume that contains the rows of `points`.

    Args:
        centered: keep the centre at the origin.
        allow_flat: if the points lie in a plane, find the least ellipsoid within that plane.
        constraints: a function of A and b, where the ellipsoid is `{x : norm(A @ x + b) <= 1}`.
        options: those of `solve`.
    """
    model, points = Statement(constraints, options), inputs.table(points, "points")
    frame, n = whitening(points, centered=centered), points.shape[1]
    flat = (
        f"the points lie in a {frame.rank}-dimensional plane{' through the origin' * centered}, "
        f"so in {n} dimensions the volume can shrink to zero"
    )
    if constraints is None:
        if frame.rank < n and not allow_flat:
            message = f"{flat}; allow_flat=True gives the ellipsoid within that plane"
            refuse_missing_axes(frame.rank, n, message, unbounded=True)
        return _presented(points, frame, _as_design(points, frame, centered, model))

    turned = frame.turned(complete=not (allow_flat and frame.rank))
    A, b = outer_variables(model, turned, centered=centered)
    # The answer without the constraints is far cheaper, and may meet them. Its variables are the
    # points' weights, and a start may be for either form.
    entries = n * (n + 1) // 2 + n * (not centered)
    if frame.rank == n and model.start_size() in {None, len(points)} - {entries}:
        plain = _as_design(points, frame, centered, Statement(None, options))
        ellipsoid = _presented(points, frame, plain)
        x = _variables_of(ellipsoid, turned, centered)
        if model.holds_at(x, plain[-1].tol):
            return ellipsoid
        model.start_at(x)  # which tells the solver what points are likely to matter
    z = turned.coordinates(points)
    z[:, frame.rank :] = 0  # off their plane, the points have only round-off
    solution = _with_norms(z @ A if centered else z @ A + b, A, b, model, flat)
    # The constraints may keep the ellipsoid clear of every point.
    return _presented(points, turned, solution, least_radius=1.0)


def _presented(
    points: Array, frame: Frame, solution: Solution, least_radius: float = 0.0
) -> Ellipsoid:
    center, factor, inverse, weights, result = solution
    center = frame.origin + frame.axes @ center
    factor, inverse = frame.axes @ factor, inverse @ frame.inverse
    radius = _radius(points, center, inverse) * (1 + rounding_margin(factor, inverse))
    return found(center, max(radius, least_radius) * factor, result, weights)


def _variables_of(ellipsoid: Ellipsoid, turned: Frame, centered: bool) -> Array:
    """The entries of `outer_variables` for an ellipsoid of full dimension."""
    A = (
        np.linalg.inv(turned.inverse @ ellipsoid.shape @ turned.inverse.T)
        * (turned.inverse[0] @ turned.inverse[0]) ** 0.5
    )
    b = A @ (turned.inverse @ (turned.origin - ellipsoid.center))
    triangle = Triangle.of_order(len(A))
    return np.concatenate([A[triangle.row, triangle.column], b[:0] if centered else b])


def _as_design(points: Array, frame: Frame, centered: bool, model: Statement) -> Solution:
    """(36) is the dual of the design (18). The points (z, 1) turn a free centre into zero."""
    lifted = not (centered and frame.rank)
    result = plain_design(frame.coordinates(points, lifted=lifted), model)
    W = result.W[0]
    center, factor, inverse = section(W) if lifted else (np.zeros(len(W)), *level_set(W))
    return center, factor, inverse, support_weights(result.x, result.Z[0]), result


def _with_norms(
    images: Expression, A: Expression, b: Expression, model: Statement, flat: str
) -> Solution:
    """(7), whose variables are those of the side constraints."""
    inside = norm(images, axis=1) <= 1
    model.require(inside)
    answer = model.optimum(-logdet(A), unbounded=flat)

    factor = np.linalg.inv(answer[A])
    slacks = 1 - np.linalg.norm(answer[images], axis=1)
    weights = support_weights(answer.dual(inside), slacks)
    return -factor @ answer[b], factor, answer[A], weights, answer.result


def _radius(points: Array, center: Array, inverse: Array) -> float:
    images = (inverse @ columns for _, columns in offsets(points, center))
    return math.sqrt(max(np.einsum("ij,ij->j", image, image).max() for image in images))
