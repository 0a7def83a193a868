"""Planted problems that are large enough, and of the right shape, to reach each special path.

A family chooses a primal and a dual point, and then the data for which they meet the optimality
conditions: G W = I, F Z = 0 and c = G*(W) + F*(Z) + A'y. It is a function of `rng` and `units`,
and returns the problem and its optimal value. `units(count, decades)` gives factors within
10^±decades for odd seeds, and ones for even seeds.

To add a family, write such a function under `@family`. The tests and the survey then include it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import maxdet_native as md
import numpy as np
import scipy.sparse

from tests.planted.paths import FREE_SET, finished_alone
from tests.planted.small import Planted


@dataclass(frozen=True)
class Family:
    build: Callable
    system: str
    paths: frozenset
    threads: int

    def plant(self, seed):
        rng = np.random.default_rng(seed)

        def units(count, decades):
            return 10 ** (seed % 2 * rng.uniform(-decades, decades, count))

        problem, objective = self.build(rng, units)
        return Planted(problem, "optimal", ("odd units",) * (seed % 2), float(objective))

    def kept_its_path(self, result):
        return self.paths <= set(result.paths) and finished_alone(self.system, result)


FAMILIES = {}


def family(system, *others, threads=1):
    """`system` must do the iterations, and `Result.paths` must name it and the others."""

    def register(build):
        FAMILIES[build.__name__] = Family(build, system, frozenset([system, *others]), threads)
        return build

    return register


def rotation(rng, order):
    return np.linalg.qr(rng.standard_normal((order, order)))[0]


def on_sphere(rng, count, order):
    vectors = rng.standard_normal((count, order))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def symmetric(matrices):
    return (matrices + matrices.swapaxes(-1, -2)) / 2


def complementary(rng, order, dual_rank):
    """Semidefinite S and Z with S Z = 0 and S + Z > 0."""
    Q, spectrum = rotation(rng, order), rng.uniform(0.5, 2, order)
    in_dual = np.arange(order) < dual_rank
    return symmetric(Q * (spectrum * ~in_dual) @ Q.T), symmetric(Q * (spectrum * in_dual) @ Q.T)


def log_det(matrix):
    return np.linalg.slogdet(matrix)[1]


def stated(model, objective):
    return model.minimize(objective, max_iterations=0).problem


def through(x, value, coefficients):
    """The block with these coefficients that has this value at x."""
    return np.array([value - np.tensordot(x, coefficients, 1), *coefficients])


def adjoint(block, dual):
    return np.tensordot(block[1:], dual, 2)


def in_units(block, variables, rows):
    """The block D B(x) D in the variables x / `variables`, where D = diag(rows)."""
    return block * np.outer(rows, rows) * np.append(1, variables)[:, None, None]


@family("working set")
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


@family("matrix variable")
def channel(rng, units):
    """Maximize log det(X + R) under diag X <= p, whose duals are z: (X + R)^-1 + Z = diag z."""
    n = rng.integers(16, 22)
    X, Z = complementary(rng, n, rng.integers(1, n // 3))
    W, scale = np.diag(rng.uniform(2.5, 4, n)) - Z, units(n, 2)
    X = X / 20  # so that the noise R stays definite
    R = (symmetric(np.linalg.inv(W)) - X) * np.outer(scale, scale)
    model = md.Model()
    P = model.symmetric(n)
    model.require(P >> 0, md.diag(P) <= np.diag(X) * scale**2)
    return stated(model, -md.logdet(P + R)), log_det(W) - 2 * np.log(scale).sum()


@family("sparse plus low rank")
def boxed_weights(rng, units):
    """G = S + V' diag(x - x*) V under |x| <= 1, with most of x* at a bound."""
    n, count = rng.integers(3, 7), rng.integers(150, 300)
    V, (S, _) = rng.standard_normal((count, n)) / np.sqrt(count), complementary(rng, n, 0)
    x = np.clip(rng.normal(0, 20, count), -1, 1)
    pull = np.einsum("ij,jk,ik->i", V, np.linalg.inv(S), V)
    c = pull * (1 - np.trunc(x) * rng.uniform(0.1, 0.9, count))
    variables, rows = units(count, 3), units(n, 3)
    constant = symmetric(S - V.T * x @ V) * np.outer(rows, rows)
    G = md.LowRank(constant, np.sqrt(variables)[:, None] * V * rows)
    F = [md.Diagonal(np.ones(count), scipy.sparse.diags(sign * variables)) for sign in (1, -1)]
    return md.Problem(c * variables, G, F), c @ x - log_det(S) - 2 * np.log(rows).sum()


@family("sparse plus low rank")
def small_blocks(rng, units):
    """Each block of order two has a variable of its own, and three that all share."""
    count = rng.integers(120, 160)
    x, c, F = rng.standard_normal(count + 3), 0, []
    variables = units(len(x), 3)
    for own in range(count):
        coefficients = np.zeros((len(x), 2, 2))
        coefficients[own], coefficients[count:] = np.eye(2), symmetric(rng.normal(size=(3, 2, 2)))
        S, Z = complementary(rng, 2, 1)
        block = through(x, S, coefficients)
        c += adjoint(block, Z)
        F.append(in_units(block, variables, units(2, 2)))
    return md.Problem(c * variables, F=F), c @ x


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


@family("dense", "HKM")
def large_sparse_block(rng, units):
    """A variable for each diagonal entry and for a few others, as in the relaxations of cuts."""
    n, others = rng.integers(64, 73), 20
    i, j = rng.permutation(np.triu_indices(n, 1), axis=1)[:, :others]
    i, j = np.append(np.arange(n), i), np.append(np.arange(n), j)
    coefficients, each = np.zeros((len(i), n, n)), np.arange(len(i))
    coefficients[each, i, j] = coefficients[each, j, i] = 1
    x, (S, Z) = rng.standard_normal(len(i)), complementary(rng, n, rng.integers(3, 9))
    block = through(x, S, coefficients)
    c, variables = adjoint(block, Z), units(len(x), 3)
    constant, *scaled = in_units(block, variables, units(n, 2))
    F = md.Matrix(constant, [scipy.sparse.csr_array(matrix) for matrix in scaled])
    return md.Problem(c * variables, F=F), c @ x


@family("dense", "threads", threads=2)
def large_dense_blocks(rng, units):
    """Enough work in each iteration to share. The first variable leads into the interior."""
    n, count = rng.integers(56, 64), rng.integers(70, 90)
    coefficients = symmetric(rng.standard_normal((2, count, n, n))) / np.sqrt(n)
    coefficients[:, 0] = np.eye(n)
    x, (value, _) = rng.standard_normal(count), complementary(rng, n, 0)
    S, Z = complementary(rng, n, rng.integers(3, 9))
    G, F = through(x, value, coefficients[0]), through(x, S, coefficients[1])
    c = adjoint(G, np.linalg.inv(value)) + adjoint(F, Z)
    variables, rows = units(count, 3), units(n, 2)
    G, F = in_units(G, variables, rows), in_units(F, variables, units(n, 2))
    return md.Problem(c * variables, G, F), c @ x - log_det(value) - 2 * np.log(rows).sum()
