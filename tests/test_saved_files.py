"""What a release wrote opens, whole, in every later one. So do the example traces."""

import json
import re

import pytest
from running import ROOT, whrelay

import whrelay_sim
from whrelay_sim.report.results_text import show_details
from whrelay_sim.report.terminal import Screen

FORMAT_1 = ROOT / "tests" / "data" / "format-1"
# The same format, with the columns and keys that the second release added.
FORMAT_1B = ROOT / "tests" / "data" / "format-1b"
each_release = pytest.mark.parametrize("folder", [FORMAT_1, FORMAT_1B], ids=lambda each: each.name)


def printed(folder):
    return json.loads((folder / "printed.json").read_text())["results"]


def assert_holds(found, wanted):
    """Later releases may add keys."""
    if isinstance(wanted, dict):
        for key, value in wanted.items():
            assert_holds(found[key], value)
    else:
        assert found == wanted


@each_release
def test_saved_results(folder):
    results = whrelay_sim.open_results(folder / "results").to_dict()["results"]
    for found, wanted in zip(results, printed(folder), strict=True):
        assert_holds(found, wanted)


@pytest.mark.parametrize(
    ("folder", "left_out"),
    [(FORMAT_1, [set(), set()]), (FORMAT_1B, [{"alpha", "selection"}] * 2 + [set()])],
    ids=["format-1", "format-1b"],
)
def test_a_trace(folder, left_out):
    trace = whrelay_sim.open_trace(folder / "trace")
    for audit, unchecked in zip(trace.audit(), left_out, strict=True):
        assert (audit.violations, set(audit.left_out)) == ([], unchecked)
    for found, wanted in zip(trace.summary(), printed(folder), strict=True):
        assert found.throughput == pytest.approx(wanted["throughput"])
        for name, relay in found.relays.items():
            assert relay.spilled_j == pytest.approx(wanted["relays"][name]["spilled_j"])


@each_release
def test_a_trace_has_every_packet(folder):
    packets = whrelay_sim.open_trace(folder / "trace").packets
    offered = [each.get("all_flows", {}).get("offered") for each in printed(folder)]
    sent = [each["packets"]["sent"] for each in printed(folder)]
    assert packets.num_rows == sum(offered if all(offered) else sent)


@each_release
def test_the_same_seed_still_gives_the_same_result(folder):
    results = whrelay("run", folder / "scenario.toml", "--json").json["results"]
    assert [each["throughput"] for each in results] == pytest.approx(
        [each["throughput"] for each in printed(folder)]
    )


@pytest.mark.parametrize(("name", "runs"), [("paper", 4), ("network", 1)])
def test_the_example_traces(name, runs):
    trace = whrelay_sim.open_trace(ROOT / "traces" / "examples" / name)
    assert trace.finished
    assert [(each.blocks, each.violations, each.left_out) for each in trace.audit()] == [
        (60, [], {})
    ] * runs


def test_saved_results_that_lack_newer_keys_still_make_tables_and_text(capsys):
    results = whrelay_sim.open_results(FORMAT_1 / "results")
    assert "declined" not in results[0].outcomes
    row = results.to_arrow().to_pylist()[0]
    assert row["share_charging"] == printed(FORMAT_1)[0]["outcomes"]["charging"]
    show_details(Screen(), results[0])
    failed = 1 - printed(FORMAT_1)[0]["outcomes"]["delivered"]
    assert re.search(rf"outage probability +{failed:.4f} ", capsys.readouterr().out)


def test_saved_results_get_the_newer_figures_that_follow_from_them():
    saved = whrelay_sim.open_results(FORMAT_1 / "results")
    for old, new in zip(saved, whrelay_sim.run(FORMAT_1 / "scenario.toml"), strict=True):
        assert old.outage_probability == pytest.approx(new.outage_probability)
        assert old.spectral_efficiency == pytest.approx(new.spectral_efficiency)
        assert old.spectral_efficiency_ci95[0] < old.spectral_efficiency
        # Only where a block is all IT or none does the throughput's interval give the outage's.
        assert (old.outage_ci95 is None) == old.protocol.endswith("continuous")
