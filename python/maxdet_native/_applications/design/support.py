"""The optimal weights on a finite set of candidates, with exact zeros for the unused ones."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._blocks import Array
from ..._model import Expression
from ..._model.functions import gram
from ..._result import NEAR_TOLERANCE, Result, Status
from ..shared.outcome import Statement
from ..shared.weights import Spread
from .candidates import Measurements
from .conditions import best_gain
from .criteria import Criterion
from .relaxation import attempt, optimum, scale_of, value_of

# A weight counts as unused below this multiple of its bound's relative multiplier. Where both tend
# to zero they are alike, so the first is above 1. The others spare needed weights that are tiny.
_UNUSED = (1e3, 1e1, 1e-1, 1e-3, 1e-5, 1e-7)
# Zeros may cost the criterion or a constraint this many tolerances, a tenth of what verify allows.
_COST = 10
# A larger support that holds most of the candidates, as under a floor, is not solved again.
_QUICK_SUPPORT = 1000


def optimal_weights(
    model: Statement, whitened: Measurements, goal: Criterion, rule: Spread, infeasible: str
) -> tuple[Result, Array, float | None]:
    """The solve, its weights less those that it only keeps near zero, and the optimal value.

    That value is None where the equivalence theorem proves the weights without it. The theorem's
    bound is too loose for that if a needed weight is tiny.
    """
    w = model.vector(whitened.size)
    model.require(bounds := w >= 0, w.sum() == 1)
    rule.impose(model, w)
    model.constrain(lambda: (w,), "i")
    scale = scale_of(goal, whitened)
    answer = optimum(model, goal, _information(whitened, w), infeasible, scale)
    solved, best = np.maximum(answer[w], 0), value_of(goal, answer.objective, scale)
    tol = answer.result.tol if answer.status is Status.OPTIMAL else NEAR_TOLERANCE
    cost, has_theorem = _COST * tol, goal.is_smooth and not (model.side or rule.size)

    slope = goal.span.shape[1] if goal.name == "D" else abs(answer.objective)
    for trial in _trials(model, whitened, goal, rule, solved, answer.dual(bounds) / slope, tol):
        if goal.of_weights(whitened, trial) < (1 - cost) * best or rule.excess(trial) > cost:
            continue
        if any(each._violation(trial, trial.max()) > cost for each in model.side):
            continue
        if has_theorem and (gain := best_gain(whitened, trial, goal)) <= np.sqrt(cost):
            return answer.result, trial, None
        if not has_theorem or gain <= 2 * best_gain(whitened, solved, goal):
            return answer.result, trial, best
    return answer.result, solved, best


def _trials(
    model: Statement,
    whitened: Measurements,
    goal: Criterion,
    rule: Spread,
    solved: Array,
    multipliers: Array,
    tol: float,
) -> Iterator[Array]:
    """Weights with ever fewer zeros: for each support, those `solved`, and then its own best."""
    limits, tried = solved.max() * np.maximum(multipliers, tol), 0
    for multiple in _UNUSED:
        trial = np.where(solved > multiple * limits, solved, 0)
        used = np.flatnonzero(trial)
        if len(used) == tried:
            continue
        tried = len(used)
        yield trial / trial.sum()
        if tried > max(_QUICK_SUPPORT, len(solved) // 2):
            continue
        if tried < np.count_nonzero(solved) and goal.of_weights(whitened, trial):
            yield from _on_support(model.afresh(), whitened, goal, rule, used)


def _on_support(
    model: Statement, whitened: Measurements, goal: Criterion, rule: Spread, used: Array
) -> Iterator[Array]:
    """The best weights on the `used` candidates, which make up for those that were dropped."""
    w = model.vector(len(used))
    scatter: Any = sp.csr_array(
        (np.ones(len(used)), (used, np.arange(len(used)))), shape=(whitened.size, len(used))
    )
    model.require(w >= 0, w.sum() == 1)
    rule.impose(model, w)
    model.constrain(lambda: (scatter @ w,), "i")
    whitened = whitened.only(used)
    answer = attempt(model, goal, _information(whitened, w), scale_of(goal, whitened))
    if answer.status in (Status.OPTIMAL, Status.NEAR_OPTIMAL):
        weights = np.maximum(answer[w], 0)
        yield scatter @ (weights / weights.sum())


def _information(whitened: Measurements, w: Expression) -> Expression:
    return gram(whitened.rows, whitened.row_weights(w))
