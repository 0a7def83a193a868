"""Ten thousand small problems: `solve_many` on two threads, and memory that stays flat."""

import math
from functools import partial

import maxdet_native as md

from bench import child, ours, workloads
from bench.child import Facts, Task, memory
from bench.run import Record, Run, in_turns
from bench.summary import MEGABYTE, Findings, Target, seconds, time_table

ROW = "random 10 10 10"
COUNT = 10_000
THREADS = {"one thread": 1, "two threads": 2}
VERIFY_EVERY = 100
# Small rows that between them take each way of solving the Newton system.
MIXED_ROWS = (ROW, "mvee 2 200", "mvie 3 12", "completion 6 30", "precision 6", "channel 4")
SETTLING_SOLVES = 600
FLAT_MEGABYTES = 1  # a leak of 100 bytes a solve would pass this


def batch(seed: int, threads: int) -> Task:
    problems = [ours.standard_form(workloads.load(ROW, seed * COUNT + i)) for i in range(COUNT)]

    def describe(results: list[md.Result]) -> Facts:
        sample = map(md.verify, problems[::VERIFY_EVERY], results[::VERIFY_EVERY])
        return {"right": all(sample) and all(result.status == "optimal" for result in results)}

    return Task(partial(md.solve_many, problems, threads=threads), describe)


def memory_growth(seed: int) -> Facts:
    cases = [(workloads.family_of(row), workloads.load(row, seed)) for row in MIXED_ROWS]

    def resident_after(count: int) -> int:
        for i in range(count):
            ours.solve(*cases[i % len(cases)], threads=1)
        return memory("VmRSS")

    before = resident_after(SETTLING_SOLVES)
    return {"growth": resident_after(COUNT) - before}


def measure(run: Run) -> dict[str, Record]:
    if ROW not in run.select([ROW]):
        return {}

    def timed(name: str) -> Facts:
        return child.measure(partial(batch, run.seed, THREADS[name]))

    record = in_turns({name: timed(name) for name in THREADS}, timed, longest=child.TIME_CAP)
    record["memory"] = child.once(partial(memory_growth, run.seed))
    return {ROW: record}


def findings(records: dict[str, Record]) -> Findings:
    times = dict(records[ROW])
    growth = times.pop("memory").get("growth", math.nan) / MEGABYTE
    speedup = seconds(times["one thread"]) / seconds(times["two threads"])
    name = f"{COUNT:,} × {ROW}"
    targets = [
        Target("`solve_many`, two threads against one", speedup, 1.8),
        Target(f"Memory growth over {COUNT:,} solves", growth, at_most=FLAT_MEGABYTES, unit=" MB"),
    ]
    return Findings({"batches": time_table({name: times}, {"speed-up": {name: speedup}})}, targets)
