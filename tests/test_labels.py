"""pandas labels are matched or refused, and errors name them."""

import operator

import maxdet_native as md
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from pytest import approx

S = pd.DataFrame([[4.0, 1], [1, 3]], index=["a", "b"], columns=["a", "b"])
TABLE = pd.DataFrame({"a": [0.0, 3, 1, 2, -1], "b": [1.0, 1, 4, 2, -2]}, index=list("vwxyz"))


def reversed_(value):
    return value.iloc[::-1] if value.ndim == 1 else value.iloc[::-1, ::-1]


def series(*values, labels="ab"):
    return pd.Series(values, index=list(labels))


FACETS = pd.DataFrame([[1, 0], [0, 1], [-1, -1]], index=list("pqr"), columns=["a", "b"])
SIDES = series(2, 3, 1, labels="pqr")
# A call, whose later arguments are then reversed, and a field of its answer.
PAIRS = {
    "max_variance": (lambda S, v: md.covariance_ml(S, None, v), S, series(np.inf, 1), "covariance"),
    "alpha": (md.sparse_precision, S, S / 4, "covariance"),
    "b": (md.inscribed_ellipsoid, FACETS, SIDES, "center"),
    "contains": (
        lambda A, p: md.inscribed_rectangle(A, SIDES, p),
        FACETS,
        series(-3, 2.5),
        "lower",
    ),
    "prior": (
        lambda V, P: md.optimal_design(V, prior=P),
        TABLE,
        S * np.array([[9, 1], [1, 1]]),
        "weights",
    ),
    "channel_power": (lambda R, p: md.channel_capacity(R, None, p), S, series(1, 5), "covariance"),
    "H": (
        lambda R, H: md.channel_capacity(R, 1, H=H),
        S,
        pd.DataFrame({0: series(1, 3)}),
        "capacity",
    ),
    "a": (lambda r, a: md.crosstalk_capacity(r, a, 1), series(1, 2), series(0, 3), "powers"),
    "step": (lambda H, s: md.quasi_newton_update(H, s, [3, 4]), S, series(1, 2), "matrix"),
    "matrices": (lambda A, B: md.maximal_lower_bound([A, B]), S, S * np.diag([2, 0.5]), "matrix"),
    "upper": (md.robust_moments, series(1, 1), series(2, 3), "moments"),
    "constraints": (
        lambda V, cost: md.optimal_design(V, constraints=lambda w: [cost @ w <= 1.5]),
        *(TABLE, series(1, 2, 3, 4, 5, labels="vwxyz"), "weights"),
    ),
    "diagonal": (
        lambda S, most: md.covariance_ml(S, constraints=lambda R: [2 * md.diag(R) <= most]),
        *(S, series(0.2, 9), "precision"),
    ),
}


@pytest.mark.parametrize("name", PAIRS)
def test_the_order_of_a_labelled_argument_does_not_matter(name):
    call, first, second, field = PAIRS[name]
    expected = getattr(call(first.to_numpy(), second.to_numpy()), field)
    assert getattr(call(first, reversed_(second)), field) == approx(expected, abs=1e-6)
    with pytest.raises(
        ValueError, match=r"labels of .* do not match.*it lacks '.', and it also has '.'"
    ):
        call(first, second.rename(index={second.index[0]: "c"}))


def test_numbered_rows_go_by_position_and_repeated_labels_are_refused():
    assert md.covariance_ml(S, None, pd.Series([1, np.inf])).covariance[0, 0] == approx(1)
    assert md.covariance_ml(S.iloc[::-1]).covariance == approx(S.to_numpy())
    with pytest.raises(ValueError, match="'a' is repeated"):
        md.covariance_ml(S, None, series(1, 1, 2, labels="aab"))


def test_an_ellipsoid_remembers_its_columns():
    ellipse = md.enclosing_ellipsoid(TABLE)
    assert ellipse.contains(reversed_(TABLE)).all() and ellipse.contains(series(4, 1, labels="ba"))
    twice = md.covering_ellipsoid([ellipse, md.enclosing_ellipsoid(reversed_(TABLE))])
    assert twice.shape == approx(ellipse.shape, abs=1e-3)
    with pytest.raises(ValueError, match="labels of points do not match"):
        ellipse.contains(TABLE.rename(columns={"a": "c"}))


def test_a_problem_matches_its_variables_and_its_rows():
    cost, A, b = series(-1, -2), reversed_(FACETS), SIDES
    assert md.solve(md.Problem(cost, F=md.Diagonal(b, -A))).x == approx([2, 3])
    assert md.solve(md.Problem(cost, A=A.iloc[1:], b=b.iloc[:2])).x == approx([2, 3])


@pytest.mark.parametrize(
    "operation", [operator.add, operator.sub, operator.mul, operator.matmul, lambda a, b: b @ a]
)
@pytest.mark.parametrize("constant", [series(2, 5), S, sp.coo_array(np.array([2.0, 5]))])
def test_a_table_works_on_either_side_of_an_operator(operation, constant):
    if sp.issparse(constant) and (
        constant.ndim == 2 or operation in (operator.add, operator.sub, operator.mul)
    ):
        pytest.skip("a sparse vector is for products, where SciPy has one")
    model, value = md.Model(), np.array([3.0, 7])
    x = model.vector(2)
    model.require(x == value)
    dense = constant.toarray() if sp.issparse(constant) else constant.to_numpy()
    assert model.minimize()[operation(constant, x)] == approx(operation(dense, value))


def test_a_comparison_matches_the_labels_of_a_product():
    model = md.Model()
    x = model.vector(2)
    model.require(reversed_(SIDES) >= FACETS @ x, x[0] <= pd.Series([5], dtype="Float64"))
    assert model.maximize(x.sum())[x] == approx([2, 3])
    assert S.dot(series(1, 1)).tolist() == [5, 4]


@pytest.mark.parametrize(
    ("column", "error", "words"),
    [
        (
            list("klmno"),
            TypeError,
            "column 'c' of points must hold numbers, not values such as 'k'",
        ),
        (pd.date_range("2020", periods=5), TypeError, "column 'c' of points must hold numbers"),
        (pd.array([1, 2, None, 4, 5], "Int64"), ValueError, r"points\['x', 'c'\] is missing"),
        ([1, 2, np.nan, 4, 5], ValueError, r"points\['x', 'c'\] is missing"),
        ([1, 2, np.inf, 4, 5], ValueError, r"points\['x', 'c'\] is inf"),
        (TABLE["a"], md.UnboundedError, "columns 'a' and 'c' are linearly dependent"),
        (7, md.UnboundedError, "column 'c' is constant"),
    ],
)
def test_an_error_names_the_column(column, error, words):
    with pytest.raises(error, match=words):
        md.enclosing_ellipsoid(TABLE.assign(c=column))


def test_other_applications_name_it_too():
    with pytest.raises(md.UnboundedError, match="column 'c' is constant"):
        md.sparse_precision(TABLE.assign(c=1).cov(), 0.1)
    with pytest.raises(md.InfeasibleError, match="columns 'b' and 'c' are linearly dependent"):
        md.optimal_design(TABLE.assign(c=TABLE["b"]))
    with pytest.raises(ValueError, match=r"samples\['z', 'a'\] is -1"):
        md.exponential_ml(TABLE)
    mixed = TABLE.assign(c=pd.array([1, 2, 9, 4, 5], "Int64"), d=[True, False, True, True, False])
    assert md.enclosing_ellipsoid(mixed).contains(mixed).all()
