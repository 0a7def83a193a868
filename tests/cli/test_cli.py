import json
import subprocess
import sys

import maxdet_native as md
import numpy as np
import pytest
from maxdet_native import _cli

from tests.formats.samples import SPARSE


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.dat-s").write_text(SPARSE)

    def run(*arguments):
        code = _cli.main(["solve", *map(str, arguments)])
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("method", ["auto", "primal-dual", "long-step", "fixed-reduction"])
def test_json_is_alone_on_standard_output(run, method):
    code, out, err = run("a.dat-s", "--json", "--verbose", "--method", method)
    answer = json.loads(out)
    assert (code, answer["status"]) == (0, "optimal")
    assert answer["objective"] == pytest.approx(2.5)
    assert answer["x"] == pytest.approx([2, 0.5], abs=1e-6)
    assert "iter" in err


@pytest.mark.parametrize("name", ["b.dat-s", "b.dat", "b.npz", "saved"])
def test_the_answer_is_the_same_after_writing(run, name):
    problem = md.read_sdpa("a.dat-s")
    md.write_sdpa(problem, name) if "dat" in name else problem.save(name)
    assert json.loads(run(name, "--json")[1])["x"] == pytest.approx([2, 0.5], abs=1e-6)


def test_the_module_runs_as_a_command(run):
    command = [sys.executable, "-m", "maxdet_native", "solve", "a.dat-s"]
    process = subprocess.run(command, capture_output=True, text=True, check=True)
    rows = dict(line.split(maxsplit=1) for line in process.stdout.splitlines())
    assert rows["status"].startswith("optimal")
    assert float(rows["objective"]) == pytest.approx(2.5)


@pytest.mark.parametrize("blocks", [["1", "2"], ["1,2"]])
def test_logdet_marks_blocks(run, tmp_path, blocks):
    # x - 2 log x is least at x = 2.
    (tmp_path / "b.dat-s").write_text("1\n2\n1 -1\n1\n1 1 1 1 1\n1 2 1 1 1\n")
    answer = json.loads(run("b.dat-s", "--json", "--logdet", *blocks)[1])
    assert answer["objective"] == pytest.approx(2 - 2 * np.log(2))


def test_output_holds_the_duals(run, tmp_path):
    assert run("a.dat-s", "--output", "answer.json", "--tol", "1e-9")[0] == 0
    matrix, bound = json.loads((tmp_path / "answer.json").read_text())["Z"]
    np.testing.assert_allclose(matrix, [[0.25, -0.5], [-0.5, 1]], atol=1e-4)
    np.testing.assert_allclose(bound, [0.75], atol=1e-4)


def test_complex_duals_are_written_in_two_parts(run, tmp_path):
    md.Problem([1], G=np.array([[[0, 1j], [-1j, 0]], np.eye(2)])).save("b.npz")
    run("b.npz", "-o", "answer.json")
    answer = json.loads((tmp_path / "answer.json").read_text())
    (W,), (x,) = answer["W"], answer["x"]
    expected = np.linalg.inv([[x, 1j], [-1j, x]])
    np.testing.assert_allclose(W["real"] + 1j * np.array(W["imag"]), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "code", "proof"),
    [
        ("1\n1\n-2\n1\n0 1 1 1 1\n1 1 1 1 1\n1 1 2 2 -1\n", 3, "Z"),
        ("1\n1\n-1\n-1\n1 1 1 1 1\n", 4, "direction"),
    ],
    ids=["infeasible", "unbounded"],
)
def test_no_optimum_has_its_own_code_and_a_certificate(run, tmp_path, text, code, proof):
    (tmp_path / "b.dat-s").write_text(text)
    assert run("b.dat-s", "--output", "answer.json")[0] == code
    answer = json.loads((tmp_path / "answer.json").read_text())
    assert answer["objective"] is None
    assert answer["certificate"][proof]


@pytest.mark.parametrize("limit", [("--max-iterations", 1), ("--time-limit", 0)])
def test_a_limit_has_its_own_code(run, limit):
    assert run("a.dat-s", *limit)[0] == 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent"], "absent: No such file"),
        (["cut.dat-s"], "cut.dat-s, line 10"),
        (["huge.dat-s"], "GB"),
        (["cut.npz"], "damaged"),
        (["cut.npz", "--logdet", "1"], "--logdet is for SDPA files"),
        (["a.dat-s", "--logdet", "3"], "block 3"),
        (["a.dat-s", "--tol", "-1"], "tol"),
        (["a.dat-s", "--output", "a.dat-s"], "overwrite"),
        (["a.dat-s", "--output", "absent/answer.json"], "answer.json: No such file"),
    ],
)
def test_bad_input_gets_one_line_and_code_1(run, tmp_path, arguments, message):
    (tmp_path / "cut.dat-s").write_text(SPARSE[:-6])
    (tmp_path / "huge.dat-s").write_text("1\n1\n9000000\n1\n")
    (tmp_path / "cut.npz").write_text("PK")
    code, out, err = run(*arguments)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert message in err


def test_bad_usage_has_code_2(run):
    with pytest.raises(SystemExit, match="2"):
        run("a.dat-s", "--method", "simplex")


def test_an_interrupt_leaves_no_output_file(run, tmp_path, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(_cli.command, "solve", interrupt)
    assert run("a.dat-s", "--output", "answer.json")[0] == 130
    assert [path.name for path in tmp_path.iterdir()] == ["a.dat-s"]


@pytest.mark.parametrize(
    ("name", "published", "last_digit"),
    [
        ("sdplib/control1.dat-s", 17.78463, 1e-5),
        ("sdplib/theta1.dat-s", 23.0, 1e-5),
        ("sdplib/truss1.dat-s", -8.999996, 1e-6),
        ("sdplib/arch0.dat-s", 0.566517, 1e-6),
        ("sdplib/gpp100.dat-s", -44.9435, 1e-4),
        ("sdplib/mcp250-1.dat-s", 317.2643, 1e-4),
        ("sdpa/example1.dat-s", -41.9, 1e-5),
        ("sdpa/example2.dat", 32.06269, 1e-5),
    ],
)
def test_published_values(run, data, name, published, last_digit):
    code, out, _ = run(data / name, "--json")
    assert code == 0
    assert json.loads(out)["objective"] == pytest.approx(published, abs=last_digit)


@pytest.mark.parametrize(("name", "status"), [("infp1", "infeasible"), ("infd1", "unbounded")])
def test_published_problems_without_an_optimum(run, data, name, status):
    path = data / "sdplib" / f"{name}.dat-s"
    assert json.loads(run(path, "--json")[1])["status"] == status
    problem = md.read_sdpa(path)
    assert md.verify(problem, md.solve(problem)).ok
