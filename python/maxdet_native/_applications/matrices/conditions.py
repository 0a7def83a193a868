"""What `verify` checks of a centre, a bound, a completion or an update."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._blocks import Array
from ..shared.evidence import Findings, definite_inverse, differences, envelope, shortfall
from ..shared.matrices import congruence


def is_center(answer: Any) -> Findings:
    """The problem that was solved is the caller's own."""
    return Findings({}, None, (answer.x,))


def is_lower_bound(answer: Any, bounds: list[Array], whitener: Array) -> Findings:
    below = [shortfall(A - answer.matrix, envelope(A)) for A in bounds]
    return Findings({"bounds": below}, None, (congruence(whitener, answer.matrix),))


def is_completion(answer: Any, known: Array, free: Array, C: Array | None) -> Findings:
    X = answer.matrix
    inverse = definite_inverse(X)
    errors = differences(inverse, 0 if C is None else C, envelope(inverse))
    feasibility = {"known": differences(X, known, envelope(X))[~free]}
    return Findings(feasibility, {"inverse": errors[free]}, (X,))


def is_contraction(answer: Any, known: Array, free: Array) -> Findings:
    A = answer.matrix
    inverse = definite_inverse(np.block([[np.eye(len(A)), A], [A.T.conj(), np.eye(A.shape[1])]]))
    gradient = np.abs(inverse / envelope(inverse))[: len(A), len(A) :]
    return Findings({"known": np.abs(A - known)[~free]}, {"stationarity": gradient[free]}, (A,))


def is_update(
    answer: Any, s: Array, g: Array, slack: float, free: Array | None, whitener: Array
) -> Findings:
    B = answer.matrix
    sizes, errors = envelope(B) @ np.abs(s) + np.abs(g), np.abs(B @ s - g)
    excess = np.linalg.norm(errors) - slack
    feasibility = {
        "secant": excess / np.linalg.norm(sizes) if slack else differences(errors, 0, sizes),
        "pattern": 0 if free is None or not B[~free].any() else np.inf,
    }
    return Findings(feasibility, None, (congruence(whitener, B),))
