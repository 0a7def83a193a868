"""What affine expressions, norms and log determinants have in common."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from .._blocks import Array
from .._labels import Axis


class Operand:
    """Makes NumPy, SciPy and pandas hand their operators over, and refuses the non-convex ones."""

    shape: tuple[int, ...]
    _axes: tuple[Axis, ...] = ()  # its labels, if it has any

    __array_ufunc__ = None
    __pandas_priority__ = 5000

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        holder = np.empty((), object)
        holder[()] = self
        return holder

    def __array_function__(self, function: Any, *_: Any) -> Any:
        if function in (np.shape, np.ndim):
            return self.shape if function is np.shape else len(self.shape)
        raise TypeError(
            f"numpy.{function.__name__} does not take expressions: use @, .T, indexing, "
            "and maxdet_native's block, diag, trace, sum, norm and logdet"
        )

    def __lt__(self, other: Any) -> NoReturn:
        raise TypeError("strict inequalities are not supported: use <= or >=")

    def __gt__(self, other: Any) -> NoReturn:
        raise TypeError("strict inequalities are not supported: use <= or >=")

    def __pow__(self, other: Any) -> NoReturn:
        raise TypeError("a power of a variable is not affine: bound a norm instead")

    def __rtruediv__(self, other: Any) -> NoReturn:
        raise TypeError("division by a variable is not affine")

    def __bool__(self) -> NoReturn:
        raise TypeError("an expression has no truth value")
