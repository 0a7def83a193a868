"""What a result's history shows of the path that led to it."""

from itertools import groupby

EXCHANGE = "exchange and Newton"
FREE_SET = "conjugate gradients on the free set"
BOX_INTERIOR = "interior of the box"
# The phases in which a specialist prepares, or learns that its working set is too small.
PREPARATIONS = ("analytic centre", "coordinate descent", "feasibility")


def finished_alone(system, result):
    """Whether this system did every iteration, with no fallback and no second attempt."""
    records = [record for record in result.history if record.phase not in PREPARATIONS]
    if system == "splitting":  # a specialist may first try the problem without its cones
        return {record.phase for record in records} - {"closed form"} == {system}
    if system == "lazy constraints":
        return system in result.paths and "all constraints" not in result.paths
    starts = sum(phase == "start" for phase, _ in groupby(record.phase for record in records))
    systems = {record.system for record in records}
    if system == FREE_SET:  # the descent may need no finish, and a small component may be chordal
        return system in result.paths and systems <= {system, "chordal"}
    return systems == {system} and (starts <= 1 or system == "working set")


def primal_dual_took_over(result):
    """Whether a run of one of the paper's methods has iterations of the primal-dual method."""
    return any(record.phase == "primal-dual" for record in result.history)
