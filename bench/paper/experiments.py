"""The numerical experiments of the paper's sections 5 and 9."""

from collections.abc import Callable
from functools import partial

import maxdet_native as md
import numpy as np
from scipy.optimize import brentq

from bench import ours, workloads

METHODS = ("fixed-reduction", "long-step")
DELTA = 2.33e-10  # log2 log2 (1 / delta) = 5
INSTANCES = 10
SIZES = range(5, 51, 5)
COMPLETION_SIZES = ((20, 20), (20, 100), (50, 100))  # free entries, order
CANDIDATE_COUNTS = range(15, 51, 5)

Family = Callable[[int], md.Problem]


def random_problem(seed: int, m: int = 10, l: int = 10, n: int = 10) -> md.Problem:  # noqa: E741
    return ours.standard_form(workloads.generate("random", m, l, n, seed=seed))


def spread_design(seed: int, count: int, p: int = 10) -> md.Problem:
    """(18) with the 90-10 rule as (20): the variables are the weights, their excesses over s, s."""
    V = np.random.default_rng(seed).standard_normal((count, p))
    weights, excesses, level = np.split(np.eye(2 * count + 1), [count, 2 * count])
    heaviest = count // 10 * level + excesses.sum(axis=0)
    rows = np.vstack([weights, excesses, level + excesses - weights, -heaviest])
    F = md.Diagonal(np.append(np.zeros(3 * count), 0.9), rows)
    G = md.LowRank(np.zeros((p, p)), V, weights)
    return md.Problem(G=G, F=F, A=weights.sum(axis=0, keepdims=True), b=[1])


def order_of_F(problem: md.Problem) -> int:
    return sum(len(block.constant) for block in problem.F)


def central_point(problem: md.Problem, t: float) -> np.ndarray:
    """x*(t) is itself an optimum: that of F moved into the objective with weight 1 / t."""
    weights = [1] * len(problem.G) + [1 / t] * len(problem.F)
    blocks = [*problem.G, *problem.F]
    return md.solve(md.Problem(problem.c, blocks, A=problem.A, b=problem.b, weights=weights)).x


def newton_steps(result: md.Result) -> list[md.Iteration]:
    """The records of a run, without the system that checks the data at the start."""
    return [record for record in result.history if record.phase != "start"]


def outer_iterations(problem: md.Problem, method: str, gamma: float, gap: float) -> np.ndarray:
    """Rows (Newton steps so far, t, gap), from the central point of gap 1 down to this gap."""
    start = central_point(problem, order_of_F(problem))
    tol = gap / max(1, abs(md.solve(problem).objective)) / 10
    history = newton_steps(md.solve(problem, method=method, gamma=gamma, x0=start, tol=tol))
    if others := {record.phase for record in history} - {"first centering", "path following"}:
        raise RuntimeError(f"the run left the paper's method, for {sorted(others)}")
    steps, t, gaps = np.array([(i, record.t, record.gap) for i, record in enumerate(history)]).T
    ends = np.flatnonzero(np.append(t[1:] > t[:-1] * (1 + 1e-3), True))
    ends = ends[: np.flatnonzero(gaps[ends] <= gap)[0] + 1]
    return np.column_stack([steps[ends] - steps[ends[0]], t[ends], gaps[ends]])


def steps_to_gain_three_digits(family: Family, method: str) -> np.ndarray:
    runs = (outer_iterations(family(seed), method, 10, 1e-3) for seed in range(INSTANCES))
    return np.array([run[-1, 0] for run in runs])


def steps_by_size(dimension: str, method: str) -> np.ndarray:
    """Figure 8, for a dimension of "n", "l" or "m": a row of instances for each of SIZES."""
    families = (partial(random_problem, **{dimension: size}) for size in SIZES)
    return np.array([steps_to_gain_three_digits(family, method) for family in families])


def steps_by_candidates(method: str) -> np.ndarray:
    """Figure 9: a row of instances for each of CANDIDATE_COUNTS."""
    families = (partial(spread_design, count=count) for count in CANDIDATE_COUNTS)
    return np.array([steps_to_gain_three_digits(family, method) for family in families])


def reduction_factor(gamma: float) -> float:
    """t+ / t in the first outer iteration of the fixed-reduction method, at n = 10."""
    t = outer_iterations(random_problem(0), "fixed-reduction", gamma, 1e-3)[:, 1]
    return t[1] / t[0]


def completion_trial(seed: int, free: int, order: int) -> tuple[float, int]:
    """Figure 5: how far above the minimum Newton's method starts, and its steps to reach DELTA."""
    rng = np.random.default_rng(seed)
    U = rng.standard_normal((order, order))
    stack = np.zeros((free + 1, order, order))
    rows, columns = rng.choice(np.transpose(np.triu_indices(order, 1)), free, replace=False).T
    stack[np.arange(1, free + 1), rows, columns] = 1
    stack += stack.transpose(0, 2, 1)
    stack[0] = U @ U.T
    problem = md.Problem(G=stack)
    best = md.solve(problem, x0=np.zeros(free))

    # Along the ray, the objective rises by -sum log(1 + h rate); put h = (1 - e^-u) / -min rate.
    direction, height = rng.standard_normal(free) - best.x, rng.uniform(0, 30)
    root = np.linalg.cholesky(best.W[0])
    rates = np.linalg.eigvalsh(root.T @ np.tensordot(direction, stack[1:], 1) @ root)
    others = rates[1:] / rates[0]
    u = brentq(lambda u: u - np.log1p(np.expm1(-u) * others).sum() - height, 0, 100)
    start = best.x + np.expm1(-u) / rates[0] * direction

    tol = DELTA / max(1, abs(best.objective))
    history = newton_steps(md.solve(problem, method="long-step", x0=start, tol=tol))
    converged = sum(record.decrement**2 <= DELTA for record in history)
    return history[0].objective - best.objective, len(history) - converged


def completion_trials(count: int = 50) -> np.ndarray:
    """(height, steps) for each instance of each of COMPLETION_SIZES."""
    return np.array(
        [
            [completion_trial(kind * count + seed, *size) for seed in range(count)]
            for kind, size in enumerate(COMPLETION_SIZES)
        ]
    )
