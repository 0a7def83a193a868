"""The graphical lasso."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._blocks import Array, Block, Diagonal
from ..._model import Constraint
from ..._native import core
from ..._options import checked_threads
from ..._problem import Problem, adopt
from ..._result import Result
from ..frames import root, scales
from ..shared import inputs
from ..shared.matrices import congruence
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
# The blocks of the last call are kept up to this order, where they fill about 20 MB.
_LARGEST_KEPT = 600

# The penalized entries, G and F.
_Blocks: TypeAlias = tuple[Array, tuple[Block, ...], tuple[Block, ...]]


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
    penalties = _penalties(alpha, S.shape)
    if penalties.ndim:  # the diagonal of X is positive, so its penalty is linear
        S = S + np.diag(penalties.diagonal())
    require_variances(S, table)
    T = 1 / scales(S.diagonal())
    problem, entries = _problem(len(S), core.lasso_costs(S, penalties, T))
    if constraints is None and not (S.diagonal().all() and (len(entries) or root(S, SINGULAR))):
        refuse_unbounded(S, axis)
    model.constrain(lambda: (congruence(T, model.symmetric(len(S))),), "nn")
    result = model.attempt_blocks(problem)

    def estimate(result: Result) -> CovarianceEstimate:
        x = _with_zeros(result, problem, entries, model.side) if len(entries) else result.x
        fraction = np.inf if model.side else _PENALTY_FRACTION
        threads = checked_threads(options.get("threads"))
        matrices = core.lasso_estimate(x, result.W[0], penalties, fraction, T, threads)
        evidence = model.evidence(result, is_lasso, S, penalties, suffice=True)
        return CovarianceEstimate(*matrices, result=result, _evidence=evidence)

    result, unbounded = model.rescued(result, estimate), ""
    if result.certificate and not _has_optimum(S, len(entries) == math.comb(len(S), 2)):
        unbounded = why_unbounded(S, axis)
    model.accept(result, unbounded=unbounded)
    return estimate(result)


def _penalties(alpha: Any, shape: tuple[int, ...]) -> Array:
    """One number, or a symmetric matrix."""
    if isinstance(alpha, float) and 0 <= alpha < math.inf:
        return np.array(alpha)
    if not check.array(alpha, "alpha").ndim:
        return inputs.nonnegative(alpha, "alpha", ())
    return check.hermitian(inputs.nonnegative(alpha, "alpha", shape), "alpha")


def _problem(order: int, costs: Array) -> tuple[Problem, Array]:
    """The problem, and its penalized entries. The `costs` have a t for every pair."""
    size = math.comb(order + 1, 2)
    if order <= _LARGEST_KEPT and costs[size:].all():
        entries, G, F = _kept_blocks(order)
    else:
        is_penalized = costs[size:] > 0
        costs = np.concatenate([costs[:size], costs[size:][is_penalized]])
        entries, G, F = _blocks(order, is_penalized)
    return adopt(costs, G, F), entries


def _blocks(order: int, is_penalized: Array | slice) -> _Blocks:
    """The variables are X and then a t for each penalized entry, with t - X_ij, t + X_ij >= 0."""
    X = Triangle.of_order(order)
    entries = np.flatnonzero(X.row != X.column)[is_penalized].astype(np.int32)
    count = len(X.row) + len(entries)
    pairs = np.empty((2 * len(entries), 2), np.int32)
    pairs[::2, 0] = pairs[1::2, 0] = entries
    pairs[::2, 1] = pairs[1::2, 1] = np.arange(len(X.row), count, dtype=np.int32)
    signs = np.ones(pairs.shape)
    signs[::2, 0] = -1
    F = (Diagonal(np.zeros(len(pairs)), sparse_rows(signs, pairs, count)),) if len(pairs) else ()
    return entries, (X.block(count),), F


@lru_cache(maxsize=1)
def _kept_blocks(order: int) -> _Blocks:
    """Along a path of penalties, or over folds of the data, only the costs change."""
    return _blocks(order, slice(None))


def _has_optimum(S: Array, is_all_penalized: bool) -> bool:
    """A semidefinite S with positive variances is within any penalties of a definite matrix."""
    shifted = S + np.diag(len(S) * SINGULAR * S.diagonal())
    return is_all_penalized and root(shifted, 0) is not None


def _with_zeros(result: Result, problem: Problem, entries: Array, side: list[Constraint]) -> Array:
    """x without the entries below their margins, but for those that side constraints hold up."""
    slack, costs = _ZERO_TOLERANCES * result.tol, problem.c[-len(entries) :]
    for largest in (result.tol**0.5, slack):
        x = core.lasso_zeros(result.x, entries, costs, result.Z[0], result.tol, largest)
        if all(constraint._holds_at(x, slack) for constraint in side):
            break
    return x
