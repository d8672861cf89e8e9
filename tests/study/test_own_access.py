"""A study treats a user's medium access like any other plug-in, and like any without blocks."""

import pytest
from running import run
from timed_scenarios import STAR

from whrelay_sim import InputError, Scenario
from whrelay_sim.scenario.scenario import plan_of
from whrelay_sim.study.choice import work

PLUG_IN = """
from whrelay_sim import Aloha

class Late(Aloha):
    name = "late"

    def source(self, me):
        yield me.wait(1.0)
        yield from super().source(me)
"""


def study(folder, text=PLUG_IN):
    (folder / "late.py").write_text(text)
    own = {"protocol": "late", "plugins": ["late.py"], "blocks": 4, "sweep": {"seed": [1, 2]}}
    return Scenario(STAR | own, folder)


def test_it_reaches_worker_processes(tmp_path):
    here = run(study(tmp_path))
    assert here[0].protocol == "late"
    assert here[0].no_theory == "no formula for a plug-in medium access"
    assert run(study(tmp_path), jobs=2).to_json() == here.to_json()


def test_a_saved_result_is_reused_only_for_the_same_file(tmp_path, monkeypatch):
    monkeypatch.setattr("whrelay_sim.Results.plot", lambda *_: None)
    texts = PLUG_IN, PLUG_IN, PLUG_IN.replace("1.0", "2.0")
    assert [run(study(tmp_path, each), out=tmp_path / "out").reused for each in texts] == [0, 2, 0]


def test_it_costs_what_aloha_does_and_needs_simpy(tmp_path):
    own, built_in = plan_of(study(tmp_path)), plan_of(Scenario(STAR | {"blocks": 4}))
    assert work(own, own.points[0]) == work(built_in, built_in.points[0])
    with pytest.raises(InputError, match="late needs SimPy's clock"):
        run(study(tmp_path), engine="fast")
