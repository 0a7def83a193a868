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

# Of a constraint's sum, beside the largest that its terms can be.
_ROUND_OFF = 64 * EPSILON
# Beyond this multiple of the least coefficient, round-off hides whether another is a whole one.
_LARGEST_WHOLE = 2**31
_SECONDS_TO_VERIFY, _MILP_INFEASIBLE = 60, 2


class Limits(NamedTuple):
    """`lower <= counts <= upper`, and `rows @ counts <= bounds` with equality where `is_equality`.

    That is what the caller's `side` constraints and `repeats` come to. Each row has at least two
    entries, and the largest is 1 or -1.
    """

    runs: int
    repeats: Array
    side: tuple[Constraint, ...]
    lower: Array
    upper: Array
    rows: Any = None
    bounds: Array = np.empty(0)
    is_equality: Array = np.empty(0, bool)

    @classmethod
    def checked(cls, model: Statement, size: int, runs: int, max_repeats: Any) -> Limits:
        """From the `model`'s side constraints, which it states on a vector of its own."""
        repeats = _most_repeats(model, max_repeats, size, runs)
        model.constrain(lambda: (model.vector(size),), "i")
        lower, upper = np.zeros(size), repeats.copy()
        limits = cls(runs, repeats, tuple(model.side), lower, upper)
        if upper.sum() < runs:
            limits.refuse(f"max_repeats allows {upper.sum():.0f} runs on the {size} candidates")
        if not model.side:
            return limits
        rows, bounds, is_equality = _linear(limits.side, size)
        lengths = np.diff(rows.indptr)
        if ((lengths == 0) & ((bounds < 0) | (is_equality & (bounds != 0)))).any():
            limits.refuse("one of them fails whatever the counts are")

        single = np.flatnonzero(lengths == 1)
        places, factors = rows.indices[rows.indptr[single]], rows.data[rows.indptr[single]]
        ratios = bounds[single] / factors
        caps, floors = (is_equality[single] | (sign * factors > 0) for sign in (1, -1))
        np.minimum.at(upper, places[caps], np.floor(ratios + _ROUND_OFF * abs(ratios))[caps])
        np.maximum.at(lower, places[floors], np.ceil(ratios - _ROUND_OFF * abs(ratios))[floors])
        if (lower > upper).any():
            i = int((lower > upper).argmax())
            between = f"at least {lower[i]:.0f} and at most {upper[i]:.0f}"
            limits.refuse(f"counts[{i}] would have to be {between}")
        if not lower.sum() <= runs <= upper.sum():
            limits.refuse(f"they allow from {lower.sum():.0f} to {upper.sum():.0f} runs")

        kept = np.flatnonzero(lengths > 1)
        if not len(kept):
            return limits
        rows = rows[kept]
        sizes = np.maximum.reduceat(np.abs(rows.data), rows.indptr[:-1])
        rows.data /= sizes.repeat(lengths[kept])
        return limits._replace(
            rows=rows, bounds=bounds[kept] / sizes, is_equality=is_equality[kept]
        )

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
        """The limits of cpp/exact/experiment.hpp, as tight and well scaled as counts allow."""
        if self.rows is None:
            return self.lower, self.upper, None, self.bounds, self.bounds
        rows, room = self.rows.copy(), _ROUND_OFF * (np.abs(self.bounds) + self.runs)
        least, most = np.where(self.is_equality, self.bounds - room, -np.inf), self.bounds + room
        for k, entries in enumerate(np.split(rows.data, rows.indptr[1:-1])):
            if step := _common_step(entries):
                most[k] = step * np.floor(most[k] / step) + room[k]
                least[k] = step * np.ceil(least[k] / step) - room[k]
                if most[k] - least[k] < room[k]:
                    self.refuse("an equality among them has no whole solution")
            # The counts have a fixed sum, so only the differences within a full row matter.
            if len(entries) == len(self.lower) and (spread := np.ptp(entries)) > 0:
                shift = entries.min() * self.runs
                entries[:] = (entries - entries.min()) / spread
                least[k], most[k] = (least[k] - shift) / spread, (most[k] - shift) / spread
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
    return stacked, np.concatenate(bounds), np.concatenate(is_equality)


def _common_step(entries: Array) -> float:
    """A number of which every entry is a whole multiple, or 0 if none is seen."""
    least = np.abs(entries).min()
    multiples = entries / least
    is_whole = np.abs(multiples - multiples.round()) <= 4 * EPSILON * np.abs(multiples)
    return float(least) if least * _LARGEST_WHOLE > 1 and is_whole.all() else 0.0
