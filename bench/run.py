"""One run of the benchmark: it measures the contenders on a row, and checks the answers."""

import math
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from bench.child import TIME_CAP, Facts, measure
from bench.tasks import CONTENDERS
from bench.workloads import family_of, optimum

Record = dict[str, Facts]  # by contender

CLAIMS = ("optimal", "near_optimal", "infeasible", "unbounded")
OUR_ACCURACY = 1e-6
# A peer's time counts if it came this close. So does ours on SDPLIB, whose values are CSDP's.
PEER_ACCURACY = 1e-4
# A peer is never stopped sooner than this, so that a short row has its repeats.
LEAST_CAP = 2.0
# A shared machine changes speed from one second to the next, so the contenders take turns.
ROUNDS = 3
LONGEST_REPEATED = 5.0
# A peer that took this many times as long as another has lost by more than the machine varies.
CLEARLY_SLOWER = 2.0


def relative_error(value: float, expected: float) -> float:
    return 0.0 if value == expected else abs(value - expected) / max(1, abs(expected))


def logged(row: str, contender: str, facts: Facts) -> Facts:
    shown = {key: facts[key] for key in sorted(facts.keys() - {"dimacs", "runs"})}
    print(f"{row}: {contender}:", shown, file=sys.stderr)
    return facts


@dataclass
class Run:
    seed: int = 0
    rows: list[str] | None = None
    patient: bool = False
    rounds: int = ROUNDS
    baseline: Path | None = None
    jobs: int = 1
    no_peers: bool = False
    algorithms: Sequence[str] = ()

    def select(self, rows: Iterable[str]) -> list[str]:
        """The rows asked for: those given, by name or family, and other sizes of their families."""
        rows = list(rows)
        if self.rows is None:
            return rows
        named = [row for row in rows if row in self.rows or family_of(row) in self.rows]
        families = {row.split()[0] for row in rows} - {"sdplib"}
        other = [row for row in self.rows if " " in row and row.split()[0] in families]
        return list(dict.fromkeys(named + other))

    def measure(self, contender: str, row: str, cap: float = TIME_CAP) -> Facts:
        prepare = partial(CONTENDERS[contender], row, self.seed)
        return self.checked(contender, row, measure(prepare, cap, fresh=contender == "memory"))

    def checked(self, contender: str, row: str, facts: Facts) -> Facts:
        if "value" in facts:
            facts["right"] = self.is_right(contender, row, facts)
        return logged(row, contender, facts)

    def is_right(self, contender: str, row: str, facts: Facts) -> bool:
        """Compare with the known optimum, or where there is none with our own certified value."""
        strict = ("status" in facts or contender == "maxdet") and family_of(row) != "sdplib"
        if strict and facts.get("status", "optimal") != "optimal":
            return False
        if facts.get("status") in CLAIMS and not facts.get("verified", True):
            return False
        expected = optimum(row, self.seed)
        if expected is None:
            if contender in ("ours", "public", "memory"):
                return facts.get("verified", True)
            expected = our_value(row, self.seed)
        return relative_error(facts["value"], expected) <= (
            OUR_ACCURACY if strict else PEER_ACCURACY
        )

    def record(self, row: str, *contenders: str, peers: Sequence[str] = ()) -> Record:
        """Only the fastest peer counts, so unless `patient` stop each once it has lost."""
        record, cap = (
            {contender: self.measure(contender, row) for contender in contenders},
            TIME_CAP,
        )
        for peer in peers:
            record[peer] = facts = self.measure(peer, row, cap)
            if facts.get("right") and not self.patient:
                cap = min(cap, max(facts["seconds"], LEAST_CAP))
        return in_turns(record, partial(self.measure, row=row), rounds=self.rounds, peers=peers)


def best(earlier: Facts, later: Facts) -> Facts:
    """The quicker of two runs, but a wrong answer or a failure is never hidden by a right one."""
    return min(earlier, later, key=lambda f: (bool(f.get("right")), f.get("seconds", math.inf)))


def in_turns(
    record: Record,
    again: Callable[[str], Facts],
    longest: float = LONGEST_REPEATED,
    rounds: int = ROUNDS,
    peers: Sequence[str] = (),
) -> Record:
    """Measure the quick entries again, round by round, and keep each one's best time.

    Of `peers` only the fastest counts, so those that have clearly lost get no further turn.
    """
    right = [record[peer]["seconds"] for peer in peers if record.get(peer, {}).get("right")]
    lost = min(longest, CLEARLY_SLOWER * min(right, default=math.inf))
    for _ in range(rounds - 1):
        for name, facts in record.items():
            if facts.get("seconds", math.inf) < (lost if name in peers else longest):
                record[name] = best(facts, again(name))
    return record


@cache
def our_value(row: str, seed: int) -> float:
    return measure(partial(CONTENDERS["ours"], row, seed)).get("value", math.nan)
