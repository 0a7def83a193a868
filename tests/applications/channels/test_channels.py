import cvxpy as cp
import maxdet_native as md
import numpy as np
import pytest
from scipy.optimize import brentq

from tests.applications.tools import close, definite, logdet, maximum, no_answer, normal


def water_filling(R, power):
    noise, V = np.linalg.eigh(R / power)
    level = brentq(lambda v: np.maximum(v - noise, 0).mean() - 1, 0, noise.max() + 2)
    filled = np.maximum(level - noise, 0)
    return np.log1p(filled / noise).sum() / 2, power * (V * filled) @ V.conj().T


@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize(("unit", "power"), [(1, 0.5), (1e-12, 0.5), (1, 1e-4), (1, 1e6)])
def test_total_power_is_water_filled(unit, power, hermitian):
    R = unit * definite(5, hermitian=hermitian)
    capacity, X = water_filling(R, unit * power)
    answer = md.channel_capacity(R, unit * power)
    assert answer.capacity / capacity == close(1)
    # A gap of 1e-8 fixes a singular optimum only to its square root.
    assert answer.covariance / (unit * power) == close(X / (unit * power), 1e-4)


@pytest.mark.parametrize("gain", [1, 1e-6])
def test_a_complex_channel_in_any_units(gain):
    H = gain * np.diag([2, 1j])
    answer = md.channel_capacity(gain**2 * np.eye(2), 1, [np.inf, 0.5], H)
    assert (2 * answer.capacity, answer.covariance) == (
        close(np.log(10.5)),
        close(np.diag([1.5, 0.5])),
    )


def test_a_wide_complex_channel_is_water_filled():
    H = normal(2, 4) + 1j * normal(2, 4, seed=1)
    answer = md.channel_capacity(np.eye(2), 0.5, H=H)
    assert answer.capacity == close(water_filling(np.linalg.inv(H @ H.conj().T), 1)[0])
    assert logdet(np.eye(2) + H @ answer.covariance @ H.conj().T) == close(2 * answer.capacity)


def test_limits_on_channels_and_correlations_agree_with_cvxpy():
    R, X, limits = definite(4), cp.Variable((4, 4), symmetric=True), np.array([0.2, 1, 1, 3])
    pairs = [(i, j) for i in range(4) for j in range(i)]
    blocks = [cp.bmat([[0.1 * X[i, i], X[i, j]], [X[i, j], 0.1 * X[j, j]]]) >> 0 for i, j in pairs]
    objective, limited = (cp.log_det(X + R) - logdet(R)) / 2, [X >> 0, cp.diag(X) <= limits]
    weak = md.channel_capacity(R, channel_power=limits, max_correlation=0.1)
    assert weak.capacity == maximum(objective, limited, blocks)
    shared = md.channel_capacity(R, None, limits, constraints=lambda X: X[1, 1] + X[2, 2] <= 1)
    assert shared.capacity == maximum(objective, limited, [X[1, 1] + X[2, 2] <= 1])


def test_a_complex_correlation_is_limited_in_modulus():
    X = md.channel_capacity([[1, 0.9j], [-0.9j, 1]], 1, max_correlation=0.3).covariance
    assert X[0, 1] == close(-0.3j)


def test_limits_of_zero():
    R = definite(3)
    assert md.channel_capacity(R, 0).capacity == close(0)
    alone = md.channel_capacity(R, channel_power=[0, 2, 0])
    assert alone.capacity == close(np.log1p(2 * np.linalg.inv(R)[1, 1]) / 2)
    assert md.channel_capacity(R, None, 1, max_correlation=0).covariance == close(np.eye(3))


def test_channels_without_a_capacity():
    assert md.channel_capacity(1, 3).capacity == close(np.log(2))
    for limits in (None, [1, np.inf]):
        with no_answer(md.UnboundedError, "nothing limits the power"):
            md.channel_capacity(np.eye(2), channel_power=limits)
    with pytest.raises(ValueError, match="R must be positive definite"):
        md.channel_capacity(np.ones((2, 2)), 1)
    with pytest.raises(ValueError, match="H must have 2 rows"):
        md.channel_capacity(np.eye(2), 1, H=np.eye(3))


def test_warm_starts_give_the_same_answers_in_fewer_iterations():
    R, warm, saved = np.diag([1 / 4, 1]), None, 0
    for power in np.linspace(0.5, 1, 100):
        cold, warm = md.channel_capacity(R, power), md.channel_capacity(R, power, warm_start=warm)
        assert warm.capacity == close(water_filling(R, power)[0], 1e-7)
        saved += cold.result.iterations - warm.result.iterations
    assert saved >= 100


@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize("power", [1e-3, 1, 1e3])
def test_feedback_is_consistent_and_within_the_known_bounds(hermitian, power):
    R = definite(4, hermitian=hermitian)
    answer, without = md.feedback_capacity(R, power), water_filling(R, power)[0]
    B, X, Y = answer.feedback, answer.covariance, answer.output_covariance
    assert not np.triu(B).any()
    assert np.linalg.eigvalsh(X / power)[0] > -1e-7
    assert np.trace(B @ R @ B.conj().T + X) / power == close(4)
    assert (B + np.eye(4)) @ R @ (B + np.eye(4)).conj().T + X == close(Y)
    assert logdet(Y) - logdet(R) == close(2 * answer.capacity)
    assert without < answer.capacity < min(2 * without, without + 4 * np.log(2) / 2)


def test_feedback_agrees_with_the_papers_program_in_cvxpy():
    R, B, Y = definite(3), cp.Variable((3, 3)), cp.Variable((3, 3), symmetric=True)
    lmi = cp.bmat([[Y, B + np.eye(3)], [B.T + np.eye(3), np.linalg.inv(R)]]) >> 0
    given = [lmi, B[np.triu_indices(3)] == 0, cp.trace(Y - R @ B.T - B @ R - R) <= 6]

    def side(B, Y):
        return [B[2, 0] == 0.3, Y[0, 0] <= 1]

    expected = maximum((cp.log_det(Y) - logdet(R)) / 2, given, side(B, Y))
    assert md.feedback_capacity(R, 2, constraints=side).capacity == expected
    assert md.feedback_capacity(np.eye(3), 3).capacity == close(3 * np.log(2))
    assert md.feedback_capacity(1, 3).capacity == close(np.log(2))


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_crosstalk_in_closed_form(unit):
    r = np.array([0.5, 1, 4])
    assert md.crosstalk_capacity(unit * r, 0, unit).capacity == close(
        water_filling(np.diag(r), 1)[0]
    )
    alike = md.crosstalk_capacity([unit] * 3, 0.5, 2 * unit)
    assert (alike.capacity, alike.powers / unit) == (close(1.5 * np.log(2)), close([2] * 3))
    assert md.crosstalk_capacity(unit, 0.5, 2 * unit).capacity == close(np.log(2) / 2)


def test_crosstalk_agrees_with_the_papers_program_in_cvxpy():
    r, a = np.geomspace(0.1, 10, 10), np.linspace(0.05, 0.5, 10)
    x, t = cp.Variable(10, nonneg=True), cp.Variable(10, nonneg=True)
    given = [cp.sum(x) <= 5] + [
        cp.bmat([[1 - a[i] * t[i], r[i] ** 0.5], [r[i] ** 0.5, a[i] * x[i] + r[i]]]) >> 0
        for i in range(10)
    ]
    expected = maximum(cp.sum(cp.log1p(t)) / 2, given, [cp.sum_largest(x, 2) <= 2, x[9] >= 0.3])
    answer = md.crosstalk_capacity(r, a, 0.5, (0.2, 0.4), constraints=lambda x: x[9] >= 0.3)
    assert answer.capacity == expected
