"""A model as a `Problem`, and the way back from its duals to the constraints."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any

import numpy as np

from .._blocks import Array, Diagonal
from .._problem import Problem, adopt
from .._result import Result
from . import blocks
from .constraint import Constraint, Kind
from .curved import Curved
from .equality import Equality, equality_block
from .expression import Expression, affine
from .functions import block
from .hypographs import without_hypographs
from .parts import Part
from .slots import Template
from .terms import Terms

_NO_VALUES = np.ones(1)


def variables(owner: object, first: int, count: int) -> Expression:
    """The vector `x[first : first + count]`."""
    entry = np.arange(count)
    return Expression(owner, np.zeros(count), Terms(entry, entry + first, np.ones(count), True))


class Assembly:
    """The problem of minimizing a convex `objective`, and where each constraint went in it.

    F holds one diagonal block with all linear inequalities, then the second-order cones, the
    matrices, the log-det cones, and one block of exponential cones.

    Given `values`, the expressions may have slots, and a logarithm of the objective may have an
    expression in slots for its weight. `refill` then makes `problem` and `constant` for others.
    """

    def __init__(
        self,
        owner: object,
        count: int,
        objective: Curved,
        constraints: Collection[Constraint],
        values: Array | None = None,
    ) -> None:
        self._owner, self._count, self._has_slots = owner, count, values is not None
        self._equalities, self._inequalities = _Rows(), _Rows()
        self._real_forms: dict[Constraint, Equality] = {}
        self._cones = _Cones()
        self._matrices: list[Expression] = []
        self._log_dets: list[tuple[list[Expression], Expression]] = []
        self._exponentials = _Rows()
        self._place: dict[Constraint, tuple[Kind, int]] = {}

        objective, self._hypographs = without_hypographs(objective, constraints, count)
        cost = objective._offset
        for weight, rows in objective._norms:
            cost = cost + weight * self._epigraph(rows).sum()
        for constraint in constraints:
            if constraint not in self._hypographs:
                self._place[constraint] = self._add(constraint)
        self._take_apart(cost, objective)
        self.refill(_NO_VALUES if values is None else values)

    def _epigraph(self, rows: Expression) -> Expression:
        """New variables that bound the norms of the rows."""
        bound = self._variables(len(rows))
        if len(rows):
            self._cones.add(bound, rows)
        return bound

    def _hypograph(self, argument: Expression, scale: Expression) -> Expression:
        """New variables below the log det of a matrix, or below the log of each entry."""
        bound = self._variables(len(argument) if argument.ndim == 1 else 1)
        if argument.ndim == 2:
            self._log_dets.append(([-bound, scale], argument))
        elif len(argument):
            self._exponentials.add(block([[-bound], [scale._broadcast(bound.shape)], [argument]]).T)
        return bound

    def _variables(self, count: int) -> Expression:
        self._count += count
        return variables(self._owner, self._count - count, count)

    def _add_logs(self, constraint: Constraint) -> tuple[Kind, int]:
        slack, logs = constraint._slack, constraint._logs
        scale = affine(1) if constraint._scale is None else constraint._scale
        for factor, rows in constraint._norms:
            slack = slack - factor * self._epigraph(rows)
        last_is_direct = slack.size == 1 and logs[-1][1].ndim == 2
        for weight, argument in logs[:-1] if last_is_direct else logs:
            slack = slack + (self._hypograph(argument, scale) * weight).sum()
        if not last_is_direct:
            return Kind.NONNEGATIVE, self._inequalities.add(slack)
        self._log_dets.append(([slack / logs[-1][0], scale], logs[-1][1]))
        return Kind.LOGDET, len(self._log_dets) - 1

    def _add(self, constraint: Constraint) -> tuple[Kind, int]:
        slack, kind = constraint._slack, constraint._kind
        if kind is Kind.ZERO:
            equality = self._real_forms[constraint] = Equality(slack, self._has_slots)
            return kind, self._equalities.add(equality.rows)
        if kind is Kind.LOGDET:
            return self._add_logs(constraint)
        if kind is Kind.EXPONENTIAL:
            return kind, self._exponentials.add(slack)
        if slack._diagonal is not None:
            slack = slack._diagonal
        elif kind is Kind.SEMIDEFINITE:
            self._matrices.append(slack)
            return kind, len(self._matrices) - 1
        elif kind is Kind.NORM:
            weight, rows = constraint._norms[0]
            if len(constraint._norms) == 1 and slack.size == len(rows) > 0 and rows.size:
                return kind, self._cones.add(slack if weight == 1 else slack / weight, rows)
            for weight, rows in constraint._norms:
                slack = slack - weight * self._epigraph(rows)
        elif constraint._finite is not None:
            slack = slack.ravel()[constraint._finite]
        return Kind.NONNEGATIVE, self._inequalities.add(slack)

    def _take_apart(self, cost: Expression, objective: Curved) -> None:
        """The parts are the cost, the equalities, the blocks of G and those of F."""
        parts: list[Part] = []

        def add(build: Callable[..., Any], *expressions: Expression) -> None:
            parts.append(Part(build, expressions, self._count, self._has_slots))

        add(_cost, cost.ravel())
        if self._equalities.size:
            build = equality_block if self._has_slots else blocks.diagonal_block
            add(build, blocks.stacked(self._equalities.parts))
        else:
            add(lambda _: None)
        for _, matrix in objective._logs:
            add(blocks.diagonal_block if matrix.ndim == 1 else blocks.matrix_block, matrix)
        if self._inequalities.size:
            add(blocks.diagonal_block, blocks.stacked(self._inequalities.parts))
        for group in self._cones.blocks():
            add(*group)
        for matrix in self._matrices:
            add(blocks.matrix_block, matrix)
        for border, matrix in self._log_dets:
            add(blocks.log_det_block, blocks.stacked(border), matrix)
        if self._exponentials.size:
            add(blocks.exponential_block, blocks.stacked(self._exponentials.parts))
        self._blocks: list[Any] = [part.block for part in parts]
        self._varying = [(k, part) for k, part in enumerate(parts) if part.varies]
        self._weights: list[Any] = [weight for weight, _ in objective._logs]
        self._varying_weights = [
            (j, Template(weight))
            for j, weight in enumerate(self._weights)
            if isinstance(weight, Expression)
        ]
        self._first_cone = 1 if self._inequalities.size else 0
        self._first_matrix = self._first_cone + len(self._cones.groups)

    def refill(self, values: Array) -> None:
        """Blocks without slots stay the objects that they were."""
        for k, part in self._varying:
            self._blocks[k] = part.at(values)
        for j, template in self._varying_weights:
            weight = template.constant(values)
            self._weights[j] = weight if weight.ndim else float(weight)
        (cost, equalities, *rest), split = self._blocks, len(self._weights)
        A, b = (None, None) if equalities is None else (equalities.A, -equalities.constant)
        self.problem: Problem = adopt(cost.A, rest[:split], rest[split:], A, b, self._weights)
        self.constant, self._values = float(cost.constant[0]), values

    def completed(self, x: Array, is_direction: bool) -> Array:
        """With the variables of the hypographs, which the problem does not use."""
        x = x.copy() if self._hypographs else x
        for hypograph in self._hypographs.values():
            valued = hypograph.at(self._values) if self._has_slots else hypograph
            valued.complete(x, is_direction)
        return x

    def dual(self, constraint: Constraint, result: Result) -> Array:
        if hypograph := self._hypographs.get(constraint):
            return np.full(
                constraint._slack.shape, 0 if result.certificate else hypograph.multiplier
            )
        if constraint not in self._place:
            raise ValueError("this constraint was not required when the model was solved")
        (kind, index), slack = self._place[constraint], constraint._slack
        if kind is Kind.ZERO:
            return self._real_forms[constraint].dual(-result.y[index:])
        if kind is Kind.SEMIDEFINITE:
            return result.Z[self._first_matrix + index]
        if kind is Kind.LOGDET:
            dual = result.Z[self._first_matrix + len(self._matrices) + index]
            return np.full(slack.shape, dual[0, 0].real / constraint._logs[-1][0])
        if kind is Kind.EXPONENTIAL:
            return (
                result.Z[-1][index : index + slack.size] if slack.size else np.empty(0)
            ).reshape(-1, 3)
        if kind is Kind.NORM:
            bounds = self.cone_duals(constraint, result)[:, 0]
            return bounds.reshape(slack.shape) / constraint._norms[0][0]
        rows = result.Z[0][index:] if self._first_cone else np.empty(0)
        if slack._diagonal is not None:
            return np.diag(rows[: len(slack)])
        if constraint._finite is None:
            return rows[: slack.size].reshape(slack.shape)
        dual = np.zeros(slack.size)
        dual[constraint._finite] = rows[: constraint._finite.sum()]
        return dual.reshape(slack.shape)

    def cone_duals(self, constraint: Constraint, result: Result) -> Array:
        """A row for each cone of `norm(rows, axis=1) <= bounds`, the bound's multiplier first."""
        kind, index = self._place[constraint]
        if kind is not Kind.NORM:  # the rows are empty
            return self.dual(constraint, result).reshape(-1, 1)
        group, start, size = self._cones.places[index]
        duals = result.Z[self._first_cone + group].ravel()
        return duals[start : start + constraint._slack.size * size].reshape(-1, size)

    def scalar_place(self, constraint: Constraint) -> tuple[int, int, float] | None:
        """(k, i, d), if the constraint's multiplier is the number `Z[k].flat[i] / d`."""
        if constraint._slack.shape or constraint._finite is not None:
            return None
        kind, index = self._place.get(constraint, (None, 0))
        if kind is Kind.NORM:
            group, start, _ = self._cones.places[index]
            return self._first_cone + group, start, constraint._norms[0][0]
        return (0, index, 1.0) if kind is Kind.NONNEGATIVE else None


def _cost(cost: Expression, count: int) -> Diagonal:
    """With c in the place of the matrix."""
    terms = cost._all_terms()
    c = np.bincount(terms.variable, terms.value, count).astype(np.float64, copy=False)
    return Diagonal(cost._constant, c)


class _Cones:
    """Second-order cones, in a group for each block. Single ones that look alike share a block.

    The core finds a structure only where a whole block has it, so unlike ones stay apart.
    """

    def __init__(self) -> None:
        self.groups: dict[object, tuple[int, list[tuple[Expression, Expression]]]] = {}
        # Of what was added: its group, its first entry there, and the size of a cone.
        self.places: list[tuple[int, int, int]] = []

    def add(self, bound: Expression, rows: Expression) -> int:
        cones, length = rows.shape
        key: object = len(self.places)
        if cones == 1 and not rows._products:
            key = length, len(rows._terms.entry), not np.count_nonzero(rows._constant)
        group, members = self.groups.setdefault(key, (len(self.groups), []))
        self.places.append((group, len(members) * (1 + length), 1 + length))
        members.append((bound, rows))
        return len(self.places) - 1

    def blocks(self) -> Iterator[tuple[Callable[..., Any], Expression]]:
        """For each group, what builds its block, and from which vector."""
        for _, members in self.groups.values():
            bound, rows = members[0]
            as_cones = partial(blocks.cone_block, 1 + rows.shape[1])
            if (image := blocks.as_image(rows)) is not None:
                yield partial(blocks.image_block, image), bound.ravel()
            elif len(rows) == 1:
                yield as_cones, blocks.stacked([part for cone in members for part in cone])
            else:
                yield as_cones, blocks.cone_entries(bound, rows)


class _Rows:
    """Real expressions, one below another."""

    def __init__(self) -> None:
        self.parts: list[Expression] = []
        self.size = 0

    def add(self, part: Expression) -> int:
        self.parts.append(part)
        self.size += part.size
        return self.size - part.size
