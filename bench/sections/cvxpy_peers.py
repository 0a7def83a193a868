"""Against CVXPY with SCS and with Clarabel, called directly and as `method="maxdet"`."""

from importlib import import_module

from bench.run import Record, Run
from bench.summary import Findings, Target, least, mean_and_least, peer_seconds, seconds, time_table
from bench.workloads import SUITE, family_of

PEERS = ("SCS", "Clarabel")


def measure(run: Run) -> dict[str, Record]:
    import_module("maxdet_native.cvxpy")
    return {row: run.record(row, "ours", "maxdet", peers=PEERS) for row in run.select(SUITE)}


def findings(records: dict[str, Record]) -> Findings:
    best = {row: peer_seconds(*(each[peer] for peer in PEERS)) for row, each in records.items()}
    direct, through = (
        {row: best[row] / seconds(record[contender]) for row, record in records.items()}
        for contender in ("ours", "maxdet")
    )
    targets = mean_and_least("Against CVXPY", direct, 50, 5)
    if dense := [ratio for row, ratio in direct.items() if family_of(row) == "random"]:
        targets.append(Target("Against CVXPY, worst `random` row", least(dense), 25))
    targets += mean_and_least('`method="maxdet"` against CVXPY', through, 10, 1)
    table = time_table(records, {"speed-up": direct, "as maxdet": through})
    return Findings({"cvxpy": table}, targets, {"the faster of SCS and Clarabel": direct})
