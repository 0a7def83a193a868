"""The choice among the builds of the core."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import maxdet_native as md
import numpy as np
import pytest

SCRIPT = """
import maxdet_native as md
print(md.build_info()["isa"], md.solve(md.Problem([2], md.Diagonal([0], [[1]]))).objective)
"""


def run_with(isa):
    command, environment = [sys.executable, "-c", SCRIPT], {**os.environ, "MAXDET_ISA": isa}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_build_info_names_the_build():
    info = md.build_info()
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())
    assert info["version"] == md.__version__ == project["project"]["version"]
    assert info["isa"] == (os.environ.get("MAXDET_ISA") or info["variants"][0])
    assert 1 <= info["threads"] <= os.cpu_count()
    assert info["numpy"] == np.__version__


@pytest.mark.parametrize("isa", md.build_info()["variants"])
def test_the_environment_forces_a_variant(isa):
    name, objective = run_with(isa).stdout.split()
    assert name == isa
    assert float(objective) == pytest.approx(1 + np.log(2))


def test_an_unknown_variant_is_refused_with_the_choices():
    last_line = run_with("mmx").stderr.splitlines()[-1]
    assert last_line.startswith("ImportError: MAXDET_ISA is 'mmx'")
    assert md.build_info()["isa"] in last_line


def test_submodules_load_at_their_first_use():
    code = "import maxdet_native as md; md.reference.solve, md.classic.maxdet"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
    assert not hasattr(md, "no_such_name")
