import cvxpy as cp
import maxdet_native as md
import numpy as np
import pytest

from tests.applications.tools import close, log_size, logdet, maximum, no_answer, normal, turn

SQUARE = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
TRIANGLE = np.array([[-1, 0], [0, -1], [1, 1]])
BOTH = [md.inscribed_ellipsoid, md.inscribed_rectangle]


def polytope(n, facets):
    return normal(facets, n), 1 + abs(normal(facets, seed=1))


def is_inside(ellipsoid, A, b):
    return (np.linalg.norm(A @ ellipsoid.shape, axis=1) <= b - A @ ellipsoid.center).all()


def test_the_scale_of_a_row_does_not_matter():
    sizes = np.array([1e-8, 1, 1e4, 1e8])
    disc = md.inscribed_ellipsoid(SQUARE * sizes[:, None], sizes)
    assert (disc.center, disc.shape) == (close([0, 0]), close(np.eye(2)))


def test_a_tiny_triangle():
    ellipse = md.inscribed_ellipsoid(TRIANGLE, [0, 0, 1e-5])
    assert ellipse.center * 1e5 == close([1 / 3, 1 / 3])
    assert ellipse.volume * 1e10 == close(np.pi / 108**0.5)


@pytest.mark.parametrize("center", [(0, 0), (0.3, 0.1)])
def test_a_thin_turned_box(center):
    cos, sin = np.cos(np.pi / 6), np.sin(np.pi / 6)
    A = SQUARE @ [[cos, sin], [-sin, cos]]
    b = A @ center + [1, 1, 1e-8, 1e-8]
    ellipse = md.inscribed_ellipsoid(A, b)
    assert ellipse.semi_axes / [1, 1e-8] == close([1, 1])
    assert is_inside(ellipse, A, b)


def test_one_dimension():
    interval = md.inscribed_ellipsoid([1, -1], [6, -2])
    assert (interval.center, interval.shape) == (close([4]), close([[2]]))
    rectangle = md.inscribed_rectangle([[1], [-1]], [6, -2], contains=3)
    assert (rectangle.lower, rectangle.upper, rectangle.volume) == (
        close([2]),
        close([6]),
        close(4),
    )


def test_the_ordered_simplex():
    A = np.eye(101, 100, -1) - np.eye(101, 100)
    ellipsoid = md.inscribed_ellipsoid(A, np.eye(101)[-1])
    assert ellipsoid.center == close(np.arange(1, 101) / 101)
    assert log_size(ellipsoid) == pytest.approx(-463.322095, rel=1e-7)


@pytest.mark.parametrize("T", [np.diag([1e6, 1e-6, 1]), turn(3) * [1, 1e-5, 1e-2], np.eye(3)])
@pytest.mark.parametrize("shift", [0, 1e3, 1e6])
def test_the_ellipsoid_follows_any_change_of_coordinates(T, shift):
    A, b = polytope(3, 15)
    A_moved, b_moved = A @ np.linalg.inv(T), b + A @ [shift, 0, 0]
    ellipsoid = md.inscribed_ellipsoid(A_moved, b_moved)
    expected = log_size(md.inscribed_ellipsoid(A, b)) + logdet(T)
    assert log_size(ellipsoid) == pytest.approx(expected, abs=1e-6 if shift < 1e6 else 1e-3)
    assert is_inside(ellipsoid, A_moved, b_moved)


def test_empty_infinite_and_repeated_rows_change_nothing():
    A, b = [*SQUARE, [0, 0], [0, 0], [1, 1], [1, 0], [1, 1]], [1, 1, 1, 1, 0, 2, np.inf, 1, 1e12]
    assert md.inscribed_ellipsoid(A, b).shape == close(np.eye(2))
    assert md.inscribed_rectangle(A, b).volume == close(4)


@pytest.mark.parametrize("function", BOTH)
def test_polyhedra_without_an_answer(function):
    with no_answer(md.UnboundedError, r"direction \(0, -?1\)"):
        function(SQUARE[:2], [1, 1])
    with no_answer(md.UnboundedError, r"direction \(0, -1\)"):
        function(SQUARE[:3], [1, 1, 1])
    with no_answer(md.UnboundedError, r"direction \(0, -1\)"):
        function(SQUARE[:3], [3, -2, -5])
    with no_answer(md.UnboundedError, "direction"):
        function([[0, 0]], [1])
    with no_answer(md.InfeasibleError, "no interior"):
        function(SQUARE, [1, 1, 0, 0])
    with no_answer(md.InfeasibleError, "empty"):
        function(SQUARE, [1, 1, -1, 0])
    with no_answer(md.InfeasibleError, "empty"):
        function([*SQUARE, [0, 0]], [1, 1, 1, 1, -1])


@pytest.mark.parametrize("Q", [np.eye(2), turn(2)])
@pytest.mark.parametrize("center", [(0, 0), (7, -3)])
def test_a_segment(Q, center):
    A = SQUARE @ Q
    segment = md.inscribed_ellipsoid(A, A @ center + [1, 1, 0, 0], allow_flat=True)
    assert (segment.center, segment.shape) == (close(center), close(np.outer(Q[0], Q[0])))
    assert segment.dimension == 1


def test_equalities_given_or_hidden():
    radius = 6**-0.5  # of the circle in the triangle x >= 0, sum x = 1
    given = md.inscribed_ellipsoid(-np.eye(3), np.zeros(3), [[1, 1, 1], [2, 2, 2]], [1, 2])
    assert (given.center, given.semi_axes) == (close([1 / 3] * 3), close([radius, radius, 0]))
    A = np.vstack([-np.eye(5), [0, 0, 0, 1, 1]])
    hidden = md.inscribed_ellipsoid(A, np.zeros(6), np.ones(5), 1, allow_flat=True)
    assert hidden.semi_axes == close([radius, radius, 0, 0, 0])
    point = md.inscribed_ellipsoid(TRIANGLE, [-1, -2, 3], allow_flat=True)
    assert (point.center, point.dimension) == (close([1, 2]), 0)
    with no_answer(md.InfeasibleError, "contradict"):
        md.inscribed_ellipsoid(SQUARE, np.ones(4), [[1, 1], [1, 1]], [0, 1])
    with no_answer(md.InfeasibleError, "empty"):
        md.inscribed_ellipsoid(SQUARE, np.ones(4), [[1, 0]], [2])


def test_equalities_in_mixed_units():
    units = np.array([1e6, 1e-6, 1])
    ellipse = md.inscribed_ellipsoid(-np.eye(3), np.zeros(3), [1 / units], [1])
    assert ellipse.center / units == close([1 / 3] * 3)
    assert np.linalg.svd(ellipse.shape / units[:, None])[1] == close([6**-0.5, 6**-0.5, 0])


def test_a_constrained_ellipsoid_agrees_with_cvxpy():
    A, b = polytope(3, 15)
    b = b + A @ [5, 0, -5]

    def side(C, d):
        return [C[0, 1] == 0, C << 0.9 * np.eye(3), d[0] >= 5.4]

    C, d = cp.Variable((3, 3), symmetric=True), cp.Variable(3)
    ellipsoid = md.inscribed_ellipsoid(A, b, constraints=side)
    inside = [cp.norm(A @ C, axis=1) + A @ d <= b]
    assert log_size(ellipsoid) == maximum(cp.log_det(C), inside, side(C, d))
    assert is_inside(ellipsoid, A, b)


def test_constraints_can_close_an_open_or_act_in_a_flat_polyhedron():
    def short(C, d):
        return [C << 3 * np.eye(2), d[1] == -5]

    for rows in (2, 3):
        ellipse = md.inscribed_ellipsoid(SQUARE[:rows], np.ones(rows), constraints=short)
        assert ellipse.shape == close(np.diag([1, 3]))
    with no_answer(md.UnboundedError, r"direction \(0, -?1\), and the constraints"):
        md.inscribed_ellipsoid(SQUARE[:2], [1, 1], constraints=lambda C, d: [d == 0])
    segment = md.inscribed_ellipsoid(
        SQUARE, [1, 1, 9, 9], [0, 1], -5, constraints=lambda C, d: d[0] == 0.5
    )
    assert (segment.center, segment.shape) == (close([0.5, -5]), close(np.diag([0.5, 0])))


@pytest.mark.parametrize("units", [(1, 1), (1e-6, 1e6)])
def test_the_rectangle_in_a_triangle(units):
    A, b = TRIANGLE / units, [0, 0, 1]
    plain = md.inscribed_rectangle(A, b)
    assert (plain.lower / units, plain.upper / units) == (close([0, 0]), close([0.5, 0.5]))
    assert (np.maximum(A * plain.lower, A * plain.upper).sum(axis=1) <= b).all()
    points = np.array([[0.8, 0.1], [0.3, 0]]) * units
    wide = md.inscribed_rectangle(A, b, contains=points)
    assert wide.upper / units == close([0.8, 0.2])
    assert ((wide.lower <= points) & (points <= wide.upper)).all()
    with no_answer(md.InfeasibleError, "contains the points"):
        md.inscribed_rectangle(A, b, contains=np.array([[0.8, 0.1], [0.1, 0.8]]) * units)


def test_a_slanted_strip_has_a_largest_rectangle():
    assert md.inscribed_rectangle([[1, -1], [-1, 1]], [1, 1]).volume == close(1)


def test_a_constrained_rectangle_agrees_with_cvxpy():
    A, b = polytope(4, 30)

    def side(lower, upper):
        return [upper[0] - lower[0] >= 2 * (upper[1] - lower[1]), lower[2] >= 0]

    low, high = cp.Variable(4), cp.Variable(4)
    inside = [np.maximum(A, 0) @ high - np.maximum(-A, 0) @ low <= b]
    expected = maximum(cp.sum(cp.log(high - low)), inside, side(low, high))
    assert md.inscribed_rectangle(A, b, constraints=side).log_volume == expected


def test_bad_shapes_are_named():
    with pytest.raises(ValueError, match="A has 4 rows, but b has 3"):
        md.inscribed_ellipsoid(SQUARE, [1, 1, 1])
    with pytest.raises(ValueError, match="A_eq and b_eq go together"):
        md.inscribed_ellipsoid(SQUARE, np.ones(4), A_eq=[[1, 0]])
    with pytest.raises(ValueError, match="contains has 3 coordinates"):
        md.inscribed_rectangle(SQUARE, np.ones(4), contains=[0, 0, 0])


@pytest.mark.parametrize(
    ("name", "size"), [("e_coli_core", -192.061106), ("iAT_PLT_636", 1822.56016)]
)
def test_metabolic_polytopes(data, name, size):
    A, b = (np.loadtxt(data / f"polytopes/{x}_{name}_unrounded.csv", delimiter=",") for x in "Ab")
    ellipsoid = md.inscribed_ellipsoid(A, b)
    assert log_size(ellipsoid) == pytest.approx(size, rel=1e-6)
    assert is_inside(ellipsoid, A, b)


def test_an_equality_that_only_touches_the_polyhedron_leaves_it_flat():
    cube = np.vstack([np.eye(3), -np.eye(3)]), np.ones(6), [[1, 1, 0]], [2]
    assert md.inscribed_ellipsoid(*cube, allow_flat=True).semi_axes == close([1, 0, 0])
    with no_answer(md.InfeasibleError, "no interior"):
        md.inscribed_ellipsoid(*cube)


def test_constraints_with_the_wrong_arguments_are_named():
    with pytest.raises(TypeError, match="constraints must take 2 arguments"):
        md.inscribed_ellipsoid(SQUARE, np.ones(4), constraints=lambda C: [])
