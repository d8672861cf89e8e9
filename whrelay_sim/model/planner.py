"""The decisions of a block, which both engines take from here: who is ready, and which route."""

from __future__ import annotations

import copy

from .candidates import Candidate, Hop, Member
from .faults import reject
from .nodes import DESTINATION, SOURCE
from .outcomes import Outcome
from .protocols import Protocol
from .system import System
from .views import Channel, Feedback, RelayView


class Planner:
    """One run's own copies of the protocol and the selection rule, and all that they see."""

    def __init__(self, system: System) -> None:
        self.protocol = copy.deepcopy(system.protocol)
        self.selection = copy.deepcopy(system.selection)
        self.channels = tuple(
            Channel(link.path_gain, snr_per_w)
            for link, snr_per_w in zip(system.links, system.snr_per_w, strict=True)
        )
        places = sorted({(at, route.hops) for route in system.routes for at in route.relays})
        members = {place: Member(self._view(system, *place), self.protocol) for place in places}
        # A relay that runs a user's program follows no protocol.
        self.members = tuple(
            each for each in members.values() if each.relay.settings.name not in system.programs
        )
        self.candidates = tuple(
            Candidate(
                route,
                index,
                tuple(
                    Hop(members[relay, route.hops], self.channels[link])
                    for relay, link in zip(route.relays, route.links[1:], strict=True)
                ),
                system.snr_threshold,
            )
            for index, route in enumerate(system.routes)
        )
        # Why the block has no IT, if `pick` gave no route.
        self.reason = Outcome.NO_ARRIVAL
        self.feedback = Feedback()
        self.observes = type(self.protocol).observe is not Protocol.observe
        self._eligible = list(self.candidates)

    def _view(self, system: System, at: int, hops: int) -> RelayView:
        relay = system.relays[at]
        first = system.link_index.get((SOURCE, relay.name))
        last = system.link_index.get((relay.name, DESTINATION))
        from_source = Channel() if first is None else self.channels[first]
        onward = self.channels[last] if last is not None and system.links[last].data else Channel()
        source_w = system.source_power_w
        return RelayView(relay, at, hops, system.block_s, source_w, from_source, onward)

    def pick(self, chance: float) -> Candidate | None:
        """The block's route, once each member has begun the block."""
        found, reason = 0, Outcome.NO_ARRIVAL
        for candidate in self.candidates:
            self._eligible[found] = candidate
            found += candidate.assess()
            reason = min(reason, candidate.reason)
        self.reason = reason
        if not found:
            return None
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
            told.used = route >= 0 and member.relay in self.candidates[route].relays
            self.protocol.observe(member.relay, told)
