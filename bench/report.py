"""Rewrite the docs' tables of the sections in the results file, and redraw the chart."""

import argparse
import math
import re
from pathlib import Path
from statistics import mode

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from bench import results
from bench.sections import SECTIONS
from bench.summary import MARKED, number, rewrite

PAGES = ("README.md", "docs/performance.md", "docs/accuracy.md")
CHART = "docs/images/speedups.png"
CHARTED = {
    "cvxpy": "the faster of SCS and Clarabel",
    "specialists": "the fastest compiled specialist",
    "sdplib": "the faster of CSDP and SDPA",
}
CAPTIONED = re.compile(r".*?-->\s*(.*?)\s*(?:<sub>(.*)</sub>\s*)?<!-- /bench -->", re.DOTALL)
WIN, LOSS = "#2a6f97", "#c1432e"


def published_speedups(page: Path) -> dict[str, dict[str, float]]:
    """The chart is drawn from the page, so that it agrees with tables from different runs."""
    texts = {match[2]: match[0] for match in MARKED.finditer(page.read_text(encoding="utf-8"))}
    return {peer: speedup_column(texts[name]) for name, peer in CHARTED.items()}


def speedup_column(text: str) -> dict[str, float]:
    lines = (line.strip("|").split("|") for line in text.splitlines() if line.startswith("|"))
    header, _, *rows = ([cell.strip() for cell in line] for line in lines)
    cells = {row[0]: row[header.index("speed-up")].replace(",", "") for row in rows}
    return {row: float(cell[:-1]) if "×" in cell else math.nan for row, cell in cells.items()}


def captioned(table: str, conditions: str) -> str:
    return f"{table}\n\n<sub>{conditions}</sub>"


def state_conditions_once(page: Path) -> None:
    """Those of most tables go in the region `conditions`. Only the other tables keep a caption."""
    blocks = (match for match in MARKED.finditer(page.read_text(encoding="utf-8")) if match[3])
    parts = {match[2]: CAPTIONED.fullmatch(match[0]).groups() for match in blocks}
    stated, _ = parts.pop("conditions")
    tables = {name: (table, own or stated) for name, (table, own) in parts.items() if table}
    texts = {"conditions": (usual := mode(own for _, own in tables.values()))}
    for name, (table, own) in tables.items():
        texts[name] = table if own == usual else captioned(table, own)
    rewrite(page, texts)


def publish(measured: results.Results, root: Path) -> None:
    """Each table gets the conditions of its own run. Those of other sections stay as they are."""
    texts = {}
    for name, section in measured.items():
        found, conditions = SECTIONS[name].findings(section["records"]), section["conditions"]
        texts |= {key: captioned(text, conditions) for key, text in found.tables.items()}
        texts |= found.headlines
    for page in PAGES:
        rewrite(root / page, texts)
    state_conditions_once(root / "docs/performance.md")
    if measured.keys() & CHARTED.keys():
        draw(published_speedups(root / "docs/performance.md"), root / CHART)


def draw(speedups: dict[str, dict[str, float]], path: Path) -> None:
    """A bar for each row, from the line of equal time: a loss points left."""
    rows = max(map(len, speedups.values()))
    figure = Figure(figsize=(4.4 * len(speedups), 1.2 + 0.25 * rows), layout="constrained")
    panels = figure.subplots(1, len(speedups), squeeze=False)[0]
    for axes, (peer, ratios) in zip(panels, speedups.items(), strict=True):
        ends = [1 if math.isnan(ratio) else ratio for ratio in ratios.values()]
        colors = [WIN if end > 1 else LOSS for end in ends]
        axes.barh(list(ratios), [end - 1 for end in ends], left=1, color=colors, height=0.7)
        for y, (end, ratio) in enumerate(zip(ends, ratios.values(), strict=True)):
            axes.text(max(end, 1), y, f" {number(ratio, '×')}", va="center", fontsize=8)
        axes.axvline(1, color="black", linewidth=0.8)
        limits = 0.7 * min(1, *ends), 2 * max(2, *ends) ** 1.15
        axes.set(xscale="log", xlim=limits, ylim=(rows - 0.4, -0.6), xlabel="their time / ours")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value, "×")))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.set_title(f"Against {peer}", fontsize=10)
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.report", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help="default all that were run on every row")
    add("--results", type=Path, default=results.DEFAULT_PATH)
    add("--root", type=Path, default=results.ROOT, help="the folder of README.md and docs/")
    options = parser.parse_args()
    measured = results.read(options.results)
    names = options.sections or [name for name in measured if measured[name].get("whole")]
    if missing := set(names) - set(measured):
        parser.error(f"{options.results} has no section {missing.pop()!r}")
    if not names:
        parser.error(f"{options.results} holds no whole section; run python -m bench first")
    publish({name: measured[name] for name in names}, options.root)
    print("Published:", ", ".join(names))


if __name__ == "__main__":
    main()
