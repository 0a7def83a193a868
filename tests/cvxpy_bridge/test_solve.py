"""What `problem.solve(method="maxdet")` reports, refuses, and hands to the core."""

import cvxpy as cp
import maxdet_native as md
import numpy as np
import pytest
from cvxpy.error import DCPError, ParameterError
from maxdet_native.cvxpy._form import Form
from numpy.testing import assert_allclose

from bench import workloads
from bench.cvxpy_models import MODELS

B = np.array([[2.0, 1], [1, 2]])
SMALL = [
    "random 4 3 3", "mvee 3 20", "mvie 3 12", "cover 2 4", "rectangle 3 12", "design 3 20",
    "design9010 3 20", "completion 6 40", "precision 6", "channel 4", "feedback 4",
]  # fmt: skip


def workload(row):
    return MODELS[workloads.family_of(row)](workloads.load(row))


def bounded_matrix():
    X = cp.Variable((2, 2), symmetric=True)
    return cp.Problem(cp.Maximize(cp.log_det(X)), [X << B])


def test_values_duals_and_statistics_are_filled_in():
    problem = bounded_matrix()
    assert problem.solve(method="maxdet") == problem.value == pytest.approx(np.log(3))
    assert problem.solution.opt_val == pytest.approx(np.log(3))
    assert_allclose(problem.variables()[0].value, B, atol=1e-6)
    assert_allclose(problem.constraints[0].dual_value, np.linalg.inv(B), atol=1e-6)
    statistics = problem.solver_stats
    assert (problem.status, statistics.solver_name) == ("optimal", "MAXDET")
    assert isinstance(statistics.extra_stats, md.Result)
    assert statistics.num_iters == statistics.extra_stats.iterations > 0
    assert min(statistics.solve_time, statistics.setup_time, problem.compilation_time) > 0


def test_another_solver_still_works_before_and_after():
    problem = bounded_matrix()
    for options in ({"solver": "CLARABEL"}, {"method": "maxdet", "warm_start": True}) * 2:
        assert problem.solve(**options) == pytest.approx(np.log(3), abs=1e-6)


@pytest.mark.parametrize("algorithm", ["primal-dual", "long-step", "fixed-reduction"])
def test_options_reach_the_solver(algorithm):
    problem, records = bounded_matrix(), []
    problem.solve(method="maxdet", algorithm=algorithm, tol=1e-6, callback=records.append)
    assert problem.solver_stats.extra_stats.tol == 1e-6
    assert (records[-1].phase == "path following") == (algorithm != "primal-dual")


def test_an_unknown_algorithm_is_named():
    with pytest.raises(ValueError, match="algorithm must be one of"):
        bounded_matrix().solve(method="maxdet", algorithm="simplex")


@pytest.mark.parametrize("warm_start", [False, True])
def test_parameters_are_read_at_every_solve(warm_start):
    x, weights, budget = cp.Variable(3), cp.Parameter(3, nonneg=True), cp.Parameter()
    problem = cp.Problem(cp.Maximize(weights @ cp.log(x + 1e-3)), [cp.sum(x + 1e-3) <= budget**2])
    for weights.value, budget.value in [([1, 2, 3], 1), ([1, 2, 2], 2), ([1, 0, 3], 3)]:
        problem.solve(method="maxdet", warm_start=warm_start)
        shares = weights.value / weights.value.sum()
        assert_allclose(x.value + 1e-3, budget.value**2 * shares, atol=1e-5)


def test_an_infinite_bound_is_no_bound():
    x = cp.Variable(2)
    bounds = [x <= [1, np.inf], np.array([-np.inf, 0]) <= x, cp.norm(x) <= np.inf]
    problem = cp.Problem(cp.Maximize(cp.sum(cp.log(x))), [*bounds, cp.sum(x) <= 4])
    assert problem.solve(method="maxdet") == pytest.approx(np.log(3))
    assert_allclose(bounds[0].dual_value, [2 / 3, 0], atol=1e-6)


@pytest.mark.parametrize(("bound", "status"), [(2, "optimal"), (0, "infeasible")])
def test_a_problem_without_variables(bound, status):
    problem = cp.Problem(cp.Minimize(3), [cp.Constant(1) <= bound])
    assert problem.solve(method="maxdet") == (3 if status == "optimal" else np.inf)
    assert problem.status == status


def test_a_singular_covariance_is_unbounded():
    X = cp.Variable((3, 3), symmetric=True)
    problem = cp.Problem(cp.Maximize(cp.log_det(X) - cp.sum(X)))
    assert problem.solve(method="maxdet") == np.inf
    assert (problem.status, X.value) == ("unbounded", None)


def test_a_matrix_that_cannot_be_definite_is_infeasible():
    X = cp.Variable((2, 2), symmetric=True)
    problem = cp.Problem(cp.Maximize(cp.log_det(X)), [X << np.ones((2, 2))])
    assert problem.solve(method="maxdet") == -np.inf
    assert (problem.status, X.value) == ("infeasible", None)


def test_a_limit_warns_and_keeps_the_last_point():
    problem = workload("random 4 3 3")
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(method="maxdet", max_iterations=2)
    assert problem.status == "user_limit"
    assert np.isfinite(problem.variables()[0].value).all()


REFUSALS = [
    ("0, [cp.log_det(X) <= 0]", DCPError, "log_det"),
    ("0, [cp.PowCone3D(x[0], x[1], 1, 0.3)]", cp.SolverError, "PowCone3D in a constraint"),
    ("cp.Variable(integer=True, name='n'), []", cp.SolverError, "integer variable n"),
    ("cp.log_det(X), []", DCPError, "log_det"),
    ("0, [x >= cp.Parameter(name='p')]", ParameterError, "parameter p has no value"),
    ("np.array([1, np.nan]) @ x, []", ValueError, "nan"),
]


@pytest.mark.parametrize(("code", "error", "words"), REFUSALS, ids=[row[0] for row in REFUSALS])
def test_what_cannot_be_solved_is_named(code, error, words):
    names = {"cp": cp, "np": np, "x": cp.Variable(2), "X": cp.Variable((2, 2), symmetric=True)}
    objective, constraints = eval(code, names)
    with pytest.raises(error, match=words):
        cp.Problem(cp.Minimize(objective), constraints).solve(method="maxdet")


def test_the_small_workloads_cover_every_model():
    assert {workloads.family_of(row) for row in SMALL} == set(MODELS)


@pytest.mark.parametrize("row", SMALL)
def test_a_workload_agrees_with_clarabel(row):
    problem = workload(row)
    value = problem.solve(method="maxdet")
    assert problem.status == "optimal"
    assert all(np.max(each.violation()) <= 1e-7 for each in problem.constraints)
    assert value == pytest.approx(workload(row).solve(solver="CLARABEL"), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("row", "variables", "blocks"),
    [
        ("mvie 3 12", 6 + 3, ["Matrix", "ImageNorms"]),
        ("mvee 3 20", 6 + 3, ["Matrix", "ImageNorms"]),
        ("precision 6", 21 + 15, ["Matrix", "Diagonal"]),
        ("channel 4", 10, ["Matrix", "Diagonal", "Matrix"]),
        ("rectangle 3 12", 6, ["Diagonal", "Diagonal"]),
    ],
)
def test_the_core_gets_no_needless_variables_or_cones(row, variables, blocks):
    problem = Form(workload(row), gp=False).assembly.problem
    assert len(problem.c) == variables
    assert [type(block).__name__ for block in problem.G + problem.F] == blocks


def test_the_variable_of_a_log_det_need_not_be_declared_symmetric():
    X, B = cp.Variable((2, 2)), np.array([[2, 1], [1, 2]])
    problem = cp.Problem(cp.Maximize(cp.log_det(X)), [X << B])
    assert problem.solve(method="maxdet") == pytest.approx(np.log(3), rel=1e-7)
    assert X.value == pytest.approx(B, rel=1e-6)
    with pytest.raises(TypeError, match=r"no option 'max_iters'.*max_iterations"):
        problem.solve(method="maxdet", max_iters=5)


@pytest.mark.parametrize("size", [1e-6, 1, 1e4, 1e6])
def test_squares_keep_their_digits_in_any_units(size):
    x = cp.Variable(3)
    problem = cp.Problem(cp.Maximize(cp.sum(cp.log(x))), [cp.sum_squares(x) <= 3 * size**2])
    assert problem.solve(method="maxdet") == pytest.approx(3 * np.log(size), abs=1e-6)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [x >= size])
    assert problem.solve(method="maxdet") == pytest.approx(3 * size**2, rel=1e-7, abs=1e-8)
    assert problem.status == cp.OPTIMAL


@pytest.mark.parametrize("units", [1, 1e-6, 1e6])
def test_a_tall_sum_of_squares_is_shortened(units):
    rng, x = np.random.default_rng(0), cp.Variable(4)
    A, b = rng.normal(size=(100, 4)), rng.normal(size=100)
    expected, (misfit,), *_ = np.linalg.lstsq(A, b, rcond=None)
    scales = np.array([units, 1, 1, 1 / units])
    problem = cp.Problem(cp.Minimize(cp.sum_squares((A * scales) @ x - b)))
    assert problem.solve(method="maxdet") == pytest.approx(misfit, rel=1e-7)
    assert_allclose(x.value * scales, expected, atol=1e-4)
    assert len(problem.solver_stats.extra_stats.Z[0]) == 1 + 4 + 1


def test_equal_columns_of_a_tall_sum_of_squares_leave_a_free_direction():
    A, x = np.random.default_rng(0).normal(size=(100, 2))[:, [0, 1, 1]], cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(A @ x - 1) + x[1] - x[2]))
    assert problem.solve(method="maxdet") == -np.inf


def test_a_loop_of_cones_is_one_block_beside_an_unlike_cone():
    A = np.r_[np.eye(2), -np.eye(2)]
    X, center = cp.Variable((2, 2), symmetric=True), cp.Variable(2)
    facets = [2 * cp.norm(X @ a) + 2 * a @ center <= 2 for a in A]
    problem = cp.Problem(cp.Maximize(cp.log_det(X)), [*facets, cp.norm(center) <= 1])
    assert problem.solve(method="maxdet") == pytest.approx(0, abs=1e-7)
    assert_allclose([each.dual_value for each in problem.constraints], [0.25] * 4 + [0], atol=1e-6)
    result = problem.solver_stats.extra_stats
    assert ([len(Z) for Z in result.Z], result.paths[0]) == ([12, 3], "images")
