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


def is_optimal(
    answer: Any, given: Measurements, prior: Array, criterion: str, spread: Spread
) -> Findings:
    w, choices, chosen = answer.weights, given, answer.weights
    feasibility = {"weights": [-w.min(), abs(w.sum() - 1)], "spread": spread.excess(w)}
    if answer.points is not None:
        choices, chosen = (
            Measurements(answer.points, None, len(answer.points)),
            answer.point_weights,
        )
        sets = [Ellipsoid(T[-1], T[:-1].T) for T in np.split(given.rows, given.size)]
        feasibility["points"] = np.min([each._radii(answer.points, 1e-9) for each in sets], 0) - 1
    by_row = choices.row_weights(chosen)
    used = np.flatnonzero(by_row > 0)
    R = triangular_factor(np.vstack([choices.rows[used] * np.sqrt(by_row[used])[:, None], prior]))
    feasibility["information"] = differences(answer.information, R.T @ R, envelope(R.T @ R))
    optimality = {}
    if criterion != "E" and not spread.size and answer.points is None:
        optimality["equivalence"] = _best_gain(given, w, np.linalg.inv(R), criterion)
    return Findings(feasibility, optimality, (w,))


def _best_gain(given: Measurements, w: Array, inverse: Array, criterion: str) -> float:
    """Kiefer and Wolfowitz: no candidate's derivative exceeds their mean under the design.

    The derivatives are v'M^-1 v for D and v'M^-2 v for A, where M^-1 = inverse inverse'.
    """
    images = given.rows @ inverse
    if criterion == "A":
        images = images @ inverse.T
    gains = np.einsum("ij,ij->i", images, images)
    if given.owner is not None:
        gains = np.bincount(given.owner, gains)
    return float(gains.max() / (w @ gains) - 1) if gains.any() else 0.0
