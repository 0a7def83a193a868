"""`verify` accepts answers known in closed form, and rejects each way of tampering with them."""

from dataclasses import replace

import maxdet_native as md
import numpy as np
import pytest

from tests.small_problems import below, infeasible, stack, unbounded

NONE = np.empty(0)
# Minimize -log x1 - log x2 with x1 <= 1 and x1 + x2 = 4.
PROBLEM = md.Problem(
    G=stack(np.zeros((2, 2)), [np.diag([1, 0]), np.diag([0, 1])]),
    F=md.Diagonal([1], [[-1, 0]]),
    A=[[1, 1]],
    b=[4],
)


def claim(x, value, W=(), Z=(), y=NONE, status="optimal", certificate=None):
    parts = list(map(np.array, W)), list(map(np.array, Z)), np.array(y)
    x, status = np.array(x, float), md.Status(status)
    return md.Result(status, "", x, value, value, 0, *parts, 0, (), 0, certificate)


def farkas(W=(), Z=(), y=NONE):
    proof = md.Certificate(W=list(map(np.array, W)), Z=list(map(np.array, Z)), y=np.array(y))
    return claim([0], np.inf, status="infeasible", certificate=proof)


def ray(x, direction):
    return claim(x, -np.inf, status="unbounded", certificate=md.Certificate(np.array(direction)))


OPTIMUM = claim([1, 3], -np.log(3), [np.diag([1, 1 / 3])], [[2 / 3]], [-1 / 3])


def test_an_exact_optimum_has_no_residual():
    report = md.verify(PROBLEM, OPTIMUM)
    assert report
    assert len(report.residuals) == 7
    assert max(report.residuals.values()) < 1e-14


@pytest.mark.parametrize(
    ("change", "residual"),
    [
        ({"x": np.array([1 + 1e-6, 3 - 1e-6])}, "primal_residual"),
        ({"x": np.array([-1.0, 5])}, "primal_residual"),
        ({"x": np.array([1, 3 + 1e-6])}, "equality_residual"),
        ({"x": np.array([1 - 1e-6, 3 + 1e-6])}, "gap"),
        ({"y": np.array([-1 / 3 + 1e-6])}, "dual_residual"),
        ({"Z": [np.array([2 / 3 + 1e-6])]}, "dual_residual"),
        ({"Z": [np.array([-2 / 3])]}, "dual_cone_residual"),
        ({"W": [np.array([[1, 1e-3], [0, 1 / 3]])]}, "dual_cone_residual"),
        ({"W": [np.array([[1, 1e-3], [1e-3, 1 / 3]])]}, "complementarity"),
        ({"objective": -np.log(3) - 1e-6}, "objective_error"),
        ({"dual_objective": -np.log(3) + 1e-6}, "objective_error"),
        ({"objective": np.nan}, "objective_error"),
        ({"dual_objective": np.nan}, "objective_error"),
    ],
)
def test_a_tampered_optimum_fails_by_name(change, residual):
    report = md.verify(PROBLEM, replace(OPTIMUM, **change))
    assert not report.ok
    assert report.residuals[residual] > report.tol


@pytest.mark.parametrize(
    "change",
    [{"x": np.array([1, np.nan])}, {"status": "infeasible"}, {"status": "unbounded"}],
)
def test_a_claim_without_numbers_fails(change):
    assert not md.verify(PROBLEM, replace(OPTIMUM, **change))


def test_the_tolerance_is_the_one_claimed():
    rough = replace(OPTIMUM, x=np.array([1 - 1e-6, 3 + 1e-6]))
    assert not md.verify(PROBLEM, rough)
    assert md.verify(PROBLEM, rough, tol=1e-5)
    assert md.verify(PROBLEM, replace(rough, tol=1e-5))
    assert md.verify(PROBLEM, replace(rough, status=md.Status.NEAR_OPTIMAL))


def test_a_row_is_judged_in_its_own_units():
    problem = md.Problem([0], F=md.Diagonal([1e-12, 1e6], [[-1e-12], [1e6]]))
    assert md.verify(problem, claim([1], 0, Z=[[0.0, 0.0]]))
    assert not md.verify(problem, claim([2], 0, Z=[[0.0, 0.0]]))


def test_wrong_arguments_are_named():
    with pytest.raises(ValueError, match="result comes from a problem with other"):
        md.verify(below(np.eye(2)), OPTIMUM)
    with pytest.raises(TypeError, match="problem must be a Problem"):
        md.verify(OPTIMUM, PROBLEM)
    with pytest.raises(ValueError, match="tol"):
        md.verify(PROBLEM, OPTIMUM, tol=0)


@pytest.mark.parametrize(
    ("Z", "ok"),
    [
        ([1, 1], True),
        ([1e-30, 1e-30], True),
        ([0, 0], False),
        ([1, 1.001], False),
        ([-1, -1], False),
    ],
)
def test_certificates_of_infeasibility(Z, ok):
    assert md.verify(infeasible(), farkas(Z=[np.array(Z, float)])).ok == ok


def test_a_zero_value_proves_infeasibility_only_with_W():
    positive, negative = md.Diagonal([0], [[1]]), md.Diagonal([0], [[-1]])
    assert md.verify(md.Problem(G=positive, F=negative), farkas([[1.0]], [[1.0]]))
    assert not md.verify(md.Problem(F=[positive, negative]), farkas(Z=[[1.0], [1.0]]))


@pytest.mark.parametrize(
    ("x", "direction", "ok"), [(1, 1.0, True), (1, 0.0, False), (1, -1.0, False), (-1, 1.0, False)]
)
def test_certificates_of_unboundedness(x, direction, ok):
    assert md.verify(unbounded(), ray([x], [direction])).ok == ok


def test_a_far_optimum_has_no_certificate_of_unboundedness():
    positive = md.Diagonal([0], [[1]])
    assert not md.verify(md.Problem([1e-12], G=positive), ray([1], [1.0]))
    assert not md.verify(md.Problem(G=positive, F=md.Diagonal([1], [[-1e-12]])), ray([1], [1.0]))
    assert not md.verify(md.Problem([0], F=positive), ray([1], [1.0]))
