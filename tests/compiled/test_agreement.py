"""The compiled engine against the SimPy engine, field by field."""

import math
from contextlib import nullcontext

import numpy as np
import pytest
from both_engines import agreed, uncompiled
from hypothesis import given, settings
from hypothesis import strategies as st
from random_systems import systems
from running import PAPER_PROTOCOLS
from systems import PROTOCOLS, SELECTIONS, network, one_relay, watts

from whrelay_sim.engines.compiled.ideal import ideal_key
from whrelay_sim.engines.compiled.inputs import CHUNK_GAINS
from whrelay_sim.model.fading import NoFading, Replay, Rician
from whrelay_sim.model.harvesters import Linear, Logistic, Table
from whrelay_sim.model.nodes import BatteryNode, Link
from whrelay_sim.model.outcomes import Outcome
from whrelay_sim.model.records import Run

REAL = {"capacity_j": 6e-4, "initial_j": 1e-4, "leakage_w": 4e-5, "circuit_w": 3e-5}
CURVES = [
    Linear(0.6, 1e-4, 2e-3),
    Logistic(3e-4, 2e3, 7e-4),
    Table((1e-5, 1e-4, 6e-4, 2e-3), (0.1, 0.5, 0.4, 0.6)),
]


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


@uncompiled()
@settings(max_examples=150)
@given(runs_of(systems()))
def test_random_networks(run):
    agreed(run)


@uncompiled()
@settings(max_examples=100)
@given(runs_of(systems(most_relays=1)))
def test_random_systems_with_one_relay(run):
    agreed(run)


@uncompiled()
@pytest.mark.parametrize("real", [False, True], ids=["ideal", "real"])
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_protocol_with_one_relay(protocol, real):
    relay = {"window": (0.2, 2.0), **(REAL if real else {"initial_j": 2e-3})}
    loss = 0.1 if real else 0.0
    points = [
        one_relay(protocol, power, noise_dbm=-66, relay=relay, block_s=0.7, control_loss=loss)
        for power in (-15, -4, 0, 12)
    ]
    tallies = agreed(*(Run(each, 500, warmup_blocks=3) for each in points))
    assert tallies[1].outcomes[Outcome.DELIVERED] > 0
    assert tallies[1].outcomes[Outcome.DESTINATION_OUTAGE] > 0


@pytest.mark.parametrize("histograms", [True, False], ids=["alone", "side by side"])
@pytest.mark.parametrize("protocol", PAPER_PROTOCOLS)
def test_the_short_cut_for_the_papers_relay(protocol, histograms):
    points = [one_relay(protocol, power, noise_dbm=-66, block_s=0.7) for power in (-15, -4, 0, 12)]
    runs = [Run(each, 1000, warmup_blocks=3, histograms=histograms) for each in points]
    assert all(map(ideal_key, runs))
    assert agreed(*runs)[1].outcomes[Outcome.DESTINATION_OUTAGE] > 0


@pytest.fixture(params=["short cut", "block loop"])
def either_path(request):
    with uncompiled() if request.param == "block loop" else nullcontext():
        yield


def exactly_paid(protocol):
    harvest_w = 0.5 * watts(46) * 35.0**-3
    powers_dbm = [10 * math.log10(2e3 * harvest_w * blocks) for blocks in (1, 3, 1 / 3)]
    return [Run(one_relay(protocol, dbm, fading=NoFading()), 200) for dbm in powers_dbm]


@uncompiled()
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_store_that_exactly_pays_for_a_block(protocol):
    agreed(*exactly_paid(protocol))


@pytest.mark.parametrize("protocol", PAPER_PROTOCOLS)
def test_a_store_that_exactly_pays_for_a_block_on_the_short_cut(protocol):
    agreed(*exactly_paid(protocol))


@pytest.mark.usefixtures("either_path")
@pytest.mark.parametrize("protocol", ["af-discrete", "df-discrete"])
def test_patterns_longer_than_the_histograms(protocol):
    (tally,) = agreed(Run(one_relay(protocol, 25), 3000))
    assert tally.histograms.counts[0, -1] > 0


@pytest.mark.usefixtures("either_path")
@pytest.mark.parametrize("protocol", ["af-continuous", "df-discrete"])
def test_a_recording_shorter_than_the_run(protocol):
    recording = Replay(np.array([0.0, 0.0, 1.5, 0.01, 3.0, 0.0, 0.7]))
    (tally,) = agreed(Run(one_relay(protocol, fading=recording), 100, warmup_blocks=4))
    assert len(tally.batch_throughput) == 7


@uncompiled()
@pytest.mark.parametrize("harvester", CURVES, ids=lambda curve: curve.name)
def test_a_sweep_with_a_curved_harvester(harvester):
    points = [
        one_relay("df-continuous", power, relay={"harvester": harvester}, source_power_w=source_w)
        for power in (-8, -2)
        for source_w in (20.0, 40.0)
    ]
    agreed(*(Run(point, 500, histograms=False) for point in points))


def web(protocol, selection):
    """Routes of two to four hops, a direct link, and a relay that only other relays charge."""
    relays = [
        BatteryNode("a", watts(-4), watts(-70), CURVES[0], window=(0.1, 3.0), **REAL),
        BatteryNode("b", watts(-2), watts(-68), CURVES[1], window=(0.2, 2.0)),
        BatteryNode("c", watts(-9), watts(-63), CURVES[2], leakage_w=1e-6),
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


@uncompiled()
@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_protocol_with_every_selection_rule(protocol, selection):
    (tally,) = agreed(Run(web(protocol, selection), 250, warmup_blocks=10))
    assert np.count_nonzero(tally.route_blocks) > 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "system",
    [
        one_relay("df-discrete"),
        one_relay("af-fixed", relay=REAL, control_loss=0.1),
        web("df-continuous", "round-robin"),
    ],
    ids=["short cut", "tailored to one relay", "any network"],
)
def test_compiled_state_carries_over_chunks_of_warm_up(system):
    chunk = CHUNK_GAINS // len(system.links)
    agreed(Run(system, 500, warmup_blocks=chunk + 100))
