"""Peak memory, growth with the size of the data, and the cost of side constraints."""

from bench.child import Facts
from bench.run import Record, Run
from bench.summary import Findings, Target, megabytes, number, seconds, table, time_cell

PEAK_MEGABYTES = {"random 200 100 100": 250, "completion 500 2": 1000, "precision 500": 1000}
WITHIN_FOUR_INPUTS = ("mvee 3 1000000", "mvee 50 100000")
TEN_TIMES = {
    "mvee 3 1000000": "mvee 3 100000",
    "mvee 50 100000": "mvee 50 10000",
    "design 20 100000": "design 20 10000",
    "mvie 20 20000": "mvie 20 2000",
}
CONSTRAINED = {f"design+{side} 20 100000": "design 20 100000" for side in ("budget", "cap")}
ROWS = sorted({*PEAK_MEGABYTES, *TEN_TIMES, *TEN_TIMES.values(), *CONSTRAINED})


def measure(run: Run) -> dict[str, Record]:
    return {row: run.record(row, "memory") for row in run.select(ROWS)}


def used(facts: Facts) -> float:
    """Megabytes beyond the interpreter, the input included."""
    return megabytes(facts, "peak") - megabytes(facts, "interpreter")


def findings(records: dict[str, Record]) -> Findings:
    ours = {row: record["memory"] for row, record in records.items()}
    lines, targets = [], []
    for row, facts in ours.items():
        given, peak = megabytes(facts, "input"), megabytes(facts, "peak")
        lines.append([row, time_cell(facts), *map(number, (given, used(facts), peak))])
        if bound := PEAK_MEGABYTES.get(row):
            targets.append(Target(f"Peak memory, `{row}`", peak, at_most=bound, unit=" MB"))
        if row in WITHIN_FOUR_INPUTS:
            targets.append(Target(f"Memory over input, `{row}`", used(facts) / given, at_most=4))
        if tenth := ours.get(TEN_TIMES.get(row)):
            for name, cost in (("Time", seconds), ("Memory", used)):
                what = f"{name}, `{row}` over a tenth of the data"
                targets.append(Target(what, cost(facts) / cost(tenth), at_most=12))
        if plain := ours.get(CONSTRAINED.get(row)):
            what = f"Time, `{row}` over the plain design"
            targets.append(Target(what, seconds(facts) / seconds(plain), at_most=5))
    header = ["workload", "time", "input, MB", "beyond the interpreter, MB", "peak, MB"]
    return Findings({"scale": table(header, lines)}, targets)
