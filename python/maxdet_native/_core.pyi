"""The interface of each `_core_<isa>` extension. `_lowering.py` describes the data."""

from collections.abc import Callable
from typing import Any

from ._blocks import Array

version: str
eigen_version: str
compiler: str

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
) -> tuple[str, str, float, float, Array, list[Array], Array, Array, list[tuple[Any, ...]]]: ...
def time_schur(problem: tuple[Any, ...], threads: int = 1, /) -> tuple[float, float]: ...
def time_cholesky(order: int, threads: int = 1, /) -> tuple[float, float]: ...
