"""Protocols, selection rules and observers read the network and keep meters on either engine."""

import numpy as np
import pytest
from both_engines import uncompiled
from running import run, scenario

from whrelay_sim import NEVER, Observer, Protocol, Scheme, Selection


class Counting(Protocol):
    name = "counting"
    decodes = True

    def setup(self, net):
        self.relays, self.drawn = net.relays, net.meter("drawn")
        self.links = [net.link("source", relay.name) for relay in net.relays]
        self.uses = np.zeros(len(net.relays))
        self.off = 0.0

    def ready_at_s(self, relay):
        self.off += abs(self.links[relay.index].gain - relay.gain)
        self.off += abs(self.relays[relay.index].stored_j - relay.stored_j)
        return 0.0 if relay.holds_need() else NEVER

    def observe(self, relay, outcome):
        self.drawn.add(relay.stored_j - self.relays[relay.index].stored_j, per=outcome.used)
        self.uses[relay.index] += outcome.used


class Last(Selection):
    name = "last"

    def setup(self, net):
        self.choices = net.meter("choices")

    def pick(self, candidates, chance):
        self.choices.add(len(candidates))
        return candidates[-1]


class Yields(Observer):
    name = "yields"

    def setup(self, net):
        self.mean, self.failed = net.meter("mean"), net.meter("failed")
        self.after_it = net.meter("after_it")

    def observe(self, outcome):
        self.mean.add(outcome.throughput)
        self.failed.add(not outcome.delivered)
        self.after_it.add(outcome.delivered, per=outcome.used)


def watched(**tables):
    topology = {"model": "parallel", "relays": 3, "first_hop": "35 m", "second_hop": "10 m"}
    plug_ins = {"protocol": Counting(), "selection": Last(), "observers": [Yields()]}
    return scenario(topology=topology, **plug_ins | tables)


def assert_engines_agree():
    made = watched(warmup_blocks=50)
    [fast], [simpy] = run(made, engine="fast"), run(made, engine="simpy")
    for name, meter in simpy.meters.items():
        assert fast.meters[name].value == pytest.approx(meter.value, rel=1e-9)
        assert fast.meters[name].ci95 == pytest.approx(meter.ci95, rel=1e-9)
    assert fast.states["counting"]["uses"].tolist() == simpy.states["counting"]["uses"].tolist()
    assert max(each.states["counting"]["off"] for each in (fast, simpy)) < 1e-12
    assert 1 < fast.meters["choices"].value < 3
    assert fast.meters["mean"].value == pytest.approx(fast.throughput)
    assert fast.meters["failed"].value == pytest.approx(fast.outage_probability)
    assert fast.meters["after_it"].value == pytest.approx(1 - fast.outage.destination)
    assert fast.meters["after_it"].is_probability


@uncompiled()
def test_as_plain_python():
    assert_engines_agree()


@pytest.mark.slow
def test_compiled():
    assert_engines_agree()


def test_an_observer_and_an_eavesdropper_change_no_number():
    hops = {
        "source": {"relay": {"distance": "35 m"}},
        "relay": {"destination": {"distance": "10 m"}},
    }
    more = hops | {"relay": hops["relay"] | {"eve": {"distance": "2 m"}}}
    eve = {"nodes": {"eve": {"harvester": "linear"}}, "observers": [Yields()]}
    [plain] = run(scenario(links=hops))
    with uncompiled():
        [fast], [simpy] = (run(scenario(links=more, **eve), engine=e) for e in ("fast", "simpy"))
    assert fast.throughput == simpy.throughput == plain.throughput
    assert fast.nodes["eve"].harvested_j == pytest.approx(simpy.nodes["eve"].harvested_j, rel=1e-9)
    assert fast.nodes["eve"].harvested_j == pytest.approx(
        plain.relays["relay"].spent_j / 16, rel=0.1
    )


def test_a_meter_with_a_unit_that_was_always_zero_is_no_probability():
    class Empty(Observer):
        def setup(self, net):
            self.meters = net.meter("stored", unit="J"), net.meter("full")

        def observe(self, outcome):
            for meter in self.meters:
                meter.add(0.0)

    stored, full = run(scenario(observers=[Empty()], blocks=100))[0].meters.values()
    assert (stored.value, stored.ci95, stored.is_probability) == (0.0, None, False)
    assert full.ci95 == pytest.approx((0.0, 1 - 0.025 ** (1 / 100)))


class ListensTwice(Scheme):
    def setup(self, net):
        self.source, self.relay = net.node("source"), net.node("relay")
        self.link, self.heard = net.link("source", "relay"), [0.0, 0.0]

    def play(self, block):
        for turn in 0, 1:
            self.source.send(1.0)
            self.relay.listen()
            block.slot(0.5)
            self.heard[turn] = self.link.heard_sinr


@pytest.mark.parametrize("engine", ["simpy", "fast"])
@uncompiled()
def test_a_listener_that_runs_short_does_not_keep_what_it_heard_before(engine):
    relay = {"circuit_power": "1 W", "battery": {"initial": "0.6 J"}}
    [result] = run(scenario(protocol=ListensTwice(), relay=relay, blocks=1), engine=engine)
    first, second = result.states["ListensTwice"]["heard"]
    assert first > second == 0.0
