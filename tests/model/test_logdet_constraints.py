"""Log determinants in the constraints of a `Model` and of the applications."""

import maxdet_native as md
import numpy as np
import pytest
from numpy.testing import assert_allclose

S = np.array([[2.0, 1], [1, 2]])


def test_a_weighted_sum_has_one_multiplier():
    """X = m I and Y = 2 m I, so 2 log m + 6 log 2m = 1."""
    model = md.Model()
    X, Y = model.symmetric(2), model.hermitian(3)
    model.require(volume := md.logdet(X) + 2 * md.logdet(Y) >= 1)
    answer, multiplier = model.minimize(md.trace(X) + md.trace(Y)), np.exp((1 - 6 * np.log(2)) / 8)
    assert answer.verify().ok
    assert answer.dual(volume) == pytest.approx(multiplier, rel=1e-5)
    assert_allclose(answer[Y], 2 * multiplier * np.eye(3), atol=1e-5)


def test_a_diagonal_a_norm_and_a_vector_of_bounds():
    model = md.Model()
    x, y = model.vector(4), model.vector(2)
    bounds = md.logdet(md.diag(x)) - md.norm(y) >= np.array([-1, 3])
    model.require(bounds, y == [3, 4])
    answer = model.minimize(md.sum(x))
    assert_allclose(answer[x], np.exp(2), rtol=1e-5)
    assert_allclose(answer.dual(bounds), [0, np.exp(2)], atol=1e-4)


@pytest.mark.parametrize("method", ["auto", "long-step", "splitting"])
def test_a_plain_hypograph_goes_back_into_the_objective(method):
    model = md.Model()
    X, t, u = model.symmetric(2), model.scalar(), model.scalar()
    model.require(below := 2 * t + u <= 1 + md.logdet(X), X << S, u == 1)
    answer = model.maximize(3 * t, method=method)
    assert (len(answer.problem.G), answer.problem.weights) == (1, (1.5,))
    assert answer[t] == pytest.approx(np.log(3) / 2, abs=1e-6)
    assert answer.objective == pytest.approx(3 * answer[t], abs=1e-6)
    assert answer.dual(below) == 1.5


def test_a_hypograph_keeps_the_specialist_and_the_logarithmic_ray():
    model = md.Model()
    w, t, V = model.vector(300), model.scalar(), np.random.default_rng(0).normal(size=(300, 3))
    model.require(t <= md.logdet(V.T @ md.diag(w) @ V), w >= 0)
    assert model.maximize(t).status == "unbounded"
    model.require(md.sum(w) == 1)
    assert "working set" in model.maximize(t).result.paths


def test_a_variable_with_another_use_or_the_wrong_sign_keeps_its_cone():
    model = md.Model()
    X, t = model.symmetric(2), model.scalar()
    model.require(t <= md.logdet(X), X << S)
    assert model.minimize(t).status == "unbounded"
    model.require(t <= 0.5)
    answer = model.maximize(t)
    assert not answer.problem.G
    assert answer[t] == pytest.approx(0.5, abs=1e-7)


def test_a_logdet_of_another_model_is_refused():
    with pytest.raises(ValueError, match="another model"):
        md.Model().require(md.logdet(md.Model().symmetric(2)) >= 0)


def test_an_estimate_with_a_floor_on_its_determinant():
    """The multiplier adds to the weight of the log det, so X is a multiple of S^-1."""
    scale = np.array([1e3, 1e-2])
    raw = S * np.outer(scale, scale)
    answer = md.sparse_precision(raw, 0, constraints=lambda X: [md.logdet(X) >= 0])
    assert_allclose(answer.precision, np.linalg.inv(raw) * np.linalg.det(raw) ** 0.5, rtol=1e-5)
    assert answer.verify().ok
    slack = md.sparse_precision(raw, 0, constraints=lambda X: [md.logdet(X) >= -50])
    assert_allclose(slack.precision, np.linalg.inv(raw), rtol=1e-5)


def test_a_design_that_is_nearly_d_optimal_too():
    V = np.vander(np.linspace(-1, 1, 101), 3)
    level = np.log(4 / 27) - 0.01  # the A-optimal design has det 1 / 8

    def efficient(w):
        return [md.logdet(V.T @ md.diag(w) @ V) >= level]

    design = md.optimal_design(V, "A", constraints=efficient)
    assert np.linalg.slogdet((V.T * design.weights) @ V)[1] == pytest.approx(level, abs=1e-6)
    assert design.verify().ok
    with pytest.raises(md.InfeasibleError) as caught:
        md.optimal_design(
            V, constraints=lambda w: [md.logdet(V.T @ md.diag(w) @ V) >= level + 0.02]
        )
    assert caught.value.verify().ok


@pytest.mark.parametrize("level", [-9, 0.65])
def test_an_ellipsoid_with_a_bound_on_a_section(level):

    A = np.array([[1, 0], [0, 1], [0.5, 0.5]])
    A, b = np.vstack([A, -A]), np.tile([1, 2, 1.0], 2)
    inner = md.inscribed_ellipsoid(A, b, constraints=lambda B, _: [md.logdet(B[1:, 1:]) >= level])
    plain = md.inscribed_ellipsoid(A, b)
    assert inner.verify().ok
    assert inner.shape[1, 1] == pytest.approx(max(plain.shape[1, 1], np.exp(level)), rel=1e-5)


def test_a_robust_design_on_years_is_that_on_centred_years():
    def solved(t):
        model = md.Model()
        w, worst = model.vector(len(t)), model.scalar()
        model.require(w >= 0, md.sum(w) == 1)
        for gains in (np.linspace(0.5, 2, len(t)), np.linspace(1.5, 0.7, len(t))):
            V = np.vander(t, 3) * gains[:, None]
            model.require(md.logdet(V.T @ md.diag(w) @ V) >= worst)
        answer = model.maximize(worst)
        assert answer.status == "optimal"
        assert answer.verify().ok
        return answer[w], answer.objective

    years = np.arange(1990.0, 2021)
    (weights, value), (expected, centred_value) = solved(years), solved(years - 2005)
    assert_allclose(weights, expected, atol=1e-5)
    assert value == pytest.approx(centred_value, rel=1e-8)


@pytest.mark.parametrize("order", [5, 12])
def test_the_least_power_for_a_complex_channel_is_water_filling(order):
    rng = np.random.default_rng(order)
    H = rng.normal(size=(order, order)) + 1j * rng.normal(size=(order, order))
    gains = np.linalg.svd(H, compute_uv=False) ** 2
    powers = np.maximum(0.3 - 1 / gains, 0)
    model = md.Model()
    Q = model.hermitian(order)
    rate = md.logdet(np.eye(order) + H @ Q @ H.conj().T) >= np.log1p(gains * powers).sum()
    model.require(rate, Q >> 0)
    answer = model.minimize(md.trace(Q))
    assert answer.objective == pytest.approx(powers.sum(), rel=1e-7)
    assert answer.dual(rate) == pytest.approx(0.3, rel=1e-5)
    assert answer.verify().ok
    assert order < 12 or answer.result.history[-1].system == "matrix variable"
