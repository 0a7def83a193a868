"""Families for the general methods, their linear solvers and their storages."""

import maxdet_native as md
import numpy as np
import scipy.sparse

from .planting import (
    adjoint,
    complementary,
    definite,
    family,
    in_units,
    log_det,
    on_sphere,
    rotation,
    stated,
    symmetric,
    through,
)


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


@family("matrix variable")
def complex_channel(rng, units):
    """Maximize log det(N + H X H') under diag X <= p: H'(N + H X H')^-1 H + Z = diag z."""
    n = rng.integers(10, 15)
    U, V = (np.linalg.qr(rng.normal(size=(n, n)) + 1j * rng.normal(size=(n, n)))[0] for _ in "UV")
    spectrum, in_dual = rng.uniform(0.5, 2, n), np.arange(n) < n // 3
    X, Z = U * (spectrum * ~in_dual / 20) @ U.conj().T, U * (spectrum * in_dual) @ U.conj().T
    H, scale = units(n, 2)[:, None] * V, units(n, 2)
    total = H @ np.linalg.inv(np.diag(rng.uniform(2.5, 4, n)) - Z) @ H.conj().T
    model = md.Model()
    P = model.hermitian(n)
    model.require(P >> 0, md.diag(P).real <= X.diagonal().real * scale**2)
    received = total - H @ X @ H.conj().T + (H / scale) @ P @ (H / scale).conj().T
    return stated(model, -md.logdet(received)), -log_det(total)


@family("matrix variable")
def least_power(rng, units):
    """Minimize tr(C X) under log det(R + H X H') >= L: C = multiplier H'(R + H X H')^-1 H + Z."""
    n = rng.integers(16, 22)
    (X, Z), H, total = complementary(rng, n, 4), rotation(rng, n), 3 * np.eye(n) + definite(rng, n)
    cost = rng.uniform(0.5, 2) * H.T @ np.linalg.inv(total) @ H + Z
    rows, scale = units(n, 2), units(n, 2)
    model = md.Model()
    P, channel = model.symmetric(n), rows[:, None] * H / scale
    received = symmetric(total - H @ X @ H.T) * np.outer(rows, rows) + channel @ P @ channel.T
    model.require(P >> 0, md.logdet(received) >= log_det(total) + 2 * np.log(rows).sum())
    return stated(model, md.sum(cost / np.outer(scale, scale) * P)), np.sum(cost * X)


@family("sparse")
def entropy(rng, units):
    """Minimize the sum of p log(p / q) under the margins of a table: p_ij = q_ij a_i b_j."""
    n = rng.integers(14, 20)
    q, factors = np.exp(-8 * rng.random(n * n)), np.outer(*rng.uniform(0.5, 2, (2, n))).ravel()
    p, one, eye = q * factors, np.ones((1, n)), np.eye(n)
    margins = np.vstack([np.kron(eye, one), np.kron(one, eye)])
    scale = scipy.sparse.diags(units(2 * n * n, 3))
    cones = scipy.sparse.kron(scipy.sparse.identity(n * n), np.eye(3, 2)) @ scale
    F = md.Exponential(np.kron(q, [0, 0, 1]), cones)
    c, A = np.tile([1.0, 0], n * n) @ scale, np.kron(margins, [0, 1]) @ scale
    return md.Problem(c, F=F, A=scipy.sparse.csr_array(A), b=margins @ p), p @ np.log(factors)


@family("dense")
def lyapunov(rng, units):
    """Q - A X - X A' is complementary to Z, and the cost is what the dual equations then ask."""
    n = rng.integers(9, 14)
    A, X, (S, Z) = rng.normal(size=(n, n)) / n, definite(rng, n), complementary(rng, n, 3)
    cost, scale = np.linalg.inv(X) - A.T @ Z - Z @ A, units(n, 2)
    size, scaled = np.outer(scale, scale), A * scale[:, None] / scale
    model = md.Model()
    P = model.symmetric(n)
    model.require(scaled @ P + P @ scaled.T << (S + A @ X + X @ A.T) * size)
    objective = np.sum(cost * X) - log_det(X) - 2 * np.log(scale).sum()
    return stated(model, md.sum(cost / size * P) - md.logdet(P)), objective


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


@family("sparse plus low rank", "small matrices")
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


@family("sparse", "small matrices")
def chain(rng, units):
    """Each X_k is at most the next plus a constant, and has a given trace and a cone of its own."""
    n, steps, model = 3, rng.integers(60, 100), md.Model()
    X, scale = [definite(rng, n) for _ in range(steps)], units(n, 2)
    size = np.outer(scale, scale)
    P = [model.symmetric(n) * (1 / size) for _ in X]
    costs = [np.linalg.inv(each) + rng.normal() * np.eye(n) for each in X]
    for k in range(steps - 1):
        S, Z = complementary(rng, n, k % 3)
        model.require(P[k] - P[k + 1] << S + X[k] - X[k + 1])
        costs[k], costs[k + 1] = costs[k] - Z, costs[k + 1] + Z
    model.require([md.trace(p) == np.trace(x) for p, x in zip(P, X, strict=True)])
    model.require(md.norm(md.block([[p[0]] for p in P]), axis=1) <= 3)
    objective = sum(md.sum(C * p) - md.logdet(p) for C, p in zip(costs, P, strict=True))
    value = sum(np.sum(C * x) - log_det(x) for C, x in zip(costs, X, strict=True))
    return stated(model, objective), value


@family("sparse")
def market(rng, units):
    """Each good goes to one buyer, who values it at its price; the others value it less."""
    buyers, goods = rng.integers(20, 30), rng.integers(40, 60)
    owns = np.arange(goods) % buyers == np.arange(buyers)[:, None]
    prices, supply, money = rng.uniform(0.5, 2, goods), units(goods, 3), units(buyers, 3)
    worth = money[:, None] * prices * np.where(owns, 1, rng.uniform(0.1, 0.99, owns.shape)) / supply
    eye, budgets = scipy.sparse.identity(buyers), owns @ prices
    utilities = scipy.sparse.kron(eye, np.ones((1, goods))).multiply(worth.ravel())
    F = md.Diagonal(np.zeros(worth.size), scipy.sparse.identity(worth.size))
    A = scipy.sparse.hstack([scipy.sparse.identity(goods)] * buyers)
    problem = md.Problem(None, md.Diagonal(np.zeros(buyers), utilities), F, A, supply, [budgets])
    return problem, -budgets @ np.log(money * budgets)


@family("splitting")
def under_a_ceiling(rng, units):
    """U - X is complementary to Z, and the cost is X^-1 - Z. A floor is slack."""
    n = rng.integers(44, 52)
    X, (S, Z), scale = definite(rng, n), complementary(rng, n, rng.integers(3, 20)), units(n, 3)
    size, cost, model = np.outer(scale, scale), np.linalg.inv(X) - Z / 5, md.Model()
    P = model.symmetric(n)
    model.require(P << (X + S) / size, P >> X / 2 / size)
    objective = np.sum(cost * X) - log_det(X) + 2 * np.log(scale).sum()
    return stated(model, md.sum(cost * size * P) - md.logdet(P)), objective


@family("lazy constraints")
def many_inequalities(rng, units):
    """A linear program, of whose rows as many bind as it has variables."""
    n, count = rng.integers(4, 12), rng.integers(3000, 5000)
    A, x, slacks = on_sphere(rng, count, n), rng.standard_normal(n), rng.uniform(1e-3, 1, count)
    binding = rng.choice(count, n, replace=False)
    slacks[binding] = 0
    c, rows, variables = rng.uniform(0.5, 2, n) @ A[binding], units(count, 3), units(n, 3)
    F = md.Diagonal(rows * (slacks - A @ x), rows[:, None] * A * variables)
    return md.Problem(c * variables, F=F), c @ x


@family("lazy constraints")
def enclosing_ellipsoid(rng, units):
    """The unit ball is the least ellipsoid round the ends of an orthonormal basis."""
    n, count = rng.integers(2, 6), rng.integers(2000, 4000)
    Q, inside = rotation(rng, n), on_sphere(rng, count, n) * rng.uniform(0, 0.999, (count, 1))
    T = rng.uniform(0.3, 3, (n, 1)) * rotation(rng, n) * units(n, 1)
    points = rng.permutation(np.vstack([Q, -Q, inside]) + rng.normal(0, 2, n)) @ T
    model = md.Model()
    X, b = model.symmetric(n), model.vector(n)
    model.require(md.norm(points @ X + b, axis=1) <= 1)
    return stated(model, -md.logdet(X)), log_det(T)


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
