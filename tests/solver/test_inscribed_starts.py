"""Where the specialist for inscribed ellipsoids starts: at an earlier answer, or at the centre."""

import maxdet_native as md
import numpy as np
import pytest

from tests.solver.test_structure import stated

SIZES = [(2, 10), (3, 12), (5, 40), (7, 40), (12, 150)]


def polytope(rng, n, facets):
    A = np.vstack([np.eye(n), -np.eye(n), rng.standard_normal((facets - 2 * n, n))])
    return A * np.geomspace(1, 10, n), 1 + rng.random(facets)


def inscribed(A, b, side=lambda X, centre: [], weight=1):
    model = md.Model()
    X, centre = model.symmetric(A.shape[1]), model.vector(A.shape[1])
    model.require(md.norm(A @ X, axis=1) + A @ centre <= b, *side(X, centre))
    return stated(model, -weight * md.logdet(X))


def changed(rng, change, *arrays):
    return [each * np.exp(change * rng.standard_normal(each.shape)) for each in arrays]


def phases(result):
    return {record.phase for record in result.history}


def solved_warm(problem, earlier, **options):
    result = md.solve(problem, warm_start=earlier, **options)
    assert result.status == "optimal"
    assert md.verify(problem, result).ok
    general = md.solve(problem, method="primal-dual")
    assert result.objective == pytest.approx(general.objective, rel=1e-7, abs=1e-7)
    return result


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("size", SIZES)
def test_a_drifting_polytope_takes_a_few_newton_steps_each_time(size, seed):
    rng = np.random.default_rng(seed)
    A, b = polytope(rng, *size)
    result, counts = md.solve(inscribed(A, b, weight=1 + seed)), []
    for _ in range(4):
        A, b = changed(rng, 0.01, A, b)
        result = solved_warm(inscribed(A, b, weight=1 + seed), result)
        assert phases(result) == {"active facets"}
        counts.append(result.iterations)
    assert np.mean(counts) <= 4.5


@pytest.mark.parametrize("change", [0.1, 0.3, 2])
@pytest.mark.parametrize("size", SIZES)
def test_a_large_change_costs_at_most_ten_steps_more_than_a_cold_start(size, change):
    rng = np.random.default_rng(5)
    A, b = polytope(rng, *size)
    problem = inscribed(*changed(rng, change, A, b))
    result = solved_warm(problem, md.solve(inscribed(A, b)))
    assert result.iterations <= md.solve(problem).iterations + 10


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_box_that_moves_far_keeps_its_ellipsoid(unit):
    A, widths = np.vstack([np.eye(3), -np.eye(3)]), unit * np.array([1, 2, 5, 1, 2, 5])
    centre = unit * np.array([30, -70, 10])
    result = solved_warm(inscribed(A, widths + A @ centre), md.solve(inscribed(A, widths)))
    assert result.iterations <= 2
    assert result.objective == pytest.approx(-np.log(10 * unit**3))
    assert result.x[-3:] == pytest.approx(centre)


def test_bounds_on_the_centre_enter_and_leave():
    A, b = polytope(np.random.default_rng(0), 3, 12)
    free = md.solve(inscribed(A, b)).x[-3]
    result = None
    for offset in (0.02, 0.03, -0.02, 0.01):
        problem = inscribed(A, b, lambda X, centre, least=free + offset: [centre[0] >= least])
        earlier, result = result, solved_warm(problem, result)
        assert earlier is None or phases(result) == {"active facets"}
        assert result.x[-3] == pytest.approx(free + max(offset, 0), abs=1e-5)


@pytest.mark.parametrize("limit", [0.5, 50])
@pytest.mark.parametrize("measure", [md.trace, md.norm])
def test_side_constraints_hold_after_a_warm_start(measure, limit):
    A, b = polytope(np.random.default_rng(1), 3, 12)
    earlier = md.solve(inscribed(A, b, lambda X, centre: [measure(X) <= 5]))
    problem = inscribed(A, b, lambda X, centre: [measure(X) <= limit])
    solved_warm(problem, solved_warm(problem, earlier))


def test_a_polygon_that_touches_on_every_side():
    angles = np.arange(8) * np.pi / 4
    A = np.column_stack([np.cos(angles), np.sin(angles)])
    earlier = md.solve(inscribed(A, np.ones(8)))
    assert solved_warm(inscribed(A, np.full(8, 1.01)), earlier).x[0] == pytest.approx(1.01)
    solved_warm(inscribed(*changed(np.random.default_rng(0), 0.01, A, np.ones(8))), earlier)


def test_a_polytope_that_has_become_empty_or_open():
    A = np.vstack([np.eye(2), -np.eye(2)])
    earlier = md.solve(inscribed(A, np.ones(4)))
    assert md.solve(inscribed(A, [1, 1, -2, 1]), warm_start=earlier).status == "infeasible"
    assert md.solve(inscribed(abs(A), np.ones(4)), warm_start=earlier).status == "unbounded"


@pytest.mark.parametrize("limit", [1, 2, 4, 7])
def test_a_halted_solve_resumes(limit):
    rng = np.random.default_rng(2)
    A, b = polytope(rng, 5, 40)
    problem = inscribed(*changed(rng, 0.02, A, b))
    for earlier in (None, md.solve(inscribed(A, b))):
        halted = md.solve(problem, warm_start=earlier, max_iterations=limit)
        assert halted.iterations <= limit
        solved_warm(problem, halted)


@pytest.mark.parametrize("distance", [0, 1, 1000])
@pytest.mark.parametrize("size", SIZES[:4])
def test_the_centre_of_a_round_polytope_needs_no_general_method(size, distance):
    rng = np.random.default_rng(3)
    A, b = polytope(rng, *size)
    result = md.solve(inscribed(A, b + distance * A @ rng.standard_normal(size[0])))
    assert result.status == "optimal"
    assert "Zhang-Gao" in result.paths
    assert "dense" not in result.paths
