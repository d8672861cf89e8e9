"""Users' classes as machine code. A kernel takes seconds, so each class here does many things."""

import math
import re
import shutil
import threading
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pytest
from both_engines import on_both
from running import ROOT, SCENARIOS, run, scenario, whrelay

import whrelay_sim
from whrelay_sim import NEVER, Fading, Harvester, Outcome, Protocol, Selection

THREE = {"model": "parallel", "relays": 3}
WEIGHTS = np.array([0.5, 0.3, 0.2])


class Prompt(Protocol):
    decodes = True

    def ready_at_s(self, relay):
        return relay.time_to_need_s()


def squash(value, scale=1.0):
    return math.tanh(value / scale)


class Average:
    def __init__(self):
        self.value = 0  # a whole number at first

    def add(self, sample, weight=0.1):
        self.value += weight * (sample - self.value)


class Learner(Prompt):
    """Each kind of state bears on what it decides."""

    def __init__(self, boldness):
        self.boldness = boldness
        self.failures, self.mood, self.was_used = 0, 1.0, False
        self.success = Average()
        self.uses = [0, 0, 0]
        self.gains = np.ones((3, 2))
        self.recent = np.zeros(3)

    @property
    def appetite(self):
        return self.boldness + self.success.value + 0.1 * self.was_used

    def ready_at_s(self, relay):
        self.gains[relay.index, 0], self.gains[relay.index, 1] = relay.gain, relay.onward_gain
        if relay.chance > squash(self.appetite, scale=self.mood) or self.failures % 7 == 6:
            return NEVER
        return Prompt.ready_at_s(self, relay)

    def admits(self, relay):
        overused = self.uses[relay.index] > 0.4 * sum(self.uses) + 5
        return not overused and self.gains[relay.index].min() >= 0.1 * self.gains.mean()

    def power_w(self, relay, start_s):
        wanted_w = (1e6 + 1e6 * (self.recent * WEIGHTS).sum()) / relay.onward_snr_per_w
        return min(wanted_w, relay.affordable_power_w(at_s=start_s))

    def observe(self, relay, outcome):
        self.was_used = outcome.used
        self.failures += outcome.cause == Outcome.DECLINED
        if outcome.used:
            self.uses[relay.index] += 1
            self.success.add(outcome.delivered, weight=0.2)
            self.mood = 0.9 * self.mood + 0.1 * (1.0 + outcome.alpha)
            self.recent = np.append(self.recent[1:], outcome.throughput)


class Choosy(Selection):
    def pick(self, candidates, chance):
        if chance < 0.1:
            return None
        best, top = 0, -1.0
        for at, candidate in enumerate(candidates):
            weakest = min(candidate.hop_snrs())
            if weakest > top:
                best, top = at, weakest
        return candidates[best]


class Drifting(Fading):
    """Nothing here would compile, and nothing needs to."""

    def __init__(self):
        self.calls = Counter()

    def draw(self, rng, count):
        self.calls["draw"] += 1
        return rng.weibull(1 + 1 / self.calls["draw"], count).tolist()


@dataclass
class Knee(Harvester):
    knee_w: float

    def output_w(self, input_w):
        return 0.7 * input_w**2 / (input_w + self.knee_w)


@pytest.mark.slow
def test_state_of_every_kind_gives_the_same_results_on_both_engines():
    logistic = {"max_output": "0.3 mW", "steepness": "2000 /W", "midpoint": "0.7 mW"}
    overrides = {
        "channel.fading": Drifting(),
        "relays.r1.harvester": Knee(2e-4),
        "relays.r2.harvester": {"model": "logistic", **logistic},
    }
    sweep = {"protocol": [Learner(0.2), Learner(1.0)]}
    made = scenario(overrides, selection=Choosy(), topology=THREE, sweep=sweep, blocks=2500)
    timid, bold = on_both(made)
    assert timid.outcomes["declined"] > bold.outcomes["declined"] > 0.1
    assert min(each.share for each in bold.relays.values()) > 0.1


@pytest.mark.slow
def test_the_examples_compile():
    tables = whrelay_sim.load(SCENARIOS / "plugins.toml").to_dict() | {"blocks": 500}
    tables["sweep"] = {key: values[-1:] for key, values in tables["sweep"].items()}
    [result] = on_both(whrelay_sim.Scenario(tables, SCENARIOS))
    assert (result.protocol, result.parameters["selection"]) == ("df-reserve", "least-used")


FAULTS = {
    "spent energy that relay 'r[123]' does not hold, in block 300: .*J of .*J": 1,
    r"ValueError: on purpose \(test_compiling.py, line \d+\)": 2,
    "ZeroDivisionError": 3,
    "IndexError": 4,
    "ValueError: (math domain error|expected a nonnegative input)": 5,
    "ready_at_s gave nan for relay 'r1'": 6,
    "ready_at_s gave None for relay 'r1'": 7,
    "power_w gave -1.0": 8,
    r"ZeroDivisionError: .* \(test_compiling.py, line \d+\)": 9,
}


class Saboteur(Protocol):
    """Goes wrong in one block, which only its state can tell it."""

    def __init__(self, fault, block):
        self.fault, self.left = fault, np.array([3 * block])

    def now(self):
        return self.fault * (self.left[0] == 0)

    def ready_at_s(self, relay):
        fault = self.now()
        if fault == 2:
            raise ValueError("on purpose")
        if fault == 3:
            return 1.0 / (relay.gain - relay.gain)
        if fault == 4:
            return float(self.left[5])
        if fault == 5:
            return math.sqrt(-relay.gain)
        if fault == 6:
            return math.nan
        if fault == 9:
            return min(relay.affordable_power_w(relay.block_s), 0.0)
        if fault != 7:
            return relay.time_to_need_s()

    def power_w(self, relay, start_s):
        return 1e3 if self.now() == 1 else -1.0 if self.now() == 8 else relay.settings.power_w

    def observe(self, relay, outcome):
        self.left = self.left - 1


@dataclass
class Brittle(Harvester):
    limit_w: float = math.inf

    def output_w(self, input_w):
        return 0.5 * input_w if input_w < self.limit_w else -1.0


def message_on_both(made, **options):
    messages = set()
    for engine in "simpy", "fast":
        with pytest.raises(whrelay_sim.RunError) as caught:
            run(made, engine=engine, **options)
        messages.add(str(caught.value))
    [message] = messages
    return message


def sabotaged(fault, block, harvester=None, **tables):
    overrides = {"relay.harvester": harvester or Brittle(), "protocol": Saboteur(fault, block)}
    return scenario(overrides, topology=THREE, **tables)


@pytest.mark.parametrize(("message", "fault"), FAULTS.items(), ids=range(len(FAULTS)))
def test_a_fault_has_one_message_on_both_engines(message, fault):
    found = message_on_both(sabotaged(fault, 350, warmup_blocks=50))
    assert re.search(f"^protocol 'Saboteur' (failed at block 300: )?{message}", found)


@pytest.mark.parametrize("block", [0, 30])
def test_a_fault_in_the_warm_up(block):
    found = message_on_both(sabotaged(2, block, warmup_blocks=50))
    assert f"failed at block {block - 50}: ValueError" in found


def test_a_harvesters_fault_has_one_message_on_both_engines():
    found = message_on_both(sabotaged(0, 0, Brittle(limit_w=7e-3)))
    assert re.match(r"harvester 'Brittle' failed at block \d+: a harvester gave -1 W", found)


def test_one_points_fault_leaves_the_others_of_a_sweep_whole():
    sweep = {"protocol": [Saboteur(0, 300), Saboteur(2, 300), Saboteur(0, 0)]}
    made = scenario({"relay.harvester": Brittle()}, topology=THREE, sweep=sweep)
    with pytest.raises(whrelay_sim.StudyError) as caught:
        run(made, engine="fast")
    sound = run(sabotaged(0, 0), engine="fast")[0]
    assert [each.relays for each in caught.value.results] == [sound.relays] * 2


@pytest.mark.parametrize("engine", ["auto", "fast"])
def test_what_does_not_compile_runs_as_python_with_one_warning(tmp_path, engine, monkeypatch):
    for name in "SMALL_STUDY", "_PLUG_IN_WAIT_S", "_BUILT_IN_WAIT_S":
        monkeypatch.setattr(f"whrelay_sim.study.choice.{name}", 0)
    shutil.copy(ROOT / "tests" / "data" / "format-1" / "seeds" / "least_used.py", tmp_path)
    (file := tmp_path / "study.toml").write_text("""
        plugins = ["least_used.py"]
        protocol = "df-discrete"
        selection = "least-used"
        blocks = 500
        sweep."relay.power" = ["0 dBm", "1 dBm"]
    """)
    ran = whrelay("run", file, "--engine", engine, "--json")
    assert [each["engine"] for each in ran.json["results"]] == ["fast"] * 2
    [warning] = (line for line in ran.err.splitlines() if not line.startswith("Compiling"))
    assert re.search("rule 'least-used' runs as plain Python.*: least_used.py, line 19", warning)


def test_a_rule_that_answers_with_the_wrong_type_is_told_so():
    class ByNumber(Selection):
        def pick(self, candidates, chance):
            return 0

    found = message_on_both(scenario(selection=ByNumber(), topology=THREE), may_fall_back=True)
    assert "pick gave 0, which is not one of its candidates" in found


def test_a_plug_in_that_cannot_be_copied_fails_alike_on_both_engines():
    class Locking(Prompt):
        def __init__(self):
            self.lock = threading.Lock()

    assert "cannot pickle" in message_on_both(scenario(protocol=Locking))
