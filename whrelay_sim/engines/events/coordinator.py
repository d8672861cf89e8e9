"""For rules that need more than a relay knows: a coordinator, and the nodes that it directs.

Every selection rule but first-ready compares the routes, and a route with several batteries starts
only when all are ready. The coordinator reads each battery and each gain at no cost, and grants the
block to one route. IT still begins only with the start bit.
"""

from __future__ import annotations

from collections.abc import Sequence

import simpy

from ...model.candidates import Candidate
from ...model.nodes import SOURCE
from ...model.outcomes import Outcome
from ...model.planner import Planner
from ...model.programs import Process
from .clock import Clock
from .control import OUTAGE, START
from .journal import Journal
from .node import Node
from .relay import forward
from .source import send_packets


class Coordinator:
    def __init__(self, planner: Planner, clock: Clock, journal: Journal) -> None:
        self.planner, self._clock, self._journal = planner, clock, journal
        self._alarm = clock.new_alarm()
        self._grant = simpy.Event(clock.env)

    def next_grant(self) -> simpy.Event:
        """An event that gives the next block's route, or None, at that block's start."""
        return self._grant

    def run(self, batteries: Sequence[Node]) -> Process:
        while True:
            block = yield self._alarm.next_block()
            for member in self.planner.members:
                node = batteries[member.relay.index]
                member.begin_block(node.battery.stored_j, node.battery.harvest_w, node.chance)
            route = self.planner.pick(block.selection_chance)
            if route is None:
                self._journal.pass_block(self.planner.reason)
            grant, self._grant = self._grant, simpy.Event(self._clock.env)
            grant.succeed(route)


def directed_relay(me: Node, coordinator: Coordinator) -> Process:
    """Harvest unless granted a turn on a route; then receive and forward."""
    planner = coordinator.planner
    own = [route for route in planner.relayed if route.route.nodes[1] == me.name]
    while True:
        route = yield coordinator.next_grant()
        bypassed = planner.direct_first and route is planner.routes[-1]
        in_outage = own and all(each.reason is Outcome.RELAY_OUTAGE for each in own)
        if planner.protocol.decodes and in_outage and not bypassed:
            me.send_bit(OUTAGE)
        if route is None or me.name not in route.route.nodes:
            continue

        if _last_to_be_ready(route) == me.name:
            yield me.wait(route.start_s)
            me.send_bit(START, route.route)
        place = route.route.nodes.index(me.name)
        if route.asks_split:
            me.radio.split = route.plan(place - 1).split
        arrival = me.radio.receive()
        came = yield arrival | me.block.end  # nothing arrives after a silent slot
        if arrival in came:
            forward(me, came[arrival], route, place)


def directed_source(me: Node, coordinator: Coordinator) -> Process:
    """A source that must be ready like a relay, or that may serve the destination alone."""
    while True:
        yield me.next_block()
        if me.radio.battery is None:
            me.radio.radiate(me.settings.power_w)
        route = yield coordinator.next_grant()
        if route is None:
            continue

        if _last_to_be_ready(route) == me.name:
            yield me.wait(route.start_s)
            me.send_bit(START, route.route)
        bit = yield me.next_bit(START)
        send_packets(me, bit.route, route.plan(0).power_w)


def _last_to_be_ready(route: Candidate) -> str:
    """The node that sends the start bit."""
    if not route.members:
        return SOURCE
    return max(reversed(route.members), key=lambda each: each.ready_s).relay.settings.name
