"""The cases that CVXPY itself runs against every solver of our cones, by both routes."""

import cvxpy as cp
import pytest
from cvxpy.tests import solver_test_helpers as helpers
from maxdet_native.cvxpy import MAXDET

SUITES = ["LPs", "QPs", "SOCPs", "SDPs", "ECPs", "MixedCPs", "InfeasibleProblems"]
# Integers, other cones, a case for one solver's package, and checks of native variable bounds.
NOT_FOR_US = ("_mi_", "power", "pcp", "lp_7", "p_bound_attr")
CASES = [
    pytest.param(getattr(suite, name), id=name)
    for suite in (getattr(helpers, f"StandardTest{each}", None) for each in SUITES)
    for name in dir(suite)
    if name.startswith("test_") and not any(word in name for word in NOT_FOR_US)
]


@pytest.mark.parametrize(
    "route", [{"method": "maxdet"}, {"solver": MAXDET()}], ids=["method", "solver"]
)
@pytest.mark.parametrize("case", CASES)
def test_a_standard_case(case, route, monkeypatch):
    solve, solved = cp.Problem.solve, []

    def through_maxdet(problem, solver=None, **options):
        if solver != "SCS":  # the helpers solve small problems of their own to measure residuals
            return solve(problem, solver=solver, **options)
        solved.append(problem)
        return solve(problem, **route, **options)

    monkeypatch.setattr(cp.Problem, "solve", through_maxdet)
    case("SCS")
    assert solved[0].solver_stats.solver_name == "MAXDET"
