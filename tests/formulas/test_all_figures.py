"""Throughput, outage and spectral efficiency by formula, against short runs of the SimPy engine."""

import math

import numpy as np
import pytest
from systems import network

from whrelay_sim.engines.events import simulate
from whrelay_sim.formulas import predict
from whrelay_sim.model.fading import Nakagami, NoFading, Rayleigh, Rician
from whrelay_sim.model.harvesters import Linear, Logistic, Table
from whrelay_sim.model.nodes import BatteryNode, Beacon, Direct, Link, Splitting
from whrelay_sim.model.records import Run

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error")]

CLIPPED = Linear(0.7, 0.3, 1.5)
SIGMOID = Logistic(0.6, 4.0, 0.6)
DIPPING = Table((0.01, 0.1, 0.3, 1.0, 2.0, 4.0), (0.05, 0.3, 0.55, 0.6, 0.2, 0.25))
IDEAL, SURPLUS = {"splitting": Splitting.IDEAL}, {"splitting": Splitting.SURPLUS}
USE, ADAPTIVE = {"carry_over": False}, {"threshold": 0.0}
STEADY = Beacon("beacon", 0.4), NoFading()
FADING = Beacon("beacon", 0.8), Nakagami(2.0)
JAMMER = Beacon("beacon", 0.05, always=True), NoFading()
CANCELLED = Beacon("beacon", 0.8, always=True, interferes=False), Rayleigh()


def system_of(
    protocol, alpha=0.3, threshold=3.0, fading=None, beacon=None, direct=None, source=False, **node
):
    """Links of unit path gain. With `source`, the node is a source that harvests, and no relay."""
    fading, settings = fading or Rayleigh(), node.pop("settings", {})
    name = "source" if source else "relay"
    node = BatteryNode(name, 1.0, 0.02, **{"conversion_noise_w": 0.03} | node)
    links = [Link(name, "destination", 1.0, fading)]
    links += [] if source else [Link("source", name, 1.0, fading)]
    links += [Link("source", "destination", direct)] if direct else []
    if beacon:
        links += [Link("beacon", to, 1.0, beacon[1], data=False) for to in (name, "destination")]
        settings = settings | {"beacons": (beacon[0],)}
    if source:
        settings = settings | {"harvesting_source": node, "direct": Direct.FIRST}
    noises = {"destination_noise_w": 0.01, "destination_conversion_noise_w": 0.02}
    settings = settings | noises | {"snr_threshold": threshold, "source_power_w": 1.0}
    return network(protocol, [] if source else [node], links, eh_fraction=alpha, **settings)


def direct_link(threshold):
    links = [
        Link("source", "destination", 1.0, Rician(2.0)),
        Link("beacon", "destination", 1.0, NoFading(), data=False),
    ]
    settings = {"source_power_w": 0.5, "snr_threshold": threshold, "control_loss": 0.05}
    noise = {"destination_noise_w": 0.03, "beacons": JAMMER[:1]}
    return network("df-discrete", [], links, direct=Direct.FIRST, **settings, **noise)


CASES = {
    "direct": direct_link(3.0),
    "direct adaptive": direct_link(0.0),
    "af hybrid": system_of("af-fixed", 0.1, split=0.5, harvester=SIGMOID, **USE),
    "df upkeep": system_of(
        "df-fixed", split=0.4, circuit_w=0.04, leakage_w=0.05, capacity_j=0.2, **USE
    ),
    "surplus": system_of("df-fixed", 0.0, harvester=DIPPING, beacon=JAMMER, **SURPLUS, **USE),
    "ideal": system_of("af-fixed", 0.0, fading=Rician(3.0), harvester=CLIPPED, **IDEAL, **USE),
    "af use adaptive": system_of("af-fixed", split=0.3, circuit_w=0.1, **USE, **ADAPTIVE),
    "df use adaptive": system_of(
        "df-fixed", fading=Nakagami(0.5), harvester=CLIPPED, ambient_w=0.1, **USE, **ADAPTIVE
    ),
    "af-fixed ambient": system_of("af-fixed", split=0.2, ambient_w=0.2, beacon=STEADY),
    "af-fixed split only": system_of("af-fixed", 0.0, split=0.6, capacity_j=0.1),
    "af-fixed chain": system_of("af-fixed", circuit_w=0.1),
    "df-fixed adaptive": system_of("df-fixed", harvester=CLIPPED, **ADAPTIVE),
    "protocol 1 deaf": system_of("af-continuous", harvester=CLIPPED),
    "protocol 1 split": system_of("af-continuous", split=0.5, ambient_w=0.1, beacon=JAMMER),
    "protocol 1 adaptive": system_of("af-continuous", capacity_j=0.2, leakage_w=0.1, **ADAPTIVE),
    "protocol 3": system_of("df-continuous", settings={"control_loss": 0.1}),
    "protocol 3 surplus": system_of("df-continuous", harvester=SIGMOID, beacon=STEADY, **SURPLUS),
    "protocol 3 use": system_of("df-continuous", harvester=CLIPPED, split=0.6, **USE),
    "protocol 3 adaptive": system_of("df-continuous", split=0.7, **ADAPTIVE),
    "protocol 2 beacon": system_of("af-discrete", split=0.4, beacon=CANCELLED),
    "protocol 2 chain": system_of("af-discrete", capacity_j=0.7, **ADAPTIVE),
    "protocol 4 beacon": system_of("df-discrete", ambient_w=0.1, beacon=FADING, **SURPLUS),
    "protocol 4 rich": system_of("df-discrete", ambient_w=0.6, harvester=DIPPING, **IDEAL),
    "selection": system_of("df-discrete", 0, 15.0, direct=0.4, settings={"adds_copies": False}),
    "window": system_of("af-opportunistic", window=(0.5, 2.0), split=0.3, beacon=STEADY),
    "window adaptive": system_of("df-opportunistic", window=(0.3, 1.0), **ADAPTIVE),
    "source": system_of(
        "af-fixed", source=True, beacon=FADING, circuit_w=0.03, leakage_w=0.02, **USE
    ),
    "source adaptive": system_of(
        "df-fixed", source=True, beacon=CANCELLED, harvester=SIGMOID, ambient_w=0.1, **ADAPTIVE
    ),
    "source on ambient": system_of("df-fixed", source=True, ambient_w=0.4, **USE),
}


@pytest.mark.parametrize("case", CASES)
def test_a_run_agrees_with_every_figure(case):
    system = CASES[case]
    run, found = Run(system, 12_000, warmup_blocks=100), predict(system)
    tally, sizes = simulate(run), np.diff(run.batch_edges)
    rate = math.log2(1 + system.snr_threshold)
    for sums, expected in [
        (tally.batch_throughput, found.throughput),
        (tally.batch_delivered, 1 - found.outage_probability),
        (tally.batch_efficiency + rate * tally.batch_throughput, found.spectral_efficiency),
    ]:
        means = sums / sizes
        standard_error = means.std(ddof=1) / math.sqrt(len(means))
        assert abs(means.mean() - expected) <= 4 * standard_error + 1e-9
        assert standard_error < 0.02 * expected
    assert found.paper is None


@pytest.mark.parametrize(
    ("system", "reason"),
    [
        (system_of("df-fixed"), "saved in outage"),
        (system_of("af-fixed", source=True, beacon=STEADY), "saved in outage"),
        (system_of("af-fixed", 0.0, split=0.5, harvester=CLIPPED), "EH fraction of 0"),
        (system_of("af-fixed", split=0.5, circuit_w=0.1), "too poor to start"),
        (system_of("af-fixed", circuit_w=0.1, **ADAPTIVE), "too poor to start"),
        (system_of("af-fixed", ambient_w=0.1, capacity_j=1.0), "ambient energy"),
        (system_of("af-fixed", beacon=FADING, **USE), "several fading links"),
        (system_of("af-continuous", beacon=FADING), "several fading links"),
        (system_of("af-discrete", beacon=FADING, harvester=SIGMOID), "several fading links"),
        (system_of("af-discrete", beacon=(JAMMER[0], Rayleigh())), "interference that fades"),
        (system_of("af-discrete", split=0.5, capacity_j=2.0), "finite or leaky"),
        (system_of("af-discrete", **USE), "without carry-over"),
        (system_of("af-discrete", source=True, beacon=STEADY), "preset power"),
        (system_of("df-discrete", direct=0.1, **ADAPTIVE), "adaptive rate"),
        (system_of("df-fixed", direct=0.1, **USE), "under a fixed protocol"),
        (system_of("df-discrete", direct=0.1, settings={"direct": Direct.FIRST}), "direct route"),
        (
            system_of(
                "df-discrete", settings={"harvesting_source": BatteryNode("source", 1.0, math.inf)}
            ),
            "a source that harvests and a relay",
        ),
    ],
)
def test_no_formula_is_given_where_none_is_exact(system, reason):
    found = predict(system)
    assert (found.throughput, found.outage_probability, found.spectral_efficiency) == (None,) * 3
    assert reason in found.method


@pytest.mark.parametrize("change", [{"harvester": CLIPPED, "split": 0.4}, {"capacity_j": 0.4}])
def test_protocol_3_has_no_outage_where_that_needs_more_than_the_mean_store(change):
    found = predict(system_of("df-continuous", **change))
    assert found.throughput > 0.1
    assert found.outage_probability is None
