"""A `random` row with its log det moved into a constraint, at its optimal level."""

from functools import partial

import maxdet_native as md
import numpy as np

from bench import ours, workloads
from bench.child import Facts, Task
from bench.scores import log_det
from bench.workloads import Arrays


def at_level(d: Arrays, level: float) -> md.Result:
    bound = md.LogDet([-level], np.zeros((1, len(d["c"]))), d["G"])
    return md.solve(md.Problem(d["c"], F=[bound, d["F"]]), threads=1)


def task(row: str, seed: int) -> Task:
    d = workloads.load(row, seed)
    plain = md.solve(ours.standard_form(d), threads=1)

    def describe(result: md.Result) -> Facts:
        return {
            "status": str(result.status),
            "iterations": result.iterations,
            "distance": float(np.linalg.norm(result.x - plain.x) / np.linalg.norm(plain.x)),
            "multiplier": float(result.Z[0][0, 0]),
        }

    level = log_det(d["G"][0] + np.tensordot(plain.x, d["G"][1:], 1))
    return Task(partial(at_level, d, level), describe)
