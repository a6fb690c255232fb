"""Imports point one way: the way of the table in docs/architecture.md."""

import ast
import graphlib
import re
from pathlib import Path

import bayrel

SOURCE = Path(bayrel.__file__).parent
TABLE = (Path(__file__).parents[1] / "docs/architecture.md").read_text(encoding="utf-8").split("\n## ")[0]
LAYERS = [name for row in re.findall(r"(?m)^\| (`.*?) \|", TABLE) for name in re.findall(r"`(\w+)", row)]


def imports():
    """Each module with those that it imports, also inside functions and only for types."""
    names = {".".join(path.relative_to(SOURCE).with_suffix("").parts): path for path in SOURCE.rglob("*.py")}
    for name, path in names.items():
        found = set()
        for each in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(each, ast.ImportFrom):
                for full in (f"{each.module}.{alias.name}" for alias in each.names):
                    if (inner := full.removeprefix("bayrel.")) != full:
                        found.add(inner if inner in names else inner.rpartition(".")[0] or "__init__")
            elif isinstance(each, ast.Import):
                found.update("__init__" for alias in each.names if alias.name.split(".")[0] == "bayrel")
        yield name, found


def test_packages_import_only_from_those_before_them():
    def layer(name):
        return LAYERS.index(name.split(".")[0])

    assert [(name, other) for name, found in imports() for other in found if layer(other) > layer(name)] == []
    assert {name.split(".")[0] for name, _ in imports()} == set(LAYERS)


def test_no_modules_import_each_other():
    graphlib.TopologicalSorter(dict(imports())).prepare()  # raises on a cycle


def test_the_workbench_uses_only_the_public_names():
    used = {other for name, found in imports() if name.startswith("_serve") for other in found}
    assert {other for other in used if not other.startswith("_serve")} == {"__init__"}
    for path in (SOURCE / "_serve").glob("*.py"):
        attributes = (each for each in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(each, ast.Attribute))
        assert [it.attr for it in attributes if re.match("_[a-z]", it.attr) and ast.unparse(it.value) != "self"] == []
