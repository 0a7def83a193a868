"""Products such as H X H' and A X + X A' stay in their factors, wherever a block goes."""

import cvxpy as cp
import maxdet_native as md
import maxdet_native.cvxpy
import numpy as np
import pytest
from maxdet_native import reference
from maxdet_native._blocks import Framed

from tests.planted.families import FAMILIES


@pytest.mark.parametrize("name", ["lyapunov", "complex_channel"])
def test_a_framed_block_is_saved_checked_and_solved_by_the_reference(name, tmp_path):
    planted = FAMILIES[name].plant(0)
    planted.problem.save(tmp_path / "a.npz")
    loaded = md.load(tmp_path / "a.npz")
    assert any(isinstance(block, Framed) for block in loaded.G + loaded.F)
    for solve in (md.solve, reference.solve):
        assert solve(loaded).objective == pytest.approx(planted.objective, rel=1e-7)


def test_a_framed_block_is_multiplied_out_for_sdpa(tmp_path):
    planted = FAMILIES["lyapunov"].plant(0)
    md.write_sdpa(planted.problem, tmp_path / "a.dat-s")
    result = md.solve(md.read_sdpa(tmp_path / "a.dat-s"))
    assert result.objective == pytest.approx(planted.objective, rel=1e-7)


def test_a_product_without_its_transpose_is_refused():
    A, X = np.triu(np.ones((10, 10))), md.Model().symmetric(10)
    with pytest.raises(ValueError, match="not symmetric"):
        _ = A @ X + X @ A << 0


def test_an_unstable_system_has_no_invariant_ellipsoid():
    A, model = np.eye(10) + np.eye(10, k=1), md.Model()
    X = model.symmetric(10)
    model.require(A @ X + X @ A.T << -np.eye(10))
    answer = model.maximize(md.logdet(X))
    assert answer.status == "infeasible" and md.verify(answer.problem, answer.result).ok


@pytest.mark.parametrize("receivers", [9, 12, 15])
def test_cvxpy_keeps_a_complex_channel_in_its_factors(receivers):
    rng = np.random.default_rng(0)
    H = rng.standard_normal((receivers, 12)) + 1j * rng.standard_normal((receivers, 12))
    Q = cp.Variable((12, 12), hermitian=True)
    positive, power = Q >> 0, cp.real(cp.trace(Q)) <= 1
    rate = cp.log_det(np.eye(receivers) + H @ Q @ H.conj().T)
    problem = cp.Problem(cp.Maximize(rate), [positive, power])
    problem.solve(method="maxdet")

    # Water-filling, at the level 1 / price.
    gains, level = np.linalg.svd(H, compute_uv=False) ** 2, 1 / power.dual_value
    assert np.maximum(level - 1 / gains, 0).sum() == pytest.approx(1, abs=1e-6)
    assert problem.value == pytest.approx(np.log(np.maximum(level * gains, 1)).sum(), rel=1e-6)
    gradient = H.conj().T @ np.linalg.inv(np.eye(receivers) + H @ Q.value @ H.conj().T) @ H
    assert np.allclose(gradient + positive.dual_value, np.eye(12) / level, atol=1e-5)
    assert "matrix variable" in problem.solver_stats.extra_stats.paths
