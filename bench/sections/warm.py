"""`Solver` after a change of 1% in every number of the data, against a cold solve."""

from functools import partial
from statistics import mean

import maxdet_native as md
import numpy as np

from bench import child, ours, workloads
from bench.child import Facts, Task
from bench.run import OUR_ACCURACY, Record, Run, in_turns, logged, relative_error
from bench.summary import Findings, Target, headline, speedups, time_table
from bench.workloads import Arrays

WITH_TARGETS = ("random 10 10 10", "mvie 5 40")
ROWS = (*WITH_TARGETS, "random 30 10 10", "random 50 50 50", "mvie 20 200")
CHANGE = 0.01
NEIGHBOURS = 20


def nudged(data: Arrays, rng: np.random.Generator) -> Arrays:
    """Matrices in a stack stay symmetric."""

    def moved(values: np.ndarray) -> np.ndarray:
        noise = rng.standard_normal(values.shape)
        if values.ndim == 3:
            noise = np.triu(noise) + np.triu(noise, 1).swapaxes(1, 2)
        return values * (1 + CHANGE * noise)

    return {name: moved(values) for name, values in data.items()}


def inscribed(d: Arrays) -> md.Problem:
    model, n = md.Model(), d["A"].shape[1]
    X, center = model.symmetric(n), model.vector(n)
    model.require(md.norm(d["A"] @ X, axis=1) + d["A"] @ center <= d["b"])
    return model.minimize(-md.logdet(X), max_iterations=0).problem


def problems(row: str, seed: int) -> list[md.Problem]:
    """Neighbours of the row's problem, each followed by that problem itself."""
    rng, data = np.random.default_rng(seed), workloads.load(row, seed)
    state = inscribed if workloads.family_of(row) == "mvie" else ours.standard_form
    return [state(d) for _ in range(NEIGHBOURS) for d in (nudged(data, rng), data)]


def task(contender: str, row: str, seed: int) -> Task:
    sequence = problems(row, seed)
    solver = md.Solver(sequence[-1], threads=1)
    solver.solve()

    def solve(problem: md.Problem) -> md.Result:
        if contender == "cold":
            return md.solve(problem, threads=1)
        solver.update(problem)
        return solver.solve()

    def is_right(problem: md.Problem, result: md.Result) -> bool:
        error = relative_error(result.objective, md.solve(problem).objective)
        return (
            result.status == "optimal" and md.verify(problem, result).ok and error <= OUR_ACCURACY
        )

    def describe(results: list[md.Result]) -> Facts:
        right = all(map(is_right, sequence, results))
        return {"right": right, "iterations": mean(result.iterations for result in results)}

    return Task(lambda: list(map(solve, sequence)), describe)


def measure(run: Run) -> dict[str, Record]:
    def timed(row: str, contender: str) -> Facts:
        facts = child.measure(partial(task, contender, row, run.seed))
        if "seconds" in facts:
            facts["seconds"] /= 2 * NEIGHBOURS
        return logged(row, contender, facts)

    return {
        row: in_turns(
            {name: timed(row, name) for name in ("cold", "Solver")},
            partial(timed, row),
            rounds=run.rounds,
        )
        for row in run.select(ROWS)
    }


def findings(records: dict[str, Record]) -> Findings:
    ratios = speedups(records, "Solver", ["cold"])
    targets = [Target(f"`Solver`, {row}", ratios[row], 3) for row in WITH_TARGETS if row in ratios]
    tables = {"warm": time_table(records, {"speed-up": ratios})}
    return Findings(tables, targets, {"warm_mean": headline(ratios)})
