"""Applies the selection rule, which may need more than any one node knows.

Under first-ready every eligible route races, and parallel relays need no coordinator for that. Any
other rule compares the routes, and a route with several batteries starts when the last is ready.
For that the coordinator reads each gain and queue at no cost. IT still begins only with a node's
start bit.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from whrelay_sim import Node

from ...model.candidates import Candidate, RouteNode
from ...model.nodes import Route
from ...model.outcomes import Outcome
from ...model.planner import Planner
from ...model.programs import Ending
from ...model.protocols import Opportunistic, Protocol
from ...model.selection import FirstReady
from ...model.system import System


class Coordinator:
    """A node whose program does not report to it, as a user's need not, is never told to start."""

    def __init__(self, system: System, nodes: Mapping[str, Node]) -> None:
        self.system, self._nodes = system, nodes
        channels: Any = (nodes[link.sender].radio.link_to(link.receiver) for link in system.links)
        self.planner = planner = Planner(system, tuple(channels))
        self.races = type(system.selection) is FirstReady
        self.relays_decide_alone = self.races and _are_independent(system)
        self.saturated = {flow.name for flow in system.flows if flow.traffic.saturated}
        self.candidates = {each.route.nodes: each for each in planner.routes}
        self._all, self._members = (planner.relayed, planner.direct), planner.members
        # By node, the protocol's views of it: one for each kind of route that it is on.
        self.views: dict[str, list[RouteNode]] = {name: [] for name in nodes}
        for member in planner.members:
            self.views[member.relay.settings.name].append(member)
        # The nodes that a route's start may depend on, and those that have reported in this block.
        self.expected = {name for name, views in self.views.items() if views}
        self.expected |= {each.route.nodes[0] for each in planner.direct}
        self.reported: set[str] = set()
        # By node, the route that it may start, and whether the rule has been applied.
        self.grants: dict[str, Candidate] = {}
        self._picked = False
        self._started: Candidate | None = None
        # Whether the direct route came first in this block.
        self.bypassed = False

    @property
    def has_all_reports(self) -> bool:
        return len(self.reported) == len(self.expected)

    def grant(self, me: Node) -> Candidate | None:
        """The route that this node may start in this block."""
        if not self._picked:
            self._picked = True
            for route in self._pick(me):
                sender = self._bit_sender(route)
                if route.start_s < self.grants.setdefault(sender, route).start_s:
                    self.grants[sender] = route
        return self.grants.get(me.name)

    def started(self, me: Node, sender: str, route: Route) -> Candidate:
        """The route of this block's start bit."""
        if self._started is None:
            self._started = started = self.candidates[route.nodes]
            if self.grants.get(sender) is not started:
                started.restart(me.block.elapsed_s)
            elif self.system.bits_cost:
                started.start_s = me.block.elapsed_s
        return self._started

    def has_data(self) -> bool:
        return any(self._nodes[name].queue.has_data for name in self.system.flow_named)

    def end_block(self, ending: Ending) -> None:
        """Tell the protocol how the block ended, for each node that followed it."""
        if self.planner.observes:
            views = (each for each in self._members if each.relay.settings.name in self.reported)
            self.planner.members = tuple(views)
            self.planner.end_block(*ending)
        self.reported.clear()
        self.grants.clear()
        self._picked, self._started = False, None

    def _pick(self, me: Node) -> list[Candidate]:
        planner, everyone = self.planner, self.has_all_reports
        planner.relayed, planner.direct = self._all if everyone else self._startable()
        for route in planner.routes if self.system.follows_packets else ():
            route.has_data = self._nodes[route.route.nodes[0]].queue.has_data
        picked = planner.pick(me.block.selection_chance)
        self.bypassed = picked is not None and not picked.relayed and picked.comes_first
        if picked is None:
            if everyone or planner.reason is not Outcome.NO_DATA:
                me.pass_block(planner.reason)
            return []
        me.pass_block(Outcome.DECLINED)  # unless a start bit comes in time
        if self.races and picked.relayed:
            return [each for each in planner.offered[: planner.found] if each.eligible]
        return [picked]

    def _startable(self) -> tuple[tuple[Candidate, ...], tuple[Candidate, ...]]:
        """The relayed and direct routes that a node which has reported can start.

        It reads any other battery on them.
        """
        reported, (every_relayed, every_direct) = self.reported, self._all
        following = {view for name in reported for view in self.views[name]}
        driven = [each for each in every_relayed if not following.isdisjoint(each.members)]
        free = not self.system.bits_cost
        relayed = tuple(each for each in driven if free or each.route.bit_sender in reported)
        # A fallback cannot know whether a user's program will start a route of its own.
        falls_back = len(relayed) == len(every_relayed)
        direct = tuple(
            each
            for each in every_direct
            if each.route.nodes[0] in reported and (each.comes_first or falls_back)
        )
        needed = {member for each in (*driven, *direct) for member in each.members}
        for member in self._members:
            node = self._nodes[member.relay.settings.name]
            if member in needed and node.name not in reported:
                member.begin_block(node.battery.stored_j, node.battery.harvest_w, node.chance)
        return relayed, direct

    def _bit_sender(self, route: Candidate) -> str:
        """A free bit comes from the last of the route's batteries to be ready."""
        sender, ready_s = route.route.bit_sender, -1.0
        for member in () if self.system.bits_cost else route.members:
            if member.ready_s >= ready_s and member.relay.settings.name in self.reported:
                sender, ready_s = member.relay.settings.name, member.ready_s
        return sender


def _are_independent(system: System) -> bool:
    """Whether each relay has one route, whose start depends on nothing that it does not know."""
    # A plug-in's `admits` is asked after every relay's `ready_at_s`, and may compare them.
    compares = type(system.protocol).admits not in (Protocol.admits, Opportunistic.admits)
    # Under `select_from = "charged"`, the first to be ready holds the others back even in outage.
    if (compares or system.selects_from_charged) and len(system.relays) > 1:
        return False
    parallel = all(route.hops == 2 for route in system.routes) and not system.harvesting_source
    return parallel and not system.follows_packets
