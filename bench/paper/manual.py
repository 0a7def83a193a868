"""The pictures of the README and of the manual's pages on plotting and on the examples."""

import contextlib
import io
import runpy
from pathlib import Path
from typing import Any

import maxdet_native as md
import numpy as np
from matplotlib.figure import Figure
from maxdet_native import plot

EXAMPLES = Path(__file__).parents[2] / "examples"


def names_of(example: str) -> dict[str, Any]:
    with contextlib.redirect_stdout(io.StringIO()):
        return runpy.run_path(str(EXAMPLES / f"{example}.py"))


def quickstart(figure: Figure) -> None:
    names = names_of("quickstart")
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


def examples(figure: Figure) -> None:
    figure.set_size_inches(10, 6.5)
    control, inertias, rates, design = figure.subplots(2, 2).ravel()

    e = names_of("invariant_set")
    plot.polytope([*np.eye(2), *-np.eye(2)], np.tile(e["limits"], 2), ax=control)
    values, vectors = np.linalg.eigh(e["answer"][e["X"]])
    plot.ellipsoid(md.Ellipsoid([0, 0], vectors * values**0.5 @ vectors.T), ax=control)
    step = e["A"] + e["B"] @ e["gain"]
    for angle in np.linspace(0, 2 * np.pi, 4, endpoint=False):
        start = e["shape"] @ [np.cos(angle), np.sin(angle)]
        path = np.array([np.linalg.matrix_power(step, k) @ start for k in range(120)])
        control.plot(*path.T, color="C7", linewidth=0.8)
    control.set(title="An invariant set", xlabel="position", ylabel="speed")

    e, links = names_of("inertias"), np.arange(1, 4)
    inertias.bar(links - 0.2, e["unconstrained"][:, 0], 0.4, label="least squares")
    inertias.bar(links + 0.2, e["fitted"][:, 0], 0.4, color="C3", label="with log det")
    inertias.set(title="A robot's inertias", xlabel="link", xticks=links, ylabel="least eigenvalue")

    e, around = names_of("rates"), np.array([-0.2, 0.2])
    rates.plot(e["rates"], e["powers"], "o", label="least power")
    points = zip(e["rates"], e["powers"], e["prices"], strict=True)
    slopes = [rates.plot(r + around, p + price * around, color="C3") for r, p, price in points]
    slopes[0][0].set_label("the multiplier, as a slope")
    rates.set(title="A rate constraint", xlabel="nats", ylabel="power")

    e = names_of("robust_design")
    design.bar(e["doses"], e["local"][1], 0.2, label="for the middle guess")
    design.bar(e["doses"], e["weights"], 0.2, color="C3", label="robust")
    design.set(title="A design for the worst scenario", xlabel="dose", ylabel="weight")
    for axes in (inertias, rates, design):
        axes.legend()
