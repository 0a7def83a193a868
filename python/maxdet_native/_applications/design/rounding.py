"""From the weights of a design to whole numbers of runs."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from ... import _checks as check
from ..._blocks import Array
from ..._model import Constraint
from ..frames import EPSILON
from ..shared.outcome import warn
from ..shared.weights import Spread
from .candidates import Measurements
from .criteria import Criterion
from .estimable import Search

# What is left of a count, or of a constraint, by the solver's own error.
_NOISE = 1e-6
# Above this many runs, floating point no longer holds a count exactly.
_MOST_RUNS = 10**12
# The most neighbours to try for a rounding that meets the constraints.
_MOST_NEIGHBOURS = 1000
# The most sets of candidates to try as the core of a design that would else be singular.
_MOST_CORES = 8


class ExactDesign(NamedTuple):
    """`counts` sums to the runs. `efficiency` is their criterion over that of the weights."""

    counts: Array
    efficiency: float


class _Rounding(NamedTuple):
    """Counts that are never to be rounded below `least`. A greater `merit` is better."""

    counts: Array
    least: Array
    holds: bool
    value: float

    def merit(self) -> tuple[bool, bool, float]:
        return self.value > 0, self.holds, self.value


def checked_runs(runs: int) -> int:
    if check.whole_number(runs, "runs", 1) > _MOST_RUNS:
        raise ValueError(f"runs must be at most {_MOST_RUNS}, not {runs}")
    return int(runs)


class Rounder(NamedTuple):
    """The whitened choices that may get runs, and their weights. `places` numbers them in `size`.

    The choices are the `candidates` themselves, or else points, each with its candidate in `owner`.
    """

    whitened: Measurements
    weights: Array
    places: Array
    size: int
    criterion: Criterion
    spread: Spread
    constraints: list[Constraint]
    owner: Array | None
    candidates: int
    # All the choices, if a few from outside the support may estimate more than as many within it.
    reserve: Measurements | None

    @classmethod
    def of(
        cls,
        whitened: Measurements,
        weights: Array,
        criterion: Criterion,
        spread: Spread,
        constraints: list[Constraint],
        owner: Array | None,
        candidates: int,
    ) -> Rounder:
        support, K = (weights > 0).nonzero()[0], criterion.contrasts
        used = whitened.only(support), weights[support], support, len(weights)
        any_basis_serves = whitened.owner is None and (K is None or K.shape[1] == len(K))
        reserve = None if any_basis_serves or len(support) == len(weights) else whitened
        return cls(*used, criterion, spread, constraints, owner, candidates, reserve)

    def round(self, runs: int) -> ExactDesign:
        runs = checked_runs(runs)
        rounder, best, gave_up = self, self._best(self._nearest(runs), runs), False
        if not best.value:
            best, gave_up = self._repaired(best, runs)
        if not best.value and self.reserve is not None:
            weights = np.bincount(self.places, self.weights, self.size)
            rounder = self._replace(
                whitened=self.reserve, weights=weights, places=np.arange(self.size)
            )
            best = best._replace(counts=np.bincount(self.places, best.counts, self.size))
            best, gave_up = rounder._repaired(best, runs)
        if not best.value:
            few = f"{runs} run{'s' * (runs > 1)}"
            cause = f"none was found in {few}" if gave_up else f"there is none in {few}"
            warn(f"too few runs for a design that estimates all that is asked for: {cause}")
        elif not best.holds:
            warn(f"rounding to {runs} runs breaks a constraint, which exact_design can keep")
        counts = np.zeros(self.size, np.int64)
        counts[rounder.places] = best.counts
        efficiency = best.value and best.value / self._value(self.weights)
        return ExactDesign(check.frozen(counts), efficiency)

    def _nearest(self, runs: int) -> list[_Rounding]:
        """Round down, and give out the rest by remainder, or by gain."""
        ideal = self._ideal(runs)
        floors = np.floor(ideal)
        left, remainders = runs - int(floors.sum()), ideal - floors
        largest = floors.copy()
        largest[np.argsort(-remainders, kind="stable")[:left]] += 1
        # Nearly whole counts are rounded first, so that the solver's error decides nothing.
        start = np.where((remainders > 1 - runs * _NOISE) & (runs * _NOISE < 0.1), largest, floors)
        free = (start == floors) & ((remainders > min(runs * _NOISE, 0.1)) | (largest > floors))
        return [self._judged(n, floors) for n in (largest, self._by_gain(start, free, runs))]

    def _repaired(self, singular: _Rounding, runs: int) -> tuple[_Rounding, bool]:
        """The best with a run at each of a set that estimates all; and if the search gave up."""
        search = Search(self.whitened, self.weights + _NOISE, self.criterion)
        ideal, options = self._ideal(runs), []
        for core in islice(search.sets(runs), _MOST_CORES):
            least = np.bincount(np.array(core, int), minlength=len(ideal))
            counts = np.maximum(np.floor(ideal), least)
            for _ in range(int(counts.sum()) - runs):
                # Taking one of n runs costs about ideal^2 (1 / (n - 1) - 1 / n), as for "A".
                costs = ideal**2 / (counts * (counts - 1) + _NOISE)
                counts[np.argmin(np.where(counts > least, costs, np.inf))] -= 1
            options.append(self._judged(self._by_gain(counts, counts < ideal, runs), least))
        best = self._best(options, runs) if options else singular
        return best if best.value else singular, search.gave_up

    def _best(self, options: list[_Rounding], runs: int) -> _Rounding:
        """If the best of these breaks a constraint, moving one run may mend it."""
        best = max(options, key=_Rounding.merit)
        if best.holds:
            return best
        moved = _neighbours(best.counts, best.least, self._ideal(runs))
        mended = [self._judged(n, best.least) for n in moved if self._holds(n / runs)]
        return max([best, *mended], key=_Rounding.merit)

    def _by_gain(self, counts: Array, free: Array, runs: int) -> Array:
        """Give each of the missing runs to another of the `free` choices."""
        places = np.flatnonzero(free)
        choices, counts, prior = self.whitened.only(places), counts.copy(), self.criterion.prior
        # A trace of the ideal design stands in for what the runs so far do not estimate.
        information = self.whitened.information(counts + _NOISE * self.weights)
        information += runs * prior.T @ prior
        added = np.zeros(len(places))
        for _ in range(runs - int(counts.sum())):
            gains = _gains(self.criterion, information + choices.information(added), choices.rows)
            added[np.argmax(np.where(added > 0, -np.inf, choices.totals(gains)))] = 1
        counts[places] += added
        return counts

    def _ideal(self, runs: int) -> Array:
        return np.asarray(runs * self.weights / self.weights.sum())

    def _judged(self, counts: Array, least: Array) -> _Rounding:
        weights = counts / counts.sum()
        return _Rounding(counts, least, self._holds(weights), self._value(weights))

    def _value(self, weights: Array) -> float:
        return self.criterion.of_weights(self.whitened, weights)

    def _holds(self, weights: Array) -> bool:
        places = self.places if self.owner is None else self.owner[self.places]
        w = np.bincount(places, weights, self.candidates)
        return self.spread.excess(w) <= _NOISE and all(
            c._holds_at(w, _NOISE) for c in self.constraints
        )


def _neighbours(counts: Array, least: Array, ideal: Array) -> Iterator[Array]:
    """The roundings that differ by one run, from the counts that are furthest from ideal."""
    order = np.argsort(ideal - counts)
    up, down = order[(counts > least)[order]], order[(counts < ideal - _NOISE)[order]][::-1]
    for giver, taker in islice(product(up, down), _MOST_NEIGHBOURS):
        moved = counts.copy()
        moved[giver] -= 1
        moved[taker] += 1
        yield moved


def _gains(criterion: Criterion, information: Array, rows: Array) -> Array:
    """A measure of how much adding each row gains. E-optimality borrows that of A."""
    order, K = len(information), criterion.K
    ridge = 4 * order * EPSILON * np.trace(information)  # even the ideal design may be singular
    half = np.linalg.inv(np.linalg.cholesky(information + ridge * np.eye(order)))
    images = rows @ half.T
    leverages: Array = np.einsum("ij,ij->i", images, images)
    if K is None:
        return np.log1p(leverages)
    targets = np.linalg.qr(half @ K)[0] if criterion.name == "D" else half @ K
    return np.asarray(np.square(images @ targets).sum(axis=1) / (1 + leverages))
