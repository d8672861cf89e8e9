"""A node's queue of packets, and the traffic that fills a source's."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from itertools import islice

import simpy

from ...model.flow_meter import Fate
from ...model.history import Kind
from ...model.laws import packets_in
from ...model.programs import Process
from ...model.traffic import Flow
from .bursts import Burst, Packet, Packets
from .clock import Alarm, Clock
from .packets import PacketLog


class Queue:
    """Oldest first. A packet stays until it is acknowledged, or its retries are used up."""

    def __init__(
        self, node: str, flow: Flow | None, packet_s: float, clock: Clock, log: PacketLog
    ) -> None:
        self._node, self._flow, self._packet_s = node, flow, packet_s
        self._clock, self._log = clock, log
        self.packets: deque[Packet] = deque()
        # Such a source creates a packet whenever it has room on the air for one.
        self.saturated = flow is not None and flow.traffic.saturated
        self._filled: simpy.Event | None = None

    @property
    def has_data(self) -> bool:
        return self.saturated or bool(self.packets)

    def filled(self) -> simpy.Event:
        """An event for the next packet that it takes."""
        self._filled = simpy.Event(self._clock.env)
        return self._filled

    def arrive(self) -> None:
        """For a source: a packet of its own."""
        assert self._flow is not None
        self._take(self._log.arrive(self._flow, len(self.packets) + 1))

    def store(self, packet: Packet) -> None:
        """For a relay: a packet that it has decoded."""
        packet.failures = 0
        self._log.note(self._node, Kind.STORED, packet, len(self.packets) + 1)
        self._take(packet)

    def burst(self, room_s: float) -> Burst:
        """The oldest packets, as many as fit. A saturated source's burst fills all its room."""
        fit, held = packets_in(room_s, self._packet_s), self.packets
        while self._flow is not None and self.saturated and len(held) < fit:
            held.append(self._log.arrive(self._flow, len(held) + 1, len(held) * self._packet_s))
        taken = tuple(islice(held, fit))
        duration_s = room_s if self.saturated else min(len(taken) * self._packet_s, room_s)
        return Burst(Packets(taken[0].number if taken else 0, len(taken), taken), duration_s)

    def settle(self, burst: Burst, acknowledged: bool) -> bool:
        """Act on the answer to a burst. Says whether any of its packets is to be sent again."""
        log, again = self._log, False
        cause = None if acknowledged else log.cause_of_loss(burst)
        # An older packet has failed at least as often, so those that leave are the first.
        for packet in burst.packets.followed:
            packet.failures += not acknowledged
            if cause is None:
                self.packets.popleft()
                log.note(self._node, Kind.ACKNOWLEDGED, packet, len(self.packets))
                if packet.delivered_s is not None:
                    log.end(packet, Fate.DELIVERED)
            elif packet.failures > packet.flow.traffic.retries:
                self._drop(self.packets.popleft(), cause)
            else:
                again = True
                log.note(self._node, Kind.RETRY, packet, len(self.packets), cause=cause)
        return again

    def _take(self, packet: Packet) -> None:
        if len(self.packets) >= packet.flow.traffic.queue:
            self._drop(packet, Fate.QUEUE_FULL)
            return
        self.packets.append(packet)
        if self._filled is not None:
            filled, self._filled = self._filled, None
            filled.succeed()

    def _drop(self, packet: Packet, cause: Fate) -> None:
        self._log.note(self._node, Kind.DROPPED, packet, len(self.packets), cause=cause)
        self._log.end(packet, cause)


def traffic(queue: Queue, arrivals_s: Iterator[float], clock: Clock, alarm: Alarm) -> Process:
    """Put each packet into a source's queue at its time, which counts from the run's start."""
    for time_s in arrivals_s:
        yield clock.at(time_s)
        if clock.tick == clock.end_tick:  # it comes after the acknowledgement, with the new block
            yield alarm.next_block()
        queue.arrive()
