"""Optimal experiment design: section 2.6, and (38)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._blocks import Array
from ..._model.functions import gram
from ..._native import core
from ..shared.evidence import kept
from ..shared.outcome import Constraints, Outcome, Statement
from ..shared.weights import Spread, plain_design
from .candidates import EllipsoidMoments, Measurements
from .conditions import is_optimal
from .criteria import set_up
from .relaxation import optimum
from .rounding import ExactDesign, Rounder


@dataclass(frozen=True, eq=False)
class Design(Outcome):
    """The share of the runs for each candidate, and the information matrix of one run.

    A design on ellipsoids also has the `points` at which to measure, and their `point_weights`.
    """

    weights: Array
    information: Array
    points: Array | None = None
    point_weights: Array | None = None
    _rounder: Rounder = field(repr=False, kw_only=True)

    def round(self, runs: int) -> ExactDesign:
        """Whole numbers of runs for the candidates (or `points`), and the efficiency that is kept.

        Each count is within one of `runs` times its weight. Warns if that breaks a constraint.
        """
        return self._rounder.round(runs)


def optimal_design(
    candidates: Any,
    criterion: str = "D",
    spread: tuple[float, float] | None = None,
    prior: ArrayLike | None = None,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> Design:
    """The weights w that make the information `prior + sum_i w_i v_i v_i'` largest.

    Args:
        candidates: the vectors v_i, one in each row. A candidate may be a matrix with a row for
            each of its measurements. If all are `Ellipsoid`, any of their points may be chosen.
        criterion: "D" maximizes the determinant, "A" minimizes the trace of the inverse, and "E"
            maximizes the least eigenvalue.
        spread: `(0.1, 0.9)` lets no 10% of the candidates have over 90% of the weight.
        prior: information that is already there, per run.
        constraints: a function of the weights.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    given, whitened, known, goal, are_ellipsoids = set_up(
        model, candidates, criterion, prior, None, None
    )
    rule = Spread.checked(spread, given.size)

    data = Measurements(kept(given.rows), given.owner, given.size), known, criterion, rule
    points, point_weights, owner = None, None, None
    if criterion == "D" and given.owner is None and not (constraints or rule.size or len(known)):
        result = plain_design(whitened.rows, model)
        weights = core.support_weights(result.x, result.Z[0])
    else:
        w = model.vector(given.size)
        if are_ellipsoids:
            moments = EllipsoidMoments(model, whitened, w)
            information = moments.information
        else:
            model.require(w >= 0)
            information = gram(whitened.rows, whitened.row_weights(w))
        model.require(w.sum() == 1)
        rule.impose(model, w)
        model.constrain(lambda: (w,), "i")
        answer = optimum(model, goal, information, _why_infeasible(rule, given.size, model))
        result, weights = answer.result, np.maximum(answer[w], 0)
        if are_ellipsoids:
            points, point_weights, owner = moments.support(answer, given)
            weights = np.bincount(owner, point_weights, given.size)
            given = Measurements(points, None, len(points))

    chosen = weights if point_weights is None else point_weights
    rounder = Rounder.on_support(given, chosen, goal, rule, model.side, owner, len(weights))
    reached = rounder.measurements.information(rounder.weights)
    if len(known):
        reached += known.T @ known
    suffice = criterion != "E" and not rule.size and not are_ellipsoids
    evidence = model.evidence(result, is_optimal, *data, suffice=suffice)
    parts = weights, reached, points, point_weights
    return Design(*parts, _rounder=rounder, result=result, _evidence=evidence)


def _why_infeasible(rule: Spread, count: int, model: Statement) -> str:
    if rule.size > rule.share * count:
        return f"spread asks too much: some {rule.size} of the {count} weights exceed {rule.share}"
    return "they leave no design that estimates every parameter" if model.side else ""
