"""A trace in seconds: the order of events, windows of time, and each node's time in each state."""

import tempfile
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from random_systems import field_systems
from running import ROOT, run, scenario, whrelay
from timed_systems import timed_systems
from tracing import alter, broken_rules, browning, racing, traced

from whrelay_sim import open_trace
from whrelay_sim.model.records import Run
from whrelay_sim.trace.period import parse_period
from whrelay_sim.trace.reader import RunTrace
from whrelay_sim.trace.sums import sums_of, time_in_state_s
from whrelay_sim.trace.window import window_of

PERIODIC = {"model": "periodic", "interval": "2 s", "offset": "0 s"}


@pytest.fixture(scope="module")
def tenths(tmp_path_factory):
    """Blocks of 100 ms, whose ends do not round as the next ones' starts do."""
    folder = tmp_path_factory.mktemp("tenths")
    run(scenario(protocol="df-continuous", blocks=200, block_time="100 ms"), trace=folder)
    return folder


def in_order(trace):
    """Whether a sort by time and sequence leaves the events as they are, numbered from 0."""
    found = trace.query("FROM events ORDER BY time_s, sequence")
    return found == trace.events and found["sequence"].to_pylist() == list(range(len(found)))


def test_time_never_falls_and_no_verdict_comes_before_its_reception(tenths):
    trace = open_trace(tenths)
    assert in_order(trace)
    early = """
        FROM events a JOIN events b USING (block, node)
        WHERE a.kind = 'receive' AND b.kind IN ('delivered', 'lost')
        AND (b.time_s, b.sequence) < (a.time_s, a.sequence)"""
    assert trace.query(early).num_rows == 0
    assert trace.audit()[0].violations == []


@pytest.mark.parametrize(
    ("column", "how"), [("time_s", lambda t: np.nextafter(t, 9.0)), ("sequence", lambda n: n - 2)]
)
def test_the_audit_sees_the_last_digit(tmp_path, column, how):
    run(scenario(protocol="df-continuous", blocks=20, block_time="100 ms"), trace=tmp_path)
    alter(tmp_path, "events", 12, "kind in ('delivered', 'lost')", column, how)
    assert broken_rules(tmp_path) == {"time-order": 12}


@pytest.mark.parametrize(
    "file", sorted((ROOT / "tests/data").glob("format-*/**/run.json")), ids=str
)
def test_older_traces_have_a_sequence_too(file):
    assert in_order(open_trace(file.parent))


def test_the_sequence_runs_on_through_the_parts(tmp_path, monkeypatch):
    trace = in_parts(racing(), 30, tmp_path, monkeypatch)
    assert in_order(trace)
    whole = trace.events.filter(np.array(trace.events["block"]) == 20)["sequence"].to_pylist()
    manifest = (tmp_path / "run.json").read_text()
    assert trace.audit()[0].violations == []
    # As an older release wrote it, so that the reader must count.
    for file in (tmp_path / "events").iterdir():
        pq.write_table(pq.read_table(file).drop_columns("sequence"), file)
    (tmp_path / "run.json").write_text(manifest.replace("has_sequence", "unknown"))
    rows = whrelay("trace", "export", tmp_path, "--table", "events", "--blocks", "20").out
    assert [int(row.split(",")[-1]) for row in rows.splitlines()[1:]] == whole


@pytest.mark.parametrize(
    ("text", "blocks"),
    [
        ("2 s:3 s", range(50, 75)),
        ("2s-3s", range(50, 75)),
        ("2e-0 s – 3000ms", range(50, 75)),
        ("2 seconds to 0.05 min", range(50, 75)),
        ("2,01 s..2.05 s", range(50, 52)),
        ("0.28 s", range(7, 8)),
        (":0.28 s", range(7)),
        ("0-280 ms", range(7)),
    ],
)
def test_a_time_is_the_blocks_that_it_reaches_into(text, blocks):
    assert parse_period(text).blocks(0.04) == blocks


@pytest.mark.parametrize("command", [["show"], ["export", "--table", "events"]])
def test_a_time_stands_for_its_blocks(tenths, command):
    by_time = whrelay("trace", *command, tenths, "--time", "0.3 s:1.3 s")
    assert by_time.out == whrelay("trace", *command, tenths, "--blocks", "3:12").out != ""


def test_a_story_and_a_picture_keep_to_a_part_of_a_block(tenths, tmp_path):
    heading, *events = whrelay("trace", "show", tenths, "--time", "399 ms:0.4 s").out.splitlines()
    assert heading.startswith("block 3")
    assert {each.split()[0] for each in events} == {"+100"}
    ran = whrelay("trace", "view", tenths, "--time", "350 ms:0.4 s", "--out", tmp_path / "t.svg")
    assert "(0.35 s to 0.4 s) in detail" in ran.err


@pytest.mark.parametrize("command", ["show", "view", "export"])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--time", "2:3"], "it has no unit"),
        (["--time", "2:3 s"], "it has no unit"),
        (["--time", "2 m:3 m"], "Units: s, ms"),
        (["--time", "3 s:2 s"], "ends before it begins"),
        (["--time", "-1 s:2 s"], "before the run"),
        (["--time", "20 s:1e300 yr"], "only the time from 0 s to 20 s"),
        (["--time", "0:01:30"], "expected two times"),
        (["--time", "1 s:", "--blocks", "3"], "--blocks"),
        (["--blocks", "2s:3s"], "Times go with --time"),
    ],
)
def test_a_wrong_time_is_refused(tenths, command, options, words):
    ran = whrelay("trace", command, tenths, *options)
    assert (ran.code, ran.out) == (2, "")
    assert words in ran.err


def test_a_packet_that_spans_blocks_counts_once(tmp_path):
    keys = {"packets.duration": "400 ms", "source.power": "0 dBm", "block_time": "100 ms"}
    star = {"model": "star", "sources": 1}
    made = scenario(keys, protocol="aloha", traffic=PERIODIC, topology=star, blocks=200)
    run(made, trace=tmp_path)
    [result] = whrelay("trace", "summary", tmp_path, "--json").json["results"]
    assert result["time_in_state_s"] == {
        "s1": pytest.approx({"sending": 4, "receiving": 0, "harvesting": 0, "idle": 16}),
        "destination": pytest.approx({"sending": 0, "receiving": 4, "harvesting": 0, "idle": 16}),
    }
    assert ["s1", "4", "s", "–", "16", "s", "20.0%"] in [
        line.split() for line in whrelay("trace", "summary", tmp_path).out.splitlines()
    ]


def test_a_packet_from_the_warm_up_is_no_negative_loss():
    keys = {"packets.duration": "1.5 s", "source.power": "0 dBm", "snr_threshold": "-20 dB"}
    star = {"model": "star", "sources": 1}
    made = scenario(keys, protocol="aloha", traffic=PERIODIC, topology=star, blocks=1)
    [result] = run(made.override({"warmup_blocks": 1}))
    assert dict(result.packets) == {"sent": 0, "delivered": 1, "lost": 0}


def test_the_papers_relay_harvests_for_alpha_and_halves_the_rest(tenths):
    trace = open_trace(tenths)
    eh_s = 0.1 * trace.blocks["alpha"].to_numpy().sum()
    slot_s, times_s = (20.0 - eh_s) / 2, trace.time_in_state_s()
    assert list(times_s["relay"].values()) == pytest.approx([slot_s, slot_s, eh_s, 0])
    assert list(times_s["source"].values()) == pytest.approx([eh_s + slot_s, 0, 0, slot_s])


def test_sending_ends_with_a_brown_out(tmp_path):
    traced(Run(browning(), 1), tmp_path)
    times_s = time_in_state_s(RunTrace(tmp_path))
    assert [each["sending"] + each["receiving"] for each in times_s.values()] == pytest.approx(
        [0.0625] * 3
    )


def test_without_events_a_summary_says_what_it_cannot_tell(tmp_path):
    trace, _ = traced(Run(racing(), 5), tmp_path, "blocks")
    assert trace.time_in_state_s() is None
    assert "needs --trace-level events" in whrelay("trace", "summary", tmp_path).out


@settings(max_examples=30)
@given(field_systems())
def test_the_blocks_alone_give_the_same_sums_as_the_events(system):
    found = []
    for level in "blocks", "events":
        with tempfile.TemporaryDirectory() as folder:
            traced(Run(system, 30), Path(folder), level)
            trace = RunTrace(Path(folder))
            found.append(sums_of(trace, trace.period(trace.span), 4))
    derived, recorded = found
    assert derived.active_s == pytest.approx(recorded.active_s, abs=1e-9 * system.block_s)
    for name in "least_j", "greatest_j", "stored_js":
        wanted = getattr(recorded, name)
        dust = 1e-9 * recorded.greatest_j.max(initial=0.0)
        assert getattr(derived, name) == pytest.approx(wanted, rel=1e-6, abs=dust)


def test_events_that_are_derived_a_few_blocks_at_a_time_are_the_same(tmp_path, monkeypatch):
    run(scenario(protocol="df-continuous", blocks=30), trace=tmp_path, trace_level="blocks")
    story = whrelay("trace", "show", tmp_path, "--blocks", "3:25").out
    monkeypatch.setattr("whrelay_sim.trace.window._DERIVED_AT_ONCE", 50)
    assert whrelay("trace", "show", tmp_path, "--blocks", "3:25").out == story != ""


def in_parts(system, blocks, folder, monkeypatch):
    """A trace with a file for each block."""
    with monkeypatch.context() as patched:
        patched.setattr("whrelay_sim.trace.writer._PART_CELLS", 1)
        patched.setattr("whrelay_sim.engines.events.inputs.CHUNK_GAINS", 1)
        trace, _ = traced(Run(system, blocks), folder)
    assert len(trace.info["parts"]) == blocks
    return trace


@settings(max_examples=30)
@given(timed_systems())
def test_sums_do_not_depend_on_the_files_or_the_bins(system):
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        _, tally = traced(Run(system, 12), Path(one))
        in_parts(system, 12, Path(other), pytest.MonkeyPatch)
        whole, parted = RunTrace(Path(one)), RunTrace(Path(other))
        period, times_s = whole.period(range(12)), time_in_state_s(parted)
        coarse, fine = sums_of(whole, period, 1), sums_of(parted, period, 48).coarser(48)
    for name in "active_s", "least_j", "greatest_j", "stored_js", "delivered_s", "endings":
        assert getattr(fine, name) == pytest.approx(getattr(coarse, name), rel=1e-9, abs=1e-12)
    assert fine.queued_s == {n: pytest.approx(held) for n, held in coarse.queued_s.items()}
    assert fine.counts == coarse.counts
    for own in times_s.values():
        assert min(own.values()) >= 0.0
        assert sum(own.values()) == pytest.approx(period.end_s)
    # The engine keeps its own account of what a node on mains power sends.
    for node, radiated_j in zip(system.mains, tally.radiated_j, strict=True):
        if not system.bits_cost:
            assert times_s[node.name]["sending"] * node.power_w == pytest.approx(radiated_j)


def test_a_bins_energy_is_that_of_the_curve(recorded):
    trace = RunTrace(recorded[0])
    sums = sums_of(trace, trace.period(range(30, 60)), 3)
    events = window_of(trace, range(40, 50)).events
    own = (events.node == 0) & ~np.isnan(events.energy_j)
    ends_j = open_trace(recorded[0]).blocks["r1_end_j"][49].as_py()
    times_s, stored_j = np.append(events.time_s[own], 50.0), np.append(events.energy_j[own], ends_j)
    sampled_j = np.interp(np.linspace(40.0, 50.0, 100_001), times_s, stored_j)
    found = sums.least_j[0, 1], sums.stored_js[0, 1] / 10.0, sums.greatest_j[0, 1]
    wanted = sampled_j.min(), sampled_j.mean(), sampled_j.max()
    assert found == pytest.approx(wanted, rel=1e-3, abs=1e-7)
