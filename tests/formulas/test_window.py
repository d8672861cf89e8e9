"""The best opportunistic window, against a search by brute force."""

import itertools
import math

import numpy as np
import pytest
from by_formula import ceiling, throughput
from systems import one_relay

from whrelay_sim.formulas import best_window
from whrelay_sim.model.fading import Nakagami, Rayleigh, Rician
from whrelay_sim.model.harvesters import Linear, Logistic, Table

DIPPING = Table((1e-5, 1e-4, 3e-4, 1e-3, 2e-3, 4e-3), (0.05, 0.3, 0.55, 0.6, 0.05, 0.25))


@pytest.mark.parametrize("protocol", ["af-opportunistic", "df-opportunistic"])
@pytest.mark.parametrize(
    ("fading", "harvester"),
    [
        (Rayleigh(), Linear()),
        (Rayleigh(), DIPPING),
        (Nakagami(3.0), Linear(0.5, 3e-4, 1e-3)),
        (Nakagami(0.5), Logistic(6e-4, 4000.0, 6e-4)),
    ],
)
def test_no_other_window_does_better(protocol, fading, harvester):
    def system(window):
        return one_relay(protocol, fading=fading, relay={"harvester": harvester, "window": window})

    low, high = best = best_window(system((0.0, math.inf)))
    most = throughput(system(best))
    assert ceiling(system(best)) == pytest.approx(most, rel=1e-12)
    far = itertools.combinations([*np.geomspace(0.1, 5.0, 14), math.inf], 2)
    near = itertools.product(low * np.array([0.99, 1, 1.01]), high * np.array([0.99, 1, 1.01]))
    assert max(throughput(system(window)) for window in [*far, *near]) <= most * (1 + 1e-7)


@pytest.mark.parametrize("protocol", ["af-opportunistic", "df-opportunistic"])
@pytest.mark.parametrize("power_dbm", [-10, 0, 20])
def test_the_general_search_finds_the_rayleigh_ceiling(protocol, power_dbm):
    searched = ceiling(one_relay(protocol, power_dbm, fading=Rician(1e-10)))
    assert searched == pytest.approx(ceiling(one_relay(protocol, power_dbm)), rel=1e-7)


def test_a_relay_with_energy_to_spare_uses_every_block_that_it_can_decode():
    system = one_relay("df-opportunistic", -30)
    assert best_window(system) == (
        pytest.approx(1e6 / system.snr_per_w[1] / system.source_power_w),
        math.inf,
    )
