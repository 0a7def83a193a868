"""Rewrite the marked tables of the docs, and redraw the chart, from the results file."""

import argparse
import math
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from bench import results
from bench.summary import number, rewrite

PAGES = ("performance.md", "accuracy.md")
CHART = "images/speedups.png"
WIN, LOSS = "#2a6f97", "#c1432e"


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
    parser.add_argument("--results", type=Path, default=results.DEFAULT_PATH)
    parser.add_argument("--docs", type=Path, default=results.ROOT / "docs")
    options = parser.parse_args()
    if not (measured := results.read(options.results)):
        parser.error(f"{options.results} holds no results; run python -m bench first")
    findings = results.all_findings(measured)
    tables = {name: text for found in findings for name, text in found.tables.items()}
    tables["targets"] = results.summary(findings)
    tables["conditions"] = "\n\n".join(sorted({each["conditions"] for each in measured.values()}))
    for page in PAGES:
        rewrite(options.docs / page, tables)
    speedups = {peer: rows for found in findings for peer, rows in found.speedups.items() if rows}
    if speedups:
        draw(speedups, options.docs / CHART)


if __name__ == "__main__":
    main()
