"""The estimators: scikit-learn's conventions and answers, and the tables on which its own fail."""

import inspect
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings

import maxdet_native as md
import numpy as np
import pandas as pd
import pytest
import sklearn
from maxdet_native.sklearn import GraphicalLasso, GraphicalLassoCV
from maxdet_native.sklearn._search import Fold
from sklearn import covariance as theirs
from sklearn import datasets
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

BOTH = pytest.mark.parametrize("kind", [GraphicalLasso, GraphicalLassoCV])
EXACT = {"tol": 1e-9, "enet_tol": 1e-11, "max_iter": 2000}


@pytest.fixture(autouse=True)
def nothing_warns():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("error", ConvergenceWarning)
        yield


def chain(rows=60, order=6, seed=0):
    X = np.random.default_rng(seed).standard_normal((rows, order))
    for j in range(1, order):
        X[:, j] += 0.5 * X[:, j - 1]
    return X + 1


def labelled():
    return pd.DataFrame(chain(), columns=[*"abcdef"])


def small_trace(X):
    return [md.trace(X) <= 4]


def assert_optimal(fitted, X, alpha):
    """The conditions of the lasso, from the precision alone, in units of the deviations."""
    units = np.outer(X.std(axis=0), X.std(axis=0))
    precision, bounds = fitted.precision_ * units, alpha / units * (1 - np.eye(len(units)))
    assert np.linalg.eigvalsh(precision)[0] > 0
    excess = np.linalg.inv(precision) - np.corrcoef(X.T)
    assert (np.abs(excess - bounds * np.sign(precision)) - bounds * (precision == 0)).max() < 1e-5


@BOTH
def test_scikit_learns_own_checks_pass(kind):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check_estimator(kind())


@BOTH
def test_the_parameters_are_theirs_and_constraints(kind):
    own, other = (inspect.signature(k).parameters for k in (kind, getattr(theirs, kind.__name__)))
    assert list(own) == [*other, "constraints"]
    assert all((own[n].default, own[n].kind) == (p.default, p.kind) for n, p in other.items())


@pytest.mark.parametrize("options", [{}, {"assume_centered": True}, {"covariance": "precomputed"}])
def test_a_fit_equals_theirs(options):
    X = np.cov(chain().T) if "covariance" in options else chain()
    own, other = (
        k(0.2, **options, **EXACT).fit(X) for k in (GraphicalLasso, theirs.GraphicalLasso)
    )
    for name in ("location_", "covariance_", "precision_", "n_features_in_"):
        # Theirs stops on an estimate of the gap, which can vanish early.
        assert getattr(own, name) == pytest.approx(getattr(other, name), abs=1e-3)
    assert ((own.precision_ == 0) == (other.precision_ == 0)).all()
    assert own.costs_[-1] == pytest.approx(other.costs_[-1], abs=1e-5)
    assert own.score(X) == pytest.approx(other.score(X), abs=1e-3)
    assert own.precision_.flags.writeable and own.n_iter_ > 0


@pytest.mark.parametrize(
    ("X", "options"),
    [
        (chain(40, 5), {"cv": 3}),
        (chain(40, 4, seed=1), {"cv": 2, "alphas": 3, "assume_centered": True}),
        (chain(3000, 2), {"cv": 2, "n_refinements": 2}),
        (np.random.default_rng(3).standard_normal((20, 5)), {"cv": 2, "n_refinements": 2}),
        (chain(), {"alphas": [0.02, 0.5, 0.1], "cv": KFold(3, shuffle=True, random_state=0)}),
    ],
    ids=["inside", "centred", "dense", "independent", "given"],
)
def test_a_search_equals_theirs(X, options):
    own = GraphicalLassoCV(**options, **EXACT).fit(X)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        other = theirs.GraphicalLassoCV(**options, **EXACT).fit(X)
    assert list(own.cv_results_) == list(other.cv_results_)
    for key, values in other.cv_results_.items():
        assert own.cv_results_[key] == pytest.approx(values, abs=1e-4), key
    assert own.alpha_ == pytest.approx(other.alpha_)
    assert own.precision_ == pytest.approx(other.precision_, abs=1e-4)


@pytest.mark.parametrize("rows", [25, 300])
def test_the_folds_take_the_short_way_to_the_scores_of_full_solves(rows, monkeypatch):
    X = chain(rows, 30) + chain(rows, 1, seed=1)
    full = GraphicalLassoCV(cv=2, n_refinements=2, constraints=lambda X: []).fit(X).cv_results_
    monkeypatch.setattr(Fold, "_full_solve", lambda *_: pytest.fail("the short way gave up"))
    one, two = (GraphicalLassoCV(cv=2, n_refinements=2, n_jobs=n).fit(X) for n in (1, 2))
    scores = one.cv_results_["mean_test_score"]
    assert scores == pytest.approx(full["mean_test_score"], rel=1e-3)
    assert (scores == two.cv_results_["mean_test_score"]).all()


def raw_table(name, request):
    if name == "wide":
        return chain(10, 25) * np.geomspace(0.1, 100, 25)
    if name == "repeated":
        return 100 * chain()[:, [0, 1, 2, 3, 0, 1]]
    if name in ("concrete", "prices"):
        file = "points/concrete.csv" if name == "concrete" else "covariance/stockdata_prices.csv"
        path = request.getfixturevalue("data") / file
        return np.loadtxt(path, delimiter=",", skiprows=1)[:, :40]
    return getattr(datasets, f"load_{name}")(**{"scaled": False} if name == "diabetes" else {}).data


@pytest.mark.parametrize(
    "name", ["wine", "breast_cancer", "diabetes", "concrete", "prices", "wide", "repeated"]
)
def test_raw_tables_are_fitted(name, request):
    X = raw_table(name, request)
    assert_optimal(GraphicalLasso().fit(X), X, 0.01)
    search = GraphicalLassoCV(cv=3).fit(X)
    assert_optimal(search, X, search.alpha_)
    assert np.isfinite(search.cv_results_["mean_test_score"][:-1]).all()


def test_in_a_pipeline_and_a_grid_search():
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), GraphicalLasso())
    search = GridSearchCV(pipeline, {"graphicallasso__alpha": [0.05, np.inf]}).fit(labelled())
    assert search.best_params_ == {"graphicallasso__alpha": 0.05}
    assert list(search.best_estimator_[-1].feature_names_in_) == [*"abcdef"]


@BOTH
def test_constraints_hold_and_survive_cloning_and_pickling(kind):
    fitted = pickle.loads(pickle.dumps(clone(kind(constraints=small_trace)).fit(chain())))
    assert np.trace(fitted.precision_) == pytest.approx(4)
    alpha = fitted.alpha_ if kind is GraphicalLassoCV else fitted.alpha
    expected = md.sparse_precision(np.cov(chain().T, bias=True), alpha, constraints=small_trace)
    assert fitted.precision_ == pytest.approx(expected.precision, abs=1e-5)
    with pytest.raises(md.InfeasibleError):
        kind(constraints=lambda X: [X[0, 0] <= -1]).fit(chain())


@BOTH
@pytest.mark.parametrize(
    ("column", "message"),
    [
        (0.1, "column 'c' of X has no variance"),
        ("text", "column 'c' of X must hold numbers"),
        ([np.nan, *range(59)], r"X\[0, 'c'\] is missing"),
        ([np.inf, *range(59)], r"X\[0, 'c'\] is inf"),
    ],
)
def test_an_error_names_the_column(kind, column, message):
    with pytest.raises(ValueError, match=message):
        kind().fit(labelled().assign(c=column))


def test_dependent_columns_are_named_where_there_is_no_penalty():
    with pytest.raises(md.UnboundedError, match="'a' and 'c' are linearly dependent"):
        GraphicalLasso(0).fit(labelled().assign(c=lambda table: 2 * table.a))


def test_a_column_that_is_constant_in_one_fold_leaves_the_choice_to_the_others():
    X, alphas = chain(), [0.02, 0.1, 0.5]
    plain = GraphicalLassoCV(alphas=alphas).fit(X).cv_results_["split0_test_score"]
    rare = GraphicalLassoCV(alphas=alphas).fit(np.c_[X, np.arange(60) == 0]).cv_results_
    assert np.ptp((rare["split0_test_score"] - plain)[:-1]) < 1e-2


@pytest.mark.parametrize("alphas", [1, 4, [0.1], [np.inf, 0.1]])
def test_any_grid_suits_uncorrelated_columns(alphas):
    X = np.tile([[1, 2], [1, -2], [-1, 2], [-1, -2]], (5, 1))
    assert GraphicalLassoCV(alphas=alphas).fit(X).covariance_ == pytest.approx(np.diag([1, 4]))


@BOTH
def test_too_few_iterations_warn_and_leave_a_definite_estimate(kind):
    with pytest.warns(ConvergenceWarning, match="max_iter=2"):
        fitted = kind(max_iter=2).fit(chain(200, 12))
    assert fitted.n_iter_ == 2 and np.linalg.eigvalsh(fitted.precision_)[0] > 0
    assert fitted.covariance_ @ fitted.precision_ == pytest.approx(np.eye(12), abs=1e-8)
    assert fitted.precision_[0, 1] < 0


def test_groups_reach_the_splitter_by_metadata_routing():
    X, groups = chain(), np.arange(60) % 3
    search = GraphicalLassoCV(cv=GroupKFold(3))
    with pytest.raises(ValueError, match="enable_metadata_routing"):
        search.fit(X, groups=groups)
    with sklearn.config_context(enable_metadata_routing=True):
        search.fit(X, groups=groups)
    assert search.alpha_ == GraphicalLassoCV(cv=GroupKFold(3).split(X, None, groups)).fit(X).alpha_


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        *[(GraphicalLasso, "alpha", value) for value in (-1, np.nan, "small", None)],
        *[(GraphicalLassoCV, "alphas", value) for value in (0, 0.1, [], [0.1, 0], [np.nan])],
        (GraphicalLasso, "covariance", "given"),
        (GraphicalLasso, "mode", "fast"),
        (GraphicalLasso, "tol", np.nan),
        (GraphicalLasso, "max_iter", -1),
        (GraphicalLasso, "assume_centered", "no"),
        (GraphicalLasso, "constraints", []),
        (GraphicalLassoCV, "n_refinements", 0),
        (GraphicalLassoCV, "cv", []),
    ],
)
def test_a_bad_parameter_is_named(kind, name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        kind(**{name: value}).fit(chain())


@BOTH
def test_only_verbose_prints(kind, capsys):
    kind().fit(chain())
    assert not capsys.readouterr().out
    kind(verbose=True).fit(chain())
    assert capsys.readouterr().out


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_ctrl_c_ends_a_search(ctrl_c):
    X = chain(300, 150)
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        GraphicalLassoCV(alphas=10_000).fit(X)


def test_scikit_learn_is_needed_only_by_this_module():
    program = (
        "import sys, maxdet_native; assert 'sklearn' not in sys.modules; "
        "sys.modules['sklearn'] = None; import maxdet_native.sklearn"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "needs scikit-learn: pip install 'maxdet-native[sklearn]'" in run.stderr


@pytest.mark.parametrize("columns", [60, 80])
def test_a_wide_raw_table_needs_only_the_descent(columns):
    X = np.random.default_rng(0).normal(size=(40, columns)).cumsum(1) * np.logspace(-2, 2, columns)
    answer = md.sparse_precision(np.cov(X.T, bias=True), 0.01)
    assert answer.verify() and "interior of the box" not in answer.result.paths
    assert_optimal(GraphicalLasso().fit(X), X, 0.01)
