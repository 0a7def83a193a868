"""The pictures of the README and of the manual's page on plotting."""

import contextlib
import io
import runpy
from pathlib import Path

import maxdet_native as md
import numpy as np
from matplotlib.figure import Figure
from maxdet_native import plot

QUICKSTART = Path(__file__).parents[2] / "examples/quickstart.py"


def quickstart(figure: Figure) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        names = runpy.run_path(str(QUICKSTART))
    figure.set_size_inches(5, 3.2)
    plot.ellipsoid(names["ellipse"], names["points"], ax=figure.subplots())


def gallery(figure: Figure) -> None:
    figure.set_size_inches(11, 6.5)
    flat = [figure.add_subplot(2, 3, place) for place in (1, 4, 5, 6)]
    solid = [figure.add_subplot(2, 3, place, projection="3d") for place in (2, 3)]

    polygon = [[-1, 0], [0, -1], [1, 2], [3, 1]], [0, 0, 8, 9]
    prism = [*-np.eye(3), [1, 2, 0], [0.3, 0, 1]], [0, 0, 0, 3, 2]
    for axes, (A, b) in ((flat[0], polygon), (solid[0], prism)):
        plot.ellipsoid(md.inscribed_ellipsoid(A, b), ax=plot.polytope(A, b, ax=axes))
    points = np.random.default_rng(0).standard_normal((80, 3)) * [2, 1, 1]
    plot.ellipsoid(md.enclosing_ellipsoid(points), points, ax=solid[1])

    t = np.linspace(-1, 1, 41)
    plot.design(md.optimal_design(np.vander(t, 4), "A"), t, ax=flat[1])
    x, y = (grid.ravel() for grid in np.meshgrid(t[::4], t[::4]))
    quadratic = np.column_stack([np.ones_like(x), x, y, x * x, x * y, y * y])
    plot.design(md.optimal_design(quadratic), np.column_stack([x, y]), ax=flat[2])
    for method in ("primal-dual", "long-step", "fixed-reduction"):
        plot.convergence(md.optimal_design(quadratic, method=method), ax=flat[3], label=method)
