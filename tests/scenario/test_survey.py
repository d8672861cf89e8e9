"""`check` shares a large sweep among processes, and must say just what one process would."""

import multiprocessing
import os

import pytest
from running import PAPER, start, whrelay

from whrelay_sim.scenario.sweeps import survey
from whrelay_sim.scenario.sweeps.sweep import Sweep

# The first points warn that the relay cannot pay, and the last, with 1 J, is sound.
CAPACITIES = 'sweep."relay.battery.capacity"=["1 nJ", "2 nJ", "3 nJ", "4 nJ", "5 nJ", "1 J"]'
SWEEP = "check", PAPER, "--set", "protocol=df-discrete", "--set", CAPACITIES


@pytest.fixture
def examined_here(monkeypatch):
    """Every sweep is shared. Gives the points that this process examines all the same."""

    def examine(sweep, index, real=Sweep.examine):
        indices.append(index)
        return real(sweep, index)

    indices = []
    monkeypatch.setattr(Sweep, "examine", examine)
    monkeypatch.setattr(survey, "_TIMED_S", 0.0)
    monkeypatch.setattr(survey, "_WORTH_SHARING_S", -1.0)
    monkeypatch.setattr(survey, "_LONGEST_READING_S", 1e9)
    monkeypatch.setattr(survey, "usable_cores", lambda: 2)
    return indices


def alone(*arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(survey, "usable_cores", lambda: 1)
        return whrelay(*arguments)


@pytest.mark.parametrize(
    ("more", "code", "words"),
    [
        ("sweep.seed=[1, 2]", 0, "can never pay"),
        ("sweep.name=['a', 'a']", 0, "every value gives the same run"),
        ('sweep."relay.noise"=["-70 dBm", "3 m"]', 2, "and 5 more"),
        ("sweep.replications=[1, 50000]", 2, "pass the limit"),
    ],
)
def test_workers_find_what_one_process_finds(examined_here, more, code, words):
    shared = whrelay(*SWEEP, "--set", more)
    assert examined_here == [0]
    assert (shared.code, words in shared.err) == (code, True)
    assert shared == alone(*SWEEP, "--set", more)
    assert not multiprocessing.active_children()


def test_if_a_worker_dies_this_process_does_the_rest(examined_here, monkeypatch):
    def examine(indices):
        from whrelay_sim.scenario.sweeps.survey import _examine  # the worker's own

        return os._exit(1) if 3 in indices else _examine(indices)

    monkeypatch.setattr(survey, "_examine", examine)
    shared = whrelay(*SWEEP)
    assert examined_here[-3:] == [3, 4, 5]
    assert shared == alone(*SWEEP)


@pytest.mark.slow
def test_a_late_mistake_stops_the_workers_with_one_message(tmp_path):
    (file := tmp_path / "large.toml").write_text(
        'protocol = "af-discrete"\ntopology = { model = "random", relays = 25 }\n'
        'sweep."relay.power" = ["1 mW", "2 m", "3 mW", "4 mW", "5 mW"]\n'
        'sweep."topology.seed" = { from = 1, to = 1000, steps = 1000 }\n'
    )
    process = start("check", file)
    [message] = process.communicate(timeout=120)[1].splitlines()
    assert "(at relay.power = 2 m, topology.seed = 1)" in message
    assert process.returncode == 2


def test_a_system_without_processes_does_without(examined_here, monkeypatch):
    def refuse(*_):
        raise OSError(38, "Function not implemented")

    monkeypatch.setattr(survey, "Processes", refuse)
    assert whrelay(*SWEEP).code == 0
    assert examined_here == list(range(6))


def test_a_plug_in_file_runs_in_this_process_only(examined_here, tmp_path):
    (file := tmp_path / "own.py").write_text(
        "from whrelay_sim import Protocol\n"
        "class Own(Protocol):\n"
        "    def ready_at_s(self, relay):\n"
        "        return 0.0\n"
    )
    assert whrelay(*SWEEP, "--set", f"plugins={file}").code == 0
    assert examined_here == list(range(6))
