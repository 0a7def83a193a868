"""The judgement of a result against the answer that was planted."""

import maxdet_native as md

VERDICTS = ("right", "near optimal", "undecided", "false claim", "crash")
# A point feasible to tol can miss the optimal value by tol times the size of the duals.
OBJECTIVE_TOLERANCE = {"optimal": 1e-6, "near_optimal": 1e-3}


def judge(planted, result):
    """One of VERDICTS, and its reason."""
    status = str(result.status)
    if status not in (*OBJECTIVE_TOLERANCE, "infeasible", "unbounded"):
        return "undecided", status
    if status.removeprefix("near_") != planted.status:
        return "false claim", f"called {status}"
    if status in OBJECTIVE_TOLERANCE:
        error = abs(result.objective - planted.objective) / max(1, abs(planted.objective))
        if not error <= OBJECTIVE_TOLERANCE[status]:
            return "false claim", f"{status} at a wrong value"
    if not md.verify(planted.problem, result).ok:
        return "false claim", f"{status}, refused by verify"
    return "near optimal" if status == "near_optimal" else "right", status
