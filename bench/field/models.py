"""Each family's CVXPY model, written the way its users write it. Every value is a minimum."""

from itertools import combinations, pairwise

import cvxpy as cp
import numpy as np

from bench.cvxpy_models import minimize
from bench.workloads import Arrays


def symmetric(n: int) -> cp.Variable:
    return cp.Variable((n, n), symmetric=True)


def loss(S: np.ndarray, X: cp.Expression) -> cp.Expression:
    return cp.trace(S @ X) - cp.log_det(X)


def off_diagonal(X: cp.Expression) -> cp.Expression:
    return cp.sum(cp.abs(cp.multiply(1 - np.eye(X.shape[0]), X)))


def information(V: np.ndarray, w: cp.Variable) -> cp.Expression:
    return V.T @ cp.diag(w) @ V


def rate(H: np.ndarray, Q: cp.Variable) -> cp.Expression:
    return cp.log_det(np.eye(len(H)) + H @ Q @ H.conj().T)


def lasso_trace(d: Arrays) -> cp.Problem:
    X = symmetric(n := len(d["S"]))
    return minimize(loss(d["S"], X) + 0.1 * off_diagonal(X), cp.trace(X) <= 1.5 * n)


def lasso_ceiling(d: Arrays) -> cp.Problem:
    X = symmetric(n := len(d["S"]))
    return minimize(loss(d["S"], X) + 0.1 * off_diagonal(X), X << 3 * np.eye(n))


def latent(d: Arrays) -> cp.Problem:
    """A sparse precision less a low-rank one."""
    X, L = symmetric(len(d["S"])), cp.Variable(d["S"].shape, PSD=True)
    return minimize(loss(d["S"], X - L) + 0.1 * off_diagonal(X) + 0.4 * cp.trace(L))


def joint(d: Arrays) -> cp.Problem:
    """The group graphical lasso."""
    precisions = [symmetric(len(S)) for S in d["matrices"]]
    edges = cp.vstack([P[np.triu_indices(P.shape[0], 1)] for P in precisions])
    return minimize(
        sum(map(loss, d["matrices"], precisions)) + 0.3 * cp.sum(cp.norm(edges, axis=0))
    )


def attractive(d: Arrays) -> cp.Problem:
    """No negative partial correlation."""
    X = symmetric(len(d["S"]))
    return minimize(loss(d["S"], X), cp.upper_tri(X) <= 0)


def condition(d: Arrays) -> cp.Problem:
    """A precision with a condition number of at most 10."""
    X, least, eye = symmetric(len(d["S"])), cp.Variable(), np.eye(len(d["S"]))
    return minimize(loss(d["S"], X), X >> least * eye, X << 10 * least * eye)


def toeplitz(d: Arrays) -> cp.Problem:
    """A stationary precision, stated entry by entry."""
    X = symmetric(len(d["S"]))
    return minimize(loss(d["S"], X), X[1:, 1:] == X[:-1, :-1])


def completion(d: Arrays) -> cp.Problem:
    X, (i, j) = symmetric(len(d["S"])), np.nonzero(np.triu(d["known"]))
    return minimize(-cp.log_det(X), X[i, j] == d["S"][i, j])


def mvee_shape(d: Arrays) -> cp.Problem:
    """No semi-axis under 3."""
    n = d["V"].shape[1]
    X, b = symmetric(n), cp.Variable((1, n))
    return minimize(-cp.log_det(X), cp.norm(d["V"] @ X + b, axis=1) <= 1, X << np.eye(n) / 3)


def mvie_shape(d: Arrays) -> cp.Problem:
    """A fixed coordinate of the centre, and a limit on the shape."""
    X, center = symmetric(d["A"].shape[1]), cp.Variable(d["A"].shape[1])
    inside = cp.norm(d["A"] @ X, axis=1) + d["A"] @ center <= d["b"]
    return minimize(-cp.log_det(X), inside, center[0] == 0, X[0, 0] <= 0.05)


def lower_bound(d: Arrays) -> cp.Problem:
    X = symmetric(len(d["matrices"][0]))
    return minimize(-cp.log_det(X), *[X << S for S in d["matrices"]])


def invariant(d: Arrays) -> cp.Problem:
    """An invariant ellipsoid for every vertex of an uncertain system."""
    X = symmetric(n := d["outputs"].shape[1])
    stable = [A @ X + X @ A.T << 0 for A in d["vertices"]]
    return minimize(-cp.log_det(X), *stable, *[c @ X @ c <= n for c in d["outputs"]])


def mimo(d: Arrays) -> cp.Problem:
    """Each antenna has its own power limit."""
    H, Q = d["H"], cp.Variable(d["H"].shape, hermitian=True)
    return minimize(-rate(H, Q), Q >> 0, cp.real(cp.diag(Q)) <= np.ones(len(H)))


def sensors(d: Arrays) -> cp.Problem:
    """Choose a tenth of them, relaxed."""
    z = cp.Variable(len(d["V"]))
    return minimize(-cp.log_det(information(d["V"], z)), z >= 0, z <= 1, cp.sum(z) == z.size // 10)


def floor(d: Arrays) -> cp.Problem:
    """A design that keeps every weight above a floor."""
    w = cp.Variable(len(d["V"]))
    return minimize(-cp.log_det(information(d["V"], w)), w >= 1e-6, cp.sum(w) == 1)


def utility(d: Arrays) -> cp.Problem:
    flows = cp.Variable(d["routes"].shape[1])
    return minimize(-cp.sum(cp.log(flows)), d["routes"] @ flows <= d["capacities"])


def fair(d: Arrays) -> cp.Problem:
    """A market equilibrium."""
    share = cp.Variable(d["worth"].shape, nonneg=True)
    worth = cp.sum(cp.multiply(d["worth"], share), axis=1)
    return minimize(-d["budgets"] @ cp.log(worth), cp.sum(share, axis=0) <= 1)


def varying_lasso(d: Arrays) -> cp.Problem:
    """The time-varying graphical lasso, with a penalty on each change of an entry."""
    precisions = [symmetric(len(S)) for S in d["matrices"]]
    fit = cp.sum(
        [loss(S, P) + 0.1 * off_diagonal(P) for S, P in zip(d["matrices"], precisions, strict=True)]
    )
    changes = cp.sum([cp.sum(cp.abs(after - before)) for before, after in pairwise(precisions)])
    return minimize(fit + 0.1 * changes)


def tube(d: Arrays) -> cp.Problem:
    """The largest ellipsoids within boxes, each of which the dynamics map into the next."""
    shapes = [symmetric(len(limits)) for limits in d["limits"]]
    steps = zip(d["dynamics"], pairwise(shapes), strict=True)
    nested = [A @ before @ A.T << after for A, (before, after) in steps]
    boxed = [cp.diag(Q) <= limits for Q, limits in zip(shapes, d["limits"], strict=True)]
    return minimize(-cp.sum([cp.log_det(Q) for Q in shapes]), *nested, *boxed)


def least_trace(d: Arrays) -> cp.Problem:
    X = symmetric(len(d["S"]))
    return minimize(cp.trace(d["S"] @ X), cp.log_det(X) >= 1)


def robust_design(d: Arrays) -> cp.Problem:
    """The best design in the worst scenario."""
    w = cp.Variable(len(d["scenarios"][0]), nonneg=True)
    worst = cp.minimum(*[cp.log_det(information(V, w)) for V in d["scenarios"]])
    return minimize(-worst, cp.sum(w) == 1)


def multicast(d: Arrays) -> cp.Problem:
    """The best rate that every user gets."""
    n = d["H"][0].shape[1]
    Q, common = cp.Variable((n, n), hermitian=True), cp.Variable()
    rates = [rate(H, Q) >= common for H in d["H"]]
    return minimize(-common, Q >> 0, cp.real(cp.trace(Q)) <= n, *rates)


def least_power(d: Arrays) -> cp.Problem:
    """Two nats for each user of a multiple-access channel."""
    inputs = [cp.Variable(H.shape, hermitian=True) for H in d["H"]]
    users, eye = list(zip(d["H"], inputs, strict=True)), np.eye(len(d["H"][0]))
    rates = [
        cp.log_det(eye + sum(H @ Q @ H.conj().T for H, Q in group)) >= 2 * size
        for size in range(1, len(users) + 1)
        for group in combinations(users, size)
    ]
    return minimize(sum(cp.real(cp.trace(Q)) for Q in inputs), *rates, *[Q >> 0 for Q in inputs])


def worst_fit(d: Arrays) -> cp.Problem:
    """The precision whose three worst losses are least."""
    X = symmetric(len(d["matrices"][0]))
    return minimize(cp.sum_largest(cp.hstack([loss(S, X) for S in d["matrices"]]), 3))


def least_area(d: Arrays) -> cp.Problem:
    """The farthest place for an ellipsoid of a given volume."""
    X, center = symmetric(n := d["A"].shape[1]), cp.Variable(n)
    inside = cp.norm(d["A"] @ X, axis=1) + d["A"] @ center <= d["b"]
    return minimize(center[0], inside, cp.log_det(X) >= -1.7 * n)


MODELS = {
    "lasso_trace": lasso_trace,
    "lasso_ceiling": lasso_ceiling,
    "latent": latent,
    "joint": joint,
    "attractive": attractive,
    "condition": condition,
    "toeplitz": toeplitz,
    "half_known": completion,
    "banded": completion,
    "mvee_shape": mvee_shape,
    "mvie_shape": mvie_shape,
    "lower_bound": lower_bound,
    "invariant": invariant,
    "mimo": mimo,
    "sensors": sensors,
    "floor": floor,
    "utility": utility,
    "fair": fair,
    "varying_lasso": varying_lasso,
    "tube": tube,
    "least_trace": least_trace,
    "robust_design": robust_design,
    "multicast": multicast,
    "least_power": least_power,
    "worst_fit": worst_fit,
    "least_area": least_area,
}
