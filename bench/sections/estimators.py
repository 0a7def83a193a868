"""`GraphicalLassoCV` against scikit-learn's, on the same penalties and folds."""

import importlib
import math
from functools import partial
from typing import Any

import maxdet_native as md
import numpy as np

from bench import child, workloads
from bench.child import Facts, Task
from bench.run import OUR_ACCURACY, PEER_ACCURACY, Record, Run, in_turns, logged
from bench.summary import Findings, Target, headline, seconds, table, time_table

REAL = ("returns 452", "returns 100", "standardized 100")
GENERATED = ("factors 80",)
PEER, OURS, OWN_GRID = "scikit-learn", "ours", "ours, own grid"
PEER_CAP = 100.0
FOLDS, SAMPLES, FACTORS = 5, 400, 3
# Of a mean log-likelihood, which differs by far more from fold to fold.
SCORE_ACCURACY = 1e-2


def samples(row: str, seed: int) -> np.ndarray:
    family, order = row.split()[0], int(row.split()[1])
    if family == "factors":
        normal = np.random.default_rng(seed).standard_normal
        return 0.5 * normal((SAMPLES, FACTORS)) @ normal((FACTORS, order)) + normal(
            (SAMPLES, order)
        )
    path = workloads.data_folder() / "covariance/stockdata_prices.csv"
    returns = np.diff(np.log(np.loadtxt(path, delimiter=",", skiprows=1)[:, :order]), axis=0)
    return returns / returns.std(axis=0) if family == "standardized" else returns


def loss(rows: np.ndarray, X: np.ndarray, alpha: float = 0.0) -> float:
    sign, log_det = np.linalg.slogdet(X)
    penalty = alpha * (np.abs(X).sum() - np.trace(X))
    return np.vdot(np.cov(rows.T, bias=True), X) - log_det + penalty if sign > 0 else math.inf


def optimum(rows: np.ndarray, alpha: float) -> np.ndarray:
    estimate = md.sparse_precision(np.cov(rows.T, bias=True), alpha, threads=1)
    if not estimate.verify():
        raise ArithmeticError("the reference fails its optimality conditions")
    return estimate.precision


def describe(rows: np.ndarray, folds: list[Any], accuracy: float, fitted: Any) -> Facts:
    """The errors, at the chosen penalty, of the final fit and of each fold's score."""
    alpha, results = fitted.alpha_, fitted.cv_results_
    alphas, means = results["alphas"][:-1].tolist(), results["mean_test_score"][:-1]
    least = loss(rows, optimum(rows, alpha), alpha)
    excess = abs(loss(rows, fitted.precision_, alpha) - least)
    constant, errors = rows.shape[1] * math.log(2 * math.pi), []
    for k, (train, test) in enumerate(folds):
        score = -(loss(rows[test], optimum(rows[train], alpha)) + constant) / 2
        errors.append(abs(results[f"split{k}_test_score"][alphas.index(alpha)] - score))
    return {
        "right": bool(excess <= accuracy * max(1, abs(least)) and max(errors) <= SCORE_ACCURACY),
        "alphas": alphas,
        "failed": int(np.count_nonzero(~np.isfinite(means))),
        "score": float(means.max()),
        "objective error": float(excess),
        "score error": float(max(errors)),
    }


def task(contender: str, row: str, seed: int, alphas: Any) -> Task:
    from maxdet_native import sklearn as ours
    from sklearn import covariance, model_selection

    rows = samples(row, seed)
    folds = list(model_selection.KFold(FOLDS).split(rows))
    module, accuracy = (covariance, PEER_ACCURACY) if contender == PEER else (ours, OUR_ACCURACY)
    module.GraphicalLassoCV(alphas=[1.0, 2.0]).fit(rows[:, :3])
    estimator = module.GraphicalLassoCV(alphas=alphas, cv=folds)
    return Task(partial(estimator.fit, rows), partial(describe, rows, folds, accuracy))


def record_of(row: str, run: Run) -> Record:
    """scikit-learn refines its default grid, and ours is given all the penalties that it tried."""
    grids: dict[str, Any] = dict.fromkeys((PEER, OURS, OWN_GRID), 4)

    def timed(contender: str) -> Facts:
        facts = child.measure(partial(task, contender, row, run.seed, grids[contender]), PEER_CAP)
        if (tried := facts.pop("alphas", None)) and contender == PEER:
            grids[OURS] = tried
        return logged(row, contender, facts)

    return in_turns({name: timed(name) for name in grids}, timed, longest=1, rounds=run.rounds)


def measure(run: Run) -> dict[str, Record]:
    importlib.import_module("maxdet_native.sklearn")  # once, and not in every child
    rows = REAL + GENERATED if workloads.data_folder() else GENERATED
    return {row: record_of(row, run) for row in run.select(rows)}


def speedups(records: dict[str, Record], ours: str) -> dict[str, float]:
    """A peer that was stopped counts at its cap."""
    times = {row: r[PEER].get("seconds", r[PEER].get("stopped_at")) for row, r in records.items()}
    return {row: time / seconds(records[row][ours]) for row, time in times.items() if time}


def accuracy_table(records: dict[str, Record]) -> str:
    formats = {"failed": "d", "score": ".3f", "score error": ".0e", "objective error": ".0e"}
    lines = (
        [f"{row}, {name}", *(format(facts[key], style) for key, style in formats.items())]
        for row, record in records.items()
        for name, facts in record.items()
        if "score" in facts
    )
    return table(["workload", "penalties failed", "best score", *list(formats)[2:]], lines)


def findings(records: dict[str, Record]) -> Findings:
    ratios = speedups(records, OURS)
    targets = [
        Target(f"`GraphicalLassoCV`, {row}", ratios[row], 10) for row in REAL if row in ratios
    ]
    worse = sum(
        not record[OURS].get(key, math.inf) <= record[PEER].get(key, math.inf)
        for record in records.values()
        for key in ("failed", "score error", "objective error")
    )
    targets.append(
        Target("`GraphicalLassoCV`, errors above scikit-learn's", worse, at_most=0, unit="")
    )
    columns = {"speed-up": ratios, "on own grid": speedups(records, OWN_GRID)}
    tables = {
        "estimators": time_table(records, columns),
        "estimator_errors": accuracy_table(records),
    }
    return Findings(tables, targets, {"estimators_mean": headline(ratios)})
