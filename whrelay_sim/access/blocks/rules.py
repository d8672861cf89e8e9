"""The scenario's protocol, as one node follows it. The answers come from model/."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, NamedTuple

from whrelay_sim import Node

from ...model.candidates import Candidate, fit_to_battery
from ...model.faults import number, reject
from ...model.laws import LATEST_START
from ...model.nodes import Route
from ...model.outcomes import Outcome
from ...model.protocols import defines
from .coordinator import Coordinator


class Start(NamedTuple):
    """A route that a node may start, and how long from now."""

    route: Route
    after_s: float


class Rules:
    """In each block: `decide`, `turn`, and after the start bit `takes_part` and the rest."""

    def __init__(self, me: Node, coordinator: Coordinator) -> None:
        self._me, self._coordinator, self._system = me, coordinator, coordinator.system
        self._protocol, self._views = coordinator.planner.protocol, coordinator.views[me.name]
        self.decodes = self._protocol.decodes
        self._has_a_say = me.name in coordinator.expected
        self._beside_programs, self._saturated = bool(self._system.programs), coordinator.saturated
        self._backs_off = self._system.bits_cost and coordinator.races
        self._chooses_backoff = defines(self._protocol, "backoff_s")
        routes = (coordinator.candidates[each.nodes] for each in me.routes)
        self._first_relay_of = [each for each in routes if each.route.nodes[1] == me.name]
        # A source's destinations listen to its slot too, if a data link leads to them.
        flow = self._system.flow_named.get(me.name)
        self._overhearing = list(filter(me.radio.reaches, flow.destinations)) if flow else []
        # The route that has started, and the node's place on it.
        self._route: Candidate
        self._place = 0

    def decide(self, stored_j: float, harvest_w: float, chance: float) -> None:
        """Show the protocol the node's battery as the block begins, and ask when it is ready."""
        for view in self._views:
            view.begin_block(stored_j, harvest_w, chance)

    def turn(self) -> Generator[Any, Any, Start | None]:
        """What this node may start, if anything. It waits for the others, but no time passes."""
        me, coordinator = self._me, self._coordinator
        if self._beside_programs and not coordinator.has_data():
            me.pass_block(Outcome.NO_DATA)
        if not self._has_a_say:
            return None
        coordinator.reported.add(me.name)
        if coordinator.relays_decide_alone:
            route = self._own_route()
        else:
            # A source that harvests reports a step after the others.
            for _ in range(2):
                if not coordinator.has_all_reports:
                    yield me.wait(0.0)
            route = coordinator.grant(me)
        if route is None:
            return None
        return Start(route.route, route.start_s - route.bit_s + self._backoff_s(route))

    def in_outage(self) -> bool:
        """Whether a DF relay cannot decode any source that has data for it."""
        if not self.decodes or self._coordinator.bypassed:
            return False
        reasons = {each.reason for each in self._first_relay_of}
        return reasons - {Outcome.NO_DATA} == {Outcome.RELAY_OUTAGE}

    def takes_part(self, bit: Any) -> bool:
        """Whether it is on the start bit's route, and ready, as it may not be for a user's bit."""
        me = self._me
        if me.name not in bit.route.nodes:
            return False
        self._route = route = self._coordinator.started(me, bit.sender, bit.route)
        self._place = bit.route.nodes.index(me.name)
        if not (self._beside_programs and me.has_battery):
            return True
        me.radio.collect()  # a user's node may have sent more than one burst
        ready_s = route.members[self._place - 1 + route.source_harvests].ready_s + route.bit_s
        in_time = ready_s * LATEST_START <= route.start_s < LATEST_START * me.block_s
        return in_time and not me.radio.sending

    def split(self) -> float:
        """The share of what a relay receives that it gives to its harvester."""
        if self._route.asks_split:
            return self._route.plan(self._place - 1).split
        return self._me.radio.split

    def rest_of_slot_s(self, burst: Any) -> float:
        """How long the slot is silent after a burst from a queue, which may not fill it."""
        if self._route.route.nodes[0] in self._saturated:
            return 0.0
        slot_s = (self._me.block_s - self._route.start_s) / self._route.route.hops
        return max(slot_s - float(burst.duration_s), 0.0)

    def can_pay_for(self, burst: Any) -> bool:
        """False if a relay's budget counted on a split harvest that a short burst did not bring."""
        if self._route.route.nodes[0] in self._saturated:
            return True
        return fit_to_battery(self._route, self._place, self._me.battery.stored_j, burst.duration_s)

    def addressees(self) -> list[str]:
        """The route's next node, and then any destination that overhears a source."""
        return [self._route.route.nodes[self._place + 1], *self._overhearing]

    def power_w(self) -> float:
        """The power of its slot."""
        if not self._me.has_battery:
            return float(self._me.settings.power_w)
        return self._route.plan(self._place).power_w

    def _own_route(self) -> Candidate | None:
        """A parallel relay's route, if it is eligible."""
        [route] = self._first_relay_of
        eligible = route.assess()
        self._me.pass_block(route.reason)  # it stands unless a start bit comes
        if not eligible:
            return None
        self._coordinator.grants[self._me.name] = route
        return route

    def _backoff_s(self, route: Candidate) -> float:
        if not (self._backs_off and route.relayed) or route.spends_all:
            return 0.0
        if not self._chooses_backoff:
            return self._me.rng.random() * self._me.backoff_s
        answer = self._protocol.backoff_s(route.relays[0])
        if not number(answer) >= 0.0:
            reject(self._protocol, "backoff_s gave {!r} for {}", answer, route.relays[0])
        return number(answer)
