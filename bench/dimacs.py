"""The six DIMACS errors of a semidefinite program's answer, after Mittelmann (2003)."""

import maxdet_native as md
import numpy as np
from maxdet_native._verify.operators import adjoint, constant, value


def least_eigenvalue(blocks: list[np.ndarray]) -> float:
    return min(np.min(np.linalg.eigvalsh(block) if block.ndim == 2 else block) for block in blocks)


def dimacs_errors(problem: md.Problem, result: md.Result) -> list[float]:
    """The third is zero, because our slack is F(x) itself and not a variable of its own."""
    slacks = [value(block, result.x) for block in problem.F]
    cost_scale = 1 + np.abs(problem.c).max()
    constant_scale = 1 + max(np.abs(constant(block)).max() for block in problem.F)
    primal = problem.c @ result.x
    dual = -sum(map(np.vdot, map(constant, problem.F), result.Z))
    objective_scale = 1 + abs(primal) + abs(dual)
    errors = [
        np.linalg.norm(sum(map(adjoint, problem.F, result.Z)) - problem.c) / cost_scale,
        max(0, -least_eigenvalue(result.Z)) / cost_scale,
        0,
        max(0, -least_eigenvalue(slacks)) / constant_scale,
        (primal - dual) / objective_scale,
        sum(map(np.vdot, slacks, result.Z)) / objective_scale,
    ]
    return [float(error) for error in errors]
