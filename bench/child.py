"""Times a task in a child process, under caps on time and memory. Needs Linux."""

import multiprocessing
import os
import resource
import signal
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

TIME_CAP = 60.0
MEMORY_CAP = 10 * 2**30
# Repeat for STEADY_SECONDS at least, and up to REPEATS times while that is affordable.
STEADY_SECONDS = 0.25
REPEATS = 3
AFFORDABLE_SECONDS = 1.5

Facts = dict[str, Any]


@dataclass
class Task:
    """`run` is timed. `describe` turns its answer into facts, such as "value", and is not."""

    run: Callable[[], Any]
    describe: Callable[[Any], Facts] = field(default=lambda value: {"value": float(value)})


def memory(figure: str) -> int:
    """VmRSS, the bytes resident now, or VmHWM, their peak."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(figure))


def forget_peak_memory() -> None:
    Path("/proc/self/clear_refs").write_text("5")


def timed(run: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = run()
    return time.perf_counter() - start, answer


def best_time(task: Task, report_progress: Callable[[], None]) -> Facts:
    seconds, answer = timed(task.run)
    report_progress()
    facts, times = task.describe(answer), [seconds]
    while sum(times) < (AFFORDABLE_SECONDS if len(times) < REPEATS else STEADY_SECONDS):
        times.append(timed(task.run)[0])
    return {"seconds": min(times), "runs": len(times)} | facts


def serve(prepare: Callable[[], Task], pipe: Connection) -> None:
    """Send None when the task is ready, None after its first run, and then the facts."""
    os.setpgid(0, 0)  # so that a program which the task starts is stopped with it
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    warnings.simplefilter("ignore")
    try:
        task = prepare()
        pipe.send(None)
        pipe.send(best_time(task, lambda: pipe.send(None)))
    except Exception as error:
        pipe.send({"failure": f"{type(error).__name__}: {error}"})


def measure(prepare: Callable[[], Task], cap: float = TIME_CAP, fresh: bool = False) -> Facts:
    """The task's facts with its best time, or else "stopped_at" or "failure".

    The child is a fork, which has nothing left to import, unless a `fresh` interpreter is wanted.
    """
    context = multiprocessing.get_context("spawn" if fresh else "fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=serve, args=(prepare, sender))
    process.start()
    sender.close()
    try:
        for patience in (TIME_CAP, cap, TIME_CAP):
            if not receiver.poll(patience):
                break
            if facts := receiver.recv():
                return facts
        return {"stopped_at": patience}
    except EOFError:
        return {"failure": "the process died, as native code does at the memory cap"}
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
        process.join()
