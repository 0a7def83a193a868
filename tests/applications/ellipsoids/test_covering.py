import cvxpy as cp
import maxdet_native as md
import numpy as np
import pytest
from maxdet_native._applications.ellipsoids.containment import farthest
from scipy.optimize import minimize

from tests.applications.tools import (
    boundary,
    close,
    log_size,
    logdet,
    maximum,
    no_answer,
    normal,
    radii,
    turn,
)


def ellipsoids(count, n, spread=2.0):
    shapes = normal(count, n, n, seed=1) / 3 + np.eye(n)
    return list(map(md.Ellipsoid, spread * normal(count, n), shapes))


def moved(given, T, shift):
    return [md.Ellipsoid(T @ each.center + shift, T @ each.shape) for each in given]


def support(ellipsoid, directions):
    return directions @ ellipsoid.center + np.linalg.norm(directions @ ellipsoid.shape, axis=1)


def in_unit_ball(offset, matrix):
    tau, n = cp.Variable((1, 1)), matrix.shape[0]
    g, zero = cp.reshape(offset, (n, 1), order="C"), np.zeros((n, 1))
    rows = [[np.eye(n), g, matrix], [g.T, 1 - tau, zero.T], [matrix.T, zero, tau[0, 0] * np.eye(n)]]
    return cp.bmat(rows) >> 0


def test_the_farthest_point_of_an_ellipse_matches_a_fine_search():
    offsets, matrices = normal(40, 2), normal(40, 2, 2, seed=1)
    offsets[:3], matrices[:4] = [[0, 0], [0, 0.1], [1e-9, 1.4]], np.diag([2, 1])
    matrices[4] = 0
    angles = np.linspace(0, 2 * np.pi, 20_000)
    images = offsets[:, :, None] + matrices @ [np.cos(angles), np.sin(angles)]
    assert farthest(offsets, matrices) == close(np.linalg.norm(images, axis=1).max(axis=1), 1e-7)


def test_a_union_agrees_with_the_papers_program_in_cvxpy():
    given = ellipsoids(5, 2)
    A0, b0, tau = cp.Variable((2, 2), symmetric=True), cp.Variable((2, 1)), cp.Variable(5)
    O, o = np.zeros((2, 2)), np.zeros((2, 1))  # noqa: E741
    outer, blocks = cp.bmat([[A0, b0, O], [b0.T, -np.ones((1, 1)), b0.T], [O, b0, -A0]]), []
    for i, each in enumerate(given):
        A, c = np.linalg.inv(each.shape @ each.shape.T), each.center[:, None]
        quadratic = np.block([[A, -A @ c, O], [-c.T @ A, c.T @ A @ c - 1, o.T], [O, o, O]])
        blocks.append(outer - tau[i] * quadratic << 0)
    cover = md.covering_ellipsoid(given)
    assert -2 * log_size(cover) == maximum(cp.log_det(A0), blocks)
    assert max(radii(cover, boundary(each)).max() for each in given) <= 1


def test_a_union_of_points_is_their_enclosing_ellipsoid():
    points = normal(12, 3)
    cover = md.covering_ellipsoid(md.Ellipsoid(point, np.zeros((3, 3))) for point in points)
    assert log_size(cover) == close(log_size(md.enclosing_ellipsoid(points)))


def test_a_constrained_union_agrees_with_cvxpy():
    given, A, b = ellipsoids(4, 3), cp.Variable((3, 3), symmetric=True), cp.Variable(3)
    inside = [in_unit_ball(A @ each.center + b, A @ each.shape) for each in given]
    cover = md.covering_ellipsoid(given, constraints=lambda A, b: [A @ np.ones(3) + b == 0])
    assert cover.center == close(np.ones(3))
    assert -log_size(cover) == maximum(cp.log_det(A), inside, [A @ np.ones(3) + b == 0])


def test_a_covered_sum_is_the_least_of_the_classical_family():
    given = ellipsoids(4, 3)
    squares = np.array([each.shape @ each.shape.T for each in given])
    best = minimize(
        lambda s: logdet(np.tensordot(np.exp(s).sum() / np.exp(s), squares, 1)), np.zeros(4)
    )
    cover, directions = md.covering_ellipsoid(given, of="sum"), normal(500, 3)
    assert 2 * log_size(cover) == close(best.fun)
    assert (support(cover, directions) >= sum(support(each, directions) for each in given)).all()


def test_a_sum_of_segments_under_constraints():
    square = [md.Ellipsoid([1, 0], np.diag([1, 0])), md.Ellipsoid([0, 2], np.diag([0, 1]))]
    assert md.covering_ellipsoid(square, "sum").shape == close(2**0.5 * np.eye(2))
    long = md.covering_ellipsoid(square, "sum", constraints=lambda A, b: [A[0, 0] <= 0.5])
    assert (long.center, long.shape) == (close([1, 2]), close(np.diag([2, 2 / 3**0.5])))


def test_an_intersection_agrees_with_cvxpy():
    given, C, d = ellipsoids(3, 3, 0.2), cp.Variable((3, 3), symmetric=True), cp.Variable(3)
    inverses = [(np.linalg.inv(each.shape), each.center) for each in given]
    inside = [in_unit_ball(T @ (d - center), T @ C) for T, center in inverses]
    for side in (None, lambda C, d: [C[0, 1] == 0, d[0] >= 0.3]):
        inner = md.inner_ellipsoid(given, constraints=side)
        assert log_size(inner) == maximum(cp.log_det(C), inside, side(C, d) if side else ())
        assert max(radii(each, boundary(inner)).max() for each in given) <= 1


def test_the_ellipsoid_in_a_sum_of_two_adds_their_common_axes():
    T = normal(3, 3)
    given = [
        md.Ellipsoid([1, 0, 0], T * [1, 2, 3]),
        md.Ellipsoid([0, 1, 0], T * [4, 1, 0] @ turn(3)),
    ]
    inner, directions = md.inner_ellipsoid(given, of="sum", tol=1e-10), normal(500, 3)
    assert inner.shape @ inner.shape == close(T * [25, 9, 9] @ T.T, 1e-5)
    assert (support(inner, directions) <= sum(support(each, directions) for each in given)).all()


def test_the_ellipsoid_in_a_sum_can_be_moved_off_centre():
    discs = [md.Ellipsoid([0, 0], np.eye(2)), md.Ellipsoid([3, 0], np.eye(2))]
    inner = md.inner_ellipsoid(
        discs, "sum", constraints=lambda C, d: [d[0] == 4, C[1, 1] == C[0, 0]]
    )
    assert inner.shape == close(np.eye(2))


FOUR = [
    (md.covering_ellipsoid, "union"),
    (md.covering_ellipsoid, "sum"),
    (md.inner_ellipsoid, "intersection"),
    (md.inner_ellipsoid, "sum"),
]


@pytest.mark.parametrize(("function", "of"), FOUR)
@pytest.mark.parametrize("T", [np.diag([1e6, 1e-6]), turn(2) * [1, 1e-5]])
def test_the_answer_follows_any_change_of_coordinates(function, of, T):
    given = ellipsoids(3, 2, 0.2)
    expected = log_size(function(given, of)) + logdet(T)
    answer = function(moved(given, T, T @ [1e6, 1e6] / 1e3), of)
    assert log_size(answer) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("function", "of"), FOUR)
def test_one_dimension(function, of):
    expected = {"union": (2, 3), "sum": (4, 4), "intersection": (2, 1)}[of]
    answer = function([md.Ellipsoid(1, 2), md.Ellipsoid(3, 2)], of)
    assert (answer.center[0], answer.shape[0, 0]) == close(expected)


@pytest.mark.parametrize(("function", "of"), FOUR)
def test_flat_ellipsoids_in_one_line(function, of):
    kind = md.UnboundedError if function.__name__ == "covering_ellipsoid" else md.InfeasibleError
    with no_answer(kind, "1-dimensional plane|is flat"):
        function([md.Ellipsoid([k, k], np.ones((2, 2))) for k in (0, 1)], of)


def test_disjoint_ellipsoids_and_bad_arguments():
    discs = [md.Ellipsoid([x, 0], np.eye(2)) for x in (0, 3)]
    with no_answer(md.InfeasibleError, "no interior point in common"):
        md.inner_ellipsoid(discs)
    with pytest.raises(ValueError, match="of must be one of 'union', 'sum'"):
        md.covering_ellipsoid(discs, of="intersection")
    with pytest.raises(TypeError, match=r"ellipsoids\[1\] must be an Ellipsoid"):
        md.covering_ellipsoid([discs[0], np.eye(2)])
    with pytest.raises(ValueError, match=r"ellipsoids\[1\] has 1 coordinates"):
        md.inner_ellipsoid([discs[0], md.Ellipsoid(0, 1)])
