"""Small CVXPY models that are solved in loops. Each has one parameter, which `nudge` changes."""

import cvxpy as cp
import numpy as np

from bench.cvxpy_models import minimize
from bench.field.models import information, rate, symmetric
from bench.workloads import Arrays


def nudge(problem: cp.Problem, rng: np.random.Generator) -> None:
    """The next step of a loop: each entry of the parameter moves by about 1%."""
    (parameter,) = problem.parameters()
    parameter.value = parameter.value * (1 + 0.01 * rng.standard_normal(parameter.shape))


def parameter(value: np.ndarray) -> cp.Parameter:
    return cp.Parameter(value.shape, name="data", value=value)


def iris(d: Arrays) -> cp.Problem:
    """The ellipsoid in an obstacle-free region."""
    X, center, b = symmetric(n := d["A"].shape[1]), cp.Variable(n), parameter(d["b"])
    facets = [cp.norm(X @ a) + a @ center <= b[i] for i, a in enumerate(d["A"])]
    return minimize(-cp.log_det(X), *facets)


def obstacle(d: Arrays) -> cp.Problem:
    """The ellipsoid around an obstacle's points."""
    count, n = d["points"].shape
    X, b, points = symmetric(n), cp.Variable(n), parameter(d["points"])
    return minimize(-cp.log_det(X), *[cp.norm(X @ points[i] + b) <= 1 for i in range(count)])


def terminal(d: Arrays) -> cp.Problem:
    """The terminal set and the gain of a predictive controller."""
    n, count = d["B"].shape
    X, Y = symmetric(n), cp.Variable((count, n))
    closed = d["A"] @ X + d["B"] @ Y
    contracts = cp.bmat([[0.98 * X, closed.T], [closed, X]]) >> 0
    inputs = [cp.bmat([[np.ones((1, 1)), Y[[i]]], [Y[[i]].T, X]]) >> 0 for i in range(count)]
    return minimize(-cp.log_det(X), contracts, cp.diag(X) <= parameter(d["limits"]), *inputs)


def inertia(d: Arrays) -> cp.Problem:
    """A robot's pseudo-inertias from torques, with a Bregman prior."""
    count, unknowns = d["regressor"].shape
    links = [symmetric(4) for _ in range(unknowns // 10)]
    theta = cp.hstack([J[np.triu_indices(4)] for J in links])
    misfit = cp.sum_squares(d["regressor"] @ theta - parameter(d["torques"])) / count
    prior = sum(cp.trace(J) - cp.log_det(J) for J in links)
    return minimize(misfit + 0.1 * prior, *[J[3, 3] <= 1.02 for J in links])


def mimo(d: Arrays) -> cp.Problem:
    """Each antenna has its own power limit."""
    Q = cp.Variable(d["H"].shape, hermitian=True)
    limits = parameter(np.ones(Q.shape[0]))
    return minimize(-rate(d["H"], Q), Q >> 0, cp.real(cp.diag(Q)) <= limits)


def dose(d: Arrays) -> cp.Problem:
    """A design for a polynomial response, within a budget."""
    w = cp.Variable(len(d["V"]), nonneg=True)
    budget = parameter(d["costs"]) @ w <= 1.35
    return minimize(-cp.log_det(information(d["V"], w)), cp.sum(w) == 1, budget)


def ergodic(d: Arrays) -> cp.Problem:
    """The mean rate over samples of a fading channel."""
    Q = cp.Variable(d["H"][0].shape, hermitian=True)
    mean = sum(rate(H, Q) for H in d["H"]) / len(d["H"])
    return minimize(-mean, Q >> 0, cp.real(cp.diag(Q)) <= parameter(np.ones(Q.shape[0])))


def forecasts(d: Arrays) -> cp.Problem:
    """The best mix of four forecasts of a precision matrix."""
    w = cp.Variable(4, nonneg=True)
    mixes = [sum(w[k] * P for k, P in enumerate(day)) for day in d["days"]]
    fit = sum(r @ P @ r - cp.log_det(P) for r, P in zip(d["returns"], mixes, strict=True))
    return minimize(fit / len(mixes), cp.sum(w) == 1, w <= parameter(np.full(4, 0.6)))


MODELS = {
    model.__name__: model
    for model in (iris, obstacle, terminal, inertia, mimo, dose, ergodic, forecasts)
}
