"""The ellipsoid of least volume around a union or a sum of ellipsoids: sections 2.1 and 2.2."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._blocks import Array, LowRank, Mixed, SparseStack
from ..._errors import UnboundedError
from ..._model import block, diag, logdet
from ..._native import core
from ..._problem import adopt
from ..._result import Result
from ..ellipsoid import Ellipsoid, found, stacked
from ..frames import EPSILON, Frame, svd, whitening
from ..shared import inputs
from ..shared.evidence import definite_inverse
from ..shared.outcome import Constraints, Statement
from ..shared.refusal import refuse_flat
from ..shared.standard import sparse_rows
from .conditions import covers
from .containment import farthest, noted, outer_variables, require_in_unit_ball


def covering_ellipsoid(
    ellipsoids: Iterable[Ellipsoid],
    of: str = "union",
    *,
    constraints: Constraints = None,
    **options: Any,
) -> Ellipsoid:
    """The ellipsoid of least volume that contains the "union" or the "sum" of `ellipsoids`.

    For a sum it is the least that the S-procedure can prove, which may exceed the true least.

    Args:
        constraints: a function of A and b, where the ellipsoid is `{x : norm(A @ x + b) <= 1}`.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    inputs.one_of(of, "of", ("union", "sum"))
    centers, shapes, labels = stacked(ellipsoids, "ellipsoids")
    model.labels.name("n", labels, "ellipsoids")
    given = of, centers, shapes
    n, columns = centers.shape[1], shapes.swapaxes(1, 2)
    if of == "union":
        ends = np.concatenate([centers[:, None] + columns, centers[:, None] - columns])
        spanning = ends.reshape(-1, n)
        frame = whitening(spanning, centered=False)
    else:
        spanning = columns.reshape(-1, n)
        frame = whitening(spanning)._replace(origin=centers.sum(axis=0))
    flat = f"the {of} lies in a {frame.rank}-dimensional plane, so the volume can shrink to zero"
    if constraints is not None:
        frame = frame.turned(complete=True)
    elif frame.rank < n:
        origin = frame.origin if of == "union" else None
        refuse_flat(UnboundedError, flat, frame.null[0], spanning, origin)

    if of == "union" and constraints is None:
        result, W = _lifted_union(frame.coordinates(centers), frame.inverse @ shapes, model)
        center, factor, inverse = core.level_set(W, True)
        log_det = np.linalg.slogdet(factor)[1] + np.log(svd(frame.axes)[1]).sum()
        evidence = model.evidence(result, covers, *given, log_det, None, variables=())
    else:
        A, b = outer_variables(model, frame)
        if of == "union":
            for c, S in zip(frame.coordinates(centers), frame.inverse @ shapes, strict=True):
                require_in_unit_ball(model, A @ c + b, A @ S)
        else:
            tau = _require_sum(model, A, b, frame, shapes)
        answer = model.optimum(-logdet(A), unbounded=flat)
        inverse, factor = answer[A], definite_inverse(answer[A])
        log_det = np.log(svd(frame.axes @ factor)[1]).sum()
        evidence = model.evidence(answer.result, covers, *given, log_det, frame, variables=(A, b))
        center = -factor @ answer[b]
        if of == "sum":  # for any shares p, the sum lies in the ellipsoid of sum_i S_i S_i' / p_i
            shares = np.maximum(answer[tau], EPSILON)
            widened = shapes * np.sqrt(shares.sum() / shares)[:, None, None]
            centers, shapes = frame.origin[None], np.concatenate(widened, axis=1)[None]

    center = frame.origin + frame.axes @ center
    factor, inverse = frame.axes @ factor, inverse @ frame.inverse
    radius = farthest((centers - center) @ inverse.T, inverse @ shapes).max()
    radius *= 1 + noted(core.rounding_margin(factor, inverse))
    return found(
        center, factor * (radius if constraints is None else max(radius, 1)), evidence, labels
    )


def _require_sum(model: Statement, A: Any, b: Any, frame: Frame, shapes: Array) -> Any:
    """`norm(b + A sum_i S_i u_i) <= 1` for all `norm(u_i) <= 1`, with a multiplier for each u_i."""
    count, n, _ = shapes.shape
    tau = model.vector(count)
    images = block([[b[:, None], A @ np.concatenate(frame.inverse @ shapes, axis=1)]])
    multipliers = block([1 - tau.sum(), tau[np.arange(count).repeat(n)]])
    model.require(block([[np.eye(n), images], [images.T, diag(multipliers)]]) >> 0)
    return tau


def _lifted_union(centers: Array, shapes: Array, model: Statement) -> tuple[Result, Array]:
    """(39) for the points (z, 1): the largest det W with `T_i' W T_i <= diag(tau_i I, 1 - tau_i)`.

    Here T_i = [[S_i, c_i], [0, 1]]. These blocks have half the order of those in section 2.1, and
    their coefficients have rank one, since W is a combination of the (e_a + e_b)(e_a + e_b)'.
    """
    count, n = centers.shape
    identity, (a, b) = np.eye(n + 1), np.nonzero(np.tri(n + 1))
    basis = identity[a] + identity[b]
    size, variables = len(basis), len(basis) + count
    own = np.arange(size)[:, None]
    plus, minus = (sparse_rows(np.full(size, sign), own, variables) for sign in (1.0, -1.0))
    vectors = basis[:, :n] @ np.concatenate([shapes, centers[:, :, None]], axis=2)
    vectors[:, :, n] += basis[:, n]
    corner, signs = np.diag(identity[n]), 1 - 2 * identity[n]
    diagonal = np.arange(n + 1, dtype=np.int32)
    taus = np.arange(size, variables, dtype=np.int32).repeat(n + 1).reshape(count, n + 1)
    F = [
        Mixed(corner, SparseStack(variables, n + 1, tau, diagonal, diagonal, signs), V, minus)
        for tau, V in zip(taus, vectors, strict=True)
    ]
    G = LowRank(np.zeros_like(identity), basis, plus)
    result = model.attempt_blocks(adopt(None, [G], list(F)))
    model.accept(result)
    return result, (basis.T * result.x[:size]) @ basis
