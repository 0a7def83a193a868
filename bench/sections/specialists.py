"""Against the specialized algorithm of each family that has one."""

from importlib import import_module

from bench.run import Record, Run
from bench.summary import Findings, Target, mean_and_least, peer_seconds, seconds, time_table
from bench.workloads import GENERATED, family_of, real_rows


def peers(row: str) -> tuple[str, ...]:
    """On the platelet polytope, Zhang and Gao's method in plain NumPy is far ahead of PolyRound."""
    return ("Zhang-Gao", "specialist") if row == "platelet" else ("specialist",)


def measure(run: Run) -> dict[str, Record]:
    families = import_module("bench.specialists").SPECIALISTS
    rows = run.select(row for row in GENERATED + real_rows() if family_of(row) in families)
    return {row: run.record(row, "ours", peers=peers(row)) for row in rows}


def findings(records: dict[str, Record]) -> Findings:
    speedups = {
        row: peer_seconds(*(record[peer] for peer in peers(row))) / seconds(record["ours"])
        for row, record in records.items()
    }
    others = {row: ratio for row, ratio in speedups.items() if row != "platelet"}
    targets = mean_and_least("Against the specialists", others, 3, 1)
    if "platelet" in speedups:
        targets.append(Target("Against Zhang and Gao, platelet polytope", speedups["platelet"], 2))
    table = time_table(records, {"speed-up": speedups})
    return Findings({"specialists": table}, targets, {"the specialized algorithm": speedups})
