"""The package's import graph: no cycles, and the facade beneath the layers.

An import counts wherever it stands, so one inside a function hides nothing.
"""

import ast
import graphlib
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "python/maxdet_native"
# The operators of an `Expression` take and return expressions. They are one unit in four files.
EXPRESSION = {("_model", name) for name in ("constraint", "multiplication", "relations")}


def module_of(path):
    return path.relative_to(PACKAGE).with_suffix("").parts


MODULES = {module_of(path): path for path in PACKAGE.rglob("*.py")}


def imported_by(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            assert not any(each.name.startswith(PACKAGE.name) for each in node.names), module
        elif isinstance(node, ast.ImportFrom) and not node.level:
            assert not node.module.startswith(PACKAGE.name), module
        elif isinstance(node, ast.ImportFrom):
            source = module[: -node.level] + tuple(node.module.split(".") if node.module else ())
            for each in node.names:
                choices = [(*source, each.name), (*source, each.name, "__init__"), source]
                choices += [(*source, "__init__")] if source else []  # else a compiled module
                yield from [choice for choice in choices if choice in MODULES][:1]


GRAPH = {module: set(imported_by(module)) for module in MODULES}


def part_of(module):
    """Each folder but `_verify` is a layer. The files beside them are the facade."""
    if module in (("__init__",), ("__main__",)):
        return "entry"
    return "facade" if len(module) == 1 or module[0] == "_verify" else module[0]


def merged(group):
    """The graph between the groups of modules."""
    graph = {group(module): set() for module in GRAPH}
    for module, imports in GRAPH.items():
        graph[group(module)] |= set(map(group, imports)) - {group(module)}
    return graph


def test_no_module_and_no_layer_is_in_a_cycle():
    modules = merged(lambda module: ("_model", "expression") if module in EXPRESSION else module)
    order = list(graphlib.TopologicalSorter(modules).static_order())  # raises on a cycle
    assert order.index(("_archive",)) < order.index(("_problem",)) < order.index(("_solve",))
    assert next(graphlib.TopologicalSorter(merged(part_of)).static_order()) == "facade"


def test_the_facade_imports_no_layer():
    assert merged(part_of)["facade"] == set()


def test_no_other_part_imports_the_estimators():
    assert not any("sklearn" in imports for imports in merged(part_of).values())


def test_no_family_of_applications_imports_another():
    def folder(module):
        return module[1] if module[0] == "_applications" and len(module) == 3 else "outside"

    graph = merged(folder)
    assert "ellipsoids" in graph
    for family in graph.keys() - {"outside"}:
        assert graph[family] <= {"shared", "outside"}, family
