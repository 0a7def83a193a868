"""Two threads against one, on every row that takes long and on the small generated ones."""

from functools import partial

from bench import child
from bench.child import REPEATS, Facts, timed
from bench.run import Record, Run
from bench.summary import Findings, Target, geometric_mean, least, seconds, time_table
from bench.tasks import native
from bench.workloads import GENERATED, SUITE, real_rows, sdplib_rows

THREADS = {"ours": 1, "two threads": 2}
LONG = 0.5  # seconds
ROW_SECONDS = 1.0  # on one thread: a short row needs many runs to show a loss of 5%
NO_SLOWER = 0.95  # the same code timed twice differs by up to 5%


def is_long(facts: Facts) -> bool:
    return seconds(facts) > LONG


def side_by_side(row: str, seed: int) -> Record:
    """Run by run in one process, since the machine's speed changes by more than 5%."""
    tasks = {name: native(row, seed, threads) for name, threads in THREADS.items()}
    times, record = {name: [] for name in tasks}, {}
    while len(times["ours"]) < REPEATS or sum(times["ours"]) < ROW_SECONDS:
        for name, task in tasks.items():
            elapsed, answer = timed(task.run)
            times[name].append(elapsed)
            record[name] = record.get(name) or task.describe(answer)
    return {name: record[name] | {"seconds": min(times[name])} for name in tasks}


def compare(run: Run, row: str) -> Record:
    found = child.once(partial(side_by_side, row, run.seed))
    return {name: run.checked(name, row, found.get(name, found)) for name in THREADS}


def measure(run: Run) -> dict[str, Record]:
    rows = run.select(GENERATED + real_rows() + sdplib_rows())
    rows = [row for row in rows if row in SUITE or run.rows or is_long(run.measure("ours", row))]
    return {row: compare(run, row) for row in rows}


def findings(records: dict[str, Record]) -> Findings:
    speedups = {
        row: seconds(record["ours"]) / seconds(record["two threads"])
        for row, record in records.items()
    }
    targets = []
    if long := [speedups[row] for row, record in records.items() if is_long(record["ours"])]:
        what = f"Two threads, {len(long)} rows over {LONG} s"
        targets.append(Target(f"{what}, geometric mean", geometric_mean(long), 1.7))
    if short := [speedups[row] for row, record in records.items() if not is_long(record["ours"])]:
        what = "Two threads, worst shorter row (no slower, to 5% timing noise)"
        targets.append(Target(what, least(short), NO_SLOWER))
    return Findings({"threads": time_table(records, {"speed-up": speedups})}, targets)
