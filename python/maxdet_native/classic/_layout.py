"""The 1996 layout: a column holds square blocks one after another, each flattened by columns."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import _checks as check
from .._blocks import Array, Block, Diagonal, Matrix


def vector(value: Any, name: str, length: int | None = None) -> Array:
    """A row, a column, a vector or one number, as a vector."""
    values = check.array(value, name)
    if values.ndim > 2 or (values.ndim == 2 and 1 not in values.shape):
        raise ValueError(f"{name} must be a row or a column, but has shape {values.shape}")
    if length is not None and values.size != length:
        raise ValueError(f"{name} must have {length} entries, but has {values.size}")
    return values.ravel()


class Layout:
    """F or G with its block sizes. The blocks of size 1 become one diagonal block, the last."""

    def __init__(self, matrix: Any, sizes: Any, name: str) -> None:
        orders = vector(sizes, f"{name}_blkszs")
        if not orders.size or (orders < 1).any() or (orders % 1).any():
            raise ValueError(f"{name}_blkszs must hold one or more positive integers")
        self.matrix = np.atleast_2d(check.array(matrix, name))
        if self.matrix.ndim > 2 or not self.matrix.size or len(self.matrix) != orders @ orders:
            raise ValueError(
                f"{name} must have sum({name}_blkszs**2) = {orders @ orders:.0f} rows and m + 1 "
                f"columns, but has shape {self.matrix.shape}"
            )
        self.sizes = orders.astype(int)
        starts = np.cumsum(self.sizes**2) - self.sizes**2
        self._scalars = starts[self.sizes == 1]
        self._squares = [(at, k) for at, k in zip(starts, self.sizes, strict=True) if k > 1]

    def split(self, columns: Array) -> list[Array]:
        """The blocks of one column or several, with the lower triangles mirrored."""
        parts = []
        for start, k in self._squares:
            transposed = columns[start : start + k * k].T.reshape(*columns.shape[1:], k, k)
            parts.append(np.triu(transposed) + np.triu(transposed, 1).swapaxes(-1, -2))
        return [*parts, columns[self._scalars]] if self._scalars.size else parts

    def join(self, parts: list[Array]) -> Array:
        """The inverse of `split`, for one column."""
        column = np.empty(len(self.matrix))
        for (start, k), part in zip(self._squares, parts, strict=False):
            column[start : start + k * k] = part.ravel("F")
        if self._scalars.size:
            column[self._scalars] = parts[-1]
        return column

    def blocks(self, variables: int) -> list[Block]:
        return [
            Matrix(part[0], part[1:]) if part.ndim == 3 else Diagonal(part[:, 0], part[:, 1:])
            for part in self.split(self.matrix[:, : variables + 1])
        ]

    def identity(self) -> Array:
        return self.join([*(np.eye(k) for _, k in self._squares), np.ones(len(self._scalars))])

    def least_eigenvalue(self, column: Array) -> float:
        spectra = (np.linalg.eigvalsh(B) if B.ndim == 2 else B for B in self.split(column))
        return min(float(spectrum.min()) for spectrum in spectra)
