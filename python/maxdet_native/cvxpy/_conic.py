"""The solver behind CVXPY's interface for conic solvers."""

from __future__ import annotations

import math
import time
from typing import Any, ClassVar

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints.exponential import ExpCone
from cvxpy.constraints.nonpos import NonNeg
from cvxpy.constraints.psd import PSD
from cvxpy.constraints.second_order import SOC
from cvxpy.constraints.zero import Zero
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from .._blocks import Array, Block, Cones, Diagonal, Exponential, Matrix, SparseStack
from .._outcome import fits
from .._problem import Problem
from .._result import Result
from .._solve import solve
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
        problem, places = _problem(data)
        cache = {} if solver_cache is None else solver_cache
        earlier = cache.get(NAME) if warm_start else None
        earlier = earlier if earlier is not None and fits(problem, earlier) else None
        result = cache[NAME] = solve(problem, warm_start=earlier, **options)
        return {
            "status": STATUSES.get(result.status, cp.SOLVER_ERROR),
            "value": float(problem.c @ result.x),
            "primal": result.x,
            "eq_dual": -result.y,
            "ineq_dual": _duals(problem, result, places, len(data["b"]))[len(problem.b) :],
            "attr": statistics(result, time.perf_counter() - started - result.solve_time),
        }

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Any:
        invert: Any = super().invert
        inverted = invert(solution, inverse_data)
        if solution["status"] == cp.INFEASIBLE:  # the duals are the proof
            as_answer = invert(solution | {"status": cp.OPTIMAL}, inverse_data)
            inverted.dual_vars = as_answer.dual_vars
        for each in inverse_data[self.NEQ_CONSTR]:
            if isinstance(each, PSD) and each.id in inverted.dual_vars:
                dual = inverted.dual_vars[each.id]
                inverted.dual_vars[each.id] = np.reshape(dual, each.shape, order="F")
        inverted.attr.update(solution["attr"])
        return inverted


def _problem(data: dict[str, Any]) -> tuple[Problem, list[Array]]:
    """From `b - A x` in the cones. The second part has the rows that each block of F came from."""
    dims, b, A = data[ConicSolver.DIMS], data["b"], -sp.csr_array(data["A"])
    shapes = [each.shape for each in data["param_prob"].constraints if isinstance(each, PSD)]
    sizes = [dims.zero, dims.nonneg, sum(dims.soc), *map(math.prod, shapes)]
    zero, linear, cones, *stacks, triples = np.split(np.arange(len(b)), np.cumsum(sizes))
    F: list[tuple[Block, Array]] = []
    if len(linear := linear[b[linear] != np.inf]):
        F.append((Diagonal(b[linear], A[linear]), linear))
    if len(cones):
        F.append((Cones(b[cones], A[cones], dims.soc), cones))
    for shape, stack in zip(shapes, stacks, strict=True):
        for rows in stack.reshape(shape, order="F").reshape(-1, shape[-1] ** 2):
            F.append((_symmetric_part(shape[-1], b[rows], A[rows]), rows))
    if len(triples):
        signs = np.tile(EXPONENTIAL_SIGNS, dims.exp)
        F.append((Exponential(signs * b[triples], sp.diags(signs) @ A[triples]), triples))
    problem = Problem(data["c"], F=[block for block, _ in F], A=-A[zero], b=b[zero])
    return problem, [rows for _, rows in F]


def _symmetric_part(order: int, constant: Array, A: Any) -> Matrix:
    entries, square = sp.coo_array(A), constant.reshape(order, order)
    p, q = np.divmod(entries.row, order)
    triplets = np.maximum(p, q), np.minimum(p, q), entries.data * np.where(p == q, 1, 0.5)
    stack = SparseStack.from_triplets(A.shape[1], order, entries.col, *triplets)
    return Matrix((square + square.T) / 2, stack)


def _duals(problem: Problem, result: Result, places: list[Array], count: int) -> Array:
    duals = np.zeros(count)
    for block, dual, rows in zip(problem.F, result.Z, places, strict=True):
        is_signed = isinstance(block, Exponential)
        duals[rows] = (dual.reshape(-1, 3) * EXPONENTIAL_SIGNS if is_signed else dual).ravel()
    return duals
