"""The flop rates of Schur assembly and of Cholesky, against a large NumPy product."""

import math
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from bench import child
from bench.child import Facts, Task, timed
from bench.run import Record, Run
from bench.summary import Findings, Target, least, number, table

SCHUR_ROWS = ("random 200 100 100", "random 1000 60 60")
CHOLESKY_ROWS = ("cholesky 1000", "cholesky 3000")
PRODUCT_ORDER = 1500
REPEATS = 9
ROOT = Path(__file__).parents[2]
PROGRAM = "build/kernels/kernels"  # bench/native/kernels.cpp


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


def measure(run: Run) -> dict[str, Record]:
    if rows := run.select(SCHUR_ROWS + CHOLESKY_ROWS):
        subprocess.run(["make", "--silent", PROGRAM], cwd=ROOT, check=True)
    return {
        row: {"ours": child.measure(partial(Task, partial(rates, row, run.seed), dict))}
        for row in rows
    }


def findings(records: dict[str, Record]) -> Findings:
    lines, shares = [], {}
    for row, record in records.items():
        rate, product = (record["ours"].get(key, math.nan) / 1e9 for key in ("rate", "product"))
        name = "Cholesky" if row.startswith("cholesky") else "Schur assembly"
        shares.setdefault(name, []).append(share := 100 * rate / product)
        rates_shown = number(rate), number(product), number(share, "%")
        case = row.replace("cholesky", "order")
        lines.append([f"{name}, {case}", *rates_shown, record["ours"].get("kernel", "")])
    targets = [
        Target(f"{name}, worst share of a large product's flop rate", least(each), 70, unit="%")
        for name, each in shares.items()
    ]
    header = ["kernel", "Gflop/s", "NumPy product", "share", "OpenBLAS kernel"]
    return Findings({"kernels": table(header, lines)}, targets)
