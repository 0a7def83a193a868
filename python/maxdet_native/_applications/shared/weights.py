"""Nonnegative weights: the plain D-optimal design, its support, and the rule that spreads it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._blocks import Array, Diagonal, LowRank
from ..._model import Expression, Model
from ..._problem import adopt
from ..._result import Result
from . import inputs
from .outcome import Statement

# At an optimum a weight or its multiplier is zero. The one this much smaller is taken for it.
_COMPLEMENTARY = 1e-3


def plain_design(vectors: Array, model: Statement) -> Result:
    """Minimize `sum(w) - log det sum_i w_i v_i v_i'` over `w >= 0`, for rows v_i of full rank.

    This is (18) with weights that sum to the dimension, and its W has every `v_i' W v_i <= 1`.
    There may be millions of rows, so the blocks share their arrays and adopt `vectors`.
    """
    count, order = vectors.shape
    ones, index = np.ones(count), np.arange(count + 1, dtype=np.int32)
    identity = sp.csr_array((ones, index[:-1], index), shape=(count, count))
    G, F = LowRank(np.zeros((order, order)), vectors), Diagonal(np.zeros(count), identity)
    result = model.attempt_blocks(adopt(ones, [G], [F]))
    model.accept(result)
    return result


def support_weights(weights: Array, multipliers: Array) -> Array:
    """Weights that sum to one, with exact zeros where the multipliers show that they vanish."""
    support = np.flatnonzero(weights > 0)
    support = support[weights[support] > _COMPLEMENTARY * multipliers[support]]
    cleaned = np.zeros(len(weights))
    cleaned[support] = weights[support] / weights[support].sum()
    return cleaned


class Spread(NamedTuple):
    """(19): the `size` largest weights sum to at most `share`."""

    size: int
    share: float

    @classmethod
    def checked(cls, spread: Any, items: int) -> Spread:
        if spread is None:
            return cls(0, 1.0)
        pair = inputs.vector(spread, "spread", 2)
        inputs.require((pair > 0) & (pair <= 1), pair, "spread", "be above 0 and at most 1")
        return cls(math.floor(round(pair[0] * items, 6)), float(pair[1]))

    def impose(self, model: Model, weights: Expression) -> None:
        """(20)."""
        if self.size and self.share < 1:
            level, excess = model.scalar(), model.vector(len(weights))
            heaviest = self.size * level + excess.sum()
            model.require(heaviest <= self.share, level + excess >= weights, excess >= 0)

    def excess(self, weights: Array) -> float:
        return float(np.sort(weights)[::-1][: self.size].sum() - self.share) if self.size else 0.0
