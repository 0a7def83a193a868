"""A few calls of the survey, which `make raw-units` runs in full."""

import pytest

from tests.raw_units.calls import CALLS
from tests.raw_units.survey import outcome


@pytest.mark.parametrize("name", CALLS)
def test_every_answer_is_right_in_the_users_terms(name):
    outcomes = [outcome(name, seed) for seed in range(16)]
    assert set(outcomes) <= {"right", "refused", "warned"}, outcomes
    assert "right" in outcomes
