"""`t <= logdet(X)`, for a t that only the objective has, is a log det in the objective."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._blocks import Array
from .constraint import Constraint, Kind
from .curved import Curved
from .expression import Expression
from .slots import ONE, Template
from .terms import SLOT


class Hypograph(NamedTuple):
    """A constraint that binds with a known multiplier. It has the term `factor * x[variable]`."""

    constraint: Constraint
    variable: int
    factor: float
    multiplier: float

    def at(self, values: Array) -> Hypograph:
        """With values in its slots."""
        own = self.constraint
        logs = tuple((weight, Template(argument).at(values)) for weight, argument in own._logs)
        valued = replace(own, _slack=Template(own._slack).at(values), _logs=logs)
        return self._replace(constraint=valued)

    def complete(self, x: Array, is_direction: bool) -> None:
        """Give the variable the value at which the constraint binds."""
        slack = self.constraint._slack
        value = slack._linear_at(x)
        if not is_direction:
            value = value + slack._constant + self.constraint._logarithms_at(x)[0]
        x[self.variable] -= value.item() / self.factor


def without_hypographs(
    objective: Curved, constraints: Iterable[Constraint], count: int
) -> tuple[Curved, dict[Constraint, Hypograph]]:
    """The convex objective with such constraints moved into it. Their variables are left unused."""
    candidates = [each for each in constraints if _is_plain(each)]
    if not candidates:
        return objective, {}
    uses = np.zeros(count, int)
    for each in constraints:
        uses[_variables(each._slack, *each._arguments())] += 1
        uses[_variables(*each._arguments())] += 1
        uses[_beside_slots(each._slack._variable_numbers())] += 1
    uses[_variables(*(part for _, part in objective._norms + objective._logs))] += 1
    cost, logs, found = objective._offset, objective._logs, {}
    own = cost._all_terms()
    uses[_beside_slots(own.variable)] += 1
    own = own.where(own.variable < SLOT)
    costs = np.bincount(own.variable, own.value, count)
    for each in candidates:
        terms = each._slack._all_terms().merged()
        terms = terms.where(terms.variable < SLOT)
        multipliers = np.where(uses[terms.variable] == 1, costs[terms.variable] / terms.value, 0)
        if np.count_nonzero(multipliers) != 1 or (multiplier := float(multipliers.sum())) < 0:
            continue
        at = multipliers.argmax()
        found[each] = Hypograph(each, terms.variable[at], terms.value[at], multiplier)
        cost = cost - multiplier * each._slack.reshape(())
        logs += tuple((multiplier * weight, argument) for weight, argument in each._logs)
    terms = cost._all_terms()
    terms = terms.where(~np.isin(terms.variable, [each.variable for each in found.values()]))
    cost = Expression(cost._owner, cost._constant, terms)
    return Curved(cost, 1.0, objective._norms, logs), found


def _is_plain(constraint: Constraint) -> bool:
    if constraint._kind is not Kind.LOGDET or constraint._norms or constraint._scale is not None:
        return False
    return constraint._slack.size == 1


def _variables(*expressions: Expression) -> Array:
    numbers = [np.empty(0, int), *(each._variable_numbers() for each in expressions)]
    return _without_slots(np.concatenate(numbers))


def _beside_slots(numbers: Array) -> Array:
    """The variables whose coefficient changes between solves."""
    return _without_slots(numbers[numbers >= SLOT])


def _without_slots(numbers: Array) -> Array:
    variables: Array = numbers % SLOT
    return variables.compress(variables != ONE)
