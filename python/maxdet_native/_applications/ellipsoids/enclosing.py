"""The ellipsoid of least volume that contains given points: sections 2.1 and 3."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._blocks import Array
from ..._model import logdet, norm
from ..._result import Result
from ..ellipsoid import Ellipsoid, found
from ..frames import Frame, offsets, whitening
from ..shared import inputs
from ..shared.outcome import Constraints, Statement, refuse_missing_axes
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
    if constraints is not None:
        rank, frame = frame.rank, frame.turned(complete=not (allow_flat and frame.rank))
        z = frame.coordinates(points)
        z[:, rank:] = 0  # off their plane, the points have only round-off
        solution = _with_norms(z, frame, centered, model, flat)
    elif frame.rank < n and not allow_flat:
        message = f"{flat}; allow_flat=True gives the ellipsoid within that plane"
        refuse_missing_axes(frame.rank, n, message, unbounded=True)
    else:
        solution = _as_design(points, frame, centered, model)

    center, factor, inverse, weights, result = solution
    center = frame.origin + frame.axes @ center
    factor, inverse = frame.axes @ factor, inverse @ frame.inverse
    radius = _radius(points, center, inverse) * (1 + rounding_margin(factor, inverse))
    if constraints is not None:  # they may keep the ellipsoid clear of every point
        radius = max(radius, 1.0)
    return found(center, radius * factor, result, weights)


def _as_design(points: Array, frame: Frame, centered: bool, model: Statement) -> Solution:
    """(36) is the dual of the design (18). The points (z, 1) turn a free centre into zero."""
    lifted = not (centered and frame.rank)
    result = plain_design(frame.coordinates(points, lifted=lifted), model)
    W = result.W[0]
    center, factor, inverse = section(W) if lifted else (np.zeros(len(W)), *level_set(W))
    return center, factor, inverse, support_weights(result.x, result.Z[0]), result


def _with_norms(z: Any, frame: Frame, centered: bool, model: Statement, flat: str) -> Solution:
    """(7), whose variables are those of the side constraints."""
    A, b = outer_variables(model, frame, centered=centered)
    images = z @ A if centered else z @ A + b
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
