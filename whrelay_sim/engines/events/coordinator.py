"""For rules that need more than a relay knows: a coordinator, and the relays that it directs.

Every selection rule but first-ready compares the routes, and a route of several relays starts only
when all are ready. The coordinator reads each battery and each gain at no cost, and grants the
block to one route. The source and the destination still learn of it only from the start bit.
"""

from __future__ import annotations

from collections.abc import Sequence

from ...model.candidates import Candidate
from ...model.planner import Planner
from ...model.programs import Process
from .clock import Clock
from .control import OUTAGE, START
from .journal import Journal
from .node import Node
from .relay import forward


class Coordinator:
    """Wakes before the relays in each block, and leaves its grant for them to read."""

    def __init__(self, planner: Planner, clock: Clock, journal: Journal) -> None:
        self.planner, self._clock, self._journal = planner, clock, journal
        self._alarm = clock.new_alarm()
        self.granted: Candidate | None = None

    def run(self, relays: Sequence[Node]) -> Process:
        while True:
            block = yield self._alarm.next_block()
            for member in self.planner.members:
                relay = relays[member.relay.index]
                member.begin_block(relay.battery.stored_j, relay.battery.harvest_w, relay.chance)
            self.granted = self.planner.pick(block.selection_chance)
            if self.granted is None:
                self._journal.pass_block(self.planner.reason)


def directed_relay(me: Node, coordinator: Coordinator) -> Process:
    """Harvest unless granted a turn on a route; then receive and forward."""
    planner = coordinator.planner
    own = [route for route in planner.candidates if route.route.nodes[1] == me.name]
    while True:
        block = yield me.next_block()
        if own and planner.protocol.decodes and own[0].hop_snr(0) < me.snr_threshold:
            me.send_bit(OUTAGE)
        granted = coordinator.granted
        if granted is None or me.name not in granted.route.nodes:
            continue

        place = granted.route.nodes.index(me.name)
        hop = granted.onward[place - 1]
        if hop is max(reversed(granted.onward), key=lambda each: each.member.ready_s):
            yield me.wait(granted.start_s)  # it is the last to be ready
            me.send_bit(START, granted.route)

        arrival = me.radio.receive()
        came = yield arrival | block.end  # nothing arrives after a silent slot
        if arrival in came:
            forward(me, came[arrival], granted.route.nodes[place + 1], hop, granted.start_s)
