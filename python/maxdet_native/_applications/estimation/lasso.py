"""The graphical lasso."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cache, lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._blocks import Array, Block, Diagonal
from ..._labels import Labels
from ..._native import core
from ..._options import checked_threads
from ..._problem import Problem, adopt
from ..._result import Result, Status
from ..frames import scales
from ..shared import inputs
from ..shared.matrices import congruence, free_entries
from ..shared.outcome import Constraints, Statement, ray
from ..shared.standard import Triangle, sparse_rows
from .conditions import is_lasso
from .covariance import CovarianceEstimate, require_variances
from .existence import explain_ray, refuse_at_sight

# Setting entries to zero may move a side constraint by this many tolerances.
_ZERO_TOLERANCES = 100
# Inverting a nearly singular precision can miss a small penalty by more than this fraction of it.
_PENALTY_FRACTION = 1e-4
# The blocks of the last call are kept up to this order, where they fill about 20 MB.
_LARGEST_KEPT = 600
# Beside a penalty of this many variances, round-off would hide the other costs.
_HUGE_PENALTY = 1e8

# The penalized entries, G and F.
_Blocks: TypeAlias = tuple[Array, tuple[Block, ...], tuple[Block, ...]]


def sparse_precision(
    S: ArrayLike,
    alpha: ArrayLike,
    pattern: ArrayLike | None = None,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> CovarianceEstimate:
    """The graphical lasso: minimize `trace(S X) - log det X + sum(alpha * abs(X))`.

    Args:
        alpha: the penalty on every entry off the diagonal, or a matrix with one for each entry.
            An infinite penalty holds its entry at zero.
        pattern: true where the precision X may be nonzero.
        constraints: a function of X.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    lasso = Lasso(S, model.labels)
    return lasso.estimate(model, lasso.penalties(alpha, "alpha"), lasso.free(pattern))


def sparse_precision_path(
    S: ArrayLike,
    alphas: Iterable[ArrayLike],
    pattern: ArrayLike | None = None,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> list[CovarianceEstimate]:
    """`sparse_precision` for each of `alphas`, in the order given.

    They are solved from the largest down, each from the answer before it. The `options` hold for
    each solve, except that a starting point is for the first alone.
    """
    model = Statement(constraints, options)
    lasso = Lasso(S, model.labels)
    penalties = [lasso.penalties(alpha, f"alphas[{k}]") for k, alpha in enumerate(_listed(alphas))]
    free = lasso.free(pattern)
    answers: dict[int, CovarianceEstimate] = {}
    earlier = None
    for k in sorted(range(len(penalties)), key=lambda k: _strength(penalties[k]), reverse=True):
        answers[k] = lasso.estimate(model, penalties[k], free, earlier)
        model, earlier = model.afresh(), answers[k].result
    return [answers[k] for k in range(len(penalties))]


class Lasso:
    """A checked sample covariance, to be solved at any penalties."""

    def __init__(self, S: ArrayLike, labels: Labels) -> None:
        self._labels, self._table = labels, labels.match(S, "S", "nn")
        self.S = inputs.symmetric(self._table, "S")

    def penalties(self, alpha: Any, name: str) -> Array:
        """One number, or a symmetric matrix."""
        if isinstance(alpha, float) and alpha >= 0:
            return np.array(alpha)
        alpha = self._labels.match(alpha, name, "nn")
        shape = () if np.isscalar(alpha) or getattr(alpha, "ndim", 2) == 0 else self.S.shape
        values = inputs.nonnegative(alpha, name, shape, open_end=np.inf)
        if not shape:
            return values
        is_finite = values < np.inf
        off_diagonal = ~np.eye(len(values), dtype=bool)
        inputs.require(is_finite | off_diagonal, values, name, "be finite on the diagonal", alpha)
        inputs.require(is_finite <= is_finite.T, values, name, "be inf, as its mirror is", alpha)
        return np.where(is_finite, check.hermitian(np.where(is_finite, values, 0), name), np.inf)

    def free(self, pattern: ArrayLike | None) -> Array | None:
        return free_entries(self._labels.match(pattern, "pattern", "nn"), len(self.S))

    def estimate(
        self,
        model: Statement,
        penalties: Array,
        free: Array | None = None,
        earlier: Result | None = None,
        *,
        unfinished: bool = False,
    ) -> CovarianceEstimate:
        """Solve on an empty model, from an `earlier` result if that has the same variables.

        If it may be `unfinished`, the answer at the iteration limit is the last iterate.
        """
        S, axis = self.S, self._labels["n"]
        if penalties.ndim:  # the diagonal of X is positive, so its penalty is linear
            S = S + np.diag(penalties.diagonal())
        require_variances(S, self._table)
        is_penalized = bool(np.tril(penalties, -1).any() if penalties.ndim else penalties)
        penalties = _with_pattern(penalties, free, len(S))
        if not model.has_side:
            refuse_at_sight(S, penalties, axis)
        attempt = _Attempt(model, S, penalties, earlier, by_equalities=not is_penalized)
        if model.side and is_penalized and attempt.needs_equalities():
            model = model.afresh()
            attempt = _Attempt(model, S, penalties, earlier, by_equalities=True)
        result = model.rescued(attempt.result, attempt.estimate)
        if not (unfinished and result.status is Status.ITERATION_LIMIT):
            model.accept(result, unbounded=explain_ray(S, penalties, ray(result), axis))
        return attempt.estimate(result)


class _Attempt:
    """One solve, in units where the variances are one.

    Forbidden entries are held at zero `by_equalities`, or else by a finite penalty that no
    covariance with the variances of S can reach. That keeps S as the solver's start. It is a
    relaxation, which only side constraints can make inexact.
    """

    def __init__(
        self,
        model: Statement,
        S: Array,
        penalties: Array,
        earlier: Result | None,
        *,
        by_equalities: bool,
    ) -> None:
        self._model, self._S, self._penalties = model, S, penalties
        self._T = T = 1 / scales(S.diagonal())
        self._finite, self._forbidden = penalties, np.empty(0, int)
        variable = cache(lambda: model.symmetric(len(S)))
        if penalties.max() > _HUGE_PENALTY / T.max() ** 2:
            is_forbidden = np.isinf(penalties)
            beyond_reach = 2 * (1 / np.outer(T, T) + np.abs(S))
            finite = penalties if model.has_side else np.minimum(penalties, beyond_reach)
            self._finite = np.where(is_forbidden, 0 if by_equalities else beyond_reach, finite)
            is_forbidden = np.broadcast_to(is_forbidden, S.shape)
            self._forbidden = np.flatnonzero(is_forbidden[np.triu_indices(len(S))])
            if by_equalities:
                model.require(variable()[np.nonzero(np.tril(is_forbidden))] == 0)
        self._problem, self._entries = _problem(len(S), core.lasso_costs(S, self._finite, T))
        model.constrain(lambda: (congruence(T, variable()),), "nn")
        self.result = model.attempt_blocks(self._problem, earlier)

    def needs_equalities(self) -> bool:
        if self.result.status in (Status.OPTIMAL, Status.NEAR_OPTIMAL):
            return bool(len(self._forbidden) and self._with_zeros()[self._forbidden].any())
        return self.result.status in (Status.UNBOUNDED, Status.STALLED) and len(self._forbidden) > 0

    def estimate(self, result: Result) -> CovarianceEstimate:
        model, x = self._model, self._with_zeros()
        x[self._forbidden] = 0
        is_near = result.status is not Status.ITERATION_LIMIT
        fraction = _PENALTY_FRACTION if is_near and not model.side else np.inf
        threads = checked_threads(model.options.get("threads"))
        matrices = core.lasso_estimate(x, result.W[0], self._finite, fraction, self._T, threads)
        evidence = model.evidence(result, is_lasso, self._S, self._penalties, suffice=True)
        return CovarianceEstimate(*matrices, result=result, _evidence=evidence)

    def _with_zeros(self) -> Array:
        """x without the entries below their margins, except those that side constraints hold up."""
        result, entries = self.result, self._entries
        if not len(entries):
            return result.x.copy()
        slack, costs = _ZERO_TOLERANCES * result.tol, self._problem.c[-len(entries) :]
        for largest in (result.tol**0.5, slack):
            x = core.lasso_zeros(result.x, entries, costs, result.Z[0], result.tol, largest)
            if all(constraint._holds_at(x, slack) for constraint in self._model.side):
                break
        return x


def _listed(alphas: Any) -> list[Any]:
    if isinstance(alphas, str) or not np.iterable(alphas):
        raise TypeError(f"alphas must be a sequence of penalties, not {type(alphas).__name__}")
    if len(shape := getattr(alphas, "shape", ())) == 2:
        raise ValueError(
            f"alphas must be a sequence of numbers or of matrices, but has shape {shape}"
        )
    return list(alphas)


def _strength(penalties: Array) -> tuple[float, float]:
    """The fraction that are infinite, and then the mean."""
    is_infinite = np.isinf(penalties)
    return float(is_infinite.mean()), float(np.where(is_infinite, 0, penalties).mean())


def _with_pattern(penalties: Array, free: Array | None, order: int) -> Array:
    """The penalties, infinite at each forbidden entry. They stay one number if there is none."""
    if not penalties.ndim and penalties == np.inf:
        penalties = np.where(np.eye(order, dtype=bool), 0, np.inf)
    return penalties if free is None else np.where(free, penalties, np.inf)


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
