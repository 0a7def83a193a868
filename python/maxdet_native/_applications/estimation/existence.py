"""Where the lasso has no estimate: S is singular along entries that no penalty holds back."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._blocks import Array
from ..._labels import Axis, columns
from ..frames import root
from ..shared.evidence import envelope
from ..shared.refusal import least_direction, refuse_singular
from ..shared.standard import Triangle
from .covariance import SINGULAR, refuse_unbounded, why_unbounded

# In a direction without limit, a smaller fraction of the largest entry is the solver's zero.
_NEGLIGIBLE_GROWTH = 1e-6


def refuse_at_sight(S: Array, penalties: Array, axis: Axis) -> None:
    """Refuse an S that is singular on columns with no penalty between them. The solver is slow to.

    Not every such set of columns is tried, and some problems are unbounded without one.
    """
    if not S.diagonal().all():
        refuse_unbounded(S, axis)
    if penalties.all():
        return
    edges = (penalties == 0) & ~np.eye(len(S), dtype=bool)
    if not edges.any() or root(S, SINGULAR):
        return
    if np.count_nonzero(edges) == len(S) * (len(S) - 1):
        refuse_unbounded(S, axis)
    for clique in _cliques(edges, np.abs(S) / envelope(S)):
        if not root(part := S[np.ix_(clique, clique)], SINGULAR):
            direction = np.zeros(len(S))
            direction[clique] = least_direction(part)[1]
            refuse_singular(True, _too_free(direction**2 * S.diagonal(), axis), direction, S)


def _cliques(edges: Array, closeness: Array) -> Iterator[list[int]]:
    """From each vertex, a clique that grows by the closest of its possible members."""
    seen = set()
    for vertex in np.flatnonzero(edges.any(axis=0)).tolist():
        clique, candidates = [vertex], edges[vertex]
        while candidates.any():
            clique.append(int(np.where(candidates, closeness[vertex], -1).argmax()))
            candidates = candidates & edges[clique[-1]]
        if frozenset(clique) not in seen:
            seen.add(frozenset(clique))
            yield clique


def explain_ray(S: Array, penalties: Array, direction: Array | None, axis: Axis) -> str:
    """Why the solver found this direction without limit. Empty if there is, or can be, none."""
    if direction is None:
        return ""
    is_penalized = np.broadcast_to(penalties > 0, S.shape)[np.triu_indices(len(S), 1)]
    shifted = S + np.diag(len(S) * SINGULAR * S.diagonal())
    if not is_penalized.any() or root(shifted, 0) is None:
        return why_unbounded(S, axis)
    if is_penalized.all():  # such an S is within any penalties of a definite matrix
        return ""
    return _too_free(Triangle.of_order(len(S)).matrix(direction).diagonal(), axis)


def _too_free(growth: Array, axis: Axis) -> str:
    involved = columns(np.flatnonzero(growth > _NEGLIGIBLE_GROWTH * growth.max()), axis)
    return (
        f"S is not positive definite on {involved}, and too few of the entries between them are "
        "penalized or forbidden, so the likelihood has no maximum"
    )
