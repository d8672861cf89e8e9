"""The disk cache, on copies of the package that fresh processes import."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from both_engines import copy_of_package

from whrelay_sim.engines.compiled.translation import jit

pytestmark = pytest.mark.slow

# Every block has IT, so the packets sent show the PACKET_SLACK that the kernel was built with.
# The short cut has the quickest kernels to compile, and all go through one cache.
SCRIPT = """
import pathlib, sys
from numba.core import event
from systems import one_relay
from whrelay_sim.engines import compiled
from whrelay_sim.model import laws
from whrelay_sim.model.fading import NoFading
from whrelay_sim.model.records import Run

assert pathlib.Path(laws.__file__).is_relative_to(pathlib.Path.cwd())
exec(sys.argv[1])
system = one_relay("df-discrete", -30, fading=NoFading())
with event.install_recorder("numba:compile") as compilations:
    (tally,) = compiled.simulate([Run(system, 10, warmup_blocks=1, histograms=False)])
print(tally.packets_sent, "compiled" if compilations.buffer else "cached")
"""
EDIT = """
import pathlib
path = pathlib.Path("whrelay_sim/model/laws.py")
path.write_bytes(path.read_bytes().replace(b"PACKET_SLACK = 1e-9", b"PACKET_SLACK = 1.25"))
"""


def copy_package(folder):
    copy_of_package(folder)
    shutil.copy(Path(__file__).parents[1] / "systems.py", folder)


def start(folder, after_import=""):
    home = str(folder / "home")
    kept = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT, after_import],
        cwd=folder,
        env=kept | {"HOME": home, "XDG_CACHE_HOME": home},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def said(process):
    return process.communicate()[0].strip()


def kernels(folder):
    return list(folder.rglob("*.nbc"))


def forbid_writing(folder):
    """A file in a folder's place stops even root, whom permissions do not."""
    folder.write_text("")


@pytest.fixture(scope="module")
def compiled_by_two(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install").resolve()
    copy_package(folder)
    return folder, [said(process) for process in [start(folder), start(folder)]]


@pytest.fixture
def warm(compiled_by_two, tmp_path):
    return Path(shutil.copytree(compiled_by_two[0], tmp_path / "copy")).resolve()


def test_two_processes_compile_at_once_and_a_third_does_not(compiled_by_two, warm):
    assert [output.split()[0] for output in compiled_by_two[1]] == ["500", "500"]
    assert said(start(warm)) == "500 cached"


def test_an_edit_to_an_imported_law_is_noticed(warm):
    # The first process has already imported the old law, and must not cache it as the new one.
    assert said(start(warm, EDIT)).startswith("500")
    assert said(start(warm)) == "510 compiled"


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data.replace(b"\x48\x89", b"\x48\x8b") + b"."]
)
def test_a_damaged_cache_heals(warm, damage):
    for path in kernels(warm):
        path.write_bytes(damage(path.read_bytes()))
    assert [said(start(warm)) for _ in range(2)] == ["500 compiled", "500 cached"]


def test_the_kernels_that_were_used_longest_ago_make_room(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "MOST_BYTES", 3500)
    (tmp_path / "others.function-1.py311.nbi").write_bytes(bytes(5000))
    entries = {name: jit.CacheEntry(tmp_path, jit.PREFIX + name) for name in "abcd"}
    for age, (name, entry) in enumerate(entries.items()):
        if name == "d":
            entries["a"].remove_if_damaged()  # as each use does
        (tmp_path / f"group.{jit.PREFIX}{name}-1.py311.1.nbc").write_bytes(bytes(1000))
        entry.seal()
        for path in tmp_path.glob(f"*{jit.PREFIX}{name}-*"):
            os.utime(path, (age, age))
    assert sorted(path.name.partition("-")[0][-1] for path in kernels(tmp_path)) == ["a", "c", "d"]
    assert len(list(tmp_path.iterdir())) == 7


@pytest.mark.parametrize("has_home", [True, False])
def test_a_read_only_install(tmp_path, has_home):
    copy_package(tmp_path)
    for package in list((tmp_path / "whrelay_sim").rglob("__init__.py")):
        forbid_writing(package.parent / "__pycache__")
    if not has_home:
        forbid_writing(tmp_path / "home")
    assert said(start(tmp_path.resolve())) == "500 compiled"
    assert kernels(tmp_path / "whrelay_sim") == []
    assert bool(kernels(tmp_path)) == has_home
