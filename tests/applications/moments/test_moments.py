import cvxpy as cp
import maxdet_native as md
import numpy as np
import pytest

from tests.applications.tools import close, logdet, maximum, no_answer

INF = np.inf
STANDARD = [0, 1, -INF, 0], [0, 1, INF, 3]
LOWER, UPPER = np.array([0.5, 1, -1, 2]), np.array([1, 2, 4, 9])


def hankel(x):
    return [[([1, *x])[i + j] for j in range(3)] for i in range(3)]


@pytest.mark.parametrize("unit", [1, 1e-6, 1e6])
def test_the_kurtosis_bounds_the_skewness(unit):
    powers = unit ** np.arange(1.0, 5)
    bounds = md.moment_bounds([0, 0, 0, 1], *(STANDARD * powers))
    assert np.array([bounds.lower, bounds.upper]) / unit**3 == close([-(2**0.5), 2**0.5])
    assert bounds.upper_moments / powers == close([0, 1, 2**0.5, 3])


def test_a_mean_far_from_zero():
    known = [1e4, 1e8 + 4]
    assert md.variance_bound(known, known).variance == close(4)
    assert md.robust_moments([1e4, 0], known).moments - known == close([0, 0])


def test_a_bound_that_the_moments_leave_open_is_infinite():
    bounds = md.moment_bounds([1, 0, 0, 0, 1], [0, 2], [0, 2])
    assert (bounds.lower, bounds.upper, bounds.upper_moments) == (close(5), INF, None)
    assert bounds.upper_result.certificate is not None
    assert md.moment_bounds([7, 0], *STANDARD).upper == close(7)


def test_a_support_gives_the_classical_bounds():
    assert md.variance_bound([-INF] * 2, [INF] * 2, support=(2, 6)).variance == close(4)
    bounds = md.moment_bounds([0, 0, 1], [0.25, 0], [0.25, INF], support=(0, 1))
    assert (bounds.lower, bounds.upper) == close([1 / 16, 1 / 4])
    cubes = md.moment_bounds([0, 0, 0, 1], [1, 2, -INF, 0], [1, 2, INF, 100], support=(0, INF))
    assert cubes.lower == close(4)  # E t E t^3 >= (E t^2)^2


def test_variances():
    assert md.variance_bound([1, 0], [2, 5]).variance == close(4)
    assert md.variance_bound(*STANDARD, polynomial=[5, 0, 3]).variance == close(18)
    with no_answer(md.UnboundedError, "do not limit the variance"):
        md.variance_bound([0, 0], [1, INF])


def test_the_robust_moments_of_an_interval_are_those_of_the_optimal_design():
    moments = md.robust_moments([-INF] * 4, [INF] * 4, support=(-1, 1)).moments
    assert moments == close([0, 2 / 3, 0, 2 / 3])


def test_side_constraints_agree_with_cvxpy():
    x, p = cp.Variable(4), np.array([1, -2, 0.5, 1, -0.3])
    H = cp.bmat(hankel([x[k] for k in range(4)]))
    given = [x >= LOWER, x <= UPPER, H >> 0]

    def side(x):
        return [x[1] + x[2] <= 3, x[2] >= 1.5, x[3] <= 3 * x[1]]

    bounds = md.moment_bounds(p, LOWER, UPPER, constraints=side)
    assert bounds.upper == maximum(p[0] + p[1:] @ x, given, side(x))
    assert -bounds.lower == maximum(-p[0] - p[1:] @ x, given, side(x))
    variance = md.variance_bound(LOWER, UPPER, constraints=side).variance
    assert variance == maximum(x[1] - x[0] ** 2, given, side(x))
    robust = md.robust_moments(LOWER, UPPER, constraints=side).moments
    assert logdet(hankel(robust)) == maximum(cp.log_det(H), given, side(x))


def test_moments_of_no_distribution():
    for lower, upper in (([2, 0], [3, 1]), ([1, 0], [0, 5])):
        with no_answer(md.InfeasibleError, "no distribution"):
            md.moment_bounds([0, 1], lower, upper)
    with no_answer(md.InfeasibleError, "few points"):
        md.robust_moments([1, 1], [1, 1])
    with no_answer(md.UnboundedError, "highest moment"):
        md.robust_moments([0, 1], [0, INF])
    with pytest.raises(ValueError, match="length must be even"):
        md.robust_moments([1, 0, 1], [1, 0, 1])
    with pytest.raises(ValueError, match=r"lower\[1\] is inf"):
        md.robust_moments([0, INF], [1, INF])
