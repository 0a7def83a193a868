"""What `verify` checks of a design."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._blocks import Array
from ..ellipsoid import Ellipsoid
from ..frames import triangular_factor
from ..shared.evidence import Findings, differences, envelope
from ..shared.weights import Spread
from .candidates import Measurements
from .criteria import Criterion


def is_optimal(
    answer: Any,
    given: Measurements,
    prior: Array,
    goal: Criterion,
    spread: Spread,
    optimum: float | None,
) -> Findings:
    """`optimum` is the value that the duals prove, or None if the equivalence theorem must."""
    w, choices, chosen = answer.weights, given, answer.weights
    feasibility = {"weights": [-w.min(), abs(w.sum() - 1)], "spread": spread.excess(w)}
    if answer.points is not None:
        choices, chosen = (
            Measurements(answer.points, None, len(answer.points)),
            answer.point_weights,
        )
        sets = [Ellipsoid(T[-1], T[:-1].T) for T in np.split(given.rows, given.size)]
        feasibility["points"] = np.min([each._radii(answer.points, 1e-9) for each in sets], 0) - 1
    R = _factor(choices, chosen, prior)
    feasibility["information"] = differences(answer.information, R.T @ R, envelope(R.T @ R))
    whitened = goal.whitened(choices)
    if optimum is None:
        return Findings(feasibility, {"equivalence": best_gain(whitened, w, goal)}, (w,))
    loss = {"criterion": 1 - goal.of_weights(whitened, chosen) / optimum}
    if answer.points is not None:  # they come from the moments, less the solver's noise
        return Findings(feasibility, loss, (w,))
    return Findings(feasibility | loss, None, (w,))


def best_gain(whitened: Measurements, w: Array, goal: Criterion) -> float:
    """Kiefer and Wolfowitz: no candidate's derivative exceeds their mean under the design.

    For a criterion that `is_smooth`, they are v'M^-1 v for D and |K'M^-1 v|^2 for A.
    """
    inverse = np.linalg.inv(_factor(whitened, w, goal.prior))
    images = whitened.rows @ (inverse if goal.K is None else inverse @ (inverse.T @ goal.K))
    gains = whitened.squares(images)
    return float(gains.max() / (w @ gains) - 1) if gains.any() else 0.0


def _factor(choices: Measurements, weights: Array, prior: Array) -> Array:
    by_row = choices.row_weights(weights)
    used = np.flatnonzero(by_row > 0)
    scaled = choices.rows[used] * np.sqrt(by_row[used])[:, None]
    return triangular_factor(np.vstack([scaled, prior]))
