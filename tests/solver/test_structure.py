"""Each structure is found from the problem alone, and its path reaches the optimum unaided."""

import maxdet_native as md
import numpy as np
import pytest
from maxdet_native import reference

from bench.workloads import autoregressive
from tests.planted.paths import BOX_INTERIOR, EXCHANGE, FREE_SET, finished_alone


def stated(model, objective):
    return model.minimize(objective, max_iterations=0).problem


def design(rng, side=lambda w: [], count=300):
    V, model = rng.standard_normal((count, 5)), md.Model()
    w = model.vector(count)
    model.require(w >= 0, md.sum(w) == 1, *side(w))
    return stated(model, -md.logdet(V.T @ md.diag(w) @ V))


def design_on_dense_matrices(rng):
    V = rng.standard_normal((200, 4))
    G = np.concatenate([np.zeros((1, 4, 4)), np.einsum("ij,ik->ijk", V, V)])
    return md.Problem(G=G, F=md.Diagonal(np.zeros(200), np.eye(200)), A=np.ones((1, 200)), b=[1])


def channel(rng, with_level=False):
    model = md.Model()
    X = model.symmetric(16)
    level = model.scalar() if with_level else 1
    model.require(X >> 0, md.diag(X) <= level * rng.uniform(0.2, 1, 16), X[0, 1] == X[2, 3])
    return stated(model, 5 * level - md.logdet(X + autoregressive(16, 0.8)))


def completion(rng):
    S, model = autoregressive(18, 0.7), md.Model()
    X = model.symmetric(18)
    i, j = np.nonzero(np.triu(rng.random((18, 18)) < 0.2) | np.eye(18, dtype=bool))
    model.require(X[i, j] == S[i, j])
    return stated(model, -md.logdet(X))


def inscribed(rng, facets=60, side=lambda centre: []):
    A, model = rng.standard_normal((facets, 4)) * [1, 2, 5, 20], md.Model()
    X, centre = model.symmetric(4), model.vector(4)
    model.require(md.norm(A @ X, axis=1) + A @ centre <= 1 + rng.random(facets), *side(centre))
    return stated(model, -3 * md.logdet(X))


def lasso(rng, alpha=0.1, samples=10, side=lambda X: []):
    Y, model = rng.standard_normal((samples, 20)), md.Model()
    i, j = np.triu_indices(20, 1)
    X, t = model.symmetric(20), model.vector(len(i))
    model.require(X[i, j] <= t, -t <= X[i, j], *side(X))
    penalty = 2 * alpha * rng.uniform(0.5, 1.5, len(i)) @ t
    return stated(model, md.trace(Y.T @ Y / samples @ X) + penalty - md.logdet(X))


def small_blocks(rng):
    """Each of 200 blocks has a variable of its own, and three that all share."""
    blocks = np.zeros((200, 204, 2, 2))
    blocks[:, :4] = rng.standard_normal((200, 4, 2, 2))
    blocks[np.arange(200), 4 + np.arange(200)] = np.eye(2)
    return md.Problem(np.r_[0, 0, 0, np.ones(200)], F=list(blocks + blocks.swapaxes(2, 3)))


CASES = {
    "design": (EXCHANGE, design),
    "capped design": ("working set", lambda r: design(r, lambda w: [w <= 0.01])),
    "design on a budget": (
        "working set",
        lambda r: design(r, lambda w: [r.random(300) @ w <= 0.1]),
    ),
    "design with exclusions": ("working set", lambda r: design(r, lambda w: [w[:150] == 0])),
    "design with a norm": ("working set", lambda r: design(r, lambda w: [md.norm(w) <= 0.2])),
    "rank-one matrices": ("working set", design_on_dense_matrices),
    "design with neighbours": (
        "sparse plus low rank",
        lambda r: design(r, lambda w: [w[1:] <= 2 * w[:-1]], 90),
    ),
    "small blocks": ("sparse plus low rank", small_blocks),
    "lasso under a trace": (FREE_SET, lambda r: lasso(r, side=lambda X: [md.trace(X) <= 20])),
    "lasso with an entry held up": (FREE_SET, lambda r: lasso(r, side=lambda X: [X[0, 1] >= 1])),
    "lasso with slack cones": (
        FREE_SET,
        lambda r: lasso(r, side=lambda X: [X << 99 * np.eye(20), md.norm(X) <= 999, X <= 99]),
    ),
    "channel": ("matrix variable", channel),
    "channel with a level": ("matrix variable", lambda r: channel(r, with_level=True)),
    "completion": (FREE_SET, completion),
    "few facets": ("Zhang-Gao", lambda r: inscribed(r, facets=19)),
    "many facets": ("Zhang-Gao", inscribed),
    "centre held aside": (
        "Zhang-Gao",
        lambda r: inscribed(r, side=lambda centre: [centre[0] >= 0.1]),
    ),
    "centre fixed": ("Zhang-Gao", lambda r: inscribed(r, side=lambda centre: [centre[0] == 0.1])),
    "lasso": (FREE_SET, lasso),
    "nearly singular lasso": (BOX_INTERIOR, lambda r: lasso(r, alpha=1e-4, samples=4)),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", CASES)
def test_a_structured_path_is_chosen_and_proves_its_optimum_unaided(case, seed):
    system, build = CASES[case]
    problem = build(np.random.default_rng(seed))
    result = md.solve(problem)
    assert result.status == "optimal"
    assert finished_alone(system, result), {(each.phase, each.system) for each in result.history}
    assert md.verify(problem, result).ok


# With exclusions there is no interior, which the reference needs.
@pytest.mark.parametrize("case", [case for case in CASES if case != "design with exclusions"])
def test_a_structured_path_agrees_with_the_reference(case):
    problem = CASES[case][1](np.random.default_rng(0))
    expected = reference.solve(problem)
    assert expected.status == "optimal"
    assert md.solve(problem).objective == pytest.approx(expected.objective, rel=2e-8, abs=2e-8)


def test_excluding_candidates_is_the_same_as_leaving_them_out():
    V = np.random.default_rng(0).standard_normal((300, 5))[150:]
    simplex = md.Diagonal(np.zeros(150), np.eye(150)), np.ones((1, 150)), [1]
    expected = reference.solve(md.Problem(None, md.LowRank(np.zeros((5, 5)), V), *simplex))
    result = md.solve(CASES["design with exclusions"][1](np.random.default_rng(0)))
    assert result.objective == pytest.approx(expected.objective, rel=2e-8, abs=2e-8)


@pytest.mark.parametrize("case", ["design", "design on a budget", "many facets", "lasso"])
def test_a_specialist_obeys_limits_and_keeps_what_it_has(case):
    problem = CASES[case][1](np.random.default_rng(0))
    whole = md.solve(problem)
    objectives = []
    for limit in range(whole.iterations - 1):
        result = md.solve(problem, max_iterations=limit)
        assert result.iterations == limit
        assert result.status in ("iteration_limit", "optimal")
        assert result.dual_objective - 1e-6 <= whole.objective <= result.objective + 1e-6
        objectives.append(result.objective)
    assert np.isfinite(objectives[np.flatnonzero(np.isfinite(objectives))[0] :]).all()


@pytest.mark.parametrize("case", ["design", "design on a budget", "lasso"])
def test_a_specialist_takes_a_warm_start_and_needs_no_x0(case):
    system, build = CASES[case]
    problem = build(np.random.default_rng(0))
    cold = md.solve(problem)
    warm = md.solve(problem, warm_start=cold)
    assert warm.status == "optimal"
    assert warm.iterations < cold.iterations
    assert {record.system for record in warm.history} <= {system}
    assert finished_alone(system, md.solve(problem, x0=cold.x))


@pytest.mark.parametrize("hub", [0, -1])
def test_an_arrow_gives_the_distance_to_a_subspace_and_a_matrix_dual(hub):
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((30, 3)), rng.standard_normal(30)
    spokes = slice(1, None) if hub == 0 else slice(-1)
    F = np.zeros((5, 31, 31))
    F[:4, hub, spokes] = F[:4, spokes, hub] = np.vstack([-b, A.T])
    F[4] = np.eye(31)
    problem = md.Problem([0, 0, 0, 1], F=F)
    result = md.solve(problem)
    assert finished_alone("dense", result)
    assert result.objective**2 == pytest.approx(np.linalg.lstsq(A, b, rcond=None)[1][0], rel=1e-7)
    assert md.verify(problem, result).ok
    assert md.solve(problem, warm_start=result).iterations < result.iterations


def test_costs_that_are_round_off_do_not_upset_the_units():
    rng, model = np.random.default_rng(0), md.Model()
    X = model.symmetric(10)
    C = np.eye(10) + 1e-17 * rng.standard_normal((10, 10))
    answer = model.minimize(md.sum(C * X) - md.logdet(X))
    assert answer.objective == pytest.approx(10, rel=1e-8)
    assert answer.result.iterations <= 10
