"""Theory between the points of a plot: where the formulas give it, and where they must not."""

import itertools
import json
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from running import ROOT, run, scenario

import whrelay_sim
from whrelay_sim.results import theory_curves
from whrelay_sim.scenario.keys import parse_key, with_values

POWERS = {"relay.power": ["-10 dBm", "1 mW", "10 dBm"]}
PLACED = {"source.position": ["0 m", "0 m"], "destination.position": ["45 m", "0 m"]}
CURVE = "input power (dBm),efficiency (%)\n-40,20\n30,60\n"


def lines(results, **options):
    axes = results.plot(ax=Figure().subplots(), **options)
    return [each.get_xydata() for each in axes.lines if each.get_gid() == "theory"]


def exact(keys):
    tables = with_values({"relay": {"power": "-4 dBm"}}, {parse_key(k): keys[k] for k in keys})
    return whrelay_sim.theory(scenario(**tables))


@pytest.fixture(autouse=True)
def a_clock_that_stands(monkeypatch):
    monkeypatch.setattr(theory_curves.time, "thread_time", lambda: 0.0)


def test_a_curve_holds_the_formulas_values_when_run_and_when_saved(tmp_path):
    (line,) = lines(run(scenario(blocks=20, sweep=POWERS), out=tmp_path))
    assert np.diff(line[:, 0]).max() <= 20 / 80
    powers = [f"{x} dBm" for x in line[::9, 0]]
    wanted = [each.theory.throughput for each in exact({"sweep.relay.power": powers})]
    assert line[::9, 1] == pytest.approx(wanted, rel=1e-9)
    assert np.array_equal(lines(whrelay_sim.open_results(tmp_path))[0], line)


def test_a_log_axis_is_divided_by_ratios():
    (line,) = lines(exact({"sweep.relay.power": ["0.01 mW", "10 mW"]}))
    assert line[:, 0] == pytest.approx(np.geomspace(0.01, 10.0, 129))


def test_a_position_that_moves_along_one_axis():
    (line,) = lines(exact(PLACED | {"sweep.relay.position": [["20 m", "1 m"], ["40 m", "1 m"]]}))
    (middle,) = exact(PLACED | {"relay.position": ["30 m", "1 m"]})
    assert line[64] == pytest.approx([30.0, middle.theory.throughput])


def test_a_band_of_bounds():
    relays = {"topology": {"model": "parallel", "relays": 3}, "selection": "random"}
    results = exact(relays | {"sweep.relay.power": ["2 dBm", "6 dBm"]})
    outline = results.plot(ax=Figure().subplots()).collections[0].get_paths()[0].vertices
    (middle,) = exact(relays | {"relay.power": "4 dBm"})
    assert sorted(outline[outline[:, 0] == 4.0, 1]) == pytest.approx(middle.theory.bounds)


@pytest.mark.parametrize(
    "keys",
    [
        {
            "topology": {"model": "parallel"},
            "protocol": "af-discrete",
            "relay.power": "2 dBm",
            "sweep.topology.relays": [1, 3],
        },
        {"sweep.seed": [0, 4]},
        PLACED | {"sweep.relay.position": [["20 m", "1 m"], ["40 m", "5 m"]]},
        {
            "sweep.source.power": ["40 dBm", "46 dBm"],
            "sweep.snr_threshold": ["50 dB", "60 dB"],
            "sweep.together": ["source.power", "snr_threshold"],
        },
        # The best power is the highest at both points, and need not be so between them.
        {
            "sweep.source.power": ["45 dBm", "46 dBm"],
            "optimize.relay.power": {"from": "-15 dBm", "to": "-12 dBm"},
        },
    ],
    ids=["relays", "seed", "diagonal", "together", "optimized"],
)
@pytest.mark.filterwarnings("ignore::whrelay_sim.ScenarioWarning")
def test_where_no_value_lies_between_the_line_joins_the_points(keys):
    results = exact(keys)
    assert list(lines(results)[0][:, 1]) == [each.theory.throughput for each in results]


def test_saved_results_read_no_data_file(tmp_path, monkeypatch):
    monkeypatch.setattr(theory_curves, "_WIDEST_GAP", 0.3)
    (file := tmp_path / "curve.csv").write_text(CURVE)
    harvester = {"relay.harvester": {"model": "table", "file": str(file)}}
    results = run(scenario(harvester, blocks=20, sweep=POWERS), out=tmp_path / "out")
    assert len(lines(whrelay_sim.open_results(tmp_path / "out"))[0]) == 3
    file.unlink()
    assert len(lines(results)[0]) == 5


def test_saved_and_pickled_results_run_no_plug_in(tmp_path):
    mark, plug_in = tmp_path / "ran", (ROOT / "scenarios/plugins/reserve.py").read_text("utf-8")
    (tmp_path / "own.py").write_text(f"{plug_in}\nopen({str(mark)!r}, 'w').close()\n", "utf-8")
    made = scenario(folder=tmp_path, plugins=[str(tmp_path / "own.py")], blocks=20, sweep=POWERS)
    results = run(made, out=tmp_path / "out")
    mark.unlink()
    for again in whrelay_sim.open_results(tmp_path / "out"), pickle.loads(pickle.dumps(results)):
        assert len(lines(again)[0]) > 80  # the series itself is of a built-in protocol
    assert not mark.exists()


@pytest.mark.parametrize("changed", [{"snr_threshold": "59 dB"}, {"no_such_key": 1}, None])
def test_a_scenario_that_does_not_give_the_saved_theory_gives_no_curve(tmp_path, changed):
    results = run(scenario(blocks=20, sweep=POWERS), out=tmp_path)
    index = json.loads((tmp_path / "study.json").read_text())
    index["scenario"] = changed and index["scenario"] | changed
    (tmp_path / "study.json").write_text(json.dumps(index))
    (line,) = lines(whrelay_sim.open_results(tmp_path))
    assert list(line[:, 1]) == [each.theory.throughput for each in results]


def test_slow_formulas_are_given_up(monkeypatch):
    results, seconds = (
        exact({"sweep.relay.power": [f"{x} dBm" for x in range(9)]}),
        itertools.count(),
    )
    monkeypatch.setattr(theory_curves.time, "thread_time", seconds.__next__)
    assert len(lines(results)[0]) == 9
    assert next(seconds) < 6
