"""`auto` chooses by the time to the answer, and a run says when it waits for the compiler."""

import os
import subprocess
from collections import Counter, defaultdict

import pytest
from both_engines import uncompiled
from running import COMMAND, PAPER, scenario
from systems import one_relay

from whrelay_sim.engines.compiled import tailoring
from whrelay_sim.model.protocols import Discrete
from whrelay_sim.model.records import Run
from whrelay_sim.scenario.scenario import plan_of
from whrelay_sim.study.choice import choose_engines


class Own(Discrete):
    pass


@pytest.mark.parametrize(
    ("tables", "engine"),
    [
        ({"blocks": 20_000}, "simpy"),
        ({"blocks": 50_000}, "python"),
        ({"blocks": 200_000}, "fast"),
        ({"blocks": 200_000, "protocol": Own()}, "python"),
        ({"blocks": 400_000, "protocol": Own()}, "fast"),
        ({"blocks": 1000, "precision": "1%"}, "fast"),
    ],
)
@uncompiled()
def test_auto(tables, engine):
    assert choose_engines(plan_of(scenario(**tables)), "auto", False, lambda: None) == [engine]


@pytest.fixture
def pays(monkeypatch):
    monkeypatch.setattr(tailoring, "REPAID_BY", 5000)
    monkeypatch.setattr(tailoring, "_work_done", defaultdict(Counter))
    return tailoring.pays


def test_a_kernel_is_tailored_once_enough_work_has_come(pays):
    run = Run(one_relay("af-discrete"), 1000)
    assert [pays([run] * count) for count in (2, 3)] == [False, True]
    tailoring.note_done([run] * 2)
    assert pays([run])


def test_only_the_first_network_of_a_plug_in_is_tailored_at_once(pays):
    def run_with(relays):
        topology = {"model": "parallel", "relays": relays, "first_hop": "9 m", "second_hop": "9 m"}
        return Run(plan_of(scenario(protocol=Own(), topology=topology)).points[0].system, 10)

    assert pays([run_with(1)])
    tailoring.note_done([run_with(1)])
    assert [pays([run_with(relays)]) for relays in (1, 2)] == [True, False]


@pytest.mark.slow
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_only_a_run_that_compiles_says_so(tmp_path, jobs):
    def said(*more):
        command = [*COMMAND, "run", PAPER, "--jobs", jobs, "--set", "protocol=af-discrete", *more]
        command += ["--set", "replications=2"]
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        ran = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        return ran.stderr.count("Compiling")

    assert said("--set", "blocks=25000") == 0
    assert not list(tmp_path.iterdir())
    assert [said("--engine", "fast") for _ in range(2)] == [1, 0]
