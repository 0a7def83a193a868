"""The largest ellipsoid in a polytope, in NumPy: from arrays to the score."""

import numpy as np
from PolyRound.static_classes.rounding.maximum_volume_ellipsoid import MaximumVolumeEllipsoidFinder
from scipy.linalg import cho_factor, cho_solve, qr, solve_triangular
from scipy.optimize import linprog

from bench.scores import log_det
from bench.workloads import Arrays

TOLERANCE = 1e-7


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


METHODS = {"Zhang-Gao": zhang_gao, "PolyRound": polyround}
