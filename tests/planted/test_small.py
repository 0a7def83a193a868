"""A quick sample of the small planted problems; planted_survey.py runs ten thousand."""

from dataclasses import replace

import maxdet_native as md
import pytest

from tests.planted.constraints import plant_constraints
from tests.planted.small import CYCLE, plant
from tests.planted.verdicts import judge
from tests.small_problems import METHODS

SAMPLE = range(240)
DECIDED_SHARE = 0.98


@pytest.mark.parametrize(
    ("plant", "method"), [*((plant, method) for method in METHODS), (plant_constraints, "auto")]
)
def test_no_claim_is_false_and_nearly_all_are_decided(plant, method):
    undecided = []
    for seed in SAMPLE:
        planted = plant(seed)
        verdict, reason = judge(planted, md.solve(planted.problem, method=method))
        assert verdict != "false claim", (seed, planted.kind, planted.traits, reason)
        if verdict == "undecided":
            undecided.append(seed)
    assert len(undecided) <= (1 - DECIDED_SHARE) * len(SAMPLE), undecided


def test_the_judge_catches_a_wrong_value_and_a_wrong_status():
    planted = plant(CYCLE.index("optimal"), traits=())
    result = md.solve(planted.problem)
    assert judge(planted, result)[0] == "right"
    shifted = replace(planted, objective=planted.objective + 1e-4 * max(1, abs(planted.objective)))
    assert judge(shifted, result)[0] == "false claim"
    assert judge(replace(planted, kind="log unbounded"), result)[0] == "false claim"
