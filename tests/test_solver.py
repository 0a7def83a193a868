"""`Solver`: its updates, its warm starts, and what it keeps between solves."""

import copy
import gc
import pickle

import maxdet_native as md
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bench.sections import warm
from tests.planted.families import FAMILIES
from tests.planted.neighbours import solve_warm_by_seed
from tests.planted.small import plant
from tests.planted.verdicts import judge
from tests.small_problems import (
    HERMITIAN,
    METHODS,
    SYMMETRIC,
    below,
    random_problem,
    stack,
    water_filling,
)

LIMITS = [[1, 0], [0, 1], [-1, -1]]


def proved(solver, status="optimal", **options):
    result = solver.solve(**options)
    assert result.status == status, result.message
    assert md.verify(solver.problem, result).ok
    return result


def phases(result):
    return {record.phase for record in result.history}


@pytest.mark.parametrize("method", METHODS)
def test_a_new_constant_gives_the_closed_form(method):
    solver = md.Solver(water_filling(1), method=method)
    for power in (1, 1.01, 3, 0.8, 1e4):
        solver.update(F=md.Diagonal([0, 0, power], LIMITS))
        assert_allclose(proved(solver).x, (power + 1.25) / 2 - np.array([0.25, 1]), 1e-4, 1e-4)


def test_each_part_can_change_alone():
    """Minimize c'x - sum w log x under a'x = b. With c = k a, x = w b / (a sum w)."""
    G = md.Diagonal([0, 0], np.eye(2))
    solver = md.Solver(md.Problem([1, 2], G, A=[[1, 2]], b=[4]))
    assert_allclose(proved(solver).x, [2, 1], 1e-7)
    for change, expected in [
        ({"b": [8]}, [4, 2]),
        ({"weights": [3, 1]}, [6, 1]),
        ({"c": [0, 0]}, [6, 1]),
        ({"A": [[2, 1]]}, [3, 2]),
        ({"G": md.Diagonal([0, 0], [[0, 1], [1, 0]])}, [1, 6]),
    ]:
        solver.update(**change)
        assert_allclose(proved(solver).x, expected, 1e-7)


@pytest.mark.parametrize("basis", [SYMMETRIC, HERMITIAN], ids=["real", "complex"])
def test_none_keeps_a_block_and_a_weight_reaches_one_that_is_kept(basis):
    bounds = [stack(np.diag([2.0, 3.0]), -basis), stack(9 * np.eye(2), -basis)]
    solver = md.Solver(md.Problem(G=stack(0 * basis[0], basis), F=bounds))
    assert proved(solver).objective == pytest.approx(-np.log(6))
    solver.update(F=[None, stack(np.diag([1.0, 9.0]), -basis)], weights=2)
    assert proved(solver).objective == pytest.approx(-2 * np.log(3))


def test_the_status_follows_the_data():
    rows = [[1], [-1]]
    solver = md.Solver(md.Problem([1], F=md.Diagonal([0, 1], rows)))
    for c, block, status in [
        ([1], md.Diagonal([0, 1], rows), "optimal"),
        ([1], md.Diagonal([-1.001, 1], rows), "infeasible"),
        ([-1], md.Diagonal([0, 1], rows), "optimal"),
        ([-1], md.Diagonal([0, 1], [[1], [0]]), "unbounded"),
        ([1], md.Diagonal([0, 1], rows), "optimal"),
    ]:
        solver.update(c=c, F=block)
        proved(solver, status)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("row", ["random 10 10 10", "random 30 10 12", "random 6 3 4"])
def test_a_small_change_needs_neither_a_start_nor_the_interior(row, seed):
    later = warm.problems(row, seed)
    solver, results = md.Solver(later[-1]), []
    cold = proved(solver).iterations
    for problem in later:
        solver.update(problem)
        results.append(proved(solver))
        assert results[-1].objective == pytest.approx(md.solve(problem).objective, rel=1e-7)
    assert np.median([result.iterations for result in results]) <= cold / 2.4
    assert np.mean([phases(result) == {"smoothing"} for result in results]) >= 0.8


@pytest.mark.parametrize("name", ["many_small_blocks", "chain", "arrow"])
def test_newton_alone_finishes_on_each_cone_and_solver(name):
    planted = FAMILIES[name].plant(1)
    result = solve_warm_by_seed(planted.problem, 1)
    assert judge(planted, result) == ("right", "optimal")
    assert "smoothing" in phases(result) <= {"start", "smoothing"}


@pytest.mark.parametrize("name", FAMILIES)
def test_a_planted_family_is_solved_from_a_neighbour(name):
    for seed in (0, 1):
        planted = FAMILIES[name].plant(seed)
        assert judge(planted, solve_warm_by_seed(planted.problem, seed)) == ("right", "optimal")


def test_no_status_is_false_from_a_neighbour():
    for seed in range(300):
        planted = plant(seed)
        verdict, reason = judge(planted, solve_warm_by_seed(planted.problem, seed))
        assert verdict in ("right", "near optimal"), (seed, verdict, reason)


def test_options_hold_for_one_call_and_a_start_can_be_refused():
    problem = random_problem()
    solver, cold = md.Solver(problem, max_iterations=2), md.solve(problem)
    assert solver.solve().status == "iteration_limit"
    assert_array_equal(proved(solver, max_iterations=None, warm_start=False).x, cold.x)
    assert solver.solve(warm_start=False).status == "iteration_limit"
    assert proved(solver, warm_start=cold, max_iterations=None).iterations <= 3


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))]
)
def test_a_copy_starts_warm_and_goes_its_own_way(duplicate):
    solver = md.Solver(below(np.eye(2)), tol=1e-7)
    cold = proved(solver)
    other = duplicate(solver)
    assert proved(other).iterations < cold.iterations / 2
    other.update(below(2 * np.eye(2)))
    assert (proved(other).objective, proved(other).tol) == (pytest.approx(-np.log(4)), 1e-7)
    assert proved(solver).objective == pytest.approx(0, abs=1e-7)


def test_earlier_results_and_the_callers_arrays_are_not_shared():
    solver, bound = md.Solver(below(np.eye(2))), stack(2 * np.eye(2), -SYMMETRIC)
    first = proved(solver)
    solver.update(F=bound)
    bound[:] = np.nan
    gc.collect()
    assert_allclose(proved(solver).x, [2, 0, 2], atol=1e-6)
    assert_allclose(first.x, [1, 0, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"c": [1, 2, 3]}, r"c has shape \(3,\), but the solver's has \(2,\)"),
        ({"c": [1, np.nan]}, r"c\[1\] is nan"),
        ({"b": [1]}, r"b has shape \(1,\)"),
        ({"A": [[1, 1]]}, r"A has shape \(1, 2\)"),
        ({"F": []}, "F has 0 blocks, but the solver's has 1"),
        ({"F": md.Diagonal([0, 0], np.eye(2))}, r"F\[0\] is a real Diagonal block of shape \(2,\)"),
        ({"F": md.Diagonal([0, 0, 1], np.eye(3))}, "is for 3 variables, but the solver has 2"),
        ({"G": md.SecondOrder([1, 1], np.eye(2))}, r"G\[0\] is a real SecondOrder block"),
        ({"F": md.Exponential([0, 1, 1], np.eye(3, 2))}, r"F\[0\] is a real Exponential block"),
        ({"weights": -1}, "must be positive"),
    ],
)
def test_a_bad_update_is_named_and_changes_nothing(change, message):
    solver = md.Solver(problem := water_filling(1))
    with pytest.raises(ValueError, match=message):
        solver.update(**change)
    assert solver.problem is problem
    assert_array_equal(proved(solver).x, md.solve(problem).x)


def test_bad_arguments_are_named():
    solver = md.Solver(water_filling(1))
    with pytest.raises(TypeError, match="problem must be a Problem, not list"):
        solver.update([1, 2])
    with pytest.raises(
        TypeError, match=r"Solver\(\) got an unexpected keyword argument 'tolerance'"
    ):
        md.Solver(solver.problem, tolerance=1)
    with pytest.raises(ValueError, match="tol must be less than 1"):
        solver.solve(tol=2)
    with pytest.raises(ValueError, match="warm_start comes from a problem with other"):
        solver.solve(warm_start=md.solve(below(np.eye(2))))


@pytest.mark.parametrize("action", ["solve", "update"])
def test_a_solver_refuses_to_be_used_within_its_own_solve(action):
    solver = md.Solver(water_filling(1))
    with pytest.raises(RuntimeError, match="in the middle of a solve"):
        solver.solve(callback=lambda _: getattr(solver, action)())
    proved(solver)
