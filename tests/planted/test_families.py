"""A few problems of each planted family; planted_survey.py runs more."""

from dataclasses import replace

import maxdet_native as md
import pytest

from tests.planted.families import FAMILIES
from tests.planted.paths import finished_alone
from tests.planted.verdicts import judge


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", FAMILIES)
def test_a_family_is_solved_by_its_own_path(name, seed):
    family = FAMILIES[name]
    planted = family.plant(seed)
    result = md.solve(planted.problem, threads=family.threads)
    assert judge(planted, result) == ("right", "optimal")
    stages = {(record.phase, record.system) for record in result.history}
    assert finished_alone(family.system, result), stages
    assert family.paths <= set(result.paths)


@pytest.mark.parametrize("name", ["design", "inscribed_ellipsoid", "lasso", "arrow"])
def test_a_path_that_gave_up_is_noticed(name):
    family = FAMILIES[name]
    problem = family.plant(0).problem
    first, general = md.solve(problem), md.solve(problem, method="primal-dual")
    assert finished_alone(family.system, first)
    rescued = replace(general, history=first.history + general.history)
    assert not finished_alone(family.system, rescued)
