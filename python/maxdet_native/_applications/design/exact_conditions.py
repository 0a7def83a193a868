"""What `verify` checks of an exact design, or of a refusal to make one."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..shared.evidence import Findings, differences, envelope
from .criteria import Setup
from .exact_limits import Limits
from .optimal import Design


def runs_needed(setup: Setup) -> int:
    """A lower bound: each run adds at most its number of measurements to the rank."""
    span, prior, owner = setup.criterion.span, setup.criterion.prior, setup.given.owner
    missing = span.shape[1]
    if len(prior):
        known = prior / np.linalg.norm(prior, axis=1, keepdims=True)
        both = np.vstack([span.T, known])
        missing = np.linalg.matrix_rank(both, setup.criterion.outside) - len(known)
    return -int(-missing // (1 if owner is None else np.bincount(owner).max()))


def are_too_few(_: Any, setup: Setup, runs: int) -> Findings:
    return Findings({"rank": 0.0 if runs < runs_needed(setup) else np.inf})


def is_as_said(answer: Any, setup: Setup, limits: Limits, relaxed: Design) -> Findings:
    """The counts, their efficiency and the best weights are checked. The tree is not kept."""
    n, given, runs = answer.counts, setup.given, limits.runs
    M = given.rows.T * given.row_weights(n) @ given.rows + runs * setup.prior.T @ setup.prior
    reached, best = (
        setup.criterion.of_weights(setup.whitened, w) for w in (n / runs, relaxed.weights)
    )
    feasibility = {
        "counts": np.concatenate([[abs(n.sum() - runs)], n % 1, -n, n - limits.repeats]),
        "constraints": [constraint._violation(n) for constraint in limits.side],
        "information": differences(answer.information, M, envelope(M)),
        "weights": 0.0 if relaxed.verify() else np.inf,
        "efficiency": abs(min(reached / best, 1) - answer.efficiency) if best else np.inf,
        "bound": answer.efficiency - answer.bound,
    }
    return Findings(feasibility)
