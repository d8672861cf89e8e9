"""The record of each block. No node reads it: it is what an observer writes down."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from ...model.history import NO_NODE, Event, Kind
from ...model.laws import combined_snr, shannon_rate
from ...model.nodes import Destination, Route
from ...model.outcomes import Outcome, verdict
from ...model.system import System
from ...text.words import listed, printable, quoted
from .bursts import Burst, Packets
from .clock import Clock

# What `lines` holds of each block.
LINE = (
    *("outcome", "route", "alpha", "throughput", "efficiency", "snr"),
    *("packets", "packets_delivered", "started"),
)
_MOST_WARNINGS = 10


class Journal:
    """The current block so far and, while `on`, its events."""

    def __init__(self, system: System, clock: Clock) -> None:
        self._system, self._clock = system, clock
        self._routes = {route.nodes: at for at, route in enumerate(system.routes)}
        self.on = False
        self.events: list[Event] = []
        self.lines: list[float] = []
        # Whether the source, and the destination, would miss a start bit in this block.
        self.losses: Sequence[bool] = False, False
        # Under a scheme, the length of the slot whose events are being recorded.
        self.slot_s: float | None = None
        # Each warning's text, with the nodes that it is about.
        self._warnings: dict[str, dict[str, None]] = {}
        self._clear()

    def _clear(self) -> None:
        self.outcome, self.route = Outcome.NO_ARRIVAL, -1
        self.alpha, self.throughput, self._efficiency, self.snr = 1.0, 0.0, 0.0, math.nan
        self._sent = self._delivered = 0
        # The route of this block's start bit.
        self.started_route: int | None = None
        self._newest: Packets | None = None
        self._silent = False

    def note(self, node: str, kind: Kind, peer: str | None = None, **details: Any) -> None:
        """Record an event of this instant. The details are fields of `Event`."""
        self.events.append(Event(self._clock.now_s, node, kind, peer, **details))

    def warn(self, node: str, message: str) -> None:
        if message in self._warnings or len(self._warnings) < _MOST_WARNINGS:
            self._warnings.setdefault(message, {})[node] = None

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"{'node' if len(nodes) == 1 else 'each of'} {listed(map(quoted, nodes))}: "
            + printable(message)
            for message, nodes in self._warnings.items()
        )

    def count_sent(self, packets: Packets) -> None:
        """A source sends its own packets."""
        self._newest = packets
        self._sent += packets.count

    def data_on_air(self) -> None:
        """The block's EH ends with its first burst."""
        if self.alpha == 1.0:
            self.alpha = self._clock.now_s / self._clock.block_s

    def start_bit_heard(self, sender: str, route: Route) -> None:
        self.started_route = self._routes[route.nodes]
        if self.on:
            for end, lost in zip((route.nodes[0], route.nodes[-1]), self.losses, strict=True):
                self.note(end, Kind.BIT_LOST if lost else Kind.BIT_RECEIVED, sender)

    def pass_block(self, reason: Outcome) -> None:
        """A route's reason to carry nothing."""
        self.outcome = min(self.outcome, reason)

    def silent_slot(self) -> None:
        self._silent = True

    def judge(self, destination: Destination, copies: Sequence[Burst], next_packet: int) -> float:
        """Record whether the destination decodes these copies of a burst, once combined.

        Gives their SNR if it does, and else NaN.
        """
        system, snr = self._system, 0.0
        for each in copies:
            snr = combined_snr(snr, each.snr, destination.adds_copies)
        lost_bit = self.started_route is not None and True in self.losses
        outcome = verdict(snr, system.snr_threshold, lost_bit, self._silent)
        if not copies and system.follows_packets and self._newest and not self._newest.count:
            outcome = Outcome.NO_ROOM
        # Of several bursts in one block, the first that is delivered speaks for it.
        if self.route < 0 or outcome < self.outcome:
            self.outcome, self.route, self.snr = outcome, self._route_of(destination, copies), snr
        delivered = outcome is Outcome.DELIVERED
        if self.on:
            packets = copies[0].packets if copies else self._newest
            first, count = (packets.first, packets.count) if packets else (next_packet, 0)
            kind = Kind.DELIVERED if delivered else Kind.LOST
            self.note(destination.name, kind, snr=snr, first_packet=first, packets=count)
        return snr if delivered else math.nan

    def count_delivered(self, packets: int, airtime_s: float, snr: float) -> None:
        """Packets have reached a destination for the first time. `snr` bounds their rate."""
        share = airtime_s / self._clock.block_s
        self._delivered += packets
        self.throughput += share
        self._efficiency += share * shannon_rate(self._system.snr_threshold or snr)

    def begin_slot(self, duration_s: float) -> None:
        self.slot_s = duration_s
        self.note(NO_NODE, Kind.SLOT, duration_s=duration_s)

    def count_schemes_delivery(self, packets: int, duration_s: float, rate: float) -> None:
        share = duration_s / self._clock.block_s
        self.outcome = Outcome.DELIVERED
        self._sent += packets
        self._delivered += packets
        self.throughput += share
        self._efficiency += share * rate
        if self.on:
            self.note(NO_NODE, Kind.DELIVERED, duration_s=duration_s, packets=packets, rate=rate)

    def raise_rate(self, airtime_s: float, from_snr: float, to_snr: float) -> None:
        """At the adaptive rate, a flow's best destination sets the rate."""
        if self._system.adaptive:
            gain = shannon_rate(to_snr) - shannon_rate(from_snr)
            self._efficiency += gain * airtime_s / self._clock.block_s

    def _route_of(self, destination: Destination, copies: Sequence[Burst]) -> int:
        """The start bit's route, else the strongest copy's that took one, else its flow's first."""
        if self.started_route is not None:
            return self.started_route
        for each in sorted(copies, key=lambda each: -each.snr):
            if (route := self._routes.get((*each.senders, destination.name))) is not None:
                return route
        return self._system.first_route[copies[0].packets.flow.name] if copies else 0

    def close_block(self) -> None:
        started = self.started_route is not None
        self.lines += self.outcome, self.route, self.alpha, self.throughput, self._efficiency
        self.lines += self.snr, self._sent, self._delivered, started
        self._clear()

    def take_events(self) -> list[Event]:
        """The block's events in time order. A battery notes full and empty only later."""
        events, self.events = self.events, []
        events.sort(key=itemgetter(0))
        return events
