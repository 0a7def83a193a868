"""Affine atoms with parameters among their arguments, as expressions in slots."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._model import Expression
from .._model.blocks import SMALL_ORDER
from .._model.slots import Template, has_slots, matrix_times, times
from . import _affine
from ._inputs import Inputs

# A product with a parameter has a term for each pair of their terms. Beyond this many more than
# its two sides have, translating again with the product in its factors is quicker.
_MOST_PAIRS = 8192
_PRODUCTS = ("multiply", "MulExpression")


def passes_slots(atom: Any, parametric: list[bool]) -> bool:
    """Whether to apply an atom without variables to slots, which is quicker than CVXPY's value.

    `parametric` tells which of its arguments have parameters.
    """
    name = type(atom).__name__
    if name in _PRODUCTS:
        return (name == "multiply" or atom.ndim < 2) and not all(parametric)
    return not parametric[1] if name == "DivExpression" else _affine.has_rule(atom)


def apply(atom: Any, arguments: list[Any], lifted: list[int], inputs: Inputs) -> Expression:
    """As `_affine.apply`, where the arguments at `lifted` are in slots and have no variables."""
    name, last = type(atom).__name__, lifted[-1]
    if name in _PRODUCTS:
        factor, other = arguments[last], arguments[1 - last]
        if name == "multiply" or min(len(factor.shape), other.ndim) == 0:
            value = _entrywise(factor, other)
        else:
            value = _matrix_product(factor, other, last == 0)
    elif name == "DivExpression" and last == 1:
        inverse = inputs.derive(np.reciprocal, Template(arguments[1]))
        value = None if inverse is None else _entrywise(inverse, arguments[0])
    else:
        value = _affine.apply(atom, arguments) if _affine.has_rule(atom) else None
    if value is not None:
        return _affine.shaped(value, atom)
    valued = [inputs.fixed(each) if i in lifted else each for i, each in enumerate(arguments)]
    return _affine.apply(atom, valued)


def _entrywise(factor: Expression, other: Any) -> Expression | None:
    size = math.prod(np.broadcast_shapes(factor.shape, other.shape))
    is_scaling = not factor.shape and len(factor._terms.entry) == 1 and not factor._constant
    fits = not has_slots(other) and (is_scaling or _are_few(size, factor, other))
    return times(factor, other) if fits else None


def _matrix_product(factor: Expression, other: Expression, is_left: bool) -> Expression | None:
    """Factors and diagonals are worth more to the core than a kept translation."""
    is_large = other.ndim == 2 and factor.shape[-1 if is_left else 0] > SMALL_ORDER
    is_structured = is_large or other._products or other._diagonal is not None
    if max(factor.ndim, other.ndim) > 2 or (factor.ndim == 2 and is_structured) or has_slots(other):
        return None
    left, right = (factor, other) if is_left else (other, factor)
    if not _are_few(left.size * math.prod(right.shape[1:]), factor, other):
        return None
    return matrix_times(left, right)


def _are_few(products: int, *sides: Expression) -> bool:
    """Whether this many products of an entry of each side have few enough terms."""
    pairs, own = float(products), 0
    for side in sides:
        in_factors = sum(len(product.inner.entry) for product in side._products)
        pairs *= max(1, len(side._terms.entry) / max(1, side.size) + in_factors)
        own += len(side._terms.entry)
    return pairs <= _MOST_PAIRS + own
