"""The core's passes over the applications' data."""

import maxdet_native as md
import numpy as np
import pytest
from maxdet_native._applications.frames import whitening
from maxdet_native._native import core

from tests.applications.tools import close, normal, turn


def unaligned(table):
    records = np.zeros(len(table), [("tag", "i1"), ("row", "f8", table.shape[1:])])
    records["row"] = table
    return records["row"]


LAYOUTS = {
    "by columns": np.asfortranarray,
    "every other row": lambda table: table.repeat(2, 0)[::2],
    "every other column": lambda table: table.repeat(2, 1)[:, ::2],
    "backwards": lambda table: table[::-1, ::-1].copy()[::-1, ::-1],
    "unaligned": unaligned,
    "big-endian": lambda table: table.astype(">f8"),
}


@pytest.mark.parametrize("n", [1, 3, 9])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_layout_of_a_table_changes_nothing(layout, n):
    table = normal(700, n) + 3
    laid = LAYOUTS[layout](table.copy())
    assert md.enclosing_ellipsoid(laid).shape == close(md.enclosing_ellipsoid(table).shape)
    assert md.optimal_design(laid).information == close(md.optimal_design(table).information)
    assert (laid == table).all()
    for bad in (np.nan, -np.inf):
        laid[699, n - 1] = bad
        with pytest.raises(ValueError, match=rf"points\[699, {n - 1}\] is {bad}"):
            md.enclosing_ellipsoid(laid)


@pytest.mark.parametrize("n", [1, 2, 5, 6, 13])
@pytest.mark.parametrize("centered", [False, True])
def test_whitened_points_have_unit_moments(n, centered):
    points = (normal(1001, n) @ normal(n, n, seed=1) + 10) * np.logspace(-9, 9, n)
    assert core.whitening(points, centered, 1) is not None
    frame = whitening(points, centered=centered)
    z = frame.coordinates(points, lifted=not centered)
    assert z.T @ z / len(z) == close(np.eye(n + (not centered)))
    assert (frame.origin + z[:, :n] @ frame.axes.T) / points == close(1)


@pytest.mark.parametrize("n", [2, 5, 30])
@pytest.mark.parametrize("decades", [0, 6, 60])
def test_a_symmetric_root_is_right_in_the_units_of_each_row(n, decades):
    units = np.random.default_rng(0).permutation(np.logspace(-decades, decades, n))[:, None]
    root = core.symmetric_root(units * turn(n))
    assert (root == root.T).all()
    assert (root / units) @ (root / units).T == pytest.approx(np.eye(n), abs=1e-13)
    assert root.diagonal() == pytest.approx(units[:, 0], rel=1e-13)


def test_threads_change_no_bit():
    points = normal(40_000, 60)
    one, two = (md.enclosing_ellipsoid(points, threads=threads) for threads in (1, 2))
    assert "threads" in two.result.paths
    assert (one.shape == two.shape).all() and (one.weights == two.weights).all()


@pytest.mark.parametrize("method", ["auto", "primal-dual", "splitting"])
@pytest.mark.parametrize("tol", [0.1, 1e-3])
def test_a_rough_ellipsoid_still_contains_every_point(method, tol):
    for seed in range(5):
        points = normal(60, 3, seed=seed)
        assert md.enclosing_ellipsoid(points, method=method, tol=tol).contains(points, tol=0).all()
