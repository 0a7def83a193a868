"""A build of the package in a process of its own, so that one run can time two builds.

Nothing here imports the package before its folder is chosen.
"""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path

from bench import child
from bench.child import Facts, Task

# The builds take turns, so each turn is short: one run, or as many as start in this time.
TURN_SECONDS = 0.1


def load(folder: Path | None) -> str:
    """Import the package from `folder`, or as usual. Returns where it came from."""
    if folder:
        sys.path.insert(0, str(folder))
        sys.meta_path.insert(0, PathFinder)  # ahead of an editable install's finder
    import_module("maxdet_native.cvxpy")
    import_module("bench.tasks")
    return str(Path(sys.modules["maxdet_native"].__file__).parent)


def one_turn(contender: str, row: str, seed: int) -> Task:
    task = import_module("bench.tasks").CONTENDERS[contender](row, seed)
    task.repeats, task.steady_seconds = 1, TURN_SECONDS
    return child.with_memory(task)


class Build(ProcessPoolExecutor):
    """A new interpreter with the build imported, which forks for each measurement."""

    def __init__(self, folder: Path | None) -> None:
        super().__init__(1, multiprocessing.get_context("spawn"))
        self.location = self.submit(load, folder).result()

    def measure(self, contender: str, row: str, seed: int) -> Facts:
        return self.submit(child.measure, partial(one_turn, contender, row, seed)).result()
