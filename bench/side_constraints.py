"""The applications with side constraints, set from the plain answer to be slack or to bind."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import maxdet_native as md
import numpy as np

from bench import ours, tasks, workloads
from bench.child import Facts, Task
from bench.scores import SCORES, SLACK

# A constraint binds if it is this near to its bound, relatively: a gap of 1e-8 over its multiplier.
BINDING = 1e-4
FLOOR_SHARE = 0.1  # of the runs, spread evenly over the candidates

# The limits on the first and on the second measure, as multiples of their plain values.
FACTORS = {"slack": (2.0,), "one binding": (0.8,), "two binding": (0.8, 0.6)}
# What the first argument of `constraints=` is in the answer.
VARIABLE = {
    "mvee": lambda answer: np.linalg.inv(answer.shape),
    "mvie": lambda answer: answer.shape,
    "design": lambda answer: answer.weights,
    "precision": lambda answer: answer.precision,
}


@dataclass
class Limit:
    """`measure(variable) <= bound`, for an expression or for an array."""

    measure: Callable[[Any], Any]
    bound: float

    def room(self, variable: np.ndarray) -> float:
        """The least slack, relative to the bound."""
        return float(np.min(self.bound - self.measure(variable)) / abs(self.bound))


def trace(X: Any) -> Any:
    return np.trace(X) if isinstance(X, np.ndarray) else md.trace(X)


def limits_of(variant: str, plain: np.ndarray, seed: int) -> list[Limit]:
    """On weights, budgets of money and of time. On a matrix, its trace and its last entry."""
    if variant == "floor":
        return [Limit(lambda w: -w, -FLOOR_SHARE / len(plain))]
    if plain.ndim == 1:
        money, hours = np.random.default_rng([seed, 1]).random((2, len(plain)))
        measures = [lambda w: money @ w, lambda w: hours @ w]
    else:
        measures = [trace, lambda X: X[-1, -1]]
    pairs = zip(measures, FACTORS[variant], strict=False)
    return [Limit(measure, factor * float(measure(plain))) for measure, factor in pairs]


def check_rooms(variant: str, rooms: list[float]) -> None:
    if not min(rooms) >= -SLACK:
        raise ArithmeticError(f"the answer violates a side constraint by {-min(rooms):.1e}")
    if any((room > BINDING) != (variant == "slack") for room in rooms):
        raise ArithmeticError(f"the constraints are not {variant}: their slacks are {rooms}")


def task(variant: str, row: str, seed: int) -> Task:
    family, d = workloads.family_of(row), workloads.load(row, seed)
    plain = ours.solve(family, d, threads=1)
    plain_value = float(SCORES[family](d, plain))
    limits = limits_of(variant, VARIABLE[family](plain), seed)

    def constraints(variable: Any, vector: Any = None) -> list[md.Constraint]:
        return [limit.measure(variable) <= limit.bound for limit in limits]

    def describe(answer: Any) -> Facts:
        check_rooms(variant, [limit.room(VARIABLE[family](answer)) for limit in limits])
        return tasks.describe(family, d, answer) | {"plain": plain_value}

    return Task(partial(ours.solve, family, d, threads=1, constraints=constraints), describe)
