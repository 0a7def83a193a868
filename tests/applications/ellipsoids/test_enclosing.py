import itertools
import tracemalloc

import cvxpy as cp
import maxdet_native as md
import numpy as np
import pytest
from maxdet_native._applications.shared import outcome

from tests.applications.tools import close, log_size, maximum, no_answer, normal, radii, turn

CUBE = np.array(list(itertools.product([-1, 1], repeat=3)))


def test_a_far_cube_gives_its_ball():
    center = np.array([1e6, 2e6, 3e6])
    ball = md.enclosing_ellipsoid(center + CUBE)
    assert ball.center - center == close(np.zeros(3))
    assert ball.shape == close(3**0.5 * np.eye(3))


def test_one_dimension():
    interval = md.enclosing_ellipsoid([2, 3, 6])
    assert (interval.center, interval.shape) == (close([4]), close([[2]]))
    assert list(interval.weights) == [close(0.5), 0, close(0.5)]


def test_a_cross_in_many_dimensions_gives_the_unit_ball():
    ball = md.enclosing_ellipsoid(np.vstack([np.eye(300), -np.eye(300)]))
    assert abs(ball.shape - np.eye(300)).max() < 1e-6


def test_many_points_take_one_lifted_copy(monkeypatch):
    inside = np.random.default_rng(0).uniform(-0.5, 0.5, (100_000, 3))
    points = np.vstack([np.eye(3), -np.eye(3), inside])
    monkeypatch.setattr(outcome, "solve", md.solve)
    tracemalloc.start()
    ball = md.enclosing_ellipsoid(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ball.shape == close(np.eye(3))
    assert list(np.flatnonzero(ball.weights)) == list(range(6))
    assert peak < 4 * points.nbytes


@pytest.mark.parametrize("centered", [False, True])
def test_the_weights_meet_johns_conditions(centered):
    points = normal(300, 4) ** 3 + 1
    ellipsoid = md.enclosing_ellipsoid(points, centered)
    w, offsets = ellipsoid.weights, points - ellipsoid.center
    assert radii(ellipsoid, points).max() <= 1
    assert radii(ellipsoid, points)[w > 0] == close(1)
    assert 4 * (offsets.T * w) @ offsets == close(ellipsoid.shape @ ellipsoid.shape, 1e-5)
    assert ellipsoid.center == close(np.zeros(4) if centered else w @ points, 1e-5)


@pytest.mark.parametrize(
    "T",
    [
        np.diag([1e-6, 1e6, 1e-6, 1]),
        turn(4) * [1, 1e-3, 1e-7, 1],
        1e-170 * np.eye(4),
        1e170 * np.eye(4),
    ],
)
def test_the_answer_follows_any_change_of_coordinates(T):
    points = normal(100, 4)
    moved = (points + 100) @ T.T
    ellipsoid = md.enclosing_ellipsoid(moved)
    expected = log_size(md.enclosing_ellipsoid(points)) + np.linalg.slogdet(T)[1]
    assert log_size(ellipsoid) == pytest.approx(expected, abs=1e-6)
    assert ellipsoid.contains(moved, tol=0).all()
    assert (ellipsoid.shape == ellipsoid.shape.T).all()


@pytest.mark.parametrize("Q", [np.eye(3), turn(3)])
@pytest.mark.parametrize("height", [0, 5, 0.1, 1e6])
def test_points_of_a_plane(Q, height):
    plane = normal(20, 2)
    points = np.column_stack([plane, np.full(20, height)]) @ Q
    with no_answer(md.UnboundedError, "2-dimensional plane"):
        md.enclosing_ellipsoid(points)
    flat = md.enclosing_ellipsoid(points, allow_flat=True)
    assert flat.semi_axes == close([*md.enclosing_ellipsoid(plane).semi_axes, 0])
    assert flat.contains(points).all()
    assert not flat.contains(flat.center + 1e-3 * Q[2])


def test_too_few_points():
    with no_answer(md.UnboundedError, "1-dimensional plane through the origin"):
        md.enclosing_ellipsoid([[1, 2], [2, 4]], centered=True)
    with no_answer(md.UnboundedError, "0-dimensional"):
        md.enclosing_ellipsoid([[0.1, 2]] * 3)
    point = md.enclosing_ellipsoid([[0.1, 2]] * 3, allow_flat=True)
    assert (point.dimension, point.contains([0.1, 2])) == (0, True)
    assert md.enclosing_ellipsoid([[0, 0]], centered=True, allow_flat=True).dimension == 0


@pytest.mark.parametrize("centered", [False, True])
def test_side_constraints_agree_with_cvxpy(centered):
    points = normal(30, 3) @ normal(3, 3, seed=1) + 2

    def side(A, b):
        return [A[0, 1] == 0, A << 0.4 * np.eye(3), b[2] >= -0.1]

    A, b = cp.Variable((3, 3), symmetric=True), cp.Variable(3)
    inside = [cp.norm(A @ point + b) <= 1 for point in points] + [b == 0] * centered
    ellipsoid = md.enclosing_ellipsoid(points, centered, constraints=side)
    assert -log_size(ellipsoid) == maximum(cp.log_det(A), inside, side(A, b))
    assert radii(ellipsoid, points).max() <= 1
    assert radii(ellipsoid, points)[ellipsoid.weights > 0] == close(1)


def test_constraints_can_give_flat_points_a_thickness():
    square = np.array([[1, 1, 0], [1, -1, 0], [-1, 1, 0], [-1, -1, 0]]) @ turn(3) + 1e6
    thick = md.enclosing_ellipsoid(square, constraints=lambda A, b: [A << 10 * np.eye(3)])
    assert thick.semi_axes == close([2**0.5, 2**0.5, 0.1])
    wide = md.enclosing_ellipsoid(
        square, allow_flat=True, constraints=lambda A, b: A << np.eye(3) / 2
    )
    assert wide.semi_axes == close([2, 2, 0])
    with no_answer(md.UnboundedError, "2-dimensional plane"):
        md.enclosing_ellipsoid(square, constraints=lambda A, b: [])
    with no_answer(md.InfeasibleError, "constraints"):
        md.enclosing_ellipsoid(CUBE, constraints=lambda A, b: [A >> np.eye(3)])


def test_real_points(data):
    bunny = np.loadtxt(data / "points/bunny.csv", delimiter=",")
    hbk = np.loadtxt(data / "points/hbk.csv", delimiter=",", skiprows=1)[:, 1:4]
    for points, expected in ((bunny, -7.4122868), (hbk, 6.3108558)):
        ellipsoid = md.enclosing_ellipsoid(points)
        assert log_size(ellipsoid) == pytest.approx(expected, rel=1e-7)
        assert radii(ellipsoid, points).max() <= 1
