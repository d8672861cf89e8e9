"""Imports point one way, which keeps theory and the engines independent of each other."""

import ast
import graphlib
import re
import subprocess
import sys
from pathlib import Path

import pytest
import simpy
from running import ROOT

import whrelay_sim

PACKAGE = ROOT / "whrelay_sim"
FOR_ALL = {"text", "host"}
MAY_IMPORT = {
    "text": set(),
    "host": set(),
    "model": set(),
    "formulas": {"model"},
    "access": {"model"},
    "engines": {"model"},
    "measured": {"model"},
    "scenario": {"model", "access", "measured", "formulas"},
    "results": {"model", "formulas", "scenario"},
    "trace": {"model", "access", "scenario", "results"},
    "study": {"model", "formulas", "engines", "scenario", "results", "trace"},
    "report": {"model", "measured", "scenario", "results", "trace", "engines"},
}


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and file.parents[node.level - 1] == PACKAGE:
            yield from [node.module.split(".")[0]] if node.module else [n.name for n in node.names]


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    found = {name for file in (PACKAGE / layer).rglob("*.py") for name in imported_by(file)}
    assert {name for name in found if (PACKAGE / name).is_dir()} - FOR_ALL == MAY_IMPORT[layer]


def modules_imported_by(file):
    """The package's files that a file names in an import, wherever in it that stands."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = file.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in node.names:
                places = base / name.name, base
                files = (f for at in places for f in (at / "__init__.py", at.with_suffix(".py")))
                yield next(each for each in files if each.is_file())


def test_no_modules_import_each_other_in_a_circle():
    imports = {file: set(modules_imported_by(file)) for file in PACKAGE.rglob("*.py")}
    assert PACKAGE / "model" / "laws.py" in imports[PACKAGE / "model" / "views.py"]
    graphlib.TopologicalSorter(imports).prepare()  # raises CycleError, with the circle


def private_names(file):
    """The private attributes that a file names, each with whether it does so on `self`."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.Attribute) and re.match(r"_[^_]", node.attr):
            yield node.attr, getattr(node.value, "id", None) == "self"
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("simpy"):
            yield from ((each.name, False) for each in node.names if each.name.startswith("_"))


def test_no_private_name_of_simpy_is_used():
    sources = Path(simpy.__file__).parent.rglob("*.py")
    simpys = {name for file in sources for name, _ in private_names(file)}
    assert {"_ok", "_value", "_queue"} <= simpys
    for file in PACKAGE.rglob("*.py"):
        # `self` is one of SimPy's objects only in a subclass.
        extends = re.search(r"^\s*class \w+\(.*simpy", file.read_text("utf-8"), re.MULTILINE)
        used = {name for name, on_self in private_names(file) if extends or not on_self}
        assert not used & simpys, file


def test_the_command_starts_without_a_heavy_library():
    script = "import sys, whrelay_sim.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "scipy", "numba", "pyarrow", "duckdb", "pydantic", "rich"} & set(loaded)


def test_every_public_name_resolves():
    assert all(getattr(whrelay_sim, name) for name in whrelay_sim.__all__)
