"""`--out`: what is saved, what is reused, and what survives."""

import json
import os
import shutil
import signal

import pandas as pd
import pytest
from running import PAPER, SCENARIOS, run, scenario, start, wait_until, whrelay

import whrelay_sim
from whrelay_sim.study import identity
from whrelay_sim.study.runner import Options, Study

POWERS = {"relay.power": ["-6 dBm", "1 mW"]}


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr("whrelay_sim.Results.plot", lambda *_: None)


def test_tidy_tables_a_plot_and_each_points_scenario(tmp_path):
    results = run(scenario(sweep=POWERS), out=tmp_path)
    table = pd.read_parquet(tmp_path / "results.parquet")
    assert table["relay_power_dbm"].tolist() == [-6.0, 0.0]
    assert table["throughput"].tolist() == [each.throughput for each in results]
    assert pd.read_csv(tmp_path / "results.csv")["harvested_j"].tolist() == pytest.approx(
        table["harvested_j"]
    )
    assert (tmp_path / "throughput.pdf").read_bytes().startswith(b"%PDF")
    assert list(whrelay_sim.open_results(tmp_path)) == list(results)

    saved = json.loads(next((tmp_path / "points").iterdir()).read_text())
    assert saved["version"] == whrelay_sim.__version__
    assert (
        run(whrelay_sim.Scenario(saved["scenario"]))[0].throughput == saved["result"]["throughput"]
    )


def test_only_the_missing_points_are_computed(tmp_path, no_plots):
    run(scenario(blocks=200, sweep=POWERS), out=tmp_path)
    longer = scenario(blocks=200, sweep={"relay.power": ["-9 dBm", *POWERS["relay.power"]]})
    again = run(longer, out=tmp_path)
    assert again.reused == 2
    assert list(again) == list(run(longer))
    next((tmp_path / "points").iterdir()).write_text('{"cut": ')
    assert run(longer, out=tmp_path).reused == 2


@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_finished_points_survive_ctrl_c(tmp_path, engine):
    def progress(done, needed, finished):
        if finished == 3:
            raise KeyboardInterrupt

    study = scenario(blocks=50, sweep={"relay.power": [f"{n} dBm" for n in range(5)]})
    with pytest.raises(KeyboardInterrupt):
        Study(study, Options(engine, out=tmp_path, jobs=1, progress=progress)).run()
    assert len(whrelay_sim.open_results(tmp_path)) == 3
    assert len(pd.read_csv(tmp_path / "results.csv")) == 3


def test_a_warning_about_the_folder_points_at_the_users_line(tmp_path, no_plots):
    run(scenario(blocks=10, name="first"), out=tmp_path)
    with pytest.warns(whrelay_sim.ScenarioWarning) as caught:
        whrelay_sim.run(scenario(blocks=10, name="second"), out=tmp_path)
    assert [each.filename for each in caught if "are replaced" in str(each.message)] == [__file__]


def append(file, text):
    file.write_text(file.read_text() + text)


@pytest.mark.parametrize("what", ["nothing", "scenario", "data", "plug-in", "version"])
def test_a_result_is_not_reused_after_a_change(tmp_path, monkeypatch, no_plots, what):
    shutil.copy(SCENARIOS / "plugins" / "reserve.py", tmp_path)
    (tmp_path / "gains.csv").write_text("1.5\n0.5\n")
    fading = {"model": "replay", "file": "gains.csv", "repeat": True}
    overrides = {"links.source.relay.fading": fading, "protocol": "df-reserve", "blocks": 50}
    run(scenario(overrides, tmp_path, plugins=["reserve.py"]), out=tmp_path / "out")
    {
        "nothing": lambda: None,
        "scenario": lambda: overrides.update({"destination.noise": "-99 dBm"}),
        "data": lambda: append(tmp_path / "gains.csv", "1.0\n"),
        "plug-in": lambda: append(tmp_path / "reserve.py", "Reserve.decodes = False\n"),
        "version": lambda: monkeypatch.setattr(identity, "build_id", lambda: "9.9"),
    }[what]()
    again = run(scenario(overrides, tmp_path, plugins=["reserve.py"]), out=tmp_path / "out")
    assert again.reused == (what == "nothing")


def test_someone_elses_results_are_not_overwritten(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    assert whrelay("run", PAPER, "--out", tmp_path).code == 2
    assert (tmp_path / "results.csv").read_text() == "mine"


def test_a_failed_point_is_reported_and_the_rest_are_kept(tmp_path, no_plots):
    (tmp_path / "greedy.py").write_text(
        "from whrelay_sim import Protocol\n"
        "class Greedy(Protocol):\n"
        "    def ready_at_s(self, relay):\n"
        "        print('thinking')\n"
        "        return 0.0\n"
    )
    (tmp_path / "s.toml").write_text(
        'plugins = ["greedy.py"]\nblocks = 100\nrelay.power = "0 dBm"\n'
        'sweep.protocol = ["af-discrete", "Greedy", "df-discrete"]\n'
    )
    ran = whrelay("run", tmp_path / "s.toml", "--out", tmp_path / "out", "--json")
    assert ran.code == 1
    assert "protocol = Greedy: protocol 'Greedy' spent energy" in ran.err
    assert ["error" in each for each in json.loads(ran.out)["results"]] == [False, True, False]
    assert [each.protocol for each in whrelay_sim.open_results(tmp_path / "out")] == [
        "af-discrete",
        "df-discrete",
    ]


TWELVE_POINTS = {"blocks": 2000, "sweep.seed": [1, 2, 3]}


@pytest.fixture(scope="module")
def uninterrupted():
    return run(whrelay_sim.load(PAPER, TWELVE_POINTS)).to_json()


@pytest.mark.slow
@pytest.mark.parametrize(("how", "code"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_stopped_study_resumes_to_the_uninterrupted_result(
    tmp_path, no_plots, uninterrupted, how, code
):
    sets = [word for key, value in TWELVE_POINTS.items() for word in ("--set", f"{key}={value}")]
    process = start("run", PAPER, *sets, "--out", tmp_path, "--jobs", 2)
    wait_until(lambda: any(tmp_path.glob("points/*.json")), process)
    os.killpg(process.pid, how)
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == code

    study, kept = whrelay_sim.load(PAPER, TWELVE_POINTS), len(whrelay_sim.open_results(tmp_path))
    resumed = run(study, out=tmp_path)
    assert 0 < kept == resumed.reused < len(study)
    assert resumed.to_json() == uninterrupted


def test_a_new_name_reuses_the_points_and_says_whose_tables_it_replaces(tmp_path, no_plots):
    run(scenario(name="first"), out=tmp_path)
    with pytest.warns(whrelay_sim.ScenarioWarning, match="tables and plots of 'first'"):
        assert whrelay_sim.run(scenario(name="second"), out=tmp_path).reused == 1
