"""What a solve returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from ._blocks import Array

# The accuracy that `near_optimal` stands for.
NEAR_TOLERANCE = 1e-5


class Status(StrEnum):
    """How a solve ended. Every claim holds on the caller's own data."""

    OPTIMAL = "optimal"
    NEAR_OPTIMAL = "near_optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    STOPPED = "stopped"
    STALLED = "stalled"


class Iteration(NamedTuple):
    """The state of a run at one Newton system. A figure that a method lacks is NaN."""

    iteration: int
    phase: str
    system: str
    objective: float
    dual_objective: float
    gap: float
    primal_residual: float
    dual_residual: float
    t: float
    decrement: float
    step: float
    time: float


class _History:
    """A field that turns the core's list of plain tuples into `Iteration`s when it is first read.

    The garbage collector skips plain tuples. Named ones would double Python's share of a batch.
    """

    def __get__(self, result: Result | None, owner: object = None) -> tuple[Iteration, ...]:
        if result is None:
            return ()
        if isinstance(records := vars(result)["history"], list):
            records = vars(result)["history"] = tuple(map(Iteration._make, records))
        return tuple(records)

    def __set__(self, result: Result, records: Sequence[tuple[Any, ...]]) -> None:
        vars(result)["history"] = records


@dataclass(frozen=True, eq=False)
class Certificate:
    """The proof that there is no optimum: `direction` if unbounded; `W`, `Z`, `y` if infeasible."""

    direction: Array | None = None
    W: list[Array] | None = None
    Z: list[Array] | None = None
    y: Array | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of `solve`.

    `objective` is an upper bound on the optimum and `dual_objective` a lower one; a run that ended
    early has +inf or -inf where it has no valid bound. `W` and `Z` have one entry for each block.
    `error` is the exception that ended one problem of `solve_many`. `paths` names the methods,
    Newton systems and reductions that ran.
    """

    status: Status
    message: str
    x: Array
    objective: float
    dual_objective: float
    gap: float
    W: list[Array]
    Z: list[Array]
    y: Array
    iterations: int
    history: _History = _History()
    solve_time: float = 0.0
    certificate: Certificate | None = None
    tol: float = 1e-8
    error: BaseException | None = None
    paths: tuple[str, ...] = ()

    def __repr__(self) -> str:
        x = np.array2string(self.x, precision=6, threshold=6, separator=", ", max_line_width=200)
        return (
            f"Result(status='{self.status}', objective={self.objective:.10g}, gap={self.gap:.2g}, "
            f"iterations={self.iterations}, solve_time={self.solve_time:.3g}, x={x})"
        )
