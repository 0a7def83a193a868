"""Bands and grids against NumPy's `eigh` of that order, and chains with ten times the steps."""

from functools import partial

from bench import child, patterns
from bench.child import Facts
from bench.field.data import CHAINS
from bench.run import Record, Run, in_turns, logged
from bench.sections.field import Row
from bench.summary import Findings, Target, megabytes, number, seconds, table, time_cell, time_table
from bench.workloads import family_of

PATTERN_ROWS = ("band_completion 1000", "band_ml 1000", "grid_ml 1600")
EIGH_MULTIPLES = {"band_completion": 5, "band_ml": 5, "grid_ml": 10}
CHAIN_ROWS = ("varying_lasso 10 20", "tube 4 50")
STEPS = {"T": 1, "10 T": 10}
GROWTH = 15


def against_eigh(run: Run, row: str) -> Record:
    def timed(contender: str) -> Facts:
        return logged(
            row, contender, child.measure(partial(patterns.task, contender, row, run.seed))
        )

    return in_turns({name: timed(name) for name in ("ours", "eigh")}, timed, rounds=run.rounds)


def at_both_lengths(run: Run, row: str) -> Record:
    """In new interpreters, since a fork would find free memory in its parent's heap."""
    stem, steps = row.rsplit(maxsplit=1)

    def timed(length: str) -> Facts:
        return Row(run, f"{stem} {STEPS[length] * int(steps)}").measure("maxdet", fresh=True)

    return in_turns({length: timed(length) for length in STEPS}, timed, rounds=run.rounds)


def measure(run: Run) -> dict[str, Record]:
    records = {row: against_eigh(run, row) for row in run.select(PATTERN_ROWS)}
    return records | {row: at_both_lengths(run, row) for row in run.select(CHAIN_ROWS)}


def added_memory(facts: Facts) -> float:
    return megabytes(facts, "peak") - megabytes(facts, "before")


def chain_findings(records: dict[str, Record]) -> Findings:
    lines, targets = [], []
    for row, record in records.items():
        short, long = (record[length] for length in STEPS)
        time, memory = seconds(long) / seconds(short), added_memory(long) / added_memory(short)
        times = time_cell(short), time_cell(long), number(time, "×")
        sizes = number(added_memory(short)), number(added_memory(long)), number(memory, "×")
        lines.append([row, *times, *sizes])
        for name, growth in (("Time", time), ("Memory", memory)):
            targets.append(
                Target(f"{name}, `{row}` at ten times the steps", growth, at_most=GROWTH)
            )
    header = ["workload", "time at T", "at 10 T", "growth", "MB at T", "at 10 T", "growth"]
    return Findings({"chains": table(header, lines)} if lines else {}, targets)


def findings(records: dict[str, Record]) -> Findings:
    found = chain_findings({row: each for row, each in records.items() if family_of(row) in CHAINS})
    if timed := {row: each for row, each in records.items() if family_of(row) not in CHAINS}:
        ratios = {row: seconds(each["ours"]) / seconds(each["eigh"]) for row, each in timed.items()}
        found.tables["patterns"] = time_table(timed, {"ours over eigh": ratios})
        for row, ratio in ratios.items():
            bound = EIGH_MULTIPLES[family_of(row)]
            found.targets.append(Target(f"`{row}` over `eigh`", ratio, at_most=bound))
    return found
