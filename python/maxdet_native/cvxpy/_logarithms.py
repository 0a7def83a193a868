"""The logarithms of an objective or of one inequality, and their weights.

Each stands there as a placeholder, numbered beyond any real variable. Its weight is then its
coefficient, through whatever sums, products, indexing and parameters lie above it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.elementwise.log import log
from cvxpy.atoms.elementwise.log1p import log1p
from cvxpy.atoms.log_det import log_det
from cvxpy.expressions.variable import Variable

from .._blocks import Array
from .._model import Constraint, Expression, Model, block
from .._model.assembly import variables
from .._model.constraint import Kind
from .._model.curved import Curved
from .._model.relations import hermitian_part

_FIRST_PLACEHOLDER = 2**31


def is_logarithm(node: Any) -> bool:
    return type(node) in (log_det, log, log1p)


def has_logarithm(node: Any) -> bool:
    return is_logarithm(node) or (isinstance(node, Atom) and any(map(has_logarithm, node.args)))


def determinant_argument(matrix: Expression) -> Expression:
    """As `Curved` holds it."""
    matrix = hermitian_part(matrix)
    return matrix if matrix._diagonal is None else matrix._diagonal


def determinant_variables(node: Any) -> Iterator[int]:
    """The ids of the variables whose own log det is taken. CVXPY needs their values symmetric."""
    if isinstance(node, log_det) and isinstance(node.args[0], Variable):
        yield node.args[0].id
    elif isinstance(node, Atom) and not node.is_affine():
        for argument in node.args:
            yield from determinant_variables(argument)


class Logarithms:
    def __init__(self, model: Model) -> None:
        self._model, self._count = model, 0
        # The first placeholder of each logarithm, and its argument: a matrix, or a vector.
        self._arguments: list[tuple[int, Expression]] = []

    def placeholder(self, node: Any, argument: Expression) -> Expression:
        if isinstance(node, log_det):
            argument = determinant_argument(argument)
        else:
            argument = (argument + 1 if isinstance(node, log1p) else argument).ravel()
        size = len(argument) if argument.ndim == 1 else 1
        self._arguments.append((self._count, argument))
        self._count += size
        unknowns = variables(self._model._identity, _FIRST_PLACEHOLDER + self._count - size, size)
        return unknowns.sum() if isinstance(node, log_det) else unknowns.reshape(node.shape)

    def convex(self, value: Expression) -> Curved:
        """`value` with the logarithms put back. One of weight zero leaves only its domain."""
        terms = value._all_terms()
        held = terms.variable >= _FIRST_PLACEHOLDER
        index = terms.variable[held] - _FIRST_PLACEHOLDER
        weights = -np.bincount(index, terms.value[held].real, self._count)
        logs: list[tuple[float | Array, Expression]] = []
        vectors, is_entry = [], np.ones(self._count, bool)
        for first, argument in self._arguments:
            if argument.ndim == 1:
                vectors.append(argument)
                continue
            is_entry[first] = False
            if weights[first] > 0:
                logs.append((float(weights[first]), argument))
            else:
                self._model.require(Constraint(Kind.SEMIDEFINITE, argument))
        if vectors:
            entries, weights = (
                vectors[0] if len(vectors) == 1 else block(vectors),
                weights[is_entry],
            )
            if not (counts := weights > 0).all():
                self._model.require(entries[~counts] >= 0)
                entries, weights = entries[counts], weights[counts]
            if len(weights):
                logs.append((weights, entries))
        linear = Expression(value._owner, value._constant, terms.where(~held))
        return Curved(linear, 1.0, logs=tuple(logs))
