"""The 1996 calling convention."""

import maxdet_native as md
import numpy as np
import pytest
from maxdet_native import classic
from maxdet_native.classic import maxdet, phase1
from numpy.testing import assert_allclose, assert_array_equal

from tests.small_problems import random_problem, solved, stack

# Maximize log det X, x = (X11, X12, X22), with X11 <= 5, X <= [[2, 1], [1, 2]] and X22 <= 7.
G = np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 1, 0], [0, 0, 0, 1.0]])
F = np.array([[5, -1, 0, 0], *np.column_stack([[2, 1, 1, 2], -G[:, 1:]]), [7, 0, 0, -1]])
INVERSE = np.array([2, -1, -1, 2]) / 3
ARGUMENTS = {
    **{"F": F, "F_blkszs": [1, 2, 1], "G": G, "G_blkszs": 2, "c": np.zeros(3)},
    **{"x0": [0.1, 0, 0.5], "Z0": np.zeros(6), "W0": np.zeros(4)},
    **{"abstol": 1e-8, "reltol": 0, "gam": 100, "NTiters": 100},
}
NO_G = [[1, 0]]


def run(**changes):
    return maxdet(*{**ARGUMENTS, **changes}.values())


def test_the_outputs_are_laid_out_as_the_inputs():
    x, Z, W, ul, hist, infostr = run()
    assert infostr == "absolute tolerance reached"
    assert_allclose(x, [2, 1, 2], atol=1e-6)
    assert_allclose(Z, [0, *INVERSE, 0], atol=1e-4)
    assert_allclose(W, INVERSE, atol=1e-4)
    assert ul[1] <= -np.log(3) <= ul[0] <= ul[1] + 1e-8
    assert_allclose(F[:, 1:].T @ Z + G[:, 1:].T @ W, 0, atol=1e-9)
    assert_array_equal(hist[:2, -1], [ul[0], ul[0] - ul[1]])
    assert (np.diff(hist[1]) < 0).all()
    assert (hist[2] >= 1).all()


def test_rows_columns_spare_columns_and_upper_triangles():
    lower_F, wide_G = F.copy(), np.column_stack([G, np.ones(4)])
    lower_F[3] = wide_G[2] = 99
    before = lower_F.copy()
    matlab = {"c": np.zeros((1, 3)), "x0": [[0.1], [0], [0.5]], "F_blkszs": [[1.0, 2.0, 1.0]]}
    assert_array_equal(run(F=lower_F, G=wide_G, NTiters=100.0, **matlab)[0], run()[0])
    assert_array_equal(lower_F, before)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_relative_test_ends_at_the_first_centre_that_passes(sign):
    G_scaled = G * 10.0**-sign
    *_, ul, hist, infostr = run(G=G_scaled, reltol=1e-3, gam=10)
    assert infostr == "relative tolerance reached"
    assert np.sign(ul[0]) == sign
    assert hist[1, -1] <= 1e-3 * abs(ul).min() < hist[1, -2]


def test_the_absolute_test_comes_first_and_holds_for_a_large_objective():
    assert run(abstol=1e3, reltol=1e3)[-1] == "absolute tolerance reached"
    *_, ul, _, infostr = run(c=[-1e3, 0, 0], abstol=1e-7)
    assert infostr == "absolute tolerance reached"
    assert ul[0] - ul[1] <= 1e-7
    assert ul[0] == pytest.approx(-2000 - np.log(3), abs=2e-7)


def test_the_cap_on_steps():
    x, *_, hist, infostr = run(NTiters=3)
    assert infostr == "maximum Newton iteration exceeded"
    assert hist[2].sum() == 3
    assert np.linalg.eigvalsh((G[:, 1:] @ x).reshape(2, 2)).min() > 0


def test_a_tiny_abstol_is_raised_with_a_warning():
    with pytest.warns(UserWarning, match="abstol is below 1e-10"):
        assert run(abstol=0)[-1] == "absolute tolerance reached"


def test_a_larger_gam_takes_fewer_outer_iterations():
    assert run(gam=100)[4].shape[1] < run(gam=0.5, NTiters=1000)[4].shape[1]


def test_only_a_feasible_dual_start_is_used(monkeypatch):
    x, Z, W, *_ = run(abstol=1e-3, gam=10)
    starts = []

    def watched(problem, **options):
        starts.append(options["warm_start"])
        return md.solve(problem, **options)

    monkeypatch.setattr(classic._routines, "solve", watched)
    for scale in (0, 2, 1):
        assert_allclose(run(x0=x, Z0=scale * Z, W0=W)[0], [2, 1, 2], atol=1e-6)
    singular, off_the_equations, feasible = starts
    assert singular is off_the_equations is None
    assert_array_equal(feasible.W[0].ravel(), W)


def test_a_constant_stands_for_a_missing_G_or_F():
    sdp = maxdet([[1, 0], [0, 1], [0, 1], [1, 0]], 2, NO_G, 1, 1, 0, [0] * 4, 0, 1e-7, 0, 100, 100)
    assert_allclose([*sdp[0], *sdp[2], *sdp[3]], [-1, 1, -1, -1], atol=1e-6)
    centre = maxdet(NO_G, 1, [[0, 1], [4, -1]], [1, 1], 0, 1, 0, [0, 0], 1e-9, 0, 100, 100)
    assert_allclose([*centre[0], *centre[3]], [2, -np.log(4), -np.log(4)], atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("tolerances", [(1e-7, 1e-9), (1e-10, 0)])
def test_it_agrees_with_solve(seed, tolerances):
    problem = random_problem(seed)
    G, F = (stack(B.constant, B.coefficients).reshape(11, 100).T for B in problem.G + problem.F)
    zeros = np.zeros(100)
    ul = maxdet(F, 10, G, 10, problem.c, zeros[:10], zeros, zeros, *tolerances, 100, 100)[3]
    assert_allclose(ul, solved(problem).objective, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("F", F[:-1]),
        ("F_blkszs", [1, 2, -1]),
        ("G_blkszs", []),
        ("c", np.zeros(4)),
        ("x0", [1, 1, 1]),
        ("x0", [3, 0, 1]),
        ("Z0", np.zeros(4)),
        ("W0", np.zeros((2, 2))),
        ("abstol", np.nan),
        ("reltol", -1),
        ("gam", 0),
        ("NTiters", 0),
        ("NTiters", 1.5),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name} "):
        run(**{name: value})


def test_an_unbounded_problem_is_an_error():
    with pytest.raises(md.UnboundedError, match="dual is infeasible"):
        maxdet(NO_G, 1, [[0, 1]], 1, 0, 1, 0, 0, 1e-6, 0, 100, 100)


def test_phase1_finds_a_start_for_maxdet():
    # X and B - X have a common least eigenvalue of at most half that of B.
    x, Z, W, ul, infostr = phase1(F, [1, 2, 1], G, 2, 100, 1e-6, 0, 100)
    assert infostr == "feasible"
    assert_allclose(ul, -0.5, atol=1e-6)
    assert_allclose(F[:, 1:].T @ Z + G[:, 1:].T @ W, 0, atol=1e-8)
    assert Z[[0, 1, 4, 5]].sum() + W[[0, 3]].sum() == pytest.approx(1)
    assert_allclose(run(x0=x)[0], [2, 1, 2], atol=1e-6)


def test_phase1_proves_infeasibility():
    x, Z, W, ul, infostr = phase1([[-3, 1]], 1, [[1, -1]], 1, 100, 1e-6, 0, 100)
    assert infostr == "infeasible"
    assert_allclose([*x, *Z, *W, *ul], [2, 0.5, 0.5, 1, 1], atol=1e-5)


def test_phase1_may_not_decide():
    hard = [[-3, 1], [50, -7]]
    assert phase1(hard, [1, 1], [[3, -1]], 1, 100, 1e-3, 0, 100)[-1] == (
        "feasibility cannot be determined"
    )


@pytest.mark.parametrize("F", [[[-3, 1]], NO_G], ids=["t unbounded", "x unbounded"])
def test_phase1_on_an_unbounded_set(F):
    x, *_, ul, infostr = phase1(F, 1, [[-5, 1]], 1, 100, 1e-6, 0, 100)
    assert infostr == "feasible"
    assert x[0] > 5
    assert ul[1] <= ul[0] + 1e-8 < 0


def test_phase1_needs_equal_column_counts():
    with pytest.raises(ValueError, match="F has 4 columns, but G has 2"):
        phase1(F, [1, 2, 1], NO_G, 1, 100, 1e-3, 1e-3, 100)
