"""The interface of each `_core_<isa>` extension. `_lowering.py` describes the data."""

from collections.abc import Callable
from typing import Any, TypeAlias

from ._blocks import Array

version: str
eigen_version: str
compiler: str

# The status, message, both objectives, x, the duals, y, a direction, the history and the paths.
_Outcome: TypeAlias = tuple[
    str, str, float, float, Array, list[Array], Array, Array, list[tuple[Any, ...]], tuple[str, ...]
]

def solve(
    problem: tuple[Any, ...],
    method: str,
    tol: float,
    gamma: float,
    max_iterations: int,
    time_limit: float,
    threads: int,
    memory_limit: float,
    x0: Array | None,
    warm_start: tuple[Array, list[Array], Array] | None,
    callback: Callable[[tuple[Any, ...]], bool] | None,
    interruptible: bool,
    /,
) -> _Outcome: ...
def solve_batch(
    problems: list[tuple[Any, ...]],
    method: str,
    tol: float,
    gamma: float,
    max_iterations: int,
    time_limit: float,
    memory_limit: float,
    cancel: Array,
    /,
) -> list[_Outcome | Exception]: ...
