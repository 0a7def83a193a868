"""The solver behind CVXPY's interface for conic solvers."""

from __future__ import annotations

import time
from typing import Any, ClassVar

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import PSD, SOC, ExpCone, NonNeg, Zero
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from .._blocks import Array, Block, Cones, Diagonal, Exponential, Matrix, SparseStack
from .._problem import Problem
from .._result import Result
from .._solve import fits, solve
from ._options import NAME, STATUSES, checked_options, statistics

# CVXPY's cone y exp(x / y) <= z is ours on (-x, y, z).
EXPONENTIAL_SIGNS = np.array([-1.0, 1.0, 1.0])


class MAXDET(ConicSolver):
    """For `problem.solve(solver=MAXDET())`. It takes the options of `method="maxdet"`."""

    SUPPORTED_CONSTRAINTS: ClassVar[list[Any]] = [Zero, NonNeg, SOC, PSD, ExpCone]  # type: ignore[misc]
    EXP_CONE_ORDER: ClassVar[Any] = [0, 1, 2]  # type: ignore[misc]

    def name(self) -> str:
        return NAME

    def import_solver(self) -> None:
        """It is imported already."""

    def cite(self, data: Any) -> str:
        return "@misc{maxdet_native, title = {maxdet\\_native: determinant maximization}}"

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> dict[str, Any]:
        started = time.perf_counter()
        options = checked_options({"verbose": verbose, **solver_opts}, NAME)
        problem, finite = _problem(data)
        cache = {} if solver_cache is None else solver_cache
        earlier = cache.get(NAME) if warm_start else None
        earlier = earlier if earlier is not None and fits(problem, earlier) else None
        result = cache[NAME] = solve(problem, warm_start=earlier, **options)
        return {
            "status": STATUSES.get(result.status, cp.SOLVER_ERROR),
            "value": float(problem.c @ result.x),
            "primal": result.x,
            "eq_dual": -result.y,
            "ineq_dual": _duals(problem, result, finite),
            "attr": statistics(result, time.perf_counter() - started - result.solve_time),
        }

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Any:
        inverted = super().invert(solution, inverse_data)
        inverted.attr.update(solution["attr"])
        return inverted


def _problem(data: dict[str, Any]) -> tuple[Problem, Array]:
    """From `b - A x` in the cones. The second part marks the inequalities with a finite bound."""
    dims, b, rows = data[ConicSolver.DIMS], data["b"], -sp.csr_array(data["A"])
    first = 0

    def take(count: int) -> tuple[Array, Any]:
        nonlocal first
        first += count
        return b[first - count : first], rows[first - count : first]

    level, equalities = take(dims.zero)
    constant, A = take(dims.nonneg)
    finite = constant != np.inf
    F: list[Block] = [Diagonal(constant[finite], A[np.flatnonzero(finite)])] if finite.any() else []
    if dims.soc:
        F.append(Cones(*take(sum(dims.soc)), dims.soc))
    F += [_symmetric_part(order, *take(order**2)) for order in dims.psd]
    if dims.exp:
        (constant, A), signs = take(3 * dims.exp), np.tile(EXPONENTIAL_SIGNS, dims.exp)
        F.append(Exponential(signs * constant, sp.diags(signs) @ A))
    return Problem(data["c"], F=F, A=-equalities, b=level), finite


def _symmetric_part(order: int, constant: Array, A: Any) -> Matrix:
    entries, square = sp.coo_array(A), constant.reshape(order, order)
    p, q = np.divmod(entries.row, order)
    triplets = np.maximum(p, q), np.minimum(p, q), entries.data * np.where(p == q, 1, 0.5)
    stack = SparseStack.from_triplets(A.shape[1], order, entries.col, *triplets)
    return Matrix((square + square.T) / 2, stack)


def _duals(problem: Problem, result: Result, finite: Array) -> Array:
    parts = [np.zeros(len(finite))]
    for block, dual in zip(problem.F, result.Z, strict=True):
        if isinstance(block, Diagonal):
            parts[0][finite] = dual
        elif isinstance(block, Exponential):
            parts.append((dual.reshape(-1, 3) * EXPONENTIAL_SIGNS).ravel())
        else:
            parts.append(dual.ravel())
    return np.concatenate(parts)
