"""What the tests of applications share."""

from contextlib import contextmanager

import cvxpy as cp
import maxdet_native as md
import numpy as np
import pytest


def normal(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def definite(n, seed=0, *, hermitian=False):
    U = normal(n, 2 * n, seed=seed) + (1j * normal(n, 2 * n, seed=seed + 99) if hermitian else 0)
    return U @ U.conj().T / (2 * n)


def turn(n, seed=0):
    return np.linalg.qr(normal(n, n, seed=seed))[0]


def logdet(matrix):
    return np.linalg.slogdet(matrix)[1]


def log_size(ellipsoid):
    return np.log(ellipsoid.semi_axes).sum()


def boundary(ellipsoid, count=2000):
    u = normal(count, len(ellipsoid.center))
    return ellipsoid.center + u / np.linalg.norm(u, axis=1, keepdims=True) @ ellipsoid.shape.T


def radii(ellipsoid, points):
    return np.linalg.norm(np.linalg.solve(ellipsoid.shape, (points - ellipsoid.center).T), axis=0)


def close(expected, tol=1e-6):
    return pytest.approx(np.asarray(expected)[()], rel=tol, abs=tol)


def maximum(objective, constraints, binding=()):
    """CVXPY's optimal value, once it shows that the `binding` constraints lower it."""
    values = [
        cp.Problem(cp.Maximize(objective), [*constraints, *side]).solve(solver="CLARABEL")
        for side in ([[], binding] if binding else [[]])
    ]
    assert not binding or values[1] < values[0] - 1e-4
    return pytest.approx(values[-1], rel=2e-6, abs=2e-6)


@contextmanager
def no_answer(kind, match):
    """The error is of this kind, in these words, with a certificate."""
    with pytest.raises(kind, match=match) as caught:
        yield
    assert caught.value.result.status == (
        "unbounded" if kind is md.UnboundedError else "infeasible"
    )
    assert caught.value.result.certificate is not None
