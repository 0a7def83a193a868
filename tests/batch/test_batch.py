"""`solve_many`, on its own threads and on executors."""

import _thread
import io
import multiprocessing
import os
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import maxdet_native as md
import numpy as np
import pytest
from maxdet_native._batch import dispatch
from maxdet_native._batch import progress as display
from numpy.testing import assert_allclose, assert_array_equal

from tests.small_problems import (
    HERMITIAN,
    below,
    infeasible,
    random_problem,
    unbounded,
    water_filling,
)

POWERS = np.linspace(1, 2, 150)
PROBLEMS = list(map(water_filling, POWERS))
SPAWN = multiprocessing.get_context("spawn")


def assert_water_filled(results, powers=POWERS):
    assert {result.status for result in results} == {"optimal"}
    expected = (powers[:, None] + 1.25) / 2 - [0.25, 1]
    assert_allclose([result.x for result in results], expected, atol=1e-4)


@pytest.mark.parametrize(
    "options",
    [{}, {"threads": 1}, {"threads": 3, "chunk_size": 7}, {"chunk_size": 999}, {"x0": [0.3, 0.3]}],
)
def test_results_come_in_order(options):
    assert_water_filled(md.solve_many(iter(PROBLEMS), **options))


@pytest.mark.parametrize("threads", [1, 2, 8])
def test_each_result_is_that_of_solve(threads):
    problems = [random_problem(), infeasible(), unbounded(), below([[2, 1j], [-1j, 2]], HERMITIAN)]
    options = {"method": "long-step", "tol": 1e-6, "gamma": 20}
    results = md.solve_many(problems, threads=threads, **options)
    for problem, result in zip(problems, results, strict=True):
        alone = md.solve(problem, **options)
        assert (result.status, result.iterations) == (alone.status, alone.iterations)
        assert_array_equal(result.x, alone.x)
        assert md.verify(problem, result).ok
        assert (result.tol, result.error) == (1e-6, None)


def test_limits_are_for_each_problem():
    results = md.solve_many(PROBLEMS[:5], max_iterations=2)
    assert {(result.status, result.iterations) for result in results} == {("iteration_limit", 2)}


def test_an_empty_batch():
    assert md.solve_many([], progress=True) == []


@pytest.mark.parametrize(
    ("problems", "options", "message"),
    [
        (PROBLEMS[0], {}, "problems must be a list"),
        ([PROBLEMS[0], None], {}, r"problems\[1\] must be a Problem"),
        (PROBLEMS, {"tol": -1}, "tol"),
        (PROBLEMS, {"tolerance": 1}, "unexpected keyword argument 'tolerance'"),
        (PROBLEMS, {"callback": 1}, "callback"),
        (PROBLEMS, {"threads": 0}, "threads"),
        (PROBLEMS, {"chunk_size": 0}, "chunk_size"),
        (PROBLEMS, {"executor": 4}, "executor"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(problems, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        md.solve_many(problems, **options)


def test_a_problem_that_the_core_refuses_loses_no_other(monkeypatch):
    monkeypatch.setattr(dispatch, "memory_limit", lambda: 1e6)
    large = random_problem(size=70)
    with pytest.warns(RuntimeWarning, match=r"1 of 151 problems failed, first problems\[3\]"):
        results = md.solve_many([*PROBLEMS[:3], large, *PROBLEMS[3:]], chunk_size=10)
    failed = results.pop(3)
    assert failed.status == "stalled"
    assert isinstance(failed.error, MemoryError)
    assert not md.verify(large, failed)
    assert md.solve(large, warm_start=failed).status == "optimal"
    assert_water_filled(results)


def test_an_option_that_does_not_fit_one_problem_loses_no_other():
    with pytest.warns(RuntimeWarning, match="x0 has length 2"):
        *results, failed = md.solve_many([*PROBLEMS, unbounded()], x0=[0.3, 0.3])
    assert isinstance(failed.error, ValueError)
    assert_water_filled(results)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "progress", "shown"),
    [
        (Terminal, None, True),
        (Terminal, False, False),
        (io.StringIO, None, False),
        (io.StringIO, True, True),
    ],
)
def test_progress_is_shown_on_a_terminal(monkeypatch, stream, progress, shown):
    monkeypatch.setattr("maxdet_native._status_line._QUIET_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", stream())
    md.solve_many(PROBLEMS, progress=progress)
    text = sys.stderr.getvalue()
    assert ("150/150" in text.split("\r")[-1] and text.endswith("\n")) if shown else not text


@pytest.mark.parametrize(
    ("options", "entry"), [({}, "lower"), ({"verbose": False}, "solve")], ids=["native", "singly"]
)
def test_ctrl_c_stops_every_thread(monkeypatch, ctrl_c, options, entry):
    """The key is pressed once both threads have begun solves that would run to their time limit."""
    begun, statuses = set(), {}

    def announced(*arguments, call=getattr(dispatch, entry), **keywords):  # noqa: B008
        begun.add(threading.get_ident())
        return call(*arguments, **keywords)

    def watched(task, problems, call=dispatch._Task.__call__):
        results = call(task, problems)
        statuses[threading.get_ident()] = {result.status for result in results}
        return results

    def press(progress, count):
        if len(begun) == 2:
            _thread.interrupt_main()

    before = threading.active_count()
    endless = {"method": "fixed-reduction", "gamma": 1e-9, "time_limit": 30}
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(dispatch, entry, announced)
        patch.setattr(dispatch._Task, "__call__", watched)
        patch.setattr(display.Progress, "advance", press)
        md.solve_many([random_problem(size=50)] * 4, threads=2, chunk_size=2, **endless, **options)
    assert list(statuses.values()) == [{"stopped"}] * 2
    assert threading.active_count() <= before
    assert_water_filled(md.solve_many(PROBLEMS))


@pytest.mark.parametrize(
    "pool", [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, SPAWN)], ids=["thread", "process"]
)
def test_an_executor_is_used_and_left_open(pool):
    with pool(2) as executor:
        assert_water_filled(md.solve_many(PROBLEMS, executor=executor))
        assert executor.submit(abs, -1).result() == 1
    with pytest.raises(RuntimeError, match="shutdown"):
        md.solve_many(PROBLEMS, executor=executor)


class Unsendable(md.Problem):
    def __reduce__(self):
        raise OSError("lost on the way")


class Fatal(md.Problem):
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_failed_chunk_costs_only_the_problem_at_fault():
    with ProcessPoolExecutor(1, SPAWN) as executor, pytest.warns(RuntimeWarning, match="1 of 151"):
        failed, *results = md.solve_many(
            [Unsendable([0]), *PROBLEMS], executor=executor, chunk_size=10
        )
    assert failed.message == "OSError: lost on the way"
    assert_water_filled(results)


def test_a_broken_pool_keeps_the_finished_results():
    problems = [*PROBLEMS, Fatal([0]), PROBLEMS[0]]
    with ProcessPoolExecutor(1, SPAWN) as executor, pytest.warns(RuntimeWarning, match="2 of 152"):
        results = md.solve_many(problems, executor=executor, chunk_size=50)
    assert_water_filled(results[:150])
    assert all(isinstance(result.error, BrokenProcessPool) for result in results[150:])


class Scripted(Executor):
    """Runs each task at once. The first fails when the others are done, and then it is closed."""

    def __init__(self, tasks, error):
        self.first, self.left, self.error = None, tasks, error

    def submit(self, function, *arguments):
        if not self.left:
            raise self.error
        future, self.left = Future(), self.left - 1
        if self.first is None:
            self.first = future
        else:
            future.set_result(function(*arguments))
        if not self.left:
            self.first.set_exception(self.error)
        return future


@pytest.mark.parametrize("error", [BrokenProcessPool("died"), OSError("closed")])
def test_the_loss_of_the_first_chunk_at_the_end_keeps_the_others(error):
    with pytest.warns(RuntimeWarning, match="50 of 200"):
        results = md.solve_many(
            PROBLEMS[:50] + PROBLEMS, executor=Scripted(4, error), chunk_size=50
        )
    assert all(result.error is error for result in results[:50])
    assert_water_filled(results[50:])


def test_a_dask_client_that_closes_midway_leaves_the_finished_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster) as client,
    ):
        executor, closers = client.get_executor(), []

        def close_soon(_):
            closers.append(threading.Timer(0.1, client.close))
            closers[-1].start()

        def watched(*arguments, submit=executor.submit):
            future = submit(*arguments)
            future.add_done_callback(lambda done: closers or close_soon(done))
            return future

        executor.submit = watched
        with pytest.warns(RuntimeWarning, match="problems failed"):
            results = md.solve_many(
                PROBLEMS, executor=executor, chunk_size=2, callback=lambda _: time.sleep(0.01)
            )
        closers[0].join()
    assert 2 <= sum(result.status == "optimal" for result in results) < len(PROBLEMS)


def test_a_dask_cluster_survives_the_death_of_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    victim, calls = tmp_path / "victim", iter(range(10**6))

    def kill_one_worker(record):
        """The first worker to reach the third iteration of a chunk's second problem dies."""
        if next(calls) == 12 and not victim.exists():
            with victim.open("x") as file:
                file.write(str(os.getpid()))
            os._exit(1)

    loopback = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster) as client,
    ):
        workers, executor = client.run(os.getpid).values(), client.get_executor()
        assert_water_filled(md.solve_many(PROBLEMS, executor=executor))
        results = md.solve_many(
            PROBLEMS, executor=executor, chunk_size=10, callback=kill_one_worker
        )
    assert int(victim.read_text()) in workers
    assert_water_filled(results)
