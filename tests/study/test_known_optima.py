"""`[optimize]` finds the best values that the literature's models are known to have."""

import pytest
from running import run

import whrelay_sim

NOISES = {"noise": "10 mW", "conversion_noise": "10 mW"}
ONE_METRE = {"distance": "1 m"}
# The first settings of data/harvest_use.csv.
HARVEST_USE = {
    "protocol": "af-fixed",
    "blocks": 2000,
    "rate": "3 bit/s/Hz",
    "source": {"power": "1 W"},
    "relay": NOISES | {"harvester": {"efficiency": 1}, "battery": {"carry_over": False}},
    "destination": NOISES,
    "links": {"source": {"relay": ONE_METRE}, "relay": {"destination": ONE_METRE}},
}
# After Ju and Zhang. At an EH fraction of one half the SNR is 10 dB.
HARVEST_THEN_TRANSMIT = {
    "protocol": "df-fixed",
    "blocks": 20,
    "rate": "adaptive",
    "beacons": {"beacon": {"power": "1 W"}},
    "source": {"harvester": {"efficiency": 1}},
    "destination": {"noise": "100 mW", "direct": "first"},
    "channel": {"fading": "none"},
    "links": {"beacon": {"source": ONE_METRE}, "source": {"destination": ONE_METRE}},
}
SHARE = {"from": 0, "to": 1}


def best(tables, **more):
    (result,) = run(whrelay_sim.Scenario(tables | more))
    return result


def test_time_switching():
    result = best(HARVEST_USE, metric="spectral_efficiency", optimize={"eh_fraction": SHARE})
    assert result.parameters["eh_fraction"] == pytest.approx(0.2835, abs=5e-5)
    assert result.theory.verdict == "agrees"


@pytest.mark.parametrize("metric", ["spectral_efficiency", "outage_probability"])
def test_power_splitting(metric):
    result = best(HARVEST_USE, metric=metric, eh_fraction=0, optimize={"relay.split": SHARE})
    assert result.parameters["relay.split"] == pytest.approx(0.6289, abs=5e-5)
    assert result.theory.verdict == "agrees"


def test_the_least_of_very_small_outages():
    strong = HARVEST_USE | {"source": {"power": "110 dBW"}, "metric": "outage_probability"}
    made = whrelay_sim.Scenario(strong | {"eh_fraction": 0, "optimize": {"relay.split": SHARE}})
    (found,) = whrelay_sim.theory(made)
    split = found.parameters["relay.split"]
    sweep = {"relay.split": [split - 1e-3, split + 1e-3]}
    beside = whrelay_sim.theory(whrelay_sim.Scenario(strong | {"eh_fraction": 0, "sweep": sweep}))
    assert 0.0 < found.theory.outage_probability < 1e-10
    assert all(each.theory.outage_probability > found.theory.outage_probability for each in beside)


def test_harvest_then_transmit_passes_over_the_powers_that_it_does_not_use():
    powers = {f"{node}.power": {"from": "1 mW", "to": "1 W"} for node in ("source", "relay")}
    result = best(HARVEST_THEN_TRANSMIT, optimize={"eh_fraction": SHARE} | powers)
    assert result.parameters == {"eh_fraction": pytest.approx(0.41774, abs=1e-5)}
    assert result.spectral_efficiency == pytest.approx(1.76490, abs=5e-6)
    assert (result.relays, list(result.sources), result.fairness) == ({}, ["source"], None)
