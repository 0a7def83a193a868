"""Newton's method, the two path-following methods, and their searches: sections 5, 6 and 8."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import brentq

from .._blocks import Array
from ._newton import Newton, barrier_weights
from ._program import Program

# A point with a smaller Newton decrement counts as central.
DELTA = 0.3
# Up to this decrement, section 5 takes the full Newton step.
_FULL_STEP = 0.5
# The factor by which t grows until the smallest weight reaches 1 / t.
_APPROACH = 10
# Rounds of steps 2b and 2c end when t+ grows by less than this factor, or at this count.
_SETTLED, _MOST_ROUNDS = 1.05, 20
# A search stays this fraction of the way short of the boundary, where its function is infinite.
_INSIDE = 1e-12

Predictor = Callable[[Newton, float, float], tuple[Array, float]]


class Ray(Exception):
    """The function of a centering falls for ever along `newton.direction`."""

    def __init__(self, newton: Newton) -> None:
        self.newton = newton


def follow_path(
    program: Program, x: Array, t: float, predict: Predictor, gamma: float, tol: float
) -> Iterator[Newton]:
    """Every Newton system on the way from a strictly feasible x. The caller ends the run."""
    n = program.n
    while True:
        newton = Newton(program, x, t)
        yield newton
        if newton.decrement <= DELTA and t < program.first_t:
            x, t = x + newton.direction, min(_APPROACH * t, program.first_t)
        elif newton.decrement > DELTA or not n:
            x = x + _newton_step(newton) * newton.direction
        else:
            enough = 2 * n / (tol * max(1, abs(newton.objective)))  # the gap is about n / t
            x, t = predict(newton, gamma, max(enough, 2 * t))


def _newton_step(newton: Newton) -> float:
    if newton.decrement <= _FULL_STEP:
        return 1.0
    # t c'v, without the cancellation: the derivative at zero is minus the decrement squared.
    slope = newton.weights @ newton.rates - newton.decrement**2
    step = line_search(slope, newton.weights, newton.rates)
    if step == math.inf:
        raise Ray(newton)
    return step


def fixed_reduction(newton: Newton, gamma: float, most: float) -> tuple[Array, float]:
    """Section 6.2: multiply t by the root of (57)."""
    alpha = reduction_factor(gamma / newton.program.n)
    return newton.x + newton.direction, min(alpha * newton.t, most)


def long_step(newton: Newton, gamma: float, most: float) -> tuple[Array, float]:
    """Section 6.3: go along the tangents, as far as keeps the bound (58) at gamma."""
    plane = _Plane(newton)
    t = min(reduction_factor(gamma / newton.program.n) * newton.t, most)  # 2a
    for _ in range(_MOST_ROUNDS):
        p, q = plane.best_steps(t)  # 2b
        previous, t = t, min(max(plane.largest_t(p, q, gamma), t), most)  # 2c
        if t < _SETTLED * previous:
            break
    return newton.x + p * plane.tangent, t


class _Plane:
    """The bound (58) on the plane of the primal and dual tangents, by the eigenvalues of (59)."""

    def __init__(self, newton: Newton) -> None:
        program, cone = newton.program, newton.program.cone
        dual = cone.identity - newton.change
        target = np.where(program.entry_weights > 0, newton.change, -dual)
        self.tangent, primal_change = newton.least_squares(target)  # (68)
        dual_change = target - primal_change  # (69), (70)
        self._newton, self._weights = newton, program.weights
        self._rates = (
            cone.eigenvalues(primal_change),
            cone.eigenvalues(cone.scaling(dual).forward(dual_change)),
        )
        # The derivatives of tr G W + tr F Z in p and in q.
        factors = newton.entry_weights / newton.t
        self._slopes = factors @ (primal_change * dual), factors @ (dual_change * cone.identity)

    def best_steps(self, t: float) -> tuple[float, float]:
        weights = barrier_weights(self._weights, t)
        p, q = (line_search(t * self._slopes[i], weights, self._rates[i]) for i in range(2))
        return p if p < math.inf else 0.0, q if q < math.inf else 0.0

    def largest_t(self, p: float, q: float, gamma: float) -> float:
        """The root of `t gap - log det F Z - n (1 + log t) = gamma`."""
        newton, n = self._newton, self._newton.program.n
        logarithms = np.log1p(p * self._rates[0]) + np.log1p(q * self._rates[1])
        gap = newton.gap + p * self._slopes[0] + q * self._slopes[1] - self._weights @ logarithms
        if gap <= 0:
            return math.inf
        log_det = (logarithms + np.log((1 - newton.rates) / newton.t))[self._weights == 0].sum()
        least = n * math.log(gap / n) - log_det  # the bound at t = n / gap
        return float(n / gap * reduction_factor((gamma - least) / n))


def reduction_factor(height: float) -> float:
    """The root above one of `alpha - 1 - log(alpha) = height`."""
    if height <= 0:
        return 1.0
    return 1 + float(brentq(lambda a: a - math.log1p(a) - height, 0, 2 * height + 2))


def line_search(slope: float, weights: Array, rates: Array) -> float:
    """The h >= 0, perhaps infinite, that minimizes `slope h - sum(weights log(1 + h rates))`."""
    pulls, least = weights * rates, min(rates.min(), 0.0)

    def derivative(h: float) -> float:
        """Times the distance to the boundary, which removes the pole."""
        return float((slope - pulls @ (1 / (1 + h * rates))) * (1 + h * least))

    if derivative(0) >= 0:
        return 0.0
    boundary = (_INSIDE - 1) / least if least < 0 else math.inf
    upper = float(min(boundary, weights.sum() / slope if slope > 0 else math.inf))
    if upper == math.inf or derivative(upper) <= 0:
        return upper
    return float(brentq(derivative, 0, upper, xtol=1e-300, rtol=1e-9, disp=False))
