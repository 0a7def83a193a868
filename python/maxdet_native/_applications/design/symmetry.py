"""Candidates that a symmetry makes alike, as on a factorial grid, can share one variable.

Thousands of them may tie, so that no working set is small. The dual matrices on each criterion's
central path are made from `(M - t K K')^-1`. If that prices all candidates of a class alike at
random t and random weights of the classes, it does so at all of them, and the best weights of the
classes are the best of all.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._blocks import Array
from ..._errors import SolveError
from ..._result import Status
from ..frames import triangular_factor
from ..shared.evidence import Evidence, Findings
from ..shared.outcome import Statement
from ..shared.weights import Spread
from .candidates import Measurements
from .conditions import is_optimal
from .criteria import Criterion
from .support import optimal_weights

# A solve is quick in up to this many weights. Classes must also have this mean size to be worth it.
_FEW, _LEAST_SIZE = 100, 4
# Prices that differ by less than this fraction are equal but for round-off.
_EQUAL = 1e-10


def by_symmetry(
    model: Statement, whitened: Measurements, goal: Criterion, rule: Spread, data: tuple[Any, ...]
) -> tuple[Array, Evidence] | None:
    """The optimum without the constraints, if classes give it and it meets them.

    `data` are for `is_optimal`. A start from an answer by classes is dropped from the `model`.
    """
    if (model.start_size() or whitened.size) < whitened.size and model.options.get("warm_start"):
        model.forget_start()
    if not (classes := Classes.found(whitened, goal)):
        return None
    plain, whole = Statement(None, model.options), model.afresh()
    plain.forget_start()
    try:
        result, shares, value = optimal_weights(
            plain, classes.merged(whitened), goal, Spread(0, 1.0), ""
        )
    except SolveError as error:
        if error.result and error.result.status is Status.STALLED:
            return None
        raise
    weights = classes.shared_out(shares)
    if rule.excess(weights) > result.tol:
        return None
    whole.constrain(lambda: (whole.vector(whitened.size),), "i")
    if not whole.holds_at(weights, result.tol):
        return None
    proof = classes, *data, value
    return weights, Evidence(result, _is_optimal, proof, plain.problem, (), (*whole.side,), weights)


def _is_optimal(answer: Any, classes: Classes, *data: Any) -> Findings:
    given, _, goal, *_ = data
    found = is_optimal(answer, *data)
    finer = classes.split(goal.whitened(given), goal, seed=0)
    found.feasibility["classes"] = len(finer.sizes) - len(classes.sizes)
    return found


class Classes(NamedTuple):
    """The class of each candidate, and the size of each class."""

    of: Array
    sizes: Array

    @classmethod
    def found(cls, whitened: Measurements, goal: Criterion) -> Classes | None:
        """One class is split by its prices until that changes nothing."""
        if whitened.size <= _FEW:
            return None
        lengths = whitened.squares(whitened.rows)
        if np.count_nonzero(lengths >= (1 - _EQUAL) * lengths.max()) < 2:
            return None
        classes = cls(np.zeros(whitened.size, int), np.array([whitened.size]))
        while len(classes.sizes) <= min(_FEW, whitened.size // _LEAST_SIZE):
            finer = classes.split(whitened, goal, seed=len(classes.sizes))
            if len(finer.sizes) == len(classes.sizes):
                return classes
            classes = finer
        return None

    def split(self, whitened: Measurements, goal: Criterion, seed: int) -> Classes:
        factors = np.random.default_rng(seed).uniform(1, 2, len(self.sizes) + 2)
        M = whitened.information(factors[self.of] / len(self.of))
        M += factors[-1] * goal.prior.T @ goal.prior
        if goal.K is not None:
            M += factors[-2] * goal.K @ goal.K.T / np.linalg.norm(goal.K, 2) ** 2
        images = whitened.rows @ np.linalg.inv(np.linalg.cholesky(M)).T
        prices = whitened.squares(images)
        order = np.lexsort((prices, self.of))
        is_new = (np.diff(prices[order]) > _EQUAL * prices[order][1:]) | (
            np.diff(self.of[order]) > 0
        )
        of = np.empty_like(self.of)
        of[order] = np.append(0, is_new.cumsum())
        return Classes(of, np.bincount(of))

    def merged(self, whitened: Measurements) -> Measurements:
        """A candidate for each class, with the mean information of its members."""
        by_row = whitened.row_weights(self.of)
        parts = [
            triangular_factor(whitened.rows[by_row == k] / np.sqrt(size))
            for k, size in enumerate(self.sizes)
        ]
        owner = np.arange(len(parts)).repeat([len(part) for part in parts])
        return Measurements(np.concatenate(parts), owner, len(parts))

    def shared_out(self, weights: Array) -> Array:
        return np.asarray((weights / self.sizes)[self.of])
