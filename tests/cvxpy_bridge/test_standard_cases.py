"""The cases that CVXPY itself runs against every LP, SOCP and SDP solver."""

import cvxpy as cp
import maxdet_native.cvxpy  # noqa: F401
import pytest
from cvxpy.tests import solver_test_helpers as helpers

SUITES = ["LPs", "QPs", "SOCPs", "SDPs", "InfeasibleProblems"]
# Integers, other cones, a case for one solver's package, and checks of native variable bounds.
NOT_FOR_US = ("_mi_", "power", "exp", "lp_7", "p_bound_attr")
CASES = [
    pytest.param(getattr(suite, name), id=name)
    for suite in (getattr(helpers, f"StandardTest{each}", None) for each in SUITES)
    for name in dir(suite)
    if name.startswith("test_") and not any(word in name for word in NOT_FOR_US)
]


@pytest.mark.parametrize("case", CASES)
def test_a_standard_case(case, monkeypatch):
    solve, solved = cp.Problem.solve, []

    def through_maxdet(problem, solver=None, **options):
        if solver != "SCS":  # the helpers solve small problems of their own to measure residuals
            return solve(problem, solver=solver, **options)
        solved.append(problem)
        return solve(problem, method="maxdet", **options)

    monkeypatch.setattr(cp.Problem, "solve", through_maxdet)
    case("SCS")
    assert solved[0].solver_stats.solver_name == "MAXDET"
