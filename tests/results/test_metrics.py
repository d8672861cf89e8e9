"""Outage and spectral efficiency: their intervals, and all that follows `metric`."""

import math
import re

import numpy as np
import pytest
from running import ROOT, run, scenario, whrelay

import whrelay_sim
from whrelay_sim.results import statistics
from whrelay_sim.results.metrics import METRICS
from whrelay_sim.results.records import Estimate, Result
from whrelay_sim.scenario.schema import tables as schema

OUTAGE = {"metric": "outage_probability"}
# Protocol 3 always finds the energy for some IT, so a block fails only if a hop does.
RELIABLE = OUTAGE | {
    "snr_threshold": "20 dB",
    "relay.power": "-10 dBm",
    "protocol": "df-continuous",
}
RELIABLE_OUTAGE = -math.expm1(-100 * (35**3 * 1e-10 / 10**1.6 + 10**3 * 1e-13 / 1e-4))
CASES = ROOT / "tests" / "data" / "cases"


def coverage(intervals, exact):
    return np.mean([low <= exact <= high for low, high in intervals])


def test_every_metric_of_a_scenario_is_described():
    assert tuple(METRICS) == schema.METRICS + schema.FLOW_METRICS
    for metric in METRICS.values():
        assert {metric.name, metric.ci95_field, metric.estimate_field} <= set(Result.model_fields)


def test_the_interval_covers_an_outage_of_one_in_ten_thousand():
    seeds = {"blocks": 100_000, "sweep.seed": list(range(300))}
    results = run(scenario(RELIABLE | seeds), engine="fast")
    assert 0.93 <= coverage([each.outage_ci95 for each in results], RELIABLE_OUTAGE) < 1.0


@pytest.mark.parametrize("bursts", [40, 400])
def test_the_interval_allows_for_failures_in_bursts(bursts):
    length, batches, rng = 20, 32, np.random.default_rng(1)
    blocks = bursts * length * 10_000

    def interval():
        counts = rng.poisson(bursts / batches, batches)
        failed = np.array([rng.geometric(1 / length, count).sum() for count in counts])
        error, freedom = statistics.batch_error(failed[None] * batches / blocks)
        estimate = Estimate(
            standard_error=error,
            degrees_of_freedom=freedom,
            blocks=blocks,
            successes=blocks - failed.sum(),
        )
        return statistics.outage_interval(failed.sum() / blocks, estimate)

    assert 0.93 <= coverage([interval() for _ in range(1000)], 1e-4) <= 0.985


def test_few_failures_under_slow_fading_get_a_warning():
    (result,) = run(scenario(RELIABLE | {"channel.fading.correlation": 0.8}))
    assert "failures come in bursts" in result.warnings[0]


def test_a_run_without_a_failure_prints_a_bound(tmp_path):
    (file := tmp_path / "sure.toml").write_text(
        'protocol = "df-continuous"\nblocks = 1000\nsnr_threshold = "-20 dB"\n'
        'metric = "outage_probability"\nrelay.power = "-10 dBm"\n'
    )
    printed = whrelay("run", file, "--trace", tmp_path / "trace").out
    # No failure in n blocks leaves a chance of up to 1 - 0.025^(1/n).
    assert re.search(r"outage +95% interval.*\n.*\n *< 3.68e-03 +0 to 3.68e-03", printed)
    summary = whrelay("trace", "summary", tmp_path / "trace").out
    assert summary.splitlines()[:4] == printed.splitlines()[:4]


def test_spectral_efficiency_at_a_fixed_rate():
    (result,) = run(scenario(rate="20 bit/s/Hz", metric="spectral_efficiency"))
    assert result.spectral_efficiency == pytest.approx(20 * result.throughput)
    assert result.spectral_efficiency_ci95 == pytest.approx([20 * end for end in result.ci95])


def test_the_adaptive_rate_is_judged_by_its_spectral_efficiency():
    results = run(scenario(sweep={"rate": ["20 bit/s/Hz", "adaptive"], "blocks": [1, 500]}))
    assert [each.metric for each in results[1:3]] == ["throughput", "spectral_efficiency"]
    assert results[2].spectral_efficiency_ci95 is None  # one block, and no limit to its rate
    low, high = results[3].spectral_efficiency_ci95
    assert 0.8 * high < low < results[3].spectral_efficiency < high


def test_precision_is_that_of_the_outage():
    (result,) = run(scenario(RELIABLE, precision="10%"))
    low, high = result.outage_ci95
    assert (high - low) / 2 <= 0.1 * result.outage_probability
    assert result.outage_probability == pytest.approx(RELIABLE_OUTAGE, rel=0.15)
    (capped,) = run(
        scenario(RELIABLE | {"snr_threshold": "-40 dB"}, precision="10%", max_blocks=4000)
    )
    assert "not reached (no block failed)" in capped.warnings[0]


@pytest.mark.slow
def test_a_search_by_simulation_minimises_the_outage():
    # The throughput's best share is smaller, since it also pays for the time of EH.
    made = scenario(
        {"channel.fading.correlation": 1e-9, "blocks": 20_000},
        protocol="af-fixed",
        optimize={"eh_fraction": {"from": 0.1, "to": 0.9}},
        sweep={"metric": ["throughput", "outage_probability"]},
    )
    most, surest = run(made, engine="fast")
    assert most.parameters["eh_fraction"] < 0.5 < 0.85 < surest.parameters["eh_fraction"]
    assert surest.outage_probability < most.outage_probability


def test_a_search_that_meets_few_failures_says_so():
    search = {"optimize": {"relay.power": {"from": "-20 dBm", "to": "-8 dBm"}}}
    made = scenario(RELIABLE | {"channel.fading.correlation": 1e-9}).override(search)
    (result,) = run(made, engine="fast")
    assert any("too few to tell it from its neighbours" in each for each in result.warnings)


def test_a_source_that_harvests_has_its_ledger_everywhere(tmp_path):
    sets = "--set", 'sweep.protocol=["df-fixed"]', "--set", 'sweep.destination.direct=["first"]'
    ran = whrelay("run", CASES / "powered_source.toml", *sets, "--out", tmp_path)
    assert re.search(r"\nsource .* 100 µJ +5.386 mJ", ran.out)
    (saved,) = whrelay_sim.open_results(tmp_path)
    assert saved.sources["source"].blocks_until_short is None
    assert saved.sources["source"].throughput == pytest.approx(saved.throughput)
    assert '"source"' in (tmp_path / "relays.csv").read_text()
