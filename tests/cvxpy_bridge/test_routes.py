"""CVXPY's default keywords, the conic interface, and logarithms outside the objective."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from maxdet_native.cvxpy import MAXDET
from numpy.testing import assert_allclose
from scipy.special import expit

from bench.field import data
from bench.field.models import MODELS
from bench.workloads import family_of

ROUTES = pytest.mark.parametrize(
    "route", [{"method": "maxdet"}, {"solver": MAXDET()}], ids=["method", "solver"]
)


def shares(budget=6):
    x = cp.Variable(3)
    return x, cp.Problem(cp.Maximize(np.array([1, 2, 3]) @ cp.log(x)), [cp.sum(x) <= budget])


@pytest.mark.parametrize("row", data.RATES)
def test_a_model_with_a_rate_has_its_value(row):
    problem = MODELS[family_of(row)](data.load(row))
    assert problem.solve(method="maxdet") == pytest.approx(data.OPTIMA[row], rel=2e-7)
    assert problem.status == "optimal"


@pytest.mark.parametrize("solver", [None, "SCS", MAXDET()])
def test_the_method_takes_cvxpys_defaults_and_wins_over_a_solver(solver):
    x, problem = shares()
    defaults = dict.fromkeys(["verbose", "gp", "qcp", "requires_grad", "ignore_dpp"], False)
    problem.solve(solver, method="maxdet", warm_start=True, canon_backend=None, **defaults)
    problem.solve(solver=solver, method="maxdet")
    assert problem.solver_stats.solver_name == "MAXDET"
    assert_allclose(x.value, [1, 2, 3], rtol=1e-6)
    with pytest.raises(cp.SolverError, match="qcp=True"):
        problem.solve(method="maxdet", qcp=True)


@ROUTES
@pytest.mark.parametrize(("theirs", "ours"), [("eps", "tol"), ("max_iters", "max_iterations")])
def test_another_solvers_option_gets_our_name(route, theirs, ours):
    with pytest.raises(TypeError, match=rf"no option '{theirs}' \(ours is '{ours}'\)"):
        shares()[1].solve(**route, **{theirs: 1})


@ROUTES
def test_a_geometric_program(route):
    """The largest box with a given surface is a cube."""
    a, b, c = (cp.Variable(pos=True) for _ in "abc")
    problem = cp.Problem(cp.Maximize(a * b * c), [a * b + b * c + c * a <= 12])
    assert problem.solve(gp=True, **route) == pytest.approx(8, rel=1e-7)
    assert_allclose([a.value, b.value, c.value], 2, rtol=1e-5)


@ROUTES
def test_statuses_options_and_parameters(route):
    budget = cp.Parameter(value=6)
    x, problem = shares(budget)
    for budget.value in (6, 6.06, 12):
        problem.solve(tol=1e-9, warm_start=True, **route)
        assert_allclose(x.value, np.array([1, 2, 3]) * budget.value / 6, rtol=1e-5)
        assert problem.constraints[0].dual_value == pytest.approx(6 / budget.value, rel=1e-5)
    assert problem.solver_stats.num_iters == problem.solver_stats.extra_stats.iterations
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(max_iterations=2, warm_start=False, **route)
    assert problem.status == "user_limit"
    budget.value = -1
    assert (problem.solve(**route), problem.status) == (-np.inf, "infeasible")
    assert cp.Problem(cp.Minimize(x[0]), [cp.exp(x) <= 1]).solve(**route) == -np.inf


def test_the_conic_solver_takes_a_log_det_an_infinite_bound_and_no_constraint():
    X, S = cp.Variable((2, 2), symmetric=True), np.array([[2.0, 1], [1, 2]])
    problem = cp.Problem(cp.Minimize(cp.trace(S @ X)), [cp.log_det(X) >= 0, X[0] <= [np.inf, 9]])
    problem.solve(solver=pickle.loads(pickle.dumps(MAXDET())))
    assert_allclose(X.value, np.linalg.inv(S) * 3**0.5, rtol=1e-4)
    assert problem.constraints[0].dual_value == pytest.approx(3**0.5, rel=1e-4)
    assert cp.Problem(cp.Minimize(X[0, 0])).solve(solver=MAXDET()) == -np.inf


def test_a_hypograph_is_solved_as_an_objective():
    X, t = cp.Variable((2, 2)), cp.Variable()
    problem = cp.Problem(cp.Maximize(t), [t <= cp.log_det(X), cp.trace(X) <= 4])
    assert problem.solve(method="maxdet", algorithm="long-step") == pytest.approx(np.log(4))
    assert problem.constraints[0].dual_value == 1
    cp.Problem(problem.objective, problem.constraints[:1]).solve(method="maxdet")
    assert t.value is None


def test_the_perspective_of_a_log_det():
    """s log det(X / s) for X <= I is largest at s = 1 / e."""
    X, s = cp.Variable((2, 2), symmetric=True), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Maximize(cp.perspective(cp.log_det(X), s)), [X << np.eye(2)])
    assert problem.solve(method="maxdet") == pytest.approx(2 / np.e, rel=1e-6)


def test_entropic_transport_with_weights_over_twenty_decades():
    cost, plan = np.random.default_rng(0).random((20, 20)), cp.Variable((20, 20))
    objective = cp.sum(cp.multiply(cost, plan)) - 0.02 * cp.sum(cp.entr(plan))
    problem = cp.Problem(cp.Minimize(objective), [cp.sum(plan, axis) == 0.05 for axis in (0, 1)])
    problem.solve(method="maxdet")
    expected = np.exp(-cost / 0.02)
    for _ in range(20_000):  # Sinkhorn's iteration
        expected = (expected * 0.05 / expected.sum(axis=0)).T
    assert problem.status == "optimal"
    assert_allclose(plan.value, expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_ridge_logistic_regression_with_nearly_certain_labels(seed):
    rng = np.random.default_rng(seed)
    X, weights = rng.normal(size=(200, 8)), cp.Variable(8)
    labels = rng.random(200) < expit(5 * X @ rng.normal(size=8))
    loss = cp.sum(cp.logistic(X @ weights)) - labels @ X @ weights
    problem = cp.Problem(cp.Minimize(loss + 0.01 * cp.sum_squares(weights)))
    problem.solve(method="maxdet")
    assert problem.status == "optimal"
    gradient = X.T @ (expit(X @ weights.value) - labels) + 0.02 * weights.value
    assert_allclose(gradient, 0, atol=1e-5)
