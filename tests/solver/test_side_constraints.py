"""Side constraints, presolve and splitting, against the primal-dual method and `verify`."""

import maxdet_native as md
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.planted.families import FAMILIES
from tests.planted.paths import FREE_SET, finished_alone
from tests.planted.verdicts import judge


def plain_model(rng, kind):
    """A model of a specialist's family, its objective, and its matrix in units of about one."""
    model, normal = md.Model(), rng.standard_normal
    n = 5 if kind in ("inscribed", "enclosing") else 16
    X, (i, j), scale = model.symmetric(n), np.triu_indices(n, 1), 10 ** rng.uniform(-2, 2, n)
    Y = normal((2 * n, n)) @ (np.eye(n) + 0.3 * normal((n, n)))
    S, U, chosen = Y.T @ Y / len(Y), X * np.outer(scale, scale), rng.random(len(i)) < 0.4
    if kind == "lasso":
        t = model.vector(len(i))
        model.require(U[i, j] <= t, -2 * t <= U[i, j])
        return model, md.sum(S * U) + 0.2 * md.sum(t) - md.logdet(X), U
    if kind == "signs":
        model.require(X[i, j][chosen] == 0, X[i, j][~chosen] <= 0)
        return model, md.sum(S * U) - 3 * md.logdet(X), U
    if kind == "completion":
        model.require(md.diag(U) <= S.diagonal(), U[i, j][chosen] == S[i, j][chosen])
        return model, -md.logdet(X), U
    A, centre = normal((40 if kind == "inscribed" else 600, n)), model.vector(n)
    if kind == "inscribed":
        model.require(md.norm(A @ X, axis=1) + A @ centre <= 1 + rng.random(len(A)))
    else:
        model.require(md.norm(A @ X + centre, axis=1) <= 1)
    return model, -md.logdet(X), 4 * X


def with_absolute_values(model, U, bound):
    t = model.vector(len(U))
    return [U[0] <= t, -t <= U[0], md.sum(t) <= 5 * bound]


SIDES = [
    lambda model, U, r: md.trace(U) <= r * len(U),
    lambda model, U, r: U[1, 1] >= r,
    lambda model, U, r: U[0, 2] == r / 10,
    lambda model, U, r: U[2, 2] == U[3, 3],
    lambda model, U, r: U << 3 * r * np.eye(len(U)),
    lambda model, U, r: md.norm(U[4]) <= r,
    with_absolute_values,
]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("kind", ["lasso", "signs", "completion", "inscribed", "enclosing"])
def test_any_side_constraints_give_the_general_methods_answer(kind, seed):
    rng = np.random.default_rng(seed)
    model, objective, U = plain_model(rng, kind)
    for side in rng.choice(SIDES, 1 + seed % 3):
        model.require(side(model, U, 10 ** rng.uniform(-0.7, 1)))
    answer, expected = model.minimize(objective), model.minimize(objective, method="primal-dual")
    assert answer.status == expected.status
    assert answer.objective == pytest.approx(expected.objective, rel=1e-7, abs=1e-7)
    assert md.verify(answer.problem, answer.result).ok


@pytest.mark.parametrize("kind", ["lasso", "signs", "completion", "inscribed"])
def test_slack_constraints_of_every_kind_keep_the_specialist(kind):
    model, objective, U = plain_model(np.random.default_rng(0), kind)
    plain = model.minimize(objective)
    model.require(
        SIDES[0](model, U, 999), SIDES[4](model, U, 999), SIDES[5](model, U, 999), U <= 999
    )
    answer = model.minimize(objective)
    assert finished_alone("Zhang-Gao" if kind == "inscribed" else FREE_SET, answer.result)
    assert_allclose(answer[U], plain[U], atol=1e-6)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", ["lasso", "lasso_under_a_row", "signs", "under_a_ceiling"])
def test_splitting_finishes_by_itself_and_gains_from_a_warm_start(name, seed):
    planted = FAMILIES[name].plant(seed)
    result = md.solve(planted.problem, method="splitting")
    assert judge(planted, result) == ("right", "optimal")
    assert finished_alone("splitting", result)
    assert result.history[-1].objective == pytest.approx(result.objective, rel=1e-6, abs=1e-6)
    warm = md.solve(planted.problem, method="splitting", warm_start=result)
    assert warm.status == "optimal" and warm.iterations < result.iterations / 2


def test_splitting_says_when_it_hands_over():
    result = md.solve(md.Problem([1], F=md.Diagonal([-1, 0], [[1], [-1]])), method="splitting")
    assert result.status == "infeasible" and "primal-dual method took over" in result.message


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_a_certificate_is_restored_through_presolve(status):
    model = md.Model()
    x = model.vector(40)
    model.require(x[1:] == 1.1 * x[:-1] + 1, x[3] - x[2] <= x[9], x[3] - x[2] <= x[9])
    if status == "infeasible":
        model.require(x[0] >= 0, x[-1] <= 0)
    answer = model.maximize(x[5])
    assert answer.status == status
    assert {"repeated rows", "fixed and tied variables"} <= set(answer.result.paths)
    assert md.verify(answer.problem, answer.result).ok


def test_the_time_limit_acts_within_a_factorization():
    problem = FAMILIES["under_a_ceiling"].plant(0).problem
    result = md.solve(problem, method="primal-dual", time_limit=1e-3)
    assert (result.status, result.iterations) == ("time_limit", 0)


@pytest.mark.parametrize("bound", [100, 0.3])
def test_an_enclosing_ellipsoid_takes_its_own_answer_as_a_warm_start(bound):
    points = np.random.default_rng(0).standard_normal((500, 3))
    limit = {"constraints": lambda A, b: md.trace(A) <= bound}
    first = md.enclosing_ellipsoid(points, **limit)
    assert ("exchange and Newton" in first.result.paths) == (bound == 100)
    again = md.enclosing_ellipsoid(points, warm_start=first, **limit)
    assert_allclose(again.shape, first.shape, atol=1e-5)
