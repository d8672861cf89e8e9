"""Users' own protocols, rules, fading models and harvesters."""

import shutil

import numpy as np
import pytest
from running import SCENARIOS, run, scenario, whrelay

import whrelay_sim
from whrelay_sim import NEVER, Fading, Harvester, InputError, Protocol, RunError, Selection
from whrelay_sim.scenario.scenario import plan_of

EXAMPLES = SCENARIOS / "plugins"
THREE = {"model": "parallel", "relays": 3}


class MyDiscrete(Protocol):
    decodes = True

    def ready_at_s(self, relay):
        return 0.0 if relay.stored_j >= relay.need_j() else NEVER


class MyMaxMin(Selection):
    def pick(self, candidates, chance):
        return max(candidates, key=lambda candidate: min(candidate.hop_snrs()))


class MyRayleigh(Fading):
    def draw(self, rng, count):
        return rng.standard_exponential(count)


class MyLinear(Harvester):
    def output_w(self, input_w):
        return 0.5 * input_w


@pytest.mark.parametrize(
    "own",
    [
        {"protocol": MyDiscrete()},
        {"selection": MyMaxMin},
        {"channel.fading": MyRayleigh()},
        {"relay.harvester": MyLinear()},
    ],
    ids=lambda own: next(iter(own)),
)
def test_a_copy_of_a_built_in_part_gives_its_result(own):
    built_in = scenario(selection="max-min", topology=THREE)
    assert run(built_in.override(own))[0].relays == run(built_in)[0].relays


def with_example(name, overrides, **tables):
    return run(scenario(overrides, EXAMPLES, plugins=[f"{name}.py"], **tables))[0]


def test_the_example_protocol_spends_a_surplus():
    plain, boosted = (
        with_example("reserve", {"protocol": {"model": "df-reserve", "boost": boost}})
        for boost in (1, 3)
    )
    assert plain.throughput == run(scenario())[0].throughput
    assert boosted.outage.destination < plain.outage.destination
    assert boosted.no_theory == "no formula for a plug-in protocol"


def test_the_example_rule_shares_the_work():
    even = with_example("least_used", {"selection": "least-used"}, topology=THREE)
    assert run(scenario(topology=THREE))[0].fairness < 0.99 < even.fairness


def test_the_example_fading_has_unit_mean():
    made = scenario({"channel.fading": "shadowed"}, EXAMPLES, plugins=["shadowed.py"])
    gains = made._plan.points[0].system.links[0].fading.draw(np.random.default_rng(1), 10**6)
    assert gains.mean() == pytest.approx(1.0, abs=4 * gains.std() / 1000)
    assert run(made)[0].throughput < run(scenario())[0].throughput


def test_the_example_harvester_follows_its_curve():
    steady = {"channel.fading": "none", "relay.power": "10 W", "relay.harvester": "soft-knee"}
    input_w = 10**1.6 / 35**3
    harvested_j = with_example("soft_knee", steady, blocks=10).relays["relay"].harvested_j
    assert harvested_j == pytest.approx(10 * 0.7 * input_w**2 / (input_w + 2e-4))


def test_overspending_stops_the_run_with_the_name_the_block_and_the_amounts():
    class Greedy(Protocol):
        name = "greedy"

        def ready_at_s(self, relay):
            return 0.0

    message = r"protocol 'greedy' .* relay 'relay' .* block 0: 199.1 µJ of 0 J"
    with pytest.raises(RunError, match=message):
        run(scenario(protocol=Greedy()))


@pytest.mark.parametrize(
    ("key", "base", "methods", "message"),
    [
        ("protocol", Protocol, {"ready_at_s": lambda *_: float("nan")}, "ready_at_s gave nan"),
        ("protocol", Protocol, {"ready_at_s": lambda *_: 1 / 0}, r"ZeroDivision.*test_plug_ins.py"),
        ("protocol", MyDiscrete, {"power_w": lambda *_: -1.0}, "power_w gave -1.0"),
        ("selection", Selection, {"pick": lambda *_: 0}, "not one of its candidates"),
        ("channel.fading", Fading, {"draw": lambda _, r, n: -np.ones(n)}, "gave the gain -1"),
        ("channel.fading", Fading, {"draw": lambda *_: [1.0]}, "was asked for"),
        ("relay.harvester", Harvester, {"output_w": lambda _, w: -w}, "a harvester gave -"),
    ],
)
def test_a_faulty_part_is_named(key, base, methods, message):
    with pytest.raises(RunError, match=f"'Faulty'.*{message}"):
        run(scenario({key: type("Faulty", (base,), methods)()}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def broken(:", "mine.py, line 1: SyntaxError"),
        ("\nimport absent_module", "mine.py, line 2: ModuleNotFoundError"),
        ("x = 1", "defines no subclass"),
        (
            "from whrelay_sim import Protocol\nclass P(Protocol):\n    name = 'af-discrete'",
            "already a protocol named 'af-discrete'",
        ),
    ],
)
def test_a_faulty_file(tmp_path, text, message):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(InputError, match=message):
        scenario(folder=tmp_path, plugins=["mine.py"])


def test_a_plug_ins_keys_are_checked():
    with pytest.raises(InputError, match="Did you mean 'boost'"):
        with_example("reserve", {"protocol": {"model": "df-reserve", "bost": 3}})
    with pytest.raises(InputError, match="knee_w must be above 0"):
        with_example("soft_knee", {"relay.harvester": {"model": "soft-knee", "knee_w": 0}})


def test_opening_a_trace_or_results_runs_no_plug_in(tmp_path):
    plug_in, mark = tmp_path / "reserve.py", tmp_path / "ran"
    shutil.copy(EXAMPLES / "reserve.py", plug_in)
    with plug_in.open("a") as file:
        file.write(f"open({str(mark)!r}, 'w').close()\n")
    made = scenario(folder=tmp_path, protocol="df-reserve", plugins=["reserve.py"], blocks=200)
    result = run(made, trace=tmp_path / "trace", out=tmp_path / "out")[0]
    mark.unlink()

    assert whrelay_sim.open_results(tmp_path / "out")[0] == result
    for command in "summary", "show", "audit":
        ran = whrelay("trace", command, tmp_path / "trace")
        assert ran.code == 0
    assert "left out: it depends on the plug-in protocol 'df-reserve'" in ran.out
    assert not mark.exists()


TYPED = """
from dataclasses import dataclass
from whrelay_sim import Protocol

@dataclass
class Typed(Protocol):
    name = "typed"
    off: bool = False
    every: int = 1
    share: float | None = None

    def ready_at_s(self, relay):
        return relay.time_to_need_s()
"""


@pytest.mark.parametrize("first_line", ["", "from __future__ import annotations"])
def test_arguments_are_checked_against_their_plain_types(tmp_path, first_line):
    (tmp_path / "typed.py").write_text(first_line + TYPED)
    made = scenario(folder=tmp_path, plugins=["typed.py"], protocol="typed")
    right = made.override({"protocol": {"off": True, "every": 1e3, "share": 1}})
    protocol = plan_of(right).points[0].system.protocol
    assert repr(protocol) == "Typed(off=True, every=1000, share=1)"
    with pytest.raises(InputError) as caught:
        made.override({"protocol": {"off": "False", "every": 0.5, "share": "4 dB"}})
    assert list(caught.value.problems) == [
        "protocol.off: expected true or false, got 'False'",
        "protocol.every: expected a whole number, got 0.5",
        "protocol.share: expected a plain number, got '4 dB'",
    ]


def test_a_harvester_with_a_memory_is_warned_of():
    class Warming(whrelay_sim.Harvester):
        heat = 0.0

        def output_w(self, input_w):
            self.heat = 0.9 * self.heat + input_w
            return 0.5 * input_w / (1.0 + self.heat)

    [warning] = scenario({"relay.harvester": Warming()}).warnings
    assert "Warming gives other outputs when it is asked again" in warning
