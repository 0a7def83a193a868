"""What `verify` checks of an estimate."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._blocks import Array
from ..frames import EPSILON, FLAT
from ..shared.evidence import Findings, differences, envelope, relative

# A variance this near its limit may have a multiplier.
_AT_LIMIT = 1e-4


def _inverse_error(answer: Any) -> float:
    """Of the eigenvalues of covariance times precision, beyond the rounding of the two."""
    sizes = envelope(answer.covariance)
    W, X = answer.covariance / sizes, answer.precision * sizes
    L = np.linalg.cholesky(W)
    rounding = 8 * EPSILON * np.linalg.norm(W) * np.linalg.norm(X)
    return float(np.abs(np.linalg.eigvalsh(L.T.conj() @ X @ L) - 1).max() - rounding)


def is_most_likely(
    answer: Any, S: Array, free: Array | None, limits: Array, is_entrywise: bool
) -> Findings:
    """`S = W + W diag(multipliers) W` for the covariance W, wherever the precision is free."""
    W = answer.covariance
    variances = W.diagonal().real
    free = np.ones(S.shape, bool) if free is None else free
    feasibility = {
        "pattern": np.where(answer.precision[~free] == 0, 0, np.inf),
        "max_variance": variances / limits - 1,
    }
    # An error in W, in its own units, is magnified as far as the two variances were cut.
    cuts = np.maximum(S.diagonal().real / variances, 1)
    excess, sizes = S - W, envelope(W) * (cuts + cuts[:, None]) / 2
    if len(bound := np.flatnonzero(variances > (1 - _AT_LIMIT) * limits)):
        from scipy.optimize import nnls

        shares = np.abs(W[:, bound]) ** 2 / sizes.diagonal()[:, None]
        units = shares.max(axis=0)
        multipliers = nnls(shares / units, excess.diagonal().real / sizes.diagonal())[0] / units
        excess = excess - (W[:, bound] * multipliers) @ W[bound]
    optimality = {"inverse": _inverse_error(answer), "stationarity": np.abs(excess / sizes)[free]}
    return Findings(feasibility, optimality, (answer.precision,) * is_entrywise)


def is_lasso(answer: Any, S: Array, penalties: Array | float) -> Findings:
    """`W - S` is the penalty times the sign of the precision, or within it where that is zero."""
    W, signs, sizes = answer.covariance, np.sign(answer.precision), envelope(S)
    alpha = np.where(np.eye(len(S), dtype=bool), 0, penalties)
    errors = np.where(signs == 0, np.abs(W - S) - alpha, np.abs(W - S - signs * alpha))
    units = np.where(alpha > 0, np.minimum(alpha, sizes), sizes)
    optimality = {
        "inverse": _inverse_error(answer),
        "stationarity": relative(errors - FLAT * sizes, units),
    }
    feasibility = {"pattern": np.where(np.isinf(alpha) & (signs != 0), np.inf, 0)}
    return Findings(feasibility, optimality, (answer.precision,))


def is_chain(answer: Any, counts: Array, possible: Array, family: Array | None) -> Findings:
    P, seen = answer.matrix, counts > 0
    likelihood = counts[seen] @ np.log(P[seen])
    feasibility = {
        "probabilities": [-P.min(), np.abs(P.sum(axis=1) - 1).max(), np.abs(P[~possible]).sum()],
        "log_likelihood": abs(answer.log_likelihood - likelihood) / max(1, abs(likelihood)),
    }
    if family is not None:
        feasibility["family"] = np.abs(
            family[0] + np.tensordot(answer.parameters, family[1:], 1) - P
        )
    return Findings(feasibility, None, (P if family is None else answer.parameters,))


def are_rates(answer: Any, means: Array, count: int) -> Findings:
    rates = answer.rates
    terms = count * np.concatenate([np.log(rates), -means * rates])
    error = differences(answer.log_likelihood, terms.sum(), np.abs(terms).sum())
    return Findings(
        {"log_likelihood": error}, {"stationarity": np.abs(rates * means - 1)}, (rates,)
    )


def risk_cost(M: Array, gamma: float) -> float:
    """(16), which keeps its digits however large gamma is."""
    values = np.linalg.svd(M, compute_uv=False)
    ratios = np.maximum((values / gamma) ** 2, EPSILON)
    return float(values**2 @ (-np.log1p(-ratios) / ratios))


def is_unbiased(answer: Any, A: Array, gamma: float) -> Findings:
    M = answer.matrix
    sizes = np.outer(np.linalg.norm(M, axis=1), np.linalg.norm(A, axis=0))
    feasibility = {
        "bias": differences(M @ A, np.eye(len(M)), sizes),
        "cost": abs(answer.cost / risk_cost(M, gamma) - 1),
    }
    Q = np.linalg.qr(A)[0]
    beyond_range = np.linalg.norm(M - M @ Q @ Q.T, axis=1) / np.linalg.norm(M, axis=1)
    return Findings(feasibility, {"stationarity": beyond_range}, (M,))
