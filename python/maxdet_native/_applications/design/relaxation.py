"""Each criterion as a determinant maximization problem."""

from __future__ import annotations

import numpy as np

from ..._blocks import Array
from ..._model import Answer, Expression, block, logdet, trace
from ..._result import NEAR_TOLERANCE, Status
from ..shared.outcome import Statement
from .candidates import Measurements
from .criteria import Criterion


def attempt(
    model: Statement, goal: Criterion, information: Expression, scale: float = 1.0
) -> Answer:
    """Solve, whatever comes of it, for the whitened `information` plus the prior.

    K is scaled so that the objective is about 1 at even weights. That of "A" is times `scale`.
    """
    K, information = goal.K, _with_prior(goal, information)
    if K is None or goal.name == "D":
        return _determinant(model, information, goal.span)
    if goal.name == "E":
        least, K = model.scalar(), K / np.linalg.norm(K, 2)
        return model.attempt(-least, information >> least * (K @ K.T))
    covariance = model.symmetric(K.shape[1])
    K = K * np.sqrt(scale * K.shape[1]) / np.linalg.norm(K)
    return model.attempt(trace(covariance), block([[information, K], [K.T, covariance]]) >> 0)


def scale_of(goal: Criterion, whitened: Measurements) -> float:
    """The `scale` that keeps the optimum above 1, where `tol` is relative.

    A rare candidate can make it far less. By Cauchy and Schwarz, `tr K'M^-K tr K'MK >= |K|_F^4`.
    """
    if goal.name != "A" or goal.K is None:
        return 1.0
    K = goal.K / np.linalg.norm(goal.K)
    images = whitened.rows @ K
    gains = whitened.squares(images)
    return max(float(gains.max() + np.square(goal.prior @ K).sum()) / K.shape[1], 1.0)


def value_of(goal: Criterion, objective: float, scale: float = 1.0) -> float:
    """The `goal.value` that an objective of `attempt` stands for."""
    K, count = goal.K, goal.span.shape[1]
    if K is None or goal.name == "D":
        return float(np.exp(-objective / count))
    if goal.name == "E":
        return float(-objective / np.linalg.norm(K, 2) ** 2)
    return float(scale * count / objective / np.linalg.norm(K) ** 2)


def optimum(
    model: Statement, goal: Criterion, information: Expression, infeasible: str, scale: float = 1.0
) -> Answer:
    """`attempt`, with an error unless it reaches an optimum."""
    answer = attempt(model, goal, information, scale)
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
