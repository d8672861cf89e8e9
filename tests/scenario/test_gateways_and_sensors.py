"""Several destinations for a flow, capture, sources on a battery alone, and limits on retries."""

import math
import re

import pytest
from running import run, whrelay

from whrelay_sim import InputError, Scenario
from whrelay_sim.model.nodes import BatteryNode
from whrelay_sim.scenario.scenario import plan_of

PERIODIC = {"model": "periodic", "interval": "1 s", "offset": "0 s"}
STAR = {
    "protocol": "aloha",
    "blocks": 20,
    "snr_threshold": "10 dB",
    "traffic": {"model": "poisson", "interval": "1 s"},
    "topology": {"model": "star", "sources": 3},
}
GATEWAYS = {
    "protocol": "aloha",
    "snr_threshold": "20 dB",
    "traffic": PERIODIC,
    "source": {"power": "0 dBm", "destination": ["north", "south"]},
    "destinations": {"north": {}, "south": {}},
    "links": {"source": {"north": {"path_gain": "-80 dB"}, "south": {"path_gain": "-80 dB"}}},
}
SENSOR = STAR | {
    "topology": {"model": "star", "sources": 1},
    "channel": {"fading": "none"},
    "traffic": PERIODIC,
    "source": {"power": "100 mW", "battery": {"initial": "7.5 mJ"}},
}
CROWD = STAR | {"packets": {"duration": "1 ns"}}


def made(tables, **overrides):
    return Scenario(tables).override(overrides)


def system(scenario):
    return plan_of(scenario).points[0].system


EITHER = pytest.approx(1 - (1 - 1 / math.e) ** 2, abs=4 * math.sqrt(0.24 / 1500))


def test_a_packet_counts_once_if_either_gateway_decodes_it():
    scenario = made(GATEWAYS, blocks=1500)
    assert scenario.warnings == []
    assert run(scenario)[0].flows["source"].delivery_ratio == EITHER


def test_a_block_is_used_if_the_link_to_either_gateway_is_good():
    keys = {"protocol": "df-discrete", "destination.direct": "first", "traffic.model": "saturated"}
    assert (
        run(made(GATEWAYS, blocks=1500, packets={"duration": "1 s"}, **keys))[0].throughput
        == EITHER
    )


def test_a_gateway_that_hears_no_last_hop_is_on_no_route():
    (warning,) = made(GATEWAYS, **{"links.source.south.data": False}).warnings
    assert "on no route: 'south'" in warning


def test_destinations_are_swept_as_a_list_of_lists():
    scenario = made(GATEWAYS, **{"sweep.source.destination": ["south", ["north", "south"]]})
    points = plan_of(scenario).points
    assert [each.system.flows[0].destinations for each in points] == [
        ("south",),
        ("north", "south"),
    ]
    assert system(Scenario(points[1].resolved)).flows == points[1].system.flows


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("[]", "got an empty list"),
        ('["north", "north"]', "'north' is listed twice"),
        ('["north", "suth"]', "goes to 'suth', which is no destination"),
        ('[["north"]]', "expected text"),
        ("north,south", "Several are a list"),
    ],
)
def test_a_wrong_list_of_destinations(tmp_path, value, words):
    (file := tmp_path / "two.toml").write_text(
        'protocol = "aloha"\ndestinations = { north = {}, south = {} }\n'
        'links.source = { north.distance = "5 m", south.distance = "5 m" }\n'
    )
    ran = whrelay("check", file, "--set", f"source.destination={value}")
    (line,) = ran.err.splitlines()
    assert (ran.code, "source.destination: " in line, words in line) == (2, True, True)


def test_a_flow_needs_a_route_to_one_of_its_destinations():
    energy = {f"links.source.{name}.data": False for name in ("north", "south")}
    with pytest.raises(InputError, match=r"no route from 'source' to 'north', 'south'\. No data"):
        made(GATEWAYS, **energy)


def test_a_capture_margin_loses_packets_that_overlap():
    keys = {"snr_threshold": "-20 dB", "channel.fading": "none", "traffic": PERIODIC}
    without = made(STAR, **keys)
    with_margin = without.override({"destination.capture_margin": "6 dB"})
    assert system(with_margin).destination.capture_margin == pytest.approx(10**0.6)
    for scenario, ratio in (without, 1.0), (with_margin, 0.0):
        assert [each.delivery_ratio for each in run(scenario)[0].flows.values()] == [ratio] * 3


@pytest.mark.parametrize(
    ("keys", "warned"),
    [
        ({}, ["destination"]),
        ({"destination.capture_margin": "-20 dB"}, []),
        ({"snr_threshold": "0 dB"}, []),
        ({"topology.sources": 1}, []),
        ({"protocol": "df-discrete"}, []),
        ({"topology.relays": 1, "relay.power": "1 mW", "relay.split": 0.5}, ["relay"]),
    ],
)
def test_who_is_warned_of_a_missing_margin(keys, warned):
    warnings = made(STAR | {"snr_threshold": "-20 dB"}, **keys).warnings
    assert [each.partition(".capture_margin: ")[0] for each in warnings] == warned


@pytest.mark.parametrize("more", [{}, {"source.harvester": "linear"}])
def test_a_source_sends_until_its_initial_charge_is_spent(more):
    scenario = made(SENSOR, **more)
    assert scenario.warnings == []
    (flow,) = run(scenario)[0].flows.values()
    assert flow.delivered == 7  # at 1 mJ each


def test_a_source_without_a_harvester_takes_nothing_from_the_air():
    keys = {"topology.sources": 2, "links.source.source.distance": "1 m"}
    scenario = made(SENSOR | {"traffic": STAR["traffic"]}, **keys)
    assert [each.harvested_j for each in run(scenario)[0].sources.values()] == [0.0, 0.0]
    again = Scenario(plan_of(scenario).points[0].resolved)
    assert system(again).sources == system(scenario).sources


@pytest.mark.parametrize(
    ("keys", "batteries"),
    [
        ({}, ["s1", "s2", "s3"]),
        ({"sources.s1.harvester": "linear"}, ["s1"]),
        ({"sources.s1.harvester": "linear", "sources.s2.battery.leakage": "1 nW"}, ["s1", "s2"]),
    ],
)
def test_the_shared_battery_is_for_the_sources_that_harvest_if_any_does(keys, batteries):
    sources = system(made(STAR | {"source": SENSOR["source"]}, **keys)).sources
    assert [each.name for each in sources if isinstance(each, BatteryNode)] == batteries


@pytest.mark.parametrize(
    ("tables", "keys", "words"),
    [
        (SENSOR, {"source.battery.initial": "0 J"}, "initial: .* starts empty, and it has no harv"),
        (SENSOR, {"source.battery.initial": "0.5 mJ"}, "initial: .* holds 500 µJ and needs 1 mJ"),
        (STAR, {"source.battery.initial": "1 J"}, "source.power: missing. A source with a battery"),
        (STAR, {"destination.capture_margin": 6}, "capture_margin: expected a ratio with its unit"),
        (CROWD, {"traffic.retries": 10**9}, "traffic.retries: .* sent again, .* is 100,000"),
        (CROWD, {"traffic.retries": "unlimited"}, "traffic.retries: .* is 100,000"),
        (CROWD, {"traffic.retries": 40_000}, "hold 120,000 packets"),
        (CROWD, {"traffic.retries": 10**6, "traffic.interval": "1 h"}, "hold 3,000,000 packets"),
        (CROWD, {"traffic.retries": 50, "traffic.interval": "1 ms"}, "hold 150,000 packets"),
        (CROWD, {"sources.s2.traffic.retries": 10**6}, "sources.s2.traffic.retries: "),
    ],
)
def test_a_mistake(tables, keys, words):
    with pytest.raises(InputError) as raised:
        made(tables, **keys)
    (problem,) = raised.value.problems
    assert re.search(words, problem)


@pytest.mark.parametrize(
    ("keys", "warns"),
    [
        ({"traffic.retries": 30_000, "control.backoff": "1 ns"}, False),
        ({"traffic.retries": 10**9, "control.backoff": "1 ms"}, False),
        ({"traffic.retries": 10**9, "control.backoff": "40 us"}, True),
        ({"traffic.retries": 10**9, "protocol": "df-discrete"}, False),
        ({"traffic.retries": 10**9, "protocol": "df-discrete", "blocks": 10**6}, True),
    ],
)
def test_retries_that_are_allowed(keys, warns):
    assert any("sent again" in each for each in made(CROWD, **keys).warnings) == warns
