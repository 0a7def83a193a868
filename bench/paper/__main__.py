"""Redraw the paper's Figures 1 to 9 with the table of docs/paper.md, and the manual's pictures."""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

from bench.paper.convergence import figure_5, figure_6, figure_7, figure_8, figure_9
from bench.paper.geometry import figure_1, figure_2, figure_3, figure_4
from bench.paper.manual import examples, gallery, quickstart
from bench.summary import rewrite, table

FIGURES = (figure_1, figure_2, figure_3, figure_4, figure_5, figure_6, figure_7, figure_8, figure_9)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.paper", description=__doc__)
    parser.add_argument("--docs", type=Path, default=Path(__file__).parents[2] / "docs")
    docs, rows = parser.parse_args().docs, []
    (docs / "images").mkdir(exist_ok=True)
    pictures = {f"paper-{number}": draw for number, draw in enumerate(FIGURES, start=1)}
    pictures |= {draw.__name__: draw for draw in (quickstart, gallery, examples)}
    for name, draw in pictures.items():
        figure = Figure(figsize=(6, 4), layout="constrained")
        rows += draw(figure) or []
        figure.savefig(docs / f"images/{name}.png", dpi=90, bbox_inches="tight")
    comparison = table(["quantity", "the paper", "ours"], rows)
    rewrite(docs / "paper.md", {"paper": comparison})
    print(comparison)


if __name__ == "__main__":
    main()
