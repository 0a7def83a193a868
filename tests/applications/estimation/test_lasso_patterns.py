"""The lasso with forbidden edges, and along a path of penalties."""

import pickle
from dataclasses import replace

import cvxpy as cp
import maxdet_native as md
import numpy as np
import pandas as pd
import pytest

from tests.applications.tools import close, logdet, maximum, no_answer, normal

CHAIN = np.abs(np.subtract.outer(range(3), range(3))) <= 1
THREE = np.array([[1, 0.6, 0.9], [0.6, 1, 0.5], [0.9, 0.5, 1]])


def sample(order, rows, seed=0):
    """The covariance of features that share a factor."""
    return np.cov((normal(rows, order, seed=seed) + normal(rows, 1, seed=seed + 1)).T)


def some_edges(order, seed=0):
    marks = normal(order, order, seed=seed)
    return (marks + marks.T > 0) | np.eye(order, dtype=bool)


def phases(estimate):
    return {record.phase for record in estimate.result.history}


@pytest.mark.parametrize("method", ["auto", "primal-dual", "splitting"])
def test_a_chain_has_its_closed_form(method):
    """Each edge's covariance shrinks by alpha, and the ends are independent given the middle."""
    expected = [[1, 0.5, 0.2], [0.5, 1, 0.4], [0.2, 0.4, 1]]
    infinite = np.where(CHAIN, 0.1, np.inf) * (1 - np.eye(3))
    for arguments in ((0.1, CHAIN), (infinite,)):
        estimate = md.sparse_precision(THREE, *arguments, method=method)
        assert estimate.covariance == close(expected, 1e-4) and estimate.precision[0, 2] == 0


@pytest.mark.parametrize("alpha", [np.inf, 1e300])
def test_an_infinite_number_leaves_the_variances(alpha):
    estimate = md.sparse_precision(4 * THREE, alpha)
    assert (estimate.precision == np.eye(3) / 4).all()


@pytest.mark.parametrize("rows", [12, 200], ids=["singular", "definite"])
@pytest.mark.parametrize("seed", range(3))
def test_a_pattern_keeps_the_descent_in_any_units(rows, seed):
    S, pattern = sample(40, rows, seed), some_edges(40, seed)
    units = np.outer(*[10 ** (3 * normal(40, seed=seed))] * 2)
    estimate = md.sparse_precision(S * units, 0.1 * units * (1 - np.eye(40)), pattern)
    X = estimate.precision * units
    assert phases(estimate) == {"coordinate descent"} and not X[~pattern].any()
    excess, signs = np.linalg.inv(X) - S, np.sign(X) * (1 - np.eye(40))
    assert (np.abs(excess - 0.1 * signs) - 0.1 * (X == 0))[pattern].max() < 1e-5


def test_without_a_penalty_it_is_the_most_likely_covariance():
    S, band = sample(20, 8), np.abs(np.subtract.outer(range(20), range(20))) <= 2
    estimate = md.sparse_precision(S, 0, band)
    assert estimate.precision == close(md.covariance_ml(S, band).precision)
    assert "chordal" in estimate.result.paths


@pytest.mark.parametrize(
    "side",
    [
        lambda X, trace: [trace(X) <= 3],
        lambda X, trace: [X << 0.8 * np.eye(6)],
        lambda X, trace: [X[0, 1] + X[0, 2] / 10 >= 0.3],
    ],
    ids=["trace", "ceiling", "pulls on a forbidden entry"],
)
def test_a_pattern_under_a_binding_constraint(side):
    S, pattern = sample(6, 4), some_edges(6)
    pattern[0, 1] = pattern[1, 0] = False
    pattern[0, 2] = pattern[2, 0] = True
    X = md.sparse_precision(S, 0.1, pattern, constraints=lambda X: side(X, md.trace)).precision
    Y, off = cp.Variable((6, 6), symmetric=True), 1 - np.eye(6)
    objective = cp.log_det(Y) - cp.trace(S @ Y) - 0.1 * cp.sum(cp.multiply(off, cp.abs(Y)))
    best = maximum(objective, [cp.multiply(~pattern, Y) == 0], side(Y, cp.trace))
    assert logdet(X) - np.vdot(S, X) - 0.1 * np.vdot(off, np.abs(X)) == best
    assert not X[~pattern].any()


def test_a_binding_row_keeps_the_descent_on_a_singular_sample():
    S, pattern = sample(40, 12), some_edges(40)
    limit = 0.8 * np.trace(md.sparse_precision(S, 0.1, pattern).precision)
    estimate = md.sparse_precision(S, 0.1, pattern, constraints=lambda X: [md.trace(X) <= limit])
    assert phases(estimate) == {"coordinate descent"}
    assert np.trace(estimate.precision) == close(limit)


def test_a_constraint_cannot_bring_back_a_forbidden_edge():
    with no_answer(md.InfeasibleError, "constraints cannot be met"):
        md.sparse_precision(THREE, 0.1, CHAIN, constraints=lambda X: [X[0, 2] >= 0.1])


def test_dependent_columns_with_a_free_edge_are_named():
    S = pd.DataFrame([[1, 0.2, 0.2], [0.2, 1, 1], [0.2, 1, 1]], [*"abc"], [*"abc"])
    alpha = np.array([[0, 0.1, np.inf], [0.1, 0, 0], [np.inf, 0, 0]])
    with no_answer(md.UnboundedError, "not positive definite on columns 'b' and 'c',"):
        md.sparse_precision(S, alpha, callback=pytest.fail)
    with no_answer(md.UnboundedError, "columns 'b' and 'c', .* constraints do not prevent"):
        md.sparse_precision(S, alpha, constraints=lambda X: [X[0, 0] <= 9])
    assert md.sparse_precision(S, alpha, ~CHAIN[::-1, ::-1] | (alpha > 0)).precision[1, 2] == 0
    with no_answer(md.UnboundedError, "column 1 is constant"):
        md.sparse_precision(np.diag([1, 0, 1]), np.inf)


def test_a_band_is_refused_at_once_only_if_it_is_too_wide_for_the_samples():
    S, distance = sample(60, 6), np.abs(np.subtract.outer(range(60), range(60)))
    alpha = 0.1 * (distance > 5)
    with no_answer(md.UnboundedError, "not positive definite on columns"):
        md.sparse_precision(S, alpha, callback=pytest.fail)
    assert md.sparse_precision(S, 0, distance <= 2).precision[0, 2] != 0


def test_labels_are_matched():
    names, order = [*"abc"], [*"bac"]
    S, pattern = (pd.DataFrame(each, names, names) for each in (THREE, CHAIN))
    alpha = pd.DataFrame(np.where(CHAIN, 0.1, np.inf) * (1 - np.eye(3)), names, names)
    expected = close(md.sparse_precision(THREE, 0.1, CHAIN).precision)
    assert md.sparse_precision(S, 0.1, pattern.loc[order, order]).precision == expected
    assert md.sparse_precision_path(S, [alpha.loc[order, order]])[0].precision == expected


def test_verify_notices_a_forbidden_edge_even_after_pickling():
    estimate = pickle.loads(pickle.dumps(md.sparse_precision(THREE, 0.1, CHAIN)))
    assert estimate.verify().ok
    wrong = replace(estimate, precision=estimate.precision + 1e-12 * ~CHAIN)
    assert wrong.verify().conditions["pattern"] == np.inf


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.full((3, 3), np.inf),), r"alpha\[0, 0\] is inf, but must be finite on the diagonal"),
        ((np.triu(np.full((3, 3), np.inf), 1),), r"alpha\[1, 0\] is 0.0, but must be inf"),
        ((0.1, np.tri(3)), "pattern is not symmetric"),
        ((0.1, np.eye(2)), "pattern must have shape"),
    ],
)
def test_bad_edges_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        md.sparse_precision(THREE, *arguments)


@pytest.mark.parametrize("constraints", [None, lambda X: [md.trace(X) <= 5]])
@pytest.mark.parametrize("pattern", [None, some_edges(8)])
def test_a_path_answers_in_the_order_given(pattern, constraints):
    S = sample(8, 30)
    alphas = [0.1, 0, np.inf, 0.3, 0.1, 0.2 * np.tri(8, k=2) * np.tri(8, k=2).T]
    path = md.sparse_precision_path(S, iter(alphas), pattern, constraints=constraints)
    for alpha, estimate in zip(alphas, path, strict=True):
        alone = md.sparse_precision(S, alpha, pattern, constraints=constraints)
        assert estimate.precision == close(alone.precision, 1e-4)


def test_a_path_starts_each_solve_from_its_neighbour():
    S, alphas = sample(40, 20), np.random.default_rng(0).permutation(np.geomspace(0.2, 0.19, 8))
    warm = [each.result.iterations for each in md.sparse_precision_path(S, alphas)]
    cold = [md.sparse_precision(S, alpha).result.iterations for alpha in alphas]
    assert [w < c for w, c in zip(warm, cold, strict=True)] == list(alphas < alphas.max())


def test_a_bad_path_is_named_before_any_solve():
    assert md.sparse_precision_path(THREE, []) == []
    with pytest.raises(ValueError, match=r"alphas\[1\] is -1.0"):
        md.sparse_precision_path(THREE, [0.1, -1], callback=pytest.fail)
    with pytest.raises(TypeError, match="alphas must be a sequence"):
        md.sparse_precision_path(THREE, 0.1)
    with pytest.raises(ValueError, match=r"alphas must be a sequence.*\(3, 3\)"):
        md.sparse_precision_path(THREE, THREE)
