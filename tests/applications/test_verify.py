"""`verify` on answers and refusals. That it passes each right one is checked in `conftest.py`."""

import copy
import dataclasses
import pickle

import maxdet_native as md
import numpy as np
import pytest

from tests.applications.test_conventions import CALLS, POINTS, each_application
from tests.applications.tools import close, normal


def changed(answer, **fields):
    other = object.__new__(type(answer))
    vars(other).update(vars(answer) | fields)
    return other


@each_application
@pytest.mark.parametrize("factor", [0.99, 1.01])
@pytest.mark.parametrize("side", [None, lambda v, *_: [md.sum(v) <= 99]], ids=["plain", "side"])
def test_an_answer_that_is_one_percent_off_fails(function, factor, side):
    arguments, field = CALLS[function]
    answer = function(*arguments, constraints=side)
    assert answer.verify().ok and pickle.loads(pickle.dumps(answer)).verify().ok
    assert not changed(answer, **{field: factor * getattr(answer, field)}).verify().ok


def test_a_design_is_held_to_the_equivalence_theorem():
    V = np.vander([-1, -0.5, 0, 1], 3)
    weights = np.array([0.3, 0.1, 0.3, 0.3])
    other = dataclasses.replace(
        md.optimal_design(V), weights=weights, information=V.T * weights @ V
    )
    variances = np.einsum("ij,ji->i", V, np.linalg.solve(other.information, V.T))
    assert other.verify().residuals["equivalence"] == close(variances.max() / 3 - 1)
    assert not other.verify() and other.verify(tol=1e-2)


def test_the_side_constraints_are_checked_at_the_answer():
    V = np.vander([-1, -0.5, 0, 1], 3)
    capped, free = md.optimal_design(V, constraints=lambda w: [w <= 0.3]), md.optimal_design(V)
    report = changed(capped, weights=free.weights, information=free.information).verify()
    assert report.residuals["constraints"] > 0.01 and not report.ok


def test_a_later_change_to_the_callers_array_does_not_matter():
    points = np.array(POINTS, float)
    ellipse = md.enclosing_ellipsoid(points)
    points *= 2
    assert ellipse.verify().ok and copy.deepcopy(ellipse).verify().ok


def test_an_ellipsoid_with_no_data_says_so(monkeypatch):
    with pytest.raises(ValueError, match="no data to be checked on"):
        md.Ellipsoid([0], [[1]]).verify()
    pickled = pickle.dumps(md.enclosing_ellipsoid(POINTS))
    monkeypatch.setattr(md._applications.ellipsoid, "__version__", "another")
    assert pickle.loads(pickled).contains(POINTS).all()
    with pytest.raises(ValueError, match="pickled by another release"):
        pickle.loads(pickled).verify()


@pytest.mark.parametrize("function", [md.enclosing_ellipsoid, md.optimal_design])
def test_a_refusal_of_flat_data_carries_their_normal(function):
    table = normal(20, 4) * [1, 1e4, 1, 1e-3]
    table[:, 2] = table[:, 0] + 2 * table[:, 3]
    with pytest.raises(md.SolveError, match="columns 0, 2 and 3 are linearly dependent") as caught:
        function(table)
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.direction == close([0.5, 0, -0.5, 1])
    assert error.result.certificate.direction == close(error.direction)
    assert error.verify().ok
    error.direction = np.array([0.5, 0, -0.5, 0.9])
    assert not error.verify().ok


def test_an_open_polyhedron_gives_a_ray_and_a_stall_proves_nothing():
    A = np.array([[-1, 1], [1, -2]])
    with pytest.raises(md.UnboundedError) as caught:
        md.inscribed_ellipsoid(A, [1, 1])
    assert (A @ caught.value.direction <= 1e-9).all() and caught.value.verify().ok
    with pytest.raises(md.SolveError) as caught:
        md.enclosing_ellipsoid(POINTS, max_iterations=0)
    assert not caught.value.verify().ok
