import itertools
import pickle

import cvxpy as cp
import maxdet_native as md
import numpy as np
import pytest

from tests.applications.tools import boundary, close, definite, logdet, maximum, no_answer, normal

QUADRATIC = np.vander(np.linspace(-1, 1, 21), 3)
OURS = {
    "D": logdet,
    "A": lambda M: -np.trace(np.linalg.inv(M)),
    "E": lambda M: np.linalg.eigvalsh(M)[0],
}
THEIRS = {"D": cp.log_det, "A": lambda M: -cp.matrix_frac(np.eye(3), M), "E": cp.lambda_min}


def simplex(w):
    return [w >= 0, cp.sum(w) == 1]


@pytest.mark.parametrize(("criterion", "end"), [("D", 1 / 3), ("A", 1 / 4), ("E", 1 / 5)])
@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_quadratic_regression(criterion, end, unit):
    design = md.optimal_design(unit * QUADRATIC, criterion)
    assert design.weights[[0, 10, 20]] == close([end, 1 - 2 * end, end], 1e-5)
    assert design.information / unit**2 == close((QUADRATIC.T * design.weights) @ QUADRATIC)


def test_the_design_is_dual_to_the_centred_ellipsoid():
    V = normal(200, 4)
    design, ellipsoid = md.optimal_design(V), md.enclosing_ellipsoid(V, centered=True)
    assert 4 * design.information == close(ellipsoid.shape @ ellipsoid.shape)
    assert np.einsum("ij,ji->i", V, np.linalg.solve(design.information, V.T)).max() == close(4)


def test_raw_powers_far_from_zero_give_the_same_design():
    design = md.optimal_design(np.vander(np.linspace(1999, 2001, 21), 3))
    assert design.weights[[0, 10, 20]] == close([1 / 3] * 3)


@pytest.mark.parametrize("criterion", "DAE")
def test_one_dimension(criterion):
    assert md.optimal_design([1, -3, 2], criterion).weights == close([0, 1, 0])


@pytest.mark.parametrize("criterion", "DAE")
def test_candidates_of_too_low_a_rank(criterion):
    V = normal(10, 2) @ normal(2, 3, seed=1)
    with no_answer(md.InfeasibleError, "rank 2"):
        md.optimal_design(V, criterion)
    assert np.linalg.det(md.optimal_design(V, criterion, prior=np.eye(3)).information) > 1


@pytest.mark.parametrize("criterion", "DAE")
def test_constraints_that_leave_a_parameter_unknown(criterion):
    with no_answer(md.InfeasibleError, "estimates every parameter"):
        md.optimal_design(QUADRATIC, criterion, constraints=lambda w: [w[1:-1] == 0])


@pytest.mark.parametrize("criterion", "DAE")
def test_costs_a_prior_and_the_90_10_rule_agree_with_cvxpy(criterion):
    V, cost, prior = normal(30, 3) * [1, 2, 3], 1 + np.arange(30) / 10, definite(3) / 10
    w = cp.Variable(30)
    side = [cost @ w <= 1.8, cp.sum_largest(w, 3) <= 0.5]
    expected = maximum(THEIRS[criterion](prior + V.T @ cp.diag(w) @ V), simplex(w), side)
    design = md.optimal_design(
        V, criterion, (0.1, 0.5), prior, constraints=lambda w: [cost @ w <= 1.8]
    )
    assert OURS[criterion](design.information) == expected
    assert np.sort(design.weights)[-3:].sum() == close(0.5)


def test_grouped_measurements_agree_with_cvxpy():
    V = normal(6, 3)
    groups, cost = [*V, V[:2], V[2:5]], np.array([1] * 6 + [1.5, 2.4])
    w = cp.Variable(8)
    M = sum(w[i] * np.atleast_2d(v).T @ np.atleast_2d(v) for i, v in enumerate(groups))
    design = md.optimal_design(groups, constraints=lambda w: [cost @ w <= 1.3])
    assert logdet(design.information) == maximum(cp.log_det(M), simplex(w), [cost @ w <= 1.3])
    stack = md.optimal_design(V.reshape(3, 2, 3))
    assert stack.information == close(
        md.optimal_design([V[:2], V[2:4], V[4:], 0 * V[0]]).information
    )


def test_a_cap_on_many_candidates():
    V = normal(5000, 4)
    design = md.optimal_design(V, constraints=lambda w: w <= 0.01)
    leverages = np.einsum("ij,ji->i", V, np.linalg.solve(design.information, V.T))
    assert design.weights.max() <= 0.01 + 1e-8
    assert np.sort(leverages)[-100:].mean() == close(4)  # no feasible design is an ascent


@pytest.mark.parametrize("p", [1, 2, 3])
def test_a_design_on_ellipsoids_is_dual_to_their_centred_cover(p):
    given = list(map(md.Ellipsoid, normal(4, p), normal(4, p, p, seed=1)))
    design = md.optimal_design(given)
    cover = md.covering_ellipsoid(given + [md.Ellipsoid(-e.center, e.shape) for e in given])
    assert logdet(p * design.information) == close(2 * logdet(cover.shape))
    assert np.any([each.contains(design.points) for each in given], axis=0).all()
    assert design.information == close((design.points.T * design.point_weights) @ design.points)
    assert design.round(50).counts.shape == design.point_weights.shape


@pytest.mark.parametrize("criterion", "DAE")
def test_a_design_on_ellipsoids_takes_constraints(criterion):
    balls = [md.Ellipsoid([0, 0, 0], radius * np.eye(3)) for radius in (1, 2)]
    design = md.optimal_design(balls, criterion, constraints=lambda w: [w[1] <= 0.25])
    assert (design.weights, design.information) == (
        close([0.75, 0.25]),
        close(np.eye(3) * 1.75 / 3),
    )


def test_a_design_on_an_ellipse_is_no_worse_than_one_on_its_points():
    ellipse = md.Ellipsoid([2, 1], [[1, 0.3], [0, 0.5]])
    sampled = logdet(md.optimal_design(boundary(ellipse)).information)
    assert 0 <= logdet(md.optimal_design([ellipse]).information) - sampled + 1e-7 < 1e-4


def test_rounding_keeps_an_exact_design_exact():
    design = pickle.loads(
        pickle.dumps(md.optimal_design(QUADRATIC, "A", constraints=lambda w: w <= 1))
    )
    counts, efficiency = design.round(8)
    assert (list(counts[[0, 10, 20]]), counts.sum(), efficiency) == ([2, 4, 2], 8, close(1))
    assert md.optimal_design(QUADRATIC).round(4).efficiency == close((27 / 32) ** (1 / 3))


@pytest.mark.parametrize("criterion", "DAE")
@pytest.mark.parametrize("runs", [4, 5, 9, 100, 10**9])
def test_rounding_reports_its_true_efficiency(criterion, runs):
    V = normal(60, 4) * [1, 2, 3, 4]
    design = md.optimal_design(V, criterion)
    counts, efficiency = design.round(runs)
    kept, best = (OURS[criterion](M) for M in ((V.T * counts / runs) @ V, design.information))
    assert counts.sum() == runs
    assert abs(counts - runs * design.weights / design.weights.sum()).max() <= 1
    assert efficiency == close(
        {"D": np.exp((kept - best) / 4), "A": best / kept, "E": kept / best}[criterion]
    )
    assert 0.3 < efficiency <= 1 + 1e-6


def test_rounding_to_few_runs_avoids_a_singular_design():
    factorial = np.array([[1, *signs] for signs in itertools.product([-1, 1], repeat=3)])
    assert md.optimal_design(factorial).round(4).efficiency > 0.7


@pytest.mark.parametrize("runs", range(5, 15))
def test_rounding_stays_within_a_budget(runs):
    cost = 2 + np.linspace(-1, 1, 21)
    design = md.optimal_design(QUADRATIC, constraints=lambda w: cost @ w <= 1.75)
    assert cost @ design.round(runs).counts <= 1.75 * runs + 1e-9


def test_rounding_warns_if_it_breaks_a_constraint():
    design = md.optimal_design(np.eye(3), constraints=lambda w: [w[0] == 0.25])
    assert list(design.round(8).counts) == [2, 3, 3]
    with pytest.warns(RuntimeWarning, match="breaks a constraint"):
        design.round(7)


def test_bad_arguments_are_named():
    with no_answer(md.InfeasibleError, "spread asks too much"):
        md.optimal_design(QUADRATIC, spread=(0.5, 0.2))
    with pytest.raises(ValueError, match=r"spread\[0\] is 10"):
        md.optimal_design(QUADRATIC, spread=(10, 90))
    with pytest.raises(ValueError, match="criterion must be one of"):
        md.optimal_design(QUADRATIC, "G")
    with pytest.raises(ValueError, match="prior must be positive semidefinite"):
        md.optimal_design(QUADRATIC, prior=-np.eye(3))
    with pytest.raises(ValueError, match=r"candidates\[1\] has shape \(3, 2\)"):
        md.optimal_design([np.ones(3), np.ones((3, 2))])
    with pytest.raises(ValueError, match="runs must be at least 1"):
        md.optimal_design(QUADRATIC).round(0)


def test_concrete_mixtures(data):
    V = np.loadtxt(data / "points/concrete.csv", delimiter=",", skiprows=1)[:, :9]
    V[:, 0] = 1
    assert logdet(md.optimal_design(V).information) == pytest.approx(65.2053348, rel=1e-7)
