"""Figures 5 to 9. Each returns the rows that it adds to the table: quantity, paper, ours."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bench.paper import experiments
from bench.paper.experiments import METHODS, outer_iterations, random_problem
from bench.paper.predictor import Predictor

Comparison = list[tuple[str, str, str]]
STYLES = {"fixed-reduction": "x-C0", "long-step": "o-C3"}


def figure_5(figure: Figure) -> Comparison:
    axes, trials = figure.subplots(), experiments.completion_trials()
    for marker, size, points in zip("+xo", experiments.COMPLETION_SIZES, trials, strict=True):
        axes.plot(*points.T, marker, fillstyle="none", label="m = {}, l = {}".format(*size))
    slope, intercept = np.polyfit(*trials.reshape(-1, 2).T, 1)
    ends = np.array([0, 30])
    axes.plot(ends, intercept + slope * ends, "k:", label="least-squares fit")
    axes.plot(ends, 5 + 11 * ends, "k--", label="Theorem 3's bound")
    axes.set(xlabel="initial objective above the minimum", ylabel="Newton steps")
    axes.set(xlim=ends, ylim=(0, 30))
    axes.legend(loc="upper center", ncols=2)
    fit = f"{intercept:.1f} + {slope:.2f} h"
    return [("Figure 5: Newton steps from h above the minimum", "3 + 0.67 h", fit)]


def figure_6(figure: Figure) -> Comparison:
    axes, problem, t, gamma = figure.subplots(), random_problem(0), 10, 10
    predictor = Predictor(problem, t)
    rounds = predictor.rounds(gamma, 4)
    ratios = np.linspace(1, 1.15 * rounds[-1][0] / t, 300)
    for number, (t_next, p, q) in enumerate(rounds):
        label = f"round {number}" if number else "p = q = 0"
        axes.plot(ratios, predictor.bound(t * ratios, p, q), f"C{number}", label=label)
        axes.plot(t_next / t, gamma, f"oC{number}")
    taken = outer_iterations(problem, "long-step", gamma, 1e-3)[1, 1]
    axes.axhline(gamma, color="black", linestyle="--", linewidth=1)
    axes.axvline(taken / t, color="black", linestyle=":", label="the solver's step")
    axes.set(xlabel="$t^+ / t$", ylabel=r"$\psi_{ub}$", ylim=(0, 1.8 * gamma))
    axes.legend(loc="upper center", ncols=3)
    gain = f"{taken / rounds[0][0]:.1f}"
    return [("Figure 6: t+ over its fixed-reduction value", "about 2.5", gain)]


def figure_7(figure: Figure) -> Comparison:
    figure.set_size_inches(9, 3.8)
    rows, panels = [], figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, gamma, published in zip(panels, (10, 50), ("3.14", "8.0"), strict=True):
        for seed, method in ((seed, method) for seed in range(5) for method in METHODS):
            steps, _, gaps = outer_iterations(random_problem(seed), method, gamma, 1e-9).T
            label = None if seed else method
            axes.semilogy(steps, gaps, STYLES[method], fillstyle="none", lw=0.6, label=label)
        axes.set(title=rf"$\gamma$ = {gamma}", xlabel="Newton steps", ylim=(1e-9, 2))
        factor = f"{experiments.reduction_factor(gamma):.3f}"
        rows.append((f"Figure 7: fixed reduction t+ / t at gamma {gamma}", published, factor))
    panels[0].set_ylabel("duality gap")
    panels[1].legend()
    return rows


def draw_steps(axes: Axes, sizes: range, method: str, steps: np.ndarray) -> None:
    means, deviations = steps.mean(axis=1), steps.std(axis=1)
    axes.errorbar(sizes, means, deviations, fmt=STYLES[method], capsize=3, label=method)


def span(steps: np.ndarray) -> str:
    """The range of the means over the instances of each size."""
    return f"{steps.mean(axis=-1).min():.1f} to {steps.mean(axis=-1).max():.1f}"


def figure_8(figure: Figure) -> Comparison:
    figure.set_size_inches(10, 3.4)
    rows, panels = [], figure.subplots(1, 3, sharey=True)
    for method, published in zip(METHODS, ("up to 50", "5 to 20"), strict=True):
        steps = np.array([experiments.steps_by_size(dimension, method) for dimension in "nlm"])
        for axes, dimension, each in zip(panels, "nlm", steps, strict=True):
            draw_steps(axes, experiments.SIZES, method, each)
            axes.set_xlabel(dimension)
        rows.append((f"Figure 8: mean Newton steps, {method}", published, span(steps)))
    panels[0].set(ylabel="Newton steps", ylim=(0, None))
    panels[1].legend()
    return rows


def figure_9(figure: Figure) -> Comparison:
    rows, axes = [], figure.subplots()
    for method, published in zip(METHODS, ("grow as the root of n", "nearly flat"), strict=True):
        steps = experiments.steps_by_candidates(method)
        draw_steps(axes, experiments.CANDIDATE_COUNTS, method, steps)
        rows.append((f"Figure 9: mean Newton steps, {method}", published, span(steps)))
    axes.set(xlabel="M, the number of test vectors", ylabel="Newton steps", ylim=(0, None))
    axes.legend()
    return rows
