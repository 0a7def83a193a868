"""Analytic centres, lower bounds, completions and quasi-Newton updates."""

import cvxpy as cp
import maxdet_native as md
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from scipy.linalg import eigh

from tests.applications.tools import close, definite, logdet, maximum, no_answer, normal, turn

NAN = np.nan
CHAIN = [[1, 0.5, NAN], [0.5, 1, 0.4], [NAN, 0.4, 1]]
DISC = np.array([np.eye(2), [[1, 0], [0, -1]], [[0, 1], [1, 0]]])  # det = 1 - x'x


def band(n, width):
    return abs(np.subtract.outer(range(n), range(n))) <= width


def test_the_analytic_centre_and_its_parametrization():
    assert md.analytic_center(md.Diagonal([0, 0, 1], [[1, 0], [0, 1], [-1, -1]])).x == close(
        [1 / 3] * 2
    )
    x = np.array([0.3, -0.6])
    assert md.analytic_center(DISC, c=-2 * x / (1 - x @ x)).x == close(x)


@pytest.mark.parametrize(
    "disc",
    [
        DISC,
        md.Matrix(DISC[0], [sp.csr_array(each) for each in DISC[1:]]),
        md.LowRank(DISC[0], [[1, 0], [0, 1], [1, 1]], [[1, -1], [-1, -1], [0, 1]]),
        np.array([np.eye(2), DISC[1], [[0, 1j], [-1j, 0]]]),
    ],
)
def test_a_constrained_centre_agrees_with_cvxpy(disc):
    x = cp.Variable(2)
    objective = cp.log(1 - x[0] ** 2 - x[1] ** 2) + cp.log(2 + x[0]) - x[1]
    ours = md.analytic_center(
        [disc, md.Diagonal([2], [[1, 0]])], [0, 1], constraints=lambda x: md.norm(x - 1) <= 1
    ).x
    value = np.log((1 - ours @ ours) * (2 + ours[0])) - ours[1]
    assert value == maximum(objective, [], [cp.norm(x - 1) <= 1])


def test_sets_without_a_centre():
    with no_answer(md.UnboundedError, r"direction \(1\)"):
        md.analytic_center(md.Diagonal([1], [[1]]))
    with no_answer(md.InfeasibleError, "no x makes"):
        md.analytic_center(md.Diagonal([0, 0], [[1], [-1]]))


def test_the_lower_bound_keeps_both_of_two_unlike_bounds():
    bound = md.maximal_lower_bound([np.diag([1, 1e-6]), np.diag([1e-6, 1])])
    assert bound.matrix * 1e6 == close(np.eye(2))
    assert md.maximal_lower_bound([3, 2, 5]).matrix == close([[2]])


@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize("T", [normal(3, 3), np.diag([1e-6, 1, 1e6]) @ turn(3)])
def test_the_lower_bound_is_invariant_under_congruence(T, hermitian):
    matrices = [definite(3, seed, hermitian=hermitian) for seed in range(3)]
    moved, back = md.maximal_lower_bound([T @ A @ T.T for A in matrices]).matrix, np.linalg.inv(T)
    assert back @ moved @ back.T == close(md.maximal_lower_bound(matrices).matrix, 1e-5)


def test_a_bound_that_is_far_above_in_some_directions_does_no_harm():
    S, units = definite(4), np.array([1e-6, 1e5, 1e4, 1e3])
    matrices = [S, S * np.outer(units, units)]
    values = eigh(matrices[1], S, eigvals_only=True)[1:]  # all but the least are accurate
    expected = logdet(matrices[1]) - np.log(np.maximum(values, 1)).sum()
    assert logdet(md.maximal_lower_bound(matrices).matrix) == close(expected)


def test_a_constrained_lower_bound_agrees_with_cvxpy():
    matrices, X = [definite(3, seed) for seed in range(3)], cp.Variable((3, 3), symmetric=True)
    bound = md.maximal_lower_bound(matrices, constraints=lambda X: [X[0, 1] == 0.1])
    assert logdet(bound.matrix) == maximum(
        cp.log_det(X), [X << A for A in matrices], [X[0, 1] == 0.1]
    )
    with no_answer(md.InfeasibleError, r"matrices\[1\] is not positive definite"):
        md.maximal_lower_bound([np.eye(2), np.ones((2, 2))])


@pytest.mark.parametrize("units", [(1, 1, 1), (1e-6, 1, 1e6)])
def test_the_completion_of_a_chain(units):
    sizes = np.outer(units, units)
    matrix = md.max_entropy_completion(CHAIN * sizes).matrix / sizes
    assert (matrix[0, 2], np.linalg.det(matrix)) == close([0.2, 0.63])


@pytest.mark.parametrize("width", [0, 1, 5, 7])
@pytest.mark.parametrize("hermitian", [False, True])
def test_the_inverse_of_a_completion_is_given_in_the_free_entries(width, hermitian):
    S, known = definite(8, hermitian=hermitian), band(8, width)
    partial = np.where(known, S, NAN)
    plain = md.max_entropy_completion(partial).matrix
    assert (plain[known] == ((S + S.conj().T) / 2)[known]).all()
    assert np.linalg.inv(plain) * ~known == close(np.zeros((8, 8)))
    assert md.max_entropy_completion(
        partial, np.where(known, NAN, np.linalg.inv(S))
    ).matrix == close(S)


def test_free_entries_may_be_none_or_masked():
    for matrix in (
        [[1, 0.5, None], [0.5, 1, 0.4], [None, 0.4, 1]],
        np.ma.masked_invalid(CHAIN),
        pd.DataFrame(CHAIN).convert_dtypes(),
    ):
        assert md.max_entropy_completion(matrix).matrix[2, 0] == close(0.2)


@pytest.mark.parametrize("width", [1, 3])
def test_a_constrained_completion_agrees_with_cvxpy(width):
    S, known, X = 4 * definite(6), band(6, width), cp.Variable((6, 6), symmetric=True)
    ours = md.max_entropy_completion(np.where(known, S, NAN), constraints=lambda X: X[0, 5] >= 1.5)
    assert logdet(ours.matrix) == maximum(cp.log_det(X), [X[known] == S[known]], [X[0, 5] >= 1.5])


def test_matrices_without_a_completion():
    cycle = [[1, 0.9, NAN, -0.9], [0.9, 1, 0.9, NAN], [NAN, 0.9, 1, 0.9], [-0.9, NAN, 0.9, 1]]
    for matrix in (cycle, [[1, 1, NAN], [1, 1, 0], [NAN, 0, 1]], [[0, NAN], [NAN, 1]], [[-1]]):
        with no_answer(md.InfeasibleError, "no positive definite completion"):
            md.max_entropy_completion(matrix)
    with no_answer(md.UnboundedError, r"matrix\[1, 1\] is free"):
        md.max_entropy_completion([[1, 1], [1, NAN]])
    assert md.max_entropy_completion([[1, 1], [1, NAN]], np.eye(2) / 2).matrix[1, 1] == close(3)
    with pytest.raises(ValueError, match=r"\(1, 0\) is free, but \(0, 1\) is given"):
        md.max_entropy_completion([[1, 0.5], [NAN, 1]])


@pytest.mark.parametrize("phase", [1, np.exp(1j)])
def test_the_contractive_completion_is_the_central_one(phase):
    a, b, c = 0.5 * phase, np.array([0.3, 0.4]), 0.6
    matrix = md.contractive_completion([[a, *b], [c, NAN, NAN]]).matrix
    assert matrix[1, 1:] == close(-c * np.conj(a) * b / (1 - abs(a) ** 2))


def test_a_constrained_contraction_agrees_with_cvxpy():
    A = cp.Variable((2, 2))
    objective = cp.log_det(cp.bmat([[np.eye(2), A], [A.T, np.eye(2)]]))
    ours = md.contractive_completion([[0.5, NAN], [NAN, 0.3]], constraints=lambda A: A[0, 1] >= 0.4)
    value = logdet(np.eye(2) - ours.matrix.T @ ours.matrix)
    assert value == maximum(objective, [cp.diag(A) == [0.5, 0.3]], [A[0, 1] >= 0.4])
    with no_answer(md.InfeasibleError, "norm below 1"):
        md.contractive_completion([[0.8, 0.8], [NAN, NAN]])


@pytest.mark.parametrize("T", [np.eye(4), np.diag([1e-6, 1, 1e3, 1e6]), turn(4) * [1, 1e-3, 1, 10]])
@pytest.mark.parametrize("length", [1, 1e-9])
def test_the_plain_update_is_bfgs(T, length):
    H, s, back = definite(4), normal(4), np.linalg.inv(T)
    g = definite(4, 1) @ s
    bfgs = H - np.outer(H @ s, H @ s) / (s @ H @ s) + np.outer(g, g) / (s @ g)
    update = md.quasi_newton_update(T @ H @ T.T, length * back.T @ s, length * T @ g).matrix
    assert back @ update @ back.T == close(bfgs)


@pytest.mark.parametrize(("width", "slack"), [(1, 0), (3, 0), (5, 0.5), (1, 0.5)])
def test_sparse_and_relaxed_updates_agree_with_cvxpy(width, slack):
    H, s, pattern = definite(6), normal(6), band(6, width)
    g, X = (3 * np.eye(6) + band(6, 1)) @ s, cp.Variable((6, 6), symmetric=True)
    secant = [cp.norm(X @ s - g) <= slack if slack else X @ s == g, cp.multiply(~pattern, X) == 0]
    expected = maximum(cp.log_det(X) - cp.trace(np.linalg.inv(H) @ X), secant, [X[0, 0] >= 5])
    ours = md.quasi_newton_update(
        H, s, g, pattern, slack, constraints=lambda X: X[0, 0] >= 5
    ).matrix
    assert logdet(ours) - np.trace(np.linalg.solve(H, ours)) == expected
    assert not ours[~pattern].any()


def test_updates_in_one_dimension_and_without_curvature():
    assert md.quasi_newton_update(1, 2, 6).matrix == close([[3]])
    assert md.quasi_newton_update(1, 2, 6, slack=1).matrix == close([[2.5]])
    assert md.quasi_newton_update(2, 0, 0).matrix == close([[2]])
    with no_answer(md.InfeasibleError, "positive curvature"):
        md.quasi_newton_update(np.eye(2), [1, 0], [-1, 1])
    with no_answer(md.InfeasibleError, "pattern"):
        md.quasi_newton_update(np.eye(2), [1, 1], [2, -1], pattern=np.eye(2))
    with pytest.raises(ValueError, match="H must be positive definite"):
        md.quasi_newton_update(-np.eye(2), [1, 0], [1, 1])
