"""A scheme's trace: what it holds, what the commands make of it, and what its audit catches."""

import json
import shutil
from dataclasses import replace

import pytest
from node_programs import program
from running import whrelay
from slotted import battery, busy_scheme, mains, scripted
from systems import one_relay
from tracing import alter, broken_rules, traced

import whrelay_sim
from whrelay_sim import Harvester
from whrelay_sim.model.records import Run
from whrelay_sim.trace import writer
from whrelay_sim.trace.manifest import read_manifest
from whrelay_sim.trace.size import estimate_bytes

SPLITTING = """
from whrelay_sim import Observer, Scheme

class Splitting(Scheme):
    name = "splitting"

    def setup(self, net):
        self.source, self.relay = net.node("source"), net.node("relay")
        self.sink, self.last = net.node("destination"), net.link("relay", "destination")
        self.threshold, self.snr = net.snr_threshold, net.meter("=snr <b>", "ratio")

    def play(self, block):
        self.source.send(self.source.power_w)
        self.relay.listen(0.6)
        block.slot(0.5)
        self.relay.send(self.relay.affordable_power_w(0.5))
        self.sink.listen()
        block.slot(0.5)
        self.snr.add(self.last.heard_sinr)
        if self.last.heard_sinr >= self.threshold:
            block.deliver(0.5)

class Leak(Observer):
    name = "leak"

    def setup(self, net):
        self.link, self.leaks = net.link("source", "eve"), net.meter("leak", better="lower")

    def observe(self, outcome):
        if outcome.delivered:
            self.leaks.add(self.link.gain > 1.0)
"""
SCENARIO = """
plugins = ["splitting.py"]
observers = ["leak"]
blocks = 100
relay.power = "-4 dBm"
sweep.protocol = ["splitting", "df-continuous"]
nodes.eve = {}
nodes.tag.harvester.efficiency = 0.3
links.source = { relay.distance = "35 m", eve.distance = "50 m", tag.distance = "20 m" }
links.relay.destination.distance = "10 m"
"""


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("busy")
    return folder, *traced(Run(busy_scheme(), 40), folder)


@pytest.fixture
def study(tmp_path):
    (tmp_path / "splitting.py").write_text(SPLITTING)
    (tmp_path / "s.toml").write_text(SCENARIO)
    return tmp_path / "s.toml"


def numbers_in(value, path=()):
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from numbers_in(each, (*path, key))
    elif isinstance(value, int | float):
        yield path, value


def test_the_summary_is_the_runs_result_with_its_meters(study, tmp_path):
    ran = whrelay("run", study, "--trace", tmp_path / "t", "--jobs", 1, "--json").json["results"]
    again = whrelay("trace", "summary", tmp_path / "t", "--json").json["results"]
    assert [list(each["meters"]) for each in again] == [["=snr <b>", "leak"], ["leak"]]
    for found, wanted in zip(again, ran, strict=True):
        assert found["nodes"]["tag"]["harvested_j"] > 0.0
        wanted = {key: each for key, each in wanted.items() if key != "states"}
        found, wanted = dict(numbers_in(found)), dict(numbers_in(wanted))
        assert {key: found.get(key) for key in wanted} == pytest.approx(wanted, rel=1e-12)


@pytest.mark.parametrize("level", ["blocks", "packets"])
def test_every_command_takes_a_window_of_it(study, tmp_path, level):
    folder, window = tmp_path / "t", ("--trace-blocks", "20:89", "--trace-level", level)
    assert whrelay("run", study, "--trace", folder, "--jobs", 1, *window).code == 0
    assert all(
        each["passed"] for each in whrelay("trace", "audit", folder, "--json").json["audits"]
    )
    assert "tag" in whrelay("trace", "summary", folder).out
    assert "block 20: " in whrelay("trace", "show", folder).out
    sql = "SELECT meter, sum(pairs)::INT AS n, max(binary_pairs) AS b FROM meters GROUP BY ALL"
    assert {"meter": "=snr <b>", "n": 70, "b": 0} in whrelay(
        "trace", "query", folder, sql, "--json"
    ).json
    assert whrelay("trace", "export", folder, "--out", tmp_path / "csv").code == 0
    assert "'=snr <b>" in (tmp_path / "csv" / "meters.csv").read_text()
    assert whrelay("trace", "export", folder, "--out", tmp_path / "t.mat").code == 0
    for run, options in ("000", ()), ("000", ("--blocks", "0:")), ("001", ()):
        assert (
            whrelay("trace", "view", folder / run, "--out", tmp_path / "t.svg", *options).code == 0
        )
    assert whrelay("trace", "view", folder / "000", "--out", tmp_path / "t.html").code == 0


def test_the_log_has_the_slots(study):
    options = "--set", "blocks=1", "--log", "--log-format", "json"
    lines = [json.loads(line) for line in whrelay("run", study, *options).err.splitlines()]
    assert {"event": "slot", "block": 0, "time_s": 0.5, "duration_s": 0.5} in lines


def test_the_story_and_the_tracks_tell_of_each_order(busy, tmp_path):
    story = whrelay("trace", "show", busy[0]).out
    for words in (
        "a slot of 0 s begins",
        "listens for 250 ms, with a split of 0.25",
        "sends at 1 W for 250 ms",
        "its link to b is given the gain 0.5",
        "cannot pay to listen",
        "delivers 500 ms at",
    ):
        assert words in story
    assert whrelay("trace", "export", busy[0], "--out", tmp_path / "t.json").code == 0
    events = json.loads((tmp_path / "t.json").read_text())["traceEvents"]
    delivered = [each["args"]["duration_s"] for each in events if each["name"] == "delivered"]
    assert sum(delivered) == busy[2].unrouted_throughput
    times_s = busy[1].time_in_state_s()["ap"]
    assert times_s == pytest.approx({"sending": 10, "receiving": 20, "harvesting": 0, "idle": 10})


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (("show", "--pattern", 0), "has no patterns"),
        (("show", "--packet", 0), "only counts its packets"),
        (("export", "--table", "packets"), "deliveries are among its events"),
    ],
)
def test_it_has_no_patterns_and_no_packets(busy, command, words):
    ran = whrelay("trace", command[0], busy[0], *command[1:])
    assert ran.code == 2
    assert words in ran.err


def test_run_json_holds_the_nodes_and_only_the_schemes_name(busy):
    system, again = busy_scheme(), read_manifest(busy[0])[1]
    assert (
        replace(
            again,
            access=system.access,
            protocol=system.protocol,
            selection=system.selection,
            scheme=system.scheme,
        )
        == system
    )
    assert again.protocol_name == "scripted"


def test_a_meter_may_begin_in_a_later_part(tmp_path, monkeypatch):
    def late(me):
        yield me.wait(2500.5)
        while True:
            me.meter("late").add(me.block.number)
            yield me.wait(1.0)

    monkeypatch.setattr(writer, "_PART_CELLS", 1)
    trace, _ = traced(
        Run(one_relay("df-discrete", programs={"relay": program(late)}), 2502), tmp_path, "blocks"
    )
    assert ["meters" in each["files"] for each in trace.info["parts"]] == [False, True]
    assert trace.meters["value"].to_pylist() == [2500.0, 2501.0]
    assert trace.summary()[0].meters["late"].value == 2500.5
    assert trace.audit()[0].passed


@pytest.mark.parametrize("level", ["blocks", "events"])
def test_the_estimate_of_its_size_errs_on_the_large_side(tmp_path, level):
    traced(Run(busy_scheme(), 300), tmp_path, level)
    size = sum(each.stat().st_size for each in tmp_path.rglob("*.*"))
    assert size < estimate_bytes(busy_scheme(), 300, level) < 4 * size


def test_it_passes_the_audit_which_says_what_it_left_out(busy):
    [audit] = busy[1].audit()
    assert audit.passed
    assert set(audit.left_out) == {"start-bit", "one-transmitter", "selection", "alpha", "outage"}


def test_slots_near_the_last_digit_of_the_time_pass_it_too(tmp_path):
    def script(block, n):
        block.slot(block.chance())
        n.a.send(n.a.affordable_power_w(1e-15))
        block.slot(1e-15)

    nodes = [battery("a", ambient_w=1e-3), battery("b", capacity_j=1e-8, carry_over=False)]
    assert traced(Run(scripted(script, nodes, "a>b"), 20), tmp_path)[0].audit()[0].passed


def more(value):
    return value * 1.0001


@pytest.mark.parametrize(
    ("table", "where", "column", "how", "rule"),
    [
        ("events", "kind == 'transmit' and node == 'ap'", "power_w", more, "energy-flows"),
        ("events", "kind == 'transmit' and power_w == 2", "power_w", more, "energy-flows"),
        ("events", "kind == 'transmit' and node == 'a'", "power_w", lambda _: 1.0, "energy-bounds"),
        ("events", "kind == 'transmit'", "power_w", lambda _: None, "tables-agree"),
        ("events", "kind == 'transmit'", None, "repeat", "tables-agree"),
        ("events", "kind == 'radiate'", "power_w", more, "energy-flows"),
        ("events", "kind == 'listen' and node == 'a'", "split", more, "energy-flows"),
        ("events", "kind == 'listen' and node == 'a'", "power_w", more, "energy-flows"),
        ("events", "kind == 'listen' and node == 'eve'", None, "drop", "reception"),
        ("events", "kind == 'cannot_listen'", "split", lambda _: 1.0, "energy-flows"),
        ("events", "kind == 'gain' and peer == 'b'", "gain", more, "energy-flows"),
        ("events", "kind == 'gain' and peer == 'a'", None, "drop", "energy-flows"),
        ("events", "kind == 'receive' and peer == 'a'", "snr", more, "reception"),
        ("events", "kind == 'receive' and duration_s == 0", "snr", more, "reception"),
        ("events", "kind == 'receive'", None, "drop", "reception"),
        ("events", "kind == 'pay'", "paid_j", more, "energy-flows"),
        ("events", "kind == 'pay'", "paid_j", lambda _: 1.0, "energy-bounds"),
        ("events", "kind == 'harvest'", "energy_j", more, "energy-flows"),
        ("events", "kind == 'harvest'", "power_w", more, "energy-flows"),
        ("events", "kind == 'full'", "energy_j", more, "energy-flows"),
        ("events", "kind == 'slot'", "duration_s", more, "time-order"),
        ("events", "kind == 'slot'", None, "drop", "time-order"),
        ("events", "kind == 'delivered'", "duration_s", more, "outage"),
        ("events", "kind == 'delivered'", "rate", more, "outage"),
        ("events", "kind == 'delivered'", None, "drop", "outage"),
        ("events", "kind == 'delivered'", "packets", lambda n: n + 1, "packets-end-once"),
        ("blocks", "", "gain_jam_ap", more, "reception"),
        ("blocks", "", "gain_ap_c", more, "energy-flows"),
        ("blocks", "", "b_harvested_j", more, "energy-flows"),
        ("blocks", "", "b_end_j", more, "energy-conserved"),
        ("blocks", "", "throughput", more, "outage"),
        ("blocks", "", "outcome", lambda _: "no_arrival", "outage"),
        ("blocks", "", "alpha", more, "alpha"),
        ("meters", "", "meter", lambda _: "another", "tables-agree"),
    ],
)
def test_the_audit_catches(busy, tmp_path, table, where, column, how, rule):
    alter(shutil.copytree(busy[0], tmp_path / "t"), table, 8, where, column, how)
    assert broken_rules(tmp_path / "t")[rule] == 8


def test_behind_a_plug_in_harvester_the_spending_is_checked(tmp_path):
    class Root(Harvester):
        def output_w(self, input_w):
            return min(input_w, 0.01 * input_w**0.5)

    def script(block, n):
        n.s.send(1.0)
        n.r.listen(0.5)
        block.slot(0.5)
        n.r.send(n.r.affordable_power_w(0.5))
        block.slot(0.5)

    system = scripted(script, [battery("r", harvester=Root()), mains("s")], "s>r")
    [audit] = traced(Run(system, 3), tmp_path)[0].audit()
    assert audit.passed
    assert "'Root'" in audit.left_out["energy-flows"]
    alter(tmp_path, "events", 1, "kind == 'transmit' and node == 'r'", "power_w", more)
    assert broken_rules(tmp_path) == {"energy-flows": 1}


def test_altered_meters_are_not_summed(busy, tmp_path):
    alter(shutil.copytree(busy[0], tmp_path / "t"), "meters", 8, "", "per", lambda _: -1.0)
    with pytest.raises(whrelay_sim.InputError, match="meters were altered"):
        whrelay_sim.open_trace(tmp_path / "t").summary()
