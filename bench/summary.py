"""Ratios, targets and Markdown: what every section's findings are made of."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bench.child import TIME_CAP, Facts

MEGABYTE = 1e6
MARKED = re.compile(r"(<!-- bench:(\w+) -->\n).*?(<!-- /bench -->)", re.DOTALL)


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
    """Tables by the name of their marker in the docs, and each row's speed-up for the chart."""

    tables: dict[str, str]
    targets: list[Target]
    speedups: dict[str, dict[str, float]] = field(default_factory=dict)


def seconds(facts: Facts) -> float:
    """The time of a right answer."""
    return facts["seconds"] if facts.get("right") else math.nan


def peer_seconds(*peers: Facts) -> float:
    """The best time of a right answer; failing that, of any answer, and no answer costs the cap."""
    right = [facts["seconds"] for facts in peers if facts.get("right")]
    return min(right or [facts.get("seconds", TIME_CAP) for facts in peers])


def geometric_mean(values: Iterable[float]) -> float:
    logs = [math.log(value) for value in values]
    return math.exp(sum(logs) / len(logs))


def least(values: Iterable[float]) -> float:
    return min(values, key=lambda value: -math.inf if math.isnan(value) else value)


def mean_and_least(what: str, speedups: dict[str, float], mean: float, each: float) -> list[Target]:
    if not speedups:
        return []
    ratios = speedups.values()
    return [
        Target(f"{what}, geometric mean of {len(ratios)} rows", geometric_mean(ratios), mean),
        Target(f"{what}, worst row", least(ratios), each),
    ]


def number(value: float, unit: str = "") -> str:
    if math.isnan(value):
        return "no answer"
    return (f"{value:,.0f}" if abs(value) >= 999.5 else f"{value:.3g}") + unit


def duration(value: float) -> str:
    return number(value, " s") if value >= 0.9995 else number(1e3 * value, " ms")


def time_cell(facts: Facts) -> str:
    if "stopped_at" in facts:
        return f"> {duration(facts['stopped_at'])}"
    if "failure" in facts:
        return "failed"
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
            *(number(column[row], "×") if row in column else "" for column in ratios.values()),
        ]
        for row, record in records.items()
    )
    return table(["workload", *contenders, *ratios], lines)


def rewrite(page: Path, tables: dict[str, str]) -> None:
    """Put each table between the page's <!-- bench:name --> and <!-- /bench -->."""

    def fill(match: re.Match[str]) -> str:
        return f"{match[1]}\n{tables[match[2]]}\n\n{match[3]}" if match[2] in tables else match[0]

    page.write_text(MARKED.sub(fill, page.read_text(encoding="utf-8")), encoding="utf-8")
