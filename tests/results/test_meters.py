"""A meter's value and interval, from tallies of known pairs."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special
from systems import one_relay

import whrelay_sim
from whrelay_sim.model.fading import Replay, Rician
from whrelay_sim.model.meters import MeterKind
from whrelay_sim.model.outcomes import Outcome
from whrelay_sim.model.records import Run, Tally
from whrelay_sim.results.metrics import metric_named
from whrelay_sim.results.pooling import Pooled
from whrelay_sim.results.summary import summarise

SYSTEM = one_relay("df-discrete")
METER = MeterKind("m")


def tally_of(run, values, per=1.0):
    """The pairs fill the blocks evenly. NaN stands for no pair, and None for no meter."""
    tally = Tally.empty(run)
    tally.outcomes[Outcome.RELAY_OUTAGE] = run.blocks
    if values is not None:
        values, per = np.broadcast_arrays(np.array(values, dtype=float), per)
        taken, binary = ~np.isnan(values), (per == 1.0) & np.isin(values, (0.0, 1.0))
        rows = np.where(taken, [values, per, taken, binary], 0.0)
        starts = run.batch_edges[:-1] * (len(values) // run.blocks)
        with np.errstate(over="ignore"):
            tally.meters[METER] = np.pad(np.add.reduceat(rows, starts, axis=1), ((0, 0), (0, 1)))
    return tally


def result_of(*replications, per=1.0, blocks=None, system=SYSTEM):
    run = Run(system, blocks or len(replications[0]), histograms=False)
    tallies = [tally_of(run, each, per) for each in replications]
    return summarise(run, tallies, metric_named("m"), "fast", {}, [])


def meter_of(*replications, **options):
    return result_of(*replications, **options).meters["m"]


def bit_errors(snrs):
    return 0.5 * special.erfc(np.sqrt(snrs))


@pytest.mark.parametrize(
    ("pairs", "exact"),
    [
        (lambda gains: (gains**2, gains), 2.0),
        (lambda gains: (np.where(gains > 5.0, gains, np.nan), 1.0), 6.0),
        (lambda gains: (gains < 0.003, 1.0), -math.expm1(-0.003)),
        (lambda gains: (bit_errors(500.0 * gains), 1.0), 0.5 - 0.5 * math.sqrt(500 / 501)),
        (lambda gains: (np.log(gains), 1.0), -np.euler_gamma),
    ],
    ids=["ratio", "conditional mean", "probability", "bit error rate", "negative"],
)
def test_the_interval_covers(pairs, exact):
    rng, run, intervals = np.random.default_rng(1), Run(SYSTEM, 4000), []
    for _ in range(500):
        pooled = Pooled(run, [tally_of(run, *pairs(rng.exponential(size=run.blocks)))])
        metric = metric_named("m", pooled)
        intervals.append(metric.ci95_of(*metric.measure(pooled)))
    covers = [low <= exact <= high for low, high in filter(None, intervals)]
    assert len(covers) > 450
    assert 0.93 <= np.mean(covers) < 0.995


def test_the_value_is_a_ratio_of_sums_over_the_replications_that_made_the_meter():
    meter = meter_of([2.0] * 64, None, [5.0, np.nan] * 32, per=0.5)
    assert (meter.value, meter.pairs) == ((128 + 160) / 48, 96)


def test_blocks_in_no_batch_count_in_the_value():
    run = Run(SYSTEM, 64)
    tally = tally_of(run, [2.0] * 64)
    tally.meters[METER][:, -1] = 256.0, 64.0, 64.0, 0.0
    assert summarise(run, [tally], metric_named("m"), "fast", {}, []).meters["m"].value == 3.0


@pytest.mark.parametrize(("value", "bound"), [(0.0, (0.0, 0.00368)), (1.0, (0.99632, 1.0))])
@pytest.mark.parametrize("pairs_a_block", [1, 20])
def test_a_probability_that_met_one_value_has_a_bound_by_its_blocks(value, bound, pairs_a_block):
    meter = meter_of([value] * 1000 * pairs_a_block, blocks=1000)
    assert meter.is_probability
    assert meter.ci95 == pytest.approx(bound, abs=1e-5)


def test_a_probability_under_slow_fading_needs_enough_bursts():
    slow = one_relay("df-discrete", fading=Rician(0.0, 0.9))
    for bursts, warns in (4, True), (20, False):
        ones = np.arange(3200) % (3200 // bursts) < 5
        assert ("bursts" in str(result_of(ones, system=slow).warnings)) == warns


@pytest.mark.parametrize(
    ("values", "per"),
    [
        ([1.5, 2.5, 2.0, 3.5] + [np.nan] * 996, 1.0),
        (list(range(100)) + [np.nan] * 900, 1.0),
        ([1e-9] * 999 + [0.3], 1.0),
        ([0.0] * 1000, 8.0),
        ([0.5], 1.0),
    ],
    ids=["few pairs", "few batches", "one fade", "always 0", "one block"],
)
def test_a_run_that_says_too_little_has_no_interval_and_warns(values, per):
    result = result_of(values, per=per)
    assert result.meters["m"].value == pytest.approx(np.nanmean(values) / per)
    assert result.meters["m"].ci95 is None
    assert "meter 'm' has no interval" in result.warnings[0]


def test_one_odd_block_leaves_a_steady_meter_its_interval():
    low, high = meter_of([0.0] + [-2.5] * 9999).ci95
    assert -2.51 < low < -2.5 < high < -2.49


def test_a_meter_counted_against_nothing_has_no_value():
    result = result_of([1.0] * 50, per=0.0)
    assert (result.meters["m"].value, result.meters["m"].ci95) == (None, None)
    assert "has no value" in result.warnings[0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [1e-250, 1e250])
def test_the_interval_scales_with_the_values(size):
    values = np.random.default_rng(1).exponential(size=2000)
    assert np.array(meter_of(size * values).ci95) / size == pytest.approx(meter_of(values).ci95)


@pytest.mark.filterwarnings("error")
def test_sums_that_overflow_leave_strict_json():
    result = result_of([1e308] * 100)
    assert "too large" in result.warnings[0]
    assert json.dumps(result.model_dump()["meters"], allow_nan=False)


def test_the_repeats_of_a_recording_are_no_new_evidence():
    values = np.random.default_rng(1).exponential(size=640)
    links = tuple(replace(each, fading=Replay(values)) for each in SYSTEM.links)
    system = replace(SYSTEM, links=links)
    once, often = meter_of(values, system=system), meter_of(*[values] * 9, system=system)
    assert often.ci95 == pytest.approx(once.ci95)


def test_a_paired_difference_of_skewed_meters_covers():
    rng, snrs, covers = np.random.default_rng(1), np.array([400.0, 300.0]), []
    ours, theirs = 0.5 - 0.5 * np.sqrt(snrs / (1.0 + snrs))
    for _ in range(200):
        gains = rng.exponential(size=6400)
        found = whrelay_sim.compare(*(result_of(bit_errors(s * gains)) for s in snrs))
        covers.append(found.paired and found.ci95[0] <= ours - theirs <= found.ci95[1])
    assert np.mean(covers) >= 0.93
