"""What `verify` checks of a capacity."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._blocks import Array
from ..shared.evidence import Findings, differences, envelope, relative, shortfall
from ..shared.weights import Spread


def information_of(gains: Array, X: Array, units: Array) -> float:
    """Of the inputs with covariance X, whose sizes are about `units`, over white noise."""
    values, vectors = np.linalg.eigh(X / np.outer(units, units))
    signal = (gains * units) @ (vectors * np.sqrt(np.maximum(values, 0)))
    return float(np.log1p(np.linalg.svd(signal, compute_uv=False) ** 2).sum()) / 2


def is_input(
    answer: Any, gains: Array, total: float, each: Array, rho: Array, units: Array
) -> Findings:
    X, sizes = answer.covariance, np.outer(units, units)
    powers, value = X.diagonal().real, information_of(gains, X, units)
    limited = (rho < 1) & ~np.eye(len(X), dtype=bool)
    feasibility = {
        "covariance": shortfall(X, sizes),
        "power": relative(powers.sum() - total, total),
        "channel_power": relative(powers - each, each),
        "max_correlation": relative(np.abs(X) - rho * envelope(X), sizes)[limited],
        "capacity": differences(answer.capacity, value, value),
    }
    return Findings(feasibility, None, (X,))


def is_feedback(answer: Any, L: Array, whitener: Array, power: float) -> Findings:
    """The noise has the covariance L L'."""
    X, B, n = answer.covariance, answer.feedback, len(L)
    K = B @ L
    U = K @ K.T.conj() + X
    Y = (K + L) @ (K + L).T.conj() + X
    feasibility = {
        "covariance": shortfall(X, np.full(X.shape, power)),
        "causality": np.where(np.triu(B) == 0, 0, np.inf),
        "power": np.trace(U).real / (n * power) - 1,
        "output_covariance": differences(answer.output_covariance, Y, envelope(Y)),
    }
    value = np.linalg.slogdet(whitener @ Y @ whitener.T.conj())[1] / 2
    feasibility["capacity"] = abs(answer.capacity - value) / max(1, value)
    return Findings(feasibility, None, (U / power, K / np.sqrt(power)))


def crosstalk_information(x: Array, r: Array, a: Array) -> float:
    return float(np.log1p(x / (r + a * x)).sum() / 2)


def are_powers(answer: Any, r: Array, a: Array, power: float, spread: Spread) -> Findings:
    x, value = answer.powers, crosstalk_information(answer.powers, r, a)
    feasibility = {
        "power": [-x.min() / power, x.mean() / power - 1],
        "spread": spread.excess(x / (len(x) * power)),
        "capacity": differences(answer.capacity, value, value),
    }
    return Findings(feasibility, None, (x,))
