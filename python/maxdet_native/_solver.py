"""`Solver`: a problem in the core's hands, to be changed and solved again."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any, Final

from numpy.typing import ArrayLike

from . import _checks as check
from ._blocks import Array
from ._lowering import lower
from ._memory import memory_limit
from ._native import core
from ._options import Callback, Settings, check_method, checked_settings, checked_threads
from ._outcome import Start, present, start_from
from ._problem import Problem
from ._result import Iteration, Result
from ._table import IterationTable
from ._updates import check_alike, updated

_STARTS = frozenset(("x0", "warm_start"))
_OPTIONS = frozenset((*Settings._fields, "threads", "callback", "verbose", *_STARTS))
_POINT: Final = 4  # its place in the core's outcome


class Solver:
    """Solves a problem again and again as its numbers change, each time from the last answer.

    It takes the options of `solve`, of which `x0` and `warm_start` are for the first solve. It
    can be pickled and copied, and serves one thread at a time.
    """

    __slots__ = ("_checked", "_core", "_given", "_problem", "_start", "_x0")

    def __init__(self, problem: Problem, **options: Any) -> None:
        self._problem = _checked_problem(problem)
        x0, earlier = options.pop("x0", None), options.pop("warm_start", None)
        self._given, self._checked = options, _checked_options(problem, options, "Solver")
        self._x0 = _first_point(problem, x0)
        self._start = None if earlier is None else start_from(problem, earlier)
        self._core = core.Solver(lower(problem))

    @property
    def problem(self) -> Problem:
        """The problem as the last update left it."""
        return self._problem

    def update(
        self,
        problem: Problem | None = None,
        /,
        *,
        c: ArrayLike | None = None,
        G: Any = None,
        F: Any = None,
        A: Any = None,
        b: ArrayLike | None = None,
        weights: Any = None,
    ) -> None:
        """Take a whole new problem, or some of its parts, in the same shapes as before.

        Parts are written as for `Problem`. In a list for `G` or `F`, None keeps a block as it is.
        After an error, nothing has changed.
        """
        old = self._problem
        problem = updated(
            old if problem is None else _checked_problem(problem), c, G, F, A, b, weights
        )
        check_alike(problem, old)
        self._core.update(lower(problem, old))
        self._problem = problem

    def solve(self, **options: Any) -> Result:
        """Solve the present problem. `options` are those of `solve`, and hold for this call.

        `warm_start=False` starts afresh.
        """
        began, problem = time.perf_counter(), self._problem
        checked, x0, start = self._checked, self._x0, self._start
        if options and options.keys() & _STARTS:
            x0, start = self._starts(options.pop("x0", None), options.pop("warm_start", None))
        if options:
            checked = _checked_options(problem, self._given | options, "solve")
        settings, threads, callback, verbose = checked

        table = IterationTable(problem) if verbose else None
        interruptible = threading.current_thread() is threading.main_thread()
        observer = _observer(callback, table)
        outcome = self._core.solve(
            *settings, threads, memory_limit(), x0, start, observer, interruptible
        )
        result = present(problem, outcome, settings.tol, time.perf_counter() - began)
        if result.certificate is None:
            self._x0, self._start = None, outcome[_POINT]
        if table:
            table.finish(result)
        return result

    def _starts(self, x0: ArrayLike | None, earlier: Any) -> tuple[Array | None, Start | None]:
        first = _first_point(self._problem, x0)
        if earlier is True or (earlier is None and first is None):
            return first, self._start
        if earlier is False or earlier is None:
            return first, None
        return first, start_from(self._problem, earlier)

    def __getstate__(self) -> tuple[Any, ...]:
        return self._problem, self._given, self._x0, self._start

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        problem, options, x0, start = state
        Solver.__init__(self, problem, x0=x0, **options)
        self._start = start

    def __repr__(self) -> str:
        return f"Solver({self._problem!r})"


def _checked_problem(problem: Problem) -> Problem:
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a Problem, not {type(problem).__name__}")
    return problem


def _checked_options(
    problem: Problem, options: dict[str, Any], caller: str
) -> tuple[Settings, int, Callback | None, bool]:
    for name in options.keys() - _OPTIONS:
        raise TypeError(f"{caller}() got an unexpected keyword argument {name!r}")
    rest = options.copy()
    threads, callback = rest.pop("threads", None), rest.pop("callback", None)
    verbose = rest.pop("verbose", False)
    settings = checked_settings(**rest)
    check_method(problem, settings.method)
    check.optional_function(callback, "callback")
    return settings, checked_threads(threads), callback, verbose


def _first_point(problem: Problem, x0: ArrayLike | None) -> Array | None:
    if x0 is None:
        return None
    point = check.array(x0, "x0", 1)
    if len(point) != len(problem.c):
        raise ValueError(
            f"x0 has length {len(point)}, but the problem has {len(problem.c)} variables"
        )
    return point


def _observer(
    callback: Callback | None, table: IterationTable | None
) -> Callable[[tuple[Any, ...]], bool] | None:
    if callback is None and table is None:
        return None

    def observe(fields: tuple[Any, ...]) -> bool:
        record = Iteration(*fields)
        if table:
            table.add(record)
        return callback is not None and bool(callback(record))

    return observe
