"""The sections on side constraints and structure, at tiny sizes, and that their checks can fail."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from bench import patterns, side_constraints
from bench.field import data
from bench.run import Run
from bench.sections import constraints, estimators, field, small, structure

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmark needs Linux")


def tiny(row):
    family, *size = row.split()
    sizes = {1: "6", 2: "3 2" if family == "least_power" else "3 12", 3: "3 12 2"}
    return f"{family} {sizes[len(size)]}"


@pytest.mark.parametrize("row", dict.fromkeys(map(tiny, data.OPTIMA)))
def test_our_answer_to_a_model_passes_the_check_against_clarabel(row):
    tasks = pytest.importorskip("bench.field.tasks")
    ours, peer = (
        tasks.describe(tasks.solved(row.split()[0], data.load(row), tasks.options_of(name)))
        for name in ("maxdet", "Clarabel")
    )
    assert tasks.is_right("maxdet", ours, peer["value"])
    assert not tasks.is_right("maxdet", ours, peer["value"] + 0.01)


def test_an_infeasible_answer_is_not_right():
    tasks = pytest.importorskip("bench.field.tasks")
    problem = tasks.solved("banded", data.load("banded 6"), tasks.options_of("maxdet"))
    problem.variables()[0].value = 1.001 * problem.variables()[0].value
    assert not tasks.is_right("maxdet", tasks.describe(problem), None)


@pytest.mark.parametrize("jobs", [1, 2])
def test_every_contender_of_a_field_row_is_checked(jobs):
    pytest.importorskip("cvxpy")
    run = Run(rows=["latent 4"], rounds=1, jobs=jobs, algorithms=["primal-dual"], patient=True)
    (record,) = field.measure(run).values()
    right = {name for name, facts in record.items() if facts["right"]}
    assert right == {"maxdet", "primal-dual", "SCS", "Clarabel"}


@pytest.mark.parametrize("row", data.SMALL)
def test_a_small_model_has_its_known_optimum(row):
    tasks = pytest.importorskip("bench.field.small_tasks")
    _, answers = tasks.first(row, 0, tasks.options_of("maxdet"))
    assert tasks.are_right("maxdet", answers, [data.SMALL[row]])


def test_every_answer_of_a_loop_is_checked():
    tasks = pytest.importorskip("bench.field.small_tasks")
    records = small.measure(Run(rows=["obstacle 2 4"], rounds=1))
    assert [facts["right"] for each in records.values() for facts in each.values()] == [True] * 6
    assert set(small.findings(records).tables) == {"small_first", "small_nudged"}
    _, answers = tasks.nudged("obstacle 2 4", 0, tasks.options_of("maxdet"))
    expected = tasks.expected_values("obstacle 2 4", 0)["nudged"]
    assert not tasks.are_right("maxdet", [*answers[:-1], answers[-2]], expected)


def test_auto_is_set_against_the_best_right_algorithm():
    record = {
        "maxdet": {"seconds": 6, "right": True},
        "primal-dual": {"seconds": 2, "right": True},
        "long-step": {"seconds": 1, "right": False},
    }
    assert field.over_best_algorithm(record, ["primal-dual", "long-step"]) == 3
    assert np.isnan(field.over_best_algorithm(record | {"typo": {"failure": "error"}}, ["typo"]))


@pytest.mark.parametrize("row", ["mvee 3 50", "mvie 5 40", "design 4 200", "precision 8"])
def test_each_side_constraint_is_slack_or_binding_as_named(row):
    for variant in constraints.variants_of(row):
        task = side_constraints.task(variant, row, seed=0)
        assert constraints.is_right(variant, task.describe(task.run()))


@pytest.mark.parametrize(
    ("variant", "rooms"), [("slack", [0]), ("two binding", [0, 0.1]), ("one binding", [-1e-5])]
)
def test_a_constraint_that_is_not_as_named_is_refused(variant, rooms):
    with pytest.raises(ArithmeticError):
        side_constraints.check_rooms(variant, rooms)


@pytest.mark.parametrize("family", patterns.FAMILIES)
def test_the_gap_passes_an_optimum_and_refuses_a_feasible_point_near_it(family):
    task = patterns.task("ours", f"{family} 16", seed=0)
    answer, pattern = task.run(), task.run.args[1]
    assert task.describe(answer)["right"]
    if family == "band_completion":
        worse = replace(answer, matrix=answer.matrix + 0.01 * ~pattern)
    else:
        worse = replace(answer, precision=answer.precision + 0.03 * np.eye(16))
    assert not task.describe(worse)["right"]


def test_both_estimators_are_checked_and_a_wrong_fit_or_score_is_refused():
    records = estimators.measure(Run(rows=["factors 5"], rounds=1))
    assert [facts["right"] for facts in records["factors 5"].values()] == [True] * 3
    assert set(estimators.findings(records).tables) == {"estimators", "estimator_errors"}
    task = estimators.task("ours", "factors 5", 0, [0.1])
    for spoiled in (lambda fit: fit.precision_, lambda fit: fit.cv_results_["split4_test_score"]):
        fitted = task.run()
        spoiled(fitted)[:] *= 1.01
        assert not task.describe(fitted)["right"]


def test_a_chain_is_set_against_ten_times_its_steps():
    short = {"right": True, "seconds": 1, "before": 5e6, "peak": 7e6}
    long = {"right": True, "seconds": 30, "before": 5e6, "peak": 25e6}
    targets = structure.findings({"tube 4 50": {"T": short, "10 T": long}}).targets
    assert [target.cells()[2:] for target in targets] == [["30×", "**no**"], ["10×", "yes"]]
