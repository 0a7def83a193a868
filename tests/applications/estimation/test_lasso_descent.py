"""The descent behind the graphical lasso: its reach, its warm starts and its threads."""

import maxdet_native as md
import numpy as np
import pytest

DESCENT = {"coordinate descent"}
PATH = np.geomspace(0.15, 0.08, 8)


def correlations(order, samples, kind="chain", seed=0):
    rng = np.random.default_rng(seed)
    Y = rng.standard_normal((samples, order))
    if kind == "chain":
        for j in range(1, order):
            Y[:, j] += 0.7 * Y[:, j - 1]
    elif kind == "factors":
        Y = 0.3 * Y + rng.standard_normal((samples, 3)) @ rng.standard_normal((3, order))
    else:
        half = order // 2
        Y[:, half : 2 * half] = Y[:, :half] + 1e-3 * Y[:, half : 2 * half]
    return np.corrcoef(Y.T)


def phases(result):
    return {record.phase for record in result.history}


def violation(S, alpha, X):
    """Of the optimality conditions, from the precision alone."""
    excess, signs = np.linalg.inv(X) - S, np.sign(X) * (1 - np.eye(len(S)))
    return (np.abs(excess - alpha * signs) - alpha * (X == 0)).max()


def lasso_problem(S, alpha):
    model, (i, j) = md.Model(), np.triu_indices(len(S), 1)
    X, t = model.symmetric(len(S)), model.vector(len(i))
    model.require(X[i, j] <= t, -t <= X[i, j])
    objective = md.sum(S * X) + 2 * alpha * md.sum(t) - md.logdet(X)
    return model.minimize(objective, max_iterations=0).problem


@pytest.mark.parametrize("kind", ["chain", "factors", "twins"])
@pytest.mark.parametrize("order", [3, 7, 16, 33, 66, 128])
@pytest.mark.parametrize("alpha", [0.03, 0.15])
def test_the_descent_alone_meets_the_conditions(kind, order, alpha):
    S = correlations(order, 2 + order // 2, kind, seed=order)
    estimate = md.sparse_precision(S, alpha)
    assert phases(estimate.result) == DESCENT and estimate.result.iterations <= 50
    assert violation(S, alpha, estimate.precision) <= 1e-6
    assert estimate.covariance @ estimate.precision == pytest.approx(np.eye(order), abs=1e-10)
    assert (estimate.covariance == estimate.covariance.T).all()
    assert (estimate.precision == estimate.precision.T).all()


def test_over_relaxation_keeps_the_sweeps_few():
    """The plain descent takes over twenty."""
    assert md.sparse_precision(correlations(200, 100), 0.1).result.iterations <= 17


def test_strong_correlations_do_not_slow_the_regressions():
    """Equal correlations r give the covariance r - alpha."""
    estimate = md.sparse_precision(0.999 + 0.001 * np.eye(60), 0.02)
    assert estimate.covariance == pytest.approx(0.979 + 0.021 * np.eye(60), abs=1e-7)
    assert phases(estimate.result) == DESCENT and estimate.result.iterations <= 5


def test_newton_takes_over_from_a_descent_that_stalls():
    S = correlations(20, 10)
    result = md.solve(lasso_problem(S, 0.1), tol=1e-17)
    assert "Newton" in phases(result)
    assert result.objective == pytest.approx(md.sparse_precision(S, 0.1).result.objective)


@pytest.mark.parametrize("path", [PATH, PATH[::-1]], ids=["falling", "rising"])
@pytest.mark.parametrize("caller", ["sparse_precision", "solve", "Solver"])
def test_a_warm_start_saves_sweeps_along_a_path(caller, path):
    S = correlations(40, 20)
    solver = md.Solver(lasso_problem(S, path[0]))

    def solved(alpha, earlier):
        if caller == "sparse_precision":
            return md.sparse_precision(S, alpha, warm_start=earlier).result
        if caller == "solve":
            return md.solve(lasso_problem(S, alpha), warm_start=earlier)
        solver.update(c=lasso_problem(S, alpha).c)
        return solver.solve(warm_start=earlier is not None)

    warm, saved = solved(path[0], None), []
    for alpha in path[1:]:
        warm, cold = solved(alpha, warm), solved(alpha, None)
        assert warm.status == "optimal" and phases(warm) == DESCENT
        assert warm.x == pytest.approx(cold.x, abs=1e-6)
        saved.append(cold.iterations - warm.iterations)
    assert min(saved) >= 0 and np.mean(saved) >= 1


def test_the_nearer_the_start_the_fewer_the_sweeps():
    S = correlations(40, 20)
    earlier = md.sparse_precision(S, 0.1)
    counts = [
        md.sparse_precision(S, 0.1 * (1 - change), warm_start=earlier).result.iterations
        for change in (0, 1e-4, 1e-2)
    ]
    assert 0 == counts[0] < counts[1] < counts[2] < earlier.result.iterations


@pytest.mark.parametrize(("alpha", "seed"), [(0.9, 0), (0.5, 0), (0.02, 0), (0.05, 1)])
def test_a_far_start_does_no_harm(alpha, seed):
    S = correlations(40, 10)
    earlier = md.sparse_precision(correlations(40, 10, seed=seed), alpha)
    estimate = md.sparse_precision(S, 0.05, warm_start=earlier)
    assert phases(estimate.result) == DESCENT
    assert violation(S, 0.05, estimate.precision) <= 1e-6


@pytest.mark.parametrize("kind", ["chain", "twins"])
def test_columns_move_at_once_to_the_same_answer_on_any_threads(kind):
    S = correlations(640, 320, kind)
    one, two = (md.sparse_precision(S, 0.08, threads=threads) for threads in (1, 2))
    assert phases(two.result) == DESCENT and two.result.iterations <= 35
    assert (one.precision == two.precision).all()
    assert violation(S, 0.08, two.precision) <= 1e-6


def test_a_common_factor_does_not_slow_the_sweeps():
    """With the terms of each regression in a fixed order, they are about eighty."""
    rng = np.random.default_rng(0)
    S = np.corrcoef((rng.standard_normal((400, 200)) + rng.standard_normal((400, 1))).T)
    estimate = md.sparse_precision(S, 0.01)
    assert phases(estimate.result) == DESCENT and estimate.result.iterations <= 30


@pytest.mark.parametrize("copies", [1, 5])
def test_components_share_their_iterations_and_a_limit_leaves_the_last_iterate(copies):
    part = correlations(30, 15)
    S, alone = np.kron(np.eye(copies), part), md.sparse_precision(part, 0.1).result
    assert md.sparse_precision(S, 0.1).result.iterations == alone.iterations
    with pytest.raises(md.SolveError, match="iteration_limit") as caught:
        md.sparse_precision(S, 0.1, max_iterations=3)
    assert 0 < caught.value.result.objective / copies - alone.objective < 0.5


def test_a_call_leaves_nothing_behind_for_the_next():
    S = correlations(12, 6)
    first = md.sparse_precision(S, 0.1).precision
    md.sparse_precision(2 * S, 0.3, constraints=lambda X: [md.trace(X) <= 3])
    md.sparse_precision(S + np.eye(12), 0.2 * np.tri(12, k=2) * np.tri(12, k=2).T)
    assert (md.sparse_precision(S, 0.1).precision == first).all()


@pytest.mark.parametrize("alpha", [1, np.float32(1), np.array(1.0), 1 - np.eye(2)])
def test_a_penalty_may_be_any_kind_of_number(alpha):
    estimate = md.sparse_precision([[4, 3], [3, 4]], alpha)
    assert estimate.covariance == pytest.approx(np.array([[4, 2], [2, 4]]))
    assert estimate.verify().ok


@pytest.mark.parametrize("alpha", [np.nan, -np.inf, -1, [0.1, 0.1], [[0, 1], [2, 0]]])
def test_a_bad_penalty_is_named(alpha):
    with pytest.raises(ValueError, match="alpha"):
        md.sparse_precision(np.eye(2), alpha)
