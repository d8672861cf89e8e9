"""A route in the current block: whether it is eligible, when it starts, and at what powers."""

from __future__ import annotations

import math

from .channels import Channel, Receiver
from .faults import number, reject
from .laws import LATEST_START, LEAST_POWER_W, NEVER, holds
from .nodes import Route
from .outcomes import Outcome
from .protocols import Fixed, Protocol, definer_of
from .views import RelayView

# In place of a battery's index, for a node with mains power.
NO_BATTERY = -1


class RouteNode:
    """A node with a battery, on the routes of one length, which all ask the same of it."""

    def __init__(self, view: RelayView, protocol: Protocol) -> None:
        self.relay = view
        self.protocol, self.splitter = protocol, definer_of("split", protocol)
        self.ready_s = NEVER

    def begin_block(self, stored_j: float, harvest_w: float, chance: float) -> None:
        """Show the protocol the new block, and ask when the node is ready."""
        view = self.relay
        view.stored_j, view.harvest_w, view.chance = stored_j, harvest_w, chance
        answer = self.protocol.ready_at_s(view)
        self.ready_s = number(answer)
        if not self.ready_s >= 0.0:
            reject(self.protocol, "ready_at_s gave {!r} for {}", answer, view)

    def power_w(self, start_s: float, split_input_w: float) -> float:
        """The protocol's power, given what the node's harvester gets in its receive slot."""
        view = self.relay
        view.split_input_w = split_input_w
        answer = self.protocol.power_w(view, start_s)
        view.split_input_w, power_w = 0.0, number(answer)
        if not 0.0 <= power_w < math.inf:
            reject(self.protocol, "power_w gave {!r} for {}", answer, view)
        return power_w

    def split(self, start_s: float) -> float:
        """The protocol's share for the harvester."""
        answer = self.splitter.split(self.relay, start_s)
        split = number(answer)
        if not 0.0 <= split < 1.0:
            wrong = "split gave {!r} for {}; a share is at least 0 and below 1"
            reject(self.protocol, wrong, answer, self.relay)
        return split


class Hop:
    """One slot of a route. `sender` and `addressee` are indices of batteries, or NO_BATTERY."""

    def __init__(
        self,
        ends: tuple[int, int],
        channel: Channel,
        receiver: Receiver,
        power_w: float,
        asks_split: bool,
    ) -> None:
        self.sender, self.addressee = ends
        self.channel, self.receiver, self.asks_split = channel, receiver, asks_split
        # The presets, until the protocol has been asked.
        self.power_w, self.chosen_split = power_w, receiver.split

    @property
    def split(self) -> float:
        return self.chosen_split if self.asks_split else self.receiver.split

    def snr(self) -> float:
        receiver = self.receiver
        return receiver.sinr(self.channel.snr(self.power_w), receiver.interference(), self.split)

    def harvested_share(self) -> float:
        """The share of all that arrives which the addressee's harvester gets during the slot."""
        receiver, signal = self.receiver, self.channel.snr(self.power_w)
        return receiver.harvested_share(signal, receiver.interference(), self.split)

    def split_input_w(self) -> float:
        """That share as a power."""
        share = self.harvested_share()
        if not share:
            return 0.0
        return share * (self.channel.received_w(self.power_w) + self.receiver.beacons_w())


class Candidate:
    """A route that has a start, as a selection rule sees it."""

    def __init__(
        self,
        route: Route,
        index: int,
        members: tuple[RouteNode, ...],
        hops: tuple[Hop, ...],
        protocol: Protocol,
        times_s: tuple[float, float],
        comes_first: bool,
    ) -> None:
        """`times_s` are a block's and a start bit's. `comes_first` is for a direct route."""
        self.route = route
        # The route's place in the order that breaks ties.
        self.index = index
        # When IT would start, from the block's start.
        self.start_s = NEVER
        self.source_harvests = len(members) == len(hops)
        self.relays = tuple(each.relay for each in members[self.source_harvests :])
        # The rest is the engines'.
        self.members, self.hops, self.protocol = members, hops, protocol
        (self.block_s, self.bit_s), self.comes_first = times_s, comes_first
        # Whether its source held a packet at the block's start.
        self.has_data = True
        self.spends_all = protocol.spends_all
        # A fixed protocol has no need to hold, and so never passes over a charged route.
        self.has_need = not isinstance(protocol, Fixed)
        self.asks_split = hops[0].asks_split
        self.relayed = bool(self.relays)
        barred = protocol.avoids_outage or not self.relayed
        self.least_snr = hops[0].receiver.threshold if barred else 0.0
        # How many hops the protocol has been asked about in this block.
        self._planned = 0
        # Why it carries no IT, if it does not.
        self.reason = Outcome.DECLINED
        # Whether its batteries allow IT, and whether its first hop does too.
        self.has_start = self.eligible = False

    def hop_snr(self, hop: int) -> float:
        """The SNR (linear) that one hop would have in this block. The source's is hop 0."""
        return self.plan(hop).snr()

    def hop_snrs(self) -> list[float]:
        """The SNR of each hop."""
        return [self.hop_snr(hop) for hop in range(len(self.hops))]

    def plan(self, at: int) -> Hop:
        """A hop, with its power and its split, which may depend on the hops before it.

        The protocol is asked once, so that a rule selects on the power that is then sent.
        """
        for before in range(self._planned, at + 1):
            self._ask(before)
        self._planned = max(self._planned, at + 1)
        return self.hops[at]

    def restart(self, start_s: float) -> None:
        """IT starts at a time that a user's program chose, so the protocol is asked anew."""
        self.start_s, self._planned = start_s, 0

    def _ask(self, at: int) -> None:
        hop, addressee = self.hops[at], at + self.source_harvests
        if addressee:
            split_input_w = self.hops[at - 1].split_input_w() if at else 0.0
            hop.power_w = self.members[addressee - 1].power_w(self.start_s, split_input_w)
        if hop.asks_split:
            hop.chosen_split = self.members[addressee].split(self.start_s)

    def assess(self) -> bool:
        """Whether the route is eligible, once each of its members has begun the block."""
        self.has_start = self.eligible = False
        if not self.has_data:
            self.reason = Outcome.NO_DATA
            return False
        start_s, charged = 0.0, self.has_need
        for member in self.members:
            start_s = max(start_s, member.ready_s)
            charged &= (member.relay.settings.power_w > 0.0) & member.relay.holds_need()
        start_s += self.bit_s
        self.start_s, self._planned = start_s, 0
        starts = start_s < LATEST_START * self.block_s
        if self.spends_all:
            starts = starts and self._each_has_power()
        self.has_start = starts

        if self._first_snr(starts) < self.least_snr:
            self.reason = Outcome.RELAY_OUTAGE if self.relayed else Outcome.DIRECT_OUTAGE
            return False
        if self.relayed and not self.protocol.admits(self.relays[0]):
            self.reason = Outcome.OUTSIDE_WINDOW
            return False
        declined = starts | (charged & (start_s >= self.block_s))
        self.reason = Outcome.DECLINED if declined else Outcome.CHARGING
        self.eligible = starts
        return starts

    def _each_has_power(self) -> bool:
        for at in range(len(self.hops)):
            if self.plan(at).power_w <= LEAST_POWER_W and (at or self.source_harvests):
                return False
        return True

    def _first_snr(self, starts: bool) -> float:
        """Without a start, a source that harvests has no power, and so no outage."""
        if not (self.source_harvests or self.asks_split):
            return self.hops[0].snr()
        if starts:
            return self.plan(0).snr()
        return math.inf if self.source_harvests else self.relays[0].snr


def fit_to_battery(route: Candidate, at: int, stored_j: float, duration_s: float) -> bool:
    """Whether the relay that sends hop `at` can pay for a burst shorter than its slot.

    Its budget counts on a whole slot's split harvest, of which a short burst brings only a part.
    The last relay then lowers its power. An earlier one cannot, as the next budget counts on it.
    """
    if not route.plan(at - 1).split_input_w():
        return True
    hop, own = route.plan(at), route.relays[at - 1].settings
    most_w = stored_j / duration_s - own.circuit_w - own.leakage_w
    if at == len(route.relays):
        hop.power_w = min(hop.power_w, most_w)
    return most_w > 0.0 and holds(most_w, hop.power_w)
