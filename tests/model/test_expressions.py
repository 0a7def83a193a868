"""Every operation on expressions gives what NumPy gives on their values."""

from types import SimpleNamespace

import maxdet_native as md
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

RNG = np.random.default_rng(0)
A, B, a, b = (RNG.standard_normal(shape) for shape in [(5, 3), (4, 2), 3, 4])
C = RNG.standard_normal((3, 3)) + 1j * RNG.standard_normal((3, 3))
PATTERN = np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]], bool)

OPERATIONS = [
    "s", "-v", "+v", "v + 1", "1 - v", "v - a", "a - v", "[1, 2, 3] + v", "s + M", "v[:, None] - M",
    "2 * S", "S / 4", "M / b", "s * A", "A * v", "A.T * M[:, 0][:, None]", "M * b", "0 * v",
    "(1 + 2j) * M", "C * H", "v[1]", "v[-1]", "M[1]", "M[:, 2]", "M[::-1, 1:3]",
    "S[[0, 2], [1, 1]]", "M[..., None]", "v[a > 0]", "S[PATTERN]",
    "v[:0]", "P[2]", "(S + P)[1:, :2]",
    "M.T", "P.T", "M.reshape(2, 6)", "M.reshape((2, 3, 2)).T", "M.ravel()", "H.real", "H.imag",
    "H.conj()", "a @ S @ a",
    "a @ v", "v @ a", "A @ v", "v @ A.T", "a @ M", "M @ b", "A @ M", "M @ B", "A @ M @ B",
    "A @ (S + 1) @ A.T", "(A @ M @ B).T", "(A @ M @ B)[3, 1]", "(A @ M)[1:3]", "A @ S @ a",
    "a @ (S @ A.T)", "A.T @ (A @ S + 2)", "A @ P - A @ S", "C @ H @ C.conj().T", "(C @ H).conj().T",
    "sp.csr_array(A) @ M", "M @ sp.csr_array(B)", "sp.csr_array(A) @ v", "v @ sp.csr_array(A.T)",
    "f.sum(M)", "f.sum(M, 0)", "f.sum(A @ M, axis=-1)", "M.sum(axis=1)", "sum(v)", "f.trace(S)",
    "f.trace(A @ S @ A.T)", "f.trace(C @ H)", "f.trace(S @ C)", "f.trace(f.diag(v) + 1)",
    "f.trace(A @ f.diag(v) @ A.T)", "f.diag(v)", "f.diag(M)", "f.diag(f.diag(v))", "-f.diag(v + 1)",
    "f.diag(A @ S @ A.T)", "f.diag(v) @ a", "f.diag(v + 1) @ A.T", "A @ f.diag(v + 1) @ A.T",
    "(A * v) @ A.T", "f.diag(v).T + S", "f.block([v, s, 1])", "f.block([S, M])",
    "f.block([[S, M], [M.T, s * np.eye(4)]])", "f.block([[S, v[:, None]], [v, s]])",
    "f.block([[A @ S @ A.T, A], [A.T, H]])", "f.block([[M], [b]])",
]  # fmt: skip


@pytest.fixture(scope="module")
def fixed():
    """A variable of each kind, held at a known value."""
    model = md.Model()
    variables = {
        "s": model.scalar(),
        "v": model.vector(3),
        "M": model.matrix(3, 4),
        "S": model.symmetric(3),
        "P": model.symmetric(3, pattern=PATTERN),
        "H": model.hermitian(3),
    }
    values = {
        "s": np.float64(0.7),
        "v": a[::-1],
        "M": np.outer(a, b) + 1,
        "S": A.T @ A,
        "P": (C + C.T).real * PATTERN,
        "H": C + C.conj().T,
    }
    model.require([variables[name] == value for name, value in values.items()])
    return SimpleNamespace(variables=variables, values=values, answer=model.minimize())


@pytest.mark.parametrize("operation", OPERATIONS)
def test_an_operation_agrees_with_numpy(fixed, operation):
    names = {**globals(), "sp": sp}
    expression = eval(operation, {**names, "f": md, **fixed.variables})
    expected = eval(operation, {**names, "f": np, **fixed.values})
    assert expression.shape == np.shape(expected)
    np.testing.assert_allclose(fixed.answer[expression], expected, atol=1e-7)
    # Flattening multiplies out whatever was kept in factors.
    np.testing.assert_allclose(fixed.answer[expression.ravel()], np.ravel(expected), atol=1e-7)


def test_a_zero_in_a_block_stretches_to_fit(fixed):
    S, s = fixed.variables["S"], fixed.variables["s"]
    expected = sp.block_diag([fixed.values["S"], [[0.7]]]).toarray()
    np.testing.assert_allclose(fixed.answer[md.block([[S, 0], [0, s]])], expected, atol=1e-7)


def test_pandas_hands_its_operators_over(fixed):
    v, value = fixed.variables["v"], fixed.values["v"]
    np.testing.assert_allclose(fixed.answer[v @ pd.DataFrame(A.T)], A @ value, atol=1e-7)
    np.testing.assert_allclose(fixed.answer[pd.Series(a) * v], a * value, atol=1e-7)
    assert isinstance(pd.Series(a) <= v, md.Constraint)


def test_an_expression_keeps_its_own_copy_of_a_constant(fixed):
    factor = A.copy()
    expression = factor @ fixed.variables["M"]
    factor[:] = 0
    np.testing.assert_allclose(fixed.answer[expression], A @ fixed.values["M"], atol=1e-7)
