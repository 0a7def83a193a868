"""Estimates of a covariance matrix and its inverse: section 2.7, and the graphical lasso."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._blocks import Array, Diagonal
from ..._model import Constraint, block, logdet
from ..._problem import adopt
from ..._result import Result
from ..frames import EPSILON, scales
from ..shared import inputs
from ..shared.matrices import (
    congruence,
    free_entries,
    inner_product,
    partly_fixed,
    symmetrized,
    units_of,
    value_of,
)
from ..shared.outcome import Constraints, Outcome, Statement
from ..shared.standard import Triangle, sparse_rows

# Setting entries to zero may move a side constraint by this many tolerances.
_ZERO_TOLERANCES = 100


@dataclass(frozen=True, eq=False)
class CovarianceEstimate(Outcome):
    """A covariance matrix and its inverse. The zeros of `precision` are exact."""

    covariance: Array
    precision: Array


def covariance_ml(
    S: ArrayLike,
    pattern: ArrayLike | None = None,
    max_variance: ArrayLike | None = None,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> CovarianceEstimate:
    """The most likely covariance of a normal distribution, given the sample covariance S: (23).

    Args:
        pattern: true where the precision, the inverse of the covariance, may be nonzero.
        max_variance: a bound on every variance, or one for each; inf is no bound.
        constraints: a function of the precision.
        options: those of `solve`.
    """
    model, S = Statement(constraints, options), _sample_covariance(S, allow_complex=True)
    n = len(S)
    free = free_entries(pattern, n)
    limits = np.full(n, np.inf)
    if max_variance is not None:
        limits = inputs.nonnegative(max_variance, "max_variance", (n,), open_end=np.inf)
        inputs.require(limits > 0, limits, "max_variance", "be positive")
    _, whitener = units_of(S, entrywise=free is not None or constraints is not None)
    T = whitener.T.conj()

    R = partly_fixed(model, free, np.zeros_like(S))
    for i in np.flatnonzero(limits < np.inf).tolist():
        # The variance is v' inv(R) v, for row i of inv(whitener).
        v = _inverse_row(whitener, i) / np.sqrt(limits[i])
        model.require(block([[R, v.conj()[:, None]], [v[None], 1]]) >> 0)
    model.constrain(lambda: (congruence(T, R),))
    loss = inner_product(symmetrized(congruence(whitener, S)), R) - logdet(R)
    answer = model.attempt(loss)
    model.accept(answer.result, unbounded=_why_unbounded(S) if answer.result.certificate else "")
    return _estimate(value_of(answer, T, R, free), answer.result)


def _inverse_row(T: Array, i: int) -> Array:
    unit = (np.arange(len(T)) == i).astype(float)
    return np.asarray(unit / T if T.ndim == 1 else np.linalg.solve(T.T, unit))


def sparse_precision(
    S: ArrayLike, alpha: ArrayLike, *, constraints: Constraints = None, **options: Any
) -> CovarianceEstimate:
    """The graphical lasso: minimize `trace(S X) - log det X + sum(alpha * abs(X))`.

    Args:
        alpha: the penalty on every entry off the diagonal, or a matrix with one for each entry.
        constraints: a function of the precision X.
        options: those of `solve`.
    """
    model, S = Statement(constraints, options), _sample_covariance(S, allow_complex=False)
    penalties = check.hermitian(inputs.nonnegative(alpha, "alpha", S.shape), "alpha")
    if np.ndim(alpha):  # the diagonal of X is positive, so its penalty is linear
        S = S + np.diag(penalties.diagonal())
    T = 1 / scales(S.diagonal())
    X = Triangle.of_order(len(S))
    mirrored = X.row != X.column
    sizes = (1 + mirrored) * T[X.row] * T[X.column]
    costs = sizes * penalties[X.row, X.column]
    entries = np.flatnonzero(mirrored & (costs > 0))

    # The variables are X and then a t for each penalized entry, with t - X_ij, t + X_ij >= 0.
    c = np.concatenate([sizes * S[X.row, X.column], costs[entries]])
    pairs = np.column_stack([entries, np.arange(len(sizes), len(c))]).repeat(2, axis=0)
    signs = np.ones(pairs.shape)
    signs[::2, 0] = -1
    bounds = (
        [Diagonal(np.zeros(len(pairs)), sparse_rows(signs, pairs, len(c)))] if len(pairs) else []
    )
    side = model.constrain(lambda: (congruence(T, model.symmetric(len(S))),))
    result = model.attempt_blocks(adopt(c, [X.block(len(c))], list(bounds)))
    model.accept(result, unbounded=_why_unbounded(S) if result.certificate else "")

    # The two multipliers of an entry sum to its cost, and both are positive only if it is zero.
    x = result.x
    if bounds:
        margins = np.minimum(result.Z[0][::2], result.Z[0][1::2]) / costs[entries]
        x = _with_zeros(result, entries, margins, side)
    return _estimate(congruence(T, X.matrix(x)), result)


def _with_zeros(result: Result, entries: Array, margins: Array, side: list[Constraint]) -> Array:
    """x without the entries below their margins, but for those that side constraints hold up."""
    slack = _ZERO_TOLERANCES * result.tol
    for largest in (result.tol**0.5, slack):
        x = result.x.copy()
        x[entries[np.abs(x[entries]) <= np.clip(margins, result.tol, largest)]] = 0
        if all(constraint._holds_at(x, slack) for constraint in side):
            break
    return x


def _sample_covariance(S: ArrayLike, *, allow_complex: bool) -> Array:
    matrix = inputs.symmetric(S, "S", allow_complex=allow_complex)
    if (matrix.diagonal().real < 0).any():
        variances = np.diag(matrix.diagonal().real)
        inputs.require(variances >= 0, variances, "S", "not be negative: it is a variance")
    return matrix


def _estimate(precision: Array, result: Result) -> CovarianceEstimate:
    T = 1 / scales(precision.diagonal().real)
    covariance = congruence(T, symmetrized(np.linalg.inv(congruence(T, precision))))
    return CovarianceEstimate(covariance, precision, result=result)


def _why_unbounded(S: Array) -> str:
    values = np.linalg.eigvalsh(congruence(1 / scales(S.diagonal().real), S))
    floor = EPSILON**0.75 * values[-1]
    flaw = f"has rank {np.count_nonzero(values > floor)} and order {len(S)}"
    if values[0] < -floor:
        flaw = "is not positive semidefinite"
    return f"S {flaw}, so the likelihood has no maximum"
