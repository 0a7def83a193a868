"""The capacity of Gaussian channels: section 2.8. Capacities are in nats for a block of n uses."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._blocks import Array
from ..._model import Expression, Model, block, diag, logdet, norm, trace
from ..._model.curved import log_sum
from ..frames import definite_root, scales
from ..shared import inputs
from ..shared.matrices import congruence, rectangular, square, symmetrized, value_of
from ..shared.outcome import Constraints, Outcome, Statement, small_objective_weight
from ..shared.weights import Spread
from .conditions import are_powers, crosstalk_information, information_of, is_feedback, is_input


@dataclass(frozen=True, eq=False)
class Capacity(Outcome):
    """The capacity, and the covariance of the input that reaches it."""

    capacity: float
    covariance: Array


@dataclass(frozen=True, eq=False)
class FeedbackCapacity(Outcome):
    """The input is `feedback @ noise + x`, where x has this `covariance`: B and X of (26)."""

    capacity: float
    covariance: Array
    feedback: Array
    output_covariance: Array


@dataclass(frozen=True, eq=False)
class CrosstalkCapacity(Outcome):
    """The capacity, and the power in each channel that reaches it."""

    capacity: float
    powers: Array


def channel_capacity(
    R: ArrayLike,
    power: float | None = None,
    channel_power: ArrayLike | None = None,
    H: ArrayLike | None = None,
    max_correlation: ArrayLike | None = None,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> Capacity:
    """The largest `log det(I + inv(R) H X H') / 2` over the covariances X of n inputs: (25).

    Args:
        R: the covariance of the noise v in `y = H x + v`. R and H may be complex.
        power: P, the limit on the mean power `trace(X) / n`.
        channel_power: a limit on every `X[k, k]`, or one for each; inf is no limit.
        max_correlation: a limit on the correlation of any two inputs, or a matrix of limits.
        constraints: a function of X.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    match, outputs = model.labels.match, "n" if H is None else "y"
    R = inputs.symmetric(match(R, "R", 2 * outputs), "R", allow_complex=True)
    noise_root, whitener = definite_root(R, "R")
    gains = whitener if H is None else whitener @ _channel_matrix(match(H, "H", "yn"), len(R))
    n = gains.shape[1]
    total = n * _limit(power, "power", ())
    each = _limit(match(channel_power, "channel_power", "n"), "channel_power", (n,))
    rho = _limit(match(max_correlation, "max_correlation", "nn"), "max_correlation", (n, n))
    inputs.require(rho == rho.T, rho, "max_correlation", "equal its mirror image")

    # Each input is measured against its limit or, without one, against the noise that it meets.
    most, strengths = np.minimum(each, total / n), np.square(np.abs(gains)).sum(axis=0)
    units = np.sqrt(np.where((most > 0) & (most < np.inf), most, scales(strengths) ** -2))
    live, capped = most > 0, (most > 0) & (each < np.inf)
    pattern = np.outer(live, live) & ((rho > 0) | np.eye(n, dtype=bool))
    X = square(model, n, gains, pattern=None if pattern.all() else pattern)
    if live.any():
        model.require((X if live.all() else X[live][:, live]) >> 0)
    powers = diag(X).real
    if capped.any():
        model.require(powers[capped] <= each[capped] / units[capped] ** 2)
    if 0 < total < np.inf:
        model.require(units**2 / (total / n) @ powers <= n)
    if max_correlation is not None:
        _limit_correlations(model, X, np.where(pattern, rho, np.inf))
    model.constrain(lambda: (congruence(units, X),), "nn")

    if H is None:  # R + X, scaled to have the determinant of the whitened output
        size = np.exp(2 * np.log(noise_root.diagonal().real / units).mean())
        output = (X + congruence(1 / units, R)) / size
    else:
        output = congruence(gains * units, X) + np.eye(len(R))
    weight = small_objective_weight(strengths @ units**2)
    unbounded = "nothing limits the power in some direction, so the capacity is infinite"
    unbounded *= bool((most == np.inf).any())
    answer = model.optimum(-weight * logdet(output), unbounded=unbounded)
    covariance = value_of(answer, units, X)
    evidence = model.evidence(answer.result, is_input, gains, total, each, rho, units)
    capacity = information_of(gains, covariance, units)
    return Capacity(capacity, covariance, result=answer.result, _evidence=evidence)


def _channel_matrix(H: ArrayLike, outputs: int) -> Array:
    matrix = np.atleast_2d(check.array(H, "H", allow_complex=True))
    if matrix.ndim != 2 or len(matrix) != outputs or not matrix.size:
        raise ValueError(f"H must have {outputs} rows like R, but has shape {np.shape(H)}")
    return matrix


def _limit(value: Any, name: str, shape: tuple[int, ...]) -> Array:
    if value is None:
        return np.full(shape, np.inf)
    return inputs.nonnegative(value, name, shape, open_end=np.inf)


def _limit_correlations(model: Model, X: Expression, rho: Array) -> None:
    """`[[rho X_ii, X_ij], [X_ji, rho X_jj]] >= 0` for each pair with rho below 1."""
    i, j = np.nonzero(np.tril(rho < 1, -1))
    if len(i):
        _require_products(model, X[i, i].real, X[j, j].real, X[i, j] / rho[i, j])


def _require_products(model: Model, a: Expression, b: Expression, c: Expression) -> None:
    """Each `[[a, c], [conj(c), b]] >= 0`, as a second-order cone."""
    model.require(norm(block([[2 * c], [a - b]]), axis=0) <= a + b)


def feedback_capacity(
    R: ArrayLike, power: float, *, constraints: Constraints = None, **options: Any
) -> FeedbackCapacity:
    """The capacity of n uses of a channel whose sender knows the past noise: (26).

    Args:
        R: the covariance of the noise over the n uses. It may be complex.
        power: P, the limit on the mean power of the input.
        constraints: a function of the feedback B and the output's covariance Y.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    R = inputs.symmetric(model.labels.match(R, "R", "nn"), "R", allow_complex=True)
    n, power = len(R), check.positive_number(power, "power")
    L, inverse = factors = definite_root(R, "R")
    L, inverse = L / np.sqrt(power), np.tril(inverse) * np.sqrt(power)
    strength = np.vdot(inverse, inverse).real

    # In units of P, with R = L L' and K = B L, which is strictly lower triangular as B is:
    # Y = R + K L' + L K' + U, where U = K K' + X is the covariance of the input.
    U, K = square(model, n, R), rectangular(model, np.tri(n, k=-1, dtype=bool), R)
    cross = K @ L.T.conj()
    Y = U + cross + cross.H + R / power
    model.require(block([[U, K], [K.H, np.eye(n)]]) >> 0, trace(U).real <= n)
    model.constrain(lambda: (K @ inverse, power * Y), "nn", "nn")
    size, weight = np.exp(2 * np.log(L.diagonal().real).mean()), small_objective_weight(strength)
    answer = model.optimum(-weight * logdet(Y / size))

    X = symmetrized(answer[U] - answer[K] @ answer[K].T.conj())
    matrices = power * X, answer[K] @ inverse, power * symmetrized(answer[Y])
    evidence = model.evidence(answer.result, is_feedback, *factors, power, variables=(U, K))
    capacity = -answer.objective / weight / 2
    return FeedbackCapacity(capacity, *matrices, result=answer.result, _evidence=evidence)


def crosstalk_capacity(
    r: ArrayLike,
    a: ArrayLike,
    power: float,
    spread: tuple[float, float] | None = None,
    *,
    constraints: Constraints = None,
    **options: Any,
) -> CrosstalkCapacity:
    """The capacity of n independent channels, where power x[i] meets noise `r[i] + a[i] * x[i]`.

    Args:
        a: the cross-talk of every channel, or of each.
        power: P, the limit on the mean of x.
        spread: `(0.1, 0.9)` lets no 10% of the channels have over 90% of the power n P.
        constraints: a function of the powers x.
        options: those of `solve`.
    """
    model = Statement(constraints, options)
    noises = model.labels.match(r, "r", "n")
    r = inputs.vector(noises, "r")
    inputs.require(r > 0, r, "r", "be positive", noises)
    n, a = len(r), inputs.nonnegative(model.labels.match(a, "a", "n"), "a", r.shape)
    power = check.positive_number(power, "power")
    even_ratio = power / (r + a * power)
    k = a * even_ratio

    # With x = P u and t = even_ratio v, t <= x / (r + a x) reads
    # (u - (1 - k) v) (1 - k v) >= k (1 - k) v^2. Unlike the paper's block, this holds for a = 0.
    u, v = model.vector(n), model.vector(n)
    _require_products(model, u - v * (1 - k), 1 - v * k, v * np.sqrt(k * r * even_ratio / power))
    model.require(u >= 0, u.sum() <= n)
    rule = Spread.checked(spread, n)
    rule.impose(model, u / n)
    model.constrain(lambda: (power * u,), "n")
    weight = small_objective_weight(even_ratio.sum())
    answer = model.optimum(-weight * log_sum(1 + v * even_ratio))

    x = power * np.maximum(answer[u], 0)
    evidence = model.evidence(answer.result, are_powers, r, a, power, rule)
    capacity = crosstalk_information(x, r, a)
    return CrosstalkCapacity(capacity, x, result=answer.result, _evidence=evidence)
