"""What the pictures hold, read back from Matplotlib's artists."""

import itertools

import maxdet_native as md
import numpy as np
import pytest

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("Agg")
plot = pytest.importorskip("maxdet_native.plot")


@pytest.fixture(autouse=True)
def render_and_close():
    yield
    for number in matplotlib.pyplot.get_fignums():
        matplotlib.pyplot.figure(number).canvas.draw()
    matplotlib.pyplot.close("all")


def test_an_ellipse_is_drawn_with_its_points_and_its_support():
    points = np.array([[2, 0], [-2, 0], [0, 1], [0, -1], [0.5, 0.2]])
    outline, cloud, support = plot.ellipsoid(md.enclosing_ellipsoid(points), points).lines
    assert np.hypot(*(outline.get_xydata() / [2, 1]).T) == pytest.approx(1, abs=1e-6)
    assert (cloud.get_xydata() == points).all()
    assert (support.get_xydata() == points[:4]).all()


def test_a_polygon_has_its_vertices_and_shares_axes_with_an_ellipse():
    A, b = [[-1, 0], [0, -1], [1, 1], [1, 0], [0, 0]], [0, 0, 1, 5, 0]
    ax = plot.polytope(A, b)
    assert {tuple(v) for v in ax.patches[0].get_xy().round(6)} == {(0, 0), (1, 0), (0, 1)}
    assert plot.ellipsoid(md.inscribed_ellipsoid(A, b), ax=ax) is ax


def test_a_cube_has_twelve_edges_and_holds_its_ball():
    A, b = np.vstack([np.eye(3), -np.eye(3)]), np.ones(6)
    ax = plot.polytope(A, b)
    lengths = [np.linalg.norm(np.diff(line.get_data_3d())) for line in ax.lines]
    assert lengths == pytest.approx([2] * 12)
    corners = list(itertools.product([-1, 1], repeat=3))
    plot.ellipsoid([md.inscribed_ellipsoid(A, b), md.enclosing_ellipsoid(corners)], corners, ax=ax)
    assert ax.get_zlim()[1] >= 3**0.5


def test_a_design_shows_its_weights():
    t = np.linspace(-1, 1, 21)
    design = md.optimal_design(np.vander(t, 3))
    used = plot.design(design, t).lines[1].get_xydata()
    assert used == pytest.approx(np.array([[-1, 1 / 3], [0, 1 / 3], [1, 1 / 3]]), abs=1e-6)
    assert list(plot.design(design).lines[1].get_xdata()) == [0, 10, 20]
    assert len(plot.design(design, np.vander(t, 2)).collections[0].get_offsets()) == 3
    on_disc = md.optimal_design([md.Ellipsoid([0, 0], np.eye(2))])
    offsets = np.asarray(plot.design(on_disc).collections[0].get_offsets())
    assert np.hypot(*offsets.T) == pytest.approx(1)


def test_convergence_falls_to_the_tolerance():
    gaps = plot.convergence(md.channel_capacity(np.diag([1, 2]), 1), label="a").lines[0].get_ydata()
    assert gaps[-1] < 1e-4 < gaps.max()


def test_what_cannot_be_drawn_is_named():
    disc = md.Ellipsoid([0, 0], np.eye(2))
    with pytest.raises(ValueError, match="two or three dimensions"):
        plot.ellipsoid(md.Ellipsoid(np.zeros(4), np.eye(4)))
    with pytest.raises(ValueError, match="points have 3 coordinates"):
        plot.ellipsoid(disc, np.eye(3))
    with pytest.raises(ValueError, match="ax is for 2 dimensions"):
        plot.ellipsoid(md.Ellipsoid(np.zeros(3), np.eye(3)), ax=plot.ellipsoid(disc))
    with pytest.raises(md.UnboundedError, match="direction"):
        plot.polytope([[1, 0], [-1, 0]], [1, 1])
    with pytest.raises(TypeError, match="Result"):
        plot.convergence(disc)


def test_an_exact_design_is_drawn_by_its_counts():
    t = np.linspace(-1, 1, 5)
    V = np.vander(t, 3)
    for answer in (md.exact_design(V, 6), md.optimal_design(V).round(6)):
        ax = plot.design(answer, t)
        assert ax.lines[-1].get_xydata().tolist() == [[-1, 2], [0, 2], [1, 2]]
        assert ax.get_ylabel() == "runs"
