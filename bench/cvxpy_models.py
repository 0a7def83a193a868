"""The model that a CVXPY user would write for each family. Its optimal value is the score."""

import cvxpy as cp
import numpy as np

from bench.workloads import Arrays


def minimize(objective: cp.Expression, *constraints: cp.Constraint) -> cp.Problem:
    return cp.Problem(cp.Minimize(objective), list(constraints))


def combination(stack: np.ndarray, x: cp.Variable) -> cp.Expression:
    return cp.reshape(stack.reshape(x.size, -1).T @ x, stack[0].shape, order="C")


def random(d: Arrays) -> cp.Problem:
    """c'x - log det G(x)."""
    x = cp.Variable(len(d["c"]))
    G, F = (B[0] + combination(B[1:], x) for B in (d["G"], d["F"]))
    return minimize(d["c"] @ x - cp.log_det(G), F >> 0)


def mvee(d: Arrays) -> cp.Problem:
    """The log of the product of the semi-axes."""
    count, n = d["V"].shape
    A, b = cp.Variable((n, n), symmetric=True), cp.Variable((1, n))
    return minimize(-cp.log_det(A), cp.norm(d["V"] @ A + np.ones((count, 1)) @ b, axis=1) <= 1)


def mvie(d: Arrays) -> cp.Problem:
    """Minus the log of the product of the semi-axes."""
    n = d["A"].shape[1]
    C, center = cp.Variable((n, n), symmetric=True), cp.Variable(n)
    return minimize(-cp.log_det(C), cp.norm(d["A"] @ C, axis=1) + d["A"] @ center <= d["b"])


def cover(d: Arrays) -> cp.Problem:
    """The log of the product of the semi-axes."""
    count, n = d["centers"].shape
    A, b, tau = cp.Variable((n, n), symmetric=True), cp.Variable((n, 1)), cp.Variable(count)
    inside, zero = [], np.zeros((n, 1))
    for i, (center, shape) in enumerate(zip(d["centers"], d["shapes"], strict=True)):
        offset, slack = A @ center[:, None] + b, cp.reshape(1 - tau[i], (1, 1), order="C")
        rows = [
            [np.eye(n), offset, A @ shape],
            [offset.T, slack, zero.T],
            [shape.T @ A, zero, tau[i] * np.eye(n)],
        ]
        inside.append(cp.bmat(rows) >> 0)
    return minimize(-cp.log_det(A), *inside)


def rectangle(d: Arrays) -> cp.Problem:
    """Minus the log of the volume."""
    low, high = cp.Variable(d["A"].shape[1]), cp.Variable(d["A"].shape[1])
    inside = np.maximum(d["A"], 0) @ high - np.maximum(-d["A"], 0) @ low <= d["b"]
    return minimize(-cp.sum(cp.log(high - low)), inside)


def design(d: Arrays, spread: bool = False) -> cp.Problem:
    """Minus log det of the information matrix."""
    w = cp.Variable(len(d["V"]), nonneg=True)
    information = combination(np.einsum("ij,ik->ijk", d["V"], d["V"]), w)
    rule = [cp.sum_largest(w, w.size // 10) <= 0.9] if spread else []
    return minimize(-cp.log_det(information), cp.sum(w) == 1, *rule)


def completion(d: Arrays) -> cp.Problem:
    """Minus log det of the completed matrix."""
    X = cp.Variable(d["S"].shape, symmetric=True)
    i, j = np.nonzero(np.triu(d["known"]))
    return minimize(-cp.log_det(X), X[i, j] == d["S"][i, j])


def precision(d: Arrays) -> cp.Problem:
    """The graphical lasso objective, with the diagonal unpenalised."""
    X = cp.Variable(d["S"].shape, symmetric=True)
    penalty = 2 * d["alpha"] * cp.sum(cp.abs(cp.upper_tri(X)))
    return minimize(cp.sum(cp.multiply(d["S"], X)) - cp.log_det(X) + penalty)


def channel(d: Arrays) -> cp.Problem:
    """Minus log det(X + R), with a power limit on each channel."""
    X = cp.Variable(d["R"].shape, symmetric=True)
    return minimize(-cp.log_det(X + d["R"]), X >> 0, cp.diag(X) <= d["power"])


def feedback(d: Arrays) -> cp.Problem:
    """Minus log det of the output covariance."""
    R, n = d["R"], len(d["R"])
    X = cp.Variable(R.shape, symmetric=True)
    B = cp.vec_to_upper_tri(cp.Variable(n * (n - 1) // 2), strict=True).T
    lmi = cp.bmat([[X, B + np.eye(n)], [B.T + np.eye(n), np.linalg.inv(R)]])
    return minimize(-cp.log_det(X), lmi >> 0, cp.trace(X - R @ B.T - B @ R - R) <= n * d["power"])


MODELS = {
    "random": random,
    "mvee": mvee,
    "mvie": mvie,
    "cover": cover,
    "rectangle": rectangle,
    "design": design,
    "design9010": lambda d: design(d, spread=True),
    "completion": completion,
    "precision": precision,
    "channel": channel,
    "feedback": feedback,
}
