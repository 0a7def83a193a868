"""The best design in whole numbers of runs."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._blocks import Array
from ..._errors import InfeasibleError, SolveError
from ..._memory import memory_limit
from ..._native import core
from ..._status_line import StatusLine
from ..shared.evidence import Evidence
from ..shared.outcome import Constraints, Outcome, Statement
from ..shared.refusal import refuse_without_certificate
from ..shared.weights import Spread
from .candidates import checked
from .criteria import Setup, set_up
from .exact_conditions import are_too_few, is_as_said, runs_needed
from .exact_limits import Limits
from .optimal import best_weights
from .rounding import checked_runs

# The share of the time limit that is left for ending the search and making the answer.
_RESERVE = 0.02
# Counts of less efficiency are so nearly singular that round-off can decide their order.
_LEAST_PROVED = 1e-5


@dataclass(frozen=True, eq=False)
class BestDesign(Outcome):
    """The `counts` of runs, and the `information` of all of them and the prior.

    `efficiency` is their criterion over that of the best weights within the same limits, whose
    solve is `result`. No counts have an efficiency above `bound`. If `proved`, these are the best.
    """

    counts: Array
    information: Array
    efficiency: float
    bound: float
    proved: bool
    nodes: int = field(repr=False)


def exact_design(
    candidates: Any,
    runs: int,
    criterion: str = "D",
    *,
    max_repeats: ArrayLike | None = None,
    prior: ArrayLike | None = None,
    contrasts: ArrayLike | None = None,
    region: ArrayLike | None = None,
    constraints: Constraints = None,
    time_limit: float | None = 10,
    seed: int = 0,
) -> BestDesign:
    """The whole counts n that sum to `runs` and make `prior + sum_i n_i v_i v_i'` largest.

    Args:
        candidates: the vectors v_i, one in each row, or matrices as in `optimal_design`.
        criterion: "D", "A", "E" or "I", with `contrasts` or `region` as in `optimal_design`.
        max_repeats: the most runs of any candidate, or of each. 1 chooses a subset.
        prior: the whole information of the runs already made, as `X.T @ X`.
        constraints: a function of the counts, which returns linear constraints.
        time_limit: the seconds after which to return the best counts found, or None.
        seed: of the search's random starts.
    """
    line = StatusLine()
    runs, seed = checked_runs(runs), check.whole_number(seed, "seed", 0)
    limit = np.inf if time_limit is None else check.nonnegative_number(time_limit, "time_limit")
    model = Statement(constraints, {})
    given, are_ellipsoids = checked(candidates, model.labels)
    if are_ellipsoids:
        raise ValueError("candidates must be finitely many: for ellipsoids, round optimal_design")
    limits = Limits.checked(model, given.size, runs, max_repeats)
    if region is None and contrasts is None and isinstance(criterion, str) and criterion == "I":
        region = given.rows
    # A huge candidate that can have no run would leave the others nearly parallel once whitened.
    usable = given._replace(rows=given.rows * given.row_weights(limits.upper > 0)[:, None])
    source = "the candidates" if limits.upper.all() else "the candidates that can have a run"
    setup = set_up(model, (usable, False), criterion, prior, contrasts, region, runs, source)
    lowered = limits.lowered()
    if runs < (needed := runs_needed(setup)):
        message = f"{runs} runs are too few to estimate {setup.wanted}: it takes at least {needed}"
        refuse_without_certificate(message, are_too_few, setup, runs)
    relaxation = Statement(None if limits.are_plain else limits.on_weights, {})
    try:
        relaxed = best_weights(relaxation, setup, Spread.checked(None, setup.given.size))
    except InfeasibleError as error:
        error.args = (f"no counts of {runs} runs will do, nor would fractions of runs: {error}",)
        raise

    counts, efficiency, bound, nodes, proved, are_met = _search(
        setup, runs, lowered, relaxed.weights, seed, limit * (1 - _RESERVE), line
    )
    if not len(counts) and not proved:
        raise SolveError(
            f"within time_limit, no counts of {runs} runs were found that "
            + (f"estimate {setup.wanted}" if are_met else "meet the constraints")
        )
    if not len(counts) and not are_met:
        limits.refuse("only fractions of runs do")
    if not len(counts):
        within = "" if limits.are_plain else " within the limits on the counts"
        raise InfeasibleError(f"{runs} runs are too few to estimate {setup.wanted}{within}")

    if setup.is_doubtful or efficiency < _LEAST_PROVED:
        proved, bound = False, 1.0
    information = setup.given.information(counts) + runs * setup.prior.T @ setup.prior
    evidence = Evidence(relaxed.result, is_as_said, (setup, limits, relaxed))
    parts = counts.astype(np.int64), information, efficiency, bound, proved, nodes
    return BestDesign(*parts, result=relaxed.result, _evidence=evidence)


def _search(
    setup: Setup,
    runs: int,
    limits: tuple[Any, ...],
    weights: Array,
    seed: int,
    time_limit: float,
    line: StatusLine,
) -> tuple[Array, float, float, int, bool, bool]:
    """In the coordinates of cpp/exact/experiment.hpp."""
    goal, (rows, owner, size) = setup.criterion, setup.whitened
    K, prior, order = goal.K, goal.prior, rows.shape[1]
    if goal.name == "D" and K is not None:
        basis = np.linalg.qr(K, "complete")[0][:, ::-1]
        rows, prior, K = rows @ basis, prior @ basis, np.eye(order)[:, -K.shape[1] :]
    K = np.eye(order) if K is None else K / np.abs(K).max()
    starts = np.arange(size + 1) if owner is None else owner.searchsorted(np.arange(size + 1))
    figures = 0.0, 1.0, 0

    def text() -> str:
        return "efficiency {:.6f}, bound {:.6f}, {} nodes, {:.1f} s".format(*figures, line.elapsed)

    def show(*now: Any) -> None:
        nonlocal figures
        figures = now
        if line.is_due:
            line.draw(text())

    data = (
        goal.name,
        rows / np.sqrt(runs),
        starts,
        prior,
        K.T,
        goal.noise,
        runs,
        limits,
        runs * weights,
    )
    settings = seed % 2**64, time_limit - line.elapsed, memory_limit()
    try:
        counts, figures, proved, are_met = core.best_counts(
            *data, *settings, show if line.is_enabled else None
        )
    finally:
        line.close(text())
    return counts, *figures, proved, are_met
