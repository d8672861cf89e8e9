"""`auto` chooses by the time to the answer, and a run says when it waits for the compiler."""

import os
import subprocess

import pytest
from both_engines import uncompiled
from running import COMMAND, PAPER, scenario
from systems import one_relay

from whrelay_sim.engines.compiled import group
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


def test_a_kernel_is_tailored_once_enough_work_has_come(monkeypatch):
    run = Run(one_relay("af-discrete"), 1000)
    monkeypatch.setattr(group, "REPAID_BY", 5 * run.blocks)
    monkeypatch.setattr(group, "_work_done", type(group._work_done)())
    assert not group._repays_tailoring([run] * 2)
    assert group._repays_tailoring([run] * 3)
    group._work_done[group._shape(run)] += 4 * run.blocks
    assert group._repays_tailoring([run])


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
