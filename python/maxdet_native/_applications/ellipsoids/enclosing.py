"""The ellipsoid of least volume that contains given points: sections 2.1 and 3."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._blocks import Array
from ..._errors import UnboundedError
from ..._labels import Axis
from ..._model import Expression, logdet, norm
from ..._result import Result
from ..ellipsoid import Ellipsoid, found
from ..frames import Frame, offsets, svd, whitening
from ..shared import inputs
from ..shared.evidence import Evidence, definite_inverse, kept
from ..shared.outcome import Constraints, Statement
from ..shared.refusal import dependence, refuse_flat
from ..shared.standard import Triangle
from ..shared.weights import plain_design, support_weights
from .conditions import encloses
from .containment import level_set, outer_variables, rounding_margin, section


class Solution(NamedTuple):
    """The ellipsoid `{center + factor @ u}` in a frame, with the weights of the points."""

    center: Array
    factor: Array
    inverse: Array
    weights: Array
    result: Result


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
    model = Statement(constraints, options)
    points = inputs.table(model.labels.match(points, "points", "-n"), "points")
    frame, n, labels = whitening(points, centered=centered), points.shape[1], model.labels["n"]
    flat = (
        f"the points lie in a {frame.rank}-dimensional plane{' through the origin' * centered}, "
        f"so in {n} dimensions the volume can shrink to zero"
    )
    if constraints is None:
        if frame.rank < n and not allow_flat:
            sizes, alone = np.abs(points).max(axis=0), "zero" if centered else "constant"
            cause = dependence(frame.null[0], sizes, labels, alone)
            message = f"{flat}: {cause}; allow_flat=True gives the ellipsoid within that plane"
            refuse_flat(UnboundedError, message, frame.null[0], points, frame.origin)
        solution = _as_design(points, frame, centered, model)
        evidence = Evidence(solution.result, encloses, (kept(points), centered, None))
        return _presented(points, frame, solution, evidence, labels)

    turned = frame.turned(complete=not (allow_flat and frame.rank))
    A, b = outer_variables(model, turned, centered=centered)
    data = kept(points), centered, turned
    # The answer without the constraints is far cheaper, and may meet them. Its variables are the
    # points' weights, and a start may be for either form.
    entries = n * (n + 1) // 2 + n * (not centered)
    if frame.rank == n and model.start_size() in {None, len(points)} - {entries}:
        plain = _as_design(points, frame, centered, Statement(None, options))
        x = _variables_of(frame, plain, turned, centered)
        if model.holds_at(x, plain.result.tol):
            evidence = Evidence(plain.result, encloses, data, None, (A, b), tuple(model.side), x)
            return _presented(points, frame, plain, evidence, labels)
        model.start_at(x)  # which tells the solver what points are likely to matter
    z = turned.coordinates(points)
    z[:, frame.rank :] = 0  # off their plane, the points have only round-off
    images: Any = z @ A
    solution = _with_norms(images if centered else images + b, A, b, model, flat)
    evidence = model.evidence(solution.result, encloses, *data, variables=(A, b))
    # The constraints may keep the ellipsoid clear of every point.
    return _presented(points, turned, solution, evidence, labels, least_radius=1.0)


def _presented(
    points: Array,
    frame: Frame,
    solution: Solution,
    evidence: Evidence,
    labels: Axis,
    least_radius: float = 0.0,
) -> Ellipsoid:
    center = frame.origin + frame.axes @ solution.center
    factor, inverse = frame.axes @ solution.factor, solution.inverse @ frame.inverse
    radius = _radius(points, center, inverse) * (1 + rounding_margin(factor, inverse))
    return found(center, max(radius, least_radius) * factor, evidence, labels, solution.weights)


def _variables_of(frame: Frame, solution: Solution, turned: Frame, centered: bool) -> Array:
    """The entries of `outer_variables` for a solution in `frame`, of full dimension."""
    change = turned.inverse @ frame.axes
    U, lengths, _ = svd(change @ solution.factor)
    A = (U / lengths) @ U.T
    triangle, b = Triangle.of_order(len(A)), -A @ (change @ solution.center)
    return np.concatenate([A[triangle.row, triangle.column], b[:0] if centered else b])


def _as_design(points: Array, frame: Frame, centered: bool, model: Statement) -> Solution:
    """(36) is the dual of the design (18). The points (z, 1) turn a free centre into zero."""
    lifted = not (centered and frame.rank)
    result = plain_design(frame.coordinates(points, lifted=lifted), model)
    W = result.W[0]
    center, factor, inverse = section(W) if lifted else (np.zeros(len(W)), *level_set(W))
    # The points have (z, 1)' W (z, 1) <= 1, and the centre has this much of it.
    radius = math.sqrt(1 - W[-1] @ np.append(center, 1)) if lifted and frame.rank else 1.0
    weights = support_weights(result.x, result.Z[0])
    return Solution(center, factor * radius, inverse / radius, weights, result)


def _with_norms(
    images: Expression, A: Expression, b: Expression, model: Statement, flat: str
) -> Solution:
    """(7), whose variables are those of the side constraints."""
    inside = norm(images, axis=1) <= 1
    model.require(inside)
    answer = model.optimum(-logdet(A), unbounded=flat)

    factor = definite_inverse(answer[A])
    slacks = 1 - np.linalg.norm(answer[images], axis=1)
    weights = support_weights(answer.dual(inside), slacks)
    return Solution(-factor @ answer[b], factor, answer[A], weights, answer.result)


def _radius(points: Array, center: Array, inverse: Array) -> float:
    images = (inverse @ columns for _, columns in offsets(points, center))
    return math.sqrt(max(np.einsum("ij,ij->j", image, image).max() for image in images))
