"""A sweep reuses what its points share. Each point must still be what it would be alone."""

import warnings

import pytest

from whrelay_sim import Scenario, ScenarioWarning
from whrelay_sim.scenario.scenario import plan_of

BASE = {
    "protocol": "af-discrete",
    "eh_fraction": 0.3,
    "relay": {"power": "-4 dBm"},
    "relays": {"r2": {"battery": {"leakage": "1 uW"}, "harvester": {"efficiency": 0.4}}},
    "topology": {"model": "random", "relays": 3},
}
AXES = {
    "protocol": ["af-fixed", "df-discrete"],
    "source.power": ["40 dBm", "43 dBm"],
    "source.position": [["-1 m", "0 m"], ["-5 m", "0 m"]],
    "destination.position": [["50 m", "0 m"], ["60 m", "0 m"]],
    "relay.power": ["0 dBm", "3 dBm"],
    "relay.battery.capacity": ["1 J", "2 J"],
    "relay.harvester.efficiency": [0.2, 0.6],
    "relays.r1.position": [["10 m", "15 m"], ["0.5 m", "0 m"]],
    "relays.r2.battery.initial": ["0 J", "1 mJ"],
    "channel.path_loss_exponent": [2, 2.5],
    "channel.fading": ["none", "rayleigh"],
    "links.source.r1.distance": ["5 m", "9 m"],
    "links.r1.destination.data": [True, False],
    "links.r2.destination.fading.correlation": [0.5, 0.9],
    "topology.relays": [2, 4],
    "topology.seed": [1, 2],
}


def points(overrides):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ScenarioWarning)
        plan = plan_of(Scenario(BASE).override(overrides))
    return [
        (each.resolved, each.positions_m, each.distances_m, each.warnings, *described(each.system))
        for each in plan.points
    ]


def described(system):
    relays = [vars(each) | {"harvester": each.harvester.output_w(1.0)} for each in system.relays]
    links = [vars(each) | {"fading": vars(each.fading)} for each in system.links]
    return type(system.protocol), system.source_power_w, relays, links, system.routes


@pytest.mark.parametrize("key", AXES)
def test_a_swept_point_is_the_point_alone(key):
    first, second = (points({key: value})[0] for value in AXES[key])
    assert first != second
    assert points({f'sweep."{key}"': AXES[key]}) == [first, second]


def test_a_timed_recording_follows_a_swept_block_time(tmp_path):
    rows = "".join(f"{second},{1 + second % 3}\n" for second in range(40))
    (tmp_path / "log.csv").write_text(f"time_s,gain\n{rows}")
    fading = {"model": "replay", "file": "log.csv", "column": "gain", "time_column": "time_s"}
    swept = {"blocks": 10, "links.source.r1.fading": fading, "sweep.block_time": ["1 s", "2 s"]}
    plan = plan_of(Scenario(BASE, tmp_path).override(swept))
    systems = [each.system for each in plan.points]
    recordings = [each.links[each.link_index["source", "r1"]].fading for each in systems]
    assert [len(each.gains) for each in recordings] == [40, 20]
