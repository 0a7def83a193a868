"""Every number that a translation has read, and how it depends on each.

A number in a slot may change freely. One that was read by value, or that chose a structure, leaves
a guard. `read` gives the slots' new values only if every guard holds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, cast

import numpy as np
import scipy.sparse as sp

from .._blocks import Array
from .._model import Expression
from .._model.slots import Template, has_slots, slotted
from ._survey import Survey

# From the values of the earlier slots to those of some more.
Source = Callable[[Array], Any]


class Inputs:
    def __init__(self, owner: object) -> None:
        self._owner, self._count = owner, 1
        self._firsts: list[Array] = [np.ones(1)]
        self._sources: list[tuple[slice, Source]] = []
        self._guards: list[Callable[[Array], bool]] = []
        self._pinned: dict[int, Any] = {}
        self._arrays: list[Array] = []
        self._others: list[Any] = []
        self._snapshot: tuple[list[bytes], list[Any]] | None = None

    @property
    def values(self) -> Array:
        """As they were at the translation."""
        if len(self._firsts) > 1:
            self._firsts = [np.concatenate(self._firsts)]
        return self._firsts[0]

    @property
    def has_slots(self) -> bool:
        return self._count > 1

    def lift(self, source: Source, first: Any, shape: tuple[int, ...]) -> Expression | None:
        """New slots for what is `first` now, if that is a dense array of finite real numbers."""
        value = np.asarray(first)
        if value.dtype.kind not in "fiub" or value.shape != shape or not value.size:
            return None
        if np.count_nonzero(np.isfinite(value)) < value.size:
            return None
        place = slice(self._count, self._count + value.size)
        self._count = place.stop
        self._firsts.append(value.astype(np.float64).ravel())
        self._sources.append((place, source))
        slots = np.arange(place.start, place.stop).reshape(shape)
        if value.ndim != 2 or not np.array_equal(value, value.T):
            return slotted(self._owner, slots)
        mirror = slots.T.ravel()
        self._guards.append(lambda values: not np.count_nonzero(values[place] != values[mirror]))
        return slotted(self._owner, np.maximum(slots, slots.T), is_symmetric=True)

    def derive(self, function: Callable[[Array], Array], of: Template) -> Expression | None:
        """New slots for a function of an expression's constant."""

        def source(values: Array) -> Array:
            with np.errstate(all="ignore"):
                return function(of.constant(values))

        first = source(self.values)
        return self.lift(source, first, first.shape)

    def fixed(self, factor: Expression, aspect: Callable[[Array], Array] = np.asarray) -> Array:
        """The present value of an expression in slots alone, whose `aspect` must stay as it is."""
        template = Template(factor)
        value = template.constant(self.values)
        seen = aspect(value)
        self._guards.append(lambda values: np.array_equal(aspect(template.constant(values)), seen))
        return value

    def holds(self, test: Callable[[Expression], bool], expression: Expression) -> bool:
        """Whether it passes a test with its present values. If so, it must go on passing."""
        if not has_slots(expression):
            return test(expression)
        template = Template(expression)
        if passes := test(template.at(self.values)):
            self._guards.append(lambda values: test(template.at(values)))
        return passes

    def pin(self, *nodes: Any) -> None:
        """The parameters under these nodes are read by value."""
        survey = Survey()
        for node in nodes:
            survey.kind(node)
        self._pinned.update({id(each): each for each in survey.parameters})

    def watch(self, survey: Survey) -> None:
        """Ends the translation. Constants and bounds count too: arrays can be changed in place."""
        bounds = [bound for each in survey.variables for bound in each.bounds or ()]
        for value in [each.value for each in survey.constants] + bounds:
            if isinstance(value, np.ndarray):
                self._arrays.append(value)
            elif sp.issparse(value):
                self._others.append(value)
        self._snapshot = self._fingerprint()

    def read(self) -> Array | None:
        """The slots' values now, or None if the translation no longer stands for the problem."""
        if self._fingerprint() != self._snapshot:
            return None
        values = np.empty(self._count)
        values[0] = 1
        for place, source in self._sources:
            value = np.asarray(source(values))
            if value.dtype.kind not in "fiub" or value.size != place.stop - place.start:
                return None
            values[place] = value.ravel()
        if np.count_nonzero(np.isfinite(values)) < len(values):
            return None
        return values if all(guard(values) for guard in self._guards) else None

    def _fingerprint(self) -> tuple[list[bytes], list[Any]]:
        others: Iterable[Any] = [*self._others, *(each.value for each in self._pinned.values())]
        return list(map(np.ndarray.tobytes, self._arrays)), list(map(_contents, others))


def _contents(value: Any) -> Any:
    if sp.issparse(value):
        entries: Any = cast(Any, value).tocoo()
        coordinates = entries.coords if hasattr(entries, "coords") else (entries.row, entries.col)
        return list(map(_contents, (entries.data, *coordinates)))
    array = np.asarray(value)
    return array.dtype, array.tobytes()
