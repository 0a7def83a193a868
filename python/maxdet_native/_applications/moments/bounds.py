"""Problems on the moments of a real random variable t: section 2.9.

Throughout, entry k - 1 of a vector of moments or of their bounds stands for E t^k, k = 1, ..., 2n.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._blocks import Array
from ..._model import Expression, block, logdet
from ..._result import Result, Status
from ..frames import FLAT
from ..shared import inputs
from ..shared.outcome import Constraints, Options, Outcome, Statement
from .conditions import Limits, are_moments, is_range, is_variance

_NO_DISTRIBUTION = "no distribution has moments within these bounds"


@dataclass(frozen=True, eq=False)
class MomentBounds(Outcome):
    """The range of an expected value, and the moments at each end: None where it is infinite.

    `result` is the solve for `lower`, and `upper_result` that for `upper`.
    """

    lower: float
    upper: float
    lower_moments: Array | None
    upper_moments: Array | None
    upper_result: Result = field(repr=False)


@dataclass(frozen=True, eq=False)
class VarianceBound(Outcome):
    """The largest variance, and moments that have it."""

    variance: float
    moments: Array


@dataclass(frozen=True, eq=False)
class Moments(Outcome):
    """The moments E t, E t^2, and so on."""

    moments: Array


def moment_bounds(
    polynomial: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    support: tuple[float, float] | None = None,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> MomentBounds:
    """The least and the greatest E p(t), given `lower[k - 1] <= E t^k <= upper[k - 1]`.

    Args:
        polynomial: the coefficients of p, from the constant up.
        support: an interval that t lies in. Either end may be infinite.
        constraints: a function of the moments.
        options: those of `solve`.
    """
    p = _polynomial(polynomial)
    model = _MomentModel(lower, upper, len(p) - 1, support, constraints, options)
    model.require(model.hankel() >> 0)
    offset, size, standard = model.standardized(p, len(model.fixed))
    mean = model.expected(standard)

    least, most = model.attempt(mean), model.attempt(-mean)
    if least.status is Status.UNBOUNDED and most.status is Status.UNBOUNDED:
        model.accept(
            most.result, unbounded="the bounds on the moments limit E p(t) on neither side"
        )
    moments: list[Array | None] = []
    for answer in (most, least):
        model.problem = answer.problem
        if answer.status is not Status.UNBOUNDED:
            model.accept(answer.result, _NO_DISTRIBUTION)
        moments.insert(0, None if answer.status is Status.UNBOUNDED else answer[model.moments])
    ends = offset + size * least.objective, offset - size * most.objective
    data = model.limits, moments, p, most.problem
    evidence = model.evidence(least.result, is_range, *data, variables=())
    parts = *ends, moments[0], moments[1], most.result
    return MomentBounds(*parts, result=least.result, _evidence=evidence)


def variance_bound(
    lower: ArrayLike,
    upper: ArrayLike,
    polynomial: ArrayLike = (0, 1),
    support: tuple[float, float] | None = None,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> VarianceBound:
    """The greatest variance of t, or of a `polynomial` in t. The rest is as in `moment_bounds`."""
    p = _polynomial(polynomial)
    model = _MomentModel(lower, upper, 2 * (len(p) - 1), support, constraints, options)
    _, size, standard = model.standardized(p)
    mean, square = model.expected(standard), model.expected(np.convolve(standard, standard))

    variance = model.scalar()
    model.require(model.hankel() >> 0, block([[square - variance, mean], [mean, 1]]) >> 0)
    unbounded = "the bounds on the moments do not limit the variance"
    answer = model.optimum(-variance, _NO_DISTRIBUTION, unbounded)
    largest = size**2 * max(-answer.objective, 0.0)
    moments = answer[model.moments]
    evidence = model.evidence(answer.result, is_variance, model.limits, moments, p, variables=())
    return VarianceBound(largest, moments, result=answer.result, _evidence=evidence)


def robust_moments(
    lower: ArrayLike,
    upper: ArrayLike,
    support: tuple[float, float] | None = None,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> Moments:
    """The moments whose Hankel matrix has the largest determinant: (28).

    The arguments are as in `moment_bounds`.
    """
    model = _MomentModel(lower, upper, 0, support, constraints, options)
    infeasible = f"{_NO_DISTRIBUTION}, unless it sits on a few points"
    unbounded = "the highest moment has no upper bound, so the determinant has no limit"
    answer = model.optimum(-logdet(model.hankel()), infeasible, unbounded)
    moments = answer[model.moments]
    evidence = model.evidence(answer.result, are_moments, model.limits, moments, variables=())
    return Moments(moments, result=answer.result, _evidence=evidence)


def _polynomial(polynomial: ArrayLike) -> Array:
    p = inputs.vector(polynomial, "polynomial")
    return p[: np.flatnonzero(p).max(initial=0) + 1]


class _MomentModel(Statement):
    """A model in the moments of `z = (t - shift) / scale`, up to at least the given degree."""

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        degree: int,
        support: tuple[float, float] | None,
        constraints: Constraints,
        options: Options,
    ) -> None:
        super().__init__(constraints, options)
        low = inputs.vector(self.labels.match(lower, "lower", "k"), "lower", open_end=-np.inf)
        high = inputs.vector(
            self.labels.match(upper, "upper", "k"), "upper", len(low), open_end=np.inf
        )
        if len(low) % 2:
            raise ValueError(
                f"lower and upper bound E t, ..., E t^2n, so their length must be even, "
                f"not {len(low)}: leave E 1 out, and write -inf or inf for a bound that is missing"
            )
        ends = _interval(support)
        self.n = max(len(low), degree + 1) // 2
        shift, scale = _location(low, high, ends)

        # Row k holds the coefficients of t^k as a polynomial in z.
        self.powers = np.eye(2 * self.n + 1)
        for k in range(1, len(self.powers)):
            self.powers[k, : k + 1] = np.convolve(self.powers[k - 1, :k], [shift, scale])
        # The first moments, as far as they are known, are constants: as equalities they are nearly
        # dependent.
        count = int(np.argmin(np.append(low == high, False)))
        self.fixed = _standard_moments(low[:count], shift, scale)
        self.z = block([self.fixed, self.vector(2 * self.n - count)])
        self.moments = self.z @ self.powers[1:].T

        self.limits = Limits(low, high, np.abs(self.powers[1:]).sum(axis=1))
        rest = slice(count, len(low))
        sizes = np.abs(self.powers[1:][rest, count + 1 :]).max(axis=1, initial=0.0)
        x, known = self.moments[rest] / sizes, (low == high)[rest]
        low, high = low[rest] / sizes, high[rest] / sizes
        self.require(x[known] == low[known], x[~known] >= low[~known], x[~known] <= high[~known])
        self._require_within((ends - shift) / scale)
        self.constrain(lambda: (self.moments,), "k")

    def hankel(self, weight: ArrayLike = (1,)) -> Expression:
        """E q(z) f(z) f(z)' for f = (1, z, z^2, ...) and the polynomial q: (27) if q = 1."""
        q = np.asarray(weight, float)
        index = np.arange(self.n + 1 - len(q) // 2)
        first, *rest = (self.z[k + index + index[:, None]] * c for k, c in enumerate(q))
        matrix: Expression = sum(rest, first)
        return matrix

    def expected(self, polynomial: Array) -> Expression:
        """The expected value of a polynomial in z."""
        return self.z[: len(polynomial)] @ polynomial

    def standardized(self, p: Array, known: int = 1) -> tuple[float, float, Array]:
        """`offset`, `size` and a polynomial q of unit size, with E p(t) = offset + size E q(z).

        q lacks the first `known` powers. If that is only the constant, p(t) = offset + size q(z).
        """
        q, known = p @ self.powers[: len(p), : len(p)], min(known, len(p))
        offset, q[:known] = float(q[:known] @ self.fixed[:known]), 0
        size = float(np.abs(q).max()) or 1.0
        return offset, size, q / size

    def _require_within(self, ends: Array) -> None:
        """E q f f' is semidefinite, for the q that is nonnegative just on the interval."""
        weight = np.ones(1)
        for end, sign in zip(ends, (1, -1), strict=True):
            if math.isfinite(end):
                weight = np.convolve(weight, sign * np.array([-end, 1]) / max(1, abs(end)))
        if len(weight) > 1:
            self.require(self.hankel(weight) >> 0)


def _standard_moments(moments: Array, shift: float, scale: float) -> Array:
    """E 1, E z, E z^2, ..., summed exactly, since their terms nearly cancel."""
    given, step, unit = [Fraction(1), *map(Fraction, moments)], Fraction(-shift), Fraction(scale)
    sums = (
        sum(math.comb(k, j) * given[j] * step ** (k - j) for j in range(k + 1)) / unit**k
        for k in range(len(given))
    )
    return np.array(list(sums), float)


def _interval(support: Any) -> Array:
    if support is None:
        return np.array([-np.inf, np.inf])
    if np.shape(support) != (2,):
        raise ValueError(f"support must be a pair (least, greatest), not {support!r}")
    least = inputs.vector(support[0], "support[0]", open_end=-np.inf)
    greatest = inputs.vector(support[1], "support[1]", open_end=np.inf)
    if least >= greatest:
        raise ValueError(f"support must have its lesser end first, but is {support!r}")
    return np.concatenate([least, greatest])


def _location(low: Array, high: Array, ends: Array) -> tuple[float, float]:
    """A guess of the mean and of the standard deviation that the bounds allow."""
    orders = np.arange(1, len(low) + 1)
    radius = min((np.maximum(high[1::2], 0) ** (1 / orders[1::2])).min(), np.abs(ends).max())
    if not 0 < radius < np.inf:
        known = np.abs([low, high]) ** (1 / orders)
        radius = known[known < np.inf].max(initial=0.0) or 1.0
    least, most = np.clip([low[0], high[0]], max(ends[0], -radius), min(ends[1], radius))
    variance = radius**2 - max(least, -most, 0) ** 2
    deviation = math.sqrt(variance) if variance > FLAT * radius**2 else radius
    return (least + most) / 2, min(deviation, (ends[1] - ends[0]) / 2)
