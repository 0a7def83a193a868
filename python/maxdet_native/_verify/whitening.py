"""A problem in a basis where G can be formed without losing what its vectors hold."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from .._blocks import Array, Block, LowRank, Matrix
from .._problem import Problem, adopt
from .._result import Result
from .operators import value

# Below this sine between its columns, a matrix of vectors counts as nearly dependent.
_WELL_CONDITIONED = 1e-2
_SAME_PRODUCT = 1e-14


def whitened(problem: Problem, result: Result) -> tuple[Problem, Result, float, float] | None:
    """Both with each nearly singular term `V' diag(w) V` of G made the identity, if there is one.

    Rounding has spoilt the W of such a block, so that is taken as the weight times the inverse.
    The last parts are the constant that the objective gains, and the round-off in it.
    """
    G, W, offset, error = list(problem.G), list(result.W), 0.0, 0.0
    for j, block in enumerate(map(_as_vectors, problem.G)):
        if block is None or len(block.vectors) < len(block.constant):
            continue
        weights = result.x if block.coefficients is None else block.coefficients @ result.x
        rows = np.sqrt(np.abs(weights))[:, None] * block.vectors
        R = np.asarray(np.linalg.qr(rows, mode="r"))
        sines = np.abs(R.diagonal()) / np.linalg.norm(rows, axis=0)
        if 0 < sines.min() < _WELL_CONDITIONED:
            half, vectors = (
                solve_triangular(R, M.T, trans="T").T for M in (block.constant, block.vectors)
            )
            constant = solve_triangular(R, half, trans="C")
            G[j] = LowRank((constant + constant.T.conj()) / 2, vectors, block.coefficients)
            W[j] = problem.weights[j] * np.linalg.pinv(value(G[j], result.x), hermitian=True)
            offset += 2 * float(problem.weights[j]) * np.log(np.abs(R.diagonal())).sum()
            condition = np.linalg.cond(R / np.linalg.norm(R, axis=0))
            error += 2 * float(problem.weights[j]) * float(np.finfo(float).eps * condition)
    if all(new is old for new, old in zip(G, problem.G, strict=True)):
        return None
    turned = adopt(problem.c, G, problem.F, problem.A, problem.b, problem.weights)
    return turned, replace(result, W=W), -offset, error


def _as_vectors(block: Block) -> LowRank | None:
    """A block whose coefficients all have rank one, as those vectors."""
    if not isinstance(block, Matrix):
        return block if isinstance(block, LowRank) else None
    vectors, factors = [], []
    for given in block.coefficients:
        B: Array = given if isinstance(given, np.ndarray) else given.toarray()
        pivot = np.abs(B.diagonal()).argmax()
        factors.append(B[pivot, pivot].real)
        vectors.append(B[pivot] / (factors[-1] or 1))
        outer = factors[-1] * np.outer(vectors[-1].conj(), vectors[-1])
        if (np.abs(B - outer) > _SAME_PRODUCT * np.abs(B)).any():
            return None
    return LowRank(block.constant, np.array(vectors), np.diag(factors))
