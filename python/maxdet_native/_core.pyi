"""The interface of each `_core_<isa>` extension. `_lowering.py` describes the data."""

from collections.abc import Callable
from typing import Any, TypeAlias

from ._blocks import Array

version: str
eigen_version: str
compiler: str

# x, the duals as one flat vector, and y.
_Point: TypeAlias = tuple[Array, Array, Array]
# The status, message, both objectives, point, each block's dual, a direction, history and paths.
_Outcome: TypeAlias = tuple[
    str, str, float, float, _Point, list[Array], Array, list[tuple[Any, ...]], tuple[str, ...]
]

class Solver:
    def __init__(self, problem: tuple[Any, ...], /) -> None: ...
    def update(self, problem: tuple[Any, ...], /) -> None: ...
    def solve(
        self,
        method: str,
        tol: float,
        gamma: float,
        max_iterations: int,
        time_limit: float,
        threads: int,
        memory_limit: float,
        x0: Array | None,
        warm_start: _Point | None,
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

# cpp/exact/tree.hpp. Returns the counts, (efficiency, bound, nodes), whether the tree is complete,
# and whether any counts met the constraints. `show` gets the three figures on the way.
def best_counts(
    criterion: str,
    rows: Array,
    starts: Array,
    prior: Array,
    contrasts: Array,
    noise: float,
    runs: float,
    limits: tuple[Any, ...],
    weights: Array,
    seed: int,
    time_limit: float,
    memory_limit: float,
    show: Callable[..., None] | None,
    /,
) -> tuple[Array, tuple[float, float, int], bool, bool]: ...

# cpp/estimation/lasso.hpp describes these.
def lasso_costs(S: Array, penalties: Array, T: Array, /) -> Array: ...
def lasso_zeros(
    x: Array, entries: Array, costs: Array, multipliers: Array, least: float, most: float, /
) -> Array: ...
def lasso_estimate(
    x: Array, W: Array, penalties: Array, fraction: float, T: Array, threads: int, /
) -> tuple[Array, Array]: ...

# `held_out_loss` of cpp/estimation/validation.hpp, with the X and W at which it ends.
def lasso_trial(
    S: Array,
    held_out: Array,
    alpha: float,
    start: tuple[Array, Array] | None,
    tol: float,
    max_iterations: int,
    threads: int,
    interruptible: bool,
    /,
) -> tuple[float, tuple[Array, Array]] | None: ...

# The passes of cpp/geometry. They take aligned arrays of floats with any strides, and a table has a
# point in each row. An ellipsoid or a frame is a tuple that starts with its centre, its factor and
# the inverse of that.
_Ellipsoid: TypeAlias = tuple[Array, Array, Array]

def is_finite(table: Array, /) -> bool: ...
def whitening(table: Array, centered: bool, threads: int, /) -> _Ellipsoid | None: ...
def coordinates(
    table: Array, origin: Array, inverse: Array, lifted: bool, threads: int, /
) -> Array: ...
def plain_design(
    vectors: Array, tol: float, threads: int, memory_limit: float, x0: Array | None, /
) -> _Outcome | None: ...
def level_set(W: Array, lifted: bool, /) -> _Ellipsoid: ...
def enclose(
    table: Array,
    slacks: Array,
    tol: float,
    ellipsoid: _Ellipsoid,
    frame: tuple[Array, ...],
    least_radius: float,
    /,
) -> tuple[Array, Array, float]: ...
def rounding_margin(factor: Array, inverse: Array, /) -> float: ...
def symmetric_root(factor: Array, /) -> Array: ...
def support_weights(weights: Array, multipliers: Array, /) -> Array: ...
def information(table: Array, weights: Array, /) -> Array: ...
