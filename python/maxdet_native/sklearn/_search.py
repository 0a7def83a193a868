"""The choice of a penalty by cross-validation, on scikit-learn's grids."""

from __future__ import annotations

import math
import threading
from typing import Any, TypeAlias

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs

from .._applications.estimation.covariance import SINGULAR
from .._applications.frames import root
from .._blocks import Array
from .._errors import InfeasibleError, SolveError
from .._labels import Axis
from .._native import core
from .._result import Result
from ._fitting import Fitter, log_likelihood
from ._inputs import moments

# The first grid goes down to this fraction of its top, as does one beyond the least penalty.
_SPAN = 1e-2
# A solution at a smaller penalty than this fraction has too many other edges to help a start.
_NEAR = 0.2
# The solutions that a fold holds: enough for a grid of the usual size, and for its two ends.
_MOST_KEPT = 8

# The precision X and the covariance W.
_Pair: TypeAlias = tuple[Array, Array]


class Fold:
    """One split of the rows, and the solutions from which its next solves may start."""

    def __init__(self, fitter: Fitter, S: Array, held_out: Array) -> None:
        self._fitter, self._S, self._held_out = fitter, S, held_out
        self._pairs: dict[float, _Pair] = {}
        self._last: Result | None = None
        self.unfinished = 0

    def scores(self, alphas: Array, stop: threading.Event) -> Array:
        scores = np.empty(len(alphas))
        for k in np.argsort(-alphas):
            if stop.is_set():
                break
            alpha = float(alphas[k])
            score = self._trial(alpha) if self._fitter.is_plain else None
            scores[k] = self._full_solve(alpha) if score is None else score
        return scores

    def keep(self, high: float, low: float) -> None:
        self._pairs = {at: pair for at, pair in self._pairs.items() if low <= at <= high}

    def _trial(self, alpha: float) -> float | None:
        """The score straight from the lasso's own method, if that closes the duality gap."""
        options = self._fitter.options
        limits = self._fitter.gap, options["max_iterations"], options["threads"]
        interruptible = threading.current_thread() is threading.main_thread()
        start = self._start(alpha)
        found = core.lasso_trial(self._S, self._held_out, alpha, start, *limits, interruptible)
        if found is None:
            return None
        if len(self._pairs) >= _MOST_KEPT:
            del self._pairs[max(self._pairs)]
        loss, self._pairs[alpha] = found
        return -(loss + len(self._S) * math.log(2 * math.pi)) / 2

    def _start(self, alpha: float) -> _Pair | None:
        """Between two solutions, W is definite and within alpha of S, and errs to second order."""
        above = min((at for at in self._pairs if alpha <= at < math.inf), default=None)
        below = max((at for at in self._pairs if at < alpha), default=None)
        if above is None or below is None or below < _NEAR * above:
            return None if above is None else self._pairs[above]
        part = (alpha - below) / (above - below)
        X, W = (
            low + part * (high - low)
            for low, high in zip(self._pairs[below], self._pairs[above], strict=True)
        )
        return X, W

    def _full_solve(self, alpha: float) -> float:
        try:
            answer = self._fitter.solve(alpha, self._last)
        except InfeasibleError:
            raise
        except SolveError:
            return -math.inf
        self._last = answer.result
        self.unfinished += not self._fitter.has_converged(answer.result)
        return log_likelihood(self._held_out, answer.precision)


class Search:
    """The `alphas` tried so far, from the largest down, each with a row of `scores` by fold."""

    def __init__(self, estimator: Any, rows: Array, S: Array, axis: Axis, splits: Any) -> None:
        self._jobs = min(effective_n_jobs(estimator.n_jobs), len(splits))
        self.folds = []
        for train, test in splits:
            own = moments(rows[train])[1]
            # A column that varies only in other rows stands apart, and scores alike at any penalty.
            np.fill_diagonal(own, np.where(own.diagonal() > 0, own.diagonal(), S.diagonal()))
            fitter = Fitter(estimator, own, axis, False, self._jobs)
            self.folds.append(Fold(fitter, own, moments(rows[test])[1]))
        self.alphas, self.scores = np.empty(0), np.empty((0, len(splits)))

    def add(self, alphas: Array) -> None:
        # The solver releases the GIL, and threads let each fold keep its results.
        parallel, stop = Parallel(self._jobs, require="sharedmem"), threading.Event()
        try:
            scores = np.transpose(parallel(delayed(f.scores)(alphas, stop) for f in self.folds))
        finally:
            stop.set()  # after Ctrl-C, the other threads end with the penalty in hand
        alphas, scores = np.append(self.alphas, alphas), np.vstack([self.scores, scores])
        order = np.argsort(-alphas, kind="stable")
        self.alphas, self.scores = alphas[order], scores[order]

    def best(self) -> int:
        """Of equal scores, that of the least penalty."""
        means = self.scores.mean(axis=1)
        return int(np.flatnonzero(means == means.max())[-1])

    def refine(self, count: int) -> None:
        """Add penalties between the neighbours of the best, but not above the largest."""
        best, alphas = self.best(), self.alphas
        has_scores_below = np.isfinite(self.scores[best + 1 :]).all(axis=1).any()
        high = alphas[best - 1 if best and has_scores_below else best]
        low = alphas[best + 1] if best + 1 < len(alphas) else _SPAN * alphas[best]
        for fold in self.folds:
            fold.keep(high, low)
        self.add(np.logspace(np.log10(high), np.log10(low), count + 2)[1:-1])


def first_grid(S: Array, count: int) -> Array:
    """From the least penalty that leaves no edge. Where any does, the variances give the scale."""
    top = np.abs(np.tril(S, -1)).max() or S.max() or 1.0
    return np.logspace(np.log10(_SPAN * top), np.log10(top), count)[::-1]


def unpenalized_score(train: Array, test: Array) -> float:
    """Of the sample's own mean and covariance, and -inf if that is singular."""
    location, S = moments(train)
    if (factors := root(S, SINGULAR)) is None:
        return -math.inf
    held_out = moments(test - location, assume_centered=True)[1]
    return log_likelihood(held_out, factors[1].T @ factors[1])
