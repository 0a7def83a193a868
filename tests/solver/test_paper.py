"""The paper's own numbers: the reduction factors, Theorem 3, and Figures 8 and 9."""

import maxdet_native as md
import numpy as np
import pytest

from bench import ours, workloads
from bench.paper import experiments
from bench.paper.predictor import Predictor


@pytest.mark.parametrize(("gamma", "published"), [(10, 3.146), (50, 8.09)])
def test_fixed_reduction_divides_the_gap_by_the_root_of_57(gamma, published):
    problem = experiments.random_problem(0)
    _, t, gaps = experiments.outer_iterations(problem, "fixed-reduction", gamma, 1e-5).T
    factors = (t[1:] / t[:-1])[:-1]  # the last step may stop short, at the tolerance
    assert factors == pytest.approx(published, abs=0.005)
    assert 10 * (factors - 1 - np.log(factors)) == pytest.approx(gamma, rel=1e-3)
    assert gaps == pytest.approx(10 / t, rel=0.3)


@pytest.mark.parametrize("method", experiments.METHODS)
@pytest.mark.parametrize("gamma", [1, 10, 50])
def test_no_centering_exceeds_the_bound_of_theorem_3(method, gamma):
    for seed in range(5):
        steps = experiments.outer_iterations(experiments.random_problem(seed), method, gamma, 1e-5)
        assert np.diff(steps[:, 0]).max() <= 5 + 11 * gamma


def test_newtons_method_keeps_theorem_3_and_the_fit_of_figure_5():
    heights, steps = experiments.completion_trials(count=8).reshape(-1, 2).T
    assert (steps >= 1).all()
    assert (steps <= 5 + 11 * heights).all()
    assert steps.mean() <= 1.25 * (3 + 0.67 * heights.mean())


def test_the_long_step_is_as_long_as_four_rounds_of_figure_6_allow():
    problem = experiments.random_problem(0)
    short, *_, long = (t for t, _, _ in Predictor(problem, t=10).rounds(gamma=10, count=4))
    assert short == pytest.approx(31.46, abs=0.01)
    assert experiments.outer_iterations(problem, "long-step", 10, 1e-3)[1, 1] >= 0.9 * long


@pytest.mark.parametrize("dimension", "nlm")
def test_long_step_averages_at_most_20_newton_steps_at_every_size_of_figure_8(dimension):
    assert experiments.steps_by_size(dimension, "long-step").mean(axis=1).max() <= 20


def test_long_step_is_ahead_at_every_size_of_figure_9():
    fixed, long = (experiments.steps_by_candidates(m).mean(axis=1) for m in experiments.METHODS)
    assert (long < fixed / 2).all()
    assert fixed[-1] > fixed[0]


@pytest.mark.parametrize("row", [row for row in workloads.SUITE if row.startswith("random")])
def test_primal_dual_takes_at_most_20_iterations(row):
    result = md.solve(ours.standard_form(workloads.load(row)), method="primal-dual")
    assert result.status == "optimal"
    assert result.iterations <= 20
