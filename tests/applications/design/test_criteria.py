"""The criterion I, contrasts, and the exact zeros of unused candidates."""

import dataclasses
import itertools
import pickle

import cvxpy as cp
import maxdet_native as md
import numpy as np
import pytest

from tests.applications.tools import close, definite, logdet, maximum, no_answer, normal
from tests.planted.paths import EXCHANGE, finished_alone

T = np.linspace(-1, 1, 21)
QUADRATIC = np.vander(T, 3)
# An intercept and an effect for each of three treatments: only differences can be estimated.
LAYOUT = np.column_stack([np.ones(3), np.eye(3)])
PAIRS = np.array([[0, 1, -1, 0], [0, 1, 0, -1], [0, 0, 1, -1]])


def goals(V):
    """A call's keywords for each kind of criterion."""
    K = np.eye(V.shape[1])
    return {
        "D": {},
        "A": {"criterion": "A"},
        "E": {"criterion": "E"},
        "I": {"criterion": "I"},
        "region": {"criterion": "I", "region": V[:2]},
        "c": {"criterion": "A", "contrasts": K[1]},
        "prediction": {"criterion": "A", "contrasts": V[len(V) // 4]},
        "Ds": {"contrasts": K[:2]},
        "As": {"criterion": "A", "contrasts": K[1:3]},
        "Es": {"criterion": "E", "contrasts": K[1:3]},
    }


each_goal = pytest.mark.parametrize("goal", goals(QUADRATIC))


def assert_weights(design, expected, tol=1e-4):
    """`expected` maps each candidate of the support to its weight."""
    assert list(np.flatnonzero(design.weights)) == sorted(expected)
    assert design.weights[list(expected)] == close(list(expected.values()), tol)


@pytest.mark.parametrize("criterion", "DAE")
@pytest.mark.parametrize(
    ("c", "expected"),
    [
        ([1, 0, 0], {0: 1 / 4, 10: 1 / 2, 20: 1 / 4}),
        ([0, 1, 0], {0: 1 / 2, 20: 1 / 2}),
        ([0.25, 0.5, 1], {15: 1}),
        ([4, 2, 1], {0: 1 / 7, 10: 3 / 7, 20: 3 / 7}),  # Hoel and Levine: as Lagrange's |l_i(2)|
    ],
)
def test_elfvings_designs_for_one_contrast(criterion, c, expected):
    assert_weights(md.optimal_design(QUADRATIC, criterion, contrasts=c), expected)


def test_studdens_design_for_the_two_highest_terms_of_a_cubic():
    t = np.concatenate([[-1, -(6**-0.5), 6**-0.5, 1], T[1:-1]])
    design = md.optimal_design(np.vander(t, 4), contrasts=np.eye(4)[:2])
    assert_weights(design, {0: 0.2, 1: 0.3, 2: 0.3, 3: 0.2})


def test_the_least_mean_variance_over_an_interval():
    nodes = np.sqrt(0.6) * np.repeat([-1, 0, 1], [5, 8, 5])  # Gauss's rule
    design = md.optimal_design(QUADRATIC, "I", region=np.vander(nodes, 3))
    assert_weights(design, {0: 1 / 4, 10: 1 / 2, 20: 1 / 4})


def test_the_region_defaults_to_the_candidates():
    """On a basis, each weight is as the root of the mean square of its Lagrange polynomial."""
    roots = np.linalg.norm(QUADRATIC @ np.linalg.inv(QUADRATIC[::10]), axis=0)
    expected = dict(zip([0, 10, 20], roots / roots.sum(), strict=True))
    assert_weights(md.optimal_design(QUADRATIC, "I"), expected)


def test_a_region_of_few_points_has_a_singular_optimum():
    assert_weights(md.optimal_design(QUADRATIC, "I", region=QUADRATIC[7]), {7: 1})


@pytest.mark.parametrize("criterion", "DAE")
def test_all_differences_of_a_layout_with_too_many_parameters(criterion):
    design = md.optimal_design(LAYOUT, criterion, contrasts=PAIRS)
    assert (design.weights, design.information) == (
        close([1 / 3] * 3),
        close(LAYOUT.T @ LAYOUT / 3),
    )


def test_a_control_gets_the_root_of_the_number_of_treatments():
    design = md.optimal_design(LAYOUT, "A", contrasts=PAIRS[:2])
    assert design.weights == close(np.array([2**0.5, 1, 1]) / (2 + 2**0.5), 1e-4)
    assert_weights(md.optimal_design(LAYOUT, contrasts=PAIRS[0]), {0: 0.5, 1: 0.5})
    assert md.optimal_design(LAYOUT, contrasts=LAYOUT).weights == close([1 / 3] * 3)
    assert md.optimal_design(LAYOUT, "I").weights == close([1 / 3] * 3)


def test_what_cannot_be_estimated_is_named():
    with no_answer(md.InfeasibleError, r"rank 3, and no design can estimate contrasts\[1\]"):
        md.optimal_design(LAYOUT, contrasts=[PAIRS[0], [0, 1, 0, 0]])
    with no_answer(md.InfeasibleError, "no design can estimate region"):
        md.optimal_design(LAYOUT, "I", region=[1, 0, 0, 0])
    with no_answer(md.InfeasibleError, "no design can estimate contrasts"):
        md.optimal_design([[1, 0], [2, 0]], contrasts=[1, 1e-12])
    assert md.optimal_design(LAYOUT, contrasts=[0, 1, 0, 0], prior=np.diag([1, 0, 0, 0]))


@pytest.mark.parametrize("criterion", "DAE")
def test_constraints_that_leave_only_singular_designs(criterion):
    def ends(w):
        return [w[1:-1] == 0]

    slope = md.optimal_design(QUADRATIC, criterion, contrasts=[0, 1, 0], constraints=ends)
    assert_weights(slope, {0: 0.5, 20: 0.5})
    with no_answer(md.InfeasibleError, "no design that estimates the contrasts"):
        md.optimal_design(QUADRATIC, criterion, contrasts=[1, 0, 0], constraints=ends)


@pytest.mark.parametrize("criterion", "DAEI")
@pytest.mark.parametrize("size", [1, 2])
def test_groups_costs_a_prior_and_a_spread_agree_with_cvxpy(criterion, size):
    groups = normal(30, size, 4) * [1, 2, 3, 1]
    K, cost, prior = normal(2, 4, seed=1), 1 + np.arange(30) / 10, definite(4) / 10
    w, X = cp.Variable(30), cp.Variable((2, 2), symmetric=True)
    M = prior + sum(w[i] * (v.T @ v) for i, v in enumerate(groups))
    objective, definition, ours = {
        "D": (cp.log_det(X), [M >> K.T @ X @ K], lambda C: -logdet(C)),
        "E": (cp.lambda_min(X), [M >> K.T @ X @ K], lambda C: 1 / np.linalg.eigvalsh(C)[-1]),
    }.get(criterion, (-cp.matrix_frac(K.T, M), [], lambda C: -np.trace(C)))
    side = [cost @ w <= 1.8, cp.sum_largest(w, 3) <= 0.5]
    expected = maximum(objective, [w >= 0, cp.sum(w) == 1, *definition], side)
    wanted = {"region" if criterion == "I" else "contrasts": K}
    design = md.optimal_design(
        groups, criterion, (0.1, 0.5), prior, constraints=lambda w: [cost @ w <= 1.8], **wanted
    )
    assert ours(K @ np.linalg.solve(design.information, K.T)) == expected


@pytest.mark.parametrize("criterion", "DAE")
def test_one_contrast_on_a_ball_needs_only_its_direction(criterion):
    c = np.array([1, 2, 2]) / 3
    design = md.optimal_design([md.Ellipsoid([0, 0, 0], 2 * np.eye(3))], criterion, contrasts=c)
    assert design.information == close(4 * np.outer(c, c), 1e-4)
    assert design.round(2).efficiency == close(1, 1e-4)


def test_a_flat_ellipsoid_estimates_the_contrasts_in_its_plane():
    disc = md.Ellipsoid([0, 0, 0], np.diag([1, 1, 0]))
    design = md.optimal_design([disc], "I", region=[[3, 0, 0], [0, 1, 0]])
    assert design.information == close(np.diag([0.75, 0.25, 0]), 1e-4)


def test_powers_of_years_give_the_designs_of_plain_units():
    years = np.vander(2005 + 15 * T, 4)
    plain = np.vander(T, 4)
    for keywords in (
        lambda V: {"criterion": "I"},
        lambda V: {"criterion": "I", "region": V[:8]},
        lambda V: {"contrasts": np.eye(4)[:2]},
        lambda V: {"criterion": "E", "contrasts": V[[3, 12]] - V[0]},
        lambda V: {"criterion": "A", "contrasts": V[6]},
        lambda V: {"contrasts": V[[2, 9, 16]] - V[[9, 16, 2]]},
    ):
        raw, expected = (md.optimal_design(V, **keywords(V)).weights for V in (years, plain))
        assert raw == close(expected, 1e-3)
        assert list(raw > 0) == list(expected > 0)


def test_a_rare_candidate_keeps_the_accuracy():
    V = np.vstack([np.outer(np.linspace(-0.5, 0.5, 9998), [1, 0]), np.eye(2)])
    design = md.optimal_design(V, "A", contrasts=[1e-2, 1])
    assert_weights(design, {9998: 1 / 101, 9999: 100 / 101}, 1e-6)


def test_labels_are_matched():
    pd = pytest.importorskip("pandas")
    V = pd.DataFrame(QUADRATIC, columns=["square", "slope", "one"])
    slope = pd.Series({"slope": 1, "one": 0, "square": 0})
    for contrasts in (slope, slope.to_frame().T, [slope]):
        assert_weights(md.optimal_design(V, contrasts=contrasts), {0: 0.5, 20: 0.5})
    assert_weights(md.optimal_design(V, "I", region=V.iloc[[7], ::-1]), {7: 1})
    with pytest.raises(ValueError, match=r"labels of contrasts .* lacks 'one'"):
        md.optimal_design(V, contrasts=slope.rename({"one": "two"}))
    with no_answer(md.InfeasibleError, r"contrasts\['effect'\]"):
        md.optimal_design(
            LAYOUT, contrasts=pd.DataFrame([PAIRS[0], np.eye(4)[1]], ["gap", "effect"])
        )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"contrasts": [1, 0]}, r"contrasts must be a vector of length 3 .* shape \(2,\)"),
        ({"contrasts": np.ones((3, 2))}, "contrasts must be a vector of length 3"),
        ({"contrasts": np.ones((0, 3))}, "contrasts must be a vector of length 3"),
        ({"contrasts": [0, 0, 0]}, "contrasts must not be all zero"),
        ({"contrasts": [0, np.nan, 0]}, "contrasts.*finite"),
        ({"region": QUADRATIC}, "region is for the criterion 'I'"),
        ({"criterion": "I", "contrasts": [1, 0, 0]}, "takes a region"),
        ({"criterion": "I", "candidates": [md.Ellipsoid([0], [[1]])]}, "needs a region"),
    ],
)
def test_bad_arguments_are_named(keywords, message):
    with pytest.raises(ValueError, match=message):
        md.optimal_design(**{"candidates": QUADRATIC} | keywords)


@each_goal
@pytest.mark.parametrize("budget", [False, True])
def test_unused_candidates_have_exact_zeros(goal, budget):
    """For data in general position the optimum is unique, and has no tiny weights."""
    V, cost = normal(60, 3), 1 + np.arange(60) / 60
    side = (lambda w: [cost @ w <= 1.2]) if budget else None
    w = md.optimal_design(V, constraints=side, **goals(V)[goal]).weights
    assert np.count_nonzero(w) <= 7 and w[w > 0].min() > 1e-4 and w.sum() == close(1, 1e-7)


@pytest.mark.parametrize("criterion", "DAE")
def test_zeros_where_a_multiplier_vanishes_too(criterion):
    """The last candidate has the largest derivative, and no optimal design uses it."""
    V = [[1, 0], [0, 1], [0.6, 0.8]]
    design = md.optimal_design(V, criterion, constraints=lambda w: [w[0] <= 0.9])
    assert_weights(design, {0: 0.5, 1: 0.5})


@pytest.mark.parametrize("unit", [1e3, 1e6])
def test_a_tiny_weight_that_is_needed_stays(unit):
    design = md.optimal_design([[1, 0], [0, unit], [0, unit / 10]], "A")
    assert list(design.weights > 0) == [True, True, False]


def test_tied_designs_leave_no_round_off_for_a_weight():
    for seed in range(20):
        w = md.optimal_design(np.random.default_rng(seed).integers(-1, 2, (40, 2))).weights
        assert w[w > 0].min() > 1e-13


@each_goal
@pytest.mark.parametrize("side", [None, lambda w: [w <= 0.6]], ids=["plain", "side"])
def test_a_design_that_is_not_the_best_fails_verify(goal, side):
    V = normal(30, 3)
    design = pickle.loads(pickle.dumps(md.optimal_design(V, constraints=side, **goals(V)[goal])))
    assert design.verify().ok
    for w in (0.99 * design.weights + 0.01 / 30, np.eye(30)[0]):
        assert not dataclasses.replace(design, weights=w, information=V.T * w @ V).verify().ok


def surface(levels):
    grid = np.array(list(itertools.product(np.linspace(-1, 1, levels), repeat=2)))
    return np.column_stack([np.ones(len(grid)), grid, grid**2, grid.prod(axis=1)])


@each_goal
@pytest.mark.parametrize(
    "V",
    [
        normal(10_000, 5),
        np.vander(np.linspace(-1, 1, 10_001), 5),
        surface(101),
        np.eye(6).repeat(1500, axis=0),
    ],
    ids=["normal", "quartic", "surface", "copies"],
)
def test_many_candidates_stay_on_the_working_set(goal, V, monkeypatch):
    monkeypatch.setattr(
        "maxdet_native._applications.design.symmetry.Classes.found", lambda *_: None
    )
    cost = np.linspace(1, 2, len(V))
    for side in (None, lambda w: [cost @ w <= 1.4]):
        design = md.optimal_design(V, constraints=side, **goals(V)[goal])
        is_plain = goal == "D" and side is None
        assert finished_alone(EXCHANGE if is_plain else "working set", design.result)
