"""The flags, the JSON keys and the exit codes of release 0.1.0's command."""

import json
from pathlib import Path

import maxdet_native as md
import pytest
from maxdet_native._cli import main

from tests.small_problems import infeasible, unbounded

SAVED = str(Path(__file__).with_name("problem.npz"))
SUMMARY = {"status", "message", "objective", "dual_objective", "gap", "iterations", "solve_time"}


@pytest.mark.parametrize("method", ["auto", "primal-dual", "long-step", "fixed-reduction"])
@pytest.mark.parametrize(("verbose", "output"), [("-v", "-o"), ("--verbose", "--output")])
def test_every_flag_is_accepted(method, verbose, output, tmp_path, capsys):
    path = tmp_path / "answer.json"
    flags = f"--method {method} --tol 1e-9 --gamma 50 --max-iterations 500 --time-limit 600"
    flags += f" --threads 1 --json {verbose} {output}"
    assert main(["solve", SAVED, *flags.split(), str(path)]) == 0
    printed = capsys.readouterr()
    assert printed.err
    assert json.loads(printed.out).keys() >= {*SUMMARY, "x"}
    answer = json.loads(path.read_text())
    assert answer.keys() >= {*SUMMARY, "x", "W", "Z", "y", "certificate"}
    assert answer["x"] == pytest.approx([7 / 8, 1 / 8], abs=1e-5)


@pytest.mark.parametrize("blocks", [["1", "2"], ["1,2"], ["1", "--logdet", "2"]])
def test_logdet_names_the_blocks_of_G(blocks, tmp_path, capsys):
    path = tmp_path / "twice.dat-s"
    md.write_sdpa(md.Problem([1], F=[md.Diagonal([0], [[1]])] * 2), path)
    assert main(["solve", str(path), "--json", "--logdet", *blocks]) == 0
    assert json.loads(capsys.readouterr().out)["x"] == pytest.approx([2])  # x - 2 log x


def test_the_exit_codes(tmp_path):
    path = tmp_path / "problem.npz"
    assert main(["solve", str(path)]) == 1
    for problem, code in ((infeasible(), 3), (unbounded(), 4)):
        problem.save(path)
        assert main(["solve", str(path)]) == code
    assert main(["solve", SAVED, "--max-iterations", "1"]) == 6
    for arguments, code in ((["--version"], 0), (["solve"], 2)):
        with pytest.raises(SystemExit) as caught:
            main(arguments)
        assert caught.value.code == code
