"""Few candidates that, with one run each, estimate all that a criterion asks for."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._blocks import Array
from .candidates import Measurements
from .criteria import Criterion

# With groups or contrasts the search is NP-hard, so it ends after a second or two: at this many
# entries of rows, where a step counts for at least the second number.
_MOST_WORK, _STEP_WORK = 4 * 10**7, 10**4
# What round-off takes from a sum of squared cosines that is a whole number.
_WHOLE = 1e-6


class Search:
    """Depth first, by orthogonal matching pursuit. The `weights` say whom to prefer.

    For single measurements and all the parameters, the first descent is a pivoted QR
    factorization, which fails only if no set exists.
    """

    def __init__(self, whitened: Measurements, weights: Array, goal: Criterion) -> None:
        self._choices, self._weights, self._span = whitened, weights, goal.span
        self._outside = goal.outside
        self._known = self._basis(goal.prior.T)
        self._owner = whitened.row_weights(np.arange(whitened.size))
        self._work = 0

    @property
    def gave_up(self) -> bool:
        return self._work > _MOST_WORK

    def sets(self, runs: int) -> Iterator[list[int]]:
        """Sets of at most `runs` candidates."""
        return self._extend([], self._known, np.ones(self._choices.size, bool), runs)

    def _extend(
        self, chosen: list[int], known: Array, allowed: Array, runs: int
    ) -> Iterator[list[int]]:
        missing = self._basis(_beside(known, self._span))
        if not missing.size:
            yield chosen
        elif runs:
            allowed = allowed.copy()
            for i in self._promising(known, missing, allowed, runs):
                allowed[i] = False
                new = self._basis(_beside(known, self._choices.rows[self._owner == i].T))
                yield from self._extend([*chosen, i], np.hstack([known, new]), allowed, runs - 1)
                self._work += max(self._choices.rows.size, _STEP_WORK)
                if self.gave_up:
                    return

    def _basis(self, columns: Array) -> Array:
        if not columns.size:
            return columns
        vectors, values, _ = np.linalg.svd(columns, full_matrices=False)
        return np.asarray(vectors[:, values > self._outside])

    def _promising(self, known: Array, missing: Array, allowed: Array, runs: int) -> Array:
        """The candidates that may come next, the best first.

        A set needs a member that is not orthogonal to what is `missing`. That member supplies at
        most as many whole dimensions of it as their squared cosines sum to.
        """
        choices = self._choices._replace(rows=_beside(known, self._choices.rows.T).T)
        pull = choices.totals(np.square(choices.rows @ missing).sum(axis=1))
        ranks, cosines = np.zeros(choices.size), np.zeros(choices.size)
        for directions in _orthonormal(choices.rows, self._owner, self._outside):
            ranks += directions.any(axis=1)
            cosines += np.square(directions @ missing).sum(axis=1)
        supplied = np.floor(cosines + _WHOLE)
        others = np.sort(ranks[allowed])[::-1][: runs - 1].sum()
        able = np.flatnonzero(
            allowed & (pull > self._outside**2) & (supplied + others >= missing.shape[1])
        )
        return np.asarray(able[np.lexsort((-(self._weights * pull)[able], -supplied[able]))])


def _orthonormal(rows: Array, owner: Array, outside: float) -> Iterator[Array]:
    """Gram-Schmidt within all groups at once: each step has a unit vector, or zero, for each."""
    last = np.cumsum(np.bincount(owner)) - 1
    for _ in range(min(rows.shape[1], np.bincount(owner).max())):
        lengths = np.linalg.norm(rows, axis=1)
        longest = np.lexsort((lengths, owner))[last] if len(last) < len(rows) else last
        directions = rows[longest] / np.where(lengths > outside, lengths, np.inf)[longest, None]
        yield directions
        rows = rows - directions[owner] * np.einsum("ij,ij->i", rows, directions[owner])[:, None]


def _beside(basis: Array, columns: Array) -> Array:
    """The part orthogonal to the basis. A second pass removes the round-off of the first."""
    for _ in range(2):
        columns = columns - basis @ (basis.T @ columns)
    return columns
