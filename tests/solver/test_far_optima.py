"""Optima that lie far away, or hinge on a small number, are not taken for something else."""

from dataclasses import replace

import maxdet_native as md
import numpy as np
import pytest

METHODS = ["auto", "long-step"]


def check(problem, result, optimum, *or_else):
    """The result is optimal, or has one of these statuses, and whatever it claims is true."""
    assert result.status in ("optimal", *or_else), result.message
    if result.status in ("optimal", "near_optimal"):
        assert md.verify(problem, result).ok
        assert result.objective == pytest.approx(
            optimum, rel=1e-6 if result.status == "optimal" else 1e-4
        )


def squares(A, b, c):
    """Minimize c'x + |A x - b|^2, with the LMI [[t, r'], [r, I]] >= 0."""
    rows, count = A.shape
    F = np.zeros((count + 2, rows + 1, rows + 1))
    F[0, 1:, 1:], F[-1, 0, 0] = np.eye(rows), 1
    F[:-1, 0, 1:] = F[:-1, 1:, 0] = np.vstack([-b, A.T])
    return md.Problem([*c, 1], F=F)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [1, 1e3, 1e5, 1e6])
def test_least_squares_with_large_residuals_is_feasible(size, method):
    A = np.column_stack([np.ones(12), np.arange(12)])
    for seed in range(8):
        b = size * np.random.default_rng(seed).standard_normal(12)
        problem = squares(A, b, [0, 0])
        result = md.solve(problem, method=method)
        check(problem, result, np.linalg.lstsq(A, b, rcond=None)[1][0])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [1, 1e3, 1e5, 1e6])
def test_a_definite_quadratic_with_a_steep_slope_is_bounded(size, method):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        A, c = rng.standard_normal((4, 4)), size * rng.standard_normal(4)
        problem = squares(A, np.zeros(4), c)
        optimum = -c @ np.linalg.solve(A.T @ A, c) / 4
        check(problem, md.solve(problem, method=method), optimum)


@pytest.mark.parametrize("entry", [1, 300, 1e3, 1e4, 1e5])
def test_a_large_fixed_entry_is_feasible(entry):
    model = md.Model()
    X = model.symmetric(2)
    model.require(X[0, 0] == 1, X[0, 1] == entry)
    answer = model.minimize(md.trace(X) - md.logdet(X))
    check(answer.problem, answer.result, entry**2 + 2)


@pytest.mark.parametrize("c", [[1, -1e-7], [1e3, -1e-6], [1, -1e-9]])
def test_a_small_negative_cost_is_still_unbounded(c):
    problem = md.Problem(c, F=md.Diagonal([0, 0], np.eye(2)))
    result = md.solve(problem)
    assert result.status == "unbounded"
    assert md.verify(problem, result).ok


def test_a_small_cost_on_a_long_variable_counts():
    problem = md.Problem([1, -1e-8], F=md.Diagonal([0, 0, 1e9], [[1, 0], [0, 1], [0, -1]]))
    result = md.solve(problem)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-10, rel=1e-7)


@pytest.mark.parametrize("distance", [1e-8, 1e-9, 1e-10])
def test_a_barely_definite_covariance_is_not_unbounded(distance):
    X = np.array([[[0, 0], [0, 0]], [[1, 0], [0, 0]], [[0, 1], [1, 0]], [[0, 0], [0, 1]]])
    problem = md.Problem([1, 2 - 2 * distance, 1], G=X)
    # X is about 1 / distance, so below 1e-8 the round-off in c'x exceeds the tolerance.
    or_else = ["near_optimal"] * (distance < 1e-8)
    check(problem, md.solve(problem), 2 + np.log(2 * distance), *or_else)


@pytest.mark.parametrize("order", [1, 4])
def test_low_rank_terms_that_cancel_cannot_make_a_problem_feasible(order):
    vectors = np.outer([1, 0.3, 0.7], np.ones(order))
    cancelling = [[0, 0.58], [0, -1], [0, -1]]  # 0.58 = 0.3^2 + 0.7^2, but for round-off
    F = [md.LowRank(-np.eye(order), vectors, cancelling), md.Diagonal([1], [[1, 0]])]
    for sign in (1, -1):
        problem = md.Problem([sign, 0], F=F)
        result = md.solve(problem)
        assert result.status == "infeasible"
        assert md.verify(problem, result).ok


def test_verify_refuses_certificates_whose_errors_hide_in_a_small_row():
    problem = squares(np.zeros((1, 0)), np.array([1e6]), [])  # [[t, -1e6], [-1e6, 1]]
    column = np.array([1e-5, 1])
    duals = md.Certificate(W=[], Z=[np.outer(column, column)], y=np.empty(0))
    claim = replace(md.solve(problem), status=md.Status.INFEASIBLE, certificate=duals)
    assert not md.verify(problem, claim).ok

    problem = squares(np.ones((1, 1)), np.zeros(1), [1e6])  # [[t, x], [x, 1]]
    ray = md.Certificate(direction=np.array([-1e-5, 1]))
    claim = replace(claim, status=md.Status.UNBOUNDED, x=np.array([0.0, 1]), certificate=ray)
    assert not md.verify(problem, claim).ok


@pytest.mark.parametrize("cost", [1e-15, 1e-12, 1e16])
def test_a_cost_in_any_units_has_its_optimum(cost):
    result = md.solve(md.Problem([cost], G=md.Diagonal([0], [[1]])))
    assert result.status == "optimal"
    assert result.x == pytest.approx([1 / cost], rel=1e-6)


@pytest.mark.parametrize("bound", [1e3, 1e5, 1e6])
def test_a_bound_far_from_the_start_is_reached(bound):
    square = np.array([[[0, 0], [0, 1]], [[1, 0], [0, 0]], [[0, 1], [1, 0]]])
    result = md.solve(md.Problem([1, 0], F=[square, md.Diagonal([-bound], [[0, 1]])]))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(bound**2, rel=1e-7)


def below_root(square, root):
    """x[root]^2 <= x[square], as the cone (t + 1, t - 1, 2 u) in three variables."""
    unit = np.eye(3)
    return md.SecondOrder([1, -1, 0], [unit[square], unit[square], 2 * unit[root]])


@pytest.mark.parametrize("size", [10, 1e3, 1e4, 1e5])
def test_powers_that_outgrow_double_precision_prove_nothing_false(size):
    or_else = ["near_optimal", "stalled"] * (size > 10)
    F = [below_root(1, 0), below_root(2, 1), md.Diagonal([-size], [[1, 0, 0]])]
    problem = md.Problem([0, 0, 1], F=F)
    check(problem, md.solve(problem), size**4, *or_else)
    problem = md.Problem([-1, size**-2, 0], F=below_root(1, 0))
    check(problem, md.solve(problem), -(size**2) / 4, *or_else)
