"""`solve_many`: chunks of problems on threads, or on any executor."""

from __future__ import annotations

import contextlib
import math
import queue
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _checks as check
from .._blocks import Array, dual_shape
from .._lowering import lower
from .._memory import memory_limit
from .._native import core
from .._options import Settings, check_method, checked_settings, checked_threads
from .._outcome import present
from .._problem import Problem
from .._result import Iteration, Result, Status
from .._solve import solve
from .._status_line import REDRAW_SECONDS
from .progress import Progress

# A chunk is this fraction of what remains, so that the workers finish together.
_SHARE = 1 / 64
# Even for the smallest problems, this many hide the cost of handing a chunk over.
_LARGEST_CHUNK = 64
# The options that the core's own batches do not take.
_SINGLE_OPTIONS = ("x0", "warm_start", "callback", "verbose")
_HISTORY = 7  # its place in the core's outcome
_TIME = Iteration._fields.index("time")

Outcome = Result | BaseException


def solve_many(
    problems: Iterable[Problem],
    *,
    executor: Executor | None = None,
    chunk_size: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> list[Result]:
    """Solve independent problems at once, and return their results in order.

    A problem whose solve raises an error gets a `stalled` result with that `error`, and the batch
    ends with one `RuntimeWarning`. The other results are kept.

    Args:
        executor: where to run the chunks; by default, on `threads` threads of this process.
        chunk_size: the problems in each task; by default up to 64, and fewer towards the end.
        progress: whether to show a progress line; by default, on a terminal.
        options: those of `solve`, for each problem. With an executor, `threads` is for each solve
            and defaults to 1.
    """
    batch = _checked_problems(problems)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__} "
            "(a Dask client has get_executor())"
        )
    if chunk_size is not None:
        chunk_size = check.whole_number(chunk_size, "chunk_size", 1)
    threads = options.pop("threads", None)
    threads = checked_threads(1 if threads is None and executor is not None else threads)
    # Tables printed from several threads would be mixed up.
    workers = 1 if executor is not None or options.get("verbose") else min(threads, len(batch) or 1)
    task = _Task(_checked_options(options), options, threads // workers)
    for i, problem in enumerate(batch):
        check_method(problem, task.settings.method, f"problems[{i}].")

    with contextlib.ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(workers, "maxdet"))
        stack.callback(task.cancel.fill, 1)  # After Ctrl-C, this ends the chunks under way.
        display = stack.enter_context(contextlib.closing(Progress(len(batch), progress)))
        outcomes = _run(executor, task, batch, _chunks(len(batch), chunk_size), display.advance)
    return _results(batch, outcomes, task.settings.tol)


def _checked_problems(problems: Iterable[Problem]) -> list[Problem]:
    if not isinstance(problems, Iterable):
        raise TypeError(f"problems must be a list of Problems, not {type(problems).__name__}")
    batch = list(problems)
    for i, problem in enumerate(batch):
        if not isinstance(problem, Problem):
            raise TypeError(f"problems[{i}] must be a Problem, not {type(problem).__name__}")
    return batch


def _checked_options(options: dict[str, Any]) -> Settings:
    for name in options.keys() - {*Settings._fields, *_SINGLE_OPTIONS}:
        raise TypeError(f"solve_many() got an unexpected keyword argument {name!r}")
    check.optional_function(options.get("callback"), "callback")
    return checked_settings(**{k: v for k, v in options.items() if k in Settings._fields})


def _chunks(count: int, size: int | None) -> Iterator[slice]:
    start = 0
    while start < count:
        step = size or min(math.ceil(_SHARE * (count - start)), _LARGEST_CHUNK)
        yield slice(start, min(start + step, count))
        start += step


@dataclass(frozen=True, eq=False)
class _Task:
    """Solves one chunk, wherever it is sent. Only threads of this process share `cancel`."""

    settings: Settings
    options: dict[str, Any]
    threads: int
    cancel: Array = field(default_factory=lambda: np.zeros(1, np.uint8))

    def __call__(self, problems: list[Problem]) -> list[Outcome]:
        if self.threads > 1 or self.options.keys() & _SINGLE_OPTIONS:
            return [self._single(problem) for problem in problems if not self.cancel[0]]
        lowered = list(map(lower, problems))
        outcomes = core.solve_batch(lowered, *self.settings, memory_limit(), self.cancel)
        return list(map(self._presented, problems, outcomes))

    def _presented(self, problem: Problem, outcome: tuple[Any, ...] | Exception) -> Outcome:
        if isinstance(outcome, Exception):
            return outcome
        history = outcome[_HISTORY]
        return present(problem, outcome, self.settings.tol, history[-1][_TIME] if history else 0.0)

    def _single(self, problem: Problem) -> Outcome:
        try:
            options: dict[str, Any] = {**self.options, "callback": self._observe}
            return solve(problem, threads=self.threads, **options)
        except Exception as error:
            return error

    def _observe(self, record: Iteration) -> object:
        callback = self.options.get("callback")
        return self.cancel[0] or (callback is not None and callback(record))


def _run(
    executor: Executor,
    task: _Task,
    batch: list[Problem],
    chunks: Iterable[slice],
    advance: Callable[[int], None],
) -> list[Outcome]:
    """The outcome of each problem. A chunk that fails as a whole is tried again one by one."""
    outcomes: list[Any] = [None] * len(batch)
    pending: dict[Future[list[Outcome]], slice] = {}
    finished: queue.SimpleQueue[Future[list[Outcome]]] = queue.SimpleQueue()

    def submit(chunk: slice, *, is_first: bool = False) -> None:
        try:
            future = executor.submit(task, batch[chunk])
        except Exception as error:  # The executor is broken or shut down.
            if is_first:
                raise
            future = Future()
            future.set_exception(error)
        pending[future] = chunk
        future.add_done_callback(finished.put)

    try:
        for chunk in chunks:
            submit(chunk, is_first=not pending)
        while pending:
            try:
                future = finished.get(timeout=REDRAW_SECONDS)
            except queue.Empty:
                advance(0)
                continue
            chunk = pending.pop(future)
            try:
                outcomes[chunk] = future.result()
            except Exception as error:
                if chunk.stop - chunk.start > 1:
                    for i in range(chunk.start, chunk.stop):
                        submit(slice(i, i + 1))
                    continue
                outcomes[chunk] = [error]
            advance(chunk.stop - chunk.start)
    finally:
        for future in pending:
            future.cancel()
    return outcomes


def _results(batch: list[Problem], outcomes: list[Outcome], tol: float) -> list[Result]:
    results = [
        outcome if isinstance(outcome, Result) else _failure(problem, outcome, tol)
        for problem, outcome in zip(batch, outcomes, strict=True)
    ]
    if failed := [i for i, result in enumerate(results) if result.error is not None]:
        first = f"problems[{failed[0]}] with {results[failed[0]].message}"
        message = f"{len(failed)} of {len(batch)} problems failed, first {first}"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return results


def _failure(problem: Problem, error: BaseException, tol: float) -> Result:
    def unknown(shape: tuple[int, ...]) -> Array:
        return np.broadcast_to(np.nan, shape)

    return Result(
        status=Status.STALLED,
        message=f"{type(error).__name__}: {error}",
        x=unknown(problem.c.shape),
        objective=math.inf,
        dual_objective=-math.inf,
        gap=math.inf,
        W=[unknown(dual_shape(block)) for block in problem.G],
        Z=[unknown(dual_shape(block)) for block in problem.F],
        y=unknown(problem.b.shape),
        iterations=0,
        tol=tol,
        error=error,
    )
