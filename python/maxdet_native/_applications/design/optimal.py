"""Optimal experiment design: section 2.6, and (38)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._blocks import Array
from ..._native import core
from ..shared.evidence import Evidence, kept
from ..shared.outcome import Constraints, Outcome, Statement
from ..shared.weights import Spread, plain_design
from .candidates import EllipsoidMoments, Measurements, checked
from .conditions import is_optimal
from .criteria import Setup, set_up
from .relaxation import optimum, value_of
from .rounding import ExactDesign, Rounder
from .support import optimal_weights
from .symmetry import by_symmetry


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

        Each count is within one of `runs` times its weight, unless that leaves something that
        cannot be estimated. Warns if the runs are too few for that, or if a constraint is broken.
        `exact_design` searches for the best counts.
        """
        return self._rounder.round(runs)


def optimal_design(
    candidates: Any,
    criterion: str = "D",
    spread: tuple[float, float] | None = None,
    prior: ArrayLike | None = None,
    *,
    contrasts: ArrayLike | None = None,
    region: ArrayLike | None = None,
    constraints: Constraints = None,
    **options: Any,
) -> Design:
    """The weights w that make the information `prior + sum_i w_i v_i v_i'` largest.

    Args:
        candidates: the vectors v_i, one in each row. A candidate may be a matrix with a row for
            each of its measurements. If all are `Ellipsoid`, any of their points may be chosen.
        criterion: "D" maximizes the determinant, "A" minimizes the trace of the inverse, "E"
            maximizes the least eigenvalue, and "I" minimizes the mean variance of prediction.
        spread: `(0.1, 0.9)` lets no 10% of the candidates have over 90% of the weight.
        prior: information that is already there, per run.
        contrasts: a matrix K, or one row. "D", "A" or "E" then applies to the estimates of
            `K @ parameters` alone, and the information may be singular.
        region: for "I", the vectors at which to predict, one in each row. By default, the v_i.
        constraints: a function of the weights.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    setup = set_up(model, checked(candidates, model.labels), criterion, prior, contrasts, region)
    return best_weights(model, setup, Spread.checked(spread, setup.given.size))


def best_weights(model: Statement, setup: Setup, rule: Spread) -> Design:
    given, whitened, known, goal, are_ellipsoids, wanted, _ = setup
    infeasible = _why_infeasible(rule, given.size, model.has_side, wanted)
    data = given._replace(rows=kept(given.rows)), known, goal, rule
    choices, points, point_weights, owner = given, None, None, None
    if are_ellipsoids:
        w = model.vector(given.size)
        moments = EllipsoidMoments(model, whitened, w)
        model.require(w.sum() == 1)
        rule.impose(model, w)
        model.constrain(lambda: (w,), "i")
        answer = optimum(model, goal, moments.information, infeasible)
        points, point_weights, owner = moments.support(answer, given)
        weights = np.bincount(owner, point_weights, given.size)
        choices = Measurements(points, None, len(points))
        whitened, best = goal.whitened(choices), value_of(goal, answer.objective)
        evidence = model.evidence(answer.result, is_optimal, *data, best)
    elif goal.K is None and given.owner is None and not (model.has_side or rule.size or len(known)):
        result = plain_design(whitened.rows, model)
        weights = core.support_weights(result.x, result.Z[0])
        evidence = Evidence(result, is_optimal, (*data, None))
    elif found := by_symmetry(model, whitened, goal, rule, data):
        weights, evidence = found
    else:
        result, weights, value = optimal_weights(model, whitened, goal, rule, infeasible)
        evidence = model.evidence(result, is_optimal, *data, value, suffice=value is None)
        if value is not None:  # it vouches for the zeros
            evidence.x = np.concatenate([weights, result.x[len(weights) :]])

    chosen = weights if point_weights is None else point_weights
    rounder = Rounder.of(whitened, chosen, goal, rule, list(evidence.side), owner, len(weights))
    reached = choices.only(rounder.places).information(rounder.weights)
    if len(known):
        reached += known.T @ known
    parts = weights, reached, points, point_weights
    return Design(*parts, _rounder=rounder, result=evidence.result, _evidence=evidence)


def _why_infeasible(rule: Spread, count: int, has_side: bool, wanted: str) -> str:
    if rule.size > rule.share * count:
        return f"spread asks too much: some {rule.size} of the {count} weights exceed {rule.share}"
    return f"they leave no design that estimates {wanted}" if has_side else ""
