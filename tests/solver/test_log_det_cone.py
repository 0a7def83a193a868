"""`LogDet` and `Exponential` blocks, against closed forms."""

import pickle
from dataclasses import replace

import maxdet_native as md
import numpy as np
import pytest
import scipy.sparse as sp
from maxdet_native import reference
from numpy.testing import assert_allclose

from bench import workloads

RNG = np.random.default_rng(0)
NO_VARIABLES = np.zeros((1, 3))
VECTORS = RNG.standard_normal((3, 3)) + 1j * RNG.standard_normal((3, 3))
COST = np.array([1.0, 2, 4])


def storages(V):
    """V' diag(x) V, whose log det is sum(log x) + log det V'V."""
    stack = V.conj()[:, :, None] * V[:, None, :]
    zero = np.zeros((3, 3))
    yield np.concatenate([[zero], stack])
    yield md.Matrix(zero, [sp.csr_array(each) for each in stack])
    yield md.LowRank(zero, V)
    yield md.LowRank(zero, V, sp.identity(3))


def least_cost(level=0.0, cost=COST):
    return md.Problem(
        cost, F=md.LogDet([-level], NO_VARIABLES, md.Diagonal(np.zeros(3), np.eye(3)))
    )


@pytest.mark.parametrize("V", [VECTORS.real, VECTORS], ids=["real", "complex"])
def test_every_storage_gives_the_point_and_the_multiplier(V):
    """Each cost_i x_i is the multiplier, and their product is 8."""
    for matrix in storages(V):
        problem = md.Problem(
            COST, F=md.LogDet([-2 * np.linalg.slogdet(V)[1]], NO_VARIABLES, matrix)
        )
        result = md.solve(problem)
        assert result.status == "optimal"
        assert md.verify(problem, result).ok
        assert_allclose(result.x, 2 / COST, rtol=1e-5)
        assert result.Z[0][0, 0] == pytest.approx(2, rel=1e-5)
        assert_allclose(result.Z[0][2:, 2:] @ (V.conj().T * result.x) @ V, 2 * np.eye(3), atol=1e-4)


@pytest.mark.parametrize("level", [-150, -20, 20, 150])
@pytest.mark.parametrize("units", [1, 1e5])
def test_any_level_in_any_units(level, units):
    cost = COST * [units, 1, 1 / units] * np.exp(-level / 4)
    result = md.solve(least_cost(level, cost))
    assert result.status == "optimal"
    assert_allclose(result.x * cost, 2 * np.exp(level / 12), rtol=1e-4)


@pytest.mark.parametrize("row", ["random 10 10 10", "random 20 6 30"])
def test_the_optimal_level_keeps_the_optimum_with_a_multiplier_of_one(row):
    d = workloads.load(row)
    x = md.solve(md.Problem(d["c"], d["G"], d["F"])).x
    level = np.linalg.slogdet(d["G"][0] + np.tensordot(x, d["G"][1:], 1))[1]
    result = md.solve(md.Problem(d["c"], F=[md.LogDet([-level], [0 * x], d["G"]), d["F"]]))
    assert_allclose(result.x, x, atol=1e-4 * np.abs(x).max())
    assert result.Z[0][0, 0] == pytest.approx(1, abs=1e-4)


def test_a_variable_scale_gives_the_entropy():
    """t <= v log det(I / v) = -2 v log v is largest at v = 1 / e."""
    cone = md.LogDet([0, 0], [[-1, 0], [0, 1]], md.Matrix(np.eye(2), np.zeros((2, 2, 2))))
    assert_allclose(md.solve(md.Problem([-1, 0], F=cone)).x, [2 / np.e, 1 / np.e], rtol=1e-5)


def test_many_exponential_cones_give_the_softmax():
    """Minimize t under sum(u) <= 1 and u_i >= exp(a_i - t), which span 40 decades."""
    a = np.linspace(-90, 3, 400)
    rows = sp.hstack(
        [np.tile([[1], [0], [0]], (400, 1)), sp.kron(sp.identity(400), [[0], [0], [1]])]
    )
    cones = md.Exponential(np.column_stack([-a, a**0, 0 * a]).ravel(), rows)
    problem = md.Problem(np.eye(401)[0], F=[cones, md.Diagonal([1], [np.r_[0, -(a**0)]])])
    result, total = md.solve(problem), np.exp(a).sum()
    assert md.verify(problem, result).ok
    assert result.objective == pytest.approx(np.log(total), abs=1e-7)
    assert_allclose(result.Z[0][::3], np.exp(a) / total, atol=1e-6)
    assert result.iterations < 30


@pytest.mark.parametrize("upper", [[1, 1, 0.99], [1, 1, 0]], ids=["too low", "singular"])
def test_a_level_out_of_reach_is_infeasible(upper):
    problem = md.Problem(COST, F=[*least_cost().F, md.Diagonal(upper, -np.eye(3))])
    result = md.solve(problem)
    assert result.status == "infeasible"
    assert md.verify(problem, result).ok
    looser = md.Problem(COST, F=[*least_cost().F, md.Diagonal([1, 1, 1.01], -np.eye(3))])
    assert not md.verify(looser, result).ok


def test_a_ray_is_proved_and_a_false_one_is_refused():
    unbounded = least_cost(cost=[1, -1, 1])
    result = md.solve(unbounded)
    assert result.status == "unbounded"
    assert md.verify(unbounded, result).ok
    # v log v - 25 v has its least value at v = exp(24), though (0, 1) is very near to a ray.
    far = md.Problem([1, -25], F=md.Exponential([0, 0, 1], [[1, 0], [0, 1], [0, 0]]))
    assert md.solve(far).x[1] == pytest.approx(np.exp(24), rel=1e-4)
    claim = replace(result, x=np.ones(2), certificate=md.Certificate(np.array([24.0, 1])))
    assert not md.verify(far, claim).ok


def test_verify_refuses_a_point_or_a_dual_outside_its_cone():
    problem = least_cost()
    result = md.solve(problem)
    assert md.verify(problem, replace(result, x=0.99 * result.x)).primal_residual > 1e-3
    tiny = md.Problem(F=md.LogDet([90], [[0]], np.multiply.outer([0, 1e-13], np.eye(3))))
    inside = md.solve(tiny)
    assert md.verify(tiny, inside).ok
    assert md.verify(tiny, replace(inside, x=np.array([0.5]))).primal_residual > 1e-3
    dual = result.Z[0] - np.diag([0, 0.1, 0, 0, 0])
    assert md.verify(problem, replace(result, Z=[dual])).dual_cone_residual > 1e-3


def test_a_warm_start_saves_iterations():
    earlier, problem = md.solve(least_cost(5)), least_cost(5.001)
    cold, warm = md.solve(problem), md.solve(problem, warm_start=earlier)
    assert_allclose(warm.x, cold.x, rtol=1e-5)
    assert warm.iterations < cold.iterations


def test_the_blocks_are_saved_pickled_and_refused_by_sdpa(tmp_path):
    level = md.LogDet([-1], NO_VARIABLES, md.LowRank(np.zeros((3, 3)), VECTORS))
    problem = md.Problem(COST, F=[level, md.Exponential([-1, 1, 0], np.diag([0, 0, 1]))])
    problem.save(tmp_path / "p.npz")
    for copy in (md.load(tmp_path / "p.npz"), pickle.loads(pickle.dumps(problem))):
        assert np.array_equal(md.solve(copy).x, md.solve(problem).x)
    with pytest.raises(ValueError, match=r"log-det and exponential cones \(F\[0\]\)"):
        md.write_sdpa(problem, tmp_path / "p.dat-s")


@pytest.mark.parametrize("method", ["long-step", "fixed-reduction", "splitting"])
def test_a_method_that_cannot_take_the_cone_says_so(method):
    with pytest.raises(ValueError, match=rf'"{method}" cannot take a log det .* F\[0\]'):
        md.solve(least_cost(), method=method)
    with pytest.raises(ValueError, match=r"problems\[0\].F\[0\]"):
        md.solve_many([least_cost()], method=method)
    with pytest.raises(ValueError, match="the reference cannot take a log det"):
        reference.solve(least_cost())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"G": least_cost().F}, r"G\[0\] is a log-det cone, which belongs in F"),
        ({"F": md.Exponential([1, 1], np.eye(2))}, "three rows for each cone, but has 2"),
        ({"F": md.LogDet([0, 1, 2], np.eye(3), np.ones((4, 1, 1)))}, "one row, or two"),
        ({"F": md.LogDet([0], [[1, 1]], np.ones((4, 1, 1)))}, r"F\[0\].A has 2 columns"),
        ({"F": md.LogDet([0], [[1]], md.SecondOrder([1], [[1]]))}, "must be a matrix"),
        ({"F": md.LogDet([0], [[1]], np.full((2, 1, 1), np.nan))}, r"F\[0\].matrix.* is nan"),
    ],
)
def test_a_bad_block_is_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        md.Problem(**arguments)
