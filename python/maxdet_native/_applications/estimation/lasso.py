"""The graphical lasso."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._blocks import Array, Diagonal
from ..._model import Constraint
from ..._problem import adopt
from ..._result import Result
from ..frames import root, scales
from ..shared import inputs
from ..shared.matrices import congruence, symmetrized
from ..shared.outcome import Constraints, Statement
from ..shared.standard import Triangle, sparse_rows
from .conditions import is_lasso
from .covariance import (
    SINGULAR,
    CovarianceEstimate,
    refuse_unbounded,
    require_variances,
    why_unbounded,
)

# Setting entries to zero may move a side constraint by this many tolerances.
_ZERO_TOLERANCES = 100
# Inverting a nearly singular precision can miss a small penalty by more than this fraction of it.
_PENALTY_FRACTION = 1e-4


def sparse_precision(
    S: ArrayLike, alpha: ArrayLike, *, constraints: Constraints = None, **options: Any
) -> CovarianceEstimate:
    """The graphical lasso: minimize `trace(S X) - log det X + sum(alpha * abs(X))`.

    Args:
        alpha: the penalty on every entry off the diagonal, or a matrix with one for each entry.
        constraints: a function of the precision X.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    table, alpha = model.labels.match(S, "S", "nn"), model.labels.match(alpha, "alpha", "nn")
    S, axis = inputs.symmetric(table, "S"), model.labels["n"]
    penalties = check.hermitian(inputs.nonnegative(alpha, "alpha", S.shape), "alpha")
    if np.ndim(alpha):  # the diagonal of X is positive, so its penalty is linear
        S = S + np.diag(penalties.diagonal())
    require_variances(S, table)
    T, X = 1 / scales(S.diagonal()), Triangle.of_order(len(S))
    mirrored = X.row != X.column
    sizes = (1 + mirrored) * T[X.row] * T[X.column]
    costs = sizes * penalties[X.row, X.column]
    entries = np.flatnonzero(mirrored & (costs > 0))
    if constraints is None and not (S.diagonal().all() and (len(entries) or root(S, SINGULAR))):
        refuse_unbounded(S, axis)

    # The variables are X and then a t for each penalized entry, with t - X_ij, t + X_ij >= 0.
    c = np.concatenate([sizes * S[X.row, X.column], costs[entries]])
    pairs = np.column_stack([entries, np.arange(len(sizes), len(c))]).repeat(2, axis=0)
    signs = np.ones(pairs.shape)
    signs[::2, 0] = -1
    bounds = (
        [Diagonal(np.zeros(len(pairs)), sparse_rows(signs, pairs, len(c)))] if len(pairs) else []
    )
    model.constrain(lambda: (congruence(T, model.symmetric(len(S))),), "nn")
    result = model.attempt_blocks(adopt(c, [X.block(len(c))], list(bounds)))

    def estimate(result: Result) -> CovarianceEstimate:
        x = result.x
        if bounds:  # The two multipliers of an entry sum to its cost, and are positive at a zero.
            margins = np.minimum(result.Z[0][::2], result.Z[0][1::2]) / costs[entries]
            x = _with_zeros(result, entries, margins, model.side)
        covariance = congruence(1 / T, symmetrized(np.linalg.inv(X.matrix(x))))
        dual = congruence(1 / T, result.W[0])
        if ((np.abs(covariance - dual) > _PENALTY_FRACTION * penalties) & (penalties > 0)).any():
            covariance = covariance if model.side else dual
        alpha_kept = penalties if np.ndim(alpha) else float(penalties.flat[0])
        evidence = model.evidence(result, is_lasso, S, alpha_kept, suffice=True)
        precision = congruence(T, X.matrix(x))
        return CovarianceEstimate(covariance, precision, result=result, _evidence=evidence)

    result, unbounded = model.rescued(result, estimate), ""
    if result.certificate and not _has_optimum(S, len(entries) == np.count_nonzero(mirrored)):
        unbounded = why_unbounded(S, axis)
    model.accept(result, unbounded=unbounded)
    return estimate(result)


def _has_optimum(S: Array, is_all_penalized: bool) -> bool:
    """A semidefinite S with positive variances is within any penalties of a definite matrix."""
    shifted = S + np.diag(len(S) * SINGULAR * S.diagonal())
    return is_all_penalized and root(shifted, 0) is not None


def _with_zeros(result: Result, entries: Array, margins: Array, side: list[Constraint]) -> Array:
    """x without the entries below their margins, but for those that side constraints hold up."""
    slack = _ZERO_TOLERANCES * result.tol
    for largest in (result.tol**0.5, slack):
        x = result.x.copy()
        x[entries[np.abs(x[entries]) <= np.clip(margins, result.tol, largest)]] = 0
        if all(constraint._holds_at(x, slack) for constraint in side):
            break
    return x
