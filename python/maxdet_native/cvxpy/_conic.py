"""The solver behind CVXPY's interface for conic solvers."""

from __future__ import annotations

import math
import time
from dataclasses import replace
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

from .. import _checks as check
from .._blocks import Array, Block, Cones, Diagonal, Exponential, Matrix, SparseStack
from .._problem import Problem, adopt
from .._result import Result
from ._kept import Kept
from ._options import NAME, STATUSES, checked_options, statistics

# CVXPY's cone y exp(x / y) <= z is ours on (-x, y, z).
EXPONENTIAL_SIGNS = np.array([-1.0, 1.0, 1.0])
# In CVXPY's cache for solvers, beside the last result, which is under our name.
_KEPT = "maxdet solver"


class MAXDET(ConicSolver):
    """For `problem.solve(solver=MAXDET())`. It takes the options of `method="maxdet"`."""

    SUPPORTED_CONSTRAINTS: ClassVar[list[Any]] = [Zero, NonNeg, SOC, PSD, ExpCone]  # type: ignore[misc]
    EXP_CONE_ORDER: ClassVar[Any] = [0, 1, 2]  # type: ignore[misc]

    def __eq__(self, other: object) -> bool:
        """CVXPY compiles a problem again for a solver that differs from the last."""
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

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
        cache = {} if solver_cache is None else solver_cache
        kept = cache.pop(_KEPT, None) or Kept()
        if kept.form is None or not kept.form.follows(data):
            kept.form = _Form(data)
        problem, places = kept.form.problem, kept.form.places
        result = cache[NAME] = kept.solve(problem, warm_start, cache.get(NAME), options)
        if data["param_prob"].parameters:
            cache[_KEPT] = kept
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


class _Form:
    """`b - A x` in the cones, as a `problem`. `places` has the rows of each block of F."""

    def __init__(self, data: dict[str, Any]) -> None:
        self.problem, self.places = _problem(data)
        self._structure = _structure(data)

    def follows(self, data: dict[str, Any]) -> bool:
        """Take a new b and c, if they are all that has changed."""
        if _structure(data) != self._structure:
            return False
        b, old = data["b"], self.problem
        F = [
            _with_constant(block, check.array(b[rows], "b"))
            for block, rows in zip(old.F, self.places, strict=True)
        ]
        c, right_side = check.array(data["c"], "c"), check.array(b[: len(old.b)], "b")
        self.problem = adopt(c, (), F, old.A, right_side)
        return True


def _structure(data: dict[str, Any]) -> tuple[Any, ...]:
    """All but the values of b and c."""
    dims, A = data[ConicSolver.DIMS], data["A"].tocsc()
    arrays = A.indptr, A.indices, A.data, data["b"] == np.inf
    sizes = A.shape, dims.zero, dims.nonneg, list(dims.soc), _matrix_shapes(data)
    return sizes, [each.tobytes() for each in arrays]


def _matrix_shapes(data: dict[str, Any]) -> list[tuple[int, ...]]:
    return [each.shape for each in data["param_prob"].constraints if isinstance(each, PSD)]


def _with_constant(block: Any, rows: Array) -> Any:
    if isinstance(block, Matrix):
        square = rows.reshape(block.constant.shape)
        rows = (square + square.T) / 2
    elif isinstance(block, Exponential):
        rows = (rows.reshape(-1, 3) * EXPONENTIAL_SIGNS).ravel()
    return block if np.array_equal(rows, block.constant) else replace(block, constant=rows)


def _problem(data: dict[str, Any]) -> tuple[Problem, list[Array]]:
    dims, b, A = data[ConicSolver.DIMS], data["b"], -sp.csr_array(data["A"])
    shapes = _matrix_shapes(data)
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
