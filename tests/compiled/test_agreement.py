"""The compiled engine against the SimPy engine, field by field."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_systems import systems
from systems import PROTOCOLS, SELECTIONS, network, one_relay, watts

from whrelay_sim.engines import compiled, events
from whrelay_sim.model.fading import NoFading, Replay, Rician
from whrelay_sim.model.harvesters import Linear, Logistic, Table
from whrelay_sim.model.nodes import Link, Relay
from whrelay_sim.model.outcomes import Outcome
from whrelay_sim.model.records import Run

REAL = {"capacity_j": 6e-4, "initial_j": 1e-4, "leakage_w": 4e-5, "circuit_w": 3e-5}
CURVES = [
    Linear(0.6, 1e-4, 2e-3),
    Logistic(3e-4, 2e3, 7e-4),
    Table((1e-5, 1e-4, 6e-4, 2e-3), (0.1, 0.5, 0.4, 0.6)),
]


def assert_same(got, wanted, system):
    """Integers exactly and floats to 1e-9. An energy that should be 0 may be a rounding error."""
    rounding_j = 1e-13 * system.energy_scale_j
    for field in dataclasses.fields(wanted):
        ours, theirs = getattr(got, field.name), getattr(wanted, field.name)
        if field.name == "blocks_until_short":
            continue
        if dataclasses.is_dataclass(theirs):
            assert_same(ours, theirs, system)
        elif np.asarray(theirs).dtype == np.float64:
            floor = rounding_j if field.name in ("ledger", "energy_sum_j") else 0.0
            assert np.shape(ours) == np.shape(theirs)
            np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=floor, err_msg=field.name)
        else:
            assert type(ours) is type(theirs), field.name
            np.testing.assert_array_equal(ours, theirs, err_msg=field.name, strict=True)


def check(*runs):
    tallies = compiled.simulate(runs)
    for run, tally in zip(runs, tallies, strict=True):
        assert_same(tally, events.simulate(run), run.system)
    return tallies


def runs_of(systems):
    return st.builds(
        Run,
        systems,
        blocks=st.sampled_from([300, 61, 1]),
        seed=st.integers(0, 2**40),
        replication=st.integers(0, 3),
        warmup_blocks=st.sampled_from([0, 17]),
        histograms=st.booleans(),
    )


@settings(max_examples=250)
@given(runs_of(systems()))
def test_random_networks(run):
    check(run)


@settings(max_examples=150)
@given(runs_of(systems(most_relays=1)))
def test_random_systems_with_one_relay(run):
    check(run)


@pytest.mark.parametrize("histograms", [True, False])
@pytest.mark.parametrize("real", [False, True], ids=["ideal", "real"])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_one_relay_kernel(protocol, real, histograms):
    relay = {"window": (0.2, 2.0), **(REAL if real else {"initial_j": 2e-3})}
    loss = 0.1 if real else 0.0
    points = [
        one_relay(protocol, power, noise_dbm=-66, relay=relay, block_s=0.7, control_loss=loss)
        for power in (-15, -4, 0, 12)
    ]
    tallies = check(*(Run(each, 1500, warmup_blocks=3, histograms=histograms) for each in points))
    assert tallies[1].outcomes[Outcome.DELIVERED] > 0
    assert tallies[1].outcomes[Outcome.DESTINATION_OUTAGE] > 0


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_store_that_exactly_pays_for_a_block(protocol):
    harvest_w = 0.5 * watts(46) * 35.0**-3
    powers_dbm = [10 * math.log10(2e3 * harvest_w * blocks) for blocks in (1, 3, 1 / 3)]
    check(*(Run(one_relay(protocol, dbm, fading=NoFading()), 200) for dbm in powers_dbm))


@pytest.mark.parametrize("protocol", ["af-discrete", "df-discrete"])
def test_patterns_longer_than_the_histograms(protocol):
    (tally,) = check(Run(one_relay(protocol, 25), 3000))
    assert tally.histograms.counts[0, -1] > 0


@pytest.mark.parametrize("protocol", ["af-continuous", "af-fixed", "df-discrete"])
def test_a_recording_shorter_than_the_run(protocol):
    recording = Replay(np.array([0.0, 0.0, 1.5, 0.01, 3.0, 0.0, 0.7]))
    (tally,) = check(Run(one_relay(protocol, fading=recording), 100, warmup_blocks=4))
    assert len(tally.batch_throughput) == 7


@pytest.mark.parametrize("harvester", CURVES, ids=lambda curve: curve.name)
def test_a_sweep_with_a_curved_harvester(harvester):
    points = [
        one_relay("df-continuous", power, relay={"harvester": harvester}, source_power_w=source_w)
        for power in (-8, -2)
        for source_w in (20.0, 40.0)
    ]
    check(*(Run(point, 500, histograms=False) for point in points))


def web(protocol, selection):
    """Routes of two to four hops, a direct link, and a relay that only other relays charge."""
    relays = [
        Relay("a", watts(-4), watts(-70), CURVES[0], window=(0.1, 3.0), **REAL),
        Relay("b", watts(-2), watts(-68), CURVES[1], window=(0.2, 2.0)),
        Relay("c", watts(-9), watts(-63), CURVES[2], leakage_w=1e-6),
    ]
    links = [
        Link("source", "a", 35.0**-3),
        Link("source", "b", 33.0**-3, Rician(2.0, 0.6)),
        Link("source", "destination", 1e-9),
        *(Link(*ends, 0.4) for ends in ("ab", "bc", "ac")),
        Link("b", "a", 0.2, data=False),
        *(Link(name, "destination", 1e-3) for name in "abc"),
    ]
    return network(protocol, relays, links, selection=selection, control_loss=0.05)


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_protocol_with_every_selection_rule(protocol, selection):
    (tally,) = check(Run(web(protocol, selection), 800, warmup_blocks=10))
    assert np.count_nonzero(tally.route_blocks) > 1


@pytest.mark.parametrize("system", [one_relay("df-discrete"), web("df-continuous", "round-robin")])
def test_state_carries_over_many_chunks_of_warm_up(system):
    check(Run(system, 500, warmup_blocks=25_000))
