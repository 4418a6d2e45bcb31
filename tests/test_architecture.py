"""Imports point one way, and the numerics neither touch files nor print nor plot."""

import ast
import re
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "fadsopt"
LAYERS = [
    {"errors", "progress", "environment", "cache", "keys", "interrupts"},
    {"workers", "ranges", "runtime", "notebook"},
    {"physics", "estimation"},
    {"sensors", "cfd"},
    {"flight"},
    {"placement"},
    {"files", "plots"},
    {"api"},
    {"cli"},
    {"__main__", "__init__"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
NUMERICS = {"physics", "estimation", "sensors", "cfd", "flight", "placement"}
IO_CALLS = {"open", "print", "read_text", "read_bytes", "write_text", "write_bytes", "loadtxt"}
UNSAFE = {"eval", "exec", "pickle", "cloudpickle"}


def imports(tree, package):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    "part", sorted({p.relative_to(PACKAGE).parts[0] for p in PACKAGE.rglob("*.py")})
)
def test_a_part_keeps_to_its_layer(part):
    name = part.removesuffix(".py")
    for path in [PACKAGE / part] if part.endswith(".py") else (PACKAGE / part).rglob("*.py"):
        tree = ast.parse(path.read_text())
        found = [
            m.split(".")
            for m in imports(tree, ".".join(path.relative_to(PACKAGE.parent).parts[:-1]))
        ]
        ours = {m[1] for m in found if m[0] == "fadsopt"} - {name, "__version__"}
        assert all(LEVEL[other] < LEVEL[name] for other in ours), path
        calls = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
        used = {getattr(call, "attr", getattr(call, "id", "")) for call in calls}
        used |= {module[0] for module in found}
        assert not used & UNSAFE, path
        if name in NUMERICS:
            assert not used & (IO_CALLS | {"matplotlib", "rich"}), path


def test_each_folder_is_small_and_says_what_belongs_there():
    for folder in {path.parent for path in PACKAGE.rglob("*.py")}:
        assert ast.get_docstring(ast.parse((folder / "__init__.py").read_text())), folder
        assert len(list(folder.glob("*.py"))) <= 14, folder


def test_each_class_name_means_one_thing():
    names = Counter(
        node.name.lstrip("_")
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_nothing_branches_on_the_kind_of_objective_or_of_pressure_model():
    kinds = re.compile(
        r"'crlb'|'residual'|\b(CpTable|PolarTable|TensorTable|Newtonian|FittedNose)\b"
    )
    for path in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            asks_type = isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance"
            if asks_type or isinstance(node, ast.Compare):
                assert not kinds.search(ast.unparse(node)), path
