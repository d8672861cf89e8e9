"""A program's run is traced and audited like any other."""

import shutil

import pandas as pd
import pytest
from node_programs import bench, listening
from running import SCENARIOS, run, whrelay

import whrelay_sim

MESH = "source>a source>b a>b b>a a>destination b>destination source>destination"
REAL = {"capacity": "2 mJ", "initial": "1 mJ", "leakage": "20 uW"}


def some_time_s(me):
    """Quarters of a block make events coincide, with each other and with a block's end."""
    return me.rng.choice([0.0, 0.25, 0.5, 1.0, me.rng.uniform(0, 1.5)]).item() * me.block_s


def restless_source(me):
    while True:
        to = [["a"], ["b"], ["a", "b"], ["a", "destination"]][me.rng.integers(4)]
        yield me.radio.send(me.new_burst(some_time_s(me)), to=to, power_w=1.0)
        me.radio.radiate(me.rng.choice([0.0, 1.0, 3.0]).item())
        yield me.wait(some_time_s(me))


def restless_relay(me):
    me.radio.self_gain = 1e-6
    power_w, held = 2e-4, None
    while True:
        # Enough to send, receive and leak for longer than any step.
        if me.battery.stored_j < 1e-3:
            me.radio.harvest()
            yield me.battery.reaches(1.2e-3)
        step = me.rng.integers(5)
        if step == 0 and held is not None:
            to = ["destination", "b" if me.name == "a" else "a"][me.rng.integers(2)]
            yield me.radio.send(held, to=to, power_w=power_w)
        elif step == 1:
            me.radio.radiate(power_w)
            yield me.wait(some_time_s(me))
            me.radio.radiate(0.0)
        elif step == 2:
            me.radio.harvest()
            me.send_bit(["start", "outage", "mine"][me.rng.integers(3)])
        elif (arrival := me.radio.receive()) in (yield arrival | me.wait(some_time_s(me))):
            held = me.radio.decode(arrival.value) or arrival.value


@pytest.mark.parametrize("seed", range(6))
def test_whatever_programs_do_passes_the_audit_and_sums_to_the_result(tmp_path, seed):
    overrides = {"seed": seed, "blocks": 150, "warmup_blocks": seed % 2 * 5}
    overrides |= {"channel.fading": "rayleigh", "block_time": ["1 s", "0.37 s", "1 s"][seed % 3]}
    overrides |= {"relay.battery": REAL, "relay.circuit_power": "30 uW"}
    nodes = {"source": restless_source, "a": restless_relay, "b": restless_relay}
    [result] = run(bench(MESH, overrides, **nodes, destination=listening), trace=tmp_path)
    trace = whrelay_sim.open_trace(tmp_path)
    assert trace.audit()[0].violations == []
    [summary] = trace.summary()
    assert 0 < summary.packets.delivered < summary.packets.sent
    assert (summary.packets, summary.outcomes) == (result.packets, result.outcomes)
    assert summary.throughput == pytest.approx(result.throughput)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("full-duplex")
    tables = whrelay_sim.load(SCENARIOS / "full-duplex.toml").to_dict() | {"blocks": 60}
    del tables["sweep"]
    run(whrelay_sim.Scenario(tables, SCENARIOS), trace=folder)
    return folder


def test_the_trace_stops_at_events_and_counts_the_packets_delivered(recorded):
    trace = whrelay_sim.open_trace(recorded)
    assert (trace.info["level"], trace.packets.num_rows) == ("events", 0)
    assert set(trace.blocks["packets_delivered"].to_pylist()) == {0, 55}
    assert {"radiate", "bit"} <= set(trace.events["kind"].to_pylist())
    assert trace.info["system"]["programs"]["relay"] == "full-duplex"


def test_the_trace_commands_read_it(recorded, tmp_path):
    for command in "summary", "show", "audit":
        assert whrelay("trace", command, recorded).code == 0
    page = tmp_path / "page.html"
    assert whrelay("trace", "view", recorded, "--out", page).code == 0
    assert "relay" in page.read_text("utf-8")


ALTERATIONS = [
    ("energy-conserved", "blocks", None, "relay_harvested_j", lambda x: x * 1.0001),
    ("energy-flows", "blocks", None, "gain_source_relay", lambda x: x * 0.999),
    ("energy-flows", "events", "source radiate", "power_w", lambda x: x * 1.001),
    ("energy-flows", "events", "relay transmit", "power_w", lambda x: x * 0.999),
    ("energy-flows", "events", "relay transmit", "duration_s", lambda x: x * 0.999),
    ("energy-flows", "events", "relay bit", "energy_j", lambda x: x * 1.001),
    ("reception", "blocks", None, "gain_relay_destination", lambda x: x * 1.001),
    ("reception", "events", "destination receive", "snr", lambda x: x * 1.001),
    ("reception", "events", "relay receive", "snr", lambda x: x * 100),
    ("outage", "events", "destination delivered", "snr", lambda x: x * 0 + 1),
    ("reception", "events", "destination delivered", "snr", lambda x: x * 1.001),
    ("time-order", "events", "destination delivered", "offset_s", lambda x: x * 0),
    ("tables-agree", "blocks", None, "outcome", lambda x: "destination_outage"),
    ("tables-agree", "blocks", None, "packets_delivered", lambda x: x + 1),
    ("outage", "blocks", None, "throughput", lambda x: x * 1.001),
]


@pytest.mark.parametrize(
    ("rule", "table", "event", "column", "how"),
    ALTERATIONS,
    ids=[f"{each[2] or each[1]} {each[3]}" for each in ALTERATIONS],
)
def test_an_altered_trace_fails_at_that_block(recorded, tmp_path, rule, table, event, column, how):
    folder = shutil.copytree(recorded, tmp_path / "trace")
    sql = "SELECT block FROM blocks WHERE outcome = 'delivered'"
    block = whrelay_sim.open_trace(folder).query(sql)["block"].to_pylist()[3]
    rows = pd.read_parquet(file := folder / table / "part-000000.parquet")
    chosen = rows["block"] == block
    if event is not None:
        chosen &= rows["node"] + " " + rows["kind"] == event
    rows.loc[chosen, column] = how(rows.loc[chosen, column])
    rows.to_parquet(file, index=False)
    [audit] = whrelay_sim.open_trace(folder).audit()
    assert {each.rule: each.block for each in audit.violations}.get(rule) == block


def test_packets_made_before_the_first_block_have_numbers_of_their_own():
    firsts = []

    def early_source(me):
        for _ in range(3):
            burst = me.new_burst(0.1)
            firsts.append(burst.packets.first)
            yield me.next_block()

    run(bench(source=early_source))
    assert firsts == [0, 10, 20]
