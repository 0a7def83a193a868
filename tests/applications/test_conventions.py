"""What every application has in common."""

import copy
import dataclasses
import pickle

import maxdet_native as md
import numpy as np
import pandas as pd
import pytest
from maxdet_native._applications.shared.outcome import Statement

from tests.applications.tools import close, no_answer

POINTS = [[0, 1], [3, 1], [1, 4], [2, 2], [-1, -2]]
POLYGON = [[1, 0], [0, 1], [-1, -1], [1, -2]], [2, 3, 1, 4]
S = [[4, 1], [1, 3]]
DISCS = [md.Ellipsoid([0, 0], S), md.Ellipsoid([1, 0], 3 * np.eye(2))]
# Each application, its arguments, and a field of its answer.
CALLS = {
    md.analytic_center: (([[[1]], [[2]]], [1]), "x"),
    md.maximal_lower_bound: (([S, [[2, 0], [0, 5]]],), "matrix"),
    md.enclosing_ellipsoid: ((POINTS,), "shape"),
    md.covering_ellipsoid: ((DISCS,), "shape"),
    md.inscribed_ellipsoid: (POLYGON, "shape"),
    md.inner_ellipsoid: ((DISCS,), "shape"),
    md.inscribed_rectangle: (POLYGON, "upper"),
    md.max_entropy_completion: (([[1, np.nan], [np.nan, 2]],), "matrix"),
    md.contractive_completion: (([[0.5, np.nan], [0.1, 0.2]],), "matrix"),
    md.risk_averse_estimator: ((POINTS, 2), "matrix"),
    md.optimal_design: ((POINTS,), "information"),
    md.markov_chain_ml: (([0, 1, 1, 0, 0, 1],), "matrix"),
    md.exponential_ml: ((S,), "rates"),
    md.covariance_ml: ((S,), "precision"),
    md.sparse_precision: ((S, 0.5), "precision"),
    md.channel_capacity: ((S, 2), "covariance"),
    md.feedback_capacity: ((S, 2), "output_covariance"),
    md.crosstalk_capacity: (([1, 2], [1, 2], 3), "powers"),
    md.moment_bounds: (([0, 1, 1], [0, 1], [1, 2]), "upper_moments"),
    md.variance_bound: (([1, 1], [2, 3]), "moments"),
    md.robust_moments: (([1, 1], [2, 3]), "moments"),
    md.quasi_newton_update: ((S, [1, 2], [3, 4]), "matrix"),
}
each_application = pytest.mark.parametrize("function", CALLS, ids=lambda f: f.__name__)


def converted(argument, kind):
    """A list of numbers as another kind of array."""
    if not isinstance(argument, list) or argument is DISCS:
        return argument
    array = np.array(argument)
    if kind == "pandas" and array.ndim < 3:
        return pd.Series(array) if array.ndim == 1 else pd.DataFrame(array)
    return np.asfortranarray(array, float) if kind == "floats" else array


@each_application
@pytest.mark.parametrize("kind", ["integers", "floats", "pandas"])
def test_any_array_gives_the_same_answer_and_stays_untouched(function, kind):
    arguments, field = CALLS[function]
    given = [converted(argument, kind) for argument in arguments]
    before = copy.deepcopy(given)
    assert getattr(function(*given), field) == close(getattr(function(*arguments), field))
    for old, new in zip(before, given, strict=True):
        if isinstance(new, np.ndarray):
            assert new.flags.writeable
            assert np.array_equal(old, new, equal_nan=True)


@each_application
def test_an_answer_is_frozen_and_picklable(function):
    arguments, field = CALLS[function]
    answer = function(*arguments)
    assert pickle.loads(pickle.dumps(answer)).result.status == "optimal"
    assert not getattr(answer, field).flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        answer.result = None


@each_application
@pytest.mark.parametrize("method", ["long-step", "fixed-reduction", "primal-dual"])
def test_idle_constraints_methods_and_warm_starts_change_nothing(function, method):
    arguments, field = CALLS[function]
    plain = function(*arguments)
    for options in ({"constraints": lambda *_: []}, {"warm_start": plain}):
        answer = function(*arguments, method=method, **options)
        assert getattr(answer, field) == close(getattr(plain, field), 2e-4)


@each_application
def test_impossible_constraints_are_an_error_with_a_certificate(function):
    def impossible(variable, *_):
        return [md.sum(variable) >= 2, md.sum(variable) <= 1]

    with no_answer(md.InfeasibleError, "constraints"):
        function(*CALLS[function][0], constraints=impossible)


@each_application
def test_an_unfinished_run_is_an_error(function):
    with pytest.raises(md.SolveError, match="iteration_limit") as caught:
        function(*CALLS[function][0], constraints=lambda v, *_: md.sum(v) <= 99, max_iterations=0)
    assert caught.value.result.status == "iteration_limit"


@each_application
def test_misuse_is_named(function):
    arguments = CALLS[function][0]
    with pytest.raises(TypeError, match="constraints must be a function"):
        function(*arguments, constraints=[])
    with pytest.raises(TypeError, match="constraints must return a list"):
        function(*arguments, constraints=lambda *_: None)
    with pytest.raises(TypeError, match="tolerance"):
        function(*arguments, tolerance=1e-6)


@each_application
@pytest.mark.parametrize(
    "bad", [None, "text", [], [[1, 2], [3, [4]]], [[np.inf]], np.ones((1,) * 4), {}]
)
def test_a_bad_first_argument_is_named(function, bad):
    name = function.__code__.co_varnames[0]
    with pytest.raises((TypeError, ValueError), match=name):
        function(bad, *CALLS[function][0][1:])


def test_a_near_optimum_comes_with_a_warning_at_the_callers_line():
    result = dataclasses.replace(md.exponential_ml([1]).result, status=md.Status.NEAR_OPTIMAL)
    with pytest.warns(RuntimeWarning, match="less accurate") as caught:
        Statement(None, {}).accept(result)
    assert caught[0].filename == __file__
