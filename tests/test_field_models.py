"""Splitting, beacons, ambient power, a source that harvests, the direct route and the two rates.

The worked cases hold them to a separate implementation. These hold for any network of them.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from both_engines import agreed, uncompiled
from hypothesis import given, settings
from hypothesis import strategies as st
from random_systems import field_systems

import whrelay_sim
from whrelay_sim.engines.events import simulate
from whrelay_sim.model.history import Kind
from whrelay_sim.model.records import Run
from whrelay_sim.trace.reader import RunTrace
from whrelay_sim.trace.window import windows
from whrelay_sim.trace.writer import Order, TraceWriter

seeds = st.integers(0, 1000)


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
            [window] = windows(RunTrace(Path(folder)), range(50))
        events = (each for block in window.events for each in block)
        kept = [e for e in events if e.kind in (Kind.TRANSMIT, Kind.SPLIT) and e.power_w]
        told.append(([(e.node, e.kind, e.peer) for e in kept], [e.power_w for e in kept]))
    assert told[0][0] == told[1][0]
    assert told[0][1] == pytest.approx(told[1][1], rel=1e-6)
