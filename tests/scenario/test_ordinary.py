"""Scenarios at the edge of what a key takes, which people write as a matter of course."""

import math
from dataclasses import dataclass

import pytest
from both_engines import agreed, uncompiled
from running import PAPER, run, scenario, whrelay

import whrelay_sim
from whrelay_sim import InputError, Protocol
from whrelay_sim.model.protocols import DfDiscrete
from whrelay_sim.scenario.scenario import plan_of
from whrelay_sim.study.points import runs_of

CONVERSION_ONLY = {
    "relay.noise": "0 W",
    "relay.conversion_noise": "-70 dBm",
    "destination.noise": "0 W",
    "destination.conversion_noise": "-100 dBm",
}


def system(overrides):
    return plan_of(scenario(overrides)).points[0].system


def on_both(made):
    agreed(*(runs_of(point)[0] for point in plan_of(made).points))


def audited(made, folder):
    results = run(made, trace=folder)
    assert [each.violations for each in whrelay_sim.open_trace(folder).audit()] == [[]] * len(made)
    return results


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("1 d", 86_400),
        ("90 Days", 7_776_000),
        ("2 weeks", 1_209_600),
        ("1 yr", 31_557_600),
        ("1.5hrs", 5400),
        ("2 Minutes", 120),
        ("10 sec", 10),
        ("5 msec", 0.005),
    ],
)
def test_times(text, seconds):
    assert system({"block_time": text}).block_s == pytest.approx(seconds)


def test_a_distance_in_feet():
    link = system({"links.source.relay.distance": "100 ft"}).links[1]
    assert link.path_gain == pytest.approx(30.48**-3)


def test_a_reference_loss_and_a_frequency_override_each_other():
    def losses_db(overrides):
        return [-10 * math.log10(link.path_gain) for link in system(overrides).links]

    onward, first = 30, 30 * math.log10(35)
    mixed = {"channel.reference_loss": "8 dB", "links.source.relay.frequency": "915 MHz"}
    assert losses_db(mixed) == pytest.approx([onward + 8, first + 31.676], abs=1e-3)
    mixed = {"channel.frequency": "915 MHz", "links.source.relay.reference_loss": "0 dB"}
    assert losses_db(mixed) == pytest.approx([onward + 31.676, first], abs=1e-3)
    resolved = whrelay_sim.Scenario(plan_of(scenario(mixed)).points[0].resolved)
    assert plan_of(resolved).points[0].system.links == system(mixed).links


@pytest.mark.parametrize("table", ["channel", "links.source.relay"])
def test_one_table_takes_only_one_of_them(table):
    with pytest.raises(InputError, match="reference_loss and frequency both set"):
        scenario({f"{table}.reference_loss": "8 dB", f"{table}.frequency": "915 MHz"})


@uncompiled()
@pytest.mark.parametrize(
    ("protocol", "split"), [("af-fixed", 0.5), ("df-continuous", 0.3), ("df-discrete", "surplus")]
)
def test_no_antenna_noise_is_the_limit_of_very_little(protocol, split, tmp_path):
    beacon = {"power": "-30 dBm", "during": "always"}
    given = CONVERSION_ONLY | {"protocol": protocol, "relay.split": split, "eh_fraction": 0.1}
    given |= {"beacons.near": beacon, "links.near.relay": {"path_gain": "-45 dB", "fading": "none"}}
    made = scenario(given, blocks=200)
    on_both(made)
    [none] = audited(made, tmp_path)
    [little] = run(made.override({"relay.noise": "-200 dBm", "destination.noise": "-200 dBm"}))
    assert 0.0 < none.throughput == pytest.approx(little.throughput)
    assert none.relays["relay"].harvested_j == pytest.approx(little.relays["relay"].harvested_j)
    assert none.theory.throughput == pytest.approx(little.theory.throughput)


def test_check_shows_a_receiver_without_antenna_noise():
    ran = whrelay("check", PAPER, *(f"--set={k}={v}" for k, v in CONVERSION_ONLY.items()))
    assert "inf" not in ran.out
    assert f" {46 - 30 * math.log10(35) + 70:.1f} dB " in ran.out


@pytest.mark.parametrize("node", ["relay", "destination"])
def test_a_receiver_needs_some_noise(node):
    with pytest.raises(InputError, match=f"{node}.noise: is 0 W.*conversion_noise"):
        scenario({f"{node}.noise": "0 W"})


@dataclass
class SpendsAll(Protocol):
    name = "spends-all"
    spends_all = True

    def ready_at_s(self, relay):
        return 0.3 * relay.block_s

    def power_w(self, relay, start_s):
        return relay.affordable_power_w(start_s)


def test_a_protocol_that_spends_all_needs_no_power(tmp_path):
    [own] = audited(scenario(protocol=SpendsAll(), relay={}, blocks=100), tmp_path)
    [fixed] = run(scenario(protocol="af-fixed", eh_fraction=0.3, relay={}, blocks=100))
    assert 0.0 < own.throughput == pytest.approx(fixed.throughput)


def test_one_that_reads_the_missing_power_is_told():
    class Capped(SpendsAll):
        def power_w(self, relay, start_s):
            return min(relay.settings.power_w, relay.affordable_power_w(start_s))

    [result] = run(scenario(protocol=Capped(), relay={}, blocks=10))
    assert result.warnings == [
        "relay 'relay' never sent. If the protocol reads its power, give it one"
    ]


def test_one_that_inherits_a_rule_which_reads_the_power_still_does():
    class Presets(SpendsAll):
        power_w = Protocol.power_w

    class Waits(DfDiscrete):
        spends_all, power_w = True, SpendsAll.power_w

    for protocol in Presets(), Waits():
        with pytest.raises(InputError, match=r"relay\.power: missing"):
            scenario(protocol=protocol, relay={})


@uncompiled()
@pytest.mark.parametrize("protocol", ["af-fixed", "df-fixed"])
@pytest.mark.parametrize(
    ("key", "dead"), [("relay.split", 1), ("eh_fraction", 1), ("relay.harvester.efficiency", 0)]
)
def test_a_share_is_swept_to_its_end(protocol, key, dead, tmp_path):
    base = {"protocol": protocol, "eh_fraction": 0.3, "blocks": 40}
    made = scenario(**base, sweep={key: [0.5, dead]})
    [warning] = made.warnings
    assert warning.startswith(key)
    on_both(made)
    alive, end = audited(made, tmp_path)
    assert alive.throughput > 0.0
    assert (end.throughput, end.outage_probability) == (0.0, 1.0)
    with pytest.raises(InputError, match=key):
        scenario({key: dead}, **base)


@pytest.mark.parametrize("key", ["seed", "topology.seed", "replications", "blocks"])
def test_a_range_of_whole_numbers_needs_no_steps(key):
    made = scenario(topology={"model": "random", "relays": 2}, sweep={key: {"from": 1, "to": 5}})
    assert [each.parameters[key] for each in plan_of(made).points] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("table", ["sweep", "optimize"])
@pytest.mark.parametrize("key", ["topology.length", "topology.relays", "links.source.r1.distance"])
def test_a_wrong_range_is_the_only_mistake_told(table, key):
    with pytest.raises(InputError) as caught:
        scenario(topology={"model": "random", "relays": 2}, **{table: {key: {"from": 1}}})
    assert list(caught.value.problems) == [f"{table}.{key}: 'to' is missing"]


@pytest.mark.parametrize(
    ("key", "span"),
    [
        ("seed", {"from": 2**60, "to": 2**60 + 5}),
        ("eh_fraction", {"from": 1e-299, "to": 1e299, "steps": 3, "scale": "log"}),
        ("source.power", {"from": "1 dBm", "to": "-1e9 dBW", "steps": 2}),
    ],
)
def test_a_range_that_floats_cannot_hold(key, span):
    with pytest.raises(InputError, match=f"^sweep.{key}: "):
        scenario(sweep={key: span})
