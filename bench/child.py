"""Times a task in a child process, under caps on time and memory. Needs Linux."""

import multiprocessing
import os
import re
import resource
import signal
import tempfile
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

TIME_CAP = 60.0
MEMORY_CAP = 10 * 2**30
# Repeat for STEADY_SECONDS at least, and up to REPEATS times while that is affordable.
STEADY_SECONDS = 0.25
REPEATS = 3
AFFORDABLE_SECONDS = 0.5

# The kinds of failure. A crash is the death of the process, and an error is an exception.
OUT_OF_MEMORY, CRASH, ERROR = "out of memory", "crash", "error"
# What Python, C++, Rust, SCS and CSDP say when an allocation is refused.
REFUSED_ALLOCATION = re.compile(r"MemoryError|bad_alloc|allocation (of \d+ bytes )?(fail|error)")

Facts = dict[str, Any]


@dataclass
class Task:
    """`run` is timed. `describe` turns its answer into facts, such as "value", and is not."""

    run: Callable[[], Any]
    describe: Callable[[Any], Facts] = field(default=lambda value: {"value": float(value)})
    repeats: int = REPEATS
    steady_seconds: float = STEADY_SECONDS


def memory(figure: str) -> int:
    """VmRSS, the bytes resident now, or VmHWM, their peak."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(figure))


def with_memory(task: Task) -> Task:
    """Adds the bytes resident "before" the first run, and their "peak" during it."""
    before, describe = memory("VmRSS"), task.describe
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    task.describe = lambda answer: {"peak": memory("VmHWM"), "before": before} | describe(answer)
    return task


def timed(run: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = run()
    return time.perf_counter() - start, answer


def best_time(task: Task, report_progress: Callable[[], None]) -> Facts:
    report_progress()
    seconds, answer = timed(task.run)
    report_progress()
    facts, times = task.describe(answer), [seconds]
    while sum(times) < (AFFORDABLE_SECONDS if len(times) < task.repeats else task.steady_seconds):
        times.append(timed(task.run)[0])
    return {"seconds": min(times), "runs": len(times)} | facts


def serve(prepare: Callable[[], Task], pipe: Connection, log: str) -> None:
    """Send the clock before and after the task's first run, and then the facts."""
    os.setpgid(0, 0)  # so that a program which the task starts is stopped with it
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    warnings.simplefilter("ignore")
    for stream in (1, 2):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), stream)
    try:
        pipe.send(best_time(prepare(), lambda: pipe.send(time.monotonic())))
    except BaseException as error:  # a panic in Rust is not an Exception
        kind = CRASH if isinstance(error, ChildProcessError) else ERROR
        pipe.send({"failure": kind, "cause": f"{type(error).__name__}: {error}"})


class Child:
    """A task that has started: in a fork, with nothing to import, or in a `fresh` interpreter."""

    def __init__(self, prepare: Callable[[], Task], fresh: bool = False) -> None:
        context = multiprocessing.get_context("spawn" if fresh else "fork")
        self._receiver, sender = context.Pipe(duplex=False)
        handle, self._log = tempfile.mkstemp()
        os.close(handle)
        self._process = context.Process(target=serve, args=(prepare, sender, self._log))
        self._process.start()
        sender.close()

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.join()
        self._receiver.close()
        os.unlink(self._log)

    def facts(self, cap: float = TIME_CAP) -> Facts:
        """The task's facts with its best time; or "stopped_at"; or a "failure" and its "cause"."""
        try:
            facts = self._await(cap)
        except EOFError:
            self._process.join()
            facts = {"failure": CRASH, "cause": f"exit code {self._process.exitcode}"}
        if "failure" in facts:
            last_words = Path(self._log).read_text(errors="replace")[-400:].strip()
            facts["cause"] = f"{facts['cause']} {last_words}".strip()
            if REFUSED_ALLOCATION.search(facts["cause"]):
                facts["failure"] = OUT_OF_MEMORY
        return facts

    def _await(self, cap: float) -> Facts:
        clock = time.monotonic()
        for stage, patience in (("preparing", TIME_CAP), ("running", cap), ("checking", TIME_CAP)):
            if not self._receiver.poll(max(0, clock + patience - time.monotonic())):
                if stage == "running":
                    return {"stopped_at": cap}
                return {"failure": ERROR, "cause": f"{stage} took over {patience:g} s"}
            clock = message = self._receiver.recv()
            if isinstance(message, dict):
                break
        return message


def measure(prepare: Callable[[], Task], cap: float = TIME_CAP, fresh: bool = False) -> Facts:
    with Child(prepare, fresh) as child:
        return child.facts(cap)


def once(run: Callable[[], Facts]) -> Facts:
    """The facts of a function that does its own timing, and so is not repeated."""
    return measure(partial(Task, run, dict, repeats=1, steady_seconds=0))
