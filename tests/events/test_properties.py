"""What holds for any network."""

import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_systems import systems
from running import ALL_PROTOCOLS, run, scenario
from systems import SELECTIONS

import whrelay_sim
from whrelay_sim.engines.events import simulate
from whrelay_sim.model.records import Run
from whrelay_sim.trace.writer import Order, TraceWriter

seeds = st.integers(0, 1000)


def chunk_of(system, seed):
    """The records of a short run, and each block's events."""
    chunks, events = [], []
    simulate(Run(system, 60, seed), sink=chunks.append, listener=lambda *b: events.append(b[3]))
    return chunks[0].blocks, events


@settings(max_examples=80)
@given(systems(), seeds)
def test_energy_is_conserved_and_within_bounds_at_each_relay(system, seed):
    blocks, events = chunk_of(system, seed)
    assert blocks.energies.min() >= 0.0
    for relay, ledger in zip(system.relays, blocks.energies, strict=True):
        start, harvested, spent, leaked, spilled, end = ledger
        assert start + harvested == pytest.approx(spent + leaked + spilled + end, rel=1e-12, abs=0)
        assert start.tolist() == [relay.initial_j, *end[:-1]]
        own = [event.energy_j for block in events for event in block if event.node == relay.name]
        assert all(0.0 <= each <= relay.capacity_j for each in own if each is not None)


@settings(max_examples=60)
@given(systems(), seeds)
def test_one_node_transmits_at_a_time_and_only_after_the_bit(system, seed):
    for events in chunk_of(system, seed)[1]:
        slots = [event for event in events if event.kind == "transmit"]
        for one, following in pairwise(slots):
            assert one.offset_s + one.duration_s <= following.offset_s
        before = events[: events.index(slots[0])] if slots else events
        assert [event.kind for event in before].count("start_bit") == bool(slots)


@settings(max_examples=60)
@given(systems(), seeds, st.sampled_from([2.0**-20, 0.125, 1024.0]))
def test_the_block_time_changes_no_throughput(system, seed, factor):
    """A power of two scales exactly, so that it breaks no tie between routes."""
    relays = tuple(
        replace(each, capacity_j=each.capacity_j * factor, initial_j=each.initial_j * factor)
        for each in system.relays
    )
    scaled = replace(system, block_s=system.block_s * factor, relays=relays)
    assert chunk_of(scaled, seed)[0].throughput == pytest.approx(
        chunk_of(system, seed)[0].throughput, abs=1e-12
    )


@settings(max_examples=25)
@given(st.sampled_from(ALL_PROTOCOLS), seeds, st.floats(1e-6, 1e4))
def test_nor_does_any_block_time_in_the_papers_system(protocol, seed, block_s):
    made = scenario(protocol=protocol, eh_fraction=0.3, seed=seed, blocks=300)
    scaled = run(made.override({"block_time": f"{block_s} s"}))[0]
    assert scaled.throughput == pytest.approx(run(made)[0].throughput, abs=1e-12)


@settings(max_examples=40)
@given(systems(), seeds)
def test_the_audit_passes(system, seed):
    with tempfile.TemporaryDirectory() as folder:
        asked = Run(replace(system, packet_s=system.block_s / 7.3), 60, seed)
        with TraceWriter(Order(Path(folder), "", {}, {}, "packets", range(60)), asked) as writer:
            simulate(asked, sink=writer.add, events=range(60))
        assert whrelay_sim.open_trace(folder).audit()[0].violations == []


@st.composite
def scenario_lines(draw):
    names = [f"r{at}" for at in range(draw(st.integers(2, 4)))]
    hops = [hop for name in names for hop in (f"source.{name}", f"{name}.destination")]
    hops += [f"{a}.{b}" for a in names for b in names if a != b and draw(st.booleans())]
    return [
        f'protocol = "{draw(st.sampled_from(ALL_PROTOCOLS))}"',
        f'selection = "{draw(st.sampled_from(sorted(SELECTIONS)))}"',
        "blocks = 100",
        "eh_fraction = 0.3",
        "relay.harvest_above = 2",
        *(f'relays.{name}.power = "{draw(st.sampled_from([-4, 0]))} dBm"' for name in names),
        *(f'links.{hop}.distance = "{35 if "source" in hop else 5} m"' for hop in hops),
    ]


@settings(max_examples=25)
@given(scenario_lines(), st.randoms(use_true_random=False))
def test_the_order_of_a_files_lines_changes_nothing(lines, random):
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for order in lines, random.sample(lines, len(lines)):
            (file := Path(folder) / "net.toml").write_text("\n".join(order))
            results.append(run(file).to_json())
    assert results[0] == results[1]


def test_links_keep_their_gains_whatever_else_changes(tmp_path):
    def first_hop(name, overrides):
        run(scenario(overrides, blocks=3000), trace=tmp_path / name, trace_level="blocks")
        return whrelay_sim.open_trace(tmp_path / name).blocks["gain_source_relay"].to_numpy()

    more = {"links.source.a.distance": "9 m", "links.a.destination.distance": "9 m"}
    other = more | {"protocol": "af-continuous", "selection": "random", "control.loss": 0.1}
    assert np.array_equal(first_hop("plain", {}), first_hop("other", other))
    assert not np.array_equal(first_hop("again", {}), first_hop("reseeded", {"seed": 2}))
