"""What a side constraint costs: each application's time with it, and that over its plain time."""

import math
from functools import partial

from bench import child, side_constraints
from bench.child import TIME_CAP, Facts
from bench.run import OUR_ACCURACY, Record, Run, in_turns, logged, relative_error
from bench.summary import Findings, Target, most, number, seconds, table, time_cell
from bench.workloads import family_of

ROWS = (
    "mvee 10 2000",
    "mvee 50 100000",
    "mvee 3 1000000",
    "mvie 20 200",
    "mvie 200 1500",
    "design 10 1000",
    "design 20 100000",
    "precision 60",
    "precision 500",
)
BOUNDS = {"slack": 2, "one binding": 10, "two binding": 10, "floor": 10}
# Unless --patient, a solve is stopped at this multiple of the plain time, twice the widest target.
PATIENCE = 20
# But not sooner than this, so that a row whose plain solve is very quick still gets its times.
LEAST_CAP = 10.0


def variants_of(row: str) -> list[str]:
    return [variant for variant in BOUNDS if variant != "floor" or family_of(row) == "design"]


def is_right(variant: str, facts: Facts) -> bool:
    """A slack constraint leaves the optimal value as it is, and a binding one makes it worse."""
    same = relative_error(facts["value"], facts["plain"]) <= OUR_ACCURACY
    expected = same if variant == "slack" else facts["value"] > facts["plain"]
    return facts["status"] == "optimal" and expected


def compare(run: Run, row: str) -> Record:
    def timed(variant: str, cap: float = TIME_CAP) -> Facts:
        if variant == "plain":
            return run.measure("ours", row)
        facts = child.measure(partial(side_constraints.task, variant, row, run.seed), cap)
        if "value" in facts:
            facts["right"] = is_right(variant, facts)
        return logged(row, variant, facts)

    record, cap = {"plain": timed("plain")}, TIME_CAP
    if not run.patient:
        cap = min(cap, max(LEAST_CAP, PATIENCE * record["plain"].get("seconds", math.inf)))
    record |= {variant: timed(variant, cap) for variant in variants_of(row)}
    return in_turns(record, timed, rounds=run.rounds)


def measure(run: Run) -> dict[str, Record]:
    return {row: compare(run, row) for row in run.select(ROWS)}


def cell(facts: Facts, plain: float) -> str:
    if "stopped_at" in facts:
        return f"{time_cell(facts)}, > {number(facts['stopped_at'] / plain, '×')}"
    if facts.get("right"):
        return f"{time_cell(facts)}, {number(seconds(facts) / plain, '×')}"
    return time_cell(facts)


def findings(records: dict[str, Record]) -> Findings:
    lines, ratios = [], {}
    for row, record in records.items():
        plain = seconds(record["plain"])
        cells = (cell(record[variant], plain) if variant in record else "" for variant in BOUNDS)
        lines.append([row, time_cell(record["plain"]), *cells])
        for variant in variants_of(row):
            ratio = seconds(record[variant]) / plain
            ratios.setdefault((family_of(row), variant), []).append(ratio)
    targets = [
        Target(f"`{family}`, {variant} over plain, worst row", most(each), at_most=BOUNDS[variant])
        for (family, variant), each in ratios.items()
    ]
    return Findings({"constraints": table(["workload", "plain", *BOUNDS], lines)}, targets)
