"""`solve`: its options, its result, and the conventions of values and duals."""

import dataclasses
import pickle

import maxdet_native as md
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal

from tests.small_problems import (
    HERMITIAN,
    METHODS,
    SYMMETRIC,
    below,
    infeasible,
    random_problem,
    solved,
    stack,
    unbounded,
    water_filling,
)

every_method = pytest.mark.parametrize("method", METHODS)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("method", "simplex"),
        ("method", None),
        *(("tol", value) for value in (0, 1, np.nan, "1e-8", True)),
        ("gamma", -1),
        ("gamma", np.inf),
        ("max_iterations", -1),
        ("max_iterations", 2.5),
        *(("time_limit", value) for value in (-1, np.nan, np.ones(2))),
        ("threads", 0),
        ("callback", 3),
        ("x0", [0]),
        ("x0", [0, np.nan]),
        ("warm_start", [0, 0]),
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        md.solve(water_filling(1), **{name: value})


def test_only_a_problem_is_solved():
    with pytest.raises(TypeError, match="problem must be a Problem, not str"):
        md.solve("control1.dat-s")


def test_a_result_is_frozen_picklable_and_readable():
    problem = random_problem()
    result = solved(problem)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.objective = 0
    assert not any(part.flags.writeable for part in (result.x, result.y, *result.W, *result.Z))
    restored = pickle.loads(pickle.dumps(result))
    assert restored.status is md.Status.OPTIMAL
    assert md.verify(problem, restored)
    assert_array_equal(restored.x, result.x)
    assert [record.time for record in restored.history] == [r.time for r in result.history]
    assert repr(result).startswith("Result(status='optimal', objective=")
    assert len(repr(result)) < 200
    assert result.gap == result.objective - result.dual_objective
    assert result.iterations == len(result.history) > 0
    assert 0 < result.history[-1].time <= result.solve_time


def test_an_error_keeps_its_result_through_pickle():
    error = pickle.loads(pickle.dumps(md.InfeasibleError("no room", md.solve(infeasible()))))
    assert isinstance(error, md.SolveError)
    assert (str(error), error.result.status) == ("no room", "infeasible")


def test_verbose_prints_a_row_for_each_iteration(capfd):
    md.solve(random_problem())
    assert tuple(capfd.readouterr()) == ("", "")
    result = md.solve(random_problem(), verbose=True)
    lines = capfd.readouterr().out.splitlines()
    assert sum(line.split()[0].isdigit() for line in lines) == result.iterations
    assert f"-- {result.history[0].phase}; Newton system: {result.history[0].system}" in lines
    assert lines[-2].startswith("optimal")


@every_method
@pytest.mark.parametrize("tol", [1e-3, 1e-10])
def test_the_gap_follows_tol(method, tol):
    result = solved(random_problem(), method=method, tol=tol)
    assert abs(result.gap) <= tol * max(1, abs(result.objective))


def test_an_unreachable_tol_is_not_claimed():
    problem = random_problem()
    result = solved(problem, "near_optimal", tol=1e-30)
    assert md.verify(problem, result, tol=1e-8)


@every_method
def test_no_optimum_has_an_infinite_objective_and_a_certificate(method):
    result = solved(infeasible(), "infeasible", method=method)
    (Z,) = result.certificate.Z
    assert result.objective == np.inf
    assert Z[0] == pytest.approx(Z[1])
    result = solved(unbounded(), "unbounded", method=method)
    assert result.objective == -np.inf
    assert result.certificate.direction[0] > 0


@every_method
@pytest.mark.parametrize(
    ("bound", "basis"), [([[2, 1], [1, 2]], SYMMETRIC), ([[2, 1 + 1j], [1 - 1j, 3]], HERMITIAN)]
)
def test_the_dual_of_an_upper_bound_is_its_inverse(method, bound, basis):
    result = solved(below(bound, basis), method=method)
    assert result.objective == pytest.approx(-np.linalg.slogdet(bound)[1], abs=1e-7)
    assert_allclose(np.tensordot(result.x, basis, 1), bound, atol=1e-6)
    assert_allclose([*result.W, *result.Z], [np.linalg.inv(bound)] * 2, atol=1e-6)


@every_method
def test_equalities_on_a_hermitian_matrix(method):
    # tr X = 4 and X12 = i. Then W = X^-1, and y makes up the dual equations.
    A = [[1, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]]
    problem = md.Problem(G=stack(np.zeros((2, 2)), HERMITIAN), A=A, b=[4, 0, 1])
    result = solved(problem, method=method)
    assert result.objective == pytest.approx(-np.log(3), abs=1e-7)
    assert_allclose(result.W[0], np.array([[2, -1j], [1j, 2]]) / 3, atol=1e-6)
    assert_allclose(result.y, [-2 / 3, 0, 2 / 3], atol=1e-6)


@pytest.mark.parametrize("storage", ["dense", "sparse", "low rank", "mixing"])
def test_every_storage_of_a_complex_channel_gives_its_capacity(storage):
    # Gains 4 and 1 behind a unitary matrix, with powers 3/2 and 1/2 at their limits.
    V = np.diag([2, 1j]) @ np.array([[1, 1j], [1j, 1]]) / np.sqrt(2)
    products = np.einsum("ki,kj->kij", V.conj(), V)
    G = {
        "dense": md.Matrix(np.eye(2), products),
        "sparse": md.Matrix(np.eye(2), list(map(sp.csr_array, products))),
        "low rank": md.LowRank(np.eye(2), V),
        "mixing": md.LowRank(np.eye(2), V[::-1], [[0, 1], [1, 0]]),
    }[storage]
    problem = md.Problem(G=G, F=md.Diagonal([1.5, 0.5], -np.eye(2)), weights=3)
    result = solved(problem)
    assert result.objective == pytest.approx(-3 * np.log(10.5), abs=1e-6)
    expected = 3 * np.linalg.inv(np.eye(2) + np.tensordot([1.5, 0.5], products, 1))
    assert_allclose(result.W[0], expected, atol=1e-6)
    assert solved(problem, warm_start=result).iterations <= result.iterations


@every_method
def test_weights_share_out_a_budget(method):
    zero = np.zeros((3, 2, 2))
    G = [stack(zero[0], [*SYMMETRIC, *zero]), stack(zero[0], [*zero, *SYMMETRIC])]
    problem = md.Problem(G=G, A=[[1, 0, 1, 1, 0, 1]], b=[14], weights=[2, 5])
    result = solved(problem, method=method)
    assert_allclose(result.x, [2, 0, 2, 5, 0, 5], atol=1e-6)
    assert result.objective == pytest.approx(-18.866968, abs=1e-6)

    entries = md.Diagonal(np.zeros(3), np.eye(3))
    problem = md.Problem(G=entries, A=[[1, 1, 1]], b=[12], weights=[1, 2, 3])
    assert_allclose(solved(problem, method=method).x, [2, 4, 6], atol=1e-6)


@every_method
def test_a_second_order_cone_and_its_dual(method):
    ball = md.SecondOrder([1, 0, 0], [[0, 0], [1, 0], [0, 1]])
    result = solved(md.Problem([3, 4], F=ball), method=method)
    assert_allclose(result.x, [-0.6, -0.8], atol=1e-4)
    assert_allclose(result.Z[0], [5, 3, 4], atol=1e-6)


@pytest.mark.parametrize("index_type", [np.int32, np.int64])
def test_sparse_rows_may_have_either_index_type(index_type):
    A = sp.csr_array(np.eye(2))
    A.indices, A.indptr = A.indices.astype(index_type), A.indptr.astype(index_type)
    assert_allclose(solved(md.Problem([1, 2], G=md.Diagonal([0, 0], A))).x, [1, 0.5], atol=1e-6)


def test_the_published_linx_bounds(data):
    C = np.loadtxt(data / "covariance/mesp63.csv", delimiter=",")
    table = np.loadtxt(data / "covariance/mesp63_linx.csv", delimiter=",", skiprows=1)
    n, eye = len(C), np.eye(len(C))
    box = md.Diagonal(np.repeat([0, 1], n), sp.csr_array(np.vstack([eye, -eye])))
    assert len(table) == 61
    for s, gamma, bound in table:
        G = md.LowRank(eye, np.vstack([C, eye]), sp.csr_array(np.vstack([gamma * eye, -eye])))
        result = solved(md.Problem(G=G, F=box, A=np.ones((1, n)), b=[s]))
        assert (-result.objective - s * np.log(gamma)) / 2 == pytest.approx(bound, rel=1e-7)
