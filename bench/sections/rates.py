"""Log det in a constraint or a minimum: against CVXPY's solvers, and against the objective's."""

from functools import partial

from bench import child, levels
from bench.child import Facts
from bench.field.data import RATES
from bench.run import Record, Run, in_turns, logged
from bench.sections.field import PEERS, Row
from bench.summary import (
    Findings,
    Target,
    headline,
    mean_and_least,
    most,
    peer_failures,
    seconds,
    speedups,
    time_table,
)
from bench.workloads import SUITE, family_of

LEVELS = [row for row in SUITE if family_of(row) == "random"]
# Of x and of the multiplier, which a gap of 1e-8 gives to about its root.
ACCURACY = 1e-4


def compare_level(run: Run, row: str) -> Record:
    def timed(form: str) -> Facts:
        if form == "in the objective":
            return run.measure("ours", row)
        facts = child.measure(partial(levels.task, row, run.seed))
        if "status" in facts:
            error = max(facts["distance"], abs(facts["multiplier"] - 1))
            facts["right"] = facts["status"] == "optimal" and error <= ACCURACY
        return logged(row, form, facts)

    record = {form: timed(form) for form in ("in the objective", "in a constraint")}
    return in_turns(record, timed, rounds=run.rounds)


def measure(run: Run) -> dict[str, Record]:
    records = {row: Row(run, row).record() for row in run.select(RATES)}
    return records | {row: compare_level(run, row) for row in run.select(LEVELS)}


def findings(records: dict[str, Record]) -> Findings:
    models = {row: record for row, record in records.items() if "maxdet" in record}
    moved = {row: record for row, record in records.items() if row not in models}
    ratios, what = speedups(models, "maxdet", PEERS), "Log det in constraints"
    targets = mean_and_least(f"{what} against CVXPY", ratios, 10, 3)
    targets.append(peer_failures(what, models, PEERS))
    costs = {
        row: seconds(record["in a constraint"]) / seconds(record["in the objective"])
        for row, record in moved.items()
    }
    if costs:
        targets.append(Target(f"{what} over the objective, worst", most(costs.values()), at_most=3))
    tables = {
        "rates": time_table(models, {"speed-up": ratios}),
        "levels": time_table(moved, {"ratio": costs}),
    }
    return Findings(tables, targets, {"rates_mean": headline(ratios)})
