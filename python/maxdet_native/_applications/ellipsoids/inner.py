"""The ellipsoid of most volume within an intersection or a sum of ellipsoids: section 2.2."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._blocks import Array
from ..._errors import InfeasibleError
from ..._model import logdet
from ..._native import core
from ..ellipsoid import Ellipsoid, found, stacked
from ..frames import EPSILON, Frame, exact_whitening, whitening
from ..shared import inputs
from ..shared.outcome import Constraints, Statement
from ..shared.refusal import refuse_flat
from .conditions import lies_within
from .containment import farthest, inner_variables, noted, require_in_unit_ball


def inner_ellipsoid(
    ellipsoids: Iterable[Ellipsoid],
    of: str = "intersection",
    *,
    constraints: Constraints = None,
    **options: Any,
) -> Ellipsoid:
    """The ellipsoid of most volume within the "intersection" or the "sum" of `ellipsoids`.

    For a sum of three or more, or one under constraints, it may be smaller than the true largest.

    Args:
        constraints: a function of the ellipsoid's symmetric `shape` and its `center`.
        options: those of `solve`.
    """
    inputs.one_of(of, "of", ("intersection", "sum"))
    centers, shapes, labels = stacked(ellipsoids, "ellipsoids")
    model = Statement(constraints, options)
    model.labels.name("n", labels, "ellipsoids")
    within = _within_intersection if of == "intersection" else _within_sum
    return within(centers, shapes, model, constraints is not None)


def _within_intersection(centers: Array, shapes: Array, model: Statement, turn: bool) -> Ellipsoid:
    """Each `inv(S_i) (C u + d - c_i)` stays in the unit ball."""
    n = centers.shape[1]
    frames = [exact_whitening(shape.T, np.zeros(n)) for shape in shapes]
    for i, frame in enumerate(frames):
        if frame.rank < n:
            message = f"ellipsoids[{i}] is flat, so the intersection has no interior"
            refuse_flat(InfeasibleError, message, frame.null[0], shapes[i].T)
    inverses = np.array([frame.inverse for frame in frames]) / np.sqrt(n)

    def seen_from_each(point: Array) -> Array:
        return np.asarray(np.einsum("kij,kj->ki", inverses, point - centers))

    dual = whitening(inverses.reshape(-1, n))
    whitened = inverses.reshape(-1, n) @ dual.inverse.T
    shift = np.linalg.lstsq(whitened, seen_from_each(centers[0]).ravel(), rcond=None)[0]
    origin = centers[0] - shift @ dual.inverse
    dual = dual.turned(complete=True) if turn else dual
    axes = dual.inverse.T

    C, d = inner_variables(model, origin, axes)
    for offset, matrix in zip(seen_from_each(origin), inverses @ axes, strict=True):
        require_in_unit_ball(model, offset + matrix @ d, matrix @ C)
    answer = model.optimum(-logdet(C), "the ellipsoids have no interior point in common")

    # The farthest radius is convex in the size of the ellipsoid, so it lies below its chord.
    center, factor = origin + axes @ answer[d], axes @ answer[C]
    offsets = seen_from_each(center)
    near = np.linalg.norm(offsets, axis=1)
    margins = [core.rounding_margin(factor, T) for T in inverses]
    noted(max(margins))
    far = farthest(offsets, inverses @ factor) + margins
    given = "intersection", centers, shapes, Frame(origin, axes, dual.axes.T, dual.null)
    evidence = model.evidence(answer.result, lies_within, *given, variables=(C, d))
    fraction = ((1 - near) / (np.maximum(far, 1) - near)).min()
    return found(center, fraction * factor, evidence, model.labels["n"])


def _within_sum(centers: Array, shapes: Array, model: Statement, turn: bool) -> Ellipsoid:
    """`C u + d` is the sum of the points `c_i + S_i (R_i u + r_i)`, each in its own ellipsoid."""
    count, n = centers.shape
    columns = shapes.swapaxes(1, 2).reshape(-1, n)
    origin, frame = centers.sum(axis=0), whitening(columns)
    if frame.rank < n:
        message = f"the sum lies in a {frame.rank}-dimensional plane, so it has no interior"
        refuse_flat(InfeasibleError, message, frame.null[0], columns)
    frame = frame.turned(complete=True) if turn else frame
    side_by_side = np.concatenate(shapes, axis=1)

    C, d = inner_variables(model, origin, frame.axes)
    R, r = model.matrix(count * n, n), model.vector(count * n)
    S = frame.inverse @ side_by_side
    model.require(C == S @ R, d == S @ r)
    for start in range(0, count * n, n):
        require_in_unit_ball(model, r[start : start + n], R[start : start + n])
    answer = model.optimum(-logdet(C))

    radius = farthest(answer[r].reshape(count, n), answer[R].reshape(count, n, n)).max()
    shift, factor = (side_by_side @ answer[part] / max(radius, 1) for part in (r, R))
    inverse = np.linalg.solve(answer[C], frame.inverse)
    margin = (
        core.rounding_margin(factor, inverse) + EPSILON * (np.abs(inverse) @ np.abs(origin)).sum()
    )
    given = "sum", centers, shapes, frame._replace(origin=origin)
    evidence = model.evidence(answer.result, lies_within, *given, variables=(C, d))
    return found(origin + shift, factor / (1 + noted(margin)), evidence, model.labels["n"])
