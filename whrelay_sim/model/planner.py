"""The decisions of a block, which both engines take from here: who is ready, and which route."""

from __future__ import annotations

import copy
from typing import NamedTuple

from .candidates import NO_BATTERY, Candidate, Hop, RouteNode
from .channels import Carrier, Channel, Receiver
from .faults import reject
from .nodes import Direct, Route
from .outcomes import Outcome
from .protocols import definer_of, defines
from .system import System
from .views import Feedback, RelayView


class Role(NamedTuple):
    """What a route asks of a battery. The protocol is asked once for all routes that ask alike."""

    battery: int
    hops: int
    source: str
    destination: str
    # Whether it sends a start bit that costs something.
    sends_bit: bool


def _roles(system: System, route: Route) -> list[Role]:
    sender = route.bit_sender if system.bits_cost else None
    return [
        Role(at, route.hops, route.nodes[0], route.nodes[-1], system.batteries[at].name == sender)
        for at in system.batteries_on(route)
    ]


class Planner:
    """One run's own copies of the protocol and the selection rule, and all that they see."""

    def __init__(self, system: System, channels: tuple[Channel, ...]) -> None:
        self.protocol = copy.deepcopy(system.protocol)
        self.selection = copy.deepcopy(system.selection)
        self.channels = channels
        self.receivers = {
            node.name: Receiver(node, system.snr_threshold, self._carriers(system, node.name))
            for node in (*system.sources, *system.relays, *system.destinations)
        }
        roles = sorted({role for route in system.routes for role in _roles(system, route)})
        members = {role: RouteNode(self._view(system, role), self.protocol) for role in roles}
        self.members = tuple(members.values())
        chooses_split = defines(self.protocol, "split")
        self.routes = tuple(
            Candidate(
                route,
                index,
                tuple(members[role] for role in _roles(system, route)),
                tuple(self._hop(system, link, chooses_split) for link in route.links),
                self.protocol,
                (system.block_s, system.bits.duration_s),
                system.destination_named[route.nodes[-1]].direct is Direct.FIRST,
            )
            for index, route in enumerate(system.routes)
        )
        self.relayed = tuple(each for each in self.routes if each.relayed)
        self.direct = tuple(each for each in self.routes if not each.relayed)
        # Why the block has no IT, if `pick` gave no route.
        self.reason = Outcome.NO_ARRIVAL
        self.feedback = Feedback()
        self.observer = definer_of("observe", self.protocol)
        self.observes = self.observer is self.protocol
        self.selects_from_charged = system.selects_from_charged
        # The first `found` are the relayed routes that `pick` chose among.
        self.offered, self.found = list(self.relayed), 0

    def _carriers(self, system: System, node: str) -> tuple[Carrier, ...]:
        """What the beacons send to a node during IT."""
        return tuple(
            Carrier(self.channels[link], beacon.power_w, beacon.disturbs)
            for beacon in system.beacons
            if beacon.always and (link := system.link_index.get((beacon.name, node))) is not None
        )

    def _view(self, system: System, role: Role) -> RelayView:
        node, flow = system.batteries[role.battery], system.flow_named[role.source]
        first = system.link_index.get((flow.name, node.name))
        last = system.link_index.get((node.name, role.destination))
        from_source = Channel() if first is None else self.channels[first]
        onward = self.channels[last] if last is not None and system.links[last].data else Channel()
        bit_s, bit_j = system.bits.duration_s, system.bits.energy_j if role.sends_bit else 0.0
        return RelayView(
            settings=node,
            index=role.battery,
            hops=role.hops,
            block_s=system.block_s,
            need_w=node.need_rate_w(role.hops),
            bit_s=bit_s,
            _bit_j=bit_j + node.leakage_w * bit_s,
            _sends_bit=role.sends_bit,
            _source_w=flow.source.power_w,
            _from_source=from_source,
            _receiver=self.receivers[node.name],
            _onward=onward,
            _destination=self.receivers[role.destination],
        )

    def _hop(self, system: System, at: int, chooses_split: bool) -> Hop:
        link = system.links[at]
        places = system.battery_index
        ends = places.get(link.sender, NO_BATTERY), places.get(link.receiver, NO_BATTERY)
        flow = system.flow_named.get(link.sender)
        preset_w = flow.source.power_w if flow else 0.0
        asks = link.receiver in places and chooses_split
        return Hop(ends, self.channels[at], self.receivers[link.receiver], preset_w, asks)

    def pick(self, chance: float) -> Candidate | None:
        """The block's route, once each member has begun the block."""
        found, reason, fallback = 0, Outcome.NO_ARRIVAL, None
        self.found = 0
        for route in self.direct:
            if route.assess():
                if route.comes_first:
                    return route
                fallback = route if fallback is None else fallback
            reason = min(reason, route.reason)
        for route in self.relayed:
            self.offered[found] = route
            if route.assess():
                found, fallback = found + 1, None
            elif self.selects_from_charged and route.has_start:
                found += 1
            reason = min(reason, route.reason)
        self.reason, self.found = reason, found
        if not found:
            return fallback
        picked = self.selection.pick(self.offered[:found], chance)
        if picked is None:
            return fallback
        if picked not in self.offered[:found]:
            reject(self.selection, "pick gave {!r}, which is not one of its candidates", picked)
        if not picked.eligible:
            self.reason = picked.reason
            return fallback
        return picked

    def end_block(
        self, outcome: Outcome, route: int, alpha: float, throughput: float, snr: float
    ) -> None:
        """Tell the protocol how the block ended. `route` is -1 without IT."""
        if not self.observes:
            return
        told = self.feedback
        told.cause, told.alpha, told.throughput, told.snr = outcome, alpha, throughput, snr
        for member in self.members:
            told.used = route >= 0 and member in self.routes[route].members
            self.observer.observe(member.relay, told)
