"""Each criterion as a determinant maximization problem."""

from __future__ import annotations

import numpy as np

from ..._blocks import Array
from ..._model import Answer, Expression, block, logdet, trace
from ..._result import NEAR_TOLERANCE, Status
from ..shared.outcome import Statement
from .criteria import Criterion


def attempt(model: Statement, goal: Criterion, information: Expression) -> Answer:
    """Solve, whatever comes of it, for the whitened `information` plus the prior.

    K is scaled so that the objective is about 1 at even weights. With v for `goal.value`, it is
    `-s log v` for "D", `s / (v |K|_F^2)` for "A" and `-v |K|_2^2` for "E", where K has s columns.
    """
    K, information = goal.K, _with_prior(goal, information)
    if K is None or goal.name == "D":
        return _determinant(model, information, goal.span)
    if goal.name == "E":
        least, K = model.scalar(), K / np.linalg.norm(K, 2)
        return model.attempt(-least, information >> least * (K @ K.T))
    covariance, K = model.symmetric(K.shape[1]), K * np.sqrt(K.shape[1]) / np.linalg.norm(K)
    return model.attempt(trace(covariance), block([[information, K], [K.T, covariance]]) >> 0)


def optimum(model: Statement, goal: Criterion, information: Expression, infeasible: str) -> Answer:
    """`attempt`, with an error unless it reaches an optimum."""
    answer = attempt(model, goal, information)
    # Where the constraints leave only singular designs, only the determinant can prove it.
    singular = goal.name == "E" and abs(answer.objective) < NEAR_TOLERANCE
    if model.side and goal.name != "D" and (singular or answer.status is Status.STALLED):
        model.forget_start()
        proof = _determinant(model, _with_prior(goal, information), goal.span)
        model.accept(proof.result, infeasible)
        model.problem = answer.problem
    model.accept(answer.result, infeasible)
    return answer


def _with_prior(goal: Criterion, information: Expression) -> Expression:
    return information + goal.prior.T @ goal.prior if len(goal.prior) else information


def _determinant(model: Statement, information: Expression, span: Array) -> Answer:
    """The information on K'x, `(K' M^- K)^-1`, is the largest X with `M >= K X K'`."""
    if span.shape[1] == len(span):
        return model.attempt(-logdet(information))
    X = model.symmetric(span.shape[1])
    return model.attempt(-logdet(X), information >> span @ X @ span.T)
