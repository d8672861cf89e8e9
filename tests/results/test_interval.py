"""The 95% interval holds its promise, although the battery correlates the blocks."""

import numpy as np
import pytest
from running import PAPER_PROTOCOLS, run, scenario

from whrelay_sim import formulas
from whrelay_sim.engines import compiled
from whrelay_sim.model.records import Run
from whrelay_sim.results import estimates
from whrelay_sim.results.pooling import Pooled
from whrelay_sim.results.statistics import interval
from whrelay_sim.scenario.scenario import plan_of

pytestmark = pytest.mark.slow

SEEDS = range(400)


def coverage(made, exact=None, blocks=20_000):
    system = plan_of(made).points[0].system
    exact = exact or formulas.predict(system).throughput
    runs = [Run(system, blocks, seed, histograms=False) for seed in SEEDS]
    tallies = compiled.simulate(runs)
    pooled = [Pooled(each, [tally]) for each, tally in zip(runs, tallies, strict=True)]
    ends = [interval(*estimates.throughput(each)) for each in pooled]
    return np.mean([low <= exact <= high for low, high in ends])


@pytest.mark.parametrize("power", ["-4 dBm", "10 dBm"])
@pytest.mark.parametrize("protocol", PAPER_PROTOCOLS)
def test_the_papers_protocols(protocol, power):
    assert 0.91 <= coverage(scenario({"relay.power": power}, protocol=protocol)) <= 0.985


@pytest.mark.parametrize("protocol", ["af-opportunistic", "df-opportunistic"])
def test_a_battery_without_drift(protocol):
    assert coverage(scenario(protocol=protocol)) >= 0.91


def test_rare_successes():
    assert coverage(scenario({"relay.power": "-19 dBm"})) >= 0.91


def test_correlated_fading():
    # Protocol 1 carries no energy over, so correlation does not move its mean.
    plain = scenario(protocol="af-continuous")
    exact = formulas.predict(plan_of(plain).points[0].system).throughput
    assert 0.91 <= coverage(plain.override({"channel.fading.correlation": 0.98}), exact) <= 0.985


def test_repeats_of_a_recording_are_no_new_evidence(tmp_path):
    np.savetxt(tmp_path / "gains.csv", np.random.default_rng(1).exponential(size=(500, 2)))
    overrides = {
        "channel.fading": {"model": "replay", "file": "gains.csv", "column": 1, "repeat": True},
        "links.relay.destination.fading.column": 2,
        "sweep": {"blocks": [500, 5000], "replications": [1, 3]},
    }
    results = run(scenario(overrides, tmp_path, protocol="af-continuous"))
    widths = [each.ci95[1] - each.ci95[0] for each in results]
    assert widths == pytest.approx([widths[0]] * 4)


def test_replications_narrow_the_interval():
    one, many = run(scenario(sweep={"replications": [1, 16]}), engine="fast")
    assert 2.5 < one.estimate.standard_error / many.estimate.standard_error < 6


def test_one_block_says_nothing():
    assert run(scenario(blocks=1))[0].ci95 == (0.0, 0.5)
