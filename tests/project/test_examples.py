"""Each script of examples/ runs, and prints a figure that is known independently."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
EXPECTED = {
    "channels": "feedback",
    "design": "t = -1.00",
    "ellipsoids": "its largest disc has radius 1.257",  # 9 / (4 + sqrt 10)
    "estimation": "[0 1 1 1 0]",
    "matrices": "[[1.  0.5 0.2]",
    "moments": "-1.4142 <= E t^3 <= 1.4142",
    "quickstart": "optimal",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_an_example_runs(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert EXPECTED[script.stem] in capsys.readouterr().out
