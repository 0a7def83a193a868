"""`round` estimates all that is asked for whenever any design of as many runs does."""

import itertools
import warnings

import maxdet_native as md
import numpy as np
import pytest

from tests.applications.tools import close, normal

QUADRATIC = np.vander(np.linspace(-1, 1, 21), 3)


def test_a_count_moves_by_more_than_one_to_keep_every_dose():
    counts, efficiency = md.optimal_design(np.vander([0, 50, 100], 3), "A").round(20)
    assert (list(counts), efficiency) == ([18, 1, 1], close(0.963, 1e-3))


def test_the_fewest_runs_for_the_e_design_on_a_square():
    x, y = np.array(list(itertools.product([-1, 0, 1], repeat=2))).T
    design = md.optimal_design(np.column_stack([x**0, x, y, x * y, x**2, y**2]), "E")
    assert design.round(6).efficiency > 0.1


def test_a_candidate_outside_the_support_may_be_needed():
    design = md.optimal_design([[1, 0], [0, 1], [0.1, 0.1]], contrasts=[1, 1])
    assert list(design.weights) == [close(0.5), close(0.5), 0]
    counts, efficiency = design.round(1)
    assert (list(counts), efficiency) == ([0, 0, 1], close(4 / 100))
    grouped = md.optimal_design([[1, 0], [0, 1], np.eye(2) / 10])
    assert list(grouped.round(1).counts) == [0, 0, 1]


def test_too_few_runs_bring_a_warning():
    with pytest.warns(RuntimeWarning, match="too few runs .* there is none in 2 runs"):
        counts, efficiency = md.optimal_design(QUADRATIC).round(2)
    assert (counts.sum(), efficiency) == (2, 0)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(md._applications.design.estimable, "_MOST_WORK", 10**5)
    with pytest.warns(RuntimeWarning, match="none was found in 4 runs"):
        assert md.optimal_design(normal(50, 6), contrasts=np.ones(6)).round(4).efficiency == 0


def test_a_design_that_estimates_all_comes_before_one_that_meets_the_constraints():
    design = md.optimal_design(np.eye(3), constraints=lambda w: [w[0] <= 0.1])
    with pytest.warns(RuntimeWarning, match="breaks a constraint"):
        assert list(design.round(3).counts) == [1, 1, 1]


def is_estimable(K, rows):
    return np.linalg.matrix_rank(np.vstack([*rows, K])) == np.linalg.matrix_rank(np.vstack(rows))


@pytest.mark.parametrize("seed", range(80))
def test_a_rounding_is_singular_only_if_every_design_is(seed):
    rng, p = np.random.default_rng(seed), 4
    sizes = rng.integers(1, rng.choice([2, 4]), 9)
    groups = [rng.integers(-1, 2, (size, p)) * (rng.random((size, p)) < 0.7) for size in sizes]
    groups = [v * rng.choice([1, 1, 10]) for v in [*groups, *np.eye(p)[:, None]]]
    known = rng.integers(-1, 2, (rng.choice([0, 0, 1, 2]), p))
    K, criterion, keywords = np.eye(p), "DAEI"[seed % 4], {}
    if rng.random() < 0.5:
        K = rng.integers(-1, 2, (rng.integers(1, 3), p)) + 2 * np.eye(p)[0]
        keywords = {"region" if criterion == "I" else "contrasts": K}
    if rng.random() < 0.3:
        keywords["constraints"] = lambda w: [w <= 0.15]
    design = md.optimal_design(groups, criterion, prior=known.T @ known / 100, **keywords)
    for runs in range(1, p + 3):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            counts, efficiency = design.round(runs)
        sets = itertools.combinations(groups, min(runs, p))
        suffice = runs >= p or any(is_estimable(K, [known, *each]) for each in sets)
        assert counts.sum() == runs and counts.min() >= 0
        assert is_estimable(K, [known, *itertools.compress(groups, counts)]) == suffice
        assert (efficiency > 0) == suffice != any("too few" in str(w.message) for w in caught)
