"""What each contender does with a row. A task is prepared in the child that will time it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import maxdet_native as md
import numpy as np

from bench import ours, programs, workloads
from bench.child import Facts, Task, memory, with_memory
from bench.scores import SCORES
from bench.specialists import compiled
from bench.workloads import Arrays, family_of

CVXPY_OPTIONS = {
    "SCS": {"solver": "SCS", "eps": 1e-7},
    "Clarabel": {"solver": "CLARABEL", "max_threads": 1},
    "maxdet": {"method": "maxdet", "threads": 1},
}
WARM_UP_ROW = "random 3 3 3"


def describe(family: str, d: Arrays, answer: Any) -> Facts:
    result = getattr(answer, "result", answer)
    facts = {"status": str(result.status), "iterations": result.iterations}
    if family != "sdplib":
        return facts | {"value": float(SCORES[family](d, answer))}
    problem = md.read_sdpa(d["path"])
    value = result.objective if result.certificate else float(problem.c @ result.x)
    return facts | {"value": value, "verified": md.verify(problem, result).ok}


def describe_with_errors(family: str, d: Arrays, answer: Any) -> Facts:
    from bench.dimacs import dimacs_errors  # it needs private names, which another build may lack

    facts = describe(family, d, answer)
    if family == "sdplib" and not answer.certificate:
        facts["dimacs"] = dimacs_errors(md.read_sdpa(d["path"]), answer)
    return facts


def native(
    row: str,
    seed: int,
    threads: int = 1,
    check: Callable[..., Facts] = describe_with_errors,
    **options: Any,
) -> Task:
    md.solve(ours.standard_form(workloads.load(WARM_UP_ROW)), threads=threads)
    family, d = family_of(row), workloads.load(row, seed)
    run = partial(ours.solve, family, d, threads=threads, **options)
    return Task(run, partial(check, family, d))


def native_with_memory(row: str, seed: int) -> Task:
    """Adds the bytes of the input, of the process before it is loaded, and of the peak."""
    native(WARM_UP_ROW, seed)
    interpreter = memory("VmRSS")
    task = native(row, seed)
    size = sum(np.asarray(array).nbytes for array in task.run.args[1].values())
    facts = {"interpreter": interpreter, "input": size}
    return with_memory(Task(task.run, lambda answer: facts | task.describe(answer)))


def reference(row: str, seed: int) -> Task:
    from maxdet_native.reference import solve

    def run(d: Arrays) -> md.Result:
        return solve(ours.standard_form(d), method="long-step")

    run(workloads.load(WARM_UP_ROW))
    d = workloads.load(row, seed)
    return Task(partial(run, d), partial(describe, "random", d))


def through_cvxpy(solver: str, row: str, seed: int) -> Task:
    from bench.cvxpy_models import MODELS

    def run(family: str, d: Arrays) -> float:
        return MODELS[family](d).solve(**CVXPY_OPTIONS[solver])

    run("random", workloads.load(WARM_UP_ROW))
    return Task(partial(run, family_of(row), workloads.load(row, seed)))


def specialist(name: str, row: str, seed: int) -> Task:
    return compiled.task(name, family_of(row), workloads.load(row, seed))


def inscribed(name: str, row: str, seed: int) -> Task:
    from bench.specialists.inscribed import METHODS

    return Task(partial(METHODS[name], workloads.load(row, seed)))


def program(name: str, row: str, seed: int) -> Task:
    path = workloads.load(row, seed)["path"]
    return Task(partial(programs.output, name, path), partial(programs.describe, name))


CONTENDERS = {
    "ours": native,
    "public": partial(native, check=describe),
    "long-step": partial(native, method="long-step"),
    "memory": native_with_memory,
    "reference": reference,
    **{name: partial(specialist, name) for name in (*compiled.DESIGNERS, "glasso")},
    **{name: partial(inscribed, name) for name in ("Zhang-Gao", "PolyRound")},
    **{solver: partial(through_cvxpy, solver) for solver in CVXPY_OPTIONS},
    **{name: partial(program, name) for name in programs.PROGRAMS},
}
