"""Nonnegative weights: the plain D-optimal design, and the rule that spreads it."""

from __future__ import annotations

import math
import time
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..._blocks import Array, Diagonal, LowRank
from ..._memory import memory_limit
from ..._model import Expression, Model
from ..._native import core
from ..._options import checked_settings, checked_threads
from ..._problem import adopt
from ..._result import Result, Status
from . import inputs
from .outcome import Options, Statement

# With no options but these, the core states the problem itself, which saves most of a small solve.
_DIRECT_OPTIONS = frozenset(("tol", "threads", "warm_start"))
_DEFAULT_TOLERANCE = checked_settings().tol


def plain_design(vectors: Array, model: Statement) -> Result:
    """Minimize `sum(w) - log det sum_i w_i v_i v_i'` over `w >= 0`, for rows v_i of full rank.

    This is (18) with weights that sum to the dimension, and its W has every `v_i' W v_i <= 1`.
    There may be millions of rows, so the blocks share their arrays and adopt `vectors`.
    """
    if model.options.keys() <= _DIRECT_OPTIONS and (result := _directly(vectors, model.options)):
        return result
    count, order = vectors.shape
    ones, index = np.ones(count), np.arange(count + 1, dtype=np.int32)
    identity = sp.csr_array((ones, index[:-1], index), shape=(count, count))
    G, F = LowRank(np.zeros((order, order)), vectors), Diagonal(np.zeros(count), identity)
    result = model.attempt_blocks(adopt(ones, [G], [F]))
    model.accept(result)
    return result


def _directly(vectors: Array, options: Options) -> Result | None:
    """The optimum, or None if the specialist gives up or the warm start does not fit."""
    began, (count, order), start = time.perf_counter(), vectors.shape, options.get("warm_start")
    if start is not None:
        parts = (start.x, start.y, *start.W, *start.Z) if isinstance(start, Result) else ()
        if [part.shape for part in parts] != [(count,), (0,), (order, order), (count,)]:
            return None
        start = start.x
    tol = checked_settings(tol=options["tol"]).tol if "tol" in options else _DEFAULT_TOLERANCE
    threads = checked_threads(options.get("threads"))
    outcome = core.plain_design(vectors, tol, threads, memory_limit(), start)
    if outcome is None or outcome[0] != Status.OPTIMAL:
        return None
    _, message, objective, dual_objective, (x, _, y), (W, Z), _, records, paths = outcome
    result = object.__new__(Result)  # a frozen class's constructor takes a call for each field
    vars(result).update(
        status=Status.OPTIMAL,
        message=message,
        x=x,
        objective=objective,
        dual_objective=dual_objective,
        gap=objective - dual_objective,
        W=[W],
        Z=[Z],
        y=y,
        iterations=len(records),
        history=records,
        solve_time=time.perf_counter() - began,
        tol=tol,
        paths=paths,
    )
    return result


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
