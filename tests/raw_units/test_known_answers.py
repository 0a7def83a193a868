"""Small inputs where one term dwarfs another, or the data are nearly or wholly singular."""

import itertools

import maxdet_native as md
import numpy as np
import pytest
from pytest import approx

from tests.applications.tools import normal

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(("sample", "expected"), [([1e10, 0.5], [1, 0.5]), ([1e12, 4], [1, 1])])
def test_a_variance_far_over_its_limit_leaves_the_others_right(sample, expected):
    estimate = md.covariance_ml(np.diag(sample), max_variance=1)
    assert estimate.covariance == approx(np.diag(expected), abs=1e-6)


def test_two_correlated_variances_far_over_their_limits_leave_the_third_right():
    """S = W + W diag(multipliers) W, for a W that is chosen."""
    W = np.array([[1, 0.3, 1e-7], [0.3, 1, 2e-7], [1e-7, 2e-7, 0.5]])
    estimate = md.covariance_ml(W + W * [1e12, 2e12, 0] @ W, max_variance=1)
    assert estimate.covariance == approx(W, abs=1e-5)


def test_a_noisy_channel_still_gets_its_power():
    answer = md.channel_capacity(np.diag([1, 1e8]), channel_power=1)
    assert answer.covariance == approx(np.eye(2), abs=1e-6)


def test_a_tiny_capacity_still_fills_the_better_channel():
    answer = md.channel_capacity(np.diag([1e14, 2e14]), 1)
    assert answer.covariance == approx(np.diag([2, 0]), abs=1e-6)
    assert answer.capacity == approx(1e-14, rel=1e-6, abs=0)


@pytest.mark.parametrize("method", ["auto", "long-step", "fixed-reduction", "splitting"])
@pytest.mark.parametrize("costs", [[1e10, -1], [1, -1e-12], [1e-12, -1e-12]])
def test_every_method_settles_a_variable_whose_cost_is_dwarfed(method, costs):
    box = md.Diagonal([-1, 2, -1, 2], [[1, 0], [-1, 0], [0, 1], [0, -1]])
    result = md.solve(md.Problem(costs, F=box), method=method)
    assert result.status == "optimal"
    assert result.x == approx([1, 2], abs=1e-4)


def test_an_answer_that_round_off_keeps_from_settling_is_only_near_optimal():
    model = md.Model()
    R, u = model.symmetric(2), np.array([[1.0], [0.0]])
    model.require(md.block([[R, u], [u.T, 1]]) >> 0)
    objective = 1e12 * R[0, 0] + 0.5 * R[1, 1] - md.logdet(R)
    answer = model.minimize(objective, tol=1e-13)
    assert answer.status == "near_optimal" and "has not settled" in answer.result.message
    assert answer[R[1, 1]] == approx(2, abs=1e-2)


def test_the_lasso_of_one_sample_stays_within_its_penalty():
    """Variable 0 is tied to variable 4 alone, and 1 and 2 to 3 and 4: W_0j = W_04 W_4j / W_44."""
    S = np.outer(np.arange(1, 6), np.arange(1, 6))
    estimate = md.sparse_precision(S, 1e-5)
    assert np.abs(estimate.covariance - S).max() == approx(1e-5, rel=1e-6)
    assert np.argwhere(np.triu(estimate.precision == 0)).tolist() == [
        [0, 1],
        [0, 2],
        [0, 3],
        [1, 2],
    ]
    assert (estimate.covariance - S)[0, 1:3] == approx([-0.6e-5, -0.8e-5], rel=1e-5)


@pytest.mark.parametrize("scale", [100, 1e4])
def test_the_lasso_of_few_samples_takes_few_steps_in_any_units(scale):
    estimate = md.sparse_precision(np.cov(scale * normal(10, 20).T), 0.1)
    assert estimate.result.iterations <= 20 and estimate.verify().ok


def test_the_lasso_of_a_table_with_a_total_has_an_optimum():
    table = normal(100, 20)
    table[:, :2] *= 1e4
    table[:, 2] = table[:, 0] + table[:, 1]
    with pytest.warns(RuntimeWarning, match="less accurate"):
        estimate = md.sparse_precision(np.cov(table.T), 0.01)
    assert np.abs(estimate.covariance - np.cov(table.T)).max() == approx(0.01, rel=1e-3)
    assert estimate.verify().ok


def test_a_penalty_on_the_diagonal_can_make_up_for_a_negative_variance():
    estimate = md.sparse_precision([[9, 1], [1, -4]], np.full((2, 2), 5))
    assert estimate.covariance == approx(np.diag([14, 1]))


def test_data_without_an_estimate_are_refused_without_a_search():
    table = normal(600, 300)
    table[:, 7] = 2
    with pytest.raises(md.UnboundedError, match="column 7 is constant") as constant:
        md.sparse_precision(np.cov(table.T), 0.1)
    with pytest.raises(md.UnboundedError, match="rank 19 and order 40") as singular:
        md.covariance_ml(np.cov(table[:20, 20:60].T))
    for caught in (constant, singular):
        assert caught.value.result.iterations == 0 and caught.value.verify().ok


def test_an_ellipsoid_along_the_axes_holds_its_points_in_any_units():
    plain, off = np.random.default_rng(0).integers(0, 10, (5, 3)), np.triu_indices(3, 1)
    found, expected = (
        md.enclosing_ellipsoid(points, constraints=lambda A, b: [A[off] == 0])
        for points in (plain * [1, 1, 1e10], plain)
    )
    assert found.contains(plain * [1, 1, 1e10]).all()
    assert found.shape / [1, 1, 1e10] == approx(expected.shape, abs=1e-5)


def test_a_flat_ellipsoid_holds_points_that_have_a_zero_column():
    points = [[5, 0, 3], [1, 0, 3], [4, 0, 0]]
    ellipse = md.enclosing_ellipsoid(points, allow_flat=True)
    assert ellipse.contains(points).all() and not ellipse.contains([3, 1e-9, 2])


@pytest.mark.parametrize("order", [2, 3])
def test_a_chain_of_integrators_has_no_invariant_ellipsoid(order):
    model, A = md.Model(), np.eye(order, k=1)
    Q = model.symmetric(order)
    model.require(A @ Q + Q @ A.T << 0, md.diag(Q) <= 1)
    answer = model.maximize(md.logdet(Q))
    assert answer.status == "infeasible" and answer.verify().ok


def test_a_symmetric_A_design_with_many_optima_is_optimal():
    grid = np.array(list(itertools.product([-1, 0, 1], repeat=5)))
    i, j = np.triu_indices(5)
    V = np.column_stack([np.ones(len(grid)), grid, grid[:, i] * grid[:, j]])
    inverse = np.linalg.inv(md.optimal_design(V, "A").information)
    assert np.square(V @ inverse).sum(axis=1).max() == approx(np.trace(inverse), rel=1e-4)


def test_nineteen_known_moments_bound_the_twentieth():
    known = [1 / (j + 1) for j in range(1, 20)]
    bounds = md.moment_bounds([0] * 20 + [1], [*known, 0], [*known, 1])
    assert (bounds.lower, bounds.upper) == approx((1 / 21, 1), abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_a_stated_E_design_for_a_cubic_in_raw_years_has_its_least_eigenvalue(seed):
    """That is the inverse of the largest variance, which centred years give well."""
    rng = np.random.default_rng(seed)
    years = rng.choice(np.arange(1950.0, 2025), rng.integers(8, 30), replace=False)
    V, model = np.vander(years, 4), md.Model()
    w, t = model.vector(len(V)), model.scalar()
    model.require(w >= 0, md.sum(w) == 1, V.T @ md.diag(w) @ V >> t * np.eye(4))
    answer = model.maximize(t)
    centred, shift = np.vander(years - 1990, 4), np.poly1d([1, -1990])
    to_raw = np.array([np.pad((shift**k).coeffs, (3 - k, 0)) for k in (3, 2, 1, 0)]).T

    def least_eigenvalue(weights):
        return 1 / np.linalg.norm(
            to_raw @ np.linalg.inv(centred.T * weights @ centred) @ to_raw.T, 2
        )

    best = least_eigenvalue(md.optimal_design(V, "E").weights)
    assert [answer[t] / best, least_eigenvalue(answer[w]) / best] == approx([1, 1], rel=1e-3)


def test_a_margin_that_shows_in_the_answer_brings_a_warning():
    def rhombus(width):
        return np.array([[1, 1], [-1, -1], [width, -width], [-width, width]])

    assert md.enclosing_ellipsoid(rhombus(2.0**-30)).verify().ok
    with pytest.warns(RuntimeWarning, match="nearly as thin as round-off.* 2e-03"):
        thin = md.enclosing_ellipsoid(rhombus(2.0**-40))
    assert thin.semi_axes / np.sqrt(2) / [1, 2.0**-40] == approx(1.002, abs=1e-3)
