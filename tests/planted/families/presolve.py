"""Families for the reductions."""

import maxdet_native as md
import numpy as np
import scipy.sparse

from .planting import (
    adjoint,
    complementary,
    family,
    in_units,
    log_det,
    on_sphere,
    rotation,
    stated,
    symmetric,
    through,
)


@family("dense", "arrows")
def arrow(rng, units):
    """[t, r'; r, t I] with t = |r| at x, whose null vector (1, -r / t) gives Z."""
    spokes, count = rng.integers(20, 60), rng.integers(3, 12)
    x, r = rng.standard_normal(count), rng.standard_normal(spokes)

    def matrix(t, r):
        return np.block([[t, r], [r[:, None], t * np.eye(spokes)]])

    coefficients = [matrix(0, rng.standard_normal(spokes)) for _ in range(count - 1)]
    block = through(x, matrix(np.linalg.norm(r), r), [np.eye(spokes + 1), *coefficients])
    null = np.append(1, -r / np.linalg.norm(r))
    c, variables = adjoint(block, np.outer(null, null)), units(count, 3)
    block = in_units(block, variables, np.full(spokes + 1, units(1, 2)))
    return md.Problem(c * variables, F=block[:, ::-1, ::-1] if count % 2 else block), c @ x


@family("dense", "repeated rows", "fixed and tied variables")
def toeplitz(rng, units):
    """Ties along the diagonals, each stated twice, and the first as two inequalities."""
    n, decay = rng.integers(10, 16), rng.uniform(-0.7, 0.7)
    lag, scale = np.abs(np.subtract.outer(range(n), range(n))), units(n, 1)
    X, noise = decay**lag, symmetric(rng.standard_normal((n, n)))
    means = np.bincount(lag.ravel(), noise.ravel()) / np.bincount(lag.ravel())
    cost, model = np.linalg.inv(X) + noise - means[lag] + (lag == 1), md.Model()
    P = model.symmetric(n) * np.outer(scale, scale)
    model.require(P[1:, 1:] == P[:-1, :-1], P[0, 1] <= decay, P[0, 1] >= decay)
    return stated(model, md.sum(cost * P) - md.logdet(P)), np.sum(cost * X) - log_det(X)


@family("working set", "shifted bounds")
def design_with_floors(rng, units):
    """The basis takes up what the other vectors' floors leave of M = I."""
    n, count = rng.integers(3, 9), rng.integers(150, 500)
    inside = on_sphere(rng, count, n) * rng.uniform(0.5, 0.999, (count, 1))
    floors = np.append(np.zeros(n), rng.uniform(0, 0.5, count) / count)
    taken, basis = np.linalg.eigh(inside.T * floors[n:] @ inside)
    V, prices, rows = np.vstack([basis.T, inside]), units(n + count, 2), units(n, 3)
    G = md.LowRank(np.zeros((n, n)), np.sqrt(prices)[:, None] * V * rows)
    F = md.Diagonal(-floors / prices, scipy.sparse.identity(n + count))
    total = n - taken.sum() + floors.sum()
    return md.Problem(G=G, F=F, A=prices[None], b=[total]), -2 * np.log(rows).sum()


@family("Zhang-Gao", "images")
def facets_one_by_one(rng, units):
    """The unit ball in a cube, with some facets in a block and the others in a loop."""
    n, size = rng.integers(3, 7), units(1, 3)[0]
    Q, model = rotation(rng, n), md.Model()
    A = np.vstack([Q, -Q, on_sphere(rng, 20, n) / rng.uniform(1.001, 2, (20, 1))]) / size
    X, center = model.symmetric(n), model.vector(n)
    model.require([md.norm(X @ a) + a @ center <= 1 for a in A[::2]])
    model.require(md.norm(A[1::2] @ X, axis=1) + A[1::2] @ center <= 1)
    return stated(model, -md.logdet(X)), -n * np.log(size)


@family("dense", "small matrices")
def many_small_blocks(rng, units):
    """Blocks of one order, in G and in F by turns, each on some of the variables."""
    order, count = rng.integers(2, 9), rng.integers(3, 12)
    x, c, value = rng.standard_normal(count), np.zeros(count), 0.0
    scale, blocks = units(count, 2), ([], [])
    for j in range(rng.integers(12, 40)):
        S, Z = complementary(rng, order, j % 2 * rng.integers(0, 2))
        coefficients, rows = symmetric(rng.standard_normal((count, order, order))), units(order, 1)
        block = through(x, S, coefficients * (rng.random((count, 1, 1)) < 0.8))
        c += adjoint(block, Z if j % 2 else np.linalg.inv(S))
        value -= 0 if j % 2 else log_det(S) + 2 * np.log(rows).sum()
        blocks[j % 2].append(in_units(block, scale, rows))
    return md.Problem(c * scale, *blocks), c @ x + value
