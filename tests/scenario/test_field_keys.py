"""Rates, splitting, beacons, ambient power, a source that harvests and the direct route."""

import pytest
from running import run, scenario, whrelay

from whrelay_sim.scenario.scenario import plan_of

START = 'protocol = "df-discrete"\nblocks = 100\nrelay.power = "-4 dBm"\n'
BEACON = {"beacons.pb.power": "40 dBm"}
HARVESTING = ["source.harvester=linear", "source.power=1 mW"]


@pytest.fixture
def command(tmp_path):
    def command(name, settings, text=START):
        (tmp_path / "s.toml").write_text(text)
        return whrelay(name, tmp_path / "s.toml", *(f"--set={each}" for each in settings))

    return command


def system(made, at=0):
    return plan_of(made).points[at].system


def links_from(sender, made, at=0):
    return {
        each.receiver: each.path_gain for each in system(made, at).links if each.sender == sender
    }


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["relay.split=1"], "relay.split: relay 'relay' has no data to forward"),
        (["relay.split=1.5"], "relay.split: expected a share from 0 to 1"),
        (["relay.split=surplus", "protocol=af-discrete"], "needs a DF protocol"),
        (["relay.split=surplus", "rate=adaptive"], "needs a fixed rate"),
        (["rate=3 bit/s/Hz", "snr_threshold=10 dB"], "rate and snr_threshold both"),
        (["rate=3"], 'such as "3 bit/s/Hz"'),
        (["select_from=charge"], "select_from: unknown value 'charge'. Did you mean 'charged'?"),
        (["metric=outage"], "outage_probability"),
        (["beacons.pb.power=1 W"], "the beacon 'pb' is on no link"),
        (["beacons.pb={}", "links.pb.relay.distance=5 m"], "beacons.pb.power: missing"),
        (
            ["beacons.pb.power=1 W", "links.pb.relay.distance=5 m", "links.source.pb.distance=5 m"],
            "a link into the beacon 'pb'",
        ),
        ([*HARVESTING, "relay.ambient=1 mW"], "nothing charges the source"),
        (["source.ambient=1 mW"], "a source has mains power unless it has a harvester"),
        (["relay.battery.carry_over=false"], "this battery keeps nothing"),
        (["destination.direct=first"], "needs a data link from source to destination"),
        (["relay.ambient.file=v.txt"], "relay.ambient.unit: missing"),
    ],
)
def test_bad_input(command, settings, words):
    ran = command("run", settings)
    assert (ran.code, ran.out) == (2, "")
    assert words in ran.err


FIXED = {"protocol": "df-fixed", "eh_fraction": 0, "relay.battery.carry_over": False}
FED = {"source": {"harvester": "linear", "power": "1 W"}, "relay.ambient": "1 mW"}


@pytest.mark.parametrize(
    ("given", "key", "values"),
    [
        ({}, "relay.battery.carry_over", [False, True]),
        (FIXED, "relay.split", [0, 0.5]),
        (FIXED, "eh_fraction", [0, 0.5]),
        (FED, "source.ambient", ["0 W", "1 W"]),
        (FED | {"source.ambient": "1 W"}, "relay.ambient", ["0 W", "1 mW"]),
    ],
)
def test_in_a_sweep_a_point_that_can_never_transmit_scores_0(given, key, values):
    made = scenario(given | {"blocks": 100, "rate": "1 bit/s/Hz"} | {key: values[1]})
    made = made.override({f'sweep."{key}"': values})
    starved, fed = run(made, engine="simpy")
    assert starved.throughput == 0 < fed.throughput
    (warning,) = made.warnings
    assert "never" in warning or "nothing charges" in warning


@pytest.mark.parametrize("node", ["relay", "source"])
def test_volts_across_a_load_are_replayed_as_power(tmp_path, node):
    (tmp_path / "v.txt").write_text("5000\t1\n5001\t2\n5002\t3\n")
    log = {"file": "v.txt", "column": 2, "unit": "V", "load": "10 kohm"}
    # No radio wave charges either node, and neither gathers enough to send.
    given = FED | {"source.ambient": "1 uW", "relay.power": "1 W", "blocks": 3}
    made = scenario(given, tmp_path).override({f"{node}.ambient": log})
    (result,) = run(made, engine="simpy")
    assert (result.relays | result.sources)[node].harvested_j == pytest.approx((1 + 4 + 9) / 10e3)


def test_a_replay_of_power_must_last_the_run(command, tmp_path):
    (tmp_path / "p.txt").write_text("1\n2\n")
    ran = command("run", ['relay.ambient={ file = "p.txt", unit = "mW" }'])
    assert ran.code == 2
    assert "p.txt has 2 powers, and the run needs 100" in ran.err


def test_a_beacons_link_to_relay_reaches_every_relay_of_a_sweep():
    links = {"pb": {"relay": {"distance": "10 m"}, "r1": {"path_gain": "-20 dB"}}}
    topology = {"model": "parallel", "relays": 1}
    beacons, sweep = {"pb": {"power": "1 W"}}, {"topology.relays": [1, 3]}
    made = scenario(topology=topology, links=links, beacons=beacons, sweep=sweep)
    assert made.warnings == []
    assert links_from("pb", made) == pytest.approx({"r1": 1e-2})
    assert links_from("pb", made, 1) == pytest.approx({"r1": 1e-2, "r2": 1e-3, "r3": 1e-3})


def test_a_beacon_with_a_position_among_generated_relays():
    given = BEACON | {"beacons.pb.position": ["15 m", "20 m"], "links.pb.relay": {}}
    made = scenario(given, topology={"model": "line", "relays": 2})
    assert made.warnings == []
    assert links_from("pb", made) == pytest.approx({"r1": 20.0**-3, "r2": 25.0**-3})


def test_a_beacon_alone_keeps_the_default_network():
    made = scenario(beacons={"pb": {"power": "1 W"}}, links={"pb": {"relay": {"distance": "10 m"}}})
    assert links_from("pb", made) == pytest.approx({"relay": 1e-3})
    assert links_from("source", made) == pytest.approx({"relay": 35.0**-3})


def test_check_shows_every_key(command):
    text = """
        protocol = "df-fixed"
        eh_fraction = 0.25
        rate = "adaptive"
        source = { harvester = "linear", ambient = "3 uW" }
        relay = { split = 0.4, conversion_noise = "-80 dBm", battery.carry_over = false }
        destination = { conversion_noise = "-90 dBm", combining = "selection", direct = "first" }
        beacons.pb = { power = "40 dBm", during = "always" }
        [links]
        pb.source.distance = "10 m"
        source.relay.distance = "10 m"
        source.destination.distance = "20 m"
        relay.destination.distance = "10 m"
    """
    ran = command("check", [], text)
    assert {
        "eh_fraction 0.25",
        "rate adaptive",
        "metric spectral_efficiency",
        "destination.conversion_noise -90 dBm",
        "destination.combining selection",
        "destination.direct first",
        "source all it holds linear efficiency=0.5 3 µW unlimited",
        "relay all it holds -70 dBm -80 dBm 0.4 linear efficiency=0.5 unlimited no",
        "pb 40 dBm always yes",
        "pb source 40 dBm 30.0 dB 10.0 dBm 5 mW",
    } <= {" ".join(line.split()) for line in ran.out.splitlines()}


def test_select_from_reaches_the_system_and_is_resolved_only_where_given(command):
    plain = scenario(topology={"model": "parallel", "relays": 2})
    assert not system(plain).selects_from_charged
    assert not {"select_from", "routes", "target_rate"} & plan_of(plain).points[0].resolved.keys()
    swept = plan_of(plain.override({"sweep.select_from": ["eligible", "charged"]})).points
    assert [each.system.selects_from_charged for each in swept] == [False, True]
    assert swept[1].resolved["select_from"] == "charged"
    shown = command("check", ["topology=parallel", "topology.relays=2", "select_from=charged"]).out
    assert "select_from charged" in " ".join(shown.split())
