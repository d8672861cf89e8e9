"""The theory beyond the paper, against short runs of the SimPy engine."""

import math

import numpy as np
import pytest
from systems import network, one_relay, watts

from whrelay_sim.engines.events import simulate
from whrelay_sim.formulas import predict
from whrelay_sim.model.fading import Nakagami, NoFading, Rayleigh, Rician
from whrelay_sim.model.harvesters import Linear, Logistic, Table
from whrelay_sim.model.nodes import Link
from whrelay_sim.model.records import Run

pytestmark = pytest.mark.slow

CLIPPED = Linear(0.5, 3e-4, 1.2e-3)
SIGMOID = Logistic(6e-4, 4000.0, 6e-4)
DIPPING = Table((1e-5, 1e-4, 3e-4, 1e-3, 2e-3, 4e-3), (0.05, 0.3, 0.55, 0.6, 0.2, 0.25))
HARVEST_W = 0.5 * watts(46) / 35**3


def assert_agrees(system):
    run = Run(system, 16_000, warmup_blocks=200)
    means = simulate(run).batch_throughput / np.diff(run.batch_edges)
    standard_error = means.std(ddof=1) / math.sqrt(len(means))
    found = predict(system)
    assert abs(means.mean() - found.throughput) <= 4 * standard_error + found.error
    assert standard_error < 0.02 * found.throughput


@pytest.mark.parametrize(
    ("protocol", "fading", "harvester", "relay"),
    [
        ("af-continuous", Rician(3.0), CLIPPED, {"capacity_j": 1.2e-4, "leakage_w": 6e-5}),
        ("af-discrete", Nakagami(2.0), SIGMOID, {}),
        ("af-discrete", Rayleigh(), DIPPING, {"capacity_j": 4e-4, "leakage_w": 6e-5}),
        ("df-continuous", Nakagami(0.5), SIGMOID, {"circuit_w": 1e-4}),
        ("df-continuous", Rayleigh(), Linear(), {"capacity_j": 1.5e-4, "leakage_w": 2e-5}),
        ("df-discrete", Rician(3.0), CLIPPED, {"capacity_j": 4e-4, "circuit_w": 5e-5}),
        ("df-discrete", Nakagami(0.5), Linear(), {"leakage_w": 2e-4}),
        ("af-fixed", Rayleigh(), CLIPPED, {"circuit_w": 2e-4}),
        ("af-fixed", Rician(3.0), DIPPING, {"capacity_j": 2e-4, "leakage_w": 1.5e-4}),
        ("af-opportunistic", Nakagami(2.0), Linear(), {"capacity_j": 6e-4, "window": (0.4, 1.3)}),
        ("df-opportunistic", Rayleigh(), SIGMOID, {"leakage_w": 8e-5, "window": (0.0, 1.0)}),
    ],
)
def test_fading_laws_harvesters_and_batteries(protocol, fading, harvester, relay):
    assert_agrees(one_relay(protocol, fading=fading, relay=relay | {"harvester": harvester}))


def test_protocol_3_living_on_what_outages_save():
    relay = {"capacity_j": 9e-4, "leakage_w": 5e-5}
    assert_agrees(one_relay("df-continuous", noise_dbm=-60, relay=relay))


def test_a_direct_link_and_lost_bits():
    plain = one_relay("df-discrete", -10, relay={"capacity_j": 2e-4})
    links = [*plain.links, Link("source", "destination", 2e-9, Nakagami(2.0))]
    assert_agrees(network("df-discrete", plain.relays, links, control_loss=0.1))


@pytest.mark.parametrize(
    ("protocol", "power_dbm", "relay", "method"),
    [
        ("af-discrete", 2, {"capacity_j": 1.1e-3}, "charge cycle"),
        ("af-discrete", 2, {"capacity_j": 1.1e-3, "initial_j": 3e-4}, "charge cycle"),
        ("df-discrete", -8, {"capacity_j": 3e-4, "leakage_w": 1e-5}, "charge cycle"),
        ("df-discrete", 2, {"leakage_w": 1e-4}, "charge cycle"),
        (
            "df-discrete",
            10 * math.log10(4e3 * HARVEST_W),
            {"capacity_j": 2 * HARVEST_W},
            "charge cycle",
        ),
        ("af-fixed", 0, {"circuit_w": 1e-3, "leakage_w": 1e-4}, "charge cycle"),
        ("df-continuous", 2, {"capacity_j": 2e-4, "leakage_w": 1e-4}, "energy balance"),
    ],
)
def test_without_fading_only_an_unfinished_cycle_differs(protocol, power_dbm, relay, method):
    system, blocks = one_relay(protocol, power_dbm, fading=NoFading(), relay=relay), 2000
    found = predict(system)
    assert (found.method, found.error) == (method, 0.0)
    assert found.throughput > 0.05
    simulated = simulate(Run(system, blocks, warmup_blocks=100)).batch_throughput.sum()
    assert simulated == pytest.approx(found.throughput * blocks, abs=1.0)
