"""Links, noise, packets and batteries as a datasheet gives them."""

import math
import re

import pytest
from running import PAPER, run, scenario, whrelay

import whrelay_sim
from whrelay_sim import InputError
from whrelay_sim.engines.compiled.ideal.runs import ideal_key
from whrelay_sim.model.fading import Nakagami, NoFading, Rayleigh, Shadowed
from whrelay_sim.model.records import Run
from whrelay_sim.scenario.scenario import plan_of
from whrelay_sim.trace.manifest import read_manifest

FREE_SPACE = {"channel.frequency": "915 MHz", "channel.path_loss_exponent": 2}
CAPACITOR = {"capacitance": "100 mF", "min_voltage": "1.8 V", "max_voltage": "3.3 V"}
PAIR = {"model": "parallel", "relays": 2}
SHADOWING = {"sigma": "4 dB", "correlation": 0.5}


def system(overrides=None, folder=".", **tables):
    return plan_of(scenario(overrides, folder, **tables)).points[0].system


def gain_db(made, sender="source", receiver="relay"):
    return 10 * math.log10(made.links[made.link_index[sender, receiver]].path_gain)


@pytest.mark.parametrize("frequency", ["915 MHz", "915mhz", "0.915 GHz", "915000 kHz"])
def test_free_space(frequency):
    made = system(FREE_SPACE | {"channel.frequency": frequency})
    # Friis, with the distance in km and the frequency in MHz.
    assert gain_db(made) == pytest.approx(-32.4478 - 20 * math.log10(0.035 * 915), abs=1e-4)


def test_the_exponent_acts_beyond_the_first_metre():
    made = system({"channel.frequency": "915 MHz", "links.source.relay.frequency": "2.4 GHz"})
    assert gain_db(made, "relay", "destination") == pytest.approx(-31.676 - 30, abs=1e-3)
    assert gain_db(made) == pytest.approx(-40.052 - 30 * math.log10(35), abs=1e-3)


def test_antennas_count_at_both_ends_but_not_in_a_whole_gain():
    antennas = {
        "source.antenna_gain": "6 dBi",
        "relay.antenna_gain": "2 dB",
        "relays.r2.antenna_gain": "0 dBd",
        "links.r2.destination.path_gain": "-50 dB",
    }
    plain, made = system(topology=PAIR), system(antennas, topology=PAIR)
    for *ends, more_db in [("source", "r1", 8), ("source", "r2", 8.15), ("r1", "destination", 2)]:
        assert gain_db(made, *ends) - gain_db(plain, *ends) == pytest.approx(more_db)
    assert gain_db(made, "r2", "destination") == pytest.approx(-50)


def test_a_whole_gain_needs_no_distance():
    made = scenario(
        links={
            "source": {"relay": {"path_gain": "-62.6 dB"}},
            "relay": {"destination": {"path_gain": "30 dB"}},
        }
    )
    assert gain_db(plan_of(made).points[0].system) == pytest.approx(-62.6)
    (warning,) = made.warnings
    assert 'A loss of 30.0 dB is written "-30.0 dB"' in warning


def test_a_whole_gain_in_the_default_network(tmp_path):
    (tmp_path / "s.toml").write_text('protocol = "df-discrete"\nrelay.power = "1 mW"\n')
    made = whrelay_sim.load(tmp_path / "s.toml", {"links.source.relay.path_gain": "-40 dB"})
    assert gain_db(plan_of(made).points[0].system) == pytest.approx(-40)


def test_noise_figures():
    given = {"relay.noise_figure": "6 dB", "destination.noise_figure": "0 dB"}
    made = system(given | {"relays.r2.noise": "-80 dBm"}, topology=PAIR, bandwidth="1 MHz")
    dbm = {name: 10 * math.log10(watts) + 30 for name, watts in made.noise_w.items()}
    assert dbm == pytest.approx({"destination": -113.975, "r1": -107.975, "r2": -80}, abs=1e-3)


@pytest.mark.parametrize("size", ["32 B", "32 bytes", "256 bit", "256 bits", "0.032 kB"])
def test_a_packet_lasts_its_bits_over_the_rate(size):
    made = system({"packets.size": size}, bandwidth="125 kHz", rate="2 bit/s/Hz")
    assert made.packet_s == pytest.approx(256 / 250e3)


@pytest.mark.parametrize(
    ("battery", "capacity_j", "initial_j", "leakage_w"),
    [
        (CAPACITOR, 0.3825, 0, 0),
        (CAPACITOR | {"initial": "3.3 V"}, 0.3825, 0.3825, 0),
        (CAPACITOR | {"initial": "382.5 mJ"}, 0.3825, 0.3825, 0),
        (
            CAPACITOR | {"initial": "2 V", "leakage": "1 uA", "voltage": "2.5 V"},
            0.3825,
            0.038,
            2.5e-6,
        ),
        ({"capacitance": "1 F", "max_voltage": "2 V"}, 2, 0, 0),
        ({"capacity": "200 mAh", "initial": "600 mWh", "voltage": "3 V"}, 2160, 2160, 0),
        ({"initial": "200 mAh", "voltage": "3 V"}, math.inf, 2160, 0),
    ],
)
def test_batteries(battery, capacity_j, initial_j, leakage_w):
    (relay,) = system({"relay.battery": battery}).relays
    found = relay.capacity_j, relay.initial_j, relay.leakage_w
    assert found == pytest.approx((capacity_j, initial_j, leakage_w))


@pytest.mark.parametrize("order", [1, -1])
def test_a_relay_may_give_its_battery_in_the_other_way(order):
    (shared, shared_j), (own, own_j) = [(CAPACITOR, 0.3825), ({"capacity": "1 J"}, 1)][::order]
    made = system({"relay.battery": shared, "relays.r2.battery": own}, topology=PAIR)
    assert [each.capacity_j for each in made.relays] == pytest.approx([shared_j, own_j])


def test_a_links_shadowing_overrides_the_channels():
    given = {
        "channel.shadowing": SHADOWING,
        "links.source.r1": {
            "shadowing": {"sigma": "8 dB"},
            "fading": {"model": "nakagami", "m": 2},
        },
        "links.source.r2.shadowing.sigma": "0 dB",
    }
    usual = Shadowed(Rayleigh(), 4.0, 0.5)
    wanted = [usual, usual, Shadowed(Nakagami(2.0), 8.0, 0.5), Rayleigh()]
    assert [each.fading for each in system(given, topology=PAIR).links] == wanted


def test_lognormal_fading_is_shadowing_alone_unless_a_plug_in_has_the_name(tmp_path):
    made = system({"channel.fading": {"model": "lognormal", "sigma": "4 dB"}})
    assert made.links[0].fading == Shadowed(NoFading(), 4.0)
    (tmp_path / "mine.py").write_text(
        "from whrelay_sim import Fading\n"
        "class Mine(Fading):\n"
        "    name = 'lognormal'\n"
        "    def draw(self, rng, count): return rng.lognormal(size=count)\n"
    )
    given = {"plugins": "mine.py", "channel.fading": "lognormal", "channel.shadowing": SHADOWING}
    assert {role for role, _ in system(given, tmp_path).plug_in_parts} == {"fading model"}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"relay.noise": "1 pW", "relay.noise_figure": "3 dB"}, "noise_figure and noise both"),
        (
            {"relays.relay": {"noise": "1 pW", "noise_figure": "3 dB"}},
            "noise_figure and noise both",
        ),
        ({"destination": {"noise": "1 pW", "noise_figure": "3 dB"}}, "noise_figure and noise both"),
        ({"packets": {"size": "32 B", "duration": "1 ms"}}, "size and duration both"),
        ({"relay.battery": CAPACITOR | {"capacity": "1 J"}}, "capacitance and capacity both"),
        (
            {"source": {"harvester": "linear", "battery": CAPACITOR | {"capacity": "1 J"}}},
            "source.battery.capacitance: capacitance and capacity both",
        ),
        (
            {"links.source.relay": {"path_gain": "-60 dB", "distance": "5 m"}},
            "path_gain and distance both",
        ),
        (
            {"channel": {"fading": {"model": "lognormal"} | SHADOWING, "shadowing": SHADOWING}},
            "shadowing and a lognormal fading both",
        ),
        ({"relay.noise_figure": "3 dB"}, "bandwidth: missing. noise_figure needs it"),
        ({"packets.size": "32 B"}, "bandwidth: missing. packets.size needs it"),
        ({"packets.size": "32 b"}, "could be bits or bytes"),
        ({"packets.size": "32 B", "bandwidth": "1 MHz", "rate": "adaptive"}, "needs a fixed rate"),
        ({"channel.frequency": 915}, "channel.frequency: expected a frequency with its unit"),
        ({"channel.shadowing.correlation": 0.5}, "channel.shadowing.sigma: missing"),
        ({"channel.shadowing.sgima": "4 dB"}, "Did you mean 'sigma'"),
        ({"channel.shadowing": "4 dB"}, "channel.shadowing: expected a table"),
        ({"relay.battery.capacitance": "1 F"}, "needs a max_voltage"),
        ({"relay.battery.max_voltage": "3 V"}, "needs a capacitance"),
        ({"relay.battery": CAPACITOR | {"min_voltage": "4 V"}}, "must be above min_voltage"),
        ({"relay.battery": CAPACITOR | {"initial": "1 V"}}, "is below min_voltage"),
        ({"relay.battery": CAPACITOR | {"initial": "4 V"}}, "more than the capacity"),
        ({"relay.battery.initial": "3 V"}, "only for a battery with a capacitance"),
        ({"relay.battery.leakage": "1 uA"}, 'such as voltage = "3 V"'),
    ],
)
def test_mistakes(given, words):
    with pytest.raises(InputError, match=re.escape(words)):
        scenario(given)


def test_a_whole_gain_is_given_or_measured(tmp_path):
    (tmp_path / "log.csv").write_text("-60\n-70\n")
    log = {"model": "replay", "file": "log.csv", "unit": "dBm", "transmit_power": "0 dBm"}
    with pytest.raises(InputError, match=r"path_gain and fading\.transmit_power both"):
        scenario(
            {"links.source.r1": {"path_gain": "-60 dB", "fading": log}}, tmp_path, topology=PAIR
        )


EVERYTHING = FREE_SPACE | {
    "bandwidth": "1 MHz",
    "rate": "2 bit/s/Hz",
    "packets.size": "32 B",
    "block_time": "10 ms",
    "source.antenna_gain": "6 dBi",
    "relay": {"noise_figure": "6 dB", "battery": CAPACITOR},
    "destination.noise_figure": "3 dB",
    "channel.shadowing": SHADOWING,
}


def test_a_resolved_scenario_says_the_same():
    given = {"relays.r2": {"noise": "1 pW", "battery": {"capacity": "1 J"}}}
    given["links.source.r2.path_gain"] = "-40 dB"
    (point,) = plan_of(scenario(EVERYTHING | given, topology=PAIR)).points
    again = plan_of(whrelay_sim.Scenario(point.resolved)).points[0]
    assert again.resolved == point.resolved
    assert (again.system.relays, again.system.links) == (point.system.relays, point.system.links)


def test_a_trace_keeps_the_shadowing_and_the_bandwidth(tmp_path):
    made = scenario(EVERYTHING | {"blocks": 200})
    (result,) = run(made, trace=tmp_path / "t")
    assert (result.theory, result.no_theory) == (None, "no formula for shadowing")
    traced = read_manifest(tmp_path / "t")[1]
    assert (traced.links, traced.bandwidth_hz) == (plan_of(made).points[0].system.links, 1e6)
    assert whrelay("trace", "audit", tmp_path / "t").code == 0


def test_a_bandwidth_gives_the_bit_rate_and_changes_nothing_else():
    made = scenario(rate="20 bit/s/Hz", sweep={"bandwidth": ["1 MHz", "125 kHz"]})
    (plain,), (wide, narrow) = run(scenario(rate="20 bit/s/Hz")), run(made)
    assert plain.bit_rate_bps is None
    assert wide.throughput == plain.throughput
    assert wide.theory.model_copy(update={"bit_rate_bps": None}) == plain.theory
    assert wide.bit_rate_bps == pytest.approx(20e6 * plain.throughput)
    assert narrow.bit_rate_bps == pytest.approx(wide.bit_rate_bps / 8)
    assert ideal_key(Run(plan_of(made).points[0].system, 10)) is not None
    table = whrelay("run", PAPER, "--set=blocks=500", "--set=bandwidth=1 MHz").out
    assert re.search(r"bit rate\n.*\n.* \d\.\d+ Mbit/s", table)


def test_check_prints_each_budget(tmp_path):
    (tmp_path / "s.toml").write_text(
        'protocol = "df-discrete"\nrate = "1 bit/s/Hz"\nsource.antenna_gain = "6 dBi"\n'
        'relay = { power = "-4 dBm", split = 0.5, conversion_noise = "-70 dBm" }\n'
        'channel = { path_loss_exponent = 2, frequency = "915 MHz" }\n'
    )
    rows = [
        " ".join(line.split()) for line in whrelay("check", tmp_path / "s.toml").out.splitlines()
    ]
    # Half the signal, over half the antenna's noise and all the conversion noise: 4.8 dB less.
    assert "source relay 46 dBm 6.0 dBi 62.6 dB -10.6 dBm 43.98 µW 54.7 dB +54.7 dB" in rows
    assert "relay destination -4 dBm – 51.7 dB -55.7 dBm – 44.3 dB +44.3 dB" in rows
