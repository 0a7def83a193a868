"""The two estimators."""

from __future__ import annotations

import numbers
import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import covariance as theirs
from sklearn import get_config
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import check_cv
from sklearn.utils.metadata_routing import process_routing

from .. import _checks as check
from .._applications.estimation.covariance import require_variances
from .._applications.frames import EPSILON
from .._applications.shared import inputs
from .._applications.shared.outcome import Constraints
from .._blocks import Array
from .._labels import Labels, is_table
from ._fitting import Fitter
from ._inputs import check_parameters, checked_table, moments, require_variation
from ._search import Search, first_grid, unpenalized_score


class GraphicalLasso(theirs.GraphicalLasso):  # type: ignore[misc]
    """A sparse precision matrix by the graphical lasso, as scikit-learn's class of this name.

    `mode`, `enet_tol` and `eps` steer that one's inner solver, and have no effect here. `costs_`
    holds only the last objective and gap.

    Args:
        alpha: the penalty off the diagonal, or a matrix as for `sparse_precision`.
        constraints: a function of the precision that returns a list of constraints. With it,
            `max_iter` does not apply.
    """

    def __init__(
        self,
        alpha: ArrayLike = 0.01,
        *,
        mode: str = "cd",
        covariance: str | None = None,
        tol: float = 1e-4,
        enet_tol: float = 1e-4,
        max_iter: int = 100,
        verbose: int = False,
        eps: float = EPSILON,
        assume_centered: bool = False,
        constraints: Constraints = None,
    ) -> None:
        super().__init__(
            alpha,
            mode=mode,
            covariance=covariance,
            tol=tol,
            enet_tol=enet_tol,
            max_iter=max_iter,
            verbose=verbose,
            eps=eps,
            assume_centered=assume_centered,
        )
        self.constraints = constraints

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """X has a sample in each row, or is the covariance if that is "precomputed"."""
        check_parameters(self)
        rows, axis = checked_table(self, X)
        if self.covariance is None:
            location, S = moments(rows, self.assume_centered)
        else:
            inputs.one_of(self.covariance, "covariance", ("precomputed",))
            table = Labels().match(X, "X", "nn") if is_table(X) else rows
            location, S = np.zeros(rows.shape[1]), inputs.symmetric(table, "X")
            require_variances(S, table, "X")
        if self.constraints is None and np.isscalar(self.alpha):
            require_variation(S, axis)
        Fitter(self, S, axis, bool(self.verbose)).fit(self, self.alpha)
        self.location_ = location
        return self


class GraphicalLassoCV(theirs.GraphicalLassoCV):  # type: ignore[misc]
    """`GraphicalLasso` at the penalty of best held-out likelihood, as scikit-learn's class.

    The grids and scores are that one's. `n_jobs` counts threads, each of which takes whole folds.

    Args:
        constraints: as for `GraphicalLasso`. They hold in every fold too.
    """

    def __init__(
        self,
        *,
        alphas: ArrayLike = 4,
        n_refinements: int = 4,
        cv: Any = None,
        tol: float = 1e-4,
        enet_tol: float = 1e-4,
        max_iter: int = 100,
        mode: str = "cd",
        n_jobs: int | None = None,
        verbose: int = False,
        eps: float = EPSILON,
        assume_centered: bool = False,
        constraints: Constraints = None,
    ) -> None:
        super().__init__(
            alphas=alphas,
            n_refinements=n_refinements,
            cv=cv,
            tol=tol,
            enet_tol=enet_tol,
            max_iter=max_iter,
            mode=mode,
            n_jobs=n_jobs,
            verbose=verbose,
            eps=eps,
            assume_centered=assume_centered,
        )
        self.constraints = constraints

    def fit(self, X: ArrayLike, y: Any = None, **params: Any) -> Self:
        """X has a sample in each row. With metadata routing on, `params` go to the splitter."""
        check_parameters(self)
        rows, axis = checked_table(self, X)
        location, S = moments(rows, self.assume_centered)
        if self.constraints is None:
            require_variation(S, axis)
        alphas, rounds = self._plan(S)
        splits = self._splits(rows, y, params)
        search = Search(self, rows, S, axis, splits)
        for done in range(rounds):
            search.refine(len(alphas)) if done else search.add(alphas)
            if self.verbose:
                best = search.alphas[search.best()]
                print(f"[GraphicalLassoCV] grid {done + 1} of {rounds}: best alpha {best:.4g}")
        if unfinished := sum(fold.unfinished for fold in search.folds):
            message = f"{unfinished} fits on folds have not converged in max_iter={self.max_iter}"
            warnings.warn(f"{message} iterations", ConvergenceWarning, 2)

        alpha = float(search.alphas[search.best()])
        Fitter(self, S, axis, self.verbose > 1).fit(self, alpha)
        unpenalized = [unpenalized_score(rows[train], rows[test]) for train, test in splits]
        self.location_, self.alpha_ = location, alpha
        self.cv_results_ = _results(
            np.append(search.alphas, 0), np.vstack([search.scores, unpenalized])
        )
        return self

    def _plan(self, S: Array) -> tuple[Array, int]:
        """The first grid, and the number of grids."""
        rounds = check.whole_number(self.n_refinements, "n_refinements", 1)
        if isinstance(self.alphas, numbers.Number):
            return first_grid(S, check.whole_number(self.alphas, "alphas", 1)), rounds
        alphas = inputs.vector(self.alphas, "alphas", open_end=np.inf)
        inputs.require(alphas > 0, alphas, "alphas", "be positive")
        return alphas, 1

    def _splits(self, rows: Array, y: Any, params: dict[str, Any]) -> list[tuple[Array, Array]]:
        if get_config()["enable_metadata_routing"]:
            params = process_routing(self, "fit", **params).splitter.split
        elif params:
            raise ValueError(
                f"fit takes {', '.join(params)} only with "
                "sklearn.set_config(enable_metadata_routing=True)"
            )
        splits = list(check_cv(self.cv, y, classifier=False).split(rows, y, **params))
        if not splits or not all(len(rows[part]) for split in splits for part in split):
            raise ValueError("cv must give at least one split, each with rows on both sides")
        return splits


def _results(alphas: Array, scores: Array) -> dict[str, Array]:
    by_fold = {f"split{k}_test_score": column for k, column in enumerate(scores.T)}
    with np.errstate(invalid="ignore"):  # a score may be -inf
        spread = {"mean_test_score": scores.mean(axis=1), "std_test_score": scores.std(axis=1)}
    return {"alphas": alphas} | by_fold | spread
