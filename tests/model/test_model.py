"""Models with closed-form optima and duals."""

import maxdet_native as md
import numpy as np
import pytest
from maxdet_native._model.functions import gram
from numpy.testing import assert_allclose


def solved(answer, objective=None):
    assert answer.status == "optimal"
    assert md.verify(answer.problem, answer.result).ok
    assert objective is None or answer.objective == pytest.approx(objective, abs=1e-6)
    return answer


def test_a_singular_covariance_is_unbounded_along_its_null_space():
    Y = np.random.default_rng(0).standard_normal((3, 5))
    model = md.Model()
    X = model.symmetric(5)
    answer = model.minimize(md.trace(Y.T @ Y @ X) - md.logdet(X))
    assert (answer.status, answer.objective) == ("unbounded", -np.inf)
    assert md.verify(answer.problem, answer.result).ok
    D = answer.direction(X) / np.trace(answer.direction(X))
    assert np.linalg.eigvalsh(D).min() >= -1e-8
    assert_allclose(Y @ D @ Y.T, 0, atol=1e-7)


def test_two_bounds_of_very_different_sizes_are_both_kept():
    model = md.Model()
    X = model.symmetric(2)
    model.require(X << np.diag([1, 1e-6]), X << np.diag([1e-6, 1]))
    answer = solved(model.maximize(md.logdet(X)), -27.631021)
    assert_allclose(answer[X] * 1e6, np.eye(2), atol=1e-5)


def test_a_hermitian_variable_takes_a_complex_equality():
    model = md.Model()
    X = model.hermitian(2)
    total, corner = md.trace(X) == 4, X[0, 1] == 1j
    model.require(total, corner)
    answer = solved(model.maximize(md.logdet(X)), np.log(3))
    assert_allclose(answer[X], [[2, 1j], [-1j, 2]], atol=1e-6)
    # The derivatives of log((total / 2)^2 - |corner|^2).
    assert answer.dual(total) == pytest.approx(2 / 3, abs=1e-6)
    assert answer.dual(corner) == pytest.approx(-2j / 3, abs=1e-6)


@pytest.mark.parametrize("B", [[[2, 1], [1, 2]], [[2, 1j], [-1j, 2]]])
@pytest.mark.parametrize("relation", [lambda X, B: X << B, lambda X, B: X == B])
def test_the_dual_of_a_matrix_bound_is_its_inverse(B, relation):
    model = md.Model()
    X = model.hermitian(2) if np.iscomplexobj(B) else model.symmetric(2)
    model.require(bound := relation(X, B))
    answer = solved(model.maximize(md.logdet(X)), np.log(3))
    assert_allclose(answer.dual(bound), np.linalg.inv(B), atol=1e-6)


def test_weights_share_out_a_trace():
    model = md.Model()
    X, Y = model.symmetric(2), model.symmetric(2)
    model.require(md.trace(X) + md.trace(Y) == 14)
    answer = solved(model.maximize(2 * md.logdet(X) + md.logdet(Y) * 5), 18.866968)
    assert_allclose([answer[X], answer[Y]], [2 * np.eye(2), 5 * np.eye(2)], atol=1e-5)


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_a_complex_channel_fills_its_stronger_mode_in_any_units(unit):
    H = unit * np.diag([2, 1j])
    model = md.Model()
    Q = model.hermitian(2)
    model.require(Q >> 0, md.trace(Q) <= 2, Q[1, 1] <= 0.5)
    objective = md.logdet(unit**2 * np.eye(2) + H @ Q @ H.conj().T) - 4 * np.log(unit)
    answer = solved(model.maximize(objective), np.log(10.5))
    assert_allclose(answer[Q], np.diag([1.5, 0.5]), atol=1e-5)


@pytest.mark.parametrize("order", [3, 10])
@pytest.mark.parametrize("imaginary", [0, 1j])
def test_a_congruence_inside_a_block_matrix(order, imaginary):
    """[[I - L X L', a], [a', 1]] >= 0 says L X L' <= I - a a'."""
    real, other = np.random.default_rng(order).standard_normal((2, order, order))
    L, a = 4 * np.eye(order) + real + imaginary * other, np.full(order, 0.5 / np.sqrt(order))
    model = md.Model()
    X = model.hermitian(order) if imaginary else model.symmetric(order)
    model.require(md.block([[np.eye(order) - L @ X @ L.conj().T, a[:, None]], [a, 1]]) >> 0)
    solved(model.maximize(md.logdet(X)), np.log(0.75) - 2 * np.linalg.slogdet(L)[1])


def test_the_nearest_point_of_a_ball_and_the_dual_of_its_radius():
    model = md.Model()
    x = model.vector(2)
    model.require(ball := 2 * md.norm(x) <= 2)
    answer = solved(model.minimize(3 * md.norm(x - [3, 4]) + 1), 13)
    assert_allclose(answer[x], [0.6, 0.8], atol=1e-4)
    assert answer.dual(ball) == pytest.approx(1.5, abs=1e-6)


def test_a_sum_of_norms_bounds_an_ellipse():
    model = md.Model()
    x = model.vector(2)
    model.require(ellipse := md.norm(x - [3, 0]) + md.norm(x + np.array([3, 0])) <= 10)
    answer = solved(model.maximize(x[1]), 4)
    assert answer.dual(ellipse) == pytest.approx(5 / 8, abs=1e-6)  # d sqrt(r^2 / 4 - 9) / dr


def test_the_norm_of_a_complex_entry_is_its_modulus():
    model = md.Model()
    X = model.hermitian(2)
    model.require(md.diag(X) == 2, md.norm(X[0, 1] - (1.2 + 1.6j)) <= 1)
    answer = solved(model.maximize(md.logdet(X)), np.log(3))
    assert answer[X[0, 1]] == pytest.approx(0.6 + 0.8j, abs=1e-4)


@pytest.mark.parametrize(
    "norms",
    [
        lambda A, C: md.norm(A @ C, axis=1),
        lambda A, C: md.norm(C @ A.T, axis=0),
        lambda A, C: md.norm((A @ C).reshape(4, 2), axis=-1),
    ],
)
def test_the_ellipse_in_a_box(norms):
    A = np.vstack([np.eye(2), -np.eye(2)])
    model = md.Model()
    C, center = model.symmetric(2), model.vector(2)
    model.require(inside := norms(A, C) + A @ center <= [4, 1, 0, 1])
    answer = solved(model.maximize(md.logdet(C)), np.log(2))
    assert_allclose(answer[center], [2, 0], atol=1e-5)
    assert_allclose(answer.dual(inside), [0.25, 0.5, 0.25, 0.5], atol=1e-5)


def test_an_infinite_bound_is_no_bound():
    model = md.Model()
    x = model.vector(3)
    model.require(cap := x <= [1, np.inf, np.inf], x >= -np.inf, total := md.sum(x) <= 7)
    answer = solved(model.maximize(md.logdet(md.diag(x))), np.log(9))
    assert_allclose(answer.dual(cap), [2 / 3, 0, 0], atol=1e-5)
    assert answer.dual(total) == pytest.approx(1 / 3, abs=1e-6)


def test_a_diagonal_matrix_inequality_has_a_matrix_dual():
    model = md.Model()
    x = model.vector(2)
    model.require(positive := md.diag(x - 1) >> 0)
    answer = solved(model.minimize(x @ [2, 3]), 5)
    assert_allclose(answer.dual(positive), np.diag([2, 3]), atol=1e-6)


def test_an_infeasible_model_has_a_proof_but_no_values():
    model = md.Model()
    X = model.symmetric(2)
    model.require(large := X >> np.eye(2), small := md.trace(X) <= 1)
    answer = model.maximize(md.logdet(X))
    assert (answer.status, answer.objective) == ("infeasible", -np.inf)
    assert md.verify(answer.problem, answer.result).ok
    assert answer.dual(small) > 0
    assert np.linalg.eigvalsh(answer.dual(large) / answer.dual(small)).max() <= 1 + 1e-8
    with pytest.raises(md.InfeasibleError):
        answer[X]


def test_a_model_can_be_extended_and_solved_again():
    model = md.Model()
    x = model.scalar()
    model.require(x <= 3)
    first = solved(model.maximize(md.logdet(x)), np.log(3))
    solved(model.maximize(2 * md.logdet(x), warm_start=first), np.log(9))
    y = model.scalar()
    model.require(later := x + y <= 4)
    solved(model.maximize(md.logdet(x) + md.logdet(y)), np.log(4))
    assert first[x] == pytest.approx(3)
    with pytest.raises(ValueError, match="made after"):
        first[y]
    with pytest.raises(ValueError, match="not required"):
        first.dual(later)


def kinds(blocks):
    return [type(block).__name__ for block in blocks]


@pytest.mark.parametrize(
    "information",
    [
        lambda V, w: V.T @ md.diag(w) @ V,
        lambda V, w: (V.T * w) @ V,
        lambda V, w: V.T @ (w[:, None] * V),
    ],
)
def test_a_design_stays_low_rank(information):
    V = np.linspace(-1, 1, 21)[:, None] ** np.arange(3)
    model = md.Model()
    w = model.vector(21)
    model.require(w >= 0, md.sum(w) == 1)
    answer = solved(model.maximize(md.logdet(information(V, w))), np.log(4 / 27))
    assert kinds(answer.problem.G + answer.problem.F) == ["LowRank", "Diagonal"]
    assert_allclose(answer[w][::10], 1 / 3, atol=1e-5)


def test_a_large_design_forms_nothing_of_size_candidates_squared():
    V = np.random.default_rng(0).standard_normal((200_000, 3))
    model = md.Model()
    w = model.vector(len(V))
    model.require(w >= 0, md.sum(w) == 1)
    answer = model.maximize(md.logdet(V.T @ md.diag(w) @ V), max_iterations=0)
    assert answer.problem.G[0].vectors.shape == V.shape
    assert answer.problem.F[0].A.nnz == len(V)


@pytest.mark.parametrize("imaginary", [0, 1j])
def test_a_gram_matrix_adopts_its_vectors(imaginary):
    V = np.array([[1, 0], [1, 1 + imaginary], [0, 2.0]])
    model = md.Model()
    w = model.vector(3)
    model.require(w == [1, 2, 3])
    answer = model.maximize(md.logdet(gram(V, w + 1, np.eye(2))))
    solved(answer, np.linalg.slogdet(np.eye(2) + (V.conj().T * [2, 3, 4]) @ V)[1])
    assert answer.problem.G[0].vectors is V


@pytest.mark.parametrize(
    "relation",
    [
        lambda x: 1e-9 * x <= [3e-9, np.inf],
        lambda x: md.sum(x) == 7,
        lambda x: md.norm(x) <= 5,
        lambda x: md.diag(x) << np.diag([3, 5]),
    ],
)
def test_a_constraint_is_checked_at_a_point_in_its_own_units(relation):
    constraint = relation(md.Model().vector(2))
    assert constraint._holds_at(np.array([3 + 1e-10, 4]), 1e-8)
    assert not constraint._holds_at(np.array([3 + 1e-6, 4]), 1e-8)


def test_a_model_with_no_free_entries():
    model = md.Model()
    X = model.symmetric(2, pattern=np.zeros((2, 2)))
    answer = solved(model.maximize(md.logdet(X + 3 * np.eye(2))), np.log(9))
    assert_allclose(answer[X], np.zeros((2, 2)))


def test_the_dual_of_an_equality_follows_the_order_of_its_sides():
    model = md.Model()
    square, diagonal = model.matrix(2, 2), md.diag(model.vector(2))
    model.require(link := diagonal == square + 1, other := square + 1 == diagonal, diagonal >> 0)
    answer = solved(model.minimize(md.sum(square)), -4)
    assert (answer.dual(link) - answer.dual(other))[0, 1] == pytest.approx(1, abs=1e-6)
