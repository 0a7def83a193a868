"""What the counts of an exact design must meet: limits on each, and linear side constraints."""

from __future__ import annotations

from typing import Any, NamedTuple, NoReturn

import numpy as np
import scipy.sparse as sp

from ..._blocks import Array
from ..._errors import InfeasibleError
from ..._model import Constraint, Expression
from ..._model.constraint import Kind
from ..frames import EPSILON
from ..shared import inputs
from ..shared.evidence import Findings
from ..shared.outcome import Statement
from ..shared.refusal import refuse_without_certificate

# A constraint may be broken by this fraction of the size of its terms, which leaves room for large
# constants that have cancelled. But that room is at most the second figure, in runs, or else just
# the round-off of the sum.
_ROOM, _MOST_ROOM, _ROUND_OFF = 1e-11, 1e-6, 64 * EPSILON
# Coefficients are searched for a common step that goes up to this many times into the least.
_MOST_STEPS = 12
_SECONDS_TO_VERIFY, _MILP_INFEASIBLE = 60, 2


class Limits(NamedTuple):
    """`lower <= counts <= upper`, and `rows @ counts <= bounds` with equality where `is_equality`.

    That is what the caller's `side` constraints and `repeats` come to. Each row has at least two
    entries, the largest is 1 or -1, and it may be broken by its `room`.
    """

    runs: int
    repeats: Array
    side: tuple[Constraint, ...]
    lower: Array
    upper: Array
    rows: Any = None
    bounds: Array = np.empty(0)
    room: Array = np.empty(0)
    is_equality: Array = np.empty(0, bool)

    @classmethod
    def checked(cls, model: Statement, size: int, runs: int, max_repeats: Any) -> Limits:
        """From the `model`'s side constraints, which it states on a vector of its own."""
        repeats = _most_repeats(model, max_repeats, size, runs)
        model.constrain(lambda: (model.vector(size),), "i")
        limits = cls(runs, repeats, tuple(model.side), np.zeros(size), repeats.copy())
        if repeats.sum() < runs:
            limits.refuse(f"max_repeats allows {repeats.sum():.0f} runs on the {size} candidates")
        if not model.side:
            return limits
        rows, bounds, is_equality = _linear(limits.side, size)
        room = _rescale(rows, bounds, runs)
        return limits._replace(
            rows=rows, bounds=bounds, room=room, is_equality=is_equality
        )._simplified()

    def _simplified(self) -> Limits:
        """Rows of one entry become limits, and a candidate that is too dear gets no runs."""
        rows, lower, upper, (least, most) = self.rows, self.lower, self.upper, self._ranges()
        lengths = np.diff(rows.indptr)
        single = np.flatnonzero(lengths == 1)
        places, signs = rows.indices[rows.indptr[single]], rows.data[rows.indptr[single]]
        ends = np.sort([signs * least[single], signs * most[single]], axis=0)
        np.maximum.at(lower, places, np.ceil(ends[0]))
        np.minimum.at(upper, places, np.floor(ends[1]))
        if (lower > upper).any():
            i = int((lower > upper).argmax())
            between = f"at least {lower[i]:.0f} and at most {upper[i]:.0f}"
            self.refuse(f"counts[{i}] would have to be {between}")

        row = np.arange(len(lengths)).repeat(lengths)
        cheapest = np.where(rows.data > 0, lower[rows.indices], upper[rows.indices])
        left = most - np.bincount(row, rows.data * cheapest, len(lengths))
        if ((left < 0) | ((lengths == 0) & (least > 0))).any():
            self.refuse("one of them fails whatever the counts are")
        dear = rows.indices[(rows.data > left[row]) & (rows.data > 0)]
        upper[dear] = lower[dear]
        if not lower.sum() <= self.runs <= upper.sum():
            self.refuse(f"they allow from {lower.sum():.0f} to {upper.sum():.0f} runs")
        kept = np.flatnonzero(lengths > 1)
        return self._replace(
            rows=rows[kept] if len(kept) else None,
            bounds=self.bounds[kept],
            room=self.room[kept],
            is_equality=self.is_equality[kept],
        )

    def _ranges(self) -> tuple[Array, Array]:
        return np.where(self.is_equality, self.bounds - self.room, -np.inf), self.bounds + self.room

    def refuse(self, cause: str) -> NoReturn:
        message = f"no counts of {self.runs} runs meet the constraints: {cause}"
        refuse_without_certificate(message, _has_no_counts, self)

    @property
    def are_plain(self) -> bool:
        return self.rows is None and not self.lower.any() and self.upper.min() >= self.runs

    def on_weights(self, w: Expression) -> list[Constraint]:
        """The same for `counts / runs`, which sum to 1 and are not negative."""
        fixed = self.lower == self.upper
        capped, raised = ~fixed & (self.upper < self.runs), ~fixed & (self.lower > 0)
        constraints = [
            w[fixed] == self.lower[fixed] / self.runs,
            w[capped] <= self.upper[capped] / self.runs,
            w[raised] >= self.lower[raised] / self.runs,
        ]
        if self.rows is not None:
            slack = self.bounds / self.runs - self.rows @ w
            constraints += [slack[self.is_equality] == 0, slack[~self.is_equality] >= 0]
        return [constraint for constraint in constraints if constraint._slack.size]

    def lowered(self) -> tuple[Any, ...]:
        """The limits of cpp/exact/experiment.hpp, as tight as whole counts allow."""
        least, most = self._ranges()
        if self.rows is None:
            return self.lower, self.upper, None, least, most
        rows = self.rows
        for k, entries in enumerate(np.split(rows.data, rows.indptr[1:-1])):
            if step := _common_step(entries):
                first, last = np.ceil(least[k] / step), np.floor(most[k] / step)
                if first > last:
                    self.refuse("an equality among them has no whole solution")
                least[k], most[k] = step * first - self.room[k], step * last + self.room[k]
        usage = rows.tocsc()
        return self.lower, self.upper, (usage.indptr, usage.indices, usage.data), least, most


def _has_no_counts(_: InfeasibleError, limits: Limits) -> Findings:
    """By SciPy's solver for integer programs, on the constraints as they were given."""
    from scipy.optimize import Bounds, milp  # slow to import

    ones = np.ones(len(limits.repeats))
    constraints: list[Any] = [(ones, limits.runs, limits.runs)]
    if limits.side:
        rows, bounds, is_equality = _linear(limits.side, len(ones))
        rows.indices, rows.indptr = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
        constraints.append((rows, np.where(is_equality, bounds, -np.inf), bounds))
    found = milp(
        0 * ones,
        integrality=ones.astype(int),
        bounds=Bounds(0, limits.repeats),
        constraints=constraints,
        options={"time_limit": _SECONDS_TO_VERIFY},
    )
    return Findings({"no counts": 0.0 if found.status == _MILP_INFEASIBLE else np.inf})


def _most_repeats(model: Statement, max_repeats: Any, size: int, runs: int) -> Array:
    if max_repeats is None:
        return np.full(size, float(runs))
    given = model.labels.match(max_repeats, "max_repeats", "i")
    most = inputs.nonnegative(given, "max_repeats", (size,), open_end=np.inf)
    own = most if np.ndim(given) else most[0]
    inputs.require(own == np.floor(own), own, "max_repeats", "be a whole number", given)
    return np.asarray(np.minimum(most, runs))


def _linear(constraints: tuple[Constraint, ...], size: int) -> tuple[Any, Array, Array]:
    """Sparse rows and bounds for `rows @ counts <= bounds`, and which are equalities."""
    rows, bounds, is_equality = [], [], []
    for constraint in constraints:
        slack, kind = constraint._slack, constraint._kind
        terms = slack._all_terms()
        is_complex = np.iscomplexobj(terms.value) or np.iscomplexobj(slack._constant)
        if kind not in (Kind.ZERO, Kind.NONNEGATIVE) or is_complex:
            raise ValueError(
                "constraints must be real linear equalities and inequalities in the counts, but "
                f"one is a {'complex ' * is_complex}{kind.value}"
            )
        triplets: Any = -terms.value, (terms.entry, terms.variable)
        matrix = sp.csr_array(triplets, shape=(slack.size, size), dtype=float)
        kept = np.arange(slack.size) if constraint._finite is None else constraint._finite
        rows.append(matrix[kept])
        bounds.append(np.ravel(slack._constant)[kept])
        is_equality.append(np.full(len(bounds[-1]), kind is Kind.ZERO))
    stacked = sp.csr_array(sp.vstack(rows))
    stacked.eliminate_zeros()
    return stacked, np.concatenate(bounds, dtype=float), np.concatenate(is_equality)


def _rescale(rows: Any, bounds: Array, runs: int) -> Array:
    """In place, to a largest entry of 1 or -1. Returns the room of each row."""
    lengths, size = np.diff(rows.indptr), rows.shape[1]

    def largest() -> Array:
        sizes = np.zeros(len(bounds))
        np.maximum.at(sizes, np.arange(len(bounds)).repeat(lengths), np.abs(rows.data))
        return sizes

    terms = np.abs(bounds) + runs * largest()
    # The counts have a fixed sum, so only the differences within a full row matter.
    for k in np.flatnonzero(lengths == size):
        entries = rows.data[rows.indptr[k] : rows.indptr[k + 1]]
        bounds[k] -= runs * entries.min()
        entries -= entries.min()
    units = largest()
    units[units == 0] = 1
    rows.data /= units.repeat(lengths)
    rows.eliminate_zeros()
    bounds /= units
    return np.asarray(np.clip(_MOST_ROOM, _ROUND_OFF * terms / units, _ROOM * terms / units))


def _common_step(entries: Array) -> float:
    """A number of which every entry is a whole multiple, or 0 if none is seen."""
    values = np.unique(np.abs(entries))
    for step in values[0] / np.arange(1, _MOST_STEPS + 1):
        multiples = values / step
        if (np.abs(multiples - multiples.round()) <= 4 * EPSILON * multiples).all():
            return float(step)
    return 0.0
