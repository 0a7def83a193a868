"""The files and pickles that release 0.1.0 wrote still load, and are whole.

`used_objects.pickle` holds what the first pickle lacks: every kind of block, a certificate, a
history that has been read, and an ellipsoid with its cached frame.
"""

import pickle
from pathlib import Path

import maxdet_native as md
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.formats.samples import assert_same, everything
from tests.small_problems import infeasible, solved, water_filling

HERE = Path(__file__).parent
# Water filling with power 1, and two slack constraints.
PROBLEM = md.Problem(
    G=water_filling(1).G,
    F=[
        *water_filling(1).F,
        md.SecondOrder([2, 0, 0], [[0, 0], [1, 0], [0, 1]]),
        np.array([np.eye(2), [[0, 1j], [-1j, 0]], np.eye(2)]),
    ],
)
X, OPTIMUM = [7 / 8, 1 / 8], -np.log((1 + 4 * 7 / 8) * (1 + 1 / 8))


class Unpickler(pickle.Unpickler):
    """The pickles come from NumPy 2. Only from 1.26.1 does NumPy 1 know its name for `core`."""

    def find_class(self, module, name):
        if np.__version__ == "1.26.0":
            module = module.replace("numpy._core", "numpy.core")
        return super().find_class(module, name)


def unpickled(name):
    with (HERE / f"{name}.pickle").open("rb") as file:
        return Unpickler(file).load()


@pytest.mark.parametrize(
    "read",
    [lambda: md.load(HERE / "problem.npz"), lambda: unpickled("objects")["problem"]],
    ids=["saved", "pickled"],
)
def test_a_problem_has_its_data_and_its_optimum(read):
    problem = read()
    assert_same(problem, PROBLEM)
    assert solved(problem).objective == pytest.approx(OPTIMUM, abs=1e-7)


def test_a_pickled_problem_has_every_kind_of_block():
    assert_same(unpickled("used_objects")["problem"], everything())


def test_a_result_still_proves_its_optimum_and_starts_a_solve():
    result = unpickled("objects")["result"]
    assert result.status is md.Status.OPTIMAL
    assert_allclose(result.x, X, atol=1e-6)
    assert md.verify(PROBLEM, result).ok
    assert result.iterations == len(result.history) == 9
    assert (result.history[-1].phase, result.history[-1].system) == ("primal-dual", "dense")
    assert (result.certificate, result.error, result.paths) == (None, None, ())
    assert solved(PROBLEM, warm_start=result).iterations < solved(PROBLEM).iterations


def test_a_result_still_proves_infeasibility():
    result = unpickled("used_objects")["result"]
    assert result.status is md.Status.INFEASIBLE
    assert md.verify(infeasible(), result).ok
    assert [type(record) for record in result.history] == [md.Iteration] * result.iterations


def test_the_ellipsoid_round_a_square_is_whole():
    ellipsoid = unpickled("objects")["ellipsoid"]
    assert ellipsoid.volume == pytest.approx(2 * np.pi)
    assert_allclose(ellipsoid.weights, [1 / 4] * 4)
    assert_array_equal(ellipsoid.contains([[1, -1], [1, 1.01]]), [True, False])
    assert ellipsoid.result.status is md.Status.OPTIMAL


def test_an_ellipsoid_that_was_used_before_it_was_pickled_is_whole():
    ellipsoid = unpickled("used_objects")["ellipsoid"]
    assert_allclose(ellipsoid.semi_axes, [3, 0.5])
    assert ellipsoid.volume == pytest.approx(1.5 * np.pi)
    assert_array_equal(ellipsoid.contains([[3.9, 2], [1, 2.6]]), [True, False])
