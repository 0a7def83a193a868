"""Each family's score, recomputed from our answer in plain NumPy once that is found feasible."""

from typing import Any

import numpy as np

from bench.workloads import Arrays

SLACK = 1e-6  # the violation of a constraint that is let pass; the data are of size one


def log_det(matrix: np.ndarray) -> float:
    return float(2 * np.log(np.linalg.cholesky(matrix).diagonal()).sum())


def lasso_objective(d: Arrays, X: np.ndarray) -> float:
    return np.vdot(d["S"], X) - log_det(X) + d["alpha"] * (np.abs(X).sum() - np.trace(X))


def require_nonnegative(slacks: Any, what: str) -> None:
    if not np.min(slacks) >= -SLACK:
        raise ArithmeticError(f"the answer violates {what} by {-np.min(slacks):.1e}")


def require_inside(ellipsoid: Any, points: np.ndarray) -> None:
    images = np.linalg.solve(ellipsoid.shape, (points - ellipsoid.center).T)
    require_nonnegative(1 - np.linalg.norm(images, axis=0), "containment")


def random(d: Arrays, answer: Any) -> float:
    G, F = (B[0] + np.tensordot(answer.x, B[1:], 1) for B in (d["G"], d["F"]))
    require_nonnegative(np.linalg.eigvalsh(F), "F(x) >= 0")
    return d["c"] @ answer.x - log_det(G)


def mvee(d: Arrays, answer: Any) -> float:
    require_inside(answer, d["V"])
    return np.linalg.slogdet(answer.shape)[1]


def mvie(d: Arrays, answer: Any) -> float:
    room, reach = d["b"] - d["A"] @ answer.center, np.linalg.norm(d["A"] @ answer.shape, axis=1)
    require_nonnegative((room - reach) / np.abs(room), "a facet")
    return -np.linalg.slogdet(answer.shape)[1]


def cover(d: Arrays, answer: Any) -> float:
    """Containment is tested on a sample of each ellipsoid's boundary."""
    sphere = np.random.default_rng(0).standard_normal((1000, d["centers"].shape[1]))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    for center, shape in zip(d["centers"], d["shapes"], strict=True):
        require_inside(answer, center + sphere @ shape.T)
    return np.linalg.slogdet(answer.shape)[1]


def rectangle(d: Arrays, answer: Any) -> float:
    reach = np.maximum(d["A"] * answer.lower, d["A"] * answer.upper).sum(axis=1)
    require_nonnegative(d["b"] - reach, "a facet")
    return -np.log(answer.upper - answer.lower).sum()


def design(d: Arrays, answer: Any) -> float:
    w = answer.weights
    require_nonnegative([w.min(), -abs(w.sum() - 1), d.get("cap", 1) - w.max()], "the weights")
    if "budget" in d:
        require_nonnegative(d["budget"] - d["cost"] @ w, "the budget")
    return -log_det((d["V"].T * w) @ d["V"])


def design9010(d: Arrays, answer: Any) -> float:
    heaviest = np.sort(answer.weights)[::-1][: len(d["V"]) // 10]
    require_nonnegative(0.9 - heaviest.sum(), "the 90-10 rule")
    return design(d, answer)


def completion(d: Arrays, answer: Any) -> float:
    require_nonnegative(-np.abs(answer.matrix - d["S"])[d["known"]], "a known entry")
    return -log_det(answer.matrix)


def channel(d: Arrays, answer: Any) -> float:
    X = answer.covariance
    require_nonnegative([np.linalg.eigvalsh(X), d["power"] - X.diagonal()], "the power limits")
    return -log_det(X + d["R"])


def feedback(d: Arrays, answer: Any) -> float:
    R, X, B = d["R"], answer.covariance, answer.feedback
    require_nonnegative(-np.abs(np.triu(B)), "causality")
    require_nonnegative(np.linalg.eigvalsh(X), "X >= 0")
    require_nonnegative(d["power"] - np.trace(B @ R @ B.T + X) / len(R), "the power limit")
    closed_loop = B + np.eye(len(R))
    return -log_det(closed_loop @ R @ closed_loop.T + X)


SCORES = {
    "random": random,
    "mvee": mvee,
    "mvie": mvie,
    "cover": cover,
    "rectangle": rectangle,
    "design": design,
    "design+cap": design,
    "design+budget": design,
    "design9010": design9010,
    "completion": completion,
    "precision": lambda d, answer: lasso_objective(d, answer.precision),
    "channel": channel,
    "feedback": feedback,
}
