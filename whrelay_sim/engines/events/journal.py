"""The record of each block. No node reads it: it is what an observer writes down."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import itemgetter

from ...model.history import Event, Kind
from ...model.laws import combined_snr, packets_in, shannon_rate
from ...model.nodes import Destination
from ...model.outcomes import Outcome, verdict
from ...model.system import System
from .bursts import Burst, Packets
from .clock import Clock
from .control import Bit

# What `lines` holds of each block.
LINE = (
    *("outcome", "route", "alpha", "throughput", "efficiency", "snr"),
    *("packets", "packets_delivered", "started"),
)


class Journal:
    """The current block so far and, while `on`, its events."""

    def __init__(self, system: System, clock: Clock) -> None:
        self._system, self._clock = system, clock
        self._routes = {route.nodes[:-1]: at for at, route in enumerate(system.routes)}
        self.tells_all = system.told_by_events
        self.on = False
        self.events: list[Event] = []
        self.lines: list[float] = []
        # Whether the source, and the destination, would miss a start bit in this block.
        self.losses: Sequence[bool] = False, False
        self._next_packet = 0
        self._clear()

    def _clear(self) -> None:
        self.outcome, self.route = Outcome.NO_ARRIVAL, -1
        self.alpha, self.throughput, self._efficiency, self.snr = 1.0, 0.0, 0.0, math.nan
        self._sent = self._delivered = 0
        self._start_bit: Bit | None = None
        self._newest: Packets | None = None
        self._silent = False

    def note(self, node: str, kind: Kind, *details: object) -> None:
        """Record an event of this instant. The details are in the order of Event's fields."""
        self.events.append(Event(self._clock.now_s, node, kind, *details))  # type: ignore[arg-type]

    def new_packets(self, duration_s: float) -> Packets:
        """As many as fit. They are numbered from the end of the warm-up."""
        count = packets_in(duration_s, self._system.packet_s)
        self._newest = Packets(self._next_packet, count)
        self._sent += count
        self._next_packet += count
        return self._newest

    def count_sent(self, packets: Packets) -> None:
        """A source sends packets from its queue."""
        self._newest = packets
        self._sent += packets.count

    @property
    def started_route(self) -> int | None:
        """The route of this block's start bit."""
        bit = self._start_bit
        return None if bit is None or bit.route is None else self._routes[bit.route.nodes[:-1]]

    def data_on_air(self) -> None:
        """The block's EH ends with its first burst."""
        if self.alpha == 1.0:
            self.alpha = self._clock.now_s / self._clock.block_s

    def start_bit_heard(self, bit: Bit, stored_j: float | None) -> None:
        self._start_bit = bit
        if self.on and bit.route is not None:
            ends = bit.route.nodes[0], bit.route.nodes[-1]
            self.note(bit.sender, Kind.START_BIT, None, stored_j)
            for end, lost in zip(ends, self.losses, strict=True):
                self.note(end, Kind.BIT_LOST if lost else Kind.BIT_RECEIVED, bit.sender)

    def pass_block(self, reason: Outcome) -> None:
        """A route's reason to carry nothing."""
        self.outcome = min(self.outcome, reason)

    def silent_slot(self) -> None:
        self._silent = True

    def judge(self, destination: Destination, copies: Sequence[Burst]) -> bool:
        """Record whether the destination decodes these copies of a burst, once combined."""
        system, snr = self._system, 0.0
        for each in copies:
            snr = combined_snr(snr, each.snr, destination.adds_copies)
        lost_bit = self._start_bit is not None and True in self.losses
        outcome = verdict(snr, system.snr_threshold, lost_bit, self._silent)
        if system.follows_packets and not copies and self._newest and not self._newest.count:
            outcome = Outcome.NO_ROOM
        # Of several bursts in one block, the first that is delivered speaks for it.
        if self.route < 0 or outcome < self.outcome:
            self.outcome, self.route, self.snr = outcome, self._route_of(copies), snr
        packets = copies[0].packets if copies else self._newest or Packets(self._next_packet, 0)
        delivered = outcome is Outcome.DELIVERED
        if delivered and copies and not packets.delivered:
            packets.delivered = True
            self._delivered += packets.count
            share = copies[0].duration_s / self._clock.block_s
            borne = system.snr_threshold or min(snr, *(each.weakest_snr for each in copies))
            self.throughput += share
            self._efficiency += share * shannon_rate(borne)
        if self.on:
            kind = Kind.DELIVERED if delivered else Kind.LOST
            self.note(
                destination.name, kind, None, None, None, None, snr, packets.first, packets.count
            )
        return delivered

    def _route_of(self, copies: Sequence[Burst]) -> int:
        """The start bit's route, or that of the strongest copy that took one, or the first."""
        if (started := self.started_route) is not None:
            return started
        if copies and copies[0].packets.followed:
            return copies[0].packets.followed[0].route
        routed = [each for each in copies if each.senders in self._routes]
        return self._routes[max(routed, key=lambda each: each.snr).senders] if routed else 0

    def close_block(self) -> None:
        started = self._start_bit is not None
        self.lines += self.outcome, self.route, self.alpha, self.throughput, self._efficiency
        self.lines += self.snr, self._sent, self._delivered, started
        if self._clock.block.number < 0:
            self._next_packet = 0
        self._clear()

    def take_events(self) -> list[Event]:
        """The block's events in time order. A battery notes full and empty only later."""
        events, self.events = self.events, []
        events.sort(key=itemgetter(0))
        return events
