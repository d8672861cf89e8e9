"""summary, show, query and export."""

import csv
import io
import json
import os
import re
import signal
import time

import duckdb
import pandas as pd
import polars as pl
import pytest
from running import run, scenario, start, wait_until, whrelay
from scipy.io import loadmat

import whrelay_sim

TABLES = ("blocks", "patterns", "events", "packets")


def test_the_summary_recomputes_the_runs_result(recorded):
    folder, result = recorded
    assert whrelay_sim.open_trace(folder).summary()[0] == result
    shown = whrelay("trace", "summary", folder).out
    for words in "relay outage", "destination outage", "lost bit", "spilled", "EH-IT", "r3":
        assert words in shown


def headings(ran):
    assert ran.code == 0, ran.err
    return [int(number) for number in re.findall(r"^block (\d+)", ran.out, re.MULTILINE)]


def test_show_says_why_each_block_delivered_nothing(recorded):
    ran = whrelay("trace", "show", recorded[0], "--blocks", "40:140", "--brief")
    outcomes = whrelay_sim.open_trace(recorded[0]).blocks["outcome"].to_pylist()[40:141]
    assert headings(ran) == list(range(40, 141))
    assert len(set(outcomes)) == 4
    for line, outcome in zip(ran.out.splitlines(), outcomes, strict=True):
        assert f"): {outcome.replace('_', ' ')}" in line


def test_show_finds_a_pattern_and_a_packet(recorded):
    trace = whrelay_sim.open_trace(recorded[0])
    pattern = trace.query("FROM patterns WHERE length > 1").to_pylist()[0]
    ran = whrelay("trace", "show", recorded[0], "--pattern", pattern["pattern"])
    assert headings(ran) == list(range(pattern["first_block"], pattern["last_block"] + 1))
    ran = whrelay("trace", "show", recorded[0], "--packet", 777)
    assert headings(ran) == [trace.packets["block"][777].as_py()]


def test_show_filters_by_node_and_kind(recorded):
    ran = whrelay("trace", "show", recorded[0], "--node", "r2", "--kind", "start-bit")
    sql = "SELECT block FROM blocks WHERE route = 'r2'"
    assert headings(ran) == whrelay_sim.open_trace(recorded[0]).query(sql)["block"].to_pylist()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["show", "--node", "r9"], "Expected one of"),
        (["show", "--kind", "startbit"], "Did you mean 'start_bit'?"),
        (["show", "--blocks", "400:410"], "only blocks 0 to 299"),
        (["show", "--blocks", "9:3"], "ends before it begins"),
        (["show", "--packet", "99999999"], "no packet 99999999"),
        (["query", "SELECT alfa FROM blocks"], "alpha"),
        (["query", "SELEC 1"], "syntax error"),
        (["export", "--format", "xls"], "unknown format"),
        (["view", "--out", "x.gif"], ".html"),
    ],
)
def test_wrong_questions(recorded, arguments, words):
    ran = whrelay("trace", arguments[0], recorded[0], *arguments[1:])
    assert ran.code == 2
    assert words in ran.err


def test_without_events_show_works_them_out(tmp_path):
    stories = []
    for level in "blocks", "events":
        run(
            scenario(protocol="df-continuous", blocks=30), trace=tmp_path / level, trace_level=level
        )
        kinds = "transmit,receive,delivered,lost"
        stories.append(whrelay("trace", "show", tmp_path / level, "--kind", kinds).out)
    assert "decodes packets" in stories[0]
    assert stories[0] == stories[1]
    assert "has no events" in whrelay("trace", "query", tmp_path / "blocks", "FROM events").err


def test_show_can_be_piped_into_head(recorded):
    process = start("trace", "show", recorded[0], "--blocks", "0:")
    assert process.stdout.readline().startswith("block 0")
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 0)


def test_a_query_in_each_format(recorded):
    folder, result = recorded
    sql = "SELECT count(*) AS n, 'nan'::DOUBLE AS odd FROM packets WHERE fate = 'delivered'"
    delivered = result.packets.delivered
    assert whrelay("trace", "query", folder, sql, "--json").json == [{"n": delivered, "odd": None}]
    assert whrelay("trace", "query", folder, sql, "--csv").out.splitlines()[1] == f"{delivered},nan"
    assert str(delivered) in whrelay("trace", "query", folder, sql).out


@pytest.mark.parametrize(
    ("form", "read"),
    [
        ("csv", lambda file: duckdb.read_csv(str(file)).df()),
        ("jsonl", lambda file: pd.DataFrame(map(json.loads, file.read_text().splitlines()))),
    ],
)
def test_text_exports_keep_every_digit(recorded, tmp_path, form, read):
    assert whrelay("trace", "export", recorded[0], "--format", form, "--out", tmp_path).code == 0
    for table in TABLES:
        found, wanted = read(tmp_path / f"{table}.{form}"), pd.read_parquet(recorded[0] / table)
        assert list(found) == list(wanted)
        for name in wanted:
            assert found[name].dropna().tolist() == wanted[name].dropna().tolist()


def test_whole_floats_keep_their_type_in_every_csv_file(tmp_path):
    starved = scenario(protocol="df-continuous", blocks=5, relay={"power": "-20 dBm"})
    run(starved, trace=tmp_path / "t", out=tmp_path)
    assert whrelay("trace", "export", tmp_path / "t", "--out", tmp_path).code == 0
    saved = {name: tmp_path / "t" / name / "part-000000.parquet" for name in TABLES}
    saved |= {name: tmp_path / f"{name}.parquet" for name in ("results", "relays", "routes")}
    for name, file in saved.items():
        found, wanted = pl.read_csv(tmp_path / f"{name}.csv"), pl.read_parquet(file)
        floats = [each.name for each in wanted if each.dtype.is_float() and each.count()]
        assert found.select(floats).schema == wanted.select(floats).schema


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        ("0::DOUBLE", "0.0"),
        ("-3::FLOAT", "-3.0"),
        ("1e21", "1e+21"),
        ("NULL::DOUBLE", ""),
        ("-3", "-3"),
        ("1.50", "1.50"),
        ("false", "false"),
        ("DATE '2020-01-02'", "2020-01-02"),
        ("''", '""'),
        ("'-a'::ENUM('-a')", '"\'-a"'),
        ("[]::INT[]", '"[]"'),
        ("NULL::INT[]", ""),
        ("[1, 2]::INT[2]", '"[1, 2]"'),
        ("map()", '"[]"'),
        ("{'a': []::INT[]}", "\"{'a': []}\""),
        ("union_value(a := 0)", '"0"'),
    ],
)
def test_a_cell_of_each_type(recorded, value, cell):
    ran = whrelay("trace", "query", recorded[0], f"SELECT 1 AS a, {value} AS b", "--csv")
    assert ran.out == f'"a","b"\n1,{cell}\n'


def test_an_answer_without_rows_has_its_header(recorded):
    ran = whrelay("trace", "query", recorded[0], "SELECT alpha FROM blocks LIMIT 0", "--csv")
    assert ran.out == '"alpha"\n'


def test_a_matlab_file(recorded, tmp_path):
    assert whrelay("trace", "export", recorded[0], "--out", tmp_path / "t.mat").code == 0
    found = loadmat(tmp_path / "t.mat", simplify_cells=True)["blocks"]
    wanted = whrelay_sim.open_trace(recorded[0]).blocks
    assert found["alpha"].tolist() == wanted["alpha"].to_pylist()
    outcomes = [found["outcome_labels"][int(code) - 1] for code in found["outcome"]]
    assert outcomes == wanted["outcome"].to_pylist()


def test_chrome_events_have_a_lane_a_node_without_overlaps(recorded):
    ran = whrelay("trace", "export", recorded[0], "--format", "chrome", "--blocks", "0:49")
    events = ran.json["traceEvents"]
    lanes = {each["args"]["name"]: each["tid"] for each in events if each["name"] == "thread_name"}
    assert lanes.keys() == {"source", "r1", "r2", "r3", "destination"}
    for lane in lanes.values():
        spans = sorted((e["ts"], e["dur"]) for e in events if e["ph"] == "X" and e["tid"] == lane)
        ends = [round(begin + length, 3) for begin, length in spans]
        assert all(end <= begin for end, (begin, _) in zip(ends, spans[1:], strict=False))
        assert 40e6 < ends[-1] <= 50e6


@pytest.mark.parametrize("name", ["[red]x[/red]", 'o\'brien "2"', "=1+1", "a,b;$\\alpha{"])
def test_names_stay_text(tmp_path, name):
    folder = tmp_path / "it's [a]*trace"
    links = {"source": {name: {"distance": "35 m"}}, name: {"destination": {"distance": "10 m"}}}
    run(scenario(name=name, links=links, blocks=20), trace=folder)
    assert name in whrelay("trace", "summary", folder).out
    assert name in whrelay("trace", "show", folder, "--node", name).out
    assert whrelay("trace", "audit", folder).code == 0
    assert whrelay("trace", "view", folder, "--out", tmp_path / "t.svg").code == 0
    sql = "SELECT DISTINCT route FROM packets"
    assert whrelay("trace", "query", folder, sql, "--json").json == [{"route": name}]
    [_, [cell]] = csv.reader(io.StringIO(whrelay("trace", "query", folder, sql, "--csv").out))
    assert cell == ("'=1+1" if name == "=1+1" else name)


def test_columns_of_one_name_are_all_kept(recorded):
    ran = whrelay("trace", "query", recorded[0], "SELECT 1 AS a, 2 AS a", "--json")
    assert list(ran.json[0].values()) == [1, 2]


def test_ctrl_c_stops_an_endless_query(recorded, tmp_path):
    endless = "SELECT max(a.range + b.range) FROM range(1000000000) a, range(100000) b"
    spill = {"env": os.environ | {"TMPDIR": str(tmp_path)}}
    process = start("trace", "query", recorded[0], endless, **spill)
    try:
        wait_until(lambda: any(tmp_path.glob("whrelay-*")), process)
        time.sleep(0.5)  # so that the signal finds it inside DuckDB
        process.send_signal(signal.SIGINT)
        assert (process.communicate(timeout=60)[1], process.returncode) == ("interrupted\n", 130)
    finally:
        process.kill()


def test_a_closed_pipe_does_not_change_the_exit_code(recorded):
    process = start("trace", "audit", recorded[0])
    process.stdout.close()
    assert (process.stderr.read(), process.wait()) == ("", 0)


@pytest.fixture
def replicated(tmp_path):
    run(scenario(blocks=40, replications=3), trace=tmp_path / "t", trace_level="blocks")
    return tmp_path / "t"


def test_the_summary_tells_replications_apart(replicated):
    summary = whrelay_sim.open_trace(replicated).summary()
    assert [each.parameters for each in summary] == [{"replication": at} for at in range(3)]


def test_a_missing_run_is_named(replicated):
    (replicated / "001" / "run.json").unlink()
    assert "these runs are missing: 001" in whrelay("trace", "audit", replicated).err


def test_show_passes_over_runs_that_lack_the_pattern(replicated):
    lasts = whrelay_sim.open_trace(replicated).query("SELECT max(pattern) FROM blocks GROUP BY run")
    lasts = lasts.column(0).to_pylist()
    ran = whrelay("trace", "show", replicated, "--pattern", max(lasts), "--brief")
    assert headings(ran)
    assert ran.err.count("no pattern") == sum(last < max(lasts) for last in lasts) > 0
    assert whrelay("trace", "show", replicated, "--pattern", max(lasts) + 1).code == 2
