"""Settings that are allowed, but do not do what their writer is likely to think."""

import pytest
from running import scenario

from whrelay_sim.scenario.scenario import plan_of

HOPS = {"source": {"relay": {"distance": "35 m"}}, "relay": {"destination": {"distance": "10 m"}}}
ENDS = {"source.position": ["0 m", "0 m"], "destination.position": ["45 m", "0 m"]}


def test_links_that_add_a_relay_to_a_generated_network():
    (warning,) = scenario(links=HOPS, topology={"model": "parallel", "relays": 2}).warnings
    assert warning == "links: adds 'relay' to the relays that [topology] makes"
    changed = {"source": {"r1": {"distance": "30 m"}}}
    assert scenario(links=changed, topology={"model": "parallel", "relays": 2}).warnings == []


def test_a_position_that_distances_override():
    (warning,) = scenario(ENDS | {"relay.position": ["20 m", "0 m"]}, links=HOPS).warnings
    assert "override the position of 'source', 'destination', 'relay'" in warning
    assert scenario(ENDS | {"relay.position": ["35 m", "0 m"]}, links=HOPS).warnings == []


@pytest.mark.parametrize("order", [1, -1])
def test_a_swept_key_that_another_overrides(order):
    sweep = dict([("relay.power", ["1 mW", "2 mW", "3 mW"]), ("seed", [1, 2])][::order])
    assert scenario(sweep=sweep).warnings == []
    (warning,) = scenario(sweep=sweep, relays={"relay": {"power": "1 mW"}}).warnings
    assert warning.startswith("sweep.relay.power: every value gives the same run")


def test_a_swept_distance_counts_unless_a_recording_gives_the_whole_gain(tmp_path):
    (tmp_path / "log.csv").write_text("-60\n-70\n")
    log = {"model": "replay", "file": "log.csv", "unit": "dBm", "repeat": True}
    sweep = {"links.source.relay.distance": ["10 m", "20 m"]}
    made = scenario({"links.source.relay.fading": log}, tmp_path, sweep=sweep)
    assert made.warnings == []
    whole = made.override({"links.source.relay.fading.transmit_power": "0 dBm"})
    assert "every value gives the same run" in whole.warnings[0]


def test_a_sweep_of_seeds_over_links_that_are_not_random(tmp_path):
    (tmp_path / "gains.csv").write_text("0.5\n1.5\n1\n")
    first = {"blocks": 3, "links.source.relay.fading": {"model": "replay", "file": "gains.csv"}}

    def warnings(overrides):
        return scenario(first | overrides, tmp_path, links=HOPS, sweep={"seed": [1, 2]}).warnings

    (warning,) = warnings({"channel.fading": "none"})
    assert warning.startswith("sweep.seed: every value gives the same run. Nothing in it is random")
    assert warnings({"channel.fading": "rayleigh"}) == []
    assert warnings({"channel.fading": "none", "control.loss": 0.1}) == []


DIRECT = {"links.source.destination.distance": "45 m"}


def test_the_direct_link_comes_first_at_the_adaptive_rate():
    first = DIRECT | {"destination.direct": "first"}
    [warning] = scenario(first, rate="adaptive").warnings
    assert warning.startswith("destination.direct: ")
    assert "no relay can ever be used" in warning
    assert scenario(first).warnings == []
    assert scenario(first | {"destination.direct": "fallback"}, rate="adaptive").warnings == []


@pytest.mark.parametrize(
    "aim", [{"metric": "outage_probability"}, {"destination.combining": "mrc"}]
)
def test_a_direct_link_that_does_not_count_while_the_relay_is_in_outage(aim):
    assert scenario(DIRECT).warnings == []
    [warning] = scenario(DIRECT | aim).warnings
    assert warning.startswith("destination.direct: ")
    assert "counts only in blocks that a relay starts" in warning


@pytest.mark.parametrize(
    "change",
    [
        {"destination.direct": "fallback"},
        {"protocol": "af-continuous"},
        {"links.source.destination.distance": "5 km"},
        {"links.source.destination.data": False},
    ],
)
def test_but_not_if_nothing_is_lost_by_it(change):
    assert scenario(DIRECT | change, metric="outage_probability").warnings == []


def test_random_places_are_drawn_once():
    field = scenario(topology={"model": "random", "relays": 2})
    [warning] = field.warnings
    assert "Sweep topology.seed" in warning
    chosen = field.override({"sweep.topology.seed": [1, 2]})
    assert chosen.warnings == []
    assert chosen.override({"replications": 8}).warnings == [warning]


def test_keys_that_move_together_keep_their_points_warnings():
    sweep = {"relay.split": [0.5, 1], "seed": [1, 2], "together": ["relay.split", "seed"]}
    [warning] = scenario(sweep=sweep).warnings
    assert warning.endswith("(at relay.split = 1, seed = 2)")


def test_every_flow_without_room_for_a_packet_is_starved():
    tables = {"traffic": {"model": "poisson", "interval": "1 s"}, "sources": {"a": {}, "b": {}}}
    tables["links"] = {name: {"relay": {"distance": "35 m"}} for name in "ab"}
    tables["links"]["relay"] = {"destination": {"distance": "10 m"}}
    made = scenario(sweep={"packets.duration": ["0.1 s", "0.9 s"]}, **tables)
    assert [point.system.starved for point in plan_of(made).points] == [set(), {"a", "b"}]
