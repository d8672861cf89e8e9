"""The audit passes on what the engine wrote, and each rule fails on a trace that breaks it."""

import shutil

import pandas as pd
import pytest
from running import ROOT, SCENARIOS, run, scenario, whrelay
from tracing import alter, broken_rules

import whrelay_sim
from whrelay_sim.trace.audit import RULES


@pytest.mark.parametrize(
    "file",
    [
        pytest.param(file, id=file.stem, marks=[pytest.mark.slow] if file.stem == "sensors" else [])
        for file in sorted(SCENARIOS.glob("*.toml"))
    ],
)
def test_every_example_scenario(file, tmp_path):
    """At the ends of each long axis, which keeps it quick."""
    tables = whrelay_sim.load(file).to_dict() | {"blocks": 150}
    for axis in tables.get("sweep", {}).values():
        if isinstance(axis, dict):
            axis["steps"] = 2
        elif isinstance(axis[0], int):
            del axis[1:-1]
    for key, span in tables.pop("optimize", {}).items():
        tables["sweep"][key] = [span["from"]]
    results = run(whrelay_sim.Scenario(tables, SCENARIOS), trace=tmp_path)
    audits = whrelay_sim.open_trace(tmp_path).audit()
    assert [(each.blocks, each.violations) for each in audits] == [(150, [])] * len(results)


def change(column, how, kind=None):
    def alter(rows, block):
        chosen = rows["last_block" if "last_block" in rows else "block"] == block
        if kind is not None:
            chosen &= rows["kind"] == kind
        rows.loc[chosen, column] = how(rows.loc[chosen, column])
        return rows

    return alter


def drop_a_packet(rows, block):
    return rows.drop(rows.index[rows["block"] == block][0])


def repeat_a_packet(rows, block):
    return pd.concat([rows, rows[rows["block"] == block][:1]]).sort_values("packet")


def drop_the_start_bit(rows, block):
    return rows[(rows["block"] != block) | (rows["kind"] != "start_bit")]


ALTERATIONS = [
    ("energy-conserved", "blocks", change("r1_harvested_j", lambda x: x * 1.0001)),
    ("energy-conserved", "blocks", change("r2_start_j", lambda x: x + 1e-9)),
    ("energy-conserved", "blocks", change("r3_end_j", lambda x: x * float("nan"))),
    ("energy-bounds", "blocks", change("r1_end_j", lambda x: x * 0 - 1e-9)),
    ("energy-bounds", "events", change("energy_j", lambda x: x + 1.0, "start_bit")),
    ("energy-flows", "blocks", change("gain_source_r3", lambda x: x * 0.999)),
    ("energy-flows", "events", change("power_w", lambda x: x * 0.999, "radiate")),
    ("energy-flows", "events", change("energy_j", lambda x: x * 0.999, "start_bit")),
    ("reception", "events", change("snr", lambda x: x * 1.001, "receive")),
    ("time-order", "events", change("offset_s", lambda x: x * 0, "delivered")),
    ("time-order", "blocks", change("time_s", lambda x: x - 5)),
    ("start-bit", "events", drop_the_start_bit),
    ("start-bit", "packets", change("sent_s", lambda x: x - 1e-3)),
    ("one-transmitter", "events", change("duration_s", lambda x: x * 1.01, "transmit")),
    ("packets-end-once", "packets", drop_a_packet),
    ("packets-end-once", "packets", repeat_a_packet),
    ("alpha", "blocks", change("alpha", lambda x: x + 1e-6)),
    ("selection", "blocks", change("route", lambda x: x.map({"r1": "r2"}))),
    ("outage", "blocks", change("gain_r1_destination", lambda x: x / 1000)),
    ("outage", "blocks", change("outcome", lambda x: "destination_outage")),
    ("tables-agree", "patterns", change("e_o_j", lambda x: x + 1e-6)),
    ("tables-agree", "packets", change("fate", lambda x: "lost_bit")),
]


def altered(folder, table, alter):
    """Alter two blocks that r1 delivered, and give the first."""
    sql = "SELECT block FROM blocks WHERE route = 'r1' AND outcome = 'delivered' AND alpha > 0"
    blocks = whrelay_sim.open_trace(folder).query(sql)["block"].to_pylist()[3:5]
    file = folder / table / "part-000000.parquet"
    alter(alter(pd.read_parquet(file), blocks[1]), blocks[0]).to_parquet(file, index=False)
    return blocks[0]


@pytest.mark.parametrize(("rule", "table", "alter"), ALTERATIONS, ids=[a[0] for a in ALTERATIONS])
def test_an_altered_trace_fails_at_the_first_altered_block(folder, rule, table, alter):
    block = altered(folder, table, alter)
    [audit] = whrelay_sim.open_trace(folder).audit()
    assert {each.rule: each.block for each in audit.violations}.get(rule) == block


def more(x):
    return x * 1.001


# A worked case, a row of one of its tables, and what to do to it.
OF_OTHER_MODELS = [
    ("energy-flows", "splitting", "blocks", "relay_split > 0", "relay_split", more),
    ("energy-bounds", "splitting", "blocks", "relay_split > 0", "relay_split", lambda x: 1.5),
    ("energy-flows", "surplus", "blocks", "r1_split > 0", "r1_split", more),
    ("energy-flows", "ambient", "blocks", "relay_ambient_w > 0", "relay_ambient_w", more),
    ("outage", "adaptive_rate", "blocks", "throughput > 0", "spectral_efficiency", more),
    (
        "selection",
        "direct_delivery",
        "blocks",
        "route == 'source>destination'",
        "route",
        lambda _: "relay",
    ),
    (
        "energy-flows",
        "powered_source",
        "blocks",
        "source_spilled_j > 1e-6",
        "source_spilled_j",
        more,
    ),
    (
        "energy-flows",
        "powered_source",
        "events",
        "kind == 'spill' and energy_j > 1e-6",
        "energy_j",
        more,
    ),
]


@pytest.mark.parametrize("alteration", OF_OTHER_MODELS, ids=lambda each: f"{each[1]} {each[4]}")
def test_an_altered_trace_of_another_model_fails(tmp_path, alteration):
    rule, case, table, where, column, how = alteration
    made = whrelay_sim.load(ROOT / "tests" / "data" / "cases" / f"{case}.toml").to_dict()
    made["sweep"] = {key: values[1:2] or values for key, values in made.get("sweep", {}).items()}
    if "spill" in where:
        made["source"].setdefault("battery", {})["carry_over"] = False
    run(whrelay_sim.Scenario(made, ROOT / "tests" / "data" / "cases"), trace=tmp_path)
    assert broken_rules(tmp_path) == {}
    block = pd.read_parquet(tmp_path / table).query(where)["block"].iloc[0]
    alter(tmp_path, table, block, where, column, how)
    assert broken_rules(tmp_path).get(rule) == block


def test_every_rule_has_an_alteration():
    """test_timed_audit.py has those of the rule that this system lacks."""
    assert {rule for rule, *_ in ALTERATIONS} == set(RULES) - {"littles-law"}


@pytest.mark.parametrize(
    "reshape",
    [
        lambda rows: rows[rows.columns[::-1]].assign(remark="mine"),
        lambda rows: rows.astype({"route": "category"}),
        lambda rows: rows.convert_dtypes(),
    ],
    ids=["other columns", "categories", "nullable types"],
)
def test_a_part_saved_in_another_layout_reads_the_same(folder, reshape):
    before = whrelay("trace", "summary", folder, "--json").out
    for table in "blocks", "patterns", "events", "packets":
        altered(folder, table, lambda rows, _: reshape(rows))
    assert whrelay_sim.open_trace(folder).audit()[0].violations == []
    assert "throughput" in before
    assert whrelay("trace", "summary", folder, "--json").out == before


def test_saving_a_part_again_is_no_alteration(folder):
    for table in "blocks", "patterns", "events", "packets":
        altered(folder, table, lambda rows, _: rows)
    assert whrelay("trace", "audit", folder).code == 0


def test_the_command_exits_with_1_and_names_the_block(folder):
    block = altered(folder, "packets", drop_a_packet)
    ran = whrelay("trace", "audit", folder)
    assert ran.code == 1
    assert f"block {block}: packet" in ran.out


@pytest.mark.parametrize("protocol", ["df-discrete", "af-continuous"])
def test_a_window_after_a_warm_up_that_spans_parts(tmp_path, monkeypatch, protocol):
    monkeypatch.setattr("whrelay_sim.trace.writer._PART_CELLS", 1)
    topology = {"model": "parallel", "relays": 2}
    made = scenario(
        protocol=protocol,
        selection="round-robin",
        topology=topology,
        warmup_blocks=1990,
        blocks=200,
    )
    run(made, trace=tmp_path, trace_blocks=range(31, 150))
    trace = whrelay_sim.open_trace(tmp_path)
    assert len(trace.info["parts"]) == 2
    assert trace.blocks["block"].to_pylist() == list(range(31, 150))
    assert trace.audit()[0].violations == []


@pytest.mark.parametrize("table", ["blocks", "events"])
def test_no_value_in_any_column_stops_the_audit(recorded, tmp_path, table):
    """Every third cell of one column after another gets a number that cannot be, or a null."""
    folder = shutil.copytree(recorded[0], tmp_path / "trace")
    rows = pd.read_parquet(file := folder / table / "part-000000.parquet").convert_dtypes()
    for column in rows.columns[:13]:
        for value in None, -7:
            if value is None or pd.api.types.is_any_real_numeric_dtype(rows[column]):
                wrong = rows[column].mask(rows.index % 3 == 1, value)
                rows.assign(**{column: wrong}).to_parquet(file, index=False)
                assert broken_rules(folder) or column.startswith("lost_at"), (column, value)
