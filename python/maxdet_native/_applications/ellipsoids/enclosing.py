"""The ellipsoid of least volume that contains given points: sections 2.1 and 3."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._blocks import Array
from ..._errors import UnboundedError
from ..._labels import Axis
from ..._model import Expression, logdet, norm
from ..._native import core
from ..._result import Result
from ..ellipsoid import Ellipsoid, found
from ..frames import Frame, svd, whitening
from ..shared import inputs
from ..shared.evidence import Evidence, definite_inverse, kept
from ..shared.outcome import Constraints, Statement
from ..shared.refusal import dependence, refuse_flat
from ..shared.standard import Triangle
from ..shared.weights import plain_design
from .conditions import encloses
from .containment import noted, outer_variables

# A start has the points at this radius or less, since one on the boundary is worse than none.
_INSIDE = 0.9


class Solution(NamedTuple):
    """An ellipsoid `{center + factor @ u}` in a frame, with the points' slacks and weights."""

    ellipsoid: tuple[Array, Array, Array]  # the centre, the factor and its inverse
    slacks: Array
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
    frame = whitening(points, centered=centered, threads=model.threads_for(points))
    n, labels = points.shape[1], model.labels["n"]
    if constraints is None:
        if frame.rank < n and not allow_flat:
            sizes, alone = np.abs(points).max(axis=0), "zero" if centered else "constant"
            cause = dependence(frame.null[0], sizes, labels, alone)
            flat = _flatness(frame, centered)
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
        model.start_at(_INSIDE * x)  # which tells the solver what points are likely to matter
    z = turned.coordinates(points)
    z[:, frame.rank :] = 0  # off their plane, the points have only round-off
    images: Any = z @ A
    solution = _with_norms(
        images if centered else images + b, A, b, model, _flatness(frame, centered)
    )
    evidence = model.evidence(solution.result, encloses, *data, variables=(A, b))
    # The constraints may keep the ellipsoid clear of every point.
    return _presented(points, turned, solution, evidence, labels, least_radius=1.0)


def _flatness(frame: Frame, centered: bool) -> str:
    return (
        f"the points lie in a {frame.rank}-dimensional plane{' through the origin' * centered}, "
        f"so in {len(frame.origin)} dimensions the volume can shrink to zero"
    )


def _presented(
    points: Array,
    frame: Frame,
    solution: Solution,
    evidence: Evidence,
    labels: Axis,
    least_radius: float = 0.0,
) -> Ellipsoid:
    ellipsoid, slacks, weights, result = solution
    center, factor, margin = core.enclose(
        points, slacks, result.tol, ellipsoid, frame, least_radius
    )
    noted(margin)
    return found(center, factor, evidence, labels, weights)


def _variables_of(frame: Frame, solution: Solution, turned: Frame, centered: bool) -> Array:
    """The entries of `outer_variables` for a solution in `frame`, of full dimension."""
    change, (center, factor, _) = turned.inverse @ frame.axes, solution.ellipsoid
    U, lengths, _ = svd(change @ factor)
    A = (U / lengths) @ U.T
    triangle, b = Triangle.of_order(len(A)), -A @ (change @ center)
    return np.concatenate([A[triangle.row, triangle.column], b[:0] if centered else b])


def _as_design(points: Array, frame: Frame, centered: bool, model: Statement) -> Solution:
    """(36) is the dual of the design (18). The points (z, 1) turn a free centre into zero."""
    lifted = not (centered and frame.rank)
    z = frame.coordinates(points, lifted=lifted, threads=model.threads_for(points))
    result = plain_design(z, model)
    (W,), (slacks,) = result.W, result.Z
    weights = core.support_weights(result.x, slacks)
    return Solution(core.level_set(W, lifted), slacks, weights, result)


def _with_norms(
    images: Expression, A: Expression, b: Expression, model: Statement, flat: str
) -> Solution:
    """(7), whose variables are those of the side constraints."""
    inside = norm(images, axis=1) <= 1
    model.require(inside)
    answer = model.optimum(-logdet(A), unbounded=flat)

    factor = definite_inverse(answer[A])
    slacks = 1 - np.linalg.norm(answer[images], axis=1)
    weights = core.support_weights(np.ravel(answer.dual(inside)), slacks)
    return Solution((-factor @ answer[b], factor, answer[A]), slacks, weights, answer.result)
