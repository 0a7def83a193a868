"""From an estimator's parameters to the lasso's solves, and back to its attributes."""

from __future__ import annotations

import math
import os
import warnings
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._applications import CovarianceEstimate
from .._applications.estimation.lasso import Lasso
from .._applications.shared.outcome import Statement
from .._blocks import Array
from .._labels import Axis
from .._native import default_threads
from .._result import Result, Status

# The solver's relative tolerance. Below the first is round-off. The second is its default, which
# leaves no doubt about the zeros and costs only a few more sweeps.
_TIGHTEST, _LOOSEST = 1e-10, 1e-8
_NO_LIMIT = 2**31 - 1


class Fitter:
    """Solves for one covariance matrix, as the parameters of an estimator ask."""

    def __init__(self, estimator: Any, S: Any, axis: Axis, verbose: bool, jobs: int = 1) -> None:
        self.is_plain = estimator.constraints is None
        self.gap = max(float(estimator.tol), _TIGHTEST * len(S))
        self.options: dict[str, Any] = {
            # scikit-learn's bounds the gap itself, and the objective is about the order.
            "tol": min(self.gap / len(S), _LOOSEST),
            "max_iterations": min(estimator.max_iter, _NO_LIMIT) if self.is_plain else None,
            "threads": max(1, _threads() // jobs),
            "verbose": verbose,
        }
        self._model = Statement(estimator.constraints, self.options)
        self._model.labels.name("n", axis, "X")
        self._lasso = Lasso(S, self._model.labels)

    def solve(self, alpha: Any, earlier: Result | None = None) -> CovarianceEstimate:
        penalties = self._lasso.penalties(alpha, "alpha")
        return self._lasso.estimate(self._model.afresh(), penalties, None, earlier, unfinished=True)

    def has_converged(self, result: Result) -> bool:
        """The solver aims below the estimator's gap, so it may reach `max_iter` within that."""
        return result.status is not Status.ITERATION_LIMIT or result.gap <= self.gap

    def fit(self, estimator: Any, alpha: Any) -> None:
        """Set the attributes that both estimators have."""
        answer = self.solve(alpha)
        result, precision = answer.result, answer.precision.copy()
        if not self.has_converged(result):
            message = f"the graphical lasso has not converged in max_iter={estimator.max_iter}"
            warnings.warn(f"{message} iterations: {result.message}", ConvergenceWarning, 3)
        estimator.covariance_, estimator.precision_ = answer.covariance.copy(), precision
        estimator.n_iter_ = result.iterations
        estimator.costs_ = [(self._cost(alpha, precision), result.gap)]

    def _cost(self, alpha: Any, X: Array) -> float:
        """The objective, with scikit-learn's constant."""
        penalties = self._lasso.penalties(alpha, "alpha")
        sizes = np.abs(X) if penalties.ndim else np.abs(X - np.diag(X.diagonal()))
        penalty = np.vdot(np.where(sizes > 0, penalties, 0), sizes)
        constant = len(X) * math.log(2 * math.pi)
        return float(penalty + constant - 2 * log_likelihood(self._lasso.S, X))


def log_likelihood(S: Array, precision: Array) -> float:
    """The mean over samples whose covariance is S; -inf unless the precision is definite."""
    try:
        log_det = 2 * np.log(np.linalg.cholesky(precision).diagonal()).sum()
    except np.linalg.LinAlgError:
        return -math.inf
    return float(log_det - np.vdot(S, precision) - len(S) * math.log(2 * math.pi)) / 2


def _threads() -> int:
    """Within OMP_NUM_THREADS, by which joblib shares the processors among its workers."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return min(default_threads(), int(limit)) if limit.isdecimal() else default_threads()
