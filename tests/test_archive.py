import json
import random
from pathlib import Path

import maxdet_native as md
import numpy as np
import pytest

from tests.formats.samples import EXPECTED, assert_same, everything

VERSION_1 = Path(__file__).parent / "released/version_1.npz"


def rewritten(path, **changes):
    with np.load(VERSION_1) as members:
        np.savez(path, **{**members, **changes})
    return path


@pytest.mark.parametrize("problem", [everything(), EXPECTED, md.Problem([1.0])])
def test_loading_gives_back_the_same_blocks(tmp_path, problem):
    problem.save(tmp_path / "exact name")
    loaded = md.load(tmp_path / "exact name")
    assert_same(loaded, problem)
    assert list(map(type, loaded.G + loaded.F)) == list(map(type, problem.G + problem.F))


def test_version_1_still_loads():
    assert_same(md.load(VERSION_1), everything())


def test_the_file_is_plain_arrays(tmp_path):
    everything().save(tmp_path / "a.npz")
    with np.load(tmp_path / "a.npz", allow_pickle=False) as members:
        assert {array.dtype.kind for array in members.values()} <= set("fciu")


def test_a_newer_version_is_named(tmp_path):
    manifest = json.dumps({"format": "maxdet_native problem", "version": 3}).encode()
    path = rewritten(tmp_path / "a.npz", manifest=np.frombuffer(manifest, np.uint8))
    with pytest.raises(ValueError, match=r"version 3 .* newer"):
        md.load(path)


@pytest.mark.parametrize(
    "changes",
    [
        {"c": np.array([1, None, 3], dtype=object)},
        {"c": np.array([1, np.nan, 3])},
        {"c": np.ones(2)},
        {"A.indices": np.array([0, 99])},
        {"F.0.coefficients.row": np.array([1, 99])},
        {"manifest": np.zeros(3)},
    ],
)
def test_wrong_contents_are_refused(tmp_path, changes):
    with pytest.raises(ValueError, match="damaged"):
        md.load(rewritten(tmp_path / "a.npz", **changes))


def test_other_files_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", c=np.ones(3))
    with pytest.raises(ValueError, match=r"not a saved problem.*manifest"):
        md.load(tmp_path / "a.npz")
    with pytest.raises(FileNotFoundError):
        md.load(tmp_path / "absent.npz")


def test_a_cut_or_changed_byte_never_gives_another_problem(tmp_path):
    path, rng = tmp_path / "a.npz", random.Random(0)
    EXPECTED.save(path)
    whole = path.read_bytes()
    for trial in range(300):
        at = rng.randrange(len(whole))
        flipped = bytes([whole[at] ^ 1 << rng.randrange(8)]) + whole[at + 1 :]
        path.write_bytes(whole[:at] + (flipped if trial % 10 else b""))
        try:
            assert_same(md.load(path), EXPECTED)
        except (ValueError, MemoryError) as error:
            assert str(path) in str(error)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(file, **arrays):
        file.write(b"PK")
        raise OSError("disk full")

    EXPECTED.save(tmp_path / "a.npz")
    monkeypatch.setattr(np, "savez", fail)
    with pytest.raises(OSError, match="disk full"):
        everything().save(tmp_path / "a.npz")
    assert [path.name for path in tmp_path.iterdir()] == ["a.npz"]
    assert_same(md.load(tmp_path / "a.npz"), EXPECTED)
