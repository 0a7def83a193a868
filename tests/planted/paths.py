"""What a result's history shows of the path that led to it."""

FREE_SET = "conjugate gradients on the free set"
# The phases in which a specialist prepares, or learns that its working set is too small.
PREPARATIONS = ("analytic centre", "coordinate descent", "feasibility")


def finished_alone(system, result):
    """Whether this system did every iteration, with no fallback and no second attempt."""
    records = [record for record in result.history if record.phase not in PREPARATIONS]
    starts = sum(record.phase == "start" for record in records)
    is_one_attempt = starts <= 1 or system == "working set"  # which starts once for each set
    return {record.system for record in records} == {system} and is_one_attempt


def primal_dual_took_over(result):
    """Whether a run of one of the paper's methods has iterations of the primal-dual method."""
    return any(record.phase == "primal-dual" for record in result.history)
