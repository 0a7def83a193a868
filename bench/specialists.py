"""The specialized algorithms, each from arrays to the family's score at a tolerance of 1e-7."""

import numpy as np
from PolyRound.static_classes.rounding.maximum_volume_ellipsoid import MaximumVolumeEllipsoidFinder
from scipy.linalg import blas, cho_factor, cho_solve, qr, solve_triangular
from scipy.optimize import linprog
from sklearn.covariance import graphical_lasso

from bench.scores import lasso_objective, log_det
from bench.workloads import Arrays

TOLERANCE = 1e-7
INNER_TOLERANCE = 1e-10  # with looser inner solves, the graphical lasso never closes its gap
ELIMINATION_PERIOD = 20  # steps; dropping points costs about as much as two steps


def spanning_points(V: np.ndarray) -> list[int]:
    """Kumar and Yildirim's start: the extreme point along each of p orthogonal directions."""
    chosen, complement = [], np.eye(V.shape[1])
    while complement.size:
        chosen.append(int(np.abs(V @ complement[:, 0]).argmax()))
        complement = complement @ qr((V[chosen[-1]] @ complement)[:, None])[0][:, 1:]
    return chosen


def wolfe_atwood(V: np.ndarray) -> np.ndarray:
    """The D-optimal information matrix, by Frank-Wolfe with away steps.

    The inverse and the variances v' M^-1 v follow by rank-one updates, and points that Harman and
    Pronzato's bound shows to be outside the support are dropped.
    """
    p = V.shape[1]
    w = np.zeros(len(V))
    w[spanning_points(V)] = 1 / p
    support = np.flatnonzero(w)
    inverse = np.asfortranarray(np.linalg.inv(V[support].T @ V[support] / p))
    variance = np.einsum("ij,ij->i", V @ inverse, V)
    steps = 0
    while True:
        best, worst = variance.argmax(), support[variance[support].argmin()]
        excess, deficit = variance[best] - p, p - variance[worst]
        if max(excess, deficit) <= p * TOLERANCE:
            return (V[support].T * w[support]) @ V[support]
        i = best if excess > deficit else worst
        # M <- (M + step v v') / (1 + step), by the exact line search or until w[i] = 0
        step = max((variance[i] - p) / ((p - 1) * variance[i]), -w[i])
        image, shrink = inverse @ V[i], step / (1 + step * variance[i])
        overlap = V @ image
        overlap *= overlap
        variance = blas.daxpy(overlap, variance, a=-shrink)
        variance *= 1 + step
        inverse = blas.dger(-shrink, image, image, a=inverse, overwrite_a=True)
        inverse *= 1 + step
        changed = w[i] == 0 or step == -w[i]
        w[i] += step
        w /= 1 + step
        steps += 1
        if steps % ELIMINATION_PERIOD == 0:
            excess = max(variance.max() - p, 0)
            bound = p * (1 + excess / 2 - np.sqrt(excess * (4 + excess - 4 / p)) / 2)
            keep = np.flatnonzero((variance >= bound) | (w > 0))
            if len(keep) < 0.9 * len(V):
                V, w, variance, changed = V[keep], w[keep], variance[keep], True
        if changed:
            support = np.flatnonzero(w)


def design(d: Arrays) -> float:
    return -log_det(wolfe_atwood(d["V"]))


def mvee(d: Arrays) -> float:
    count, n = d["V"].shape
    lifted = np.column_stack([d["V"], np.ones(count)])
    return (log_det(wolfe_atwood(lifted)) + n * np.log(n)) / 2


def interior_point(A: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The origin where it serves, or else the analytic centre, reached from Chebyshev's.

    From Chebyshev's centre itself Zhang and Gao's method jams on long polytopes.
    """
    if b.min() > 0:
        return np.zeros(A.shape[1])
    radius = np.append(np.zeros(A.shape[1]), -1)
    rows = np.column_stack([A, np.linalg.norm(A, axis=1)])
    x = linprog(radius, rows, b, bounds=(None, None)).x[:-1]
    while True:
        scaled = A / (b - A @ x)[:, None]
        direction = -cho_solve(cho_factor(scaled.T @ scaled), scaled.sum(axis=0))
        rates = scaled @ direction
        if rates @ rates < 0.1:
            return x
        steps = np.geomspace(1e-3, 0.99, 30) / rates.max()
        x += steps[np.log1p(-np.outer(steps, rates)).sum(axis=1).argmax()] * direction


def centred_facets(d: Arrays) -> np.ndarray:
    """The polytope as A x <= 1. PolyRound needs this: it clips slacks that differ by over 1e6."""
    return d["A"] / (d["b"] - d["A"] @ interior_point(d["A"], d["b"]))[:, None]


def polyround(d: Arrays) -> float:
    A = centred_facets(d)
    b, origin = np.ones((len(A), 1)), np.zeros((A.shape[1], 1))
    solve = MaximumVolumeEllipsoidFinder.solve_mve
    return -log_det(solve(A, b, origin, reg=1e-10, maxiter=150, tol=TOLERANCE)[1]) / 2


def zhang_gao(d: Arrays) -> float:
    """Newton's method on A'(y h) = 0, A x + h + z = 1, y z = mu, with h^2 = diag A (A'YA)^-1 A'."""
    A, triangle = qr(centred_facets(d), mode="economic")
    slack, y, z = np.ones((3, len(A)))
    while True:
        factor = np.linalg.cholesky((A.T * y) @ A)
        root = solve_triangular(factor, A.T, lower=True)
        Q = root.T @ root
        h, gap = np.sqrt(Q.diagonal()), y @ z
        score = np.log(np.abs(triangle.diagonal()) * factor.diagonal()).sum()
        balance, room = -A.T @ (y * h), slack - h - z
        residual = max(np.abs(balance).max(), np.abs(room).max(), gap / max(1, abs(score)))
        if residual <= TOLERANCE:
            return score
        centring = min(0.3, residual) * gap / len(A) / y - z
        Q *= Q
        Q[np.diag_indices(len(A))] += 2 * h * z / y
        sides = np.column_stack([A, centring - room])
        responses = cho_solve(cho_factor(Q.T, overwrite_a=True), 2 * h[:, None] * sides)
        reduced = A.T @ ((h + z)[:, None] * responses - y[:, None] * sides)
        dx = np.linalg.solve(reduced[:, :-1], balance - reduced[:, -1])
        dy = responses @ np.append(dx, 1)
        ds, dz = -A @ dx, centring - z * dy / y
        step = max(0.75, 1 - residual) / max(1, -np.min([ds / slack, dy / y, dz / z]))
        slack, y, z = slack + step * ds, y + step * dy, z + step * dz


def precision(d: Arrays) -> float:
    X = graphical_lasso(d["S"], d["alpha"], tol=TOLERANCE, enet_tol=INNER_TOLERANCE)[1]
    return lasso_objective(d, X)


SPECIALISTS = {"mvee": mvee, "design": design, "mvie": polyround, "precision": precision}
