"""The register of families, and what they build their problems from."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tests.planted.paths import finished_alone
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


def definite(rng, order):
    return complementary(rng, order, 0)[0]


def sparse_definite(rng, pattern):
    """A definite matrix whose entries off the diagonal are those of the upper triangle's marks."""
    edges = np.triu(rng.standard_normal(pattern.shape) * pattern, 1)
    X = edges + edges.T
    return X + (rng.uniform(0.2, 1) - np.linalg.eigvalsh(X)[0]) * np.eye(len(X))
