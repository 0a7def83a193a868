"""Every call that release 0.1.0 accepted still means the same.

`signatures.json` gives each public name's public parameters as [name, kind, repr of the default],
and null for a name that has none to give. It records the release: never edit it.
"""

import importlib
import inspect
import json
from pathlib import Path

import maxdet_native as md
import pytest

RELEASED = json.loads(Path(__file__).with_name("signatures.json").read_text())
EXTRAS = {"maxdet_native.cvxpy": "cvxpy", "maxdet_native.plot": "matplotlib"}
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")
STATUSES = "optimal near_optimal infeasible unbounded iteration_limit time_limit stopped stalled"


def resolve(name):
    module, path = name.split(":")
    if module in EXTRAS:
        pytest.importorskip(EXTRAS[module])
    thing = importlib.import_module(module)
    for part in path.split("."):
        thing = getattr(thing, part)
    return thing


def broken_calls(released, function):
    """The ways in which a call that fits the released parameters no longer fits the function."""
    parameters = inspect.signature(function).parameters
    current = {name: each for name, each in parameters.items() if not name.startswith("_")}
    by_position = [name for name, each in current.items() if "POSITIONAL" in each.kind.name]
    faults = []
    for place, (name, kind, default) in enumerate(released):
        if kind in VARIADIC:
            if kind not in {each.kind.name for each in current.values()}:
                faults.append(f"{name} is gone")
        elif name not in current or current[name].kind.name in ("POSITIONAL_ONLY", *VARIADIC):
            faults.append(f"{name} is not a keyword")
        elif default is not None and repr(current[name].default) != default:
            faults.append(f"{name} has another default")
        if "POSITIONAL" in kind and by_position[place : place + 1] != [name]:
            faults.append(f"{name} has moved")
    known = {name for name, _, _ in released}
    for name, each in current.items():
        if name not in known and each.default is each.empty and each.kind.name not in VARIADIC:
            faults.append(f"{name} is new and required")
    return faults


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_accepts_its_old_calls(name):
    thing = resolve(name)
    module, path = name.split(":")
    assert path.split(".")[0] in importlib.import_module(module).__all__
    if RELEASED[name] is not None:
        assert broken_calls(RELEASED[name], thing) == []


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, None),
        (lambda a, c=2, b=1: 0, "b has moved"),
        (lambda a, *, b=1: 0, "b has moved"),
        (lambda a, /, b=1: 0, "a is not a keyword"),
        (lambda a, b=2: 0, "b has another default"),
        (lambda a, b: 0, "b has another default"),
        (lambda a, b=1, *, c: 0, "c is new and required"),
    ],
)
def test_the_comparison_notices_each_kind_of_break(function, fault):
    released = [["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]]
    assert broken_calls(released, function) == ([fault] if fault else [])


def test_an_iteration_unpacks_as_it_did():
    assert list(md.Iteration._fields) == [each[0] for each in RELEASED["maxdet_native:Iteration"]]


def test_statuses_and_errors_keep_their_names():
    for status in STATUSES.split():
        assert md.Status[status.upper()] == status
    assert issubclass(md.InfeasibleError, md.SolveError)
    assert issubclass(md.UnboundedError, md.SolveError)
