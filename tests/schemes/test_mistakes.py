"""A scheme's mistake stops the run with its line and its block, in the same words on any engine."""

import math
import re

import pytest
from both_engines import uncompiled
from running import run, scenario

from whrelay_sim import InputError, Observer, Protocol, RunError, Scheme, StudyError
from whrelay_sim.engines import compiled
from whrelay_sim.engines.compiled import progress
from whrelay_sim.scenario.scenario import plan_of
from whrelay_sim.study.points import runs_of

BLOCK = 700


class Careless(Scheme):
    """Makes one mistake, in a block that compiled code does not check as Python."""

    name = "careless"

    def __init__(self, mistake):
        self.mistake = mistake

    def setup(self, net):
        self.source, self.relay, self.tower = map(net.node, ("source", "relay", "tower"))
        self.link, self.meter = net.link("source", "relay"), net.meter("m")

    def play(self, block):
        mistake = self.mistake if block.number == BLOCK else 0
        self.source.send(-1.0 if mistake == 1 else 1.0)  # 1
        if mistake == 2:
            self.source.listen()  # 2
        self.relay.listen(1.5 if mistake == 3 else 0.0)  # 3
        block.slot(math.nan if mistake == 4 else 0.75)  # 4
        self.relay.send(8.0 if mistake == 5 else 0.0)
        block.slot(0.26 if mistake == 6 else 0.25)  # 5 6
        self.relay.pay(3.0 if mistake == 7 else 0.0)  # 7
        block.deliver(-0.5 if mistake == 8 else 0.5, 1.0)  # 8
        self.link.gain = -2.0 if mistake == 9 else 1.0  # 9
        self.meter.add(math.inf if mistake == 10 else 1.0)  # 10
        if mistake == 11:
            self.relay.listen()  # 11
        if mistake == 12:
            block.deliver(0.5)  # 12
        if mistake == 13:
            self.tower.send(1.0)  # 13
        self.meter.add(math.sqrt(-1.0 if mistake == 14 else 1.0))  # 14


SAID = {
    1: "the source cannot send at a power of -1.0 W",
    2: "the source has two orders for one slot",
    3: "relay 'relay' cannot listen with a split of 1.5",
    4: "a slot cannot last nan s",
    5: "energy that relay 'relay' does not hold, in block 700: 2 J of 1 J",
    6: "they add up to 1.01 s of 1 s",
    7: "in block 700: 3 J of 1 J",
    8: "a delivery cannot last -0.5 s",
    9: "the link from 'source' to 'relay' cannot have the gain -2.0",
    10: "meter 'm' takes a finite number, not inf",
    11: "no slot followed the order to relay 'relay'",
    12: "at the adaptive rate a delivery needs its rate",
    13: "node 'tower' is a beacon",
    14: "ValueError",
}


def with_a_tower(protocol):
    hop = {"distance": "10 m"}
    return scenario(
        protocol=protocol,
        rate="adaptive",
        blocks=1500,
        relay={"battery": {"initial": "1 J", "capacity": "1 J"}},
        beacons={"tower": {"power": "1 W", "during": "always"}},
        links={"source": {"relay": hop}, "tower": {"relay": hop}},
    )


def failure(made, engine):
    with pytest.raises(StudyError) as caught:
        run(made, engine=engine, may_fall_back=True)
    return str(caught.value)


def line_of(mistake):
    with open(__file__, encoding="utf-8") as lines:
        marked = (re.search(rf"\)?  #( \d+)* {mistake}\b", line) for line in lines)
        return next(number for number, found in enumerate(marked, 1) if found)


@pytest.mark.parametrize("mistake", SAID)
def test_on_simpy_and_as_plain_python(mistake):
    made = with_a_tower(Careless(mistake))
    with uncompiled():
        said = failure(made, "fast")
    assert said == failure(made, "simpy")
    for part in "scheme 'careless'", f"block {BLOCK}", SAID[mistake]:
        assert part in said
    assert f"(test_mistakes.py, line {line_of(mistake)})" in said


@pytest.mark.slow
def test_compiled():
    assert run(with_a_tower(Careless(0)), engine="fast")[0].throughput == 0.5
    for mistake in SAID:
        made = with_a_tower(Careless(mistake))
        assert failure(made, "fast") == failure(made, "simpy")


@pytest.mark.parametrize("power", ["1 W", None, [1.0]])
def test_a_power_that_is_no_number(power):
    class Sends(Careless):
        def play(self, block):
            self.source.send(power)

    said = failure(with_a_tower(Sends(0)), "simpy")
    assert f"cannot send at a power of {power!r} W" in said


@pytest.mark.parametrize(
    ("act", "said"),
    [
        (lambda net: net.node("rellay"), "unknown node 'rellay'. Did you mean 'relay'?"),
        (lambda net: net.link("relay", "source"), "source.relay leads only the other way"),
        (lambda net: net.link("tower", "source"), "no link from 'tower' to 'source'"),
        (lambda net: net.link(net.node("tower"), "relay"), "expected a node's name"),
        (lambda net: net.node("source").send(1.0), "an order belongs in `play`"),
        (lambda net: net.node("relay").pay(0.1), "a payment belongs in `play`"),
        (lambda net: setattr(net.link("source", "relay"), "gain", 1), "gain belongs in `play`"),
        (lambda net: setattr(net.node("relay"), "noise_w", 1), "AttributeError"),
        (lambda net: net.meter("throughput"), "give the meter another name"),
        (lambda net: net.meter("m", better="less"), '"higher" or "lower"'),
        (lambda net: [net.meter("m"), net.meter("m", unit="W")], "there is already a meter 'm'"),
        (lambda net: [net.meter(str(at)) for at in range(1001)], "limit of 1,000 meters"),
    ],
)
def test_a_mistake_in_setup_is_found_before_the_run(act, said):
    class Hasty(Careless):
        def setup(self, net):
            act(net)

    with pytest.raises(InputError, match=r"failed in setup.*test_mistakes\.py, line") as caught:
        with_a_tower(Hasty(0))
    assert said in str(caught.value)


@pytest.mark.parametrize("engine", ["simpy", pytest.param("fast", marks=pytest.mark.slow)])
def test_a_listen_that_was_forgotten_gets_a_warning(engine):
    class Forgets(Careless):
        def play(self, block):
            self.source.send(1.0)
            if self.mistake == 0:
                self.relay.listen()
            block.slot(1.0)
            self.meter.add(self.link.heard_sinr)

    for mistake in 0, 1:
        said = " ".join(run(with_a_tower(Forgets(mistake)), engine=engine)[0].warnings)
        assert ("over source.relay, but never told the receiver to listen" in said) == mistake


def test_a_gain_that_was_kept_from_setup_is_no_number():
    class Early(Careless):
        def setup(self, net):
            self.source, self.gain = net.node("source"), net.link("source", "relay").gain

        def play(self, block):
            self.source.send(self.gain)

    assert "a power of nan W" in failure(with_a_tower(Early(0)), "simpy")


def test_a_misspelt_name_that_became_a_relay_is_named_beside_the_fault_of_setup():
    class Each(Careless):
        def setup(self, net):
            self.links = [net.link(relay.name, "eve") for relay in net.relays]

    hop = {"distance": "10 m"}
    links = {"relay": {"eve": hop, "eav": hop}}
    with pytest.raises(InputError, match="'eav' is taken for a relay: did you mean 'eve'"):
        scenario(protocol=Each(0), nodes={"eve": {}}, links=links)


class Picky(Careless):
    """Its setup fails at one power of a sweep, whose points share their trial."""

    def setup(self, net):
        Careless.setup(self, net)
        self.spare_w = 1 / (self.source.power_w - 2)


@pytest.mark.parametrize("engine", ["simpy", pytest.param("fast", marks=pytest.mark.slow)])
def test_a_setup_that_fails_at_one_point_leaves_the_others(engine):
    made = with_a_tower(Picky(0)).override({"sweep.source.power": ["1 W", "2 W", "3 W"]})
    with pytest.raises(StudyError, match=r"2 W: scheme 'Picky' failed in setup: Zero") as caught:
        run(made, engine=engine)
    assert len(caught.value.results) == 2


@pytest.mark.parametrize("compiles", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_caller_that_stops_the_runs_is_not_taken_for_their_fault(compiles, monkeypatch):
    def stop(blocks):
        if blocks:
            raise RunError("stopped")

    monkeypatch.setattr(progress, "REPORT_EVERY_S", 0.0)
    runs = runs_of(plan_of(with_a_tower(Careless(0))).points[0])
    with pytest.raises(RunError, match="stopped"):
        compiled.simulate(runs, stop, compiles)


def test_a_meter_cannot_be_made_after_setup():
    class Late(Scheme):
        def setup(self, net):
            self.net = net

        def play(self, block):
            self.net.meter("late")

    assert "ask for it in `setup`" in failure(with_a_tower(Late()), "simpy")


@pytest.mark.parametrize("engine", ["simpy", "fast"])
@uncompiled()
def test_an_observer_can_give_no_order(engine):
    class Meddles(Observer):
        def setup(self, net):
            self.relay = net.node("relay")

        def observe(self, outcome):
            self.relay.send(1.0)

    said = failure(scenario(observers=[Meddles()]), engine)
    assert said.startswith("observer 'Meddles' failed at block 0: only a scheme can use `send`")


def test_a_rule_may_have_a_setup_of_its_own():
    class Older(Protocol):
        def setup(self, relay):
            self.need_j = relay.need_j()

        def ready_at_s(self, relay):
            self.setup(relay)
            return 0.0 if relay.stored_j >= self.need_j else math.inf

    built_in, older = run(scenario(sweep={"protocol": ["af-discrete", Older()]}, blocks=300))
    assert older.throughput == built_in.throughput > 0
