"""Checked, read-only copies of the caller's arrays. Each error names the argument and the entry."""

from __future__ import annotations

import math
import numbers
from typing import Any, NoReturn

import numpy as np
import scipy.sparse as sp

from ._blocks import Array
from ._labels import entry, is_table, numbers_of

# Asymmetry up to this fraction of the largest entry is taken for round-off and averaged away.
# Computed inverses and congruences of moderate condition stay below it; a typing error does not.
ASYMMETRY = 1e-10
# The same for data in single precision, beside the diagonal entries of the row and the column.
_SINGLE_ASYMMETRY = 1e-6


def frozen(values: Array) -> Array:
    values.setflags(write=False)
    return values


def is_sparse(value: Any) -> bool:
    return type(value) is not np.ndarray and sp.issparse(value)


def array(value: Any, name: str, ndim: int | None = None, *, allow_complex: bool = False) -> Array:
    """A finite, dense, C-ordered copy in float64 or complex128."""
    given = value
    if type(value) is not np.ndarray:
        value = _as_ndarray(value, name)
    if value.dtype.kind not in "fiubc":
        raise TypeError(f"{name} must hold numbers, not values of type {value.dtype}")
    if ndim is not None and value.ndim != ndim:
        wanted = {0: "a number", 1: "a vector", 2: "a matrix"}.get(ndim, f"{ndim}-dimensional")
        raise ValueError(f"{name} must be {wanted}, but has shape {value.shape}")
    if value.dtype.kind == "c" and not allow_complex:
        if value.imag.any():
            index = np.argwhere(value.imag != 0)[0]
            where = entry(name, index, given)
            raise ValueError(f"{where} is {value[tuple(index)]}, but must be real")
        value = value.real
    copy = np.array(value, np.complex128 if value.dtype.kind == "c" else np.float64, order="C")
    if np.count_nonzero(np.isfinite(copy)) < copy.size:  # Faster than all() on small arrays.
        index = np.argwhere(~np.isfinite(copy))[0]
        raise ValueError(f"{entry(name, index, given)} is {copy[tuple(index)]}, but must be finite")
    return frozen(copy)


def _as_ndarray(value: Any, name: str) -> Array:
    if value is None:
        raise TypeError(f"{name} must hold numbers, not None")
    if is_sparse(value):
        return np.asarray(value.toarray())
    if is_table(value):
        return np.asarray(numbers_of(value, name))
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; fill them first")
    try:
        values = np.asarray(value)
        return values.astype(np.complex128).real if _holds_reals(values) else values
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} is not a rectangular array of numbers: {error}") from None


def _holds_reals(values: Array) -> bool:
    return values.dtype.kind == "O" and all(isinstance(v, numbers.Real) for v in values.flat)


def sparse(value: Any, name: str, *, allow_complex: bool = False) -> Any:
    """A finite, canonical `csr_array` copy of a SciPy sparse matrix."""
    if len(value.shape) != 2:
        raise ValueError(f"{name} must be a matrix, but has shape {value.shape}")
    if value.dtype.kind == "c" and not allow_complex:
        raise ValueError(f"{name} is complex, but must be real")
    dtype = np.complex128 if value.dtype.kind == "c" else np.float64
    copy = sp.csr_array(value, dtype=dtype, copy=True)
    try:
        copy.check_format()
    except ValueError as error:
        raise ValueError(f"{name} is a damaged sparse matrix: {error}") from None
    copy.sum_duplicates()
    copy.eliminate_zeros()
    if not np.isfinite(copy.data).all():
        where = np.flatnonzero(~np.isfinite(copy.data))[0]
        index = np.searchsorted(copy.indptr, where, "right") - 1, copy.indices[where]
        raise ValueError(f"{entry(name, index)} is {copy.data[where]}, but must be finite")
    for part in (copy.data, copy.indices, copy.indptr):
        frozen(part)
    return copy


def rows(value: Any, name: str) -> Any:
    """A real matrix, which stays sparse if it is."""
    return sparse(value, name) if is_sparse(value) else array(value, name, 2)


def hermitian(matrices: Array, name: str) -> Array:
    """A checked array of one or more square matrices, made exactly symmetric or Hermitian."""
    if matrices.shape[-1] != matrices.shape[-2] or matrices.shape[-1] == 0:
        raise ValueError(f"{name} must be square and not empty, but has shape {matrices.shape}")
    mirror = matrices.swapaxes(-1, -2).conj()
    if not np.count_nonzero(matrices != mirror):
        return matrices
    limit = ASYMMETRY * np.abs(matrices).max(axis=(-1, -2), keepdims=True)
    wrong = np.abs(matrices - mirror) > limit
    if wrong.any() and _is_single(matrices):
        roots = np.sqrt(np.abs(matrices.diagonal(0, -1, -2)))
        wrong &= (
            np.abs(matrices - mirror) > _SINGLE_ASYMMETRY * roots[..., None] * roots[..., None, :]
        )
    if wrong.any():
        index = tuple(np.argwhere(wrong)[0])
        refuse_asymmetry(name, index, matrices[index], mirror[index].conj())
    return frozen(np.ascontiguousarray(matrices / 2 + mirror / 2))


def _is_single(values: Array) -> bool:
    """Whether these could have been computed in single precision, and are not whole numbers."""
    with np.errstate(over="ignore"):
        return bool(
            (values.astype(np.complex64) == values).all() and (values.round() != values).any()
        )


def refuse_asymmetry(name: str, index: tuple[int, ...], value: Any, mirrored: Any) -> NoReturn:
    kind = "Hermitian" if np.iscomplexobj(value) else "symmetric"
    *stack, row, column = index
    raise ValueError(
        f"{entry(name, stack)} is not {kind}: entry ({row}, {column}) is {value}, "
        f"but entry ({column}, {row}) is {mirrored}"
    )


def _number(value: Any, name: str) -> float:
    if type(value) is not float and (type(value) is bool or not isinstance(value, numbers.Real)):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    return float(value)


def positive_number(value: Any, name: str) -> float:
    if not 0 < _number(value, name) < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return float(value)


def nonnegative_number(value: Any, name: str) -> float:
    """A number from zero to infinity, both included."""
    if not _number(value, name) >= 0:
        raise ValueError(f"{name} must be zero or positive, not {value}")
    return float(value)


def whole_number(value: Any, name: str, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)


def optional_function(value: Any, name: str) -> None:
    if value is not None and not callable(value):
        raise TypeError(f"{name} must be callable, not {type(value).__name__}")
