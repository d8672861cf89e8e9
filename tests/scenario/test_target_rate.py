"""`target_rate`: the threshold that follows from a rate from end to end."""

import math

import pytest
from running import run, scenario, whrelay
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import whrelay_sim
from whrelay_sim import InputError, Scenario
from whrelay_sim.model.protocols import Protocol
from whrelay_sim.scenario.scenario import plan_of

FIXED = {"protocol": "df-fixed", "eh_fraction": 0.25}
CHAIN = {"topology": {"model": "line", "relays": 2}, "relay.noise": "-100 dBm"}
DIRECT = {"links.source.destination.distance": "45 m", "destination.direct": "first"}
STAR = {"topology": {"model": "star", "sources": 2}}
HARVESTING = {"harvester": "linear", "ambient": "1 mW"}
BIT = {"control.duration": "100 ms"}


class Early(Protocol):
    def ready_at_s(self, relay):
        return relay.time_to_need_s()


def targeted(keys):
    topology = {"model": "parallel", "relays": 1}
    return scenario(keys, target_rate="3 bit/s/Hz", blocks=200, topology=topology)


@pytest.mark.parametrize(
    ("keys", "slot_rate"),
    [
        ({}, 6.0),
        ({"protocol": "af-opportunistic"}, 6.0),
        (FIXED, 8.0),
        (CHAIN, 9.0),
        (CHAIN | FIXED, 12.0),
        (BIT, 6.0 / 0.9),
        (BIT | {"control.backoff": "0.3 s", "selection": "max-min"}, 6.0 / 0.9),
        (BIT | FIXED | {"control.backoff": "0.3 s"}, 8.0),
        (STAR | FIXED, 3.0),
        (STAR | FIXED | BIT, 3.0 / 0.9),
        (STAR | FIXED | {"source": HARVESTING}, 4.0),
    ],
)
def test_each_block_that_delivers_yields_the_target(keys, slot_rate):
    made = targeted(keys)
    point = plan_of(made).points[0]
    assert point.system.snr_threshold == pytest.approx(2.0**slot_rate - 1.0)
    again = plan_of(Scenario(point.resolved)).points[0]
    assert again.system.snr_threshold == point.system.snr_threshold
    [result] = run(made, engine="simpy")
    assert result.outage_probability < 1.0
    assert result.spectral_efficiency == pytest.approx(3.0 * (1.0 - result.outage_probability))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"protocol": "df-continuous"}, "under df-continuous, α can differ"),
        ({"protocol": Early()}, "under Early, α can differ"),
        (STAR | {"protocol": "aloha"}, "aloha has no blocks"),
        ({"control.backoff": "1 ms"}, "the backoff"),
        (DIRECT, "'r1' has 2 hops and 'source>destination' has 1. Set destination.direct"),
        (
            {"topology.relays": 2, "links.r1.r2.distance": "5 m"},
            "'r1' has 2 hops and 'r1>r2' has 3. Choose them with routes.spare_hops",
        ),
        (STAR | FIXED | {"sources.s1": HARVESTING}, "needs one α"),
        ({"rate": "1 bit/s/Hz"}, "target_rate and rate both set"),
        ({"snr_threshold": "1 dB"}, "target_rate and snr_threshold both set"),
        ({"target_rate": "adaptive"}, "expected a rate"),
    ],
)
def test_it_is_refused_with_the_cause(keys, message):
    with pytest.raises(InputError, match=f"^target_rate: .*{message}") as refusal:
        targeted(keys)
    assert len(refusal.value.problems) == 1


@pytest.mark.parametrize("protocol", ["af-fixed", "df-fixed"])
def test_a_threshold_beyond_all_numbers_is_an_outage(protocol):
    keys = {"protocol": protocol, "sweep.eh_fraction": [0.9, 0.99, 1 - 1e-12, 1]}
    results = run(targeted(keys | {"relay.battery.carry_over": False}), engine="simpy")
    assert [each.outage_probability for each in results] == [1.0] * 4
    assert [each.spectral_efficiency for each in results] == [0.0] * 4


def test_a_search_follows_the_threshold_as_the_eh_time_moves():
    def outage(alpha):
        """Both hops have a mean SNR of 100 for each watt, and the source sends one."""
        least = (2.0 ** (2.0 / (1.0 - alpha)) - 1.0) / 100.0
        relay_w = 0.5 * 0.1 * 2.0 * alpha / (1.0 - alpha)
        return 1.0 - quad(lambda h: math.exp(-h - least / (relay_w * h)), least, math.inf)[0]

    hop = {"path_gain": "-10 dB"}
    made = scenario(
        protocol="df-fixed",
        target_rate="1 bit/s/Hz",
        metric="outage_probability",
        source={"power": "1 W"},
        relay={"noise": "1 mW", "battery": {"carry_over": False}},
        destination={"noise": "10 mW"},
        links={"source": {"relay": hop}, "relay": {"destination": {"path_gain": "0 dB"}}},
        optimize={"eh_fraction": {"from": 0, "to": 1}},
    )
    best = minimize_scalar(outage, bounds=(0.05, 0.7), method="bounded")
    [found] = whrelay_sim.theory(made)
    assert found.parameters["eh_fraction"] == pytest.approx(best.x, abs=1e-3)
    assert found.theory.outage_probability == pytest.approx(best.fun, rel=1e-5)


def test_check_shows_the_threshold(tmp_path):
    (file := tmp_path / "s.toml").write_text(
        'protocol = "df-fixed"\neh_fraction = 0.5\ntarget_rate = "1 bit/s/Hz"'
    )
    text = " ".join(whrelay("check", file).out.split())
    assert "target_rate 1 bit/s/Hz, so 4 bit/s/Hz within a slot snr_threshold 11.8 dB" in text
