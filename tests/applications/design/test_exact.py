"""`exact_design`, against enumeration, closed forms and published optima."""

import io
import pickle
import signal
import sys
from dataclasses import replace
from itertools import combinations_with_replacement, product

import maxdet_native as md
import numpy as np
import pandas as pd
import pytest
from maxdet_native import exact_design as unverified_exact_design

from tests.applications.tools import close, logdet, normal

SEEDS = 8


def all_counts(size, runs):
    chosen = np.array(list(combinations_with_replacement(range(size), runs)))
    return (chosen[:, :, None] == np.arange(size)).sum(axis=1)


def values(M, criterion, K):
    """Of a stack of information matrices: concave, of degree one, and 0 if K is not estimable."""
    inverse = np.linalg.pinv(M, 1e-11, hermitian=True)
    estimable = np.abs(K @ inverse @ M - K).max(axis=(-1, -2)) < 1e-6
    spectra = np.linalg.eigvalsh(K @ inverse @ K.T).clip(1e-100)
    if criterion == "D":
        return estimable * np.exp(-np.log(spectra).mean(axis=-1))
    return estimable / (spectra.max(axis=-1) if criterion == "E" else spectra.sum(axis=-1))


def two_level(factors):
    return np.array([(1, *row) for row in product((-1.0, 1.0), repeat=factors)])


def quadratic(*axes):
    x = np.array(list(product(*axes)), float).T
    pairs = combinations_with_replacement([np.ones(x.shape[1]), *x], 2)
    return np.array([a * b for a, b in pairs]).T


def side_constraints(kind, rng, size, runs):
    """A function of the counts, which serves for an expression and for a table of them."""
    cost, half = rng.uniform(1, 3, size), np.arange(size) < size // 2
    return {
        "none": None,
        "budget": lambda n: [n @ cost <= runs * np.quantile(cost, 0.35)],
        "blocks": lambda n: [n @ (1.0 * half) == runs // 2, n[..., 0] >= 1, n[..., 1] == 0],
        "order": lambda n: [n[..., :3] <= n[..., 3:6], 2 * n[..., 0] + 4 * n[..., 6] >= 1],
    }[kind]


def small_problem(seed, criterion, rows, kind):
    """The arguments, the matrices of the candidates, and K."""
    rng, size, p = np.random.default_rng(seed), 8, 3 + seed % 2
    runs = int(rng.integers(p, p + 3))
    groups = [rng.standard_normal((1 + (seed % 3 == 2 and i % 2), p)) for i in range(size)]
    if seed % 5 == 1:  # with ties, and singular designs among the best
        groups = [np.round(V) + np.eye(p)[i % p] for i, V in enumerate(groups)]
    arguments = {"constraints": side_constraints(kind, rng, size, runs)}
    K = np.eye(p)
    if criterion == "I":
        K = rng.standard_normal((rows, p)) if rows else np.vstack(groups)
        arguments["region"] = K if rows else None
    elif rows:
        K = np.vstack([groups[0][:1], rng.standard_normal((rows - 1, p))])
        arguments["contrasts"] = K
    if seed % 4 == 3:
        made = rng.standard_normal((2, p))
        arguments["prior"], runs = made.T @ made, runs - 1
    arguments["max_repeats"] = [None, 1, rng.integers(1, 3, size), None][seed // 2 % 4]
    return groups, runs, arguments, K


@pytest.mark.parametrize("kind", ["none", "budget", "blocks", "order"])
@pytest.mark.parametrize("rows", [0, 1, 2])
@pytest.mark.parametrize("criterion", "DAEI")
def test_it_equals_enumeration(criterion, rows, kind):
    solved = 0
    for seed in range(SEEDS):
        groups, runs, arguments, K = small_problem(seed, criterion, rows, kind)
        counts = all_counts(len(groups), runs)
        if arguments["max_repeats"] is not None:
            counts = counts[(counts <= arguments["max_repeats"]).all(axis=1)]
        if kind != "none":
            counts = counts[np.column_stack(arguments["constraints"](counts)).all(axis=1)]
        each = np.array([V.T @ V for V in groups])
        M = np.tensordot(counts, each, 1) + arguments.get("prior", 0)
        best = values(M, criterion, K).max(initial=0)
        if best == 0:
            with pytest.raises(md.InfeasibleError):
                unverified_exact_design(groups, runs, criterion, **arguments)
            continue
        design = md.exact_design(groups, runs, criterion, **arguments)
        (place,) = np.flatnonzero((counts == design.counts).all(axis=1))
        assert design.information == close(M[place], 1e-9)
        assert values(M[place], criterion, K) == pytest.approx(best, rel=2e-7), seed
        assert design.proved and design.bound == design.efficiency <= 1 and design.verify(), seed
        solved += 1
    assert solved >= 4


@pytest.mark.parametrize("budget", [False, True])
@pytest.mark.parametrize(("criterion", "rows"), [("D", 0), ("D", 2), ("A", 0), ("A", 2), ("E", 0)])
def test_cuts_prune_nearly_all_of_a_larger_tree(criterion, rows, budget):
    V, cost, counts = normal(20, 4, seed=3), np.linspace(1, 2, 20), all_counts(20, 5)
    K = normal(rows, 4) if rows else np.eye(4)
    design = md.exact_design(
        V,
        5,
        criterion,
        contrasts=K if rows else None,
        constraints=(lambda n: [cost @ n <= 6.5]) if budget else None,
    )
    allowed = counts[cost @ counts.T <= 6.5] if budget else counts
    best = values(np.einsum("ki,ia,ib->kab", allowed, V, V), criterion, K).max()
    assert values(design.information, criterion, K) == pytest.approx(best, rel=2e-7)
    assert design.proved and design.nodes < len(counts) / 50


@pytest.mark.parametrize(
    ("size", "order", "optimum"),
    [(12, 6, -0.5202490), (20, 10, 0.0082445), (24, 12, 2.3854901), (32, 16, 3.4059092)],
)
def test_known_optima(data, size, order, optimum):
    V = np.loadtxt(data / f"designs/expdesign_D_{size}_{order}.csv", delimiter=",")
    design = md.exact_design(V, 3 * order, max_repeats=order - 1, time_limit=None)
    assert design.proved and -logdet(design.information) == close(optimum)


@pytest.mark.parametrize(("factors", "criterion"), [(7, "D"), (7, "A"), (7, "E"), (11, "D")])
def test_an_orthogonal_array_in_12_runs(factors, criterion):
    design = md.exact_design(two_level(factors), 12, criterion, time_limit=None)
    assert design.proved and design.efficiency == close(1)
    assert (design.information == 12 * np.eye(factors + 1)).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_planted_design_is_found_in_any_basis(seed):
    """No unit vectors have more determinant than an orthogonal set, and the decoys are shorter."""
    decoys = normal(300, 6, seed=seed)
    decoys *= 0.999 / np.linalg.norm(decoys, axis=1, keepdims=True)
    basis = normal(6, 6, seed=seed + 1) * 10.0 ** np.arange(-5, 7, 2)
    design = md.exact_design(np.vstack([decoys, np.eye(6)]) @ basis, 12, seed=seed)
    assert design.proved and (design.counts[-6:] == 2).all()


def test_a_saturated_e_design():
    design = md.exact_design(quadratic([-1, 0, 1], [-1, 0, 1]), 6, "E")
    # The best weights have a least eigenvalue of 1/5.
    assert design.efficiency == close(np.linalg.eigvalsh(design.information)[0] / 6 * 5)
    assert design.proved and round(design.efficiency, 4) == 0.3197


def test_raw_units():
    years = np.arange(1990.0, 2021)
    design = md.exact_design(np.vander(years, 3), 9)
    assert (design.counts[[0, 15, 30]] == 3).all() and design.efficiency == close(1)
    assert design.verify()
    assert list(md.exact_design(np.vander([0, 50, 100], 3), 20, "A").counts) == [18, 1, 1]


def test_a_contrast_in_raw_years():
    V = np.vander(np.arange(2020.0, 2025), 4)
    for runs in (2, 4):
        design = md.exact_design(V, runs, "A", contrasts=V[3] - V[1])
        assert list(2 * design.counts) == [0, runs, 0, runs, 0] and design.proved
    assert md.optimal_design(V, "A", contrasts=V[3] - V[1]).round(2).efficiency == close(1, 1e-4)


def test_a_prior_that_has_lost_its_digits_is_warned_of():
    V = np.vander(np.arange(2015.0, 2025), 4)
    with pytest.warns(RuntimeWarning, match="round-off hides part of the prior"):
        design = unverified_exact_design(V, 4, prior=V[1:5].T @ V[1:5])
    assert not design.proved and design.bound == 1


def test_counts_that_round_off_may_have_chosen_are_not_proved():
    V = np.vander(np.linspace(-1, 1, 9), 3)
    design = unverified_exact_design(V, 2, prior=2.0**-60 * np.eye(3))
    assert not design.proved and design.bound == 1


def test_a_faint_prior_only_breaks_ties():
    V = np.vander(np.linspace(-1, 1, 9), 3)
    counts = all_counts(9, 2)
    areas = [np.linalg.det(rows @ rows.T) for rows in (V.repeat(n, axis=0) for n in counts)]
    design = unverified_exact_design(V, 2, prior=2.0**-54 * np.eye(3))
    assert (design.counts == counts[np.argmax(areas)]).all()


@pytest.mark.parametrize("by_budget", [False, True])
def test_huge_candidates_that_can_have_no_run_change_nothing(by_budget):
    x = np.array([0, 1, 10, 100, 1e3, 1e4])
    limit = (
        {"constraints": lambda n: [x @ n <= 120]} if by_budget else {"max_repeats": 4 * (x < 200)}
    )
    design = md.exact_design(np.vander(x, 4), 4, **limit)
    assert list(design.counts) == [1, 1, 1, 1, 0, 0] and design.efficiency == close(1)


def test_a_contrast_that_is_nearly_estimable_is_not():
    with pytest.raises(md.InfeasibleError, match="too few"):
        unverified_exact_design(
            np.vander([0, 1, 10, 100, 1e3, 1e4], 4), 3, "A", contrasts=[0, 0, 1, 0]
        )


def test_budgets_are_kept_to_the_cent():
    V, cost = [[1, 0], [0, 1], [0, 0.1]], np.array([100.10, 250.20, 50])
    for budget, counts in [(2500350.65, [1, 1, 0]), (2500350.64, [1, 0, 1])]:
        design = md.exact_design(V, 2, constraints=lambda n, b=budget: [2500000.35 + cost @ n <= b])
        assert list(design.counts) == counts
    cost = np.array([1000000.86, 1000000.14])
    design = md.exact_design([[128], [-1]], 4, "I", constraints=lambda n: [cost @ n <= 4000002])
    assert list(design.counts) == [2, 2]


def test_an_odd_number_of_runs_cannot_balance_a_factor():
    V = two_level(5)
    with pytest.raises(md.InfeasibleError, match="no whole solution"):
        md.exact_design(V, 9, constraints=lambda n: [V[:, 1] @ n == 0])


def test_a_singular_optimum_needs_fewer_runs_than_parameters():
    V = np.vander(np.linspace(-1, 1, 9), 3)
    slope = md.exact_design(V, 2, "A", contrasts=[0, 1, 0])
    assert list(slope.counts) == [1] + 7 * [0] + [1] and slope.efficiency == close(1)


@pytest.mark.parametrize(
    "arguments",
    [
        {"runs": 2, "contrasts": [1, 0, 0]},
        {"runs": 4, "constraints": lambda n: [n[:2].sum() >= 3.5]},
    ],
)
def test_only_the_tree_shows_that_these_runs_are_too_few(arguments):
    with pytest.raises(md.InfeasibleError, match="runs are too few") as caught:
        unverified_exact_design(np.vander(np.linspace(-1, 1, 9), 3), criterion="A", **arguments)
    assert not caught.value.verify()


def test_runs_already_made_are_completed():
    V = two_level(2)
    design = md.exact_design(V, 2, prior=V[:2].T @ V[:2])
    assert list(design.counts) == [0, 0, 1, 1] and design.information == close(4 * np.eye(3))


@pytest.mark.parametrize("runs", [10**3, 10**6, 10**12])
def test_many_runs(runs):
    V = normal(30, 4)
    design = md.exact_design(V, runs, time_limit=None)
    assert design.proved and design.counts.sum() == runs
    assert design.efficiency >= md.optimal_design(V).round(runs).efficiency - 2e-7


@pytest.mark.parametrize("criterion", "DAE")
def test_a_subset_of_all_the_candidates(criterion):
    design = md.exact_design(normal(6, 3), 6, criterion, max_repeats=1)
    assert (design.counts == 1).all() and design.proved and design.efficiency == close(1)


@pytest.mark.parametrize("criterion", "DAE")
@pytest.mark.parametrize("time_limit", [0, 0.05])
def test_at_the_time_limit_the_bound_holds(criterion, time_limit):
    V = normal(200, 10)
    design = md.exact_design(V, 13, criterion, time_limit=time_limit)
    other = md.exact_design(V, 13, criterion, time_limit=0.1, seed=1)
    assert not design.proved and design.counts.sum() == 13 and design.verify()
    assert 0 < max(design.efficiency, other.efficiency) <= design.bound <= 1


def test_a_seed_gives_one_answer():
    first, again = (md.exact_design(two_level(5), 8, seed=4) for _ in range(2))
    assert (first.counts == again.counts).all()
    assert len({tuple(md.exact_design(two_level(5), 8, seed=s).counts) for s in range(4)}) > 1


def test_labels_are_matched():
    table = pd.DataFrame(two_level(2), index=list("abcd"))
    caps, cost = pd.Series([0, 9, 9, 9], list("dcba")), pd.Series([1, 1, 1, 0], list("dcba"))
    design = md.exact_design(table, 7, max_repeats=caps, constraints=lambda n: [cost @ n <= 2])
    assert list(design.counts) == [5, 1, 1, 0]


def test_verify_rejects_a_spoiled_answer():
    design = md.exact_design(normal(12, 3), 5, constraints=lambda n: [n[:6].sum() == 2])
    design = pickle.loads(pickle.dumps(design))
    assert design.verify()
    for change in (
        {"counts": np.roll(design.counts, 1)},
        {"information": 1.001 * design.information},
        {"efficiency": design.efficiency - 0.001},
        {"bound": design.efficiency - 0.001},
    ):
        assert not replace(design, **change).verify()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"runs": 2}, "2 runs are too few .* at least 3"),
        ({"runs": 1, "prior": np.diag([1.0, 0, 0])}, "at least 2"),
        ({"runs": 9, "max_repeats": 1}, "max_repeats allows 8 runs"),
        ({"constraints": lambda n: [2 * n[0] == 3]}, r"counts\[0\] would have to be at least 2"),
        ({"constraints": lambda n: [n >= 1]}, "from 8 to 32 runs"),
        ({"constraints": lambda n: [n[0] - n[0] >= 1]}, "whatever the counts"),
        ({"constraints": lambda n: [2 * n[:4].sum() == 3]}, "no whole solution"),
        ({"constraints": lambda n: [n[:4].sum() >= 5]}, "nor would fractions"),
        ({"constraints": lambda n: [n[2:] == 0]}, "that can have a run have rank 2"),
        ({"constraints": lambda n: [n[0] == n[1], n[0] + n[1] == 1]}, "only fractions"),
    ],
)
def test_where_no_counts_will_do(arguments, message):
    with pytest.raises(md.InfeasibleError, match=message):
        md.exact_design(normal(8, 3), **{"runs": 4} | arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"runs": 4.0}, "runs must be an integer"),
        ({"runs": 0}, "runs must be at least 1"),
        ({"runs": 10**13}, "runs must be at most"),
        ({"criterion": "G"}, "criterion must be one of"),
        ({"max_repeats": 1.5}, "max_repeats is 1.5, but must be a whole number"),
        ({"max_repeats": -1}, "max_repeats is -1"),
        ({"max_repeats": [1, 2]}, "max_repeats must be a number or have shape"),
        ({"time_limit": np.nan}, "time_limit must be"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"constraints": lambda n: [md.norm(n) <= 3]}, "constraints must be real linear"),
        ({"candidates": [md.Ellipsoid([0, 0], np.eye(2))]}, "candidates must be finitely many"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        md.exact_design(**{"candidates": normal(8, 3), "runs": 4} | arguments)


class Terminal(io.StringIO):
    """Presses Ctrl-C once it has been written to."""

    def isatty(self):
        return True

    def write(self, text):
        if not self.getvalue():
            signal.setitimer(signal.ITIMER_REAL, 0.05)
        return super().write(text)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer that sends a signal")
def test_progress_is_shown_and_ctrl_c_stops_it(monkeypatch):
    monkeypatch.setattr("maxdet_native._status_line._QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", Terminal())
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            md.exact_design(normal(500, 15), 20, time_limit=60)
    finally:
        signal.signal(signal.SIGALRM, before)
    text = sys.stderr.getvalue()
    assert text.startswith("\refficiency 0.") and "nodes" in text and text.endswith("\n")


def test_nothing_is_shown_elsewhere(monkeypatch, capsys):
    monkeypatch.setattr("maxdet_native._status_line._QUIET_SECONDS", 0)
    md.exact_design(normal(200, 10), 13, time_limit=0.2)
    assert capsys.readouterr() == ("", "")
