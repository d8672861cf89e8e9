"""A pool of processes changes no result, and ends with its parent."""

import multiprocessing
import os
import signal
from contextlib import suppress

import psutil
import pytest
from running import PAPER, run, scenario, start, wait_until, with_modules_from

from whrelay_sim import NEVER, Protocol, StudyError
from whrelay_sim.model.protocols import Discrete
from whrelay_sim.model.records import Tally
from whrelay_sim.results.records import Result
from whrelay_sim.scenario.scenario import plan_of
from whrelay_sim.study import choice, jobs
from whrelay_sim.study.points import runs_of


@pytest.mark.slow
def test_the_number_of_processes_changes_nothing():
    study = scenario(
        sweep={
            "protocol": ["af-continuous", "df-discrete"],
            "channel.fading.correlation": [0, 0.5],
        },
        optimize={"relay.power": {"from": "-20 dBm", "to": "10 dBm"}},
        replications=2,
    )
    assert run(study, engine="fast", jobs=3).to_json() == run(study, engine="fast").to_json()


def test_workers_sum_up_the_points_that_are_one_run(monkeypatch):
    study = scenario(
        sweep={"relay.battery.capacity": ["unlimited", "2 mJ"], "seed": [1, 2]},
        optimize={"relay.power": {"from": "-6 dBm", "to": "-5 dBm"}},
        blocks=100,
    )
    here = run(study)
    assert all(each.theory and each.warnings for each in here)
    monkeypatch.delattr(jobs, "summarise")  # in this process only
    assert run(study, jobs=2).to_json() == here.to_json()


def test_a_point_that_cannot_be_summed_up_fails_alone():
    (only,) = runs_of(plan_of(scenario(blocks=10)).points[0])
    broken, sound = (jobs.Summary("throughput", jobs.SIMPY, {}, each) for each in (None, []))
    task = [jobs.Job(only, jobs.SIMPY, summary=each) for each in (broken, sound, None)]
    endings = jobs.summed_up(task, jobs.perform(task))
    assert [type(each) for each in endings] == [TypeError, Result, Tally]


class Own(Discrete):
    pass


@pytest.mark.parametrize(
    ("points", "overrides", "worth"),
    [
        (20, {}, True),
        (19, {}, False),
        (20, {"replications": 2}, False),
        (20, {"protocol": Own()}, False),
        (5, {"relay.battery.capacity": "2 mJ"}, True),
        (5, {"relay.battery.leakage": "1 uW", "channel.fading.correlation": 0.5}, False),
    ],
)
def test_many_short_points_are_worth_a_pool(monkeypatch, points, overrides, worth):
    monkeypatch.setattr(choice, "_POINTS_WORTH_A_POOL", 20)
    monkeypatch.setattr(choice, "_CHAINS_WORTH_A_POOL", 5)
    plan = plan_of(scenario(overrides, sweep={"seed": list(range(points))}))
    assert choice.worth_a_pool(plan, dict.fromkeys(range(points), jobs.FAST)) is worth


@pytest.mark.parametrize("asked", [None, 2])
def test_a_process_that_may_start_no_other_starts_no_pool(monkeypatch, asked):
    monkeypatch.setattr(choice, "_POINTS_WORTH_A_POOL", 2)
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert len(run(scenario(blocks=10, sweep={"seed": [1, 2]}), jobs=asked)) == 2


@pytest.mark.slow
def test_a_point_that_kills_its_process_fails_alone():
    class Fatal(Protocol):
        def ready_at_s(self, relay):
            os._exit(1)
            return NEVER

    with pytest.raises(StudyError, match="Fatal: its worker process died") as caught:
        run(scenario(sweep={"protocol": [Fatal(), "af-discrete"]}), jobs=2)
    assert caught.value.results[0].relays == run(scenario(protocol="af-discrete"))[0].relays


def test_workers_take_no_file_in_the_working_folder_for_a_standard_module(tmp_path):
    for name in "random", "signal":
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    # With a prelude the command's own path is that of `whrelay`, without the working folder.
    process = start("run", PAPER, "--set", "blocks=20", "--jobs", 2, cwd=tmp_path, prelude="")
    assert (process.communicate()[1], process.returncode) == ("", 0)


def test_ctrl_c_as_the_workers_start(tmp_path):
    # Each worker says that it has begun, and then waits before any of our code has run in it.
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys, time\n"
        "if '--process-name' in sys.orig_argv:\n"
        f"    os.mkdir(os.path.join({str(tmp_path)!r}, f'worker-{{os.getpid()}}'))\n"
        "    time.sleep(100)\n"
    )
    process = start("run", PAPER, "--jobs", 2, env=with_modules_from(tmp_path))
    try:
        wait_until(lambda: len(list(tmp_path.glob("worker-*"))) == 2, process)
        os.killpg(process.pid, signal.SIGINT)
        assert (process.communicate(timeout=60)[1], process.returncode) == ("interrupted\n", 130)
    finally:
        process.kill()


@pytest.mark.slow
def test_workers_end_with_a_parent_that_is_killed_and_keeps_its_id(tmp_path):
    # As on Windows, a process goes on seeing the id of a parent that has died.
    (tmp_path / "sitecustomize.py").write_text(
        "import os\nos.getppid = lambda first=os.getppid(): first\n"
    )
    endless = "--set", "blocks=1e12", "--trace-blocks", "0:9", "--jobs", 2
    trace = tmp_path / "trace"
    parent = start("run", PAPER, *endless, "--trace", trace, env=with_modules_from(tmp_path))
    children = []
    try:
        wait_until(lambda: len(list(trace.glob("*/run.json"))) == 2, parent)
        children = psutil.Process(parent.pid).children()
        parent.kill()
        # The workers share its pipes, which close only when the last of them has ended.
        parent.communicate(timeout=60)
        assert len(children) >= 2
    finally:
        parent.kill()
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()
