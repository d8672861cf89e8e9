"""Traffic, flows, start bits and aloha: what is refused, and what gets a warning."""

import re

import pytest
import running
from running import PAPER, run, whrelay

from whrelay_sim import InputError

POISSON = {"model": "poisson", "interval": "2 s"}
STAR = {"topology": {"model": "star", "sources": 3}, "traffic": POISSON}
ALOHA = STAR | {"protocol": "aloha"}
RACE = {"topology": {"model": "parallel", "relays": 2}, "control.duration": "10 ms"}
SENSORS = {"source": {"harvester": "linear", "power": "0 dBm"}}
BEACON = {"beacons.pb.power": "30 dBm", "links.pb.source.distance": "5 m"}
FIXED = {"protocol": "af-fixed", "eh_fraction": 0.2}
CONTINUOUS = {"protocol": "af-continuous"}
NEAR = {"distance": "5 m"}


def scenario(given, **tables):
    """A topology must be there from the start, or the paper's links stay."""
    tables |= {name: given[name] for name in given.keys() & {"topology"}}
    return running.scenario(given, **tables)


MISTAKES = [
    ({"traffic.model": "poisson"}, "traffic.interval: missing. The poisson model needs"),
    ({"source.traffic.model": "replay"}, "source.traffic.file: missing"),
    ({"traffic.model": "poison"}, "traffic.model: unknown value .*'poisson'"),
    ({"traffic": POISSON | {"interval": 2}}, "traffic.interval: expected a time with its unit"),
    ({"traffic": POISSON | {"interval": "0 s"}}, "traffic.interval: expected a time from"),
    ({"traffic.queue": 0}, 'traffic.queue: expected a whole number from 1 .* "unlimited"'),
    ({"traffic.retries": 1.5}, "traffic.retries: expected a whole number from 0"),
    ({"traffic.retrys": 1}, "traffic.retrys: unknown key.*'retries'"),
    ({"interval": "1 s"}, r"belongs in a table such as \[traffic\]"),
    ({"control.backoff": "-1 ms"}, "control.backoff: expected a time from 0 s"),
    ({"sources.a": {}}, "sources.a: source 'a' is on no link, so its flow has no route"),
    ({"sources.a": {}, "links.a.lost": NEAR}, "no route from 'a' to 'destination'.* only 'lost'"),
    ({"source.destination": "relay"}, "source.destination: .* 'relay', which is no destination"),
    ({"destinations.d": {}}, "destinations.d: destination 'd' is on no link"),
    (STAR | {"destinations.s1": {}}, "'s1' cannot be both a source and a destination"),
    (STAR | {"relays.s1": {}}, r"Its settings go in \[sources.s1\]"),
    (STAR | {"sources.s1.circuit_power": "1 mW"}, "s1.circuit_power: a source has mains power"),
    (STAR | {"sources.s1": 3}, "sources.s1: expected a table"),
    (STAR | {"topology.sources": 501}, "topology.sources: expected a whole number from 1 to 500"),
    (STAR | {"topology.sources": 500, "topology.relays": 500}, "pass the limit of 10,000"),
    (STAR | {"topology.relays": 1, "topology.first_hop": "10 m"}, "shorter than radius"),
    ({"sources": {f"s{at}": {} for at in range(501)}}, "sources: 502 pass the limit of 500"),
    (FIXED | {"control.duration": "0.21 s"}, "control.duration: .* EH time, which is 200 ms"),
    (ALOHA | {"rate": "adaptive"}, "rate: aloha needs a fixed rate"),
    (ALOHA | {"metric": "outage_probability"}, "metric: aloha has no blocks"),
    (ALOHA | BEACON | {"source.harvester": "linear"}, "source.power: missing"),
    (ALOHA | BEACON, "links to sources count only if they have a harvester"),
    ({"protocol": "aloha"}, "never be charged: 'relay'.* radiates only its packets"),
    ({"traffic": {}, "packets.duration": "1 us"}, "packets.duration: .* is 100,000"),
    (STAR | {"traffic.interval": "20 us"}, "traffic.interval: 150,000 packets would arrive"),
]
# Alone each of these is an error. In a sweep it warns, and scores 0.
STARVED = [
    ({"control.duration": "1 s"}, "control.duration: a start bit of 1 s leaves no time"),
    ({"traffic": {}, "packets.duration": "0.6 s"}, "packets.duration: .* longest slot is 500 ms"),
    ({"traffic": {}, "packets.duration": "0.5 s", "control.duration": "2 ms"}, "slot is 499 ms"),
    (FIXED | {"traffic": {}, "packets.duration": "0.45 s"}, "longest slot is 400 ms"),
    (
        CONTINUOUS | {"traffic": {}, "relay.battery.capacity": "3 uJ"},
        "capacity: relay 'relay' can never pay for a packet: it holds 3 µJ and needs 3.982 µJ",
    ),
    (
        CONTINUOUS | {"control.energy": "2 mJ", "relay.battery.capacity": "1 mJ"},
        "never pay for a start bit: it holds 1 mJ and needs 2 mJ",
    ),
    (
        {"control.energy": "0.1 mJ", "relay.battery.capacity": "0.25 mJ"},
        "never pay for an IT block: it holds 250 µJ and needs 299.1 µJ",
    ),
    (
        ALOHA | SENSORS | BEACON | {"source.battery.capacity": "9 uJ"},
        "source.battery.capacity: source 's1' can never pay for a packet",
    ),
    (ALOHA | SENSORS, "nothing charges the sources 's1', 's2', 's3'"),
    (STAR | SENSORS | {"links.s1.s2": NEAR, "links.s2.s1": NEAR}, "nothing charges the sources"),
]


@pytest.mark.parametrize(("given", "words"), MISTAKES + STARVED)
def test_a_mistake_is_told_once(given, words):
    with pytest.raises(InputError) as raised:
        scenario(given)
    (problem,) = raised.value.problems
    assert re.search(words, problem)


@pytest.mark.parametrize(("given", "words"), STARVED)
def test_in_a_sweep_a_point_that_can_never_send_scores_nothing(given, words):
    made = scenario(given | {"sweep.seed": [1]}, blocks=20)
    (warning,) = (each for each in made.warnings if re.search(words, each))
    result = run(made)[0]
    assert result.packet_throughput == 0.0
    # Saturated traffic fills a slot, whether or not a packet fits in it.
    assert warning.endswith("so it scores 0") == (result.throughput == 0.0)


@pytest.mark.parametrize(
    "given",
    [
        FIXED | {"control.duration": "0.2 s"},
        {"traffic": {}, "packets.duration": "0.5 s"},
        {"control.duration": "0.5 s", "relay.battery.capacity": "0.1 mJ"},
        CONTINUOUS | {"traffic": {}, "relay.battery.capacity": "3.982 uJ"},
        ALOHA | {"packets.duration": "1.5 s", "control.duration": "2 s", "traffic.interval": "9 s"},
        ALOHA | SENSORS | BEACON | {"source.battery.capacity": "10 uJ"},
        {"protocol": "aloha", "traffic": POISSON, "relay.split": 0.5},
        STAR | {"sources.s1": SENSORS["source"], "links.s2.s1": NEAR},
        RACE | {"control.backoff": "50 ms"},
        RACE | {"selection": "round-robin"},
        ALOHA | {"traffic.retries": 1, "control.backoff": "0.1 s"},
    ],
)
def test_what_is_just_enough_runs_without_a_warning(given):
    made = scenario(given, blocks=60, snr_threshold="20 dB")
    assert made.warnings == []
    assert run(made)[0].throughput > 0.0


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (RACE, "control.backoff: is no longer than a start bit"),
        (RACE | {"control.backoff": "10 ms"}, "control.backoff: is no longer than a start bit"),
        (RACE | FIXED | {"control.backoff": "0.1 s"}, "control.duration: .* collide for ever"),
        (ALOHA | {"traffic.retries": 1}, "control.backoff: is 0"),
        (ALOHA | {"sources.s2.traffic.model": "saturated"}, "s2.traffic.model: .* never leaves"),
        (ALOHA | {"traffic.model": "periodic", "traffic.offset": "0 s"}, "the same instants"),
        (
            {"traffic.interval": "1 s"},
            'traffic.interval: has no effect, as the model is "saturated"',
        ),
        ({"packets.duration": "0.6 s"}, "no packet fits in a slot"),
        (STAR | {"links.source.destination": NEAR}, "adds 'source' to the sources"),
    ],
)
def test_a_warning(given, words):
    (warning,) = scenario(given).warnings
    assert re.search(words, warning)


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("1\n3\n2\n", 2, "line 3: '2' in column 1 is earlier .* cannot run backwards"),
        ("5\n" * 100_001, 2, "traffic.file: 100,001 packets would arrive in one block"),
        ("1700000000\n1700000007\n", 0, "so none is sent. Check `unit` and `start`"),
        ("1\n2\n", 0, "the last packet arrives at 2 s"),
    ],
    ids=["backwards", "too many", "too late", "too short"],
)
def test_arrival_times_through_the_command(tmp_path, text, code, words):
    (tmp_path / "times.csv").write_text(text)
    keys = "--set", "traffic.model=replay", "--set", f"traffic.file={tmp_path / 'times.csv'}"
    ran = whrelay("check", PAPER, *keys)
    assert ran.code == code
    assert re.search(words, ran.err)
