"""Redundant, degenerate and badly scaled data give the answer of the plain problem."""

import maxdet_native as md
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.small_problems import METHODS, SYMMETRIC, random_problem, solved, stack

pytestmark = pytest.mark.parametrize("method", METHODS)

EYE, ZERO = np.eye(2), np.zeros((2, 2))
# Maximize log x1 + log x2. With x1 + x2 <= 2 or = 2, the optimum is 0, at (1, 1).
LOGS = md.Diagonal([0, 0], EYE)
BUDGET = md.Diagonal([2], [[-1, -1]])
UNUSED = md.Diagonal([0, 0], np.eye(2, 3))
DEPENDENT = md.Diagonal([0, 0], [[1, 0, 2], [0, 1, 0]])

OPTIMUM_ZERO = {
    "unused variable": md.Problem(G=UNUSED, F=md.Diagonal([2], [[-1, -1, 0]])),
    "dependent variables": md.Problem(G=DEPENDENT, F=md.Diagonal([2], [[-1, -1, -2]])),
    "variable in an equality alone": md.Problem(G=UNUSED, A=[[1, 1, 0], [1, 0, 1]], b=[2, 9]),
    "redundant equalities": md.Problem(G=LOGS, A=[[1, 1], [3, 3], [0, 0]], b=[2, 6, 0]),
    "equalities that fix x": md.Problem(G=LOGS, F=BUDGET, A=[[1, 0], [0, 1], [1, 1]], b=[1, 1, 2]),
    "constant blocks": md.Problem(
        G=[LOGS, stack(np.diag([4, 0.25]), [ZERO, ZERO])],
        F=[BUDGET, stack(np.ones((2, 2)), [ZERO, ZERO]), md.SecondOrder([1, 1], ZERO)],
    ),
    "zero rows": md.Problem(G=LOGS, F=[BUDGET, md.Diagonal([0, 3], ZERO)]),
    "no rows": md.Problem(G=LOGS, F=[BUDGET, md.Diagonal([], np.empty((0, 2)))]),
    "repeated rows": md.Problem(G=LOGS, F=[BUDGET] * 3),
    "repeated points": md.Problem(
        G=md.LowRank(ZERO, [[1, 0], [0, 1], [1, 0], [0, -1]]),
        F=md.Diagonal(np.zeros(4), np.eye(4)),
        A=np.ones((1, 4)),
        b=[2],
    ),
    "two rows hide an equality": md.Problem(G=LOGS, F=[BUDGET, md.Diagonal([-2], [[1, 1]])]),
    "three rows hide equalities": md.Problem(G=LOGS, F=[BUDGET, md.Diagonal([-1, -1], EYE)]),
    "a matrix hides an equality": md.Problem(
        G=LOGS, F=stack(np.diag([2, -2]), [[[-1, 0], [0, 1]]] * 2)
    ),
    "a matrix with a zero row": md.Problem(
        G=LOGS, F=stack(np.diag([2, 0]), [np.diag([-1, 0])] * 2)
    ),
    "no blocks": md.Problem([1, -1], A=[[1, -1]], b=[0]),
    "nothing but c = 0": md.Problem([0, 0]),
    "no variables": md.Problem(G=[EYE[None]], F=[EYE[None]]),
}
INFEASIBLE = {
    "inconsistent equalities": md.Problem(G=LOGS, A=[[1, 1], [3, 3]], b=[2, 6.1]),
    "0 = 1": md.Problem(G=LOGS, F=BUDGET, A=[[0, 0]], b=[1]),
    "negative zero row": md.Problem(G=LOGS, F=[BUDGET, md.Diagonal([-1e-9], [[0, 0]])]),
    "indefinite constant F": md.Problem(G=LOGS, F=[BUDGET, stack([[1, 2], [2, 1]], [ZERO, ZERO])]),
    "singular constant G": md.Problem(G=[LOGS, stack(np.ones((2, 2)), [ZERO, ZERO])], F=BUDGET),
    "equalities fix x outside": md.Problem(G=LOGS, A=EYE, b=[1, -1]),
    "equalities make G singular": md.Problem(G=LOGS, F=BUDGET, A=[[1, 0]], b=[0]),
    "rows make G singular": md.Problem(G=LOGS, F=md.Diagonal([0], [[-1, -1]])),
    "infeasible, with a free descent": md.Problem(
        [0, 0, 1], UNUSED, md.Diagonal([-1], [[-1, -1, 0]])
    ),
}
UNBOUNDED = {
    "unused variable with a cost": md.Problem([1, 1, 1e-6], G=UNUSED),
    "dependent variables at odds": md.Problem([1, 1, 3], G=DEPENDENT),
    "one logarithm is free": md.Problem([1, 0], G=LOGS),
    "singular covariance": md.Problem([1, 2, 1], G=stack(ZERO, SYMMETRIC)),
    "no blocks": md.Problem([1, 0], A=[[1, -1]], b=[0]),
    "nothing but c": md.Problem([1, 0]),
}


@pytest.mark.parametrize("name", OPTIMUM_ZERO)
def test_redundancy_changes_nothing(name, method):
    assert solved(OPTIMUM_ZERO[name], method=method).objective == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("name", INFEASIBLE)
def test_contradictions_are_proved(name, method):
    assert solved(INFEASIBLE[name], "infeasible", method=method).objective == np.inf


@pytest.mark.parametrize("name", UNBOUNDED)
def test_free_descents_are_proved(name, method):
    assert solved(UNBOUNDED[name], "unbounded", method=method).objective == -np.inf


@pytest.mark.parametrize("distance", [1e6, 1e12])
def test_a_far_optimum_is_not_called_unbounded(distance, method):
    by_cost = md.Problem([1 / distance, 1], G=LOGS)
    by_bound = md.Problem([0, 1], G=LOGS, F=md.Diagonal([distance], [[-1, -1e-3]]))
    for problem in (by_cost, by_bound):
        assert_allclose(solved(problem, method=method).x, [distance, 1], rtol=1e-5)


def test_bounds_of_very_different_sizes_are_both_kept(method):
    bounds = [stack(np.diag(diagonal), -SYMMETRIC) for diagonal in ([1, 1e-6], [1e-6, 1])]
    result = solved(md.Problem(G=stack(ZERO, SYMMETRIC), F=bounds), method=method)
    assert result.objective == pytest.approx(27.631021, abs=1e-6)
    assert_allclose(result.x, [1e-6, 0, 1e-6], atol=1e-11)


def in_other_units(seed, what):
    """A problem with one kind of unit changed, the way back to x, and the objective's change."""
    rng, base = np.random.default_rng(seed), random_problem(seed, 6)
    G, F = (stack(block.constant, block.coefficients) for block in base.G + base.F)
    rows = np.column_stack([np.full(8, 0.02), rng.standard_normal((8, 6))])
    equalities = np.column_stack([np.zeros(2), rng.standard_normal((2, 6))])

    def units(kind, count):
        return 10 ** rng.uniform(-6, 6, count) if what in (kind, "all") else np.ones(count)

    # The old (1, x) is `change` times the new.
    change = np.diag([1, *units("variables", 6)])
    change[1:, 0] = 1e3 * rng.standard_normal(6) * (what == "origin")
    G_unit, F_unit = units("blocks", 2)
    rows, equalities = (units("rows", len(M))[:, None] * M @ change for M in (rows, equalities))
    problem = md.Problem(
        base.c @ change[1:, 1:],
        G_unit * np.tensordot(change.T, G, 1),
        [F_unit * np.tensordot(change.T, F, 1), md.Diagonal(rows[:, 0], rows[:, 1:])],
        equalities[:, 1:],
        -equalities[:, 0],
    )
    return problem, change[1:], -6 * np.log(G_unit) - base.c @ change[1:, 0]


@pytest.mark.parametrize("what", ["variables", "rows", "blocks", "all", "origin"])
def test_the_answer_does_not_depend_on_units(what, method):
    for seed in range(5):
        plain = solved(in_other_units(seed, "nothing")[0], method=method)
        problem, back, offset = in_other_units(seed, what)
        result = solved(problem, method=method)
        assert result.objective == pytest.approx(plain.objective + offset, rel=3e-8, abs=1e-6)
        assert_allclose(back @ np.append(1, result.x), plain.x, atol=1e-4)


def test_moving_the_origin_by_a_million_moves_the_answer(method):
    origin = np.array([1e6, -2e6])
    problem = md.Problem(G=md.Diagonal(-origin, EYE), F=md.Diagonal([2 + origin.sum()], [[-1, -1]]))
    result = solved(problem, method=method)
    assert result.objective == pytest.approx(0, abs=1e-7)
    assert_allclose(result.x - origin, [1, 1], atol=1e-4)


def test_dependent_variables_in_a_large_sparse_block(method):
    n = 70
    units = [np.diag(row) for row in np.eye(n)]
    stack = np.array([-np.eye(n), *units, units[0] + units[1]])
    problem = md.Problem(np.append(np.ones(n), 2), F=stack)
    result = md.solve(problem, method=method)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(n, rel=1e-7)
