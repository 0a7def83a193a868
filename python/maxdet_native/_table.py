"""The iteration table that `verbose=True` prints."""

from __future__ import annotations

import math

from ._native import ISA, __version__
from ._problem import Problem
from ._result import Iteration, Result

# The field of an Iteration, its heading, its width and its format.
_COLUMNS = (
    ("iteration", "iter", 4, "d"),
    ("objective", "objective", 16, ".8e"),
    ("dual_objective", "dual objective", 16, ".8e"),
    ("gap", "gap", 9, ".1e"),
    ("primal_residual", "primal", 8, ".1e"),
    ("dual_residual", "dual", 8, ".1e"),
    ("t", "t", 8, ".1e"),
    ("decrement", "decrement", 9, ".1e"),
    ("step", "step", 6, ".3g"),
    ("time", "seconds", 8, ".3f"),
)


class IterationTable:
    def __init__(self, problem: Problem) -> None:
        self._stage: tuple[str, str] | None = None
        print(f"maxdet_native {__version__} ({ISA})\n{problem!r}")
        print(" ".join(heading.rjust(width) for _, heading, width, _ in _COLUMNS))

    def add(self, record: Iteration) -> None:
        if self._stage != (record.phase, record.system):
            self._stage = record.phase, record.system
            print(f"-- {record.phase}; Newton system: {record.system}")
        cells = ((getattr(record, name), width, style) for name, _, width, style in _COLUMNS)
        row = ((format(v, style) if math.isfinite(v) else "-").rjust(w) for v, w, style in cells)
        print(" ".join(row), flush=True)

    def finish(self, result: Result) -> None:
        print(f"{result.status}: {result.message}")
        print(
            f"objective {result.objective:.10g} after {result.iterations} iterations "
            f"and {result.solve_time:.3g} s"
        )
