import dataclasses
import math
import pickle

import maxdet_native as md
import numpy as np
import pytest

from tests.applications.tools import boundary, close, turn


def test_axes_and_volume():
    Q = turn(3)
    ellipsoid = md.Ellipsoid([1, 2, 3], Q @ np.diag([1, 3, 2]) @ turn(3, 1))
    assert ellipsoid.semi_axes == close([3, 2, 1])
    assert abs(ellipsoid.axes.T @ Q[:, [1, 2, 0]]) == close(np.eye(3))
    assert ellipsoid.volume == close(8 * math.pi)
    assert md.Ellipsoid(4, 2).volume == close(4)


def test_log_volume_does_not_overflow():
    ball = md.Ellipsoid(np.zeros(200), 1e10 * np.eye(200))
    assert ball.volume == math.inf
    assert ball.log_volume == close(100 * math.log(math.pi * 1e20) - math.lgamma(101))


def test_semi_axes_keep_their_digits_in_any_units():
    units = np.array([1e-9, 1e9, 1, 1e-9, 1e5])
    ellipsoid = md.Ellipsoid(np.zeros(5), units[:, None] * turn(5))
    assert ellipsoid.semi_axes == pytest.approx(np.sort(units)[::-1], rel=1e-12, abs=0)


def test_contains_one_point_or_many():
    ellipsoid = md.Ellipsoid([1, 2], [[2, 1], [0, 1e-6]])
    edge = boundary(ellipsoid) - ellipsoid.center
    assert ellipsoid.contains(ellipsoid.center + 0.999 * edge).all()
    assert not ellipsoid.contains(ellipsoid.center + 1.001 * edge).any()
    assert ellipsoid.contains(ellipsoid.center + 1.001 * edge, tol=0.002).all()
    assert ellipsoid.contains([1, 2]) is True
    assert list(md.Ellipsoid(4, 2).contains([1, 2, 6, 7])) == [False, True, True, False]
    assert md.Ellipsoid(4, 2).contains(7) is False


def test_a_flat_ellipsoid_contains_only_points_of_its_plane():
    Q = turn(3)
    disc = md.Ellipsoid([5, 5, 5], Q @ np.diag([1, 1, 0]) @ Q.T)
    assert (disc.dimension, disc.volume, disc.semi_axes[2]) == (2, 0, 0)
    local = np.array([[0.6, 0.7, 0], [0, 0, 1e-6], [1, 1, 0]])
    assert list(disc.contains(5 + local @ Q.T)) == [True, False, False]


def test_it_is_frozen_and_picklable():
    ellipsoid = pickle.loads(pickle.dumps(md.enclosing_ellipsoid([2, 3, 6])))
    assert ellipsoid.result.status == "optimal"
    with pytest.raises(dataclasses.FrozenInstanceError):
        ellipsoid.center = 0


@pytest.mark.parametrize(
    ("center", "shape", "words"),
    [([0, 0], np.eye(3), "2 x 2"), ([0, np.nan], np.eye(2), r"center\[1\]"), ([], [], "center")],
)
def test_bad_arguments_are_named(center, shape, words):
    with pytest.raises(ValueError, match=words):
        md.Ellipsoid(center, shape)
