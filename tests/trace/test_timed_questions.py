"""What the trace commands tell of queues, several flows, bits that cost, and aloha."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from node_programs import program
from running import run, scenario, whrelay
from timed_systems import poisson, star, timed_systems
from tracing import alter, browning, queueing, racing, sensors, traced

from whrelay_sim.model.records import Run
from whrelay_sim.model.traffic import Arrivals, Traffic
from whrelay_sim.trace.flows import flow_tallies
from whrelay_sim.trace.reader import RunTrace
from whrelay_sim.trace.relay_use import Reason, relay_use
from whrelay_sim.trace.spans import Activity
from whrelay_sim.trace.summary import short_after_s
from whrelay_sim.trace.timeline import timeline_of
from whrelay_sim.trace.window import window_of


def told(*arguments):
    ran = whrelay("trace", *arguments)
    assert ran.code == 0, ran.err
    return ran.out


def timeline(folder, blocks):
    window = window_of(RunTrace(folder), blocks)
    return timeline_of(window, window.period)


@pytest.fixture(scope="module")
def clash(tmp_path_factory):
    """Packets of 10 ms. Two overlap from 104 to 110 ms, and a third is alone."""
    system, folder = star(2, Traffic()), tmp_path_factory.mktemp("clash")
    flows = [
        replace(flow, traffic=Traffic(Arrivals.REPLAY, times_s=np.array(times_s)))
        for flow, times_s in zip(system.flows, ([0.1, 0.995], [0.104]), strict=True)
    ]
    traced(Run(replace(system, flows=tuple(flows)), 2), folder)
    return folder


def test_a_packets_story_names_what_it_collided_with(clash):
    heading, arrival, attempt, end = told("show", clash, "--packet", 1).splitlines()
    assert heading.startswith("packet 1 arrives at s001 at 0.104 s, and is dropped, as it collided")
    assert "gets packet 1  [queue = 1]" in arrival
    assert attempt.endswith("sends it to destination; SINR 0.0 dB; overlapped by s000")
    assert "+10 ms" in end


def test_a_packets_story_crosses_a_blocks_end(clash):
    story = told("show", clash, "--packet", 2)
    assert "is delivered with a delay of 10 ms (1 transmission)" in story
    assert "sends it to destination; SINR 70.0 dB\n" in story
    assert "no packet 3; it has 0 to 2" in whrelay("trace", "show", clash, "--packet", 3).err


def test_a_story_has_each_attempt_and_the_delay_of_the_packets_table(tmp_path):
    trace, _ = traced(Run(queueing(), 60), tmp_path)
    sql = "SELECT packet, delay_s FROM packets WHERE fate = 'delivered' AND attempts = 4"
    row = trace.query(sql).to_pylist()[0]
    story = told("show", tmp_path, "--packet", row["packet"])
    assert f"a delay of {row['delay_s']:.4g} s" in story
    assert story.count("sends it to") == story.count("SINR") == 4
    assert "to try again, as the signal was too weak" in story


def test_aloha_is_told_without_alpha_or_patterns(clash):
    story = told("show", clash)
    assert "block 0: 3 packets sent, 0 delivered" in story
    assert "α" not in story
    assert "pattern" not in story
    assert whrelay("trace", "show", clash, "--pattern", 0).code == 2


def test_a_scenario_of_aloha_is_logged_and_its_summary_has_the_runs_flows(tmp_path):
    file = tmp_path / "s.toml"
    file.write_text(
        'protocol = "aloha"\nblocks = 40\nmetric = "mean_delay_s"\n'
        'traffic = { model = "poisson", interval = "1 s", retries = 1 }\n'
        'links.source.destination.distance = "500 m"'
    )
    ran = whrelay("run", file, "--trace", tmp_path / "t", "--log", "--json")
    assert "cause=outage" in ran.err
    assert "alpha" not in ran.err
    [again] = whrelay("trace", "summary", tmp_path / "t", "--json").json["results"]
    for name in "offered", "delivered", "dropped", "mean_delay_s", "mean_age_s":
        wanted = ran.json["results"][0]["flows"]["source"][name]
        assert again["flows"]["source"][name] == pytest.approx(wanted, rel=1e-9)

    assert whrelay("run", file, "--trace", tmp_path / "e", "--trace-level", "events").code == 0
    assert "need a trace with --trace-level packets" in told("summary", tmp_path / "e")
    told("view", tmp_path / "e", "--out", tmp_path / "page.html")


def test_the_timeline_marks_the_overlap_and_the_queue(clash):
    drawn = timeline(clash, range(2))
    [overlap] = [each for each in drawn.spans if each.activity is Activity.OVERLAP]
    assert (overlap.begin_s, overlap.end_s) == pytest.approx((0.104, 0.11))
    assert drawn.queues["s001"].times_s == pytest.approx([0.0, 0.104, 0.104, 0.114, 0.114, 2.0])
    assert drawn.queues["s001"].values.tolist() == [0, 0, 1, 1, 0, 0]


@pytest.mark.parametrize("level", ["blocks", "packets"])
@pytest.mark.parametrize("system", [sensors, racing, queueing, browning])
def test_every_command_works_on_a_window_at_any_level(tmp_path, system, level):
    folder = tmp_path / "t"
    traced(Run(system(), 30, warmup_blocks=5), folder, level, range(10, 25))
    assert "block 10" in told("show", folder)
    assert "Blocks 10 to 24" in told("summary", folder)
    assert json.loads(told("export", folder, "--format", "chrome"))["traceEvents"]
    told("export", folder, "--out", tmp_path / "t.mat")
    told("view", folder, "--out", tmp_path / "t.svg")
    assert ("transmit" in (tmp_path / "t.svg").read_text("utf-8")) == (level == "packets")


@settings(max_examples=30)
@given(timed_systems())
def test_the_flows_tallies_follow_from_the_trace(system):
    with tempfile.TemporaryDirectory() as folder:
        _, tally = traced(made := Run(system, 12), Path(folder))
        again = flow_tallies(RunTrace(Path(folder)), made)
    for found, wanted in zip(again, tally.flows, strict=True):
        assert found.fates.tolist() == wanted.fates.tolist()
        assert found.batches == pytest.approx(wanted.batches, rel=1e-9, abs=1e-12)


def test_a_summary_of_altered_packets_is_refused(tmp_path):
    traced(Run(queueing(), 20), tmp_path)
    alter(tmp_path, "packets", 2, "", "flow", lambda _: "no one")
    assert "altered" in whrelay("trace", "summary", tmp_path).err


def test_the_summary_says_why_each_relay_starves(tmp_path):
    metres = {"a": 20, "b": 30, "c": 35, "d": 35, "e": 25}
    links = {name: {"destination": {"distance": "10 m"}} for name in metres}
    links["source"] = {name: {"distance": f"{each} m"} for name, each in metres.items()}
    deaf = {"model": "linear", "sensitivity": "10 mW"}
    relays = {"c": {"harvester": deaf}, "d": {"noise": "-50 dBm"}}
    run(scenario(links=links, relays=relays, blocks=300), trace=tmp_path, trace_level="blocks")
    table = told("summary", tmp_path).split("did not carry more")[1]
    reasons = {line[0]: line[1:].strip().split("  ")[0] for line in table.splitlines()[3:]}
    assert [reasons[name] for name in "cde"] == [
        "never charged",
        "could not decode",
        "lost the selection",
    ]


@pytest.mark.parametrize(
    ("rule", "reason"), [("first-ready", Reason.SHORT), ("max-min", Reason.LOST_SELECTION)]
)
def test_a_relay_that_was_not_ready_when_the_winner_began_was_short(tmp_path, rule, reason):
    keys = {"relays.r2.harvester.efficiency": 0.005, "links.r2.destination.distance": "20 m"}
    pair = {"model": "parallel", "relays": 2}
    made = scenario(keys, protocol="df-continuous", selection=rule, topology=pair, blocks=200)
    run(made, trace=tmp_path, trace_level="blocks")
    assert relay_use(RunTrace(tmp_path))["r2"].counts.most_common(1)[0][0] is reason


@settings(max_examples=30)
@given(timed_systems())
def test_a_relays_reasons_agree_with_the_blocks_outcomes(system):
    with tempfile.TemporaryDirectory() as folder:
        trace, _ = traced(Run(system, 12), Path(folder))
        uses, blocks = relay_use(RunTrace(Path(folder))), trace.blocks.to_pydict()
        sql = "SELECT node FROM events WHERE kind = '{}'"
        heard, sent = (
            trace.query(sql.format(k))["node"].to_pylist() for k in ("receive", "transmit")
        )
    idle = sum(
        outcome not in ("collision", "declined") and route is None
        for outcome, route in zip(blocks["outcome"], blocks["route"], strict=True)
    )
    for name, use in uses.items():
        if not system.access.counts_blocks:
            assert use.counts.total() == heard.count(name)
        elif use.on_a_route:
            assert use.counts.total() == 12
            assert use.counts[Reason.CARRIED] == sent.count(name)
            ready = sum(
                use.counts[e] for e in (Reason.CARRIED, Reason.COLLIDED, Reason.LOST_SELECTION)
            )
            assert ready <= 12 - idle


def test_a_brown_out_cuts_a_burst_short(tmp_path):
    """0.1 mJ lasts 62.5 ms at 2 mW, less 0.4 mW of ambient power."""
    _, tally = traced(Run(browning(), 4), tmp_path)
    story = told("show", tmp_path, "--blocks", "0:0")
    assert "spends 1 mW for ever" in story
    assert "browns out" in story
    assert "sender's or its addressee's battery ran out" in told("show", tmp_path, "--packet", 0)
    drawn = timeline(tmp_path, range(1))
    [sent] = [each for each in drawn.spans if each.activity is Activity.TRANSMIT]
    assert [each.node for each in drawn.spans if each.activity is Activity.RECEIVE] == ["d0", "d1"]
    [mark] = [each for each in drawn.marks if each.event.kind == "brown_out"]
    assert [sent.end_s, mark.time_s] == pytest.approx([0.0625] * 2)
    assert short_after_s(RunTrace(tmp_path)) == pytest.approx([0.0625])
    assert tally.short_after_s == pytest.approx([0.0625])


def test_a_packet_that_is_acknowledged_and_not_taken_is_discarded(tmp_path):
    def nods(me):
        while True:
            me.acknowledge((yield me.radio.receive()).senders[0], True)

    system = replace(star(1, poisson(0.2)), programs={"destination": program(nods)})
    trace, _ = traced(Run(system, 2), tmp_path)
    assert trace.packets["fate"][0].as_py() == "discarded"
    assert "is discarded" in told("show", tmp_path, "--packet", 0)
    assert trace.audit()[0].violations == []


def test_a_plain_story_tells_of_the_sources_radiating_only_if_asked(recorded):
    assert "radiates" not in told("show", recorded[0])
    assert "radiates 39.8" in told("show", recorded[0], "--kind", "radiate")
