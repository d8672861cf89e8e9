"""The decisions of a block, which both engines take from here: who is ready, and which route."""

from __future__ import annotations

import copy

from .candidates import NO_BATTERY, Candidate, Hop, Member
from .channels import Carrier, Channel
from .faults import reject
from .nodes import DESTINATION, SOURCE, Direct
from .outcomes import Outcome
from .protocols import definer_of
from .receivers import Receiver
from .system import System
from .views import Feedback, RelayView


class Planner:
    """One run's own copies of the protocol and the selection rule, and all that they see."""

    def __init__(self, system: System) -> None:
        self.protocol = copy.deepcopy(system.protocol)
        self.selection = copy.deepcopy(system.selection)
        self.channels = tuple(
            Channel(link.path_gain, snr_per_w)
            for link, snr_per_w in zip(system.links, system.snr_per_w, strict=True)
        )
        self.receivers = {
            node.name: Receiver(node, system.snr_threshold, self.carriers(system, node.name, True))
            for node in (system.source, *system.relays, system.destination)
        }
        places = {(at, route.hops) for route in system.routes for at in system.batteries_on(route)}
        members = {
            each: Member(self._view(system, *each), self.protocol) for each in sorted(places)
        }
        # A node that runs a user's program follows no protocol.
        self.members = tuple(
            each for each in members.values() if each.relay.settings.name not in system.programs
        )
        self.routes = tuple(
            Candidate(
                route,
                index,
                tuple(members[at, route.hops] for at in system.batteries_on(route)),
                tuple(self._hop(system, link) for link in route.links),
                self.protocol,
                system.block_s,
            )
            for index, route in enumerate(system.routes)
        )
        self.relayed = tuple(each for each in self.routes if each.relayed)
        self.has_direct = system.direct is not Direct.NEVER
        self.direct_first = system.direct is Direct.FIRST
        # Why the block has no IT, if `pick` gave no route.
        self.reason = Outcome.NO_ARRIVAL
        self.feedback = Feedback()
        self.observer = definer_of("observe", self.protocol)
        self.observes = self.observer is self.protocol
        self._eligible = list(self.relayed)

    def carriers(self, system: System, node: str, during_it: bool) -> tuple[Carrier, ...]:
        """What the beacons send to a node during EH, or during IT."""
        return tuple(
            Carrier(self.channels[link], beacon.power_w, beacon.disturbs)
            for beacon in system.beacons
            if (link := system.link_index.get((beacon.name, node))) is not None
            and (beacon.always or not during_it)
        )

    def _view(self, system: System, at: int, hops: int) -> RelayView:
        node = system.batteries[at]
        first = system.link_index.get((SOURCE, node.name))
        last = system.link_index.get((node.name, DESTINATION))
        from_source = Channel() if first is None else self.channels[first]
        onward = self.channels[last] if last is not None and system.links[last].data else Channel()
        inward = from_source, self.receivers[node.name], system.source_power_w
        return RelayView(
            node, at, hops, system.block_s, *inward, onward, self.receivers[DESTINATION]
        )

    def _hop(self, system: System, at: int) -> Hop:
        link = system.links[at]
        places = system.battery_index
        ends = places.get(link.sender, NO_BATTERY), places.get(link.receiver, NO_BATTERY)
        preset_w = system.source_power_w if link.sender == SOURCE else 0.0
        asks = link.receiver in places and definer_of("split", self.protocol) is self.protocol
        return Hop(ends, self.channels[at], self.receivers[link.receiver], preset_w, asks)

    def pick(self, chance: float) -> Candidate | None:
        """The block's route, once each member has begun the block."""
        direct = self.routes[-1]
        direct_eligible = self.has_direct and direct.assess()
        if direct_eligible and self.direct_first:
            return direct
        found, reason = 0, direct.reason if self.has_direct else Outcome.NO_ARRIVAL
        for candidate in self.relayed:
            self._eligible[found] = candidate
            found += candidate.assess()
            reason = min(reason, candidate.reason)
        self.reason = reason
        if not found:
            return direct if direct_eligible else None
        picked = self.selection.pick(self._eligible[:found], chance)
        if picked is not None and picked not in self._eligible[:found]:
            reject(self.selection, "pick gave {!r}, which is not one of its candidates", picked)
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
