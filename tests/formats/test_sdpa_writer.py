import maxdet_native as md
import numpy as np
import pytest

from tests.formats.samples import EXPECTED, assert_same, real_blocks


def test_the_sparse_format_negates_the_constant_and_lists_upper_triangles(tmp_path):
    md.write_sdpa(EXPECTED, tmp_path / "a.dat-s")
    lines = (tmp_path / "a.dat-s").read_text().splitlines()
    assert lines[:4] == ["2", "2", "2 -1", "1.0 1.0"]
    entries = ["0 1 1 2 -1.0", "0 2 1 1 2.0", "1 1 1 1 1.0", "1 2 1 1 1.0", "2 1 2 2 1.0"]
    assert sorted(lines[4:]) == entries


@pytest.mark.parametrize("name", ["a.dat-s", "a.dat", "a.dat-s.gz", "a.dat.gz", "a.txt"])
def test_reading_gives_back_the_same_problem(tmp_path, name):
    blocks = real_blocks()
    problem = md.Problem([0.1, -1 / 3, 0], G=blocks[2::3], F=blocks)
    md.write_sdpa(problem, tmp_path / name)
    assert_same(md.read_sdpa(tmp_path / name), problem, rtol=1e-15)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"F": np.ones((2, 1, 1)), "A": [[1]], "b": [1]}, "equalities"),
        ({"G": np.ones((2, 1, 1)), "weights": [2]}, "weights"),
        ({"F": md.SecondOrder([1, 0], [[0], [1]])}, r"second-order cones \(F\[0\]\)"),
        ({"G": np.array([np.eye(2), [[0, 1j], [-1j, 0]]])}, r"complex data \(G\[0\]\)"),
        ({"c": [1]}, "without blocks"),
    ],
)
def test_what_the_format_cannot_hold_is_named_and_nothing_is_written(tmp_path, parts, message):
    with pytest.raises(ValueError, match=f"cannot hold.*{message}"):
        md.write_sdpa(md.Problem(**parts), tmp_path / "a.dat-s")
    assert not list(tmp_path.iterdir())


def test_exchanged_arguments_are_refused(tmp_path):
    with pytest.raises(TypeError, match="problem must be a Problem"):
        md.write_sdpa(tmp_path / "a.dat-s", EXPECTED)


def test_many_blocks_of_G_take_several_comments_of_the_length_that_SDPA_allows(tmp_path):
    problem = md.Problem([1], G=[[[[k]], [[1]]] for k in range(1, 87)])
    md.write_sdpa(problem, tmp_path / "a.dat-s")
    comments = [line for line in (tmp_path / "a.dat-s").read_text().splitlines() if "*" in line]
    assert len(comments) > 1 and max(map(len, comments)) <= 75
    assert len(md.read_sdpa(tmp_path / "a.dat-s").G) == 86
