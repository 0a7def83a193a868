"""SDPLIB: our times against CSDP's and SDPA's, and our DIMACS errors."""

import math

from bench import programs
from bench.child import Facts
from bench.run import CLAIMS, Record, Run
from bench.summary import (
    Findings,
    Target,
    headline,
    mean_and_least,
    peer_failures,
    peer_seconds,
    speedups,
    table,
    time_cell,
    time_table,
)
from bench.workloads import sdplib_rows

TIMED_FROM = 0.1  # seconds; below this, starting the program is much of a peer's time
PROBLEMS_WITHIN = {1e-8: 29, 1e-5: 33}
MOST_ITERATIONS = 100


def measure(run: Run) -> dict[str, Record]:
    rows, peers = run.select(sdplib_rows()), programs.installed()
    return {row: run.record(row, "ours", peers=peers) for row in rows}


def largest_error(facts: Facts) -> float:
    return max(map(abs, facts.get("dimacs", [math.inf])))


def accuracy_line(name: str, facts: Facts) -> list[object]:
    errors = [f"{error:.0e}" if error else "0" for error in facts.get("dimacs", ())] or [""] * 6
    value = f"{facts['value']:.8g}" if "dimacs" in facts else ""
    return [
        name,
        facts.get("status") or time_cell(facts),
        value,
        facts.get("iterations", ""),
        *errors,
    ]


def accuracy(ours: dict[str, Facts]) -> Findings:
    header = ["problem", "status", "value", "iterations", *(f"err{i}" for i in range(1, 7))]
    lines = (accuracy_line(name, facts) for name, facts in ours.items())
    false = sum(each.get("status") in CLAIMS and not each["verified"] for each in ours.values())
    targets = [Target("SDPLIB claims that `verify` refuses", false, at_most=0, unit="")]
    longest = max(each.get("iterations", math.inf) for each in ours.values())
    targets.append(Target("SDPLIB, most iterations", longest, at_most=MOST_ITERATIONS, unit=""))
    for bound, count in PROBLEMS_WITHIN.items():
        within = sum(largest_error(facts) <= bound for facts in ours.values())
        what = f"SDPLIB problems with all DIMACS errors within {bound:.0e}"
        targets.append(Target(what, within, count, unit=""))
    return Findings({"dimacs": table(header, lines)}, targets)


def findings(records: dict[str, Record]) -> Findings:
    records = {row.removeprefix("sdplib "): record for row, record in records.items()}
    found = accuracy({name: record["ours"] for name, record in records.items()})
    timed, kernels = {}, set()
    for name, record in records.items():
        peers = {peer: record[peer] for peer in programs.PROGRAMS if peer in record}
        kernels |= {f"{peer}: {each['kernel']}" for peer, each in peers.items() if "kernel" in each}
        if peers and (peer_seconds(*peers.values()) or math.inf) > TIMED_FROM:
            timed[name] = record
    if not timed:  # as when neither program is installed: the published times then stay
        return found
    ratios = speedups(timed, "ours", programs.PROGRAMS)
    times = time_table(timed, {"speed-up": ratios})
    kernels_used = ", ".join(sorted(kernels)) or "unknown"
    found.tables["sdplib"] = f"{times}\n\nOpenBLAS kernels: {kernels_used}."
    found.targets += mean_and_least("Against CSDP and SDPA", ratios, 1.25, 0.5)
    found.targets.append(peer_failures("Against CSDP and SDPA", records, programs.PROGRAMS))
    found.headlines["sdplib_mean"] = headline(ratios)
    return found
