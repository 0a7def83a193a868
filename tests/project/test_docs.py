"""The manual: its code runs, its links lead somewhere, and the reference is complete."""

import dataclasses
import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import maxdet_native as md
import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
ANY_CODE = re.compile(r"```.*?```|`[^`]*`", re.DOTALL)
LINK = re.compile(r"\]\((?!\w+:)([^)#\s]*)(?:#([^)\s]*))?\)")
PUBLIC_MODULES = [each.name for each in pkgutil.iter_modules(md.__path__) if each.name[0] != "_"]


def text(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [p for p in PAGES if PYTHON_BLOCK.search(text(p))], ids=name_of)
def test_the_code_of_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    source, namespace = text(page), {"__name__": "__main__"}
    for block in PYTHON_BLOCK.finditer(source):
        lines_above = "\n" * source.count("\n", 0, block.start(1))  # for true line numbers
        exec(compile(lines_above + block[1], str(page), "exec"), namespace)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_of_a_page_lead_somewhere(page):
    for path, anchor in LINK.findall(ANY_CODE.sub("", text(page))):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def names_within(thing):
    """The arguments of a function, or the public fields and members of a class."""
    if inspect.isfunction(thing):
        return set(inspect.signature(thing).parameters)
    if not inspect.isclass(thing):
        return set()
    names = {name for base in thing.__mro__ if "maxdet" in base.__module__ for name in vars(base)}
    if dataclasses.is_dataclass(thing):
        names |= {field.name for field in dataclasses.fields(thing)}
    return {name for name in names if not name.startswith("_")}


def words_in_code(*pages):
    return set(re.findall(r"\w+", " ".join(c for p in pages for c in ANY_CODE.findall(text(p)))))


@pytest.mark.parametrize("submodule", ["", *PUBLIC_MODULES])
def test_the_reference_lists_every_public_name_and_the_manual_its_parts(submodule):
    module = importlib.import_module(f"maxdet_native.{submodule}".rstrip("."))
    public = {submodule or "maxdet_native", *module.__all__}
    assert public - words_in_code(ROOT / "docs/api.md") == set()
    parts = set().union(*(names_within(getattr(module, name)) for name in module.__all__))
    assert parts - words_in_code(*PAGES) == set()
