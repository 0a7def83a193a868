"""The compiled specialists agree with us, and the benchmark says why if it cannot build them."""

import sys

import pytest

from bench.run import Run
from bench.sections import specialists
from bench.specialists import compiled

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmark needs Linux")


@pytest.mark.parametrize("row", ["mvee 3 200", "design 5 100", "precision 12"])
def test_every_compiled_specialist_finds_our_optimum(row):
    try:
        compiled.build()
    except compiled.BuildError as error:
        pytest.skip(str(error))
    (record,) = specialists.measure(Run(rows=[row], rounds=1)).values()
    assert len(record) > 1
    assert all(facts["right"] for facts in record.values())


def test_a_missing_compiler_is_named(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    compiled.library.cache_clear()
    assert specialists.measure(Run(rows=["mvee 3 200"])) == {}
    assert "left out: g++ does not run" in capsys.readouterr().out
