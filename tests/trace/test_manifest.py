"""run.json holds every field of the model, and keeps the keys of earlier releases."""

import dataclasses
import json
from dataclasses import replace
from enum import Enum

import pytest
from running import ROOT
from systems import one_relay
from tracing import sensors

from whrelay_sim.access.aloha import Aloha
from whrelay_sim.errors import InputError
from whrelay_sim.model.fading import Rician, Shadowed
from whrelay_sim.model.nodes import Route
from whrelay_sim.model.records import Run
from whrelay_sim.model.system import System
from whrelay_sim.trace.manifest import read_manifest
from whrelay_sim.trace.writer import Order, TraceWriter

RELEASED = sorted((ROOT / "tests" / "data").glob("format-1*/trace/*/run.json"))
# The rest of the system says what these are.
SETTLED = {"is_source", "traffic", "reports_flows"}


def read_back(system, folder):
    with TraceWriter(Order(folder, "test", {}, {}, "blocks", range(1)), Run(system, 1)):
        return read_manifest(folder)[1]


def other(value, but):
    """The same with every number, flag and choice changed, at any depth."""
    if isinstance(value, Enum):
        return next(each for each in type(value) if each is not value)
    if isinstance(value, bool):
        return not value
    if isinstance(value, float | int):
        return min(value, 6) + 1
    if isinstance(value, tuple):
        return tuple(other(each, but) for each in value)
    if not dataclasses.is_dataclass(value) or isinstance(value, Route):
        return value
    names = [each.name for each in dataclasses.fields(value) if each.init and each.name not in but]
    return replace(value, **{name: other(getattr(value, name), but) for name in names})


@pytest.mark.parametrize("changed", [False, True])
@pytest.mark.parametrize(
    ("system", "but"),
    [
        (one_relay("df-fixed", fading=Shadowed(Rician(2.0), 4.0), bandwidth_hz=1e6), SETTLED),
        (replace(sensors(), starved=frozenset("ab")), {"is_source"}),
    ],
    ids=["plain", "followed"],
)
def test_every_field_survives(tmp_path, system, but, changed):
    system = other(system, but) if changed else system
    again = read_back(system, tmp_path)
    for name in (each.name for each in dataclasses.fields(System)):
        found, wanted = getattr(again, name), getattr(system, name)
        if name in ("access", "protocol", "selection"):
            found, wanted = ((type(each), vars(each)) for each in (found, wanted))
        assert found == wanted, name


def test_a_list_of_destinations_and_a_users_access(tmp_path):
    class Mine(Aloha):
        name = "mine"

    system = sensors()
    gateways = system.destination, replace(system.destination, name="other", capture_margin=4.0)
    flows = tuple(replace(each, destinations=("destination", "other")) for each in system.flows)
    again = read_back(replace(system, access=Mine(), flows=flows, destinations=gateways), tmp_path)
    assert (again.flows, again.destinations) == (flows, gateways)
    assert (again.protocol_name, again.has_users_programs) == ("mine", True)
    assert not again.access.counts_blocks


def assert_keeps(found, wanted):
    if isinstance(wanted, dict):
        for key, value in wanted.items():
            assert_keeps(found[key], value)
    elif isinstance(wanted, list):
        for pair in zip(found, wanted, strict=True):
            assert_keeps(*pair)
    else:
        assert (found, type(found)) == (wanted, type(wanted))


@pytest.mark.parametrize("file", RELEASED, ids=lambda file: "-".join(file.parts[-4:-1:2]))
def test_a_released_system_is_written_again_with_all_its_keys(tmp_path, file):
    read_back(read_manifest(file.parent)[1], tmp_path)
    found, wanted = (json.loads(each.read_text()) for each in (tmp_path / "run.json", file))
    assert_keeps(found["system"], wanted["system"])


@pytest.mark.parametrize(
    "changes",
    [{"block_s": 0}, {"block_s": "long"}, {"routes": []}, {"routes": [["r9"]]}, {"relays": [3]}],
    ids=str,
)
def test_a_wrong_value_is_called_damage(tmp_path, changes):
    content = json.loads(RELEASED[0].read_text())
    content["system"] |= changes
    (tmp_path / "run.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match="damaged"):
        read_manifest(tmp_path)
