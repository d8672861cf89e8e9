"""The MATLAB file, as GNU Octave and SciPy read it."""

import json
import shutil
import subprocess

import pytest
from running import run, scenario, whrelay
from scipy.io import loadmat

import whrelay_sim

NAMES = ["Süd", "中继", "r📡"]
SCRIPT = """
load t.mat
printf("%s\\n", run_json{1}, blocks.route_labels(blocks.route){:});
printf("%.17g\\n", blocks.alpha);
"""


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mat")
    hops = {name: {"distance": "10 m"} for name in NAMES}
    links = {"source": hops} | {name: {"destination": {"distance": "10 m"}} for name in NAMES}
    made = scenario(
        name="µ-Netz", blocks=80, links=links, selection="round-robin", relay={"power": "6 dBm"}
    )
    run(made, trace=folder / "t")
    assert whrelay("trace", "export", folder / "t", "--out", folder / "t.mat").code == 0
    trace = whrelay_sim.open_trace(folder / "t")
    routes = [route or "" for route in trace.blocks["route"].to_pylist()]
    assert set(routes) == {"", *NAMES}
    return folder, trace, routes


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="needs GNU Octave")
def test_octave_gets_whole_names_and_a_route_for_every_block(exported):
    folder, trace, routes = exported
    command = ["octave-cli", "--norc", "--no-history", "--eval", SCRIPT]
    manifest, *lines = subprocess.check_output(command, cwd=folder, encoding="utf-8").splitlines()
    assert json.loads(manifest) == trace.info
    assert lines[:80] == routes
    assert list(map(float, lines[80:])) == trace.blocks["alpha"].to_pylist()


def test_scipy_gets_the_same(exported):
    folder, trace, routes = exported
    found = loadmat(folder / "t.mat", simplify_cells=True)
    labels = ["".join(label) for label in found["blocks"]["route_labels"]]
    assert [labels[int(code) - 1] for code in found["blocks"]["route"]] == routes
    assert json.loads(found["run_json"]) == trace.info
