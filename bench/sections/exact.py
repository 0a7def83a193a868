"""`exact_design`, against a plain best-first tree over cold solves, and at its time limit."""

import heapq
import itertools
from functools import partial

import maxdet_native as md
import numpy as np

from bench import child
from bench.child import Facts, Task
from bench.run import OUR_ACCURACY, Record, Run, in_turns, logged, relative_error
from bench.summary import (
    Findings,
    Target,
    duration,
    headline,
    number,
    seconds,
    speedups,
    table,
    time_table,
)

# The candidates, the terms and the runs.
WITH_TARGETS = ("exact 60 6 9", "exact 80 8 12")
ROWS = (*WITH_TARGETS, "exact 30 10 30", "limited 10000 20 40")
TIME_LIMIT = 10.0
# The same gap as ours, on the p-th root of the determinant.
GAP = 1e-7
NEARLY_WHOLE = 1e-6


def plain_tree(V: np.ndarray, runs: int) -> tuple[np.ndarray, int]:
    """The best counts and the number of nodes. It rounds each node, and splits the nearest half."""
    (size, order), numbers = V.shape, itertools.count()
    best, counts, identity = np.inf, np.zeros(size), np.eye(size)
    nodes = [(-np.inf, next(numbers), np.zeros(size), np.full(size, float(runs)))]
    solved = 0
    while nodes and nodes[0][0] < best - order * GAP:
        *_, lower, upper = heapq.heappop(nodes)
        free, left = np.flatnonzero(lower < upper), runs - lower.sum()
        x, bound = lower.copy(), -np.inf
        if left > 0:
            width = (upper - lower)[free]
            rows, capped = identity[: len(free), : len(free)], width < left
            G = md.LowRank(V.T * lower @ V, V[free])
            F = md.Diagonal(np.append(0 * width, width[capped]), np.vstack([rows, -rows[capped]]))
            problem = md.Problem(0 * width, [G], [F], np.ones((1, len(free))), [left])
            result = md.solve(problem, threads=1)
            solved += 1
            if result.status == "infeasible":
                continue
            x[free] += np.clip(result.x, 0, width)
            bound = result.dual_objective
        rounded = np.floor(x + NEARLY_WHOLE)
        rounded[np.argsort(rounded - x)[: runs - int(rounded.sum())]] += 1
        if (value := -np.linalg.slogdet(V.T * rounded @ V)[1]) < best:
            best, counts = value, rounded
        i = np.abs(x - x.round()).argmax()
        if abs(x[i] - round(x[i])) > NEARLY_WHOLE and bound < best - order * GAP:
            fewer, more = upper.copy(), lower.copy()
            fewer[i], more[i] = np.floor(x[i]), np.ceil(x[i])
            heapq.heappush(nodes, (bound, next(numbers), lower, fewer))
            heapq.heappush(nodes, (bound, next(numbers), more, upper))
    return counts, solved


def task(contender: str, row: str, seed: int) -> Task:
    size, order, runs = map(int, row.split()[1:])
    V = np.random.default_rng(seed).standard_normal((size, order))

    def of_counts(counts: np.ndarray, nodes: int) -> Facts:
        value = float(np.linalg.slogdet(V.T * counts @ V)[1])
        return {"value": value, "nodes": nodes, "right": bool(counts.sum() == runs)}

    def of_design(design: md.BestDesign) -> Facts:
        facts = of_counts(design.counts, design.nodes)
        facts["right"] &= design.verify().ok and (design.proved or row.startswith("limited"))
        rounded = md.optimal_design(V).round(runs).efficiency
        return facts | {"efficiency": design.efficiency, "bound": design.bound, "round": rounded}

    if contender == "plain tree":
        return Task(partial(plain_tree, V, runs), lambda found: of_counts(*found))
    return Task(partial(md.exact_design, V, runs, time_limit=TIME_LIMIT), of_design)


def measure(run: Run) -> dict[str, Record]:
    def timed(row: str, contender: str) -> Facts:
        return logged(row, contender, child.measure(partial(task, contender, row, run.seed)))

    records = {}
    for row in run.select(ROWS):
        names = ["ours"] if row.startswith("limited") else ["ours", "plain tree"]
        first = {name: timed(row, name) for name in names}
        record = records[row] = in_turns(first, partial(timed, row), rounds=run.rounds)
        ours, peer = record["ours"], record.get("plain tree", {})
        if "value" in ours and "value" in peer:
            agree = relative_error(ours["value"], peer["value"]) <= OUR_ACCURACY
            min(ours, peer, key=lambda facts: facts["value"])["right"] &= agree
    return records


def findings(records: dict[str, Record]) -> Findings:
    proved = {row: record for row, record in records.items() if "plain tree" in record}
    limited = {row: record["ours"] for row, record in records.items() if row not in proved}
    ratios = speedups(proved, "ours", ["plain tree"])
    targets = [Target(row, ratios[row], 20) for row in WITH_TARGETS if row in ratios]
    targets += [
        Target(row, seconds(facts), at_most=TIME_LIMIT, unit=" s") for row, facts in limited.items()
    ]
    figures = ("round", "efficiency", "bound")
    lines = (
        [row, duration(seconds(facts)), *(number(facts.get(key, np.nan)) for key in figures)]
        for row, facts in limited.items()
    )
    tables = {
        "exact": time_table(proved, {"speed-up": ratios}),
        "exact_limited": table(["workload", "time", "`round`", "`efficiency`", "`bound`"], lines),
    }
    return Findings(tables, targets, {"exact_mean": headline(ratios)})
