"""Against the specialized algorithm of each family that has one."""

from importlib import import_module

from bench.run import Record, Run
from bench.summary import (
    Findings,
    Target,
    headline,
    mean_and_least,
    peer_failures,
    speedups,
    time_table,
)
from bench.workloads import GENERATED, family_of, real_rows

PEERS = ("Zhang-Gao", "specialist")


def peers(row: str) -> tuple[str, ...]:
    """On the platelet polytope, Zhang and Gao's method in plain NumPy is far ahead of PolyRound."""
    return PEERS if row == "platelet" else ("specialist",)


def measure(run: Run) -> dict[str, Record]:
    families = import_module("bench.specialists").SPECIALISTS
    rows = run.select(row for row in GENERATED + real_rows() if family_of(row) in families)
    return {row: run.record(row, "ours", peers=peers(row)) for row in rows}


def findings(records: dict[str, Record]) -> Findings:
    ratios = speedups(records, "ours", PEERS)
    others = {row: ratio for row, ratio in ratios.items() if row != "platelet"}
    targets = mean_and_least("Against the specialists", others, 3, 1)
    if "platelet" in ratios:
        targets.append(Target("Against Zhang and Gao, platelet polytope", ratios["platelet"], 2))
    targets.append(peer_failures("Against the specialists", records, PEERS))
    table = time_table(records, {"speed-up": ratios})
    return Findings({"specialists": table}, targets, {"specialists_mean": headline(ratios)})
