"""The comparison of two builds."""

import math
import shutil
import sys
from pathlib import Path

import maxdet_native as md
import pytest

from bench.run import Run, best
from bench.sections import release

RIGHT, WRONG = {"seconds": 2.0, "right": True}, {"seconds": 3.0, "right": False}


def test_it_is_skipped_without_a_baseline(capsys):
    assert release.measure(Run()) == {}
    assert "--baseline" in capsys.readouterr().out


@pytest.mark.skipif(sys.platform != "linux", reason="the benchmark needs Linux")
def test_the_baseline_is_the_build_in_its_folder_and_its_answers_are_checked(tmp_path):
    for folder in md.__path__:  # an editable install has two
        shutil.copytree(folder, tmp_path / "maxdet_native", dirs_exist_ok=True)
    with Path(tmp_path, "maxdet_native/__init__.py").open("a") as source:
        source.write("_exact = inscribed_ellipsoid\n")
        source.write("inscribed_ellipsoid = lambda A, b, **options: _exact(A, b / 2, **options)\n")
    records = release.measure(Run(rows=["mvie 5 40"], rounds=1, baseline=tmp_path))
    assert {row: [each["right"] for each in sides.values()] for row, sides in records.items()} == {
        "mvie 5 40": [True, False],
        "mvie 5 40 through CVXPY": [True, True],
    }


def test_a_row_that_only_we_get_wrong_is_the_worst():
    records = {
        "mvee 2 9": {"this build": RIGHT, "baseline": RIGHT},
        "mvee 3 9": {"this build": WRONG, "baseline": RIGHT},
    }
    mean, worst = release.findings(records).targets
    assert math.isnan(mean.measured)
    assert "mvee 3 9" in worst.what


def test_a_right_turn_does_not_hide_a_wrong_one():
    assert best(RIGHT, WRONG) == best(WRONG, RIGHT) == WRONG
