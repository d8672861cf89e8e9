"""A node's queue of packets, and the traffic that fills a source's."""

from __future__ import annotations

import math
from collections import OrderedDict
from collections.abc import Iterator

import simpy

from ...model.flow_meter import Fate
from ...model.history import Kind
from ...model.laws import packets_in
from ...model.programs import Process
from ...model.traffic import Flow
from .bursts import Burst, Packet, Packets, require_burst
from .clock import Alarm, Clock
from .surroundings import Surroundings


class Queue:
    """Oldest first. A packet stays until it is acknowledged, or its retries are used up.

    Where the system follows no packets, the source makes them as it sends, and holds none.
    """

    def __init__(self, node: str, around: Surroundings) -> None:
        system = around.system
        self._node, self._clock, self._log = node, around.clock, around.packets
        self._packet_s, self._follows = system.packet_s, system.follows_packets
        self._own_flow, self._flows = system.flow_named.get(node), system.flows
        # Such a source creates a packet whenever it has room on the air for one.
        self._saturated = self._own_flow is not None and self._own_flow.traffic.saturated
        # Each packet, with the number of its attempts from here that have failed.
        self.held: OrderedDict[Packet, int] = OrderedDict()
        self._filled: simpy.Event | None = None
        # How many bursts of its packets it has given, and how many were settled.
        self.taken = self.settled = 0

    def __len__(self) -> int:
        return len(self.held)

    def __bool__(self) -> bool:
        return self.has_data

    @property
    def has_data(self) -> bool:
        """Whether it has a packet to send."""
        return self._saturated or bool(self.held)

    @property
    def flow(self) -> Flow | None:
        """That of its oldest packet, or else a source's own."""
        return self._own_flow or next((packet.flow for packet in self.held), None)

    def filled(self) -> simpy.Event:
        """An event for the first instant at which it has data, which may be now."""
        if self.has_data:
            return self._clock.after(0.0)
        if self._filled is None:
            self._filled = simpy.Event(self._clock.env)
        return self._filled

    def burst(self, duration_s: float) -> Burst:
        """The oldest packets, as many as fit and belong to one flow. They stay until settled.

        The burst lasts as long as they do, but a saturated source's lasts all of `duration_s`.
        """
        if not 0.0 <= duration_s < math.inf:
            raise ValueError(f"a burst cannot last {duration_s!r} s")
        fit, flow = packets_in(duration_s, self._packet_s), self.flow or self._flows[0]
        if self._saturated and not self._follows:
            return Burst(self._log.unfollowed(flow, fit), duration_s)
        for place in range(len(self.held), fit) if self._saturated else ():
            self.held[self._log.arrive(flow, place + 1, place)] = 0
        taken: list[Packet] = []
        for packet in self.held:
            if len(taken) == fit or packet.flow is not flow:
                break
            taken.append(packet)
        if not self._saturated:
            duration_s = min(len(taken) * self._packet_s, duration_s)
        self.taken += bool(taken)
        first = taken[0].number if taken else 0
        return Burst(Packets(flow, first, len(taken), tuple(taken)), duration_s)

    def settle(self, burst: Burst, arrived: bool | None) -> bool:
        """Let a burst's packets go, or keep those that have retries left. Says if it kept any."""
        require_burst(burst, "settle")
        require_answer(arrived)
        if burst.packets.settled and burst.packets.followed:
            raise ValueError("this burst has been settled. For a retry, take a new one")
        burst.packets.settled, self.settled = True, self.settled + 1
        cause = None if arrived else self._log.cause_of_loss(burst)
        kept = False
        for packet in burst.packets.followed:
            if packet not in self.held:  # it left with another burst
                continue
            if cause is not None and self.held[packet] < packet.flow.traffic.retries:
                self.held[packet] += 1
                self._log.keep(self._node, packet, len(self.held), cause)
                kept = True
            else:
                del self.held[packet]
                self._log.let_go(self._node, packet, len(self.held), cause)
        return kept

    def store(self, burst: Burst) -> None:
        """Queue the packets of a burst that the node has decoded."""
        require_burst(burst, "store")
        if not self._follows:
            raise ValueError("a queue holds only packets that are followed. Give a [traffic] table")
        if not burst.senders or burst.snr < self._log.snr_threshold:
            raise ValueError("only a burst that was received, and can be decoded, can be stored")
        if self._node in burst.packets.flow.destinations:
            raise ValueError("a destination delivers its packets, and does not store them")
        for packet in burst.packets.followed:
            if packet not in self.held and self._log.is_alive(self._node, packet):
                packet.holders += 1
                self._log.note(self._node, Kind.STORED, packet, queue=len(self.held) + 1)
                self._take(packet)

    # The rest is for the engine.

    def renew(self, duration_s: float) -> Burst:
        """A saturated source gives up the packets that it holds, and makes new ones."""
        if not self._saturated:
            raise ValueError(
                "only a saturated source makes packets as it sends. Take those that have "
                "arrived with me.queue.burst"
            )
        while self.held:
            packet, _ = self.held.popitem(last=False)
            taken_over = packet.delivered_s is not None or packet.holders > 1
            self._log.let_go(
                self._node, packet, len(self.held), None if taken_over else Fate.OUTAGE
            )
            self.settled += 1
        return self.burst(duration_s)

    def arrive(self) -> None:
        """For a source: a packet of its own."""
        assert self._own_flow is not None
        self._take(self._log.arrive(self._own_flow, len(self.held) + 1))

    def _take(self, packet: Packet) -> None:
        if len(self.held) >= packet.flow.traffic.queue:
            packet.turned_away = True
            self._log.let_go(self._node, packet, len(self.held), Fate.QUEUE_FULL)
            return
        self.held[packet] = 0
        if self._filled is not None:
            self._filled.succeed()
            self._filled = None


def require_answer(arrived: object) -> None:
    """An event that was not yielded would pass for true."""
    if arrived not in (True, False, None):
        raise TypeError(f"expected True or False for whether it arrived, got {arrived!r}")


def traffic(queue: Queue, arrivals_s: Iterator[float], clock: Clock, alarm: Alarm) -> Process:
    """Put each packet into a source's queue at its time, which counts from the run's start."""
    for time_s in arrivals_s:
        yield clock.at(time_s)
        if clock.tick == clock.end_tick:  # it comes after the acknowledgement, with the new block
            yield alarm.next_block()
        queue.arrive()
