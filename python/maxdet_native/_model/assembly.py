"""A model as a `Problem`, and the way back from its duals to the constraints."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from .._blocks import Array, Block, Exponential, LogDet
from .._problem import Problem, adopt
from .._result import Result
from .blocks import cone_block, diagonal_block, matrix_block, stacked_rows
from .constraint import Constraint, Kind
from .curved import Curved, has_complex_data
from .expression import Expression, affine
from .functions import block
from .hypographs import without_hypographs
from .terms import Terms


def variables(owner: object, first: int, count: int) -> Expression:
    """The vector `x[first : first + count]`."""
    entry = np.arange(count)
    return Expression(owner, np.zeros(count), Terms(entry, entry + first, np.ones(count), True))


class Assembly:
    """The problem of minimizing a convex `objective`, and where each constraint went in it.

    F holds one diagonal block with all linear inequalities, then the second-order cones, the
    matrices, the log-det cones, and one block of exponential cones.
    """

    def __init__(
        self, owner: object, count: int, objective: Curved, constraints: Collection[Constraint]
    ) -> None:
        self._owner, self._count = owner, count
        self._equalities, self._inequalities = _Rows(), _Rows()
        self._cones: list[tuple[Expression, Expression]] = []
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
        self.constant = float(cost._constant)
        self.problem = self._problem(cost, objective)

    def _epigraph(self, rows: Expression) -> Expression:
        """New variables that bound the norms of the rows."""
        bound = self._variables(len(rows))
        if len(rows):
            self._cones.append((bound, rows))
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
            return kind, self._equalities.add(_independent_rows(slack)[0])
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
                self._cones.append((slack if weight == 1 else slack / weight, rows))
                return kind, len(self._cones) - 1
            for weight, rows in constraint._norms:
                slack = slack - weight * self._epigraph(rows)
        elif constraint._finite is not None:
            slack = slack.ravel()[constraint._finite]
        return Kind.NONNEGATIVE, self._inequalities.add(slack)

    def _problem(self, cost: Expression, objective: Curved) -> Problem:
        count, terms = self._count, cost._all_terms()
        c = np.bincount(terms.variable, terms.value, count).astype(np.float64, copy=False)
        G: list[Block] = [
            diagonal_block([matrix], count) if matrix.ndim == 1 else matrix_block(matrix, count)
            for _, matrix in objective._logs
        ]
        F: list[Block] = []
        if self._inequalities.size:
            F.append(diagonal_block(self._inequalities.parts, count))
        F += [cone_block(bound, rows, count) for bound, rows in self._cones]
        F += [matrix_block(matrix, count) for matrix in self._matrices]
        for border, matrix in self._log_dets:
            F.append(LogDet(*stacked_rows(border, count), matrix_block(matrix, count)))
        if self._exponentials.size:
            F.append(Exponential(*stacked_rows(self._exponentials.parts, count)))
        A = b = None
        if self._equalities.size:
            constant, A = stacked_rows(self._equalities.parts, count)
            b = -constant
        return adopt(c, G, F, A, b, [weight for weight, _ in objective._logs])

    def completed(self, x: Array, is_direction: bool) -> Array:
        """With the variables of the hypographs, which the problem does not use."""
        x = x.copy() if self._hypographs else x
        for hypograph in self._hypographs.values():
            hypograph.complete(x, is_direction)
        return x

    def dual(self, constraint: Constraint, result: Result) -> Array:
        if hypograph := self._hypographs.get(constraint):
            return np.full(
                constraint._slack.shape, 0 if result.certificate else hypograph.multiplier
            )
        if constraint not in self._place:
            raise ValueError("this constraint was not required when the model was solved")
        (kind, index), slack = self._place[constraint], constraint._slack
        first_cone = 1 if self._inequalities.size else 0
        if kind is Kind.ZERO:
            return _equality_dual(slack, -result.y[index:])
        if kind is Kind.SEMIDEFINITE:
            return result.Z[first_cone + len(self._cones) + index]
        if kind is Kind.LOGDET:
            dual = result.Z[first_cone + len(self._cones) + len(self._matrices) + index]
            return np.full(slack.shape, dual[0, 0].real / constraint._logs[-1][0])
        if kind is Kind.EXPONENTIAL:
            return (
                result.Z[-1][index : index + slack.size] if slack.size else np.empty(0)
            ).reshape(-1, 3)
        if kind is Kind.NORM:
            bounds = self.cone_duals(constraint, result)[:, 0]
            return bounds.reshape(slack.shape) / constraint._norms[0][0]
        rows = result.Z[0][index:] if first_cone else np.empty(0)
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
        first_cone = 1 if self._inequalities.size else 0
        return result.Z[first_cone + index].reshape(constraint._slack.size, -1)


class _Rows:
    """Real expressions, one below another."""

    def __init__(self) -> None:
        self.parts: list[Expression] = []
        self.size = 0

    def add(self, part: Expression) -> int:
        self.parts.append(part)
        self.size += part.size
        return self.size - part.size


def _is_mirrored(slack: Expression) -> bool:
    """Whether the upper triangle of an equality only repeats the lower."""
    if slack.ndim != 2 or slack._products or not slack._hermitian:
        return False
    return np.array_equal(slack._constant, slack._constant.T.conj())


def _independent_rows(slack: Expression) -> tuple[Expression, Array | None]:
    """An equality as real rows, and their places among the real and then the imaginary parts."""
    mirrored, imaginary = _is_mirrored(slack), has_complex_data(slack)
    if not mirrored and not imaginary:
        return slack, None
    size, terms = slack.size, slack._all_terms()
    both = Terms(
        np.concatenate([terms.entry, terms.entry + size]),
        np.tile(terms.variable, 2),
        np.concatenate([terms.value.real, terms.value.imag]),
    ).merged()
    constant = np.concatenate([slack._constant.real.ravel(), slack._constant.imag.ravel()])
    wanted = constant != 0
    wanted[both.entry] = True
    if mirrored:
        wanted &= np.tile(np.tri(len(slack), dtype=bool).ravel(), 2)
    places = np.flatnonzero(wanted)
    return Expression(slack._owner, constant, both)._take(places), places


def _equality_dual(slack: Expression, multipliers: Array) -> Array:
    _, places = _independent_rows(slack)
    if places is None:
        return multipliers[: slack.size].reshape(slack.shape)
    parts = np.zeros(2 * slack.size)
    parts[places] = multipliers[: len(places)]
    real, imaginary = parts.reshape(2, *slack.shape)
    dual = np.asarray(real + 1j * imaginary if has_complex_data(slack) else real)
    return (dual + dual.T.conj()) / 2 if _is_mirrored(slack) else dual
