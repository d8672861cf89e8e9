"""A route in the current block: whether it is eligible, when it starts, and at what powers."""

from __future__ import annotations

import math

from .faults import number, reject
from .laws import LATEST_START, NEVER
from .nodes import Route
from .outcomes import Outcome
from .protocols import Protocol
from .views import Channel, RelayView

_NOT_ASKED = -1.0


class Member:
    """A relay on the routes of one length, which all ask the same of its battery."""

    def __init__(self, view: RelayView, protocol: Protocol) -> None:
        self.relay = view
        self.protocol = protocol
        self.ready_s = NEVER

    def begin_block(self, stored_j: float, harvest_w: float, chance: float) -> None:
        """Show the protocol the new block, and ask when the relay is ready."""
        view = self.relay
        view.stored_j, view.harvest_w, view.chance = stored_j, harvest_w, chance
        answer = self.protocol.ready_at_s(view)
        self.ready_s = number(answer)
        if not self.ready_s >= 0.0:
            reject(self.protocol, "ready_at_s gave {!r} for {}", answer, view)


class Hop:
    """A relay's turn on a route: it forwards over `channel`."""

    def __init__(self, member: Member, channel: Channel) -> None:
        self.member = member
        self.channel = channel
        self.planned_w = _NOT_ASKED

    def power_w(self, start_s: float) -> float:
        """The protocol is asked once, so that a rule selects on the power that is then sent."""
        if self.planned_w == _NOT_ASKED:
            protocol, view = self.member.protocol, self.member.relay
            answer = protocol.power_w(view, start_s)
            self.planned_w = number(answer)
            if not 0.0 <= self.planned_w < math.inf:
                reject(protocol, "power_w gave {!r} for {}", answer, view)
        return self.planned_w


class Candidate:
    """An eligible route, as a selection rule sees it."""

    def __init__(self, route: Route, index: int, hops: tuple[Hop, ...], threshold: float) -> None:
        self.route = route
        # The route's place in the order that breaks ties.
        self.index = index
        # When IT would start, from the block's start.
        self.start_s = NEVER
        self.relays = tuple(hop.member.relay for hop in hops)
        # The rest is the engines'. `onward` has the hops after the source's.
        self.onward = hops
        self.least_snr = threshold if hops[0].member.protocol.avoids_outage else 0.0
        # Why it carries no IT, if it does not.
        self.reason = Outcome.DECLINED

    def hop_snr(self, hop: int) -> float:
        """The SNR (linear) that one hop would have in this block. The source's is hop 0."""
        if hop == 0:
            return self.relays[0].snr
        turn = self.onward[hop - 1]
        return turn.channel.snr(turn.power_w(self.start_s))

    def hop_snrs(self) -> list[float]:
        """The SNR of each hop."""
        return [self.hop_snr(hop) for hop in range(len(self.relays) + 1)]

    def assess(self) -> bool:
        """Whether the route is eligible, once each of its members has begun the block."""
        first = self.onward[0].member
        if first.relay.snr < self.least_snr:
            self.reason = Outcome.RELAY_OUTAGE
            return False
        if not first.protocol.admits(first.relay):
            self.reason = Outcome.OUTSIDE_WINDOW
            return False
        start_s, charged = 0.0, True
        for hop in self.onward:
            view = hop.member.relay
            start_s = max(start_s, hop.member.ready_s)
            charged &= (view.settings.power_w > 0.0) & view.holds_need()
            hop.planned_w = _NOT_ASKED
        self.start_s = start_s
        eligible = start_s < LATEST_START * first.relay.block_s
        declined = eligible | (charged & (start_s >= first.relay.block_s))
        self.reason = Outcome.DECLINED if declined else Outcome.CHARGING
        return eligible
