"""The audit of runs with queues, several flows, bits that cost, or aloha."""

import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from timed_systems import poisson, star, timed_systems
from tracing import alter, broken_rules, browning, queueing, racing, sensors, traced

import whrelay_sim
from whrelay_sim.errors import QueueLimitError
from whrelay_sim.model.fading import NoFading
from whrelay_sim.model.nodes import Beacon, Link
from whrelay_sim.model.records import Run
from whrelay_sim.model.traffic import Arrivals, Traffic
from whrelay_sim.trace.size import estimate_bytes

SYSTEMS = {"sensors": sensors, "racing": racing, "queueing": queueing, "browning": browning}


@settings(max_examples=60)
@given(timed_systems(), st.sampled_from([0, 5]), st.sampled_from([None, range(6, 15)]))
def test_the_audit_passes(system, warmup_blocks, window):
    with tempfile.TemporaryDirectory() as folder:
        trace, _ = traced(Run(system, 20, warmup_blocks=warmup_blocks), Path(folder), window=window)
        assert trace.audit()[0].violations == []


@pytest.fixture(scope="module")
def traces(tmp_path_factory):
    folder = tmp_path_factory.mktemp("timed")
    for name, system in SYSTEMS.items():
        traced(Run(system(), 60), folder / name)
        assert broken_rules(folder / name) == {}
    return folder


def more(x):
    return x * 1.001


def later(x):
    return x + 1e-3


DELIVERED = "fate == 'delivered'"
ALTERATIONS = [
    ("packets-end-once", "sensors", "packets", DELIVERED, None, "drop"),
    ("packets-end-once", "sensors", "packets", DELIVERED, None, "repeat"),
    ("packets-end-once", "queueing", "packets", "fate == 'queued'", None, "drop"),
    ("packets-end-once", "sensors", "events", "kind == 'dropped'", None, "repeat"),
    ("packets-end-once", "queueing", "events", "kind == 'acknowledged'", None, "drop"),
    ("packets-end-once", "queueing", "events", "kind == 'arrival'", None, "repeat"),
    ("littles-law", "sensors", "packets", DELIVERED, "arrived_s", later),
    ("littles-law", "queueing", "packets", DELIVERED, "ended_s", later),
    ("littles-law", "queueing", "events", "kind == 'arrival'", "queue", lambda x: x + 1),
    ("reception", "sensors", "events", "kind == 'receive' and snr > 0", "snr", more),
    ("reception", "sensors", "events", "kind == 'receive' and snr == 0", "snr", lambda _: 1.0),
    ("reception", "sensors", "events", "kind == 'receive' and snr == 0", None, "drop"),
    ("reception", "sensors", "events", "kind == 'receive'", "first_packet", lambda x: x + 99),
    ("reception", "sensors", "events", "kind == 'stored'", None, "drop"),
    ("reception", "sensors", "events", "cause == 'collision'", "cause", lambda _: "outage"),
    ("reception", "sensors", "events", "cause == 'busy'", "cause", lambda _: "collision"),
    ("reception", "sensors", "events", "cause == 'no_energy'", "cause", lambda _: "busy"),
    ("reception", "queueing", "events", "kind == 'delivered'", "snr", more),
    ("reception", "queueing", "events", "kind == 'reached'", None, "drop"),
    ("reception", "racing", "blocks", "route == 'r1'", "gain_r1_destination", more),
    ("outage", "sensors", "blocks", "throughput > 0", "throughput", more),
    ("outage", "queueing", "events", "kind == 'lost'", "kind", lambda _: "delivered"),
    ("energy-flows", "sensors", "blocks", "", "gain_beacon_a", more),
    ("energy-flows", "sensors", "events", "kind == 'listen' and power_w > 0", "power_w", more),
    ("energy-flows", "racing", "events", "kind == 'bit_sent'", "duration_s", more),
    ("energy-flows", "browning", "events", "kind == 'spend'", "power_w", more),
    ("energy-flows", "browning", "events", "kind == 'spend'", None, "drop"),
    ("energy-flows", "browning", "events", "kind == 'brown_out'", None, "drop"),
    ("reception", "browning", "events", "kind == 'receive' and snr == 0", "snr", lambda _: 1e8),
    ("reception", "browning", "events", "cause == 'no_energy'", "cause", lambda _: "collision"),
    ("outage", "browning", "blocks", "throughput > 0", "throughput", lambda x: 2 * x),
    ("tables-agree", "browning", "packets", DELIVERED, "fate", lambda _: "discarded"),
    ("start-bit", "racing", "events", "kind == 'collision'", None, "drop"),
    ("start-bit", "racing", "events", "kind == 'bit_sent'", None, "drop"),
    ("start-bit", "queueing", "events", "kind == 'start_bit'", None, "drop"),
    ("one-transmitter", "racing", "events", "kind == 'transmit'", "duration_s", more),
    ("tables-agree", "sensors", "packets", DELIVERED, "delay_s", more),
    ("tables-agree", "sensors", "packets", DELIVERED, "attempts", lambda x: x + 1),
    ("tables-agree", "sensors", "packets", DELIVERED, "fate", lambda _: "outage"),
    ("tables-agree", "racing", "blocks", "outcome == 'collision'", "outcome", lambda _: "charging"),
    ("tables-agree", "sensors", "events", "kind == 'transmit'", "node", lambda _: None),
]


@pytest.mark.parametrize("alteration", ALTERATIONS, ids=lambda each: " ".join(map(str, each[:5])))
def test_an_altered_trace_fails_at_that_block(traces, tmp_path, alteration):
    rule, name, table, where, column, how = alteration
    folder = shutil.copytree(traces / name, tmp_path / name)
    block = pd.read_parquet(folder / table).query(where or "block > 3")["block"].iloc[0]
    alter(folder, table, block, where, column, how)
    assert broken_rules(folder).get(rule) == block


@pytest.mark.parametrize("level", ["blocks", "events", "packets"])
@pytest.mark.parametrize("name", SYSTEMS)
def test_each_level_passes_in_many_parts_and_says_what_it_leaves_out(
    tmp_path, monkeypatch, name, level
):
    monkeypatch.setattr("whrelay_sim.trace.writer._PART_CELLS", 1)
    monkeypatch.setattr("whrelay_sim.engines.events.inputs.CHUNK_GAINS", 60)
    trace, _ = traced(Run(SYSTEMS[name](), 40, warmup_blocks=7), tmp_path, level)
    [audit] = trace.audit()
    assert len(trace.info["parts"]) > 2
    assert audit.violations == []
    assert ("reception" in audit.left_out) == (level == "blocks")


def test_a_packet_of_the_warm_up_is_sent_before_any_event_gives_its_queue(tmp_path):
    traffic = Traffic(Arrivals.REPLAY, times_s=np.zeros(2))
    traced(Run(star(1, traffic, packet_s=1.7), 4, warmup_blocks=1), tmp_path)
    assert broken_rules(tmp_path) == {}


def test_a_slot_without_room_at_the_adaptive_rate(tmp_path):
    trace, _ = traced(Run(replace(queueing(), snr_threshold=0.0, packet_s=0.47), 20), tmp_path)
    assert "no_room" in trace.blocks["outcome"].to_pylist()
    assert broken_rules(tmp_path) == {}


def test_a_run_that_passes_the_limit_on_queues_keeps_every_block(tmp_path, monkeypatch):
    monkeypatch.setattr("whrelay_sim.engines.events.world.MOST_HELD", 50)
    with pytest.raises(QueueLimitError) as stop:
        traced(Run(racing(poisson(0.2)), 1000), tmp_path)
    trace = whrelay_sim.open_trace(tmp_path)
    assert f"in block {trace.blocks.num_rows - 1}:" in str(stop.value)
    assert not trace.finished
    assert trace.audit()[0].violations == []


@pytest.mark.parametrize("level", ["blocks", "events", "packets"])
@pytest.mark.parametrize("system", [sensors, racing, queueing, lambda: star(20, poisson(2.0))])
def test_the_estimate_of_the_size_errs_on_the_large_side(tmp_path, system, level):
    traced(Run(system(), 300), tmp_path, level)
    size = sum(file.stat().st_size for file in tmp_path.rglob("*.*"))
    assert size < estimate_bytes(system(), 300, level) < 6 * size


@pytest.mark.parametrize(("gain", "fate"), [(1e-13, "collision"), (1e-9, "outage")])
def test_a_beacon_that_is_always_on_is_background(tmp_path, gain, fate):
    """Two packets of 1 µW overlap, and a third is alone. The noise is 0.1 pW."""
    system = star(2, Traffic())
    flows = [
        replace(flow, traffic=Traffic(Arrivals.REPLAY, times_s=np.array(times_s)))
        for flow, times_s in zip(system.flows, ([0.1, 0.5], [0.104]), strict=True)
    ]
    links = *system.links, Link("pb", "destination", gain, NoFading(), data=False)
    beacons = (Beacon("pb", 1.0, always=True),)
    system = replace(system, flows=tuple(flows), links=links, beacons=beacons)
    trace, _ = traced(Run(system, 1), tmp_path)
    sinrs = trace.query("SELECT snr FROM events WHERE kind = 'receive'")["snr"].to_pylist()
    assert sinrs[2] == pytest.approx(1e-6 / (gain + 1e-13))
    assert trace.packets["fate"].to_pylist()[:2] == [fate] * 2
    assert broken_rules(tmp_path) == {}
    wrong = "outage" if fate == "collision" else "collision"
    alter(tmp_path, "events", 0, "kind == 'dropped'", "cause", lambda _: wrong)
    assert "reception" in broken_rules(tmp_path)


def test_a_signal_under_the_capture_margin_has_no_sinr(tmp_path):
    system = star(2, Traffic(), snr_threshold=0.5)
    system = replace(system, destinations=(replace(system.destination, capture_margin=2.0),))
    trace, _ = traced(Run(system, 1), tmp_path)
    assert set(trace.packets["fate"].to_pylist()) <= {"collision", "queued"}
    assert broken_rules(tmp_path) == {}
    alter(tmp_path, "events", 0, "kind == 'receive'", "snr", lambda _: 0.9999999)
    [audit] = whrelay_sim.open_trace(tmp_path).audit()
    assert "received at an SINR of 0.9999999, not 0" in audit.violations[0].message
