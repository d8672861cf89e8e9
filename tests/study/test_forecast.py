"""The estimate of a long run. The clock is a mock, so the machine's speed decides nothing."""

import itertools
import json

import pytest
from both_engines import uncompiled
from running import PAPER, run, scenario, whrelay

import whrelay_sim
from whrelay_sim import formulas
from whrelay_sim.study import forecast, jobs
from whrelay_sim.study.runner import Options, Study


def notices_of(monkeypatch, total, progress):
    """The time and the seconds left of each notice, given the work done at each second."""
    now, notices = 0, []
    monkeypatch.setattr(forecast, "monotonic", lambda: now)
    clock = forecast.Clock(lambda left_s, at_least: notices.append((now, left_s)))
    for now, done in progress:  # noqa: B007
        clock.note(done, total)
    return notices


def test_a_run_of_just_over_a_minute_is_told_once_at_its_start(monkeypatch):
    assert notices_of(monkeypatch, 610, ((s, 10 * s) for s in range(62))) == [(6, 55)]


def test_a_pause_to_compile_does_not_make_a_short_run_look_long(monkeypatch):
    progress = [(8, 1), (16, 2), *((16 + s, 2 + 100 * s) for s in range(11))]
    assert notices_of(monkeypatch, 1002, progress) == []


def test_a_run_that_slows_down_is_told_again(monkeypatch):
    progress = ((s, min(10 * s, 90 + s)) for s in range(900))
    assert notices_of(monkeypatch, 1000, progress) == [(6, 94), (16, 894)]


@pytest.mark.parametrize(
    "tables",
    [
        {"sweep": {"topology.relays": [1, 1, 1, 1, 1, 8]}, "topology": {"model": "parallel"}},
        {"sweep": {"seed": list(range(6))}, "replications": 3},
    ],
)
def test_the_estimate_allows_for_the_points_that_are_still_to_come(monkeypatch, tables):
    now, notices = 0.0, []

    def timed_by_its_work(task, progress):
        nonlocal now
        now += sum(job.blocks * len(job.run.system.links) for job in task) / 10
        return jobs.perform(task, progress)

    monkeypatch.setattr(forecast, "monotonic", lambda: now)
    monkeypatch.setattr("whrelay_sim.study.workers.perform", timed_by_its_work)
    made = scenario(blocks=50, **tables)
    Study(made, Options(jobs=1, notice=lambda left_s, _: notices.append(now + left_s))).run()
    assert notices == [pytest.approx(now)]


def finishing_times(monkeypatch, made):
    """When each notice expects the study to end, and when it does. Every block takes a second."""
    now, notices = 0.0, []

    def timed_by_its_blocks(task, progress):
        nonlocal now
        now += sum(job.blocks for job in task)
        return jobs.perform(task, progress)

    monkeypatch.setattr(forecast, "monotonic", lambda: now)
    monkeypatch.setattr("whrelay_sim.study.workers.perform", timed_by_its_blocks)
    Study(made, Options(jobs=1, notice=lambda left_s, _: notices.append(now + left_s))).run()
    return notices, now


BUSY = {"blocks": 10, "traffic": {"model": "poisson", "interval": "10 ms", "queue": 2}}


def test_many_packets_do_not_lengthen_the_estimate(monkeypatch):
    notices, end = finishing_times(monkeypatch, scenario(**BUSY, sweep={"seed": list(range(8))}))
    assert notices == [pytest.approx(end)]


def test_points_of_very_different_cost_get_no_estimate(monkeypatch):
    sweep = {"traffic.interval": ["10 ms", "10 s"], "seed": list(range(4))}
    assert finishing_times(monkeypatch, scenario(**BUSY, sweep=sweep)) == ([], 80)


class Idle(whrelay_sim.Protocol):
    def ready_at_s(self, relay):
        return whrelay_sim.NEVER


@uncompiled()
def test_a_plug_in_that_is_too_slow_for_compiled_code_gets_no_estimate(monkeypatch):
    """It may have gone back to plain Python at this point, and stay compiled at the others."""
    for name in "SMALL_STUDY", "_PLUG_IN_WAIT_S", "_BUILT_IN_WAIT_S":
        monkeypatch.setattr(f"whrelay_sim.study.choice.{name}", 0)
    sweep = {"seed": list(range(8))}
    assert finishing_times(monkeypatch, scenario(blocks=10, sweep=sweep))[0]
    assert finishing_times(monkeypatch, scenario(protocol=Idle(), blocks=10, sweep=sweep)) == (
        [],
        80,
    )


@pytest.mark.slow
def test_the_time_to_find_best_windows_is_told_at_the_start(monkeypatch, tmp_path):
    now, notices = 0.0, []

    def slowly(system, real=formulas.best_window):
        nonlocal now
        now += 2.0
        return real(system)

    monkeypatch.setattr(forecast, "monotonic", lambda: now)
    monkeypatch.setattr(formulas, "best_window", slowly)
    made = scenario(protocol="af-opportunistic", blocks=10, sweep={"seed": list(range(40))})
    options = Options("fast", out=tmp_path, notice=lambda *told: notices.append((now, *told)))
    Study(made, options).run()
    assert notices == [(8.0, 72.0, True)]


@pytest.fixture
def slow(monkeypatch):
    """Two seconds pass whenever the clock is read."""
    monkeypatch.setattr(forecast, "monotonic", itertools.count(step=2).__next__)


MANY = PAPER, "--set", "blocks=5", "--set", f"sweep.seed={list(range(10))}"


@pytest.mark.parametrize("command", ["run", "theory"])
def test_the_command_tells_it_when_piped(slow, command):
    ran = whrelay(command, *MANY, "--json")
    assert len(ran.json["results"]) == 40
    assert "At its speed so far, this run will take" in ran.err


def test_a_json_log_stays_json(slow):
    lines = whrelay("run", *MANY, "--log-format", "json").err.splitlines()
    assert {"estimate", "warning"} <= {json.loads(line)["event"] for line in lines}


def test_the_library_is_silent_unless_asked(slow, capsys):
    run(scenario(blocks=5, sweep={"seed": list(range(40))}))
    assert capsys.readouterr().err == ""
