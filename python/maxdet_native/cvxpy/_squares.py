"""Bounds on sums of squares, in a form that keeps its digits."""

from __future__ import annotations

import numpy as np

from .._blocks import Array
from .._model import Constraint, Expression, Model
from .._model.blocks import stacked
from .._model.constraint import Kind
from .._model.expression import total
from .._model.slots import Template
from .._model.terms import Terms
from ._inputs import Inputs

# A factorization pays for itself from this many dense rows, with twice as many rows as columns.
_TALL, _DENSE = 64, 0.5
# A column that adds less than this fraction of its length may be dependent. Round-off in its
# factor would then bound a direction that is free.
_INDEPENDENT = 1e-5


def require_squares(
    model: Model, inputs: Inputs, vector: Expression, first: Expression, second: Expression
) -> None:
    """|vector|^2 <= first * second, as the matrix [[first, r], [r, second]] with |vector| <= r.

    In CVXPY's cone (t + 1, t - 1, 2 x), a large t swamps the 1.
    """
    root = vector if len(vector) == 1 else model.scalar()
    if len(vector) > 1:
        rows = _shortened(vector, inputs).reshape(1, -1)
        model.require(Constraint(Kind.NORM, root, ((1.0, rows),)))
    model.require(Constraint(Kind.SEMIDEFINITE, stacked([first, root, root, second]).reshape(2, 2)))


def _shortened(vector: Expression, inputs: Inputs) -> Expression:
    """One of the same length. For a tall A = Q R, that of A x + b is (R x + Q'b, |b - Q Q'b|)."""
    if len(vector) < _TALL or not (template := Template(vector)).has_fixed_coefficients:
        return vector
    present = template.at(inputs.values)
    terms, rows = present._terms, len(vector)
    used = np.flatnonzero(np.bincount(terms.variable))
    if not 0 < 2 * len(used) <= rows or len(terms.entry) < _DENSE * rows * len(used):
        return vector
    places = used.searchsorted(terms.variable) * rows + terms.entry
    A = np.bincount(places, terms.value, rows * len(used)).reshape(-1, rows).T
    Q, R = np.linalg.qr(A)
    if not (np.abs(R.diagonal()) > _INDEPENDENT * np.abs(R).max(axis=0)).all():
        return vector

    def projected(b: Array) -> Array:
        within = b @ Q
        return np.append(within, np.hypot.reduce(b - Q @ within))

    i, j = R.nonzero()
    linear = Expression(vector._owner, np.zeros(len(R) + 1), Terms(i, used[j], R[i, j]))
    if len(terms.entry) == len(vector._terms.entry):  # no slots
        return linear + projected(present._constant)
    offset = inputs.derive(projected, template)
    return vector if offset is None else total(linear, offset)
