"""The logarithms of an objective or of one inequality, and their weights.

Each stands there as a placeholder, numbered beyond any real variable. Its weight is then its
coefficient, through whatever sums, products, indexing and parameters lie above it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.elementwise.log import log
from cvxpy.atoms.elementwise.log1p import log1p
from cvxpy.atoms.log_det import log_det

from .._blocks import Array
from .._model import Constraint, Expression, Model, block
from .._model.assembly import variables
from .._model.constraint import Kind
from .._model.curved import Curved
from .._model.relations import hermitian_part
from .._model.slots import ONE
from .._model.terms import SLOT, Terms
from ._inputs import Inputs

_FIRST_PLACEHOLDER = ONE + 1


def is_logarithm(node: Any) -> bool:
    return type(node) in (log_det, log, log1p)


def has_logarithm(node: Any) -> bool:
    return is_logarithm(node) or (isinstance(node, Atom) and any(map(has_logarithm, node.args)))


def determinant_argument(matrix: Expression) -> Expression:
    """As `Curved` holds it."""
    matrix = hermitian_part(matrix)
    return matrix if matrix._diagonal is None else matrix._diagonal


class Logarithms:
    def __init__(self, model: Model, inputs: Inputs, in_objective: bool) -> None:
        self._model, self._inputs, self._in_objective, self._count = model, inputs, in_objective, 0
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
        held = terms.variable % SLOT >= _FIRST_PLACEHOLDER
        present, weights = self._weights(terms.where(held))
        logs: list[tuple[Any, Expression]] = []
        vectors, is_entry = [], np.ones(self._count, bool)
        for first, argument in self._arguments:
            if argument.ndim == 1:
                vectors.append(argument)
                continue
            is_entry[first] = False
            if present[first] > 0:
                logs.append(
                    (float(present[first]) if weights is present else weights[first], argument)
                )
            else:
                self._model.require(Constraint(Kind.SEMIDEFINITE, argument))
        if vectors:
            entries = vectors[0] if len(vectors) == 1 else block(vectors)
            if not (counts := present[is_entry] > 0).all():
                self._model.require(entries[~counts] >= 0)
                entries = entries[counts]
            if len(entries):
                logs.append((weights[is_entry & (present > 0)], entries))
        linear = Expression(value._owner, value._constant, terms.where(~held))
        return Curved(linear, 1.0, logs=tuple(logs))

    def _weights(self, held: Terms) -> tuple[Array, Array | Expression]:
        """As they are now, and as they go into the model. In the objective they may have slots."""
        slot, variable = np.divmod(held.variable, SLOT)
        index = variable - _FIRST_PLACEHOLDER
        if not slot.any():
            present = -np.bincount(index, held.value.real, self._count)
            return present, present
        terms = Terms(index, slot * SLOT + ONE, -held.value.real)
        weights = Expression(self._model._identity, np.zeros(self._count), terms)
        if self._in_objective:
            return self._inputs.fixed(weights, np.sign), weights
        present = self._inputs.fixed(weights)
        return present, present
