"""The native long-step method against the same method in NumPy."""

from bench.run import Record, Run
from bench.summary import Findings, Target, peer_failures, speedups, time_table
from bench.workloads import SUITE, family_of

TARGETS = {"random 10 10 10": 10, "random 200 100 100": 2}


def measure(run: Run) -> dict[str, Record]:
    rows = run.select(row for row in SUITE if family_of(row) == "random")
    return {row: run.record(row, "long-step", "reference") for row in rows}


def findings(records: dict[str, Record]) -> Findings:
    ratios = speedups(records, "long-step", ["reference"])
    targets = [
        Target(f"Long-step against the reference, `{row}`", ratios[row], bound)
        for row, bound in TARGETS.items()
        if row in ratios
    ]
    targets.append(peer_failures("Against the reference", records, ["reference"]))
    return Findings({"reference": time_table(records, {"speed-up": ratios})}, targets)
