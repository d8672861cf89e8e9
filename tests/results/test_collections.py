"""Slices of results, and comparisons: tables and plots that are still lists."""

import pytest
from matplotlib.figure import Figure
from running import run, scenario, whrelay

import whrelay_sim

SWEEP = {"protocol": ["af-discrete", "df-discrete"], "relay.power": ["-10 dBm", "1 mW"]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("study")


@pytest.fixture(scope="module")
def results(folder):
    return run(scenario(blocks=500, sweep=SWEEP), out=folder)


def test_a_slice_is_results(results):
    part = results[:1] + results[2:3]
    assert type(part) is type(results[::2]) is whrelay_sim.Results
    assert part.to_pandas()["protocol"].tolist() == SWEEP["protocol"]
    assert part.compare() == results.compare()[:1]
    assert part._repr_html_().count("<tr>") == 3
    assert len(part.to_dict()["results"]) == 2
    assert len(results[:0].to_pandas()) == len(results.compare()[:0].to_pandas()) == 0


def test_both_are_still_lists(results):
    a, b, c, d = results
    assert results[:2] == [a, b] != results[1:3]
    assert [d] + results[:1] + [c] == [d, a, c]  # noqa: RUF005
    part = results[:]
    part.sort(key=lambda each: each is not d)
    assert (part.pop(), part, list(results)) == (c, [d, a, b], [a, b, c, d])
    assert {results: 1}[results] == 1
    found = results.compare()
    first, second = found
    found.sort(key=lambda each: each is first)
    assert (found, found[-1], isinstance(found, list)) == ([second, first], first, True)


def test_differences_as_a_table(results):
    found = results.compare({"relay.power": "1 mW"})
    rows = found.to_pandas().to_dict("records")
    assert [(row["relay_power_dbm"], row["baseline_relay_power_dbm"]) for row in rows] == [
        (-10.0, 0.0)
    ] * 2
    assert rows[1]["difference"] == results[2].throughput - results[3].throughput
    assert (rows[1]["ci95_low"], rows[1]["ci95_high"]) == found[1].ci95
    assert found[1:].to_arrow().to_pylist() == rows[1:]
    assert f"<td>{found[1].verdict}</td>" in found._repr_html_()


def test_differences_as_a_plot(results):
    found = results.compare()
    axes = found.plot(ax=Figure().subplots(), labels={"af-discrete": "AF"}, style="ieee")
    ((markers, _, (bars,)),) = axes.containers
    assert markers.get_xydata().tolist() == [[-10, found[0].difference], [0, found[1].difference]]
    assert tuple(bars.get_segments()[1][:, 1]) == pytest.approx(found[1].ci95)
    assert list(axes.lines[1].get_ydata()) == [0.0, 0.0]
    named = [each.get_text() for each in axes.get_legend().get_texts()]
    assert named[:2] == ["df-discrete", "baseline: AF"]
    assert axes.get_ylabel() == "difference in throughput τ"


@pytest.mark.parametrize("option", [{"y_scale": "log"}, {"metric": "delays"}, {"overlay": "a.csv"}])
def test_options_that_differences_do_not_take(results, option):
    with pytest.raises(whrelay_sim.InputError, match=r"differences?\b"):
        results.compare().plot(ax=Figure().subplots(), **option)


def test_the_command_plots_differences(results, folder, tmp_path):
    ran = whrelay("compare", folder, "--plot", tmp_path / "a.pdf", "--style", "ieee", "--json")
    assert len(ran.json["differences"]) == 2
    whrelay("compare", folder, "--plot", tmp_path / "a.svg", "--label", "df-discrete=mine")
    assert "mine" in (tmp_path / "a.svg").read_text("utf-8")
    assert b"STIXGeneral" in (tmp_path / "a.pdf").read_bytes()
