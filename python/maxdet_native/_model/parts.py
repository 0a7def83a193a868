"""The parts of a problem, each made from expressions that may have slots."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._blocks import Array, MatrixBlock
from .expression import Expression
from .slots import Template, has_slots
from .terms import Terms


class Part:
    """The block `build(*expressions, count)`, which is made again only as far as values reach it.

    Each expression is a vector, or stands for its Hermitian part. With only one, the block's
    `constant` must be that expression's and decide nothing else, and its `A` that of a vector.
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
        self.block = None if self.varies else build(*expressions, count)
        self._pattern: _Pattern | None = None

    def at(self, values: Array) -> Any:
        if self.block is not None and len(self._templates) == 1:
            (template,) = self._templates
            if template.has_fixed_coefficients:
                return self._changed(template.constant(values))
            if not isinstance(self.block, MatrixBlock):
                terms = template.coefficients(values)
                self._pattern = self._pattern or _Pattern(terms, self.block.A, self._count)
                if (A := self._pattern.filled(terms.value)) is not None:
                    return self._changed(template.constant(values), A=A)
        expressions = [_symmetrized(each.at(values)) for each in self._templates]
        self.block, self._pattern = self._build(*expressions, self._count), None
        return self.block

    def _changed(self, constant: Array, **others: Any) -> Any:
        old: Any = self.block
        new = object.__new__(type(old))  # several times faster than `dataclasses.replace`
        constant = np.ascontiguousarray(_hermitian(constant), old.constant.dtype)
        vars(new).update(vars(old), constant=constant, **others)
        return new


class _Pattern:
    """Where each term lies in the matrix A that was made of them, if each has its own entry."""

    def __init__(self, terms: Terms, A: Any, count: int) -> None:
        self._A, self._places = A, terms.entry * count + terms.variable
        self._order = self._places.argsort()
        is_complete = isinstance(A, np.ndarray) or A.nnz == len(self._places)
        self._fits = is_complete and np.diff(self._places[self._order]).all()

    def filled(self, numbers: Array) -> Any:
        """A with these numbers for the terms; or None, as for a zero in a sparse matrix."""
        if not self._fits:
            return None
        if isinstance(self._A, np.ndarray):
            dense = np.zeros(self._A.shape)
            dense.put(self._places, numbers)
            return dense
        if np.count_nonzero(numbers) < len(numbers):
            return None
        sparse = copy.copy(self._A)
        sparse.data = numbers[self._order]
        return sparse


def _hermitian(constant: Array) -> Array:
    return constant if constant.ndim < 2 else (constant + constant.T.conj()) / 2


def _symmetrized(new: Expression) -> Expression:
    new._constant = _hermitian(new._constant)
    return new
