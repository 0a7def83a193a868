"""The specialist for D-optimal designs, judged by Kiefer and Wolfowitz's theorem."""

import itertools

import maxdet_native as md
import numpy as np
import pytest
import scipy.sparse as sp

from tests.planted.families import FAMILIES
from tests.planted.paths import EXCHANGE, finished_alone
from tests.planted.verdicts import judge


def on_sphere(rng, count, n):
    points = rng.standard_normal((count, n))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def lifted(points):
    return np.column_stack([points, np.ones(len(points))])


def response_surface(factors, levels):
    X = lifted(np.array(list(itertools.product(np.linspace(-1, 1, levels), repeat=factors))))
    i, j = np.triu_indices(factors + 1)
    return X[:, i] * X[:, j]


def with_a_short_lone_vector(rng):
    """Neither the longest vectors nor a sample span the space."""
    V = rng.standard_normal((3000, 4)) * [1, 1, 1, 0]
    V[1234] = 0, 0, 0, 0.01
    return V


VECTORS = {
    "one dimension": lambda r: r.standard_normal((500, 1)),
    "a basis": lambda r: r.standard_normal((7, 7)),
    "few": lambda r: r.standard_normal((12, 3)),
    "many": lambda r: lifted(r.standard_normal((30_000, 3))),
    "wide": lambda r: r.standard_normal((600, 70)),
    "heavy tails": lambda r: lifted(r.standard_normal((3000, 6)) / r.standard_normal((3000, 1))),
    "clusters": lambda r: lifted(
        5 * r.standard_normal((8, 9)).repeat(300, 0) + r.random((2400, 9))
    ),
    "repeated": lambda r: r.standard_normal((30, 4)).repeat(50, 0),
    "mostly zero": lambda r: r.standard_normal((900, 8)) * (r.random((900, 8)) < 0.1),
    "a sphere": lambda r: lifted(on_sphere(r, 1000, 5)),
    "a thin shell": lambda r: lifted(on_sphere(r, 2000, 4) * r.normal(1, 1e-6, (2000, 1))),
    "a fine grid": lambda r: np.polynomial.chebyshev.chebvander(np.linspace(-1, 1, 20_001), 9),
    "a response surface": lambda r: response_surface(4, 5),
    "a lone vector": with_a_short_lone_vector,
}


def design(V, prices=None, weight=1, budget=None):
    count, n = V.shape
    prices = np.ones(count) if prices is None else prices
    G, F = md.LowRank(np.zeros((n, n)), V), md.Diagonal(np.zeros(count), sp.identity(count))
    if budget is None:
        return md.Problem(prices, G, F, weights=weight)
    return md.Problem(None, G, F, prices[None], [budget], weights=weight)


def variances(V, x):
    return np.einsum("ij,ji->i", V, np.linalg.solve((V.T * x) @ V, V.T))


def solved_alone(problem, **options):
    result = md.solve(problem, **options)
    assert result.status == "optimal"
    assert finished_alone(EXCHANGE, result), result.paths
    assert md.verify(problem, result).ok
    return result


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("case", VECTORS)
def test_no_variance_exceeds_that_of_the_support(case, seed):
    V = VECTORS[case](np.random.default_rng(seed))
    x = solved_alone(design(V)).x
    assert variances(V, x).max() < 1 + 1e-8
    assert variances(V, x)[x != 0].min() > 1 - 1e-8
    assert x.min() >= 0


@pytest.mark.parametrize(("sign", "budget"), [(1, None), (1, 40), (-1, -0.02)])
def test_prices_and_a_weight_only_scale_the_design(sign, budget):
    rng = np.random.default_rng(0)
    V, prices = rng.standard_normal((400, 5)), 10 ** rng.uniform(-2, 2, 400)
    plain = solved_alone(design(V)).x
    x = solved_alone(design(np.sqrt(prices)[:, None] * V, sign * prices, 3, budget)).x
    assert prices * x == pytest.approx(plain * (abs(budget) / 5 if budget else 3), abs=1e-6)


@pytest.mark.parametrize("tol", [1e-3, 1e-12])
def test_the_tolerance_bounds_the_variances(tol):
    V = np.random.default_rng(0).standard_normal((2000, 12))
    assert variances(V, solved_alone(design(V), tol=tol).x).max() < 1 + tol


def test_a_problem_without_an_optimum_is_left_to_the_general_solver():
    V = np.random.default_rng(0).standard_normal((200, 3))
    assert md.solve(design(V * [1, 1, 0])).status == "infeasible"
    assert md.solve(design(V, budget=-1)).status == "infeasible"
    assert md.solve(design(V, np.linspace(-0.1, 1, 200))).status == "unbounded"


@pytest.mark.parametrize("application", [md.optimal_design, md.enclosing_ellipsoid])
@pytest.mark.parametrize("options", [{}, {"max_iterations": 99}], ids=["direct", "as a problem"])
def test_a_warm_start_saves_iterations(application, options):
    rng = np.random.default_rng(0)
    V = rng.standard_normal((3000, 12))
    first, moved = application(V, **options), V + 1e-3 * rng.standard_normal(V.shape)
    cold, warm = (application(moved, warm_start=start, **options) for start in (None, first))
    assert warm.weights == pytest.approx(cold.weights, abs=1e-6)
    assert 2 * warm.result.iterations <= cold.result.iterations
    assert warm.result.paths == cold.result.paths == (EXCHANGE,)
    with pytest.raises(ValueError, match="warm_start comes from a problem with other variables"):
        application(V[1:], warm_start=first, **options)


def test_any_start_reaches_the_optimum():
    rng = np.random.default_rng(0)
    problem, other = (design(rng.standard_normal((500, 4))) for _ in range(2))
    expected = pytest.approx(solved_alone(problem).x, abs=1e-6)
    for start in (md.solve(other), md.solve(problem, method="primal-dual")):
        assert solved_alone(problem, warm_start=start).x == expected
    for x0 in (np.zeros(500), -np.ones(500), np.eye(500)[0], np.logspace(-200, 200, 500)):
        assert solved_alone(problem, x0=x0).x == expected


@pytest.mark.parametrize("budget", [None, 3])
def test_a_stopped_run_brackets_the_optimum(budget):
    problem = design(np.random.default_rng(0).standard_normal((2000, 8)), budget=budget)
    rough = md.solve(problem, callback=lambda record: record.iteration == 2)
    assert rough.status == "stopped"
    optimum = solved_alone(problem, warm_start=rough).objective
    assert optimum - 5 < rough.dual_objective < optimum < rough.objective < optimum + 1


@pytest.mark.parametrize("seed", [319, 571])
def test_an_objective_that_whitening_has_blurred_is_only_near_optimal(seed):
    """These vectors have a condition of 1e9, which no one of their sines shows."""
    planted = FAMILIES["design_on_nearly_dependent_vectors"].plant(seed)
    assert judge(planted, md.solve(planted.problem))[0] == "near optimal"
