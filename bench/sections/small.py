"""Small CVXPY models in a loop: the first solve, and each solve after a change of a parameter."""

from functools import partial
from importlib import import_module

from bench import child
from bench.child import TIME_CAP, Facts
from bench.field.data import SMALL
from bench.run import LEAST_CAP, Record, Run, in_turns, logged
from bench.summary import (
    Findings,
    headline,
    mean_and_least,
    peer_failures,
    speedups,
    time_table,
)

PEERS = ("Clarabel", "SCS")
# For each stage: its name, and the targets for the geometric mean and for the worst row.
STAGES = {"first": ("first solve", 10, 4), "nudged": ("after a nudge", 8, 2.5)}
# A peer's run, from the statement of the model on, is stopped at this many times the other's.
PATIENCE = 3


def compare(run: Run, row: str, stage: str, expected: list[float]) -> Record:
    tasks = import_module("bench.field.small_tasks")

    def timed(contender: str, cap: float = TIME_CAP) -> Facts:
        facts = child.measure(partial(tasks.task, stage, contender, row, run.seed), cap)
        if answers := facts.pop("answers", None):
            facts["right"] = bool(expected) and tasks.are_right(contender, answers, expected)
            facts["iterations"] = answers[-1].get("iterations")
        elif "stopped_at" in facts:
            facts["stopped_at"] /= solves
        return logged(f"{row}, {stage}", contender, facts)

    solves = 1 if stage == "first" else 1 + tasks.NUDGES
    record, cap = {"maxdet": timed("maxdet")}, TIME_CAP
    for peer in () if run.no_peers else PEERS:
        record[peer] = facts = timed(peer, cap)
        if facts.get("right") and not run.patient:
            cap = min(cap, max(PATIENCE * facts["whole_run"], LEAST_CAP))
    return in_turns(record, timed, rounds=run.rounds, peers=PEERS)


def measure(run: Run) -> dict[str, Record]:
    records = {}
    for row in run.select(SMALL):
        solve_all = partial(import_module("bench.field.small_tasks").expected_values, row, run.seed)
        expected = child.once(solve_all)
        for stage in STAGES:
            records[f"{row}, {stage}"] = compare(run, row, stage, expected.get(stage, []))
    return records


def findings(records: dict[str, Record]) -> Findings:
    found = Findings({}, [peer_failures("Small models", records, PEERS)])
    for stage, (what, mean, each) in STAGES.items():
        ending = f", {stage}"
        rows = {row.removesuffix(ending): records[row] for row in records if row.endswith(ending)}
        ratios = speedups(rows, "maxdet", PEERS)
        found.tables[f"small_{stage}"] = time_table(rows, {"speed-up": ratios})
        found.targets += mean_and_least(f"Small models, {what}", ratios, mean, each)
        found.headlines[f"small_{stage}_mean"] = headline(ratios)
    return found
