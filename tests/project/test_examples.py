"""Each script of examples/ runs, and prints a figure that is known independently."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
EXPECTED = {
    "channels": "feedback",
    "design": "t = -1.00",
    "ellipsoids": "its largest disc has radius 1.257",  # 9 / (4 + sqrt 10)
    "estimation": "alpha 0.25: edges [[0, 1], [1, 2], [2, 3], [3, 4]]",  # the chain
    "inertias": "every link is physical: True",
    "invariant_set": "invariant: True",
    "matrices": "[[1.  0.5 0.2]",
    "moments": "-1.4142 <= E t^3 <= 1.4142",
    "quickstart": "optimal",
    "rates": "3.0 nats: power 6.4634",  # water-filling: 2 exp(3 / 2) - 2 - 1 / 2
    "robust_design": "worst efficiency 0.61",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_an_example_runs(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert EXPECTED[script.stem] in capsys.readouterr().out
