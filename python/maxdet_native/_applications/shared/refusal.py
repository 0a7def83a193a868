"""Errors for data that are seen at once to have no optimum, with the direction that shows it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from ... import _checks as check
from ..._blocks import Array
from ..._errors import InfeasibleError, SolveError, UnboundedError
from ..._labels import Axis, columns
from ..._result import Certificate, Result, Status
from ..frames import FLAT, scales
from .evidence import Evidence, Findings, envelope, kept, relative

# An entry of a direction that is this small, in its column's units, takes no part in it.
_NEGLIGIBLE = 1e-7
# Data that count as flat are thinner than this, with room for the rounding of the check itself.
_THIN = 1e4 * FLAT


def refuse(
    kind: type[SolveError],
    message: str,
    direction: Array,
    conditions: Callable[..., Findings],
    *data: Array,
    result: Result | None = None,
) -> NoReturn:
    """Raise the error. `conditions(error, *data)` checks its `direction`."""
    direction = check.frozen(direction / np.abs(direction).max() + 0.0)
    if result is None:
        is_unbounded, nothing = kind is UnboundedError, check.frozen(np.empty(0))
        W = [] if is_unbounded else [np.outer(direction, direction.conj())]
        proof = Certificate(direction) if is_unbounded else Certificate(direction, W, [], nothing)
        status, value = (
            (Status.UNBOUNDED, -math.inf) if is_unbounded else (Status.INFEASIBLE, math.inf)
        )
        result = Result(
            status, message, nothing, value, value, math.nan, W, [], nothing, 0, certificate=proof
        )
    error = kind(message, result)
    error.direction = direction
    error._evidence = Evidence(result, conditions, tuple(map(kept, data)))
    raise error


def refuse_without_certificate(
    message: str, conditions: Callable[..., Findings], *data: Any
) -> NoReturn:
    """No whole numbers will do, which no dual point shows. `conditions(error, *data)` does."""
    nothing = check.frozen(np.empty(0))
    result = Result(
        Status.INFEASIBLE, message, nothing, math.inf, math.inf, math.nan, [], [], nothing, 0
    )
    error = InfeasibleError(message, result)
    error._evidence = Evidence(result, conditions, data)
    raise error


def refuse_flat(
    kind: type[SolveError], message: str, normal: Array, rows: Array, origin: Array | None = None
) -> NoReturn:
    """The `rows` lie in the plane through `origin` that has this normal."""
    origin = np.zeros(len(normal)) if origin is None else origin
    normal = normal * np.sign(normal[np.abs(normal).argmax()])
    refuse(kind, message, normal, _is_flat, rows, origin)


def _is_flat(error: SolveError, rows: Array, origin: Array) -> Findings:
    normal: Any = error.direction
    size = np.abs(rows).max(axis=0, initial=0.0) @ np.abs(normal)
    excess = np.abs((rows - origin) @ normal) - _THIN * size
    return Findings({"flatness": np.where((excess > 0).any() or not normal.any(), np.inf, 0)})


def least_direction(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues of a Hermitian matrix scaled to a unit diagonal, and where it is least."""
    variances = matrix.diagonal().real
    units = scales(variances)
    values, vectors = np.linalg.eigh(matrix / np.outer(units, units))
    if variances.min() <= 0:
        return values, np.eye(len(matrix))[variances.argmin()]
    return values, vectors[:, 0] / units


def refuse_singular(unbounded: bool, message: str, direction: Array, matrix: Array) -> NoReturn:
    """`matrix` is not positive along the direction."""
    kind = UnboundedError if unbounded else InfeasibleError
    refuse(kind, message, direction, _is_singular, matrix)


def _is_singular(error: SolveError, matrix: Array) -> Findings:
    u: Any = error.direction
    size = np.abs(u) @ envelope(matrix) @ np.abs(u)
    form = relative((u.conj() @ matrix @ u).real, size)
    return Findings({"singularity": np.inf if form > _THIN or not u.any() else form})


def dependence(normal: Array, sizes: Array, axis: Axis, alone: str = "constant") -> str:
    """Names the columns that make up a normal to the data. `sizes` are their units."""
    parts = np.abs(normal) * np.where(sizes > 0, sizes, 1)
    involved = np.flatnonzero(parts > _NEGLIGIBLE * parts.max())
    verb = f"is {alone}" if len(involved) == 1 else "are linearly dependent"
    return f"{columns(involved, axis)} {verb}"
