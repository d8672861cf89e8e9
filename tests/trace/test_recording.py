"""Writing a trace, and what is left when that goes wrong."""

import json
import os
import resource
import signal

import duckdb
import pandas as pd
import pytest
from running import PAPER, run, scenario, start, wait_until, whrelay

import whrelay_sim
from whrelay_sim.scenario.scenario import plan_of
from whrelay_sim.trace.size import estimate_bytes

TABLES = ("blocks", "patterns", "events", "packets")
ONE_POINT = PAPER, "--set", "protocol=df-discrete"
SHORT = *ONE_POINT, "--set", "blocks=20"


def files(folder):
    return {
        path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def test_the_same_seed_gives_the_same_trace_and_tracing_changes_no_result(tmp_path):
    traced = [run(scenario(), trace=tmp_path / name)[0] for name in "ab"]
    assert traced == [run(scenario())[0]] * 2
    assert files(tmp_path / "a") == files(tmp_path / "b")


@pytest.mark.parametrize(("level", "tables"), [("blocks", 2), ("events", 3), ("packets", 4)])
def test_other_programs_open_each_table(tmp_path, level, tables):
    run(scenario(blocks=50), trace=tmp_path, trace_level=level)
    rows = [len(pd.read_parquet(tmp_path / table)) for table in TABLES]
    assert [count > 0 for count in rows] == [at < tables for at in range(4)]
    assert rows == [len(duckdb.read_parquet(f"{tmp_path}/{table}/*.parquet")) for table in TABLES]


def test_points_and_replications_each_have_a_folder(tmp_path):
    results = run(scenario(blocks=100, replications=2, sweep={"seed": [5, 6]}), trace=tmp_path)
    trace = whrelay_sim.open_trace(tmp_path)
    found = [(each.folder.name, each.info["seed"], each.info["replication"]) for each in trace.runs]
    assert found == [("000", 5, 0), ("001", 5, 1), ("002", 6, 0), ("003", 6, 1)]
    means = trace.query("SELECT avg(throughput) FROM blocks GROUP BY run // 2 ORDER BY run // 2")
    assert means[0].to_pylist() == pytest.approx([each.throughput for each in results])
    assert str(tmp_path / "003") in whrelay("trace", "view", tmp_path).err


def test_a_trace_is_replaced_only_with_force_and_other_files_stay(tmp_path):
    assert whrelay("run", PAPER, "--set", "blocks=20", "--trace", tmp_path).code == 0
    (tmp_path / "notes.txt").write_text("mine")
    before = files(tmp_path)
    assert "--force" in whrelay("run", *SHORT, "--trace", tmp_path).err
    assert whrelay("run", *SHORT, "--trace", tmp_path, "--force", "--set", "seed=x").code == 2
    assert files(tmp_path) == before

    assert whrelay("run", *SHORT, "--trace", tmp_path, "--force").code == 0
    assert {path.name for path in tmp_path.iterdir()} == {*TABLES, "run.json", "notes.txt"}


@pytest.mark.parametrize("name", ["thesis.tex", "run.json"])
def test_a_folder_that_is_no_trace_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text('{"format": 1}')
    assert whrelay("run", *SHORT, "--trace", tmp_path, "--force").code == 2
    assert [path.name for path in tmp_path.iterdir()] == [name]
    ran = whrelay("trace", "summary", tmp_path)
    assert ran.code == 2
    assert str(tmp_path) in ran.err


def test_a_trace_past_the_limit_is_refused_with_the_estimate(tmp_path):
    ran = whrelay("run", *ONE_POINT, "--set", "blocks=1e9", "--trace", tmp_path / "t")
    assert ran.code == 2
    assert "GB, over the limit of 2 GB" in ran.err
    assert not (tmp_path / "t").exists()
    assert whrelay("run", *SHORT, "--trace", tmp_path / "t", "--trace-limit", "1 kB").code == 2


@pytest.mark.parametrize("level", ["blocks", "events", "packets"])
@pytest.mark.parametrize("relays", [1, 4])
def test_the_estimate_errs_on_the_large_side(tmp_path, level, relays):
    made = scenario(protocol="af-continuous", topology={"model": "parallel", "relays": relays})
    run(made, trace=tmp_path, trace_level=level)
    size = sum(map(len, files(tmp_path).values()))
    assert size < estimate_bytes(plan_of(made).points[0].system, 2000, level) < 4 * size


def assert_unfinished_but_sound(folder):
    trace = whrelay_sim.open_trace(folder)
    blocks = trace.blocks["block"].to_pylist()
    assert not trace.finished
    assert blocks == list(range(max(len(blocks), 1)))
    for command in "summary", "audit":
        ran = whrelay("trace", command, folder)
        assert ran.code == 0
        assert "unfinished" in ran.err


def past_its_second_part(folder):
    """A long run that is being traced, in parts that are small so that they come soon."""
    small = "from whrelay_sim.trace import writer; writer._PART_CELLS //= 5"
    process = start("run", *ONE_POINT, "--set", "blocks=2e6", "--trace", folder, prelude=small)
    wait_until((folder / "blocks" / "part-000001.parquet").exists, process)
    return process


@pytest.mark.parametrize(("how", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_run_that_is_killed_or_interrupted(tmp_path, how, code):
    process = past_its_second_part(tmp_path)
    os.killpg(process.pid, how)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == code
    assert_unfinished_but_sound(tmp_path)


def test_a_disk_that_fills(tmp_path):
    process = past_its_second_part(tmp_path)
    if not hasattr(resource, "prlimit"):
        process.kill()
        pytest.skip("limiting another process's files needs Linux")
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (50_000, 50_000))
    assert "cannot write the trace" in process.communicate()[1]
    assert process.returncode == 1
    assert_unfinished_but_sound(tmp_path)


def flip_a_byte(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 3] ^= 0xFF
    file.write_bytes(content)


@pytest.mark.parametrize("command", ["summary", "show", "audit", "export"])
@pytest.mark.parametrize(
    ("damage", "word"),
    [
        (lambda file: file.unlink(), "missing"),
        (lambda file: file.write_bytes(file.read_bytes()[:999]), "damaged"),
        (flip_a_byte, "damaged"),
    ],
    ids=["missing", "cut", "flipped"],
)
def test_a_damaged_part_is_named(folder, command, damage, word):
    damage(file := folder / "blocks" / "part-000000.parquet")
    ran = whrelay("trace", command, folder)
    assert ran.code == 2
    assert f"{file}: this part of the trace is {word}" in ran.err


@pytest.mark.parametrize(
    ("changes", "words"), [({"format": 2}, "format version 2, newer"), ({"system": {}}, "damaged")]
)
def test_a_manifest_that_cannot_be_read(folder, changes, words):
    file = folder / "run.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))
    ran = whrelay("trace", "summary", folder)
    assert ran.code == 2
    assert words in ran.err


def test_the_log_has_the_events_of_the_trace(tmp_path):
    ran = whrelay("run", *SHORT, "--trace", tmp_path, "--log-format", "json", "--json")
    lines = [json.loads(line) for line in ran.err.splitlines()]
    logged = [(each["block"], each["node"], each["event"]) for each in lines if "node" in each]
    events = whrelay_sim.open_trace(tmp_path).query("SELECT block, node, kind FROM events")
    assert logged == [tuple(row.values()) for row in events.to_pylist()]
    assert ran.json["results"][0]["blocks"] == sum(each["event"] == "block" for each in lines)
    assert "start_bit" in whrelay("run", *SHORT, "--log").err


def test_a_run_that_grows_past_the_limit_leaves_the_old_trace(folder):
    before = files(folder)
    precise = "--set", "precision=2%", "--trace-limit", "200 kB"
    ran = whrelay("run", *SHORT, *precise, "--trace", folder, "--force")
    assert (ran.code, "over the limit" in ran.err) == (1, True)
    assert files(folder) == before


def test_results_may_be_saved_inside_a_new_trace(tmp_path):
    results = run(scenario(blocks=20), trace=tmp_path / "t", out=tmp_path / "t" / "results")
    assert whrelay_sim.open_trace(tmp_path / "t").summary()[0] == results[0]
