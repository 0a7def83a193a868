"""A problem with parameters, solved again and again, against new problems with the same numbers."""

import copy
import pickle
import warnings

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from cvxpy.error import ParameterError
from maxdet_native.cvxpy import MAXDET, _conic, _form, _kept, _solve
from numpy.testing import assert_allclose

from bench.field import data
from bench.field.small_models import MODELS, nudge
from bench.workloads import family_of

RNG = np.random.default_rng(0)
DATA = {"A": RNG.normal(size=(5, 3)), "tall": RNG.normal(size=(80, 3)), "I": np.eye(3)}
DATA["H"] = RNG.normal(size=(3, 3)) + 1j * RNG.normal(size=(3, 3))
DATA["wide"] = RNG.normal(size=(3, 10))
SHAPES = {"s": (), "g": (), "p": (3,), "w": (3,), "P": (3, 3), "M": (5, 3), "b": (80,)}
NONNEGATIVE = ("g", "w")
ROUTES = pytest.mark.parametrize(
    "route", [{"method": "maxdet"}, {"solver": MAXDET()}], ids=["method", "solver"]
)

# A term of the objective, and constraints. These keep their translation while no value is special.
KEPT = [
    "p @ x + s", "s * t", "cp.trace(P @ X)", "cp.sum(cp.multiply(P, X))", "p @ X @ A[0]",
    "cp.sum(M @ (x + 1))", "cp.sum((X + I) @ P)", "cp.sum(x / (w + 1))", "cp.exp(s) * x[0]",
    "(2 * p[0] - p[1] + 1) * (x[2] - 3)", "(s * s) * t", "(p @ p) * t", "cp.sum(A @ (p - x))",
    "g * cp.norm1(x - p)", "cp.sum_squares(M @ x - 1)", "cp.sum_squares(tall @ x - b)",
    "cp.quad_over_lin(x - p, g + 1)", "cp.sum(cp.square(x - p))", "cp.norm(x - p)",
    "cp.sum(cp.maximum(x, p))", "cp.sum(cp.huber(x - p))", "cp.quad_form(x - p, A.T @ A)",
    "cp.sum(cp.rel_entr(x + 2, w + 1))", "cp.log_sum_exp(M @ x)", "cp.lambda_max(X + P + P.T)",
    "cp.lambda_max(X + t * (0.3 * P + 0.3 * P.T + 0.1 * (P + P.T)))",
    "cp.lambda_max(X + t * (A[:3] @ P + P.T @ A[:3].T + cp.outer(p, p)))",
    "cp.lambda_max(X + cp.exp(P) + cp.exp(P.T) + cp.abs(P) + cp.abs(P.T))",
    "-g * cp.log_det(X + I)", "-w @ cp.log(x + 2)", "-(g + 1) * (cp.log_det(X) + cp.log(t + 2))",
    "-cp.log_det(X + cp.diag(w))", "-cp.log_det(I + P @ P.T + A[:3].T @ cp.diag(x + 1) @ A[:3])",
    "-cp.log_det(I + g * (A[:3].T @ cp.diag(x + 1) @ A[:3]))", "-cp.sum(cp.log(x + w + 1))",
    "-cp.log_det(np.eye(10) + wide.T @ (X + cp.diag(w)) @ wide)",
    "-cp.log_det(I + H @ (X + g * I) @ H.conj().T)", "-cp.log_det(I + g * (H @ X @ H.conj().T))",
    "0, x <= p", "0, x == p / 9", "0, p @ x == 0.1", "0, M @ x <= -s", "0, X << I + P @ P.T",
    "0, X == I + (P + P.T) / 9", "0, X + P >> 0", "0, P @ X + X @ P.T << I", "0, X[0, 1] == s",
    "0, cp.upper_tri(D := X + t * cp.exp(P) + t * cp.exp(P.T) + P + P.T) == cp.upper_tri(D.T)",
    "0, *[cp.norm(X @ M[i] + x) <= 1 for i in range(5)]", "0, cp.norm(M @ X, axis=1) <= 1 + g",
    "0, *[cp.norm(X @ a) + a @ x <= 1 + w[i] for i, a in enumerate(A[:3])]",
    "0, cp.norm(A @ X + M, axis=1) <= 4", "0, cp.norm(A @ X, axis=1) + M @ x <= 1",
    "0, (g + 1) * cp.norm(x - 1) <= 3", "0, cp.log_det(X) >= cp.log(g + 1)", "0, cp.SOC(t, x - p)",
    "0, cp.log_det(X + g * I) >= s * t + 1", "-u, u <= cp.log_det(X + g * I) + s",
    "-(g + 1) * u, u <= cp.log_det(X)", "-u, (g + 1) * u <= cp.log_det(X)",
    "0, cp.ExpCone(t + s, 1, 1)", "0, cp.bmat([[X, p[:, None]], [p[None, :], 9 * I[:1, :1]]]) >> 0",
    "0, cp.multiply(b, z) + t <= 0.1, cp.abs(z) <= 1, cp.sum(z) >= 9",
    "0, M @ x + M @ x[::-1] <= s",
    "0, cp.hstack([x, s]) <= [1, 1, np.inf, 9]", "0, cp.kron(I[:2, :2], X + P) >> 0",
]  # fmt: skip
# These read a parameter by value, and are translated again.
OTHERS = [
    "s * (p @ x)", "s * (t + g)", "p @ X @ p", "cp.quad_form(x, cp.psd_wrap(P @ P.T + I))",
    "-cp.log_det(I + P @ X @ P.T)", "-cp.log_det(I + P.T @ cp.diag(x + 1) @ P)",
    "cp.sum(cp.huber(3 * x - 1, g))", "cp.sum(cp.kron(P, X))", "cp.sum(cp.convolve(p, x))",
    "cp.dotsort(x, p)", "cp.lambda_max(X + P)", "cp.matrix_frac(p, X)",
    "cp.real(cp.trace((P + 1j * P.T) @ X)) * s",
    "cp.sum(cp.abs(x + 1j * p))", "cp.perspective(cp.sum_squares(x - p), cp.Variable(nonneg=True))",
    "cp.transforms.indicator([x <= p + 1])", "0, cp.log_det(X) >= cp.log_det(I + P @ P.T / 9)",
    "0, (g + 1) * cp.log_det(X) >= 1", "0, x + cp.multiply(w + 1, [0, -np.inf, 0]) <= p",
    "cp.suppfunc(y := cp.Variable(3), [cp.norm(y) <= 1])(x - p)",
]  # fmt: skip


def stated(code):
    x, X, t = cp.Variable(3), cp.Variable((3, 3), symmetric=True), cp.Variable()
    parameters = {n: cp.Parameter(shape, nonneg=n in NONNEGATIVE) for n, shape in SHAPES.items()}
    names = {"cp": cp, "np": np, "x": x, "X": X, "t": t, "u": cp.Variable(), "z": cp.Variable(80)}
    term, *constraints = eval(f"({code},)", names | DATA | parameters)
    base = cp.trace(X) - cp.log_det(X) - cp.sum(cp.log(1 - x) + cp.log(1 + x))
    objective = base - cp.log(1 - t) - cp.log(1 + t) + term
    return cp.Problem(cp.Minimize(objective), constraints), parameters


def drawn(rng, style):
    values = {name: 0.5 * np.array(rng.normal(size=shape)) for name, shape in SHAPES.items()}
    values |= {name: np.abs(values[name]) for name in NONNEGATIVE}
    if style == "symmetric":
        values["P"] = values["P"] + values["P"].T
    share = {"zero": 0, "holes": 0.5}.get(style, 1)
    return {name: value * (rng.random(value.shape) < share) for name, value in values.items()}


def assign(parameters, values):
    for name, parameter in parameters.items():
        parameter.value = values[name]


def assert_alike(problem, fresh):
    assert problem.status == fresh.status
    assert problem.value == pytest.approx(fresh.value, rel=1e-6, abs=1e-6)
    if problem.status == "optimal":
        for ours, theirs in zip(problem.variables()[:3], fresh.variables(), strict=False):
            assert_allclose(ours.value, theirs.value, atol=2e-3)
        for ours, theirs in zip(problem.constraints, fresh.constraints, strict=True):
            for dual, expected in zip(ours.dual_variables, theirs.dual_variables, strict=True):
                assert np.shape(dual.value) == np.shape(expected.value)
                assert_allclose(dual.value, expected.value, rtol=1e-2, atol=1e-2)


def solved_by_value(code, values, monkeypatch):
    fresh, parameters = stated(code)
    assign(parameters, values)
    with monkeypatch.context() as patch:
        patch.setattr(_form.Translation, "_in_slots", lambda *_: None)
        fresh.solve(method="maxdet")
    return fresh


@pytest.fixture
def made(monkeypatch):
    """The names of the classes of the forms and the solvers that are made."""
    names = []

    def counted(kind):
        def make(*arguments, **options):
            names.append(kind.__name__)
            return kind(*arguments, **options)

        return make

    for module, name in ((_solve, "Form"), (_conic, "_Form"), (_kept, "Solver")):
        monkeypatch.setattr(module, name, counted(getattr(module, name)))
    return names


@pytest.mark.parametrize("code", KEPT + OTHERS)
@pytest.mark.parametrize("first", ["zero", "symmetric"])
def test_every_solve_is_that_of_a_new_problem(code, first, monkeypatch):
    rng, (problem, parameters) = np.random.default_rng(len(code)), stated(code)
    for step, style in enumerate([first, "any", "holes", "any"]):
        assign(parameters, values := drawn(rng, style))
        problem.solve(method="maxdet", warm_start=step != 2)
        assert_alike(problem, solved_by_value(code, values, monkeypatch))


@pytest.mark.parametrize("code", KEPT)
def test_a_translation_is_kept_and_has_cvxpys_value(code, made):
    rng, (problem, parameters) = np.random.default_rng(1), stated(code)
    for _ in range(3):
        assign(parameters, drawn(rng, "any"))
        value = problem.solve(method="maxdet")
    assert made == ["Form", "Solver"]
    if problem.status == "optimal":
        assert value == pytest.approx(np.real(problem.objective.value), abs=1e-6)
        assert all(np.max(each.violation()) < 1e-6 for each in problem.constraints[:1])


@pytest.mark.parametrize("row", list(data.SMALL)[:7])
def test_a_small_model_is_translated_once(row, made):
    problem, rng = MODELS[family_of(row)](data.load(row)), np.random.default_rng(0)
    for _ in range(3):
        nudge(problem, rng)
        value = problem.solve(method="maxdet", warm_start=True)
    assert made == ["Form", "Solver"]
    tight = dict.fromkeys(("tol_feas", "tol_gap_abs", "tol_gap_rel"), 1e-9)
    assert value == pytest.approx(problem.solve(solver="CLARABEL", **tight), abs=1e-5)


@pytest.mark.parametrize(
    "code", ["p @ x, x <= p", "0, X + P >> 0, t == s / 9", "0, M @ x <= -g / 9"]
)
def test_the_conic_route_keeps_its_solver(code, made, monkeypatch):
    rng, (problem, parameters) = np.random.default_rng(2), stated(code)
    for _ in range(3):
        assign(parameters, values := drawn(rng, "any"))
        problem.solve(solver=MAXDET())
    assert (made.count("Solver"), made.count("_Form")) == (1, 3 if "M" in code else 1)
    assert_alike(problem, solved_by_value(code, values, monkeypatch))


def box(limits=(1.0, 2.0)):
    """x is the least of `limits` and 3."""
    x, limits = cp.Variable(2), cp.Parameter(2, value=np.array(limits))
    return cp.Problem(cp.Maximize(cp.sum(cp.log(x))), [x <= limits, x <= 3]), x, limits


@ROUTES
def test_statuses_and_infinities_come_and_go(route):
    problem, x, limits = box()
    for limits.value[:] in ([np.inf, 1], [2, 1], [-1, 1], [2, 2], [2, np.inf], [4, 1]):
        problem.solve(warm_start=True, **route)
        if min(limits.value) < 0:
            assert (problem.status, x.value) == ("infeasible", None)
        else:
            assert_allclose(x.value, np.minimum(limits.value, 3), rtol=1e-6)


@ROUTES
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))]
)
def test_a_copy_has_its_own_answers(route, clone):
    if clone is copy.deepcopy and "solver" in route:
        pytest.skip("CVXPY's own compiled form does not survive a deepcopy")
    problem, x, limits = box()
    problem.solve(**route)
    twin = clone(problem)
    twin.parameters()[0].value = np.array([2.0, 2.5])
    assert twin.solve(warm_start=True, **route) == pytest.approx(np.log(5))
    assert_allclose(twin.variables()[0].value, [2, 2.5], rtol=1e-6)
    limits.value = np.array([0.5, 1.0])
    problem.solve(warm_start=True, **route)
    assert_allclose(x.value, [0.5, 1], rtol=1e-6)


def test_arrays_that_change_in_place_are_read_again():
    x, p = cp.Variable(3, bounds=[None, np.full(3, 5.0)]), cp.Parameter(value=1.0)
    limits = cp.Parameter(3, value=np.full(3, 4.0))
    dense, sparse = cp.Constant(np.full(3, 9.0)), cp.Constant(sp.csc_array(np.eye(3)))
    problem = cp.Problem(cp.Maximize(p * cp.sum(x)), [x <= limits, x <= dense, sparse @ x <= 6])
    steps = [(limits.value, 4), (limits.value, 3), (dense.value, 2), (sparse.value.data, 6)]
    for (array, value), expected in zip(
        [*steps, (x.bounds[1], 0.5)], [4, 3, 2, 1, 0.5], strict=True
    ):
        array[0] = value
        problem.solve(method="maxdet")
        assert_allclose(x.value, [expected, 4, 4], rtol=1e-6)


def test_options_and_other_solvers_leave_no_trace():
    problem, x, limits = box()
    records = []
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(method="maxdet", max_iterations=1, tol=1e-3, callback=records.append)
    count, other = len(records), cp.Problem(cp.Maximize(cp.sum(x)), [x <= limits / 2])
    for route in ({"method": "maxdet"}, {"solver": "CLARABEL"}, {"solver": MAXDET()}) * 2:
        limits.value = limits.value * 1.05
        other.solve(method="maxdet")
        problem.solve(**route)
        assert_allclose(x.value, limits.value, rtol=1e-6)
        assert_allclose(problem.constraints[0].dual_value, 1 / limits.value, rtol=1e-3)
    assert (len(records), problem.solver_stats.extra_stats.tol) == (count, 1e-8)


def test_a_failed_solve_leaves_the_problem_usable():
    def interrupt(_):
        raise KeyboardInterrupt

    problem, x, limits = box()
    problem.solve(method="maxdet")
    limits.value = None
    with pytest.raises(ParameterError, match="has no value"):
        problem.solve(method="maxdet")
    limits.value = np.array([2.0, 1.0])
    problem.solve(method="maxdet")
    limits.value[0] = np.nan
    with pytest.raises(ValueError, match="nan"):
        problem.solve(method="maxdet")
    limits.value[0] = 2.5
    with pytest.raises(KeyboardInterrupt):
        problem.solve(method="maxdet", callback=interrupt)
    problem.solve(method="maxdet", warm_start=True)
    assert_allclose(x.value, [2.5, 1], rtol=1e-6)


def test_parameters_of_other_kinds():
    source, x = [1.0], cp.Variable(2)
    called, z = cp.CallbackParam(lambda: source[0]), cp.Parameter(complex=True)
    D = cp.Parameter((2, 2), diag=True)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [D @ x <= called + cp.imag(z)])
    for source[0], number, scale in ((1.0, 1j, 1), (2.0, 1j, 1), (2.0, 2j, 1), (2.0, 2j, 4)):
        z.value = np.array(number)
        D.value = sp.diags([scale, scale], dtype=float).tocsc()
        with warnings.catch_warnings(action="ignore"):
            value = problem.solve(method="maxdet")
        assert value == pytest.approx(2 * (source[0] + z.value.imag) / scale)


def test_a_geometric_program_follows_its_parameter():
    x, limit = cp.Variable(pos=True), cp.Parameter(pos=True)
    problem = cp.Problem(cp.Maximize(x), [x <= limit])
    for limit.value, gp in ((2, False), (3, True), (4, True), (5, False)):
        assert problem.solve(method="maxdet", gp=gp) == pytest.approx(limit.value)


@ROUTES
def test_a_problem_without_parameters_keeps_no_solver(route):
    problem = cp.Problem(cp.Maximize(cp.log(x := cp.Variable())), [x <= 1])
    problem.solve(**route)
    assert not any(isinstance(each, _kept.Kept) for each in problem._solver_cache.values())


def test_a_problem_with_parameters_and_no_variables():
    p = cp.Parameter()
    problem = cp.Problem(cp.Minimize(2 * p), [p <= 1, p * np.eye(2) >> 0])
    for p.value, expected in ((0.5, 1), (2, np.inf), (0.25, 0.5), (-1, np.inf)):
        assert problem.solve(method="maxdet", warm_start=True) == pytest.approx(expected)


def test_a_large_product_with_a_parameter_stays_in_its_factors():
    H, Q = cp.Parameter((9, 9), value=np.tri(9)), cp.Variable((9, 9), symmetric=True)
    problem = cp.Problem(cp.Maximize(cp.log_det(np.eye(9) + H @ Q @ H.T)), [cp.trace(Q) <= 1])
    assert type(_form.Form(problem, gp=False).assembly.problem.G[0]).__name__ == "Framed"
