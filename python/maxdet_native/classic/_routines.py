"""The two routines, on top of `solve`."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._blocks import Array
from .._errors import SolveError, UnboundedError
from .._problem import Problem
from .._result import Iteration, Result, Status
from .._solve import solve
from .._verify import verify
from .._verify.constraints import log_dets
from .._verify.operators import adjoint
from ._layout import Layout, vector

# The package's own constants: its least abstol, and its test of a dual start.
_LEAST_ABSTOL = 1e-10
_DUAL_START_RESIDUAL = 1e-5
# In these phases, the long-step method ends a centering at this Newton decrement.
_PATH = ("first centering", "path following")
_CENTERED = 0.3
# The core's `tol` is relative, so an absolute gap on a large objective may need a tighter one.
_CORE_TOLERANCES = (1e-9, 1e-12, 1e-15)


def maxdet(
    F: ArrayLike,
    F_blkszs: ArrayLike,
    G: ArrayLike,
    G_blkszs: ArrayLike,
    c: ArrayLike,
    x0: ArrayLike,
    Z0: ArrayLike,
    W0: ArrayLike,
    abstol: float,
    reltol: float,
    gam: float,
    NTiters: int,
) -> tuple[Array, Array, Array, Array, Array, str]:
    """Minimize `c'x - log det G(x)` subject to `G(x) > 0`, `F(x) >= 0`, from a feasible `x0`.

    Column i of F holds the blocks of F_i, each flattened by columns; G, Z0 and W0 are alike. Z0 and
    W0 are used if they are strictly dual feasible.

    Returns `x, Z, W, ul, hist, infostr`. `ul` holds the primal and the dual objective, and each
    column of `hist` the objective, the gap and the Newton steps of an outer iteration.
    """
    f, g = Layout(F, F_blkszs, "F"), Layout(G, G_blkszs, "G")
    m = min(f.matrix.shape[1], g.matrix.shape[1]) - 1
    rules = _rules(abstol, reltol, gam, NTiters)
    problem, x0 = Problem(vector(c, "c", m), g.blocks(m), f.blocks(m)), vector(x0, "x0", m)
    for name, layout in (("F", f), ("G", g)):
        least = layout.least_eigenvalue(layout.matrix[:, : m + 1] @ np.append(1, x0))
        if least <= 0:
            cause = f"{name}(x0) has the eigenvalue {least:.3g}"
            raise ValueError(
                f"x0 must be strictly feasible, but {cause}; phase1 finds such a point"
            )

    Z0, W0 = vector(Z0, "Z0", len(f.matrix)), vector(W0, "W0", len(g.matrix))
    start = None
    if min(f.least_eigenvalue(Z0), g.least_eigenvalue(W0)) > 0:
        start = _dual_start(problem, x0, g.split(W0), f.split(Z0))
    result = _follow_path(problem, x0, start, rules)
    infostr = rules.verdict(result)
    ul = np.array([result.objective, result.dual_objective])
    return result.x.copy(), f.join(result.Z), g.join(result.W), ul, _hist(result), infostr


def phase1(
    F: ArrayLike,
    F_blkszs: ArrayLike,
    G: ArrayLike,
    G_blkszs: ArrayLike,
    gam: float,
    abstol: float,
    reltol: float,
    NTiters: int,
) -> tuple[Array, Array, Array, Array, str]:
    """Find x with `F(x) > 0` and `G(x) > 0`: minimize t with `F(x) + tI >= 0`, `G(x) + tI >= 0`.

    Returns `x, Z, W, ul, infostr`, where `ul` holds t and its lower bound. Note that `gam` comes
    before the tolerances here.
    """
    f, g = Layout(F, F_blkszs, "F"), Layout(G, G_blkszs, "G")
    if f.matrix.shape[1] != g.matrix.shape[1]:
        raise ValueError(f"F has {f.matrix.shape[1]} columns, but G has {g.matrix.shape[1]}")
    m = f.matrix.shape[1] - 1
    shifted = np.vstack([np.column_stack([each.matrix, each.identity()]) for each in (f, g)])
    both = Layout(shifted, np.append(f.sizes, g.sizes), "F")
    rules = _rules(abstol, reltol, gam, NTiters)

    last = np.append(np.zeros(m), 1)
    t = max(1.0, -1.1 * both.least_eigenvalue(shifted[:, 0]))
    result = _follow_path(Problem(last, F=both.blocks(m + 1)), t * last, None, rules)
    if result.certificate is not None and (direction := result.certificate.direction) is not None:
        # t has no lower bound: follow the ray to a clearly negative t.
        x = result.x + direction * max(0.0, (result.x[m] + t) / -direction[m])
        duals, bound = np.zeros(len(shifted)), -math.inf
    else:
        x, duals, bound = result.x, both.join(result.Z), result.dual_objective

    # Any x has a least t, and it is the sign of that t which proves x feasible.
    t = -both.least_eigenvalue(shifted[:, :-1] @ np.append(1, x[:m]))
    undecided = "feasibility cannot be determined"
    infostr = "feasible" if t < 0 else "infeasible" if bound >= 0 else undecided
    Z, W = np.split(duals, [len(f.matrix)])
    return x[:m].copy(), Z, W, np.array([t, bound]), infostr


@dataclass(frozen=True)
class _Rules:
    """The package's stopping tests."""

    abstol: float
    reltol: float
    gamma: float
    steps: int

    def reached(self, state: Result | Iteration) -> str | None:
        upper, lower = state.objective, state.dual_objective
        if upper - lower <= self.abstol:
            return "absolute tolerance reached"
        if (nearer := max(lower, -upper)) > 0 and upper - lower <= self.reltol * nearer:
            return "relative tolerance reached"
        return None

    def verdict(self, result: Result) -> str:
        if result.status is Status.UNBOUNDED:
            raise UnboundedError("the problem is unbounded below: its dual is infeasible", result)
        if result.certificate is None and (reason := self.reached(result)):
            return reason
        if result.status is Status.ITERATION_LIMIT:
            return "maximum Newton iteration exceeded"
        cause = f"the gap stopped at {result.gap:.3g}, above abstol and reltol"
        raise SolveError(f"{cause}: {result.message}", result)


def _rules(abstol: Any, reltol: Any, gam: Any, NTiters: Any) -> _Rules:
    abstol = vector(abstol, "abstol", 1)[0]
    if abstol < _LEAST_ABSTOL:
        warnings.warn(f"abstol is below {_LEAST_ABSTOL:g}, which is used instead", stacklevel=3)
    steps = vector(NTiters, "NTiters", 1)[0]  # MATLAB's whole numbers are floats.
    return _Rules(
        max(abstol, _LEAST_ABSTOL),
        check.nonnegative_number(vector(reltol, "reltol", 1)[0], "reltol"),
        check.positive_number(vector(gam, "gam", 1)[0], "gam"),
        check.whole_number(steps if steps % 1 else int(steps), "NTiters", 1),
    )


def _dual_start(problem: Problem, x0: Array, W: list[Array], Z: list[Array]) -> Result | None:
    """Positive definite W and Z as a warm start, if they satisfy the dual equations."""
    residual = sum(map(adjoint, problem.G + problem.F, W + Z)) - problem.c
    size = math.hypot(*(float(np.linalg.norm(dual)) for dual in W + Z))
    if (np.abs(residual) > _DUAL_START_RESIDUAL * size).any():
        return None
    return Result(Status.STOPPED, "", x0, math.inf, -math.inf, math.inf, W, Z, problem.b, 0)


def _is_centre(record: Iteration) -> bool:
    return record.phase in _PATH and record.decrement <= _CENTERED and math.isfinite(record.gap)


def _follow_path(problem: Problem, x0: Array, start: Result | None, rules: _Rules) -> Result:
    for tol in _CORE_TOLERANCES:
        result = solve(
            problem,
            method="long-step",
            tol=tol,
            x0=x0,
            warm_start=start,
            gamma=rules.gamma,
            max_iterations=rules.steps,
            callback=lambda record: _is_centre(record) and rules.reached(record),
        )
        if result.status is not Status.OPTIMAL or rules.reached(result):
            break
    return result if result.certificate or result.gap < math.inf else _with_bound(problem, result)


def _with_bound(problem: Problem, result: Result) -> Result:
    """Restore a dual bound that only a tightened `tol` made the core withhold."""
    constants = (block.constant for block in problem.G + problem.F)
    bound = sum(log_dets(G, W).sum() + len(W) for G, W in zip(problem.G, result.W, strict=True))
    bound -= sum(map(np.vdot, constants, result.W + result.Z))
    residuals = verify(problem, result).residuals
    errors = (residuals.get(name, math.inf) for name in ("dual_residual", "dual_cone_residual"))
    if max(errors) > _CORE_TOLERANCES[0]:
        return result
    return replace(result, dual_objective=bound, gap=result.objective - bound)


def _hist(result: Result) -> Array:
    """A column for each centering. The last one is for the point returned."""
    centres = [(i, r) for i, r in enumerate(result.history[:-1], 1) if _is_centre(r)]
    ends: list[tuple[int, Result | Iteration]] = [*centres, (result.iterations, result)]
    hist = np.array([(state.objective, state.gap, steps) for steps, state in ends]).T
    hist[2] = np.diff(hist[2], prepend=0)
    return hist
