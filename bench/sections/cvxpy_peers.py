"""Against CVXPY with SCS and with Clarabel, called directly and as `method="maxdet"`."""

from importlib import import_module

from bench.run import Record, Run
from bench.summary import (
    Findings,
    Target,
    headline,
    least,
    mean_and_least,
    peer_failures,
    speedups,
    time_table,
)
from bench.workloads import SUITE, family_of

PEERS = ("SCS", "Clarabel")


def measure(run: Run) -> dict[str, Record]:
    import_module("maxdet_native.cvxpy")
    return {row: run.record(row, "ours", "maxdet", peers=PEERS) for row in run.select(SUITE)}


def findings(records: dict[str, Record]) -> Findings:
    direct, through = (speedups(records, contender, PEERS) for contender in ("ours", "maxdet"))
    targets = mean_and_least("Against CVXPY", direct, 50, 5)
    if dense := [ratio for row, ratio in direct.items() if family_of(row) == "random"]:
        targets.append(Target("Against CVXPY, worst `random` row", least(dense), 25))
    targets += mean_and_least('`method="maxdet"` against CVXPY', through, 10, 1)
    targets.append(peer_failures("Against CVXPY", records, PEERS))
    table = time_table(records, {"speed-up": direct, "as maxdet": through})
    headlines = {"cvxpy_mean": headline(direct), "maxdet_mean": headline(through)}
    return Findings({"cvxpy": table}, targets, headlines)
