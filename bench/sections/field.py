"""Models with side constraints, as `method="maxdet"`, against the faster of SCS and Clarabel."""

import math
from contextlib import ExitStack
from functools import partial
from importlib import import_module

from bench.child import CRASH, ERROR, TIME_CAP, Child, Facts
from bench.field.data import LARGE
from bench.run import LEAST_CAP, Record, Run, in_turns, logged
from bench.summary import (
    Findings,
    Target,
    headline,
    mean_and_least,
    megabytes,
    most,
    number,
    peer_failures,
    seconds,
    speedups,
    table,
    time_cell,
)
from bench.workloads import family_of

PEERS = ("SCS", "Clarabel")
# Where Clarabel tends to be the faster, and so goes first. The order changes only the wait.
CLARABEL_FIRST = ("floor", "utility", "fair")


class Row:
    """The contenders on one row. Without a known optimum, our checked value stands in for it."""

    def __init__(self, run: Run, name: str) -> None:
        self.run, self.name, self.tasks = run, name, import_module("bench.field.tasks")
        self.expected = self.tasks.known_value(name, run.seed)

    def start(self, contender: str, fresh: bool = False) -> Child:
        return Child(partial(self.tasks.task, contender, self.name, self.run.seed), fresh)

    def checked(self, contender: str, facts: Facts) -> Facts:
        if "value" in facts:
            facts["right"] = self.tasks.is_right(contender, facts, self.expected)
        if self.expected is None and contender == "maxdet" and facts.get("right"):
            self.expected = facts["value"]
        return logged(self.name, contender, facts)

    def measure(self, contender: str, cap: float = TIME_CAP, fresh: bool = False) -> Facts:
        with self.start(contender, fresh) as child:
            return self.checked(contender, child.facts(cap))

    def cap_after(self, facts: Facts) -> float:
        """Once one has a right answer, another that takes longer cannot be the faster."""
        if facts.get("right") and not self.run.patient:
            return min(max(facts["seconds"], LEAST_CAP), TIME_CAP)
        return TIME_CAP

    def peers(self) -> Record:
        first, second = PEERS[::-1] if family_of(self.name) in CLARABEL_FIRST else PEERS
        with ExitStack() as stack:
            beside = stack.enter_context(self.start(second)) if self.run.jobs > 1 else None
            leader = self.measure(first)
            child = beside or stack.enter_context(self.start(second))
            return {
                first: leader,
                second: self.checked(second, child.facts(self.cap_after(leader))),
            }

    def record(self) -> Record:
        record = {"maxdet": self.measure("maxdet")}
        cap = self.cap_after(record["maxdet"])
        record |= {algorithm: self.measure(algorithm, cap) for algorithm in self.run.algorithms}
        if not self.run.no_peers:
            record |= self.peers()
        return in_turns(record, self.measure, rounds=self.run.rounds, peers=PEERS)


def measure(run: Run) -> dict[str, Record]:
    return {row: Row(run, row).record() for row in run.select(LARGE)}


def over_best_algorithm(record: Record, algorithms: list[str]) -> float:
    """The time of `auto` over the best right one, its own included; NaN if one cannot run."""
    if any(record.get(name, {}).get("failure") in (CRASH, ERROR) for name in algorithms):
        return math.nan
    own = seconds(record["maxdet"])
    times = [record[name]["seconds"] for name in algorithms if record.get(name, {}).get("right")]
    return own / min([own, *times])


def findings(records: dict[str, Record]) -> Findings:
    present = dict.fromkeys(name for record in records.values() for name in record)
    algorithms = [name for name in present if name not in ("maxdet", *PEERS)]
    contenders = ["maxdet", *algorithms, *(peer for peer in PEERS if peer in present)]
    ratios = speedups(records, "maxdet", PEERS)
    peaks = {row: megabytes(record["maxdet"], "peak") for row, record in records.items()}
    what = "Field models"
    targets = mean_and_least(f"{what} against CVXPY", ratios, 40, 4)
    targets.append(Target(f"{what}, largest peak", most(peaks.values()), at_most=1000, unit=" MB"))
    targets.append(peer_failures(what, records, PEERS))
    if algorithms:
        worst = most(over_best_algorithm(record, algorithms) for record in records.values())
        what = f"{what}, `auto` over the best of {', '.join(algorithms)}, worst row"
        targets.append(Target(what, worst, at_most=2))
    lines = (
        [
            row,
            *(time_cell(record[name]) if name in record else "" for name in contenders),
            number(ratios[row], "×") if row in ratios else "none",
            number(peaks[row]),
        ]
        for row, record in records.items()
    )
    text = table(["workload", *contenders, "speed-up", "our peak, MB"], lines)
    return Findings({"field": text}, targets, {"field_mean": headline(ratios)})
