"""Solving a row with us or with a peer, and the check of its answer."""

import math
from functools import partial
from typing import Any

import cvxpy as cp
import maxdet_native.cvxpy  # noqa: F401  (registers method="maxdet")
import numpy as np

from bench.child import Facts, Task, with_memory
from bench.field import data
from bench.field.models import MODELS
from bench.run import OUR_ACCURACY, PEER_ACCURACY, relative_error
from bench.scores import SLACK
from bench.tasks import CVXPY_OPTIONS
from bench.workloads import Arrays, family_of

WARM_UP_ROW = "lasso_trace 4"


def options_of(contender: str) -> dict[str, Any]:
    """A contender is "maxdet", a peer, or the name of one of our algorithms."""
    return CVXPY_OPTIONS.get(contender) or CVXPY_OPTIONS["maxdet"] | {"algorithm": contender}


def solved(family: str, d: Arrays, options: dict[str, Any]) -> cp.Problem:
    problem = MODELS[family](d)
    problem.solve(**options)
    return problem


def relative_violation(constraint: cp.Constraint) -> float:
    size = max(1, *(np.abs(side.value).max() for side in constraint.args))
    return float(np.max(constraint.violation()) / size)


def describe(problem: cp.Problem) -> Facts:
    """CVXPY evaluates the objective and the constraints at the variables' values."""
    if any(variable.value is None for variable in problem.variables()):
        return {"status": problem.status, "value": math.nan, "violation": math.inf}
    violations = list(map(relative_violation, problem.constraints))
    for variable in problem.variables():  # attributes, such as nonneg=True
        violations.append(np.abs(variable.project(variable.value) - variable.value).max())
    return {
        "status": problem.status,
        "iterations": problem.solver_stats.num_iters,
        "value": float(np.real(problem.objective.value)),
        "violation": float(np.max(violations)),
    }


def task(contender: str, row: str, seed: int) -> Task:
    options = options_of(contender)
    describe(solved(family_of(WARM_UP_ROW), data.load(WARM_UP_ROW), options))
    return with_memory(
        Task(partial(solved, family_of(row), data.load(row, seed), options), describe)
    )


def known_value(row: str, seed: int) -> float | None:
    return (data.OPTIMA | data.SMALL).get(row) if seed == 0 else None


def is_right(contender: str, facts: Facts, expected: float | None) -> bool:
    """A peer needs only the value. Ours must also be feasible, and claim to be optimal."""
    error = relative_error(facts["value"], facts["value"] if expected is None else expected)
    if "solver" in options_of(contender):
        return error <= PEER_ACCURACY
    return facts["status"] == "optimal" and facts["violation"] <= SLACK and error <= OUR_ACCURACY
