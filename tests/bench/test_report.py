"""Publishing one section leaves the others' tables, and their hardware, as they are."""

import os
import runpy
import shutil
import sys

import pytest

from bench import results
from bench.sections import reference, sdplib, specialists
from bench.summary import MARKED

pytest.importorskip("matplotlib")
from bench import report

RECORD = {"ours": {"seconds": 1.0, "right": True}, "REX": {"seconds": 7.0, "right": True}}


def marked(root):
    pages = ((root / page).read_text(encoding="utf-8") for page in report.PAGES)
    return {match[2]: match[0] for page in pages for match in MARKED.finditer(page)}


def test_every_region_is_closed_before_the_next():
    for name, text in marked(results.ROOT).items():
        assert text.count("<!-- bench:") == 1, name


def test_only_the_measured_section_changes(tmp_path):
    (tmp_path / "docs").mkdir()
    for page in report.PAGES:
        shutil.copy(results.ROOT / page, tmp_path / page)
    report.publish({}, tmp_path)
    before = marked(tmp_path)
    section = {"conditions": "Another machine.", "records": {"mvee 2 9": RECORD}}
    report.publish({"specialists": section}, tmp_path)
    changed = {name: text for name, text in marked(tmp_path).items() if text != before[name]}
    assert changed.keys() == {"specialists", "specialists_mean"}
    assert "Another machine." in changed["specialists"]
    assert "-->7.0× on 1 rows" in changed["specialists_mean"]
    charted = report.published_speedups(tmp_path / "docs/performance.md")
    assert charted["the fastest compiled specialist"] == {"mvee 2 9": 7}


def test_each_table_keeps_its_conditions_when_the_usual_ones_change(tmp_path):
    page = tmp_path / "page.md"
    texts = {"conditions": "old", "a": "A", "b": "B\n\n<sub>new</sub>", "c": "C\n\n<sub>new</sub>"}
    region = "<!-- bench:{} -->\n\n{}\n\n<!-- /bench -->\n".format
    page.write_text("".join(map(region, texts, texts.values())))
    report.state_conditions_once(page)
    assert page.read_text() == "".join(map(region, texts, ["new", "A\n\n<sub>old</sub>", "B", "C"]))


def test_rows_from_other_conditions_are_not_mixed(tmp_path):
    path = tmp_path / "results.json"
    results.merge(path, "specialists", {"a": RECORD, "b": RECORD}, "here", whole=True)
    results.merge(path, "specialists", {"a": RECORD}, "here", whole=False)
    section = results.read(path)["specialists"]
    assert (list(section["records"]), section["whole"]) == (["a", "b"], True)
    results.merge(path, "specialists", {"a": RECORD}, "there", whole=False)
    section = results.read(path)["specialists"]
    assert (list(section["records"]), section["whole"]) == (["a"], False)


def test_a_section_that_fails_loses_no_other(tmp_path, monkeypatch):
    path = tmp_path / "results.json"
    monkeypatch.setattr(os, "environ", dict(os.environ))  # which the command changes
    monkeypatch.setattr(results, "conditions", lambda seed: "here")
    monkeypatch.setattr(reference, "measure", lambda run: 1 / 0)
    monkeypatch.setattr(specialists, "measure", lambda run: {"mvee 2 9": RECORD})
    monkeypatch.setattr(sys, "argv", ["bench", "reference", "specialists", f"--results={path}"])
    with pytest.raises(SystemExit, match="failed: reference"):
        runpy.run_module("bench", run_name="__main__")
    assert list(results.read(path)) == ["specialists"]


def test_sdplib_without_its_peers_gives_only_the_errors():
    found = sdplib.findings({"sdplib truss1": {"ours": {"stopped_at": 60.0}}})
    assert (list(found.tables), found.headlines) == (["dimacs"], {})
