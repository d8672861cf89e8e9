"""For rules that need more than a relay knows: a coordinator, which directed.py's nodes obey.

Every selection rule but first-ready compares the routes, and a route with several batteries starts
only when all are ready. The coordinator reads each battery, gain and queue at no cost, and grants
the block to a route. IT still begins only with the start bit.
"""

from __future__ import annotations

from collections.abc import Mapping

import simpy

from ....model.candidates import Candidate
from ....model.outcomes import Outcome
from ....model.planner import Planner
from ....model.programs import Process
from ....model.protocols import defines
from ....model.selection import FirstReady
from ....model.system import System
from ..clock import Clock
from ..journal import Journal
from ..node import Node


class Coordinator:
    """Under first-ready with bits that cost, it lets all the eligible routes race instead."""

    def __init__(self, system: System, planner: Planner, clock: Clock, journal: Journal) -> None:
        self.system, self.planner, self._clock, self._journal = system, planner, clock, journal
        self.races = system.bits_cost and type(system.selection) is FirstReady
        self.asks_backoff = defines(system.protocol, "backoff_s")
        self._alarm = clock.new_alarm()
        self._grant = simpy.Event(clock.env)

    def next_grant(self) -> simpy.Event:
        """An event that gives the routes which may start in the next block, as it begins."""
        return self._grant

    def run(self, nodes: Mapping[str, Node]) -> Process:
        planner = self.planner
        members = [(each, nodes[each.relay.settings.name]) for each in planner.members]
        while True:
            block = yield self._alarm.next_block()
            for member, node in members:
                member.begin_block(node.battery.stored_j, node.battery.harvest_w, node.chance)
            for route in planner.routes if self.system.follows_packets else ():
                route.has_data = nodes[route.route.nodes[0]].queue.has_data
            grant, self._grant = self._grant, simpy.Event(self._clock.env)
            grant.succeed(self._granted(planner.pick(block.selection_chance)))

    def _granted(self, picked: Candidate | None) -> list[Candidate]:
        if picked is None:
            self._journal.pass_block(self.planner.reason)
            return []
        self._journal.pass_block(Outcome.DECLINED)  # unless a start bit comes in time
        racing = self.races and picked.relayed
        return self.planner.eligible[: self.planner.found] if racing else [picked]
