"""Ratios, targets and Markdown: what every section's findings are made of."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bench.child import CRASH, ERROR, OUT_OF_MEMORY, TIME_CAP, Facts

MEGABYTE = 1e6
MARKED = re.compile(r"(<!-- bench:(\w+) -->)(\n?).*?(<!-- /bench -->)", re.DOTALL)


@dataclass
class Target:
    """A figure and its bound. NaN, the figure of a wrong or missing answer, meets no bound."""

    what: str
    measured: float
    at_least: float = -math.inf
    at_most: float = math.inf
    unit: str = "×"

    def cells(self) -> list[str]:
        low = self.at_least > -math.inf
        bound = f"≥ {self.at_least:g}" if low else f"≤ {self.at_most:g}"
        met = self.at_least <= self.measured <= self.at_most
        measured = number(self.measured, self.unit)
        return [self.what, bound + self.unit, measured, "yes" if met else "**no**"]


@dataclass
class Findings:
    """Tables, and the README's headlines, by the name of their marker in the docs."""

    tables: dict[str, str]
    targets: list[Target]
    headlines: dict[str, str] = field(default_factory=dict)


def seconds(facts: Facts) -> float:
    """The time of a right answer."""
    return facts["seconds"] if facts.get("right") else math.nan


def megabytes(facts: Facts, key: str) -> float:
    return facts[key] / MEGABYTE if facts.get("right") else math.nan


def peer_seconds(*peers: Facts) -> float | None:
    """The best time of a right answer; failing that, of a wrong one; failing that, the cap.

    Only a peer that ran out of time or memory costs the cap. A crash or an error says nothing about
    speed, so if that is all there is, there is no time.
    """
    right = [facts["seconds"] for facts in peers if facts.get("right")]
    wrong = [facts["seconds"] for facts in peers if "seconds" in facts]
    capped = [TIME_CAP for f in peers if "stopped_at" in f or f.get("failure") == OUT_OF_MEMORY]
    return min(right or wrong or capped, default=None)


def speedups(
    records: dict[str, dict[str, Facts]], ours: str, peers: Sequence[str]
) -> dict[str, float]:
    """The faster peer's time over ours, for the rows in which a peer has a time."""
    best = {
        row: peer_seconds(*(record[peer] for peer in peers if peer in record))
        for row, record in records.items()
    }
    return {row: time / seconds(records[row][ours]) for row, time in best.items() if time}


def peer_failures(what: str, records: dict[str, dict[str, Facts]], peers: Sequence[str]) -> Target:
    kinds = [record.get(peer, {}).get("failure") for record in records.values() for peer in peers]
    count = sum(kind in (CRASH, ERROR) for kind in kinds)
    return Target(f"{what}, peers' crashes and errors", count, at_most=0, unit="")


def geometric_mean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs))


def least(values: Iterable[float]) -> float:
    return min(values, key=lambda value: -math.inf if math.isnan(value) else value)


def most(values: Iterable[float]) -> float:
    return max(values, key=lambda value: math.inf if math.isnan(value) else value)


def mean_and_least(what: str, by_row: dict[str, float], mean: float, each: float) -> list[Target]:
    if not (ratios := by_row.values()):
        return []
    return [
        Target(f"{what}, geometric mean of {len(ratios)} rows", geometric_mean(ratios), mean),
        Target(f"{what}, worst row", least(ratios), each),
    ]


def headline(by_row: dict[str, float]) -> str:
    if not (ratios := by_row.values()):
        return "no rows"
    mean, worst = number(geometric_mean(ratios), "×"), number(least(ratios), "×")
    return f"{mean} on {len(ratios)} rows; the worst is {worst}"


def number(value: float, unit: str = "") -> str:
    """Three digits, or two for a ratio: the noise of a timing leaves no more."""
    if math.isnan(value):
        return "no answer"
    if unit in ("×", "%"):
        value = float(f"{value:.2g}")
        return (f"{value:,.0f}" if abs(value) >= 10 else f"{value:#.2g}") + unit
    return (f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}") + unit


def duration(value: float) -> str:
    return number(value, " s") if value >= 0.9995 else number(1e3 * value, " ms")


def time_cell(facts: Facts) -> str:
    if "stopped_at" in facts:
        return f"> {duration(facts['stopped_at'])}"
    if "failure" in facts:
        return facts["failure"]
    return duration(facts["seconds"]) + ("" if facts["right"] else " †")


def table(header: Sequence[str], lines: Iterable[Sequence[object]]) -> str:
    """Markdown, padded so that it reads in a terminal too."""
    cells = [[str(cell) for cell in line] for line in [header, *lines]]
    first, *widths = (max(3, *map(len, column)) for column in zip(*cells, strict=True))
    cells.insert(1, ["-" * first, *("-" * (width - 1) + ":" for width in widths)])
    padded = ([name.ljust(first), *map(str.rjust, rest, widths)] for name, *rest in cells)
    return "\n".join(f"| {' | '.join(line)} |" for line in padded)


def time_table(records: dict[str, dict[str, Facts]], ratios: dict[str, dict[str, float]]) -> str:
    """A column of times for each contender, and then the columns of ratios."""
    contenders = list(dict.fromkeys(name for record in records.values() for name in record))
    lines = (
        [
            row,
            *(time_cell(record[name]) if name in record else "" for name in contenders),
            *(number(column[row], "×") if row in column else "none" for column in ratios.values()),
        ]
        for row, record in records.items()
    )
    return table(["workload", *contenders, *ratios], lines)


def rewrite(page: Path, tables: dict[str, str]) -> None:
    """Put each text between the page's <!-- bench:name --> and <!-- /bench -->."""

    def fill(match: re.Match[str]) -> str:
        opening, name, newline, closing = match.groups()
        margin = 2 * newline  # none where the markers share a line, as in a table's cell
        return f"{opening}{margin}{tables[name]}{margin}{closing}" if name in tables else match[0]

    page.write_text(MARKED.sub(fill, page.read_text(encoding="utf-8")), encoding="utf-8")
