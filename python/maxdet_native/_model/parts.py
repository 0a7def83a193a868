"""The parts of a problem, each made from expressions that may have slots."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._blocks import Array
from .expression import Expression
from .slots import Template, has_slots


class Part:
    """The block `build(*expressions, count)`, which is made again only as far as values reach it.

    With one expression, the block's `constant` must be that expression's, and nothing else in the
    block may depend on it. Each is a vector, or stands for its Hermitian part.
    """

    def __init__(
        self,
        build: Callable[..., Any],
        expressions: Sequence[Expression],
        count: int,
        may_have_slots: bool,
    ) -> None:
        self._build, self._count = build, count
        self.varies = may_have_slots and any(map(has_slots, expressions))
        self._templates = [Template(each) for each in expressions] if self.varies else []
        self._is_shifted = len(self._templates) == 1 and self._templates[0].has_fixed_coefficients
        self.block = None if self.varies else build(*expressions, count)

    def at(self, values: Array) -> Any:
        if self.block is None or not self._is_shifted:
            expressions = [_symmetrized(each.at(values)) for each in self._templates]
            self.block = self._build(*expressions, self._count)
            return self.block
        constant = _hermitian(self._templates[0].constant(values))
        return replace(
            self.block, constant=np.ascontiguousarray(constant, self.block.constant.dtype)
        )


def _hermitian(constant: Array) -> Array:
    return constant if constant.ndim < 2 else (constant + constant.T.conj()) / 2


def _symmetrized(new: Expression) -> Expression:
    new._constant = _hermitian(new._constant)
    return new
