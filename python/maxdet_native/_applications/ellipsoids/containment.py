"""Ellipsoids as variables, and one ellipsoid inside another."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._blocks import Array
from ..._model import Expression, Model, block
from ..frames import EPSILON, Frame
from ..shared.outcome import Statement, warn

# Newton's method on the secular equation converges monotonically, in about five steps.
_MOST_NEWTON_STEPS = 40
# An answer is known to about the root of the usual tolerance, so a smaller margin costs nothing.
_NOTABLE_MARGIN = 1e-4


def noted(margin: float) -> float:
    """The fraction by which an ellipsoid is resized against round-off, after a warning if large."""
    if margin > _NOTABLE_MARGIN:
        warn(
            f"the ellipsoid is nearly as thin as round-off: its axes are off by about {margin:.0e}"
        )
    return margin


def outer_variables(
    model: Statement, frame: Frame, *, centered: bool = False
) -> tuple[Expression, Expression]:
    """A and b of `{z : norm(A z + b) <= 1}`. Under side constraints, the frame must be turned."""
    A = model.symmetric(frame.rank)
    b = 0 * A[0] if centered else model.vector(frame.rank)

    def in_user_units() -> tuple[Expression, Expression]:
        scale = np.linalg.norm(frame.axes[:, 0])
        Q = frame.axes / scale
        return Q @ (A / scale) @ Q.T, Q @ (b - A @ (frame.inverse @ frame.origin))

    model.constrain(in_user_units, "nn", "n")
    return A, b


def inner_variables(model: Statement, origin: Array, axes: Array) -> tuple[Expression, Expression]:
    """C and d of `{C u + d}` in the coordinates z of `origin + axes @ z`.

    Under side constraints, the axes must be orthogonal and of one length.
    """
    C, d = model.symmetric(axes.shape[1]), model.vector(axes.shape[1])

    def in_user_units() -> tuple[Expression, Expression]:
        scale = np.linalg.norm(axes[:, 0])
        Q = axes / scale
        return Q @ (scale * C) @ Q.T, origin + axes @ d

    model.constrain(in_user_units, "nn", "n")
    return C, d


def require_in_unit_ball(model: Model, offset: Any, matrix: Any) -> None:
    """`norm(offset + matrix @ u) <= 1` whenever `norm(u) <= 1`: exact, by the S-lemma."""
    tau, (rows, columns) = model.scalar(), matrix.shape
    lmi = [
        [np.eye(rows), offset[:, None], matrix],
        [offset[None], 1 - tau, np.zeros((1, columns))],
        [matrix.T, np.zeros((columns, 1)), tau * np.eye(columns)],
    ]
    model.require(block(lmi) >> 0)


def farthest(offsets: Array, matrices: Array) -> Array:
    """For each g and B, the largest `norm(g + B @ u)` over the unit ball, never underestimated.

    With eigenpairs (e, v) of BB', its square is at most `s + sum s (v'g)^2 / (s - e)` for each s
    above every e, with equality where `sum e (v'g)^2 / (s - e)^2 = 1`.
    """
    values, vectors = np.linalg.eigh(matrices @ matrices.swapaxes(1, 2))
    squares = (offsets[:, None] @ vectors)[:, 0] ** 2
    pulls, below = np.maximum(values, 0) * squares, values[:, -1:] - values
    excess = np.maximum((np.sqrt(pulls) - below).max(axis=1, keepdims=True), EPSILON)
    for _ in range(_MOST_NEWTON_STEPS):
        terms = pulls / (excess + below) ** 2
        total = np.maximum(terms.sum(axis=1, keepdims=True), 1)
        if total.max() < 1 + EPSILON**0.5:
            break
        slope = np.maximum((terms / (excess + below)).sum(axis=1, keepdims=True), EPSILON)
        excess += (np.sqrt(total) - 1) * total / slope
    bound = (values[:, -1:] + excess) * (
        1 + (squares / (excess + below)).sum(axis=1, keepdims=True)
    )
    return np.asarray(np.sqrt(bound[:, 0]))
