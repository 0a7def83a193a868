"""The benchmark's workloads, through the public calls, against independently computed optima."""

import pytest

from bench import ours, workloads
from bench.scores import SCORES


@pytest.mark.parametrize("row", workloads.SUITE)
def test_the_answer_is_feasible_and_has_the_optimal_score(row):
    family, arrays = workloads.family_of(row), workloads.load(row)
    score = SCORES[family](arrays, ours.solve(family, arrays))
    assert score == pytest.approx(workloads.OPTIMA[row], rel=1e-6)
