"""Observers, meters, states and nodes without a role, beside the built-in programs."""

from dataclasses import replace

import pytest
from slotted import battery, busy_scheme, mains
from systems import PROTOCOLS, one_relay
from tracing import sensors

from whrelay_sim import Observer, Program
from whrelay_sim.engines.events import simulate
from whrelay_sim.model.fading import NoFading
from whrelay_sim.model.meters import MeterKind
from whrelay_sim.model.nodes import Link
from whrelay_sim.model.records import Run


class Watcher(Observer):
    def setup(self, net):
        self.node = next(each for each in net.nodes if each.stored_j < float("inf"))
        self.carried, self.blocks, self.stored_j = net.meter("carried"), 0, None

    def observe(self, outcome):
        self.carried.add(outcome.throughput)
        self.blocks, self.stored_j = self.blocks + 1, self.node.stored_j


@pytest.mark.parametrize("system", [one_relay("df-continuous"), busy_scheme()])
def test_an_observer_sees_each_blocks_end(system):
    tally = simulate(Run(replace(system, observers=(Watcher(),)), 40, warmup_blocks=5))
    assert tally.meters[MeterKind("carried")][0, :-1] == pytest.approx(tally.batch_throughput)
    assert tally.states["Watcher"] == {"blocks": 45, "stored_j": tally.ledger[0, -1]}
    assert tally.batch_throughput.sum() > 0.0


def test_a_protocol_is_set_up_before_it_decides():
    class Reading(PROTOCOLS["df-discrete"]):
        def setup(self, net):
            self._link, self._relay = net.link("source", "relay"), net.node("relay")
            self.gaps = []

        def ready_at_s(self, relay):
            self.gaps.append(self._relay.stored_j - relay.stored_j)
            return super().ready_at_s(relay)

    tally = simulate(Run(replace(one_relay("df-discrete"), protocol=Reading()), 20))
    assert tally.states == {"Reading": {"gaps": [0.0] * 20}}


def test_programs_share_a_meter_and_keep_their_own_states():
    class Counting(Program):
        def run(self, me):
            self.blocks = 0
            while True:
                yield me.next_block()
                self.blocks += 1
                me.meter("awake").add(me.name == "a")

    system = replace(sensors(), programs={"a": Counting(), "b": Counting()})
    tally = simulate(Run(system, 10, warmup_blocks=2))
    assert tally.meters[MeterKind("awake")].sum(axis=1).tolist() == [10, 20, 20, 20]
    assert tally.states == {"a": {"blocks": 12}, "b": {"blocks": 12}}


def test_a_node_without_a_role_harvests_and_changes_nothing_else():
    alone = sensors()
    links = *alone.links, *(Link("beacon", name, 1e-3, NoFading()) for name in ("y", "z"))
    watched = replace(alone, links=links, bystanders=(mains("y"), battery("z")))
    found, wanted = (simulate(Run(each, 20)) for each in (watched, alone))
    assert found.ledger[:-1].tolist() == wanted.ledger.tolist()
    assert found.ledger[-1] == pytest.approx([0.01, 0.0, 0.0, 0.0, 0.01])
    assert not found.warnings
