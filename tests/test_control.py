"""Control of a run: limits, callbacks, starts, Ctrl-C, threads, fork and memory."""

import _thread
import multiprocessing
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import maxdet_native as md
import numpy as np
import pytest
from maxdet_native._native import core
from numpy.testing import assert_allclose, assert_array_equal

from tests.small_problems import METHODS, infeasible, random_problem, solved, water_filling

every_method = pytest.mark.parametrize("method", METHODS)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs fork and RLIMIT_AS")
PROBLEM = random_problem()


def assert_valid_bounds(result):
    optimum = solved(PROBLEM).objective
    assert result.dual_objective <= optimum + 1e-6 <= result.objective + 2e-6
    assert np.isfinite(result.x).all()
    assert result.certificate is None


@every_method
@pytest.mark.parametrize("limit", [0, 1, 3, 6])
def test_max_iterations_is_exact(method, limit):
    result = md.solve(PROBLEM, method=method, max_iterations=limit)
    assert (result.status, result.iterations) == ("iteration_limit", limit)
    assert_valid_bounds(result)


@every_method
def test_a_run_cut_near_its_end_keeps_a_good_iterate(method):
    whole = solved(PROBLEM, method=method, tol=1e-10)
    result = md.solve(PROBLEM, method=method, tol=1e-10, max_iterations=whole.iterations - 2)
    assert md.verify(PROBLEM, result, tol=1e-4)
    assert_valid_bounds(result)


@every_method
def test_the_time_limit_ends_the_run_at_the_next_iteration(method):
    assert md.solve(PROBLEM, method=method, time_limit=0).status == "time_limit"
    result = md.solve(
        PROBLEM, method=method, time_limit=0.02, callback=lambda _: threading.Event().wait(0.03)
    )
    assert result.status == "time_limit"
    assert result.iterations <= 2
    assert_valid_bounds(result)
    solved(PROBLEM, method=method, time_limit=np.inf)


@every_method
def test_a_callback_sees_the_history_and_can_stop_the_run(method):
    seen = []
    result = solved(PROBLEM, method=method, callback=seen.append)
    np.testing.assert_equal(seen, list(result.history))
    assert set(np.diff([record.iteration for record in seen])) == {1}
    result = md.solve(PROBLEM, method=method, callback=lambda r: r.iteration == seen[3].iteration)
    assert (result.status, result.iterations) == ("stopped", 4)
    assert_valid_bounds(result)


@every_method
@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyboardInterrupt(), MemoryError()])
def test_an_exception_from_a_callback_comes_through_unchanged(method, error):
    def fail(record):
        raise error

    with pytest.raises(type(error)) as caught:
        md.solve(PROBLEM, method=method, callback=fail)
    assert caught.value is error
    solved(PROBLEM, method=method)


def test_a_callback_may_itself_solve():
    inner = []
    result = solved(PROBLEM, callback=lambda _: inner.append(solved(water_filling(1))))
    assert len(inner) == result.iterations
    assert_array_equal(result.x, solved(PROBLEM).x)


@every_method
@pytest.mark.parametrize("x0", [0, 1e3], ids=["feasible", "infeasible"])
def test_any_x0_gives_the_same_optimum(method, x0):
    result = solved(PROBLEM, method=method, x0=np.full(10, x0))
    assert result.objective == pytest.approx(solved(PROBLEM).objective, abs=1e-6)
    assert x0 or "phase I" not in {record.phase for record in result.history}


@every_method
def test_warm_starts_give_the_same_answers_in_fewer_iterations(method):
    warm, saved = None, 0
    for power in np.linspace(1, 2, 101):
        problem = water_filling(power)
        warm = solved(problem, method=method, warm_start=warm)
        saved += solved(problem, method=method).iterations - warm.iterations
        assert_allclose(warm.x, (power + 1.25) / 2 - np.array([0.25, 1]), atol=1e-4)
    assert saved >= 100


@every_method
def test_a_useless_warm_start_does_no_harm(method):
    for earlier in (solved(random_problem(1)), md.solve(PROBLEM, max_iterations=0)):
        solved(PROBLEM, method=method, warm_start=earlier)
    interval = md.Problem([1], F=md.Diagonal([0, 1], [[1], [-1]]))
    solved(interval, method=method, warm_start=md.solve(infeasible()))
    solved(infeasible(), "infeasible", method=method, warm_start=solved(interval))
    with pytest.raises(ValueError, match="warm_start comes from a problem with other"):
        md.solve(PROBLEM, warm_start=solved(interval))


def test_ctrl_c_ends_the_run_and_the_next_solve_works(monkeypatch, ctrl_c):
    # The signal comes from another thread while no Python code runs, so the core must notice it.
    problem, handler, finished = random_problem(size=50), signal.getsignal(signal.SIGINT), []
    native, started = core.Solver.solve, threading.Event()

    def watched(*arguments):
        started.set()
        finished.extend(map(native, *zip(arguments)))

    def interrupt():
        started.wait()
        threading.Event().wait(0.02)
        _thread.interrupt_main()

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(core.Solver, "solve", watched)
        threading.Thread(target=interrupt).start()
        md.solve(problem, method="fixed-reduction", gamma=1e-3)  # some ten thousand steps
    assert not finished
    assert signal.getsignal(signal.SIGINT) is handler
    solved(problem)


def test_solves_from_several_threads_match_those_from_one():
    problems = [random_problem(seed, size) for seed in range(4) for size in (5, 10, 60)] * 2
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda problem: solved(problem, threads=2), problems))
    for problem, result in zip(problems, together, strict=True):
        assert_allclose(result.x, solved(problem, threads=1).x, atol=1e-7)


def test_a_threaded_solve_repeats_exactly():
    problem = random_problem(size=80)
    assert_array_equal(solved(problem, threads=2).x, solved(problem, threads=2).x)


@on_linux
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_threads_work_after_fork():
    problem = random_problem(size=80)
    before = solved(problem, threads=2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        after = pool.apply_async(md.solve, [problem], {"threads": 2}).get(timeout=120)
    assert_array_equal(after.x, before.x)


UNDER_A_CAP = """
import resource
import maxdet_native as md, numpy as np, scipy.sparse as sp

resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
m, rng = 60_000, np.random.default_rng(0)
vectors, mixing = rng.standard_normal((m, 400)), sp.identity(m) + sp.eye(m, k=1)
try:
    md.solve(md.Problem(np.ones(m), md.LowRank(np.eye(400), vectors, mixing)), threads=1)
except MemoryError as error:
    print(error)
print(md.solve(md.Problem([1], md.Diagonal([0], [[1]]))).status)
"""


@on_linux
def test_too_large_a_problem_is_refused_with_its_need():
    command = [sys.executable, "-c", UNDER_A_CAP]
    process = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
    refusal, next_status = process.stdout.splitlines()
    assert "needs about" in refusal
    assert next_status == "optimal"
