"""Splitting, beacons, ambient power, a source that harvests, the direct route and the two rates.

The worked cases hold them to a separate implementation. These hold for any network of them.
"""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import pytest
from both_engines import agreed, uncompiled
from hypothesis import given, settings
from hypothesis import strategies as st
from random_systems import field_systems
from systems import network, one_relay, watts

import whrelay_sim
from whrelay_sim import Protocol
from whrelay_sim.engines.events import simulate
from whrelay_sim.model.history import Kind
from whrelay_sim.model.nodes import Link
from whrelay_sim.model.records import Run
from whrelay_sim.trace.reader import RunTrace
from whrelay_sim.trace.window import window_of
from whrelay_sim.trace.writer import Order, TraceWriter

seeds = st.integers(0, 1000)


@pytest.mark.slow
@uncompiled()
@settings(max_examples=200)
@given(field_systems(), seeds)
def test_the_engines_agree_and_conserve_energy(system, seed):
    (tally,) = agreed(Run(system, 80, seed, warmup_blocks=3))
    for node, (harvested_j, *out_j) in zip(system.batteries, tally.ledger, strict=True):
        assert node.initial_j + harvested_j == pytest.approx(sum(out_j), rel=1e-12, abs=0)
        assert min(out_j) >= 0.0


def traced(system, seed, folder, level):
    run = Run(replace(system, packet_s=system.block_s / 7.3), 50, seed)
    with TraceWriter(Order(Path(folder), "", {}, {}, level, range(50)), run) as writer:
        simulate(run, sink=writer.add, events=writer.event_blocks)
    return whrelay_sim.open_trace(folder)


@settings(max_examples=100)
@given(field_systems(), seeds)
def test_the_audit_passes(system, seed):
    with tempfile.TemporaryDirectory() as folder:
        assert traced(system, seed, folder, "packets").audit()[0].violations == []


@settings(max_examples=30)
@given(field_systems(), seeds)
def test_a_trace_of_blocks_tells_of_the_same_transmissions_and_splits(system, seed):
    told = []
    for level in "blocks", "events":
        with tempfile.TemporaryDirectory() as folder:
            traced(system, seed, folder, level)
            window = window_of(RunTrace(Path(folder)), range(50))
        events = window.events_at(window.rows_within(window.period))
        kept = [e for e in events if e.kind in (Kind.TRANSMIT, Kind.SPLIT) and e.power_w]
        told.append(([(e.node, e.kind, e.peer) for e in kept], [e.power_w for e in kept]))
    assert told[0][0] == told[1][0]
    assert told[0][1] == pytest.approx(told[1][1], rel=1e-6)


class SplitsByGain(Protocol):
    """Dynamic power splitting: a strong signal can spare more."""

    decodes, spends_all = True, True

    def ready_at_s(self, relay):
        return 0.0

    def split(self, relay, start_s):
        return relay.gain / (1.0 + relay.gain)

    def power_w(self, relay, start_s):
        return relay.affordable_power_w(start_s)


@pytest.mark.slow
def test_a_protocols_own_split_compiles_and_is_audited(tmp_path):
    relay = {"conversion_noise_w": watts(-70), "carry_over": False}
    system = replace(one_relay("df-fixed", relay=relay, noise_dbm=-80), protocol=SplitsByGain())
    agreed(Run(system, 500))
    trace = traced(system, 1, tmp_path, "events")
    blocks = trace.blocks.filter(trace.blocks["route"].is_valid())
    gains = blocks["gain_source_relay"].to_numpy()
    assert blocks["relay_split"].to_numpy() == pytest.approx(gains / (1.0 + gains))
    harvested_j = 0.5 * watts(46) / 35**3 * gains**2 / (1.0 + gains) / 2
    assert blocks["relay_spent_j"].to_numpy() == pytest.approx(harvested_j)
    assert trace.audit()[0].violations == []


@pytest.mark.slow
def test_a_network_without_any_battery_compiles():
    links = [Link("source", "destination", 3e-9)]
    (tally,) = agreed(
        Run(network("df-discrete", [], links, direct="first", snr_threshold=0.0), 500)
    )
    assert tally.efficiency > 0.0


@uncompiled()
def test_a_setting_that_a_protocol_happens_to_call_split_is_no_method():
    @dataclass
    class Mine(Protocol):
        split: float = 0.5
        observe: bool = True

        def ready_at_s(self, relay):
            return relay.time_to_need_s()

        def backoff_s(self):
            return self.split

    plain = one_relay("af-continuous")
    found, wanted = agreed(Run(replace(plain, protocol=Mine()), 100), Run(plain, 100))
    assert found.ledger.tolist() == wanted.ledger.tolist()
