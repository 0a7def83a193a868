"""Matrix variables with some entries fixed, and in the units of a given matrix."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._blocks import Array
from ..._model import Answer, Expression, Model
from ..._model.model import checked_pattern
from ..frames import root, scales
from .outcome import Outcome


@dataclass(frozen=True, eq=False)
class MatrixAnswer(Outcome):
    """An answer that is one matrix."""

    matrix: Array


def square(model: Model, order: int, *data: Array, pattern: Array | None = None) -> Expression:
    """A symmetric variable, or a Hermitian one if any of the data are complex."""
    make = model.hermitian if any(map(np.iscomplexobj, data)) else model.symmetric
    return make(order, pattern=pattern)


def rectangular(model: Model, pattern: Array, *data: Array) -> Expression:
    """A variable that is zero outside `pattern`, and complex if any of the data are."""
    real = model.matrix(*pattern.shape, pattern=pattern)
    if any(map(np.iscomplexobj, data)):
        return real + 1j * model.matrix(*pattern.shape, pattern=pattern)
    return real


def partly_fixed(model: Model, free: Array | None, values: Array) -> Expression:
    """A symmetric or Hermitian variable that equals `values` where it is not `free`.

    The solver's work grows with the fixed entries if they are equalities on a whole matrix, and
    with the free ones if only those are variables. So whichever are fewer choose the form.
    """
    if free is None:
        return square(model, len(values), values)
    if 2 * np.count_nonzero(free) < free.size:
        return square(model, len(values), values, pattern=free) + np.where(free, 0, values)
    X, fixed = square(model, len(values), values), np.nonzero(np.tril(~free))
    model.require(X[fixed] == values[fixed])
    return X


def free_entries(pattern: ArrayLike | None, order: int) -> Array | None:
    """Where a positive definite matrix may be nonzero: the `pattern`, and always the diagonal."""
    if pattern is None:
        return None
    return checked_pattern(pattern, (order, order), symmetric=True) | np.eye(order, dtype=bool)


def congruence(T: Array, X: Any) -> Any:
    """`T X T'`, for an array or an expression X. A vector T stands for a diagonal matrix."""
    return X * np.outer(T, T) if T.ndim == 1 else T @ X @ T.T.conj()


def units_of(matrix: Array, *, entrywise: bool) -> tuple[Array, Array]:
    """T and its inverse, such that `matrix` is about `T T'`.

    If the entries of the variable matter `entrywise`, T is a diagonal, which keeps them apart.
    """
    factors = None if entrywise else root(matrix)
    units = scales(matrix.diagonal().real)
    return factors or (units, 1 / units)


def value_of(answer: Answer, T: Array, X: Expression, free: Array | None = None) -> Array:
    """`T X T'` at the optimum: exactly Hermitian, and exactly zero where it is not `free`."""
    matrix = symmetrized(congruence(T, answer[X]))
    return matrix if free is None else np.where(free, matrix, 0)


def symmetrized(matrix: Array) -> Array:
    return np.asarray((matrix + matrix.T.conj()) / 2)


def inner_product(C: Array, X: Expression) -> Expression:
    """`trace(C @ X)` for Hermitian C and X."""
    total = (X * C.conj()).sum()
    return total.real if np.iscomplexobj(C) else total
