"""The arguments of applications, checked."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import _checks as check
from ..._blocks import Array
from ..._labels import entry, is_table, numbers_of
from ..._native import core


def table(value: Any, name: str) -> Array:
    """A real matrix with an item in each row. A vector holds items of one dimension.

    A finite array of floats is not copied, since it may fill much of the memory.
    """
    viewed = type(value) is np.ndarray and value.dtype == np.float64 and value.flags.aligned
    ready = viewed and value.ndim in (1, 2) and core.is_finite(value)
    rows: Array = value if ready else check.array(value, name)
    if rows.ndim not in (1, 2) or not rows.size:
        raise ValueError(f"{name} must be a matrix that is not empty, but has shape {rows.shape}")
    return rows.reshape(len(rows), -1)


def symmetric(value: Any, name: str, *, allow_complex: bool = False) -> Array:
    """A symmetric or Hermitian matrix. A number is a matrix of order one."""
    matrix = check.array(value, name, allow_complex=allow_complex)
    if matrix.ndim < 2 and matrix.size == 1:
        matrix = matrix.reshape(1, 1)
    if matrix.ndim != 2:
        raise ValueError(f"{name} must be a square matrix, but has shape {matrix.shape}")
    return check.hermitian(matrix, name)


def vector(value: Any, name: str, length: int | None = None, *, open_end: float = 0.0) -> Array:
    """A real vector. It may hold the infinity `open_end`, which stands for no bound."""
    values = np.atleast_1d(_bounds(value, name, open_end))
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1 or not len(values) or length not in (None, len(values)):
        wanted = "that is not empty" if length is None else f"of length {length}"
        raise ValueError(f"{name} must be a vector {wanted}, but has shape {values.shape}")
    return values


def nonnegative(value: Any, name: str, shape: tuple[int, ...], *, open_end: float = 0.0) -> Array:
    """An array of this shape, or one number for all of its entries."""
    values = _bounds(value, name, open_end)
    if values.shape not in ((), shape):
        wanted = f"a number or have shape {shape}" if shape else "a number"
        raise ValueError(f"{name} must be {wanted}, but has shape {values.shape}")
    require(values >= 0, values, name, "not be negative", value)
    return np.full(shape, values)


def require(holds: Any, values: Array, name: str, wanted: str, like: Any = None) -> None:
    """Name the first entry of `values` where `holds` is false, by the labels of `like`."""
    if not holds.all():
        index = tuple(np.argwhere(~holds)[0])
        raise ValueError(f"{entry(name, index, like)} is {values[index]}, but must {wanted}")


def with_gaps(value: Any, name: str) -> tuple[Array, Array]:
    """A matrix with zeros for its NaN, None or masked entries, and where those were."""
    if is_table(value):
        value = numbers_of(value, name, allow_missing=True)
    try:
        given = np.ma.asarray(value) if np.ma.isMaskedArray(value) else np.asarray(value)
        if given.dtype.kind == "O":
            given = given.astype(complex)
            given = given if np.nan_to_num(given.imag).any() else given.real
        gaps = np.ma.getmaskarray(given) | np.isnan(np.asarray(given))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is not a dense matrix of numbers and NaN: {error}") from None
    matrix = check.array(np.where(gaps, 0, given), name, 2, allow_complex=True)
    if not matrix.size:
        raise ValueError(f"{name} must not be empty, but has shape {matrix.shape}")
    return matrix, gaps


def one_of(value: Any, name: str, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")


def _bounds(value: Any, name: str, open_end: float) -> Array:
    if not open_end:
        return check.array(value, name)
    try:
        given = np.asanyarray(numbers_of(value, name) if is_table(value) else value)
    except ValueError:  # ragged or missing, which the check below reports
        return check.array(value, name)
    if given.dtype.kind == "f" and (unbounded := given == open_end).any():
        finite = given.copy()
        finite[unbounded] = 0
        return np.where(unbounded, open_end, check.array(finite, name))
    return check.array(value, name)
