"""This build against the one in --baseline. A ratio is its time over ours: above 1, we gained."""

import math
import time

from bench.builds import Build
from bench.child import Facts
from bench.run import Record, Run, best
from bench.summary import (
    MEGABYTE,
    Findings,
    Target,
    geometric_mean,
    least,
    number,
    seconds,
    table,
    time_cell,
)
from bench.workloads import GENERATED, SUITE, family_of, real_rows, sdplib_rows

BUILDS = ("this build", "baseline")
DIRECT, THROUGH_CVXPY, SDPLIB = "direct", "through CVXPY", "SDPLIB"
# No further round starts on a row after this long, which keeps the section to about four minutes.
ROW_SECONDS = 5.0
# A mean of many rows is steadier than the worst of them.
MEAN_NOISE, ROW_NOISE = 0.95, 0.8


def compare(run: Run, builds: dict[str, Build], contender: str, row: str) -> Record:
    record: Record = {}
    order, start = list(builds), time.monotonic()
    for _ in range(run.rounds):
        for name in order:
            facts = run.checked(contender, row, builds[name].measure(contender, row, run.seed))
            record[name] = best(record.get(name, facts), facts)
        order.reverse()
        if time.monotonic() - start > ROW_SECONDS:
            break
    return record


def measure(run: Run) -> dict[str, Record]:
    if run.baseline is None:
        print("The section `release` is skipped: no --baseline names a build to compare with.")
        return {}
    rows = {row: ("public", row) for row in run.select(GENERATED + real_rows() + sdplib_rows())}
    rows |= {f"{row} {THROUGH_CVXPY}": ("maxdet", row) for row in run.select(SUITE)}
    with Build(None) as ours, Build(run.baseline) as baseline:
        print(f"This build is {ours.location}, and the baseline is {baseline.location}.")
        builds = dict(zip(BUILDS, (ours, baseline), strict=True))
        return {name: compare(run, builds, *row) for name, row in rows.items()}


def group_of(row: str) -> str:
    if row.endswith(THROUGH_CVXPY):
        return THROUGH_CVXPY
    return SDPLIB if family_of(row) == "sdplib" else DIRECT


def line(row: str, sides: list[Facts], ratio: float | None) -> list[str]:
    peaks = (number(facts.get("peak", math.nan) / MEGABYTE) for facts in sides)
    return [row, *map(time_cell, sides), "none" if ratio is None else number(ratio, "×"), *peaks]


def findings(records: dict[str, Record]) -> Findings:
    """A row that the baseline gets wrong has no ratio. One that only we get wrong fails."""
    lines, groups, targets = [], {}, []
    for row, record in records.items():
        ours, baseline = sides = [record[name] for name in BUILDS]
        ratio = seconds(baseline) / seconds(ours) if baseline.get("right") else None
        lines.append(line(row, sides, ratio))
        if ratio is not None:
            groups.setdefault(group_of(row), {})[row] = ratio
    for group, ratios in groups.items():
        what, worst = f"Against the baseline, {group}", least(ratios.values())
        name = next(row for row, ratio in ratios.items() if ratio is worst)
        mean = geometric_mean(ratios.values())
        targets.append(Target(f"{what}, geometric mean of {len(ratios)} rows", mean, MEAN_NOISE))
        targets.append(Target(f"{what}, worst row: `{name}`", worst, ROW_NOISE))
    header = ["workload", *BUILDS, "ratio", "our peak, MB", "its peak, MB"]
    return Findings({"release": table(header, lines)}, targets)
