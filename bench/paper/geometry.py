"""Figures 1 to 4: covering ellipsoids, and a design with and without the 90-10 rule."""

import maxdet_native as md
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from maxdet_native import plot

CANDIDATES = 50
USED = 1e-6  # an interior-point method leaves the other weights near its tolerance


def candidates() -> np.ndarray:
    """Two arcs of test vectors with some scatter, so that the plain design uses only two."""
    rng = np.random.default_rng(0)
    angles = np.radians(np.concatenate([np.linspace(20, 70, 25), np.linspace(110, 160, 25)]))
    lengths = 1 - 3 * (angles % (np.pi / 2) - np.pi / 4) ** 2 + rng.uniform(-0.15, 0, CANDIDATES)
    return np.column_stack([1.6 * lengths * np.cos(angles), lengths * np.sin(angles)])


def designs() -> dict[str, np.ndarray]:
    return {
        "without the 90-10 rule": md.optimal_design(candidates()).weights,
        "with the 90-10 rule": md.optimal_design(candidates(), spread=(0.1, 0.9)).weights,
    }


def draw_design(axes: Axes, weights: np.ndarray) -> None:
    used = weights > USED
    axes.plot(*candidates()[~used].T, ".", color="gray", label="not used")
    axes.plot(*candidates()[used].T, "xC3", markersize=8, label=f"used: {used.sum()}")
    axes.plot(0, 0, "ok", fillstyle="none", label="origin")
    axes.set_aspect("equal")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3, frameon=False)


def figure_1(figure: Figure) -> None:
    rng, axes = np.random.default_rng(1), figure.subplots()
    roots = rng.standard_normal((5, 2, 3))
    given = [md.Ellipsoid(2 * rng.standard_normal(2), 0.3 * (U @ U.T + np.eye(2))) for U in roots]
    plot.ellipsoid(given, ax=axes, color="C0")
    plot.ellipsoid(md.covering_ellipsoid(given), ax=axes)


def figure_2(figure: Figure) -> None:
    figure.set_size_inches(10, 2.6)
    for axes, (title, weights) in zip(figure.subplots(1, 2), designs().items(), strict=True):
        draw_design(axes, weights)
        axes.set_title(title)


def figure_3(figure: Figure) -> None:
    axes, counts = figure.subplots(), np.arange(1, 21)
    for style, (label, weights) in zip(("x-", "o-"), designs().items(), strict=True):
        sums = np.sort(weights)[::-1].cumsum()[counts - 1]
        axes.plot(counts, sums, style, fillstyle="none", label=label)
    axes.plot([0, 5, 5], [0.9, 0.9, 1.05], "k--", linewidth=1)
    axes.set(xlabel="k", ylabel="sum of the k largest weights", xticks=range(0, 21, 5))
    axes.set(xlim=(0, 20.5), ylim=(0, 1.05))
    axes.legend(loc="lower right")


def figure_4(figure: Figure) -> None:
    axes = figure.subplots()
    plot.ellipsoid(md.enclosing_ellipsoid(candidates(), centered=True), ax=axes, color="C0")
    draw_design(axes, md.optimal_design(candidates()).weights)
