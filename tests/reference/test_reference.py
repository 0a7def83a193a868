"""The reference on its own, against closed forms and the paper's figures."""

import maxdet_native as md
import numpy as np
import pytest
from maxdet_native import reference
from numpy.testing import assert_allclose

from bench import ours, workloads
from tests.planted.small import plant

METHODS = ("long-step", "fixed-reduction")


def random_problem():
    return ours.standard_form(workloads.load("random 10 10 10"))


@pytest.mark.parametrize("method", METHODS)
def test_water_filling_with_its_duals(method):
    noise = np.array([0.5, 1, 3])
    G, F = md.Diagonal(noise, np.eye(3)), md.Diagonal(np.zeros(3), np.eye(3))
    result = reference.solve(md.Problem(G=G, F=F, A=[[1, 1, 1]], b=[2.5]), method=method)
    assert result.status == "optimal"
    assert_allclose(result.x, [1.5, 1, 0], atol=1e-6)
    assert_allclose(result.W[0], [1 / 2, 1 / 2, 1 / 3], atol=1e-6)
    assert_allclose(result.Z[0], [0, 0, 1 / 6], atol=1e-6)
    assert_allclose(result.y, [-1 / 2], atol=1e-6)


def test_with_no_F_it_is_newtons_method():
    G = md.Diagonal([-2, 6], [[1], [-1]])
    result = reference.solve(md.Problem(G=G, weights=[[0.1, 0.3]]), x0=[5.9])
    assert result.x == pytest.approx([3], abs=1e-7)
    assert result.history[-1].t == 10


def test_equalities_alone_can_fix_the_answer():
    result = reference.solve(md.Problem([1, 2], A=np.eye(2), b=[3, 4]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(11))


@pytest.mark.parametrize(("gamma", "published"), [(10, 3.146), (50, 8.09)])
def test_the_reduction_factors_of_the_paper(gamma, published):
    history = reference.solve(random_problem(), method="fixed-reduction", gamma=gamma).history
    t = np.unique([record.t for record in history])
    assert t[1:4] / t[:3] == pytest.approx(published, abs=0.005)


def test_long_steps_reach_the_known_optimum_in_half_the_iterations():
    long, fixed = (reference.solve(random_problem(), method=m, gamma=10) for m in METHODS)
    optimum = workloads.OPTIMA["random 10 10 10"]
    assert [long.objective, fixed.objective] == pytest.approx([optimum] * 2, rel=1e-7)
    assert long.iterations < fixed.iterations / 2
    assert all(r.dual_objective - 1e-6 <= optimum <= r.objective + 1e-6 for r in long.history)


def test_phase_one_runs_only_from_an_infeasible_start():
    problem = md.Problem([1], F=md.Diagonal([-1], [[1]]))
    cold, warm = reference.solve(problem), reference.solve(problem, x0=[2])
    assert [cold.objective, warm.objective] == pytest.approx([1, 1])
    assert [cold.history[0].phase, warm.history[0].phase] == ["phase I", "first centering"]


def test_an_iteration_limit_leaves_valid_bounds():
    result = reference.solve(random_problem(), max_iterations=6)
    assert (result.status, result.iterations) == ("iteration_limit", 6)
    assert result.dual_objective < workloads.OPTIMA["random 10 10 10"] < result.objective


@pytest.mark.parametrize(
    ("problem", "status"),
    [
        (md.Problem(F=md.Diagonal([-2, 1], [[1], [-1]])), "infeasible"),
        (md.Problem(A=[[1], [2]], b=[1, 1]), "infeasible"),
        (md.Problem(G=md.Diagonal([1], [[1]])), "unbounded"),
        (md.Problem([0, 1], F=md.Diagonal([1, 1], [[1, 0], [-1, 0]])), "unbounded"),
    ],
)
def test_plain_cases_of_no_optimum_end_with_a_certificate(problem, status):
    result = reference.solve(problem)
    assert result.status == status
    assert md.verify(problem, result).ok


@pytest.mark.parametrize("seed", range(48))
def test_outside_the_papers_assumptions_it_makes_no_false_claim(seed):
    planted = plant(seed)
    result = reference.solve(planted.problem, max_iterations=100)
    assert result.status in (planted.status, "near_optimal", "stalled", "iteration_limit")
    if result.status in ("optimal", "near_optimal"):
        assert result.objective == pytest.approx(planted.objective, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize(
    "options", [{"method": "auto"}, {"tol": 0}, {"gamma": -1}, {"x0": [1]}, {"max_iterations": -1}]
)
def test_a_bad_option_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        reference.solve(random_problem(), **options)


def test_weights_of_very_different_sizes():
    weights = np.array([1e-6, 1e-3, 1])
    G, F = md.Diagonal(np.zeros(3), np.eye(3)), md.Diagonal([weights.sum()], -np.ones((1, 3)))
    result = reference.solve(md.Problem(G=G, F=F, weights=[weights]), max_iterations=60)
    assert result.status == "optimal"
    assert_allclose(result.x, weights, rtol=1e-3)
