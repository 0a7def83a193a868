"""The first solve of a small model, and the solves after it. Only `solve` itself is timed."""

from functools import partial
from statistics import mean
from typing import Any

import cvxpy as cp
import numpy as np

from bench.child import STEADY_SECONDS, Facts, Task, timed
from bench.field import data
from bench.field.small_models import MODELS, nudge
from bench.field.tasks import describe, is_right, known_value, options_of
from bench.workloads import family_of

NUDGES = 10
WARM_UP_ROW = "iris 2 5"


def built(row: str, seed: int) -> cp.Problem:
    return MODELS[family_of(row)](data.load(row, seed))


def first(row: str, seed: int, options: dict[str, Any]) -> tuple[float, list[Facts]]:
    problem = built(row, seed)
    return timed(partial(problem.solve, **options))[0], [describe(problem)]


def nudged(row: str, seed: int, options: dict[str, Any]) -> tuple[float, list[Facts]]:
    """The mean time of a solve. The answers are set aside, and described after the loop."""
    problem, rng, times, states = built(row, seed), np.random.default_rng(seed), [], []
    leaves = problem.parameters() + problem.variables()
    problem.solve(**options)
    for _ in range(NUDGES):
        nudge(problem, rng)
        times.append(timed(partial(problem.solve, **options))[0])
        states.append((problem.status, [leaf.value for leaf in leaves]))
    answers = []
    for status, values in states:
        for leaf, value in zip(leaves, values, strict=True):
            leaf.save_value(value)
        answers.append(describe(problem) | {"status": status})
    return mean(times), answers


STAGES = {"first": first, "nudged": nudged}


def task(stage: str, contender: str, row: str, seed: int) -> Task:
    """The best of as many runs as start within `STEADY_SECONDS`, each on a new model."""
    options = options_of(contender) | {"warm_start": True}
    STAGES[stage](WARM_UP_ROW, 0, options)

    def run() -> Facts:
        runs, spent = [], 0.0
        while spent < STEADY_SECONDS:
            seconds, outcome = timed(partial(STAGES[stage], row, seed, options))
            runs.append(outcome)
            spent += seconds
        seconds, answers = min(runs, key=lambda outcome: outcome[0])
        return {"seconds": seconds, "answers": answers, "whole_run": spent / len(runs)}

    return Task(run, dict, repeats=1, steady_seconds=0)


def expected_values(row: str, seed: int) -> Facts:
    """For each stage. Where no optimum is known, that of a new model, solved from a cold start."""
    problem, rng, values = built(row, seed), np.random.default_rng(seed), []
    for _ in range(1 + NUDGES):
        fresh = built(row, seed)
        fresh.parameters()[0].value = problem.parameters()[0].value
        values.append(float(fresh.solve(**options_of("maxdet"))))
        nudge(problem, rng)
    return {"first": [known_value(row, seed) or values[0]], "nudged": values[1:]}


def are_right(contender: str, answers: list[Facts], expected: list[float]) -> bool:
    return all(is_right(contender, *pair) for pair in zip(answers, expected, strict=True))
