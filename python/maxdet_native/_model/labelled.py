"""Expressions that meet pandas objects. They keep their labels, so that the next one is matched."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .. import _labels
from .._labels import Axis
from .operand import Operand

_Value = TypeVar("_Value")
_Operator = TypeVar("_Operator", bound=Callable[..., Any])


def _axes(value: Any) -> tuple[Axis, ...]:
    return value._axes if isinstance(value, Operand) else _labels.axes_of(value)


def with_axes(value: _Value, axes: tuple[Axis, ...]) -> _Value:
    """A copy of an expression with these labels, if it has as many axes. Anything else as it is."""
    if not any(axes) or not isinstance(value, Operand) or len(value.shape) != len(axes):
        return value
    copy: Any = object.__new__(type(value))
    fitting = zip(axes, value.shape, strict=True)
    vars(copy).update(
        vars(value), _axes=tuple(a if a and len(a) == n else None for a, n in fitting)
    )
    return cast(_Value, copy)


def _in_order(value: Any, axis: int, wanted: Axis) -> Any:
    order = _labels.ordering(_axes(value)[axis], wanted, "one operand", "the other")
    if order is None:
        return value
    if isinstance(value, Operand):
        return with_axes(value[(slice(None),) * axis + (order,)], _axes(value))  # type: ignore[index]
    return value.take(order, axis=axis)


def entrywise(operator: _Operator) -> _Operator:
    """Match the operands of an operator that broadcasts."""

    @functools.wraps(operator)
    def matched(self: Any, other: Any) -> Any:
        own, theirs = self._axes, _axes(other)
        for back in range(1, min(len(own), len(theirs)) + 1):
            other = _in_order(other, len(theirs) - back, own[-back])
        value = operator(self, other)
        if not (own or theirs):
            return value
        count = max(len(own), len(theirs))
        own, theirs = ((None,) * (count - len(axes)) + axes for axes in (own, theirs))
        return with_axes(value, tuple(map(_labels.preferred, own, theirs)))

    return cast(_Operator, matched)


def matched_product(multiply: Callable[[Any, Any], _Value], left: Any, right: Any) -> _Value:
    """`left @ right`, matched along the axis that is summed."""
    first, second = _axes(left), _axes(right)
    if not (first or second):
        return multiply(left, right)
    value: Any = multiply(left, _in_order(right, 0, first[-1]) if first and second else right)
    blank = (None,) * (value.ndim - len(first[:-1]) - len(second[1:]))
    labelled: _Value = with_axes(value, first[:-1] + blank + second[1:])
    return labelled


def teach_pandas() -> None:
    """Make `table @ expression` work.

    pandas leaves every other operator to an operand with a higher `__pandas_priority__`, but its
    `dot` converts that operand to an array first. For any other operand `dot` stays as it is.
    """
    pandas = sys.modules.get("pandas")
    for kind in filter(None, (getattr(pandas, name, None) for name in ("Series", "DataFrame"))):
        if not hasattr(kind.dot, "_defers_to_expressions"):
            kind.dot = _deferring(kind.dot)


def _deferring(dot: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    @functools.wraps(dot)
    def deferring(self: Any, other: Any) -> Any:
        if isinstance(other, Operand) and hasattr(other, "__rmatmul__"):
            return other.__rmatmul__(self)
        return dot(self, other)

    vars(deferring)["_defers_to_expressions"] = True
    return deferring
