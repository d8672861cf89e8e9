"""Where the start or a short run decides a figure, the result says so."""

import re

import numpy as np
import pytest
from running import PAPER_PROTOCOLS, run, scenario, whrelay

SLOW = {"channel.fading.correlation": 0.999, "blocks": 1000}
# From 2e7 blocks.
SLOW_THROUGHPUT = 0.220
CHARGED = {
    "relay.power": "10 dBm",
    "relay.battery": {"capacity": "100 mWh", "initial": "100 mWh"},
    "topology": {"model": "parallel", "relays": 2},
    "blocks": 20_000,
}
# From an empty start. A run of 20,000 blocks has a standard error of about 0.0005.
LONG_RUN = pytest.approx(0.080, abs=0.002)
RELIABLE = {
    "snr_threshold": "-20 dB",
    "relay.power": "-10 dBm",
    "topology": {"model": "parallel", "relays": 4},
    "blocks": 100_000,
}
# Next to nothing is harvested, and a block of IT costs 0.5 mJ.
RUNNING_DOWN = """
protocol = "df-discrete"
blocks = 100
snr_threshold = "-60 dB"
source.power = "-60 dBm"
channel.fading = "none"
relay = { power = "1 mW", battery = { initial = "5 mJ" } }
"""


def results(overrides):
    tables = {"topology": overrides["topology"]} if "topology" in overrides else {}
    return run(scenario(overrides, **tables), engine="fast")


def covers(result, truth):
    return result.ci95[0] <= truth <= result.ci95[1]


def test_precision_outlasts_slow_fading():
    # This seed's first 1,000 blocks give 0.445, with an interval of under 4% of that.
    (short,) = results(SLOW | {"seed": 58})
    assert short.ci95[0] > 0.4
    assert "memory of 999 blocks" in short.warnings[0]
    assert "raise blocks to 200,000" in short.warnings[0]
    (result,) = results(SLOW | {"seed": 58, "precision": "10%"})
    assert covers(result, SLOW_THROUGHPUT)
    assert result.warnings == []


def test_precision_says_when_max_blocks_stops_it_unsettled():
    (result,) = results(SLOW | {"seed": 58, "precision": "10%", "max_blocks": 1000})
    assert "the precision was not reached (the run has not settled)" in result.warnings[0]


def test_coverage_under_slow_fading():
    # Protocol 1 carries no energy over, so correlation does not move its mean.
    plain = {"protocol": "af-continuous", "blocks": 100, "histograms": False}
    truth = results(plain)[0].theory.throughput
    slow = {"channel.fading.correlation": 0.98, "precision": "20%", "sweep.seed": list(range(300))}
    found = results(plain | slow)
    assert not any(each.warnings for each in found)
    assert np.mean([covers(each, truth) for each in found]) >= 0.91


def test_the_papers_system_gets_no_warning():
    sweep = {"protocol": PAPER_PROTOCOLS, "seed": list(range(10))}
    found = results({"blocks": 100_000, "histograms": False, "sweep": sweep})
    assert [each.warnings for each in found] == [[]] * 40


@pytest.mark.slow
def test_initial_energy_that_pays_for_a_networks_run():
    (charged,) = results(CHARGED)
    (warning,) = charged.warnings
    assert "initial energy paid for" in warning
    assert 'set battery.initial to "0 J"' in warning
    (empty,) = results(CHARGED | {"relay.battery.initial": "0 J"})
    assert empty.throughput == LONG_RUN
    assert charged.throughput > 6 * empty.throughput
    assert empty.warnings == []


def test_a_warm_up_that_outlasts_the_initial_energy():
    small = CHARGED | {"relay.battery.initial": "5 J"}
    cold, warm = results(small | {"sweep.warmup_blocks": [0, 5000]})
    assert "raise warmup_blocks to" in cold.warnings[0]
    assert cold.throughput > 1.5 * warm.throughput
    assert warm.throughput == LONG_RUN
    assert warm.warnings == []


def test_an_empty_start_that_decides_the_outage():
    cold, warm = results(RELIABLE | {"sweep.warmup_blocks": [0, 1000]})
    (warning,) = cold.warnings
    assert "the start decides" in warning
    assert "raise warmup_blocks" in warning
    assert (cold.outage_probability, warm.outage_probability) == (1e-5, 0.0)
    assert warm.warnings == []
    # No failure in n blocks leaves a chance of up to -ln(0.025) / n.
    assert warm.outage_ci95 == pytest.approx((0.0, 3.689e-5), rel=1e-3)


@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_when_a_battery_runs_down(engine, tmp_path):
    (file := tmp_path / "life.toml").write_text(RUNNING_DOWN)
    printed = whrelay("run", file, "--engine", engine).out
    assert "relay first could not pay for a block of IT after 10 blocks (10 s)" in printed
    assert re.search(r"outage probability +0\.9000 ", printed)

    def relay(*sets):
        sets = [word for each in sets for word in ("--set", each)]
        (result,) = whrelay("run", file, "--engine", engine, "--json", *sets).json["results"]
        found = result["relays"]["relay"]
        return found["blocks_until_short"], found["time_until_short_s"]

    assert relay("block_time=0.5 s", "warmup_blocks=7") == (20, 10.0)
    assert relay("blocks=9") == (None, None)
