"""From the weights of a design to whole numbers of runs."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from ... import _checks as check
from ..._blocks import Array
from ..._model import Constraint
from ..shared.outcome import warn
from ..shared.weights import Spread
from .candidates import Measurements
from .criteria import Criterion

# What is left of a count, or of a constraint, by the solver's own error.
_NOISE = 1e-6
# Above this many runs, floating point no longer holds a count exactly.
_MOST_RUNS = 10**12
# The most neighbours to try for a rounding that meets the constraints.
_MOST_NEIGHBOURS = 1000


class ExactDesign(NamedTuple):
    """`counts` sums to the runs. `efficiency` is their criterion over that of the weights."""

    counts: Array
    efficiency: float


class Rounder(NamedTuple):
    """The part of a design with positive weight. `support` numbers it among `size` choices.

    The choices are the `candidates` themselves, or else points, each with its candidate in `owner`.
    """

    measurements: Measurements
    weights: Array
    support: Array
    size: int
    criterion: Criterion
    spread: Spread
    constraints: list[Constraint]
    owner: Array | None
    candidates: int

    @classmethod
    def on_support(
        cls,
        choices: Measurements,
        weights: Array,
        criterion: Criterion,
        spread: Spread,
        constraints: list[Constraint],
        owner: Array | None,
        candidates: int,
    ) -> Rounder:
        support = (weights > 0).nonzero()[0]
        used = choices.only(support), weights[support], support, len(weights)
        return cls(*used, criterion, spread, constraints, owner, candidates)

    def round(self, runs: int) -> ExactDesign:
        """Round down, and give out the rest by remainder or by gain, whichever is better."""
        runs = check.whole_number(runs, "runs", 1)
        if runs > _MOST_RUNS:
            raise ValueError(f"runs must be at most {_MOST_RUNS}, not {runs}")
        whitened = self.measurements._replace(
            rows=self.measurements.rows @ self.criterion.whitener.T
        )
        prior = self.criterion.prior.T @ self.criterion.prior

        def value(weights: Array) -> float:
            return self.criterion.value(whitened.information(weights) + prior)

        ideal = runs * self.weights / self.weights.sum()
        floors = np.floor(ideal)
        left, remainders = runs - int(floors.sum()), ideal - floors
        largest = floors.copy()
        largest[np.argsort(-remainders, kind="stable")[:left]] += 1
        # Nearly whole counts are rounded first, so that the solver's error decides nothing.
        start = np.where((remainders > 1 - runs * _NOISE) & (runs * _NOISE < 0.1), largest, floors)
        free = (start == floors) & ((remainders > min(runs * _NOISE, 0.1)) | (largest > floors))
        # A trace of the ideal design keeps the information invertible until there are enough runs.
        base = runs * prior + _NOISE * (whitened.information(self.weights) + prior)
        greedy = self._by_gain(whitened, start, free, runs, base)

        options = [(self._holds(n / runs), value(n / runs), n) for n in (largest, greedy)]
        holds, kept, best = max(options, key=lambda option: option[:2])
        if not holds:
            moved = (n for n in _neighbours(best, floors, ideal) if self._holds(n / runs))
            options += [(True, value(n / runs), n) for n in moved]
            holds, kept, best = max(options, key=lambda option: option[:2])
        if not holds:
            warn(f"rounding to {runs} runs breaks a constraint, by up to one run for each weight")
        counts = np.zeros(self.size, np.int64)
        counts[self.support] = best
        return ExactDesign(check.frozen(counts), kept and kept / value(self.weights))

    def _by_gain(
        self, whitened: Measurements, counts: Array, free: Array, runs: int, base: Array
    ) -> Array:
        places = np.flatnonzero(free)
        choices, counts = whitened.only(places), counts.copy()
        information, added = base + whitened.information(counts), np.zeros(len(places))
        for _ in range(runs - int(counts.sum())):
            gains = _gains(self.criterion, information + choices.information(added), choices.rows)
            if choices.owner is not None:
                gains = np.bincount(choices.owner, gains)
            added[np.argmax(np.where(added > 0, -np.inf, gains))] = 1
        counts[places] += added
        return counts

    def _holds(self, weights: Array) -> bool:
        places = self.support if self.owner is None else self.owner[self.support]
        w = np.bincount(places, weights, self.candidates)
        return self.spread.excess(w) <= _NOISE and all(
            c._holds_at(w, _NOISE) for c in self.constraints
        )


def _neighbours(counts: Array, floors: Array, ideal: Array) -> Iterator[Array]:
    """The roundings that differ by one run, from the counts that are furthest from ideal."""
    order = np.argsort(ideal - counts)
    up, down = order[(counts > floors)[order]], order[(counts < ideal - _NOISE)[order]][::-1]
    for giver, taker in islice(product(up, down), _MOST_NEIGHBOURS):
        moved = counts.copy()
        moved[[giver, taker]] += -1, 1
        yield moved


def _gains(criterion: Criterion, information: Array, rows: Array) -> Array:
    """A measure of how much adding each row gains. E-optimality borrows that of A."""
    solved = np.linalg.solve(information, rows.T).T
    leverages: Array = np.einsum("ij,ij->i", solved, rows)
    if criterion.K is None:
        return np.log1p(np.maximum(leverages, 0))
    return np.asarray(np.square(solved @ criterion.K).sum(axis=1) / (1 + leverages))
