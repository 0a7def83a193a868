"""Models in raw units, with infinite or singular data, or at the edge of their domain."""

import cvxpy as cp
import maxdet_native as md
import maxdet_native.cvxpy
import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx


def solved(objective, *constraints):
    problem = cp.Problem(objective, list(constraints))
    problem.solve(method="maxdet")
    return problem


@pytest.mark.parametrize("kind", [np.array, sp.csc_array])
@pytest.mark.parametrize("correlation", [0, 0.5])
def test_a_quadratic_form_keeps_its_small_pivots(kind, correlation):
    x, P = cp.Variable(2), np.array([[1e10, 1e5 * correlation], [1e5 * correlation, 1]])
    form = cp.quad_form(x, cp.psd_wrap(kind(P)))
    assert solved(cp.Minimize(form - 2 * x[1]), x <= 100).value == approx(-1 / (1 - correlation**2))
    assert solved(cp.Maximize(cp.quad_form(x, -P) + 2 * x[1])).value == approx(
        1 / (1 - correlation**2)
    )


def test_a_sparse_form_is_factored_in_another_order():
    rng, x = np.random.default_rng(0), cp.Variable(30)
    B = rng.standard_normal((30, 30)) * (rng.random((30, 30)) < 0.1)
    P, q = B @ B.T + np.eye(30), rng.standard_normal(30)
    solved(cp.Minimize(cp.quad_form(x, sp.csr_array(P), assume_PSD=True) - 2 * q @ x))
    assert x.value == approx(np.linalg.solve(P, q), abs=1e-5)


def test_a_rounded_singular_covariance_is_taken_as_semidefinite():
    S = np.cov(np.random.default_rng(0).normal(0, 0.02, (5, 12)).T).round(8)
    w, gains = cp.Variable(12, nonneg=True), np.linspace(0, 1e-3, 12)
    problem = solved(cp.Minimize(cp.quad_form(w, cp.psd_wrap(S)) - gains @ w), cp.sum(w) == 1)
    assert problem.value == approx(problem.solve(solver="CLARABEL"), abs=1e-7)
    for P in ([[1, 2], [2, 1]], [[2, 0], [0, -1]], [[0, 1], [1, 0]]):
        with pytest.raises(ValueError, match=r"indefinite.* eigenvalue -1"):
            solved(cp.Minimize(cp.quad_form(w[:2], cp.psd_wrap(np.array(P)))))


@pytest.mark.parametrize("written", ["outer products", "product"])
@pytest.mark.parametrize("years", [[2000, 2001, 2002], [1990, 1995, 2000, 2005, 2010]])
def test_a_design_on_years_is_found_and_verified(written, years):
    V, w = np.vander(years, 3).astype(float), cp.Variable(len(years), nonneg=True)
    M = V.T @ cp.diag(w) @ V
    if written == "outer products":
        M = sum(w[i] * np.outer(v, v) for i, v in enumerate(V))
    problem = solved(cp.Maximize(cp.log_det(M)), cp.sum(w) == 1)
    assert problem.status == "optimal"
    assert w.value[[0, len(years) // 2, -1]] == approx([1 / 3] * 3, abs=1e-6)
    # det V = 2 h^3 for three points that are h apart.
    assert problem.value == approx(
        2 * np.log(2 * (np.ptp(years) / 2) ** 3) - 3 * np.log(3), abs=1e-6
    )

    model = md.Model()
    w = model.vector(len(years))
    model.require(w >= 0, w.sum() == 1)
    answer = model.maximize(md.logdet(V.T @ md.diag(w) @ V))
    assert "whitening" in answer.result.paths
    assert answer.status == "optimal" and answer.verify().ok


def test_rows_that_an_infinite_constant_leaves_open_are_dropped():
    x, slack, limits = cp.Variable(2), cp.Variable(nonneg=True), np.array([1, np.inf])
    for bound in (x <= limits + slack, 2 * (x - limits) <= 2 * slack, cp.abs(x) <= limits + slack):
        problem = solved(cp.Maximize(cp.sum(x) - 3 * slack), bound, x <= 5)
        assert problem.value == approx(6)
        assert bound.dual_value[1] == 0
    with pytest.raises(ValueError, match="finite"):
        solved(cp.Maximize(cp.sum(x)), x <= slack + np.array([-np.inf, np.inf]))


def test_a_product_in_three_dimensions():
    X = cp.Variable((2, 2, 4))
    try:
        product = X @ np.ones((4, 3))
    except ValueError:
        pytest.skip("this version of CVXPY has no such product")
    if product.shape != (2, 2, 3):
        pytest.skip("this version of CVXPY gives such a product another shape")
    assert solved(cp.Maximize(cp.sum(X)), product <= 1).value == approx(4)


def test_atoms_over_logarithms_and_matrices():
    x = cp.Variable(3)
    solved(cp.Maximize(cp.sum(cp.cumsum(cp.log(x)))), cp.sum(x) == 6)
    assert x.value == approx([3, 2, 1], abs=1e-5)

    X, s = cp.Variable((2, 2), PSD=True), cp.Variable(nonneg=True)
    assert solved(
        cp.Minimize(cp.perspective(cp.trace(X), s)), X[0, 1] == 1, s == 1
    ).value == approx(2)

    H = cp.Variable((2, 2), hermitian=True)
    problem = solved(cp.Minimize(cp.tr_inv(H)), cp.real(cp.trace(H)) == 4, H[0, 1] == 1j)
    assert problem.value == approx(4 / 3)


def test_the_log_det_of_a_diagonal_variable():
    D = cp.Variable((2, 2), diag=True)
    problem = solved(cp.Maximize(cp.log_det(D)), D << np.array([[1, 0.5], [0.5, 1]]))
    assert problem.value == problem.objective.value == approx(np.log(1 / 4))


def test_logarithms_at_and_beyond_the_edge_of_their_domain():
    problem = solved(cp.Maximize(cp.log_det(-np.eye(3))))
    assert (problem.status, problem.value) == ("infeasible", -np.inf)
    assert solved(cp.Maximize(cp.log_det(-np.eye(2)))).value == -np.inf
    x = cp.Variable(2)
    problem = solved(cp.Maximize(np.array([1, 0]) @ cp.log(x)), cp.sum(x) <= 1, x[1] == 0)
    assert problem.value == approx(0, abs=1e-7)


def test_the_largest_eigenvalue_of_a_matrix_that_is_symmetric_but_for_round_off():
    t, S = cp.Variable(), np.array([[2, 0.1 + 0.2], [0.3, 2]])
    problem = cp.Problem(cp.Minimize(cp.lambda_max(S + t * np.eye(2))), [t >= 1])
    assert problem.solve(method="maxdet") == pytest.approx(3.3)
