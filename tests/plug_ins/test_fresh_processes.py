"""What only a new process shows: the disk cache, Numba switched off, and an edited package."""

import json
import os
import subprocess
import sys

import pytest
from both_engines import copy_of_package
from running import COMMAND, SCENARIOS, whrelay

PLUG_IN = """
import enum
import numpy as np
from whrelay_sim import Protocol

START = 0.5
TABLE = np.zeros((400, 400))

class Delay(enum.Enum):
    LATE = 0.0

def start_s(relay):
    share = START + Delay.LATE.value + TABLE[399, 399] + np.arange(4)[:1].sum() / 10
    return share * relay.block_s

class Late(Protocol):
    name = "late"

    def ready_at_s(self, relay):
        return start_s(relay)
"""
STUDY = """
plugins = ["late.py"]
protocol = "late"
blocks = 10
channel.fading = "none"
relay.power = "-4 dBm"
"""
# Runs the study, and again after each edit that it is given.
SCRIPT = """
import pathlib, sys, warnings
from numba.core import event
import whrelay_sim

warnings.filterwarnings("error", ".*(plain Python|Cannot cache)")
for edit in [None, *sys.argv[1:]]:
    if edit:
        file = pathlib.Path("late.py")
        file.write_text(file.read_text().replace(*edit.split(">")))
    with event.install_recorder("numba:compile") as compilations:
        [result] = whrelay_sim.run("study.toml", engine="fast", jobs=1)
    print(f"{result.throughput:.3f}", "compiled" if compilations.buffer else "cached")
"""


def output_of(command, folder, **environment):
    ran = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


@pytest.mark.slow
def test_a_users_class_is_cached_on_disk_and_an_edit_is_noticed(tmp_path):
    (tmp_path / "late.py").write_text(PLUG_IN)
    (tmp_path / "study.toml").write_text(STUDY)

    def runs(*edits):
        command = [sys.executable, "-c", SCRIPT, *edits]
        return output_of(command, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")).splitlines()

    assert runs() == ["0.250 compiled"]
    # No edit changes a method of the class, but only what a function that one calls reads.
    edits = {
        "0.5>0.8": "0.100 compiled",
        "0.8>0.5": "0.250 cached",
        "START = ># A new line.\nSTART = ": "0.250 cached",
        "LATE = 0.0>LATE = 0.1": "0.200 compiled",
        "[:1]>[:2]": "0.150 compiled",
        "(400, 400))>(400, 400)) + 0.1": "0.100 compiled",
    }
    assert runs(*edits) == ["0.250 cached", *edits.values()]


@pytest.mark.parametrize("file", ["paper.toml", "plugins.toml"])
def test_the_fast_engine_runs_with_numba_switched_off(tmp_path, file):
    arguments = "run", SCENARIOS / file, "--set", "blocks=300", "--json", "--engine"
    printed = output_of([*COMMAND, *arguments, "fast"], tmp_path, NUMBA_DISABLE_JIT="1")
    wanted = [each["throughput"] for each in whrelay(*arguments, "simpy").json["results"]]
    results = json.loads(printed)["results"]
    assert {each["engine"] for each in results} == {"fast"}
    assert [each["throughput"] for each in results] == pytest.approx(wanted, rel=1e-9)


NEW_PROTOCOL = """
class Timid(Discrete):
    name = "df-timid"
    decodes = True

    def ready_at_s(self, relay):
        return 0.0 if relay.stored_j >= 3 * relay.need_j() else NEVER

BUILT_IN_PROTOCOLS = (*BUILT_IN_PROTOCOLS, Timid)
"""
NEW_RULE = """
class Last(Selection):
    name = "last"

    def pick(self, candidates, chance):
        return candidates[-1]

BUILT_IN_SELECTIONS = (*BUILT_IN_SELECTIONS, Last)
"""
USES_THEM = """
import whrelay_sim

study = whrelay_sim.Scenario({
    "protocol": "df-timid", "selection": "last", "blocks": 500,
    "relay": {"power": "-4 dBm"}, "topology": {"model": "parallel", "relays": 3},
})
[simpy], [fast] = whrelay_sim.run(study, trace="trace"), whrelay_sim.run(study, engine="fast")
assert fast.outcomes == simpy.outcomes and fast.outcomes["declined"] > 0
assert fast.relays["r3"].share == simpy.relays["r3"].share > fast.relays["r1"].share
assert whrelay_sim.open_trace("trace").audit()[0].violations == []
"""


@pytest.mark.slow
def test_a_new_built_in_is_one_class_and_its_registration(tmp_path):
    model = copy_of_package(tmp_path) / "model"
    for file, text in ("protocols.py", NEW_PROTOCOL), ("selection.py", NEW_RULE):
        (model / file).write_text((model / file).read_text("utf-8") + text, "utf-8")
    output_of([sys.executable, "-c", USES_THEM], tmp_path)
