"""The flop rates of Schur assembly and of Cholesky, against a large NumPy product; and our dense
kernels against Eigen's."""

import math
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from bench import child
from bench.child import Facts, timed
from bench.run import Record, Run
from bench.summary import Findings, Target, geometric_mean, least, number, table

SCHUR_ROWS = ("random 200 100 100", "random 1000 60 60")
CHOLESKY_ROWS = ("cholesky 1000", "cholesky 3000")
SHAPES = {
    "general": "A B",
    "symmetric": "lower triangle of A A'",
    "triangular": "L B",
    "congruence": "A S A'",
    "cholesky": "Cholesky",
}
ORDERS = (5, 10, 30, 100, 300, 1000)
EIGEN_ROWS = tuple(f"eigen {shape} {order}" for shape in SHAPES for order in ORDERS)
PRODUCT_ORDER = 1500
REPEATS = 9
LEAST_SHARE = {"Schur assembly": 75, "Cholesky": 70}  # percent
ROOT = Path(__file__).parents[2]
PROGRAM = "build/kernels/kernels"  # bench/native/kernels.cpp
CONTEST = "build/kernels/products"  # bench/native/products.cpp, built with it


def rates(row: str, seed: int) -> Facts:
    """The product is timed beside each kernel, so that both meet the same clock speed."""
    left, right, product = np.random.default_rng(seed).random((3, PRODUCT_ORDER, PRODUCT_ORDER))
    multiply = partial(np.matmul, left, right, out=product)
    libraries = [blas for blas in threadpool_info() if "numpy" in blas["filepath"]]
    command = [ROOT / PROGRAM, *row.replace("random", "schur").split()]
    pipe, runs = subprocess.PIPE, []
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as kernel:
        assert kernel.stdin and kernel.stdout
        flops = float(kernel.stdout.readline())
        for _ in range(REPEATS):
            print(file=kernel.stdin, flush=True)
            runs.append((float(kernel.stdout.readline()), timed(multiply)[0]))
    return {
        "rate": flops / min(seconds for seconds, _ in runs),
        "product": 2 * PRODUCT_ORDER**3 / min(seconds for _, seconds in runs),
        "kernel": ", ".join(blas.get("architecture", "unknown") for blas in libraries),
    }


def against_eigen(row: str) -> Facts:
    """The program fails if the two results differ."""
    command = [ROOT / CONTEST, *row.split()[1:]]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    flops, ours, eigen = map(float, output.split())
    return {"rate": flops / ours, "eigen": flops / eigen}


def measure(run: Run) -> dict[str, Record]:
    if rows := run.select(SCHUR_ROWS + CHOLESKY_ROWS + EIGEN_ROWS):
        subprocess.run(["make", "--silent", PROGRAM], cwd=ROOT, check=True)
    tasks = {
        row: partial(against_eigen, row) if row in EIGEN_ROWS else partial(rates, row, run.seed)
        for row in rows
    }
    return {row: {"ours": child.once(task)} for row, task in tasks.items()}


def findings(records: dict[str, Record]) -> Findings:
    contests = {row: record for row, record in records.items() if row in EIGEN_ROWS}
    first = share_findings({row: record for row, record in records.items() if row not in contests})
    second = eigen_findings(contests)
    return Findings(first.tables | second.tables, first.targets + second.targets)


def eigen_findings(records: dict[str, Record]) -> Findings:
    if not records:
        return Findings({}, [])
    cells, ratios = {}, []
    for row, record in records.items():
        ours, eigen = (record["ours"].get(key, math.nan) / 1e9 for key in ("rate", "eigen"))
        ratios.append(ours / eigen)
        cells[row] = f"{number(ours)}, {number(ours / eigen, '×')}"
    lines = [
        [name, *(cells.get(f"eigen {shape} {order}", "") for order in ORDERS)]
        for shape, name in SHAPES.items()
    ]
    target = Target("Dense kernels against Eigen's, geometric mean", geometric_mean(ratios), 1)
    return Findings({"eigen": table(["kernel, by order", *map(str, ORDERS)], lines)}, [target])


def share_findings(records: dict[str, Record]) -> Findings:
    lines, shares = [], {}
    for row, record in records.items():
        rate, product = (record["ours"].get(key, math.nan) / 1e9 for key in ("rate", "product"))
        name = "Cholesky" if row.startswith("cholesky") else "Schur assembly"
        shares.setdefault(name, []).append(share := 100 * rate / product)
        rates_shown = number(rate), number(product), number(share, "%")
        case = row.replace("cholesky", "order")
        lines.append([f"{name}, {case}", *rates_shown, record["ours"].get("kernel", "")])
    targets = [
        Target(
            f"{name}, worst share of a large product's flop rate",
            least(each),
            LEAST_SHARE[name],
            unit="%",
        )
        for name, each in shares.items()
    ]
    header = ["kernel", "Gflop/s", "NumPy product", "share", "OpenBLAS kernel"]
    return Findings({"kernels": table(header, lines)}, targets)
