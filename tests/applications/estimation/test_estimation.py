"""Risk-averse estimators, maximum likelihood and the graphical lasso."""

import cvxpy as cp
import maxdet_native as md
import numpy as np
import pytest

from tests.applications.tools import close, definite, logdet, maximum, no_answer, normal, turn

STATES = [0, 0, 1, 2, 2, 0, 1, 1, 0, 0, 2, 1, 0, 0, 0, 1]
COUNTS = np.array([[4, 3, 1], [2, 1, 1], [1, 1, 1]])


def fit(S, X):
    return logdet(X) - np.trace(S @ X).real


@pytest.mark.parametrize("units", [(1, 1, 1), (1e-3, 1, 1e3), (1e6, 1e6, 1e6)])
@pytest.mark.parametrize("caution", [1.01, 3, 1e6])
def test_the_plain_estimator_is_the_pseudo_inverse(units, caution):
    A = normal(6, 3)
    inverse = np.linalg.pinv(A) / np.array(units)[:, None]
    gamma = caution * np.linalg.norm(inverse, 2)
    estimator = md.risk_averse_estimator(A * units, gamma)
    assert estimator.matrix * np.array(units)[:, None] == close(np.linalg.pinv(A))
    cost = -(gamma**2) * np.log1p(-((np.linalg.svd(inverse)[1] / gamma) ** 2)).sum()
    assert estimator.cost / cost == close(1)


def test_a_structured_estimator_agrees_with_cvxpy():
    A, M, gamma = normal(6, 2), cp.Variable((2, 6)), 2.5

    def side(M):
        return [M[0, 4:] == 0, M[1, 1] == M[0, 0]]

    objective = gamma**2 * cp.log_det(cp.bmat([[np.eye(6), M.T / gamma], [M / gamma, np.eye(2)]]))
    cost = md.risk_averse_estimator(A, gamma, constraints=side).cost
    assert -cost == maximum(objective, [np.eye(2) == M @ A], side(M))


@pytest.mark.parametrize("gamma", [300, 1e4, 1e200])
def test_a_large_gamma_gives_the_least_variance_under_constraints(gamma):
    A = normal(6, 2)
    estimator = md.risk_averse_estimator(A, gamma, constraints=lambda M: M[:, 4:] == 0)
    assert estimator.matrix[:, :4] == close(np.linalg.pinv(A[:4]), 1e-5)


def test_estimators_that_do_not_exist():
    assert md.risk_averse_estimator([3, 4], 1).matrix == close([[0.12, 0.16]])
    with no_answer(md.InfeasibleError, r"gamma is too small.* 0\.2"):
        md.risk_averse_estimator([3, 4], 0.19)
    with no_answer(md.InfeasibleError, "rank 1"):
        md.risk_averse_estimator([[1, 2], [2, 4], [3, 6]], 10)


def test_a_free_chain_has_the_observed_frequencies():
    chain = md.markov_chain_ml(STATES)
    assert chain.matrix == close(COUNTS / COUNTS.sum(axis=1, keepdims=True))
    assert chain.log_likelihood == close((COUNTS * np.log(chain.matrix)).sum())
    assert md.markov_chain_ml([STATES[:6], STATES[5:]]).matrix == close(chain.matrix)
    assert md.markov_chain_ml([0, 0, 0]).matrix == close([[1]])
    unseen = md.markov_chain_ml([0, 1, 0], state_count=3).matrix
    assert (unseen[:2], unseen[2].sum()) == (close([[0, 1, 0], [1, 0, 0]]), close(1))


def test_a_family_of_chains():
    family = [np.eye(3), (np.ones((3, 3)) - 3 * np.eye(3)) / 10 * 5]  # x is the chance of a move
    assert md.markov_chain_ml(STATES, family=family).parameters == close([9 / 15])
    slow = md.markov_chain_ml(STATES, family=family, constraints=lambda x: x <= 0.2)
    assert slow.matrix == close(0.1 + 0.7 * np.eye(3))


def test_a_constrained_chain_agrees_with_cvxpy():
    P = cp.Variable((3, 3))
    expected = maximum(cp.sum(cp.multiply(COUNTS, cp.log(P))), [cp.sum(P, 1) == 1], [P == P.T])
    assert md.markov_chain_ml(STATES, constraints=lambda P: P == P.T).log_likelihood == expected


def test_chains_that_cannot_be():
    assert md.markov_chain_ml([0, 1, 1], pattern=[[1, 1], [0, 1]]).matrix[1, 0] == 0
    with no_answer(md.InfeasibleError, "from 1 to 0 is observed"):
        md.markov_chain_ml([0, 1, 0], pattern=[[1, 1], [0, 1]])
    with pytest.raises(ValueError, match=r"states\[1\] is 0.5"):
        md.markov_chain_ml([0, 0.5, 1])
    with pytest.raises(ValueError, match="no transition"):
        md.markov_chain_ml([1])
    with pytest.raises(MemoryError, match="states"):
        md.markov_chain_ml([0, 10**9])


def test_exponential_rates():
    samples = abs(normal(50, 3))
    assert md.exponential_ml(samples * [1e-6, 1, 1e6]).rates * [1e-6, 1, 1e6] == close(
        1 / samples.mean(0)
    )
    assert md.exponential_ml([1, 2, 3]).rates == close([0.5])

    def side(rates):
        return [rates[0] == 2 * rates[1], rates[2] <= 1]

    rates = cp.Variable(3)
    expected = maximum(50 * cp.sum(cp.log(rates)) - samples.sum(0) @ rates, [], side(rates))
    assert md.exponential_ml(samples, constraints=side).log_likelihood == expected
    with no_answer(md.UnboundedError, "column 1 of samples is all zero"):
        md.exponential_ml([[1, 0], [2, 0]])
    with pytest.raises(ValueError, match=r"samples\[0, 1\] is -1"):
        md.exponential_ml([[1, -1]])


@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize("T", [np.eye(4), np.diag([1e-6, 1, 1, 1e6]), turn(4) * [1, 1e-4, 1, 1]])
def test_the_plain_precision_is_the_inverse(T, hermitian):
    S = definite(4, hermitian=hermitian)
    assert T.T @ md.covariance_ml(T @ S @ T.T).precision @ T == close(np.linalg.inv(S))


def test_a_larger_plain_precision_is_the_inverse():
    S = 0.7 ** abs(np.subtract.outer(range(60), range(60)))
    assert abs(md.covariance_ml(S).precision @ S - np.eye(60)).max() < 1e-6


@pytest.mark.parametrize("width", [1, 4])
def test_a_pattern_gives_the_completion_of_its_entries(width):
    S, pattern = definite(6), abs(np.subtract.outer(range(6), range(6))) <= width
    estimate = md.covariance_ml(S, pattern & ~np.eye(6, dtype=bool))
    assert not estimate.precision[~pattern].any()
    assert estimate.covariance[pattern] == close(S[pattern])


def test_bounds_on_variances_agree_with_cvxpy():
    S, R, limits = definite(4), cp.Variable((4, 4), symmetric=True), [0.4, np.inf, 0.5, np.inf]
    bounds = [cp.matrix_frac(np.eye(4)[i], R) <= limits[i] for i in (0, 2)]
    objective = cp.log_det(R) - cp.trace(S @ R)
    assert fit(S, md.covariance_ml(S, max_variance=limits).precision) == maximum(
        objective, [], bounds
    )
    both = md.covariance_ml(S, max_variance=limits, constraints=lambda R: R[1, 1] <= 0.5)
    assert fit(S, both.precision) == maximum(objective, bounds, [R[1, 1] <= 0.5])
    complex_S = definite(3, hermitian=True)
    assert md.covariance_ml(complex_S, max_variance=0.3).covariance.diagonal() == close([0.3] * 3)


def test_a_singular_sample_covariance_needs_prior_knowledge():
    S = normal(5, 3) @ normal(5, 3).T
    with no_answer(md.UnboundedError, "rank 3 and order 5"):
        md.covariance_ml(S)
    values = np.linalg.eigvalsh(
        md.covariance_ml(S, constraints=lambda R: R << 10 * np.eye(5)).covariance
    )
    assert values == close(np.maximum(np.linalg.eigvalsh(S), 0.1), 1e-5)


@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_the_lasso_on_perfect_correlations(unit):
    estimate = md.sparse_precision(unit * np.ones((3, 3)), unit * 0.01)
    assert estimate.covariance / unit == close(0.99 + 0.01 * np.eye(3))
    with no_answer(md.UnboundedError, "rank 1"):
        md.sparse_precision(unit * np.ones((3, 3)), 0)


@pytest.mark.parametrize("constraints", [None, lambda X: [X[0, 0] <= 1e3]])
def test_the_lasso_meets_its_optimality_conditions_with_exact_zeros(constraints):
    S, alpha = definite(12), 0.05 + abs(definite(12, 1)) / 2
    alpha[0, 1] = alpha[1, 0] = 0
    estimate = md.sparse_precision(S, alpha, constraints=constraints)
    X, excess = estimate.precision, estimate.covariance - S
    assert (X == 0).sum() > 40
    assert excess[X != 0] == close((alpha * np.sign(X))[X != 0], 1e-5)
    assert (abs(excess) <= alpha + 1e-6).all()


def test_a_constrained_lasso_agrees_with_cvxpy():
    S, X, off = 3 * definite(6), cp.Variable((6, 6), symmetric=True), 1 - np.eye(6)
    objective = cp.log_det(X) - cp.trace(S @ X) - 0.3 * cp.sum(cp.abs(cp.multiply(off, X)))
    ours = md.sparse_precision(S, 0.3, constraints=lambda X: X * off <= 0).precision
    assert fit(S, ours) - 0.3 * abs(ours * off).sum() == maximum(
        objective, [], [cp.multiply(off, X) <= 0]
    )
    assert ((ours == 0) == (abs(ours) < 1e-5)).all()


def test_the_lasso_keeps_a_small_entry_that_a_constraint_asks_for():
    X = md.sparse_precision(np.eye(3), 0.5, constraints=lambda X: X[0, 1] >= 2e-5).precision
    assert (X[0, 1], X[0, 2]) == (pytest.approx(2e-5, abs=1e-7), 0)


def test_the_lasso_in_one_dimension_and_with_bad_arguments():
    assert md.sparse_precision(4, 1).precision == close([[0.25]])
    with no_answer(md.UnboundedError, "rank 1"):
        md.sparse_precision(np.diag([1, 0]), 0.1)
    with pytest.raises(ValueError, match=r"alpha is -0\.1"):
        md.sparse_precision(np.eye(2), -0.1)
    with pytest.raises(ValueError, match="S is not symmetric"):
        md.sparse_precision([[1, 0.5], [0, 1]], 0.1)


def test_stock_returns(data):
    prices = np.loadtxt(data / "covariance/stockdata_prices.csv", delimiter=",", skiprows=1)
    S = np.corrcoef(np.diff(np.log(prices), axis=0).T)
    X = md.sparse_precision(S, 0.2).precision
    assert 0.2 * (abs(X).sum() - X.trace()) - fit(S, X) == pytest.approx(372.983680, rel=1e-7)


def test_round_off_in_single_precision_is_not_asymmetry():
    S = np.array([[1, 0.3], [np.nextafter(np.float32(0.3), np.float32(1)), 1]], np.float32)
    assert md.covariance_ml(S).covariance == pytest.approx(np.array([[1, 0.3], [0.3, 1]]), rel=1e-6)
    with pytest.raises(ValueError, match="not symmetric"):
        md.covariance_ml(np.array([[1, 0.3], [0.3001, 1]], np.float32))


def test_a_huge_objective_does_not_hide_a_free_variance():
    estimate = md.covariance_ml(np.diag([1e9, 0.5]), max_variance=[1, np.inf])
    assert estimate.covariance.diagonal() == pytest.approx([1, 0.5], rel=1e-3)
