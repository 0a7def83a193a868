"""A problem in a basis where each log det can be formed without losing what its vectors hold."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.linalg import solve_triangular

from .._blocks import Array, Block, LogDet, LowRank, Matrix, bordered
from .._problem import Problem, adopt
from .._result import Result
from .operators import value

# Below this sine between its columns, a matrix of vectors counts as nearly dependent.
_WELL_CONDITIONED = 1e-2
_SAME_PRODUCT = 1e-14


def whitened(problem: Problem, result: Result) -> tuple[Problem, Result, float, float] | None:
    """Both with each nearly singular `V' diag(w) V` under a log det made the identity, if any is.

    Rounding has spoilt the dual of such a matrix, so that is taken as its weight times the inverse.
    The last parts are the constant that the objective gains, and the round-off in it.
    """
    blocks, duals = [*problem.G, *problem.F], [*result.W, *result.Z]
    count, offset, error = len(problem.G), 0.0, 0.0
    for j, block in enumerate(blocks):
        is_bound = isinstance(block, LogDet) and not abs(block.A[[1]]).sum()
        if not (is_bound or j < count):
            continue
        turned = _turned(block.matrix if isinstance(block, LogDet) else block, result.x)
        if turned is None:
            continue
        matrix, shift, noise = turned
        X = value(matrix, result.x)
        inverse = np.linalg.pinv(X, hermitian=True)
        if isinstance(block, LogDet):
            multiplier, v = duals[j][0, 0].real, block.constant[1]
            weight, slope = multiplier * v, np.linalg.slogdet(X / v)[1] - len(X)
            blocks[j] = LogDet(block.constant + np.array([v * shift, 0]), block.A, matrix)
            duals[j] = bordered(multiplier * np.array([1, slope]), weight * inverse)
        else:
            weight = float(problem.weights[j])
            blocks[j], duals[j], offset = matrix, weight * inverse, offset - weight * shift
        error += weight * noise
    if all(new is old for new, old in zip(blocks, problem.G + problem.F, strict=True)):
        return None
    whole = adopt(problem.c, blocks[:count], blocks[count:], problem.A, problem.b, problem.weights)
    return whole, replace(result, W=duals[:count], Z=duals[count:]), offset, error


def _turned(given: Block, x: Array) -> tuple[LowRank, float, float] | None:
    """The block in the new basis, what its log det has lost, and the round-off in that."""
    block = _as_vectors(given)
    if block is None or len(block.vectors) < len(block.constant):
        return None
    weights = x if block.coefficients is None else block.coefficients @ x
    rows = np.sqrt(np.abs(weights))[:, None] * block.vectors
    R, lengths = np.asarray(np.linalg.qr(rows, mode="r")), np.linalg.norm(rows, axis=0)
    if not 0 < (np.abs(R.diagonal()) / lengths).min() < _WELL_CONDITIONED:
        return None
    half, vectors = (solve_triangular(R, M.T, trans="T").T for M in (block.constant, block.vectors))
    constant = solve_triangular(R, half, trans="C")
    matrix = LowRank((constant + constant.T.conj()) / 2, vectors, block.coefficients)
    noise = np.finfo(float).eps * np.linalg.cond(R / lengths)
    return matrix, 2 * float(np.log(np.abs(R.diagonal())).sum()), 2 * float(noise)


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
