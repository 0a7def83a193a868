"""Two threads against one, on every row that takes long and on the small generated ones."""

from bench.child import Facts
from bench.run import Record, Run
from bench.summary import Findings, Target, geometric_mean, least, seconds, time_table
from bench.workloads import GENERATED, SUITE, real_rows, sdplib_rows

LONG = 0.5  # seconds
NO_SLOWER = 0.95  # the same code timed twice differs by up to 5%


def is_long(facts: Facts) -> bool:
    return seconds(facts) > LONG


def measure(run: Run) -> dict[str, Record]:
    rows = run.select(GENERATED + real_rows() + sdplib_rows())
    rows = [row for row in rows if row in SUITE or run.rows or is_long(run.measure("ours", row))]
    return {row: run.record(row, "ours", "two threads") for row in rows}


def findings(records: dict[str, Record]) -> Findings:
    speedups = {
        row: seconds(record["ours"]) / seconds(record["two threads"])
        for row, record in records.items()
    }
    targets = []
    if long := [speedups[row] for row, record in records.items() if is_long(record["ours"])]:
        what = f"Two threads, {len(long)} rows over {LONG} s"
        targets.append(Target(f"{what}, geometric mean", geometric_mean(long), 1.6))
        targets.append(Target(f"{what}, worst row", least(long), 1.6))
    if short := [speedups[row] for row, record in records.items() if not is_long(record["ours"])]:
        what = "Two threads, worst shorter row (no slower, to 5% timing noise)"
        targets.append(Target(what, least(short), NO_SLOWER))
    return Findings({"threads": time_table(records, {"speed-up": speedups})}, targets)
