"""Each atom and kind of constraint, against CVXPY's own evaluation or against Clarabel."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from maxdet_native.cvxpy import MAXDET
from numpy.testing import assert_allclose

RNG = np.random.default_rng(0)
A, B, a, b = (RNG.standard_normal(shape) for shape in [(5, 3), (3, 4), 3, 4])
P = A.T @ A
SHAPES = {"s": (), "v": (3,), "M": (3, 4), "Q": (4, 4), "T": (2, 3, 4)}

AFFINE = [
    "-s", "v + a - 1", "M + s", "M + b", "M - cp.reshape(v, (3, 1), order='F')", "s * A", "M / 4",
    "M / B", "cp.multiply(B, M)", "cp.multiply(M, b)", "cp.multiply(sp.csc_array(B), M)",
    "M + sp.csc_array(B)", "a @ v", "A @ v", "v @ B", "A @ M @ b", "A @ M @ B.T", "(A @ M).T",
    "sp.csc_array(A) @ M", "M @ sp.csc_array(B.T)", "v[1]", "v[::-1]", "M[1]", "M[:, 1:3]",
    "M[[0, 2], [1, 3]]", "M[B > 0]", "M[:, [0, 0]]", "v[:, None]", "(A @ M)[2:, 1]",
    "cp.vec(M, order='F')", "cp.vec(M, order='C')", "cp.reshape(M, (2, 6), order='F')",
    "cp.reshape(T, (4, 3, 2), order='F')", "T[1]", "T.T", "cp.transpose(T, (1, 0, 2))", "T + M",
    "cp.sum(M)", "cp.sum(M, axis=0)", "cp.sum(M, axis=1, keepdims=True)", "cp.sum(T, axis=(0, 2))",
    "cp.mean(M, axis=1)", "cp.trace(Q)", "cp.trace(B @ Q @ B.T)", "cp.trace(B.T @ M)", "cp.diag(v)",
    "cp.diag(v, 1)", "cp.diag(Q)", "cp.diag(Q, -1)", "A @ cp.diag(v + 1) @ A.T", "cp.upper_tri(Q)",
    "cp.vec_to_upper_tri(v)", "cp.vec_to_upper_tri(v, strict=True)", "cp.hstack([v, a, s, v])",
    "cp.vstack([M, B, 2 * M])", "cp.bmat([[Q, M.T], [B, cp.diag(v)]])", "cp.concatenate([M, B], 1)",
    "cp.kron(A, M)", "cp.kron(M, A)", "cp.convolve(b, v)", "cp.cumsum(v)", "cp.cumsum(M, axis=1)",
    "cp.diff(M, axis=1)", "cp.outer(v, b)", "cp.vdot(B, M)", "cp.partial_trace(Q, (2, 2), 1)",
    "cp.partial_transpose(Q, (2, 2), 0)", "cp.real(v) + cp.imag(v) + cp.conj(v)",
    "cp.symmetric_wrap(Q + Q.T)",
]  # fmt: skip

CONVEX = [
    "cp.norm(v)", "cp.norm(M, 'fro')", "cp.norm(v, 1)", "cp.norm(v, 'inf')", "cp.pnorm(v, 3)",
    "cp.sum(cp.norm(M, axis=0))", "cp.max(cp.norm(M, axis=1))", "cp.norm(M, 'nuc')",
    "cp.norm(M, 2)", "cp.norm(cp.abs(v) + 1)", "cp.sum_squares(A @ v - 1)", "cp.quad_form(v, P)",
    "cp.pos(cp.quad_over_lin(v, s + 2))", "cp.sum(cp.huber(M))", "cp.sum(cp.square(M) @ b**2)",
    "cp.sum_largest(M, 3)", "cp.sum(cp.pos(M))", "cp.sum(cp.maximum(v, a))", "-cp.min(M)",
    "cp.lambda_max(Q + Q.T)", "cp.lambda_sum_largest(Q + Q.T, 2)", "-cp.geo_mean(v + 2)",
    "cp.matrix_frac(a, cp.diag(v + 2))", "cp.tr_inv(cp.diag(v + 2))", "cp.inv_pos(cp.sqrt(s + 2))",
    "cp.tv(M)", "cp.std(v)", "-cp.harmonic_mean(v + 2)", "cp.transforms.indicator([v <= 0.1])",
    "cp.suppfunc(u := cp.Variable(3), [cp.norm(u) <= 0.3])(v)", "cp.sum(cp.power(v + 1, 1.5))",
    "cp.sum(cp.max(M, axis=1, keepdims=True) + M)", "b**2 @ cp.norm1(M, axis=0)",
    "cp.sum(cp.cummax(v))", "-cp.geo_mean(v + 2, [1, 0, 3])", "cp.cvar(v, 0.5)",
    "cp.quad_form(v, cp.Parameter((3, 3), PSD=True, value=P))",
    "cp.perspective(cp.sum_squares(v) - 1, cp.Variable(nonneg=True))", "cp.dotsort(v, [1, 2])",
    "cp.lambda_max(cp.Variable((3, 3), symmetric=True) + P)", "cp.sum(cp.abs(cp.upper_tri(Q)))",
    "cp.norm(cp.exp(v))", "-cp.sum(cp.entr(M + 1))", "cp.sum(cp.rel_entr(v + 1, s + 2))",
    "cp.sum(cp.kl_div(M + 1, B**2))", "b**2 @ cp.logistic(M[0])", "cp.log_sum_exp(M)",
    "cp.sum(cp.log_sum_exp(M, axis=0))", "-cp.log(cp.log(s + 3))", "-cp.min(cp.log1p(v))",
    "-cp.minimum(cp.log_det(P + cp.diag(v)), cp.log_det(P + s * P) + 0.1)",
    "-cp.minimum(cp.log_det(cp.diag(v + 2)), 2)", "cp.exp(-cp.log_det(np.eye(4) + Q))",
    "cp.maximum(s - cp.log_det(u := P + cp.diag(v)), -s - 2 * cp.log_det(u))",
]  # fmt: skip

LOGARITHMS = [
    "cp.log(s + 2)", "cp.sum(cp.log(M + 2))", "a**2 @ cp.log1p(v)", "cp.log(v + 2)[1] / 3",
    "cp.sum(cp.multiply(B**2, cp.log(M + 2)))", "np.array([1, 0, 2]) @ cp.log(v + 0.5)",
    "cp.sum(cp.log(M + 2)[[0, 2, 2], [1, 3, 3]])",
    "cp.log(cp.min(v) + 2)", "cp.log(cp.sqrt(s + 2)) + cp.sum(cp.log(v + 2))",
    "cp.log_det(np.eye(4) + Q + Q.T) / 2", "cp.log_det(np.eye(4) + Q)",
    "cp.log_det(cp.diag(v + 2))", "0 * cp.log_det(P + 2 * s * P)",
    "cp.log_det(np.eye(5) + A @ cp.diag(v) @ A.T) - cp.norm(v)", "-(-2 * cp.log_det(P + s * P))",
    "cp.sum(cp.hstack([cp.log_det(P + cp.diag(v)), cp.log(s + 2)]))",
]  # fmt: skip

CONSTRAINTS = [
    "v == a / 4", "0.1 == cp.sum(M, axis=0)", "cp.Zero(v - a / 4)", "A @ v <= 0.1", "M >= s",
    "cp.NonNeg(M + 0.1)", "cp.NonNeg(0.5 - cp.norm(v))", "cp.norm(v) <= 0.2", "cp.norm(v) <= s / 9",
    "0.2 >= 3 * cp.norm(M, axis=0) + b * s / 9", "cp.norm(M, axis=1, keepdims=True) <= 0.2",
    "cp.norm(v) <= np.array([0.2, 0.3])", "cp.norm(v) + cp.norm(M, 'fro') <= 1",
    "cp.norm(A @ M + b[None], axis=1) <= 3", "cp.norm(A @ M + Q[:1], axis=1) <= 0.3",
    "cp.norm(A @ M - 2 * np.ones((5, 1)) @ Q[:1], axis=1) + A @ v <= 0.3", "cp.abs(M) <= 0.1",
    "cp.SOC(s, v)", "cp.SOC(v, M, axis=1)", "cp.SOC(Q[0], M)", "Q >> 0", "Q << -0.1 * np.eye(4)",
    "B @ Q @ B.T >> cp.diag(v)", "cp.diag(v) >> 0", "cp.sum_squares(M) <= s + 1",
    "Q == cp.diag(M[0])", "cp.log_det(np.eye(4) + Q) >= 2", "cp.log(v + 1) >= 0.7",
    "2 * cp.log_det(P + cp.diag(v)) + cp.sum(cp.log1p(M)) >= 16 + s", "cp.norm(v) <= cp.log(s + 1)",
    "cp.log_det(P + s * P) >= v + 5", "0 * cp.log(s) >= -1 - v[0]", "cp.sum(cp.exp(v)) <= 1",
    "cp.ExpCone(v, v + 2, s + a**2)", "cp.log_det(cp.diag(v + 1)) >= 2 + cp.sum_squares(M)",
]  # fmt: skip


def written(code):
    variables = {name: cp.Variable(shape) for name, shape in SHAPES.items()}
    return eval(code, {**globals(), "sp": sp, **variables})


@pytest.mark.parametrize("code", AFFINE)
def test_an_affine_atom_has_the_value_that_cvxpy_computes(code):
    expression, rng = written(code), np.random.default_rng(1)
    image = cp.Variable(expression.shape)
    fixed = [each == rng.standard_normal(each.shape) for each in expression.variables()]
    cp.Problem(cp.Minimize(0), [image == expression, *fixed]).solve(method="maxdet")
    assert image.value.shape == expression.shape
    expected = expression.value.toarray() if sp.issparse(expression.value) else expression.value
    assert_allclose(image.value, np.reshape(expected, expression.shape), atol=1e-7)


def pulled(objective, constraints=()):
    """A problem with one optimum: a quadratic pulls every variable towards a random point."""
    rng = np.random.default_rng(2)
    variables = cp.Problem(cp.Minimize(objective), list(constraints)).variables()
    pulls = [cp.sum_squares(each - rng.uniform(-1, 1, each.shape)) for each in variables]
    return cp.Problem(cp.Minimize(objective + sum(pulls)), list(constraints))


def outcome(problem, **options):
    problem.solve(**options)
    assert problem.status == "optimal"
    duals = [each.value for c in problem.constraints for each in c.dual_variables]
    return problem.solution.opt_val, [each.value for each in problem.variables()] + duals


def assert_agrees_with_clarabel(problem, options=None):
    expected_value, expected_arrays = outcome(problem, solver="CLARABEL")
    value, arrays = outcome(problem, **options or {"method": "maxdet"})
    assert value == pytest.approx(expected_value, rel=1e-6, abs=1e-6)
    for array, expected in zip(arrays, expected_arrays, strict=True):
        assert np.shape(array) == np.shape(expected) or np.size(array) == np.size(expected) == 1
        assert_allclose(array, expected, atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize("code", CONVEX)
def test_a_convex_atom(code):
    assert_agrees_with_clarabel(pulled(written(code)))


@pytest.mark.parametrize("code", LOGARITHMS)
def test_a_logarithm_and_its_weight(code):
    assert_agrees_with_clarabel(pulled(-written(code)))


@pytest.mark.parametrize("code", CONSTRAINTS)
def test_a_constraint_and_its_dual(code):
    assert_agrees_with_clarabel(pulled(0, [written(code)]))


@pytest.mark.parametrize("code", CONSTRAINTS)
def test_a_constraint_and_its_dual_through_the_conic_interface(code):
    assert_agrees_with_clarabel(pulled(0, [written(code)]), {"solver": MAXDET()})


@pytest.mark.parametrize(
    "attributes",
    [
        *({name: True} for name in ("nonneg", "nonpos", "symmetric", "PSD", "NSD")),
        {"bounds": [-0.1, 0.2]},
        {"bounds": [np.where(P > 0, 0, -np.inf), None]},
    ],
    ids=lambda attributes: next(iter(attributes)),
)
def test_an_attribute_of_a_variable(attributes):
    assert_agrees_with_clarabel(pulled(cp.sum(cp.Variable((3, 3), **attributes)) / 9))


@pytest.mark.filterwarnings("ignore:.*spars")
@pytest.mark.parametrize("attributes", [{"diag": True}, {"sparsity": ([0, 1, 2], [0, 1, 2])}])
def test_a_variable_with_a_pattern(attributes):
    X = cp.Variable((3, 3), **attributes)
    cp.Problem(cp.Maximize(cp.sum(cp.log(cp.diag(X + np.zeros((3, 3))))) - cp.trace(P @ X))).solve(
        method="maxdet"
    )
    assert_allclose(sp.csr_array(X.value).toarray(), np.diag(1 / P.diagonal()), atol=1e-6)


COMPLEX = [
    "cp.Maximize(cp.log_det(X)), [cp.real(cp.trace(X)) == 4, X[0, 1] == 1j]",
    "cp.Maximize(cp.log_det(X)), [X << C @ C.conj().T]",
    "cp.Maximize(cp.log_det(np.eye(2) + C @ X @ C.conj().T)), [X >> 0, cp.real(cp.trace(X)) <= 1]",
    "cp.Minimize(cp.norm(C @ z - 1) + cp.sum_squares(z)), [cp.abs(z) <= 0.2]",
    "cp.Minimize(cp.real(cp.trace(X))), [cp.log_det(np.eye(2) + C @ X @ C.conj().T) >= 2, X >> 0]",
    "cp.Minimize(cp.sum_squares(z)), [H[0] @ z == 1 + 1j]",
]


@pytest.mark.parametrize("code", COMPLEX)
def test_complex_variables_data_and_parameters(code):
    C = np.array([[2, 1j], [0.5, 1 - 1j]])
    names = {"cp": cp, "np": np, "C": C, "H": cp.Parameter((2, 2), complex=True, value=C)}
    names |= {"X": cp.Variable((2, 2), hermitian=True), "z": cp.Variable(2, complex=True)}
    problem = cp.Problem(*eval(code, names))
    if "X <<" not in code:
        return assert_agrees_with_clarabel(problem)
    # Through CVXPY 1.6, Clarabel gives half of this dual.
    _, (X, dual) = outcome(problem, method="maxdet")
    assert_allclose([X, np.linalg.inv(dual)], [C @ C.conj().T] * 2, atol=1e-5)
