"""Imports point one way, which keeps theory and the engines independent of each other."""

import ast
import subprocess
import sys

import pytest
from running import ROOT

import whrelay_sim

PACKAGE = ROOT / "whrelay_sim"
MAY_IMPORT = {
    "model": set(),
    "formulas": {"model"},
    "engines": {"model"},
    "measured": {"model"},
    "scenario": {"model", "measured", "formulas"},
    "results": {"model", "formulas", "scenario"},
    "trace": {"model", "scenario", "results"},
    "study": {"model", "formulas", "engines", "scenario", "results", "trace"},
    "report": {"model", "scenario", "results", "trace", "engines", "paper"},
}


def imported_by(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and file.parents[node.level - 1] == PACKAGE:
            yield from [node.module.split(".")[0]] if node.module else [n.name for n in node.names]


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_below_it(layer):
    found = {name for file in (PACKAGE / layer).rglob("*.py") for name in imported_by(file)}
    assert {name for name in found if (PACKAGE / name).is_dir()} == MAY_IMPORT[layer]


def test_the_command_starts_without_a_heavy_library():
    script = "import sys, whrelay_sim.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "scipy", "numba", "pyarrow", "duckdb", "pydantic", "rich"} & set(loaded)


def test_every_public_name_resolves():
    assert all(getattr(whrelay_sim, name) for name in whrelay_sim.__all__)
