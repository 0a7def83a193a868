"""The core's three methods and the reference agree, and `verify` accepts them all."""

import maxdet_native as md
import numpy as np
import pytest
from maxdet_native import reference

from tests.planted.paths import primal_dual_took_over
from tests.planted.small import DISGUISES, Draft, plant

NATIVE = ("primal-dual", "long-step", "fixed-reduction")
PAPER = NATIVE[1:]
TRAITS = ("complex", "weights", "redundant equalities", "dependent variables", "scaled variables")


def public_blocks(seed):
    """Random blocks of each public kind, with strictly feasible primal and dual points."""
    rng = np.random.default_rng(seed)
    traits = [trait for trait in TRAITS if rng.random() < 0.3]
    draft = Draft(rng, "optimal", traits)
    draft.place([block.positive() for block in draft.blocks])
    draft.c = draft.adjoint([block.positive() for block in draft.blocks])
    for trait in traits:
        if trait in DISGUISES:
            DISGUISES[trait](draft)
    return draft.problem()


def model_blocks(seed):
    """The kinds that only a model makes: sparse plus low rank, runs of cones, and images."""
    normal = np.random.default_rng(seed).standard_normal
    V = normal((6, 3)) + (1j * normal((6, 3)) if seed % 2 else 0)
    model = md.Model()
    X, w, center = model.symmetric(3), model.vector(6), model.vector(3)
    A = normal((8, 3))
    model.require(
        md.norm(A @ X, axis=1) + A @ center <= 1,
        md.norm(normal((2, 6)) * w + center[:2, None], axis=0) <= 2,
        md.norm(center) <= 3,
        w >= 0,
        md.sum(w) == 1,
    )
    objective = md.logdet(X) + 0.3 * md.logdet(X + V.conj().T @ md.diag(w) @ V)
    return model.maximize(objective, max_iterations=0).problem


def test_the_samples_hold_every_kind_of_block():
    problems = [*map(public_blocks, range(60)), model_blocks(0)]
    kinds = {type(block).__name__ for each in problems for block in each.G + each.F}
    assert kinds == {"Matrix", "LowRank", "Diagonal", "SecondOrder", "Mixed", "Cones", "ImageNorms"}


SAMPLES = [(public_blocks, seed) for seed in range(60)] + [
    (model_blocks, seed) for seed in range(6)
]


@pytest.mark.parametrize(("family", "seed"), SAMPLES)
def test_all_methods_agree(family, seed):
    problem = family(seed)
    results = {f"reference {method}": reference.solve(problem, method=method) for method in PAPER}
    results |= {method: md.solve(problem, method=method) for method in NATIVE}
    expected = results["reference long-step"]
    for name, result in results.items():
        assert result.status == "optimal", name
        assert md.verify(problem, result).ok, name
        assert result.objective == pytest.approx(expected.objective, rel=1e-7, abs=1e-7), name
        for W, unique in zip(result.W, expected.W, strict=True):
            assert np.linalg.norm(W - unique) <= 1e-3 * np.linalg.norm(unique), name


@pytest.mark.parametrize("method", PAPER)
def test_the_papers_methods_finish_unaided_where_there_is_a_central_path(method):
    aided = [
        (family.__name__, seed)
        for family, seed in SAMPLES
        if primal_dual_took_over(md.solve(family(seed), method=method))
    ]
    # In that one the variables outnumber the rows, and the first centering fails.
    assert set(aided) <= {("public_blocks", 59)}


@pytest.mark.parametrize("method", PAPER)
def test_the_primal_dual_method_takes_over_where_there_is_no_interior(method):
    pinned = md.Problem([1], F=md.Diagonal([-1, 1], [[1], [-1]]))  # 1 <= x <= 1
    result = md.solve(pinned, method=method)
    assert result.status == "optimal"
    assert result.x == pytest.approx([1])
    assert primal_dual_took_over(result)


@pytest.mark.parametrize("method", NATIVE)
def test_the_message_says_when_the_primal_dual_method_took_over(method):
    for seed in range(48):
        result = md.solve(plant(seed).problem, method=method)
        took_over = method in PAPER and primal_dual_took_over(result)
        assert ("the primal-dual method took over" in result.message) == took_over, seed


@pytest.mark.parametrize("method", NATIVE)
def test_the_paths_name_the_one_method_that_ran(method):
    result = md.solve(model_blocks(0), method=method)
    assert set(result.paths) & set(NATIVE) == {method}
