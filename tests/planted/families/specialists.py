"""Families for the specialists, with and without side constraints."""

import maxdet_native as md
import numpy as np
import scipy.sparse

from tests.planted.paths import BOX_INTERIOR, EXCHANGE, FREE_SET

from .planting import (
    definite,
    family,
    log_det,
    on_sphere,
    rotation,
    sparse_definite,
    stated,
    symmetric,
)


@family(EXCHANGE)
def design(rng, units):
    """Equal weights on two orthonormal bases give M = I / n, so v' M^-1 v <= n if |v| <= 1."""
    n, count = rng.integers(3, 9), rng.integers(150, 500)
    inside = on_sphere(rng, count - 2 * n, n) * rng.uniform(0.5, 0.999, (count - 2 * n, 1))
    V = rng.permutation(np.vstack([rotation(rng, n), rotation(rng, n), inside]))
    T = rng.uniform(0.3, 3, (n, 1)) * rotation(rng, n) * units(n, 3)
    prices = units(count, 2)
    G = md.LowRank(np.zeros((n, n)), np.sqrt(prices)[:, None] * V @ T)
    F = md.Diagonal(np.zeros(count), scipy.sparse.identity(count, format="csr"))
    return md.Problem(G=G, F=F, A=prices[None], b=[1]), n * np.log(n) - 2 * log_det(T)


@family("working set")
def design_with_a_slack_row(rng, units):
    """The same, where the first half of the weights may take twice the budget."""
    plain, optimum = design(rng, units)
    half = plain.A * (np.arange(len(plain.c)) < len(plain.c) / 2)
    F = [*plain.F, md.Diagonal([2], -half)]
    return md.Problem(G=plain.G, F=F, A=plain.A, b=plain.b), optimum


@family(EXCHANGE, "whitening")
def design_on_nearly_dependent_vectors(rng, units):
    """`design`, in a basis whose vectors have sines of about 1e-3 and 1e-5 to the earlier ones."""
    n, count = rng.integers(3, 9), rng.integers(150, 500)
    inside = on_sphere(rng, count - 2 * n, n) * rng.uniform(0.5, 0.999, (count - 2 * n, 1))
    V = rng.permutation(np.vstack([rotation(rng, n), rotation(rng, n), inside]))
    T = np.triu(rng.uniform(1, 2, (n, n)))
    T[[-2, -1], [-2, -1]] = 1e-3, 1e-5
    T *= units(n, 3)
    G = md.LowRank(np.zeros((n, n)), V @ T)
    F = md.Diagonal(np.zeros(count), scipy.sparse.identity(count, format="csr"))
    return md.Problem(G=G, F=F, A=np.ones((1, count)), b=[1]), n * np.log(n) - 2 * log_det(T)


@family("Zhang-Gao")
def inscribed_ellipsoid(rng, units):
    """The unit ball is the largest ellipsoid in a cube round it, and other facets miss the ball."""
    n, others = rng.integers(3, 9), rng.integers(20, 120)
    Q = rotation(rng, n)
    normals = np.vstack([Q, -Q, on_sphere(rng, others, n)])
    distances = np.append(np.ones(2 * n), rng.uniform(1.001, 2, others))
    # The polytope is {x : T x - shift is in that one}.
    T, shift = rng.uniform(0.3, 3, (n, 1)) * rotation(rng, n) * units(n, 1), rng.normal(0, 3, n)
    T, rows = T * units(1, 3), units(len(normals), 3)
    A, b = rows[:, None] * normals @ T, rows * (distances + normals @ shift)
    model = md.Model()
    X, center = model.symmetric(n), model.vector(n)
    model.require(md.norm(A @ X, axis=1) + A @ center <= b)
    return stated(model, -md.logdet(X)), log_det(T)


@family("Zhang-Gao", "side constraints")
def inscribed_under_rows(rng, units):
    """The unit ball touches some facets, with multipliers v: I = sum v a a' + C, sum v a = -g."""
    n, others = rng.integers(3, 9), rng.integers(20, 120)
    Q, size, shift = rotation(rng, n), units(1, 3)[0], rng.normal(0, 3, n)
    touching, v = on_sphere(rng, 2 * n, n), rng.uniform(0.2, 0.8, 2 * n)
    normals = np.vstack([touching, Q, -Q, on_sphere(rng, others, n)])
    distances = np.append(np.ones(2 * n), rng.uniform(1.001, 1.9, 2 * n + others))
    C, pull = np.eye(n) - touching.T * v @ touching, -v @ touching
    rows, model = units(len(normals), 3), md.Model()
    X, center = model.symmetric(n), model.vector(n)
    A, b = rows[:, None] * normals, size * rows * (distances + normals @ shift)
    model.require(md.norm(A @ X, axis=1) + A @ center <= b, X << 9 * size * np.eye(n))
    value, bound = md.trace(C @ X) + pull @ center, size * (np.trace(C) + pull @ shift)
    model.require(value <= bound if others % 2 else value == bound)
    return stated(model, -md.logdet(X)), -n * np.log(size)


@family(FREE_SET)
def lasso(rng, units):
    """X^-1 - S = alpha sign(X) off the diagonal, so that tr S X + sum alpha |X| = n."""
    n = rng.integers(12, 30)
    edges = np.triu(rng.standard_normal((n, n)) * (rng.random((n, n)) < 0.2), 1)
    X = edges + edges.T
    X += (rng.uniform(0.2, 1) - np.linalg.eigvalsh(X)[0]) * np.eye(n)
    signs = np.where(edges, np.sign(edges), np.triu(rng.uniform(-0.9, 0.9, (n, n)), 1))
    W, signs, scale = symmetric(np.linalg.inv(X)), signs + signs.T, units(n, 3)
    alpha = symmetric(rng.uniform(0.5, 1, (n, n)))
    # Up to the penalty at which S would be singular, and so no longer a covariance.
    alpha *= rng.uniform(0.3, 1) / np.linalg.eigvals(X @ (alpha * signs)).real.max()
    S = (W - alpha * signs) * np.outer(scale, scale)
    i, j = np.triu_indices(n, 1)
    model = md.Model()
    P, t = model.symmetric(n), model.vector(len(i))
    model.require(P[i, j] <= t, -t <= P[i, j])
    penalty = (2 * alpha[i, j] * scale[i] * scale[j]) @ t
    objective = md.sum(S * P) + penalty - md.logdet(P)
    return stated(model, objective), n - log_det(X) + 2 * np.log(scale).sum()


def penalized(rng, units, X, side=0):
    """A lasso whose optimum is X under the row tr(side X) <= its value, with the multiplier 1."""
    n, W = len(X), symmetric(np.linalg.inv(X))
    signs = np.triu(np.where(X, np.sign(X), rng.uniform(-0.9, 0.9, (n, n))), 1)
    signs, scale = signs + signs.T, units(n, 3)
    alpha = 0.3 / np.abs(np.linalg.eigvals(X @ signs)).max() * np.outer(scale, scale)
    S = (W - side) * np.outer(scale, scale) - alpha * signs
    i, j = np.triu_indices(n, 1)
    model = md.Model()
    P, t = model.symmetric(n), model.vector(len(i))
    model.require(P[i, j] <= t, -t <= P[i, j])
    if np.any(side):
        model.require(md.sum(side * np.outer(scale, scale) * P) <= np.sum(side * X))
    objective = md.sum(S * P) + 2 * alpha[i, j] @ t - md.logdet(P)
    return stated(model, objective), n - np.sum(side * X) - log_det(X) + 2 * np.log(scale).sum()


@family(FREE_SET, "side constraints")
def lasso_under_a_row(rng, units):
    n = rng.integers(12, 30)
    X = sparse_definite(rng, rng.random((n, n)) < 0.2)
    return penalized(rng, units, X, definite(rng, n) / np.linalg.norm(X, 2) / 4)


@family(FREE_SET, "components")
def lasso_in_parts(rng, units):
    part = rng.integers(0, 4, rng.integers(25, 40))
    pattern = (part[:, None] == part) & (rng.random((len(part), len(part))) < 0.5)
    return penalized(rng, units, sparse_definite(rng, pattern))


@family(FREE_SET)
def signs(rng, units):
    """X <= 0 off the diagonal, where X^-1 is S, or above S at the zeros of X."""
    n = rng.integers(16, 30)
    X = -np.abs(sparse_definite(rng, rng.random((n, n)) < 0.3)) * (1 - np.eye(n))
    X += (0.5 - np.linalg.eigvalsh(X)[0]) * np.eye(n)
    scale, below = units(n, 3), symmetric(rng.random((n, n))) * (X == 0)
    S = symmetric(np.linalg.inv(X)) - below / np.linalg.norm(X, 2) / np.linalg.norm(below, 2) / 2
    model = md.Model()
    P = model.symmetric(n)
    model.require(P[np.triu_indices(n, 1)] <= 0)
    objective = md.sum(S * np.outer(scale, scale) * P) - md.logdet(P)
    return stated(model, objective), n - log_det(X) + 2 * np.log(scale).sum()


def completion(rng, units, known, width):
    """The known entries have intervals, and lie at the ends to which the inverse's signs point."""
    X, scale = sparse_definite(rng, known), units(len(known), 3)
    W, size = symmetric(np.linalg.inv(X)), np.outer(scale, scale)
    model, marks = md.Model(), np.nonzero(np.triu(known) | np.eye(len(X), dtype=bool))
    C = model.symmetric(len(X))
    if width:
        model.require(C[marks] <= ((W + width * (X < 0)) * size)[marks])
        model.require(C[marks] >= ((W - width * (X > 0)) * size)[marks])
    else:
        model.require(C[marks] == (W * size)[marks])
    return stated(model, -md.logdet(C)), log_det(X) - 2 * np.log(scale).sum()


@family(FREE_SET)
def completion_in_intervals(rng, units):
    n = rng.integers(16, 30)
    return completion(rng, units, rng.random((n, n)) < 0.4, 0.02)


@family("chordal")
def chordal_completion(rng, units):
    """Intervals of a line that overlap make a chordal graph."""
    start = rng.permutation(rng.integers(20, 60))
    end = start + rng.integers(1, 8, len(start))
    return completion(rng, units, (start[:, None] <= end) & (start <= end[:, None]), 0)


@family(BOX_INTERIOR)
def nearly_singular_lasso(rng, units):
    """As `lasso`, with an X whose eigenvalues are 1 and about 1e5, and penalties to match."""
    n = rng.integers(6, 16)
    null = rng.standard_normal((n, n // 2)) * (rng.random((n, n // 2)) < 0.5) + np.eye(n, n // 2)
    X, alpha = np.eye(n) + 1e5 * null @ null.T, 1e-8
    signs = np.where(X == 0, symmetric(rng.uniform(-0.9, 0.9, (n, n))), np.sign(X)) * (
        1 - np.eye(n)
    )
    scales, (i, j) = units(n, 3), np.triu_indices(n, 1)
    S = (np.linalg.inv(X) - alpha * signs) * np.outer(scales, scales)
    model = md.Model()
    P, t = model.symmetric(n), model.vector(len(i))
    model.require(P[i, j] <= t, -t <= P[i, j])
    objective = md.trace(S @ P) + 2 * alpha * (scales[i] * scales[j]) @ t - md.logdet(P)
    return stated(model, objective), n - log_det(X) + 2 * np.log(scales).sum()
