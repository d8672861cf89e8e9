"""Sums over many blocks, and the compiled draws."""

import math

import numpy as np
import pytest
from systems import one_relay

from whrelay_sim.engines import compiled
from whrelay_sim.engines.compiled import rayleigh
from whrelay_sim.engines.compiled.counter import Total
from whrelay_sim.engines.compiled.ideal.lanes import Counters
from whrelay_sim.engines.compiled.ideal.sums import PACKETS_SENT, THROUGHPUT, Sums
from whrelay_sim.engines.compiled.inputs import Inputs
from whrelay_sim.model.fading import NoFading, Rayleigh
from whrelay_sim.model.records import Run
from whrelay_sim.model.streams import stream


@pytest.mark.slow
def test_a_battery_that_grows_without_end_keeps_its_balance():
    # Booked block by block, each debit from so large a store is out by a part in 10^6.
    system = one_relay("df-discrete", -20, relay={"initial_j": 1e5}, fading=NoFading())
    blocks = 3_000_000
    (tally,) = compiled.simulate([Run(system, blocks)])
    _, spent_j, _, _, stored_j = tally.ledger[0]
    assert spent_j == pytest.approx(blocks * system.relays[0].power_w / 2, rel=1e-12)
    assert 1e5 - stored_j == pytest.approx(spent_j, rel=1e-9)


def test_the_block_loops_totals_lose_nothing_from_chunk_to_chunk():
    total, parts = Total(), [0.1] * 100_000
    for part in parts:
        total.add(part)
        total.end_chunk()
    assert float(total) == math.fsum(parts)


def test_the_short_cuts_totals_lose_nothing_from_chunk_to_chunk():
    sums = Sums([Run(one_relay("af-discrete"), 1, histograms=False)])
    chunks, packets = 100_000, 2**45 + 1
    for _ in range(chunks):
        sums.chunk[THROUGHPUT], sums.chunk[PACKETS_SENT] = 0.1, packets
        sums.fold(np.empty((0, 0)), 0)
    tally = sums.tally(0)
    assert tally.route_throughput[0] == math.fsum([0.1] * chunks)
    assert tally.packets_sent == chunks * packets


def test_a_chunk_cannot_overflow_a_counter():
    assert Inputs([Run(one_relay("af-discrete"), 10**12)]).length < 2**Counters.BITS


def test_compiled_rayleigh_gains_are_numpys_however_they_are_cut():
    fill, gains = rayleigh.filler(stream(5, 1, "any")), np.empty(2_000_000)
    for part in np.split(gains, [1, 1, *range(2, 3000, 3), 1_000_001]):
        fill(part)
    np.testing.assert_array_equal(gains, Rayleigh().draw(stream(5, 1, "any"), len(gains)))


def test_numpy_draws_for_itself_if_its_method_changes(monkeypatch):
    run = Run(one_relay("df-discrete", fading=NoFading()), 100)
    (unfaded,) = compiled.simulate([run])
    monkeypatch.setattr(Rayleigh, "draw", lambda self, rng, count: np.ones(count))
    monkeypatch.setattr(rayleigh, "_checked_kernel", rayleigh._checked_kernel.__wrapped__)
    (tally,) = compiled.simulate([Run(one_relay("df-discrete"), 100)])
    np.testing.assert_array_equal(tally.ledger, unfaded.ledger)
