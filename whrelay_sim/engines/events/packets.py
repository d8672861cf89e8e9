"""Follows each packet from its arrival to its end. Like the journal, it only observes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

from ...model.flow_meter import Fate, FlowMeter, FlowTally
from ...model.history import Event, Kind, PacketRecord
from ...model.nodes import Destination
from ...model.outcomes import Outcome
from ...model.records import Run
from ...model.traffic import Flow
from .bursts import Burst, Packet, Packets
from .clock import Clock
from .journal import Journal


class PacketLog:
    """Packets are numbered as they arrive: from 0 after the warm-up, and from -1 down within it."""

    def __init__(self, run: Run, clock: Clock, journal: Journal) -> None:
        system = run.system
        self._system, self._clock, self._journal = system, clock, journal
        self._meters = {name: FlowMeter(clock.time_s) for name in system.flow_named}
        self.snr_threshold = system.snr_threshold
        self._circuit_w = {node.name: node.circuit_w for node in system.batteries}
        # In a block's slot, each packet has its own place and time. Without blocks, those of a
        # burst leave and arrive together.
        self._place_s = system.packet_s if system.access.counts_blocks else 0.0
        self._batch_ends = set(run.batch_edges[1:].tolist())
        self._warming_up = run.warmup_blocks > 0
        self._numbers = count(-1, -1) if self._warming_up else count()
        # The next number of a packet that is not followed.
        self._unfollowed = 0
        # By all nodes together.
        self.held = 0
        # Those that have ended, while the journal is on.
        self.records: list[PacketRecord] = []

    def before_block(self, number: int) -> None:
        if number == 0 and self._warming_up:
            self._numbers, self._warming_up = count(), False
            for meter in self._meters.values():
                meter.end_warmup()
        elif number in self._batch_ends:
            self._close_batches()

    def unfollowed(self, flow: Flow, count: int) -> Packets:
        """New packets of the paper's source, which are only counted."""
        if self._warming_up:
            packets = Packets(flow, -count, count)
        else:
            packets = Packets(flow, self._unfollowed, count)
            self._unfollowed += count
        self._journal.count_sent(packets)
        return packets

    def arrive(self, flow: Flow, queue: int, place: int = 0) -> Packet:
        """A new packet, now or at its place in a slot. `queue` counts it, even without room."""
        ahead_s = self._ahead_s(place)
        packet = Packet(next(self._numbers), flow, self._clock.time_s + ahead_s, holders=1)
        self._meters[flow.name].arrive(packet.arrived_s, packet.number >= 0)
        packet.is_ahead = ahead_s > 0.0
        self.held += 1
        self.note(flow.name, Kind.ARRIVAL, packet, ahead_s, queue=queue)
        return packet

    def attempt(self, sender: str, to: str, burst: Burst, power_w: float) -> None:
        """A node begins to send a burst, which is an attempt for each of its packets."""
        if not self._system.follows_packets:
            return
        packets, flow = burst.packets, burst.packets.flow.name
        if not burst.senders:
            packets.mishap = None
            if sender == flow:
                self._journal.count_sent(packets)
        sums, route = self._meters[flow].sums, self._journal.started_route
        for place, packet in enumerate(packets.followed):
            if not self.is_alive(sender, packet):
                continue
            ahead_s = self._ahead_s(place)
            sums.attempts += 1
            packet.attempts, packet.turned_away = packet.attempts + 1, False
            packet.route = self._system.first_route[flow] if route is None else route
            packet.is_ahead |= ahead_s > 0.0
            if packet.sent_s is None:
                packet.sent_s = self._clock.time_s + ahead_s
            self.note(sender, Kind.ATTEMPT, packet, ahead_s, peer=to)
        if packets.followed:
            circuits_w = self._circuit_w.get(sender, 0.0) + self._circuit_w.get(to, 0.0)
            sums.energy_j += (power_w + circuits_w) * burst.duration_s

    def judge(self, destination: Destination, copies: Sequence[Burst]) -> bool:
        """Whether a destination decodes these copies of a burst. Each packet counts once."""
        snr = self._journal.judge(destination, copies, self._unfollowed)
        if math.isnan(snr):
            return False
        if not copies:
            return True
        packets, airtime_s = copies[0].packets, copies[0].duration_s
        for each in copies:
            snr = min(snr, each.weakest_snr)
        if destination.name not in packets.flow.destinations:
            message = f"it was sent packets of {packets.flow.name!r}, which are not for it"
            self._journal.warn(destination.name, message)
        elif packets.delivered is None:
            new = packets.count
            if packets.followed:
                new = self._reach(destination.name, max(copies, key=lambda each: each.ended_s))
                airtime_s *= new / packets.count
                self._meters[packets.flow.name].sums.airtime_s += airtime_s
            packets.delivered = airtime_s, snr
            self._journal.count_delivered(new, airtime_s, snr)
        elif len(packets.flow.destinations) > 1 and snr > packets.delivered[1]:
            self._journal.raise_rate(*packets.delivered, snr)
            packets.delivered = packets.delivered[0], snr
        return True

    def is_alive(self, node: str, packet: Packet) -> bool:
        """Whether a queue still holds a packet that this node has met."""
        if not packet.holders and packet.delivered_s is None:
            self._journal.warn(
                node,
                "it had packets that no queue held any more, which count as lost. A relay that "
                "acknowledges a burst, or keeps it for later, must call me.queue.store",
            )
        return packet.holders > 0

    def cause_of_loss(self, burst: Burst) -> Fate:
        if self._journal.outcome is Outcome.LOST_BIT:
            return Fate.LOST_BIT
        return burst.packets.mishap or Fate.OUTAGE

    def keep(self, node: str, packet: Packet, queue: int, cause: Fate) -> None:
        """A queue keeps a packet for a retry."""
        self._catch_up(packet)
        self.note(node, Kind.RETRY, packet, queue=queue, cause=cause.name.lower())

    def let_go(self, node: str, packet: Packet, queue: int, cause: Fate | None) -> None:
        """A packet leaves a queue: dropped for a cause, or else acknowledged."""
        self._catch_up(packet)
        if cause is None:
            self.note(node, Kind.ACKNOWLEDGED, packet, queue=queue)
            cause = Fate.QUEUE_FULL if packet.turned_away else Fate.DISCARDED
        else:
            self.note(node, Kind.DROPPED, packet, queue=queue, cause=cause.name.lower())
        packet.holders -= 1
        if not packet.holders:
            self._end(packet, cause)

    def note(
        self, node: str, kind: Kind, packet: Packet, ahead_s: float = 0.0, **details: Any
    ) -> None:
        if self._journal.on:
            offset_s = max(self._clock.now_s + ahead_s, 0.0)
            event = Event(offset_s, node, kind, first_packet=packet.number, packets=1, **details)
            self._journal.events.append(event)

    def finish(self, queued: Iterable[Packet]) -> tuple[FlowTally, ...]:
        """End the run with these packets still held."""
        for packet in dict.fromkeys(queued):
            self._end(packet, Fate.QUEUED)
        if self._clock.block.number + 1 in self._batch_ends:
            self._close_batches()
        self._close_batches()
        return tuple(meter.tally() for meter in self._meters.values())

    def _ahead_s(self, place: int) -> float:
        """How much later than now a packet's place in a slot begins, within this block."""
        return min(place * self._place_s, self._clock.block.left_s) if place else 0.0

    def _reach(self, destination: str, last_copy: Burst) -> int:
        """Each packet has arrived when its place in the burst ends. Gives how many are new."""
        clock, packets, new = self._clock, last_copy.packets, 0
        now_s, began_s = clock.time_s, clock.block.number * clock.block_s
        airtime_s = last_copy.duration_s / packets.count
        for place, packet in enumerate(packets.followed, 1):
            if packet.delivered_s is not None or not self.is_alive(destination, packet):
                continue
            early_s = max(last_copy.duration_s - place * (self._place_s or math.inf), 0.0)
            packet.delivered_s = max(last_copy.ended_s - early_s, began_s)
            counted = packet.number >= 0
            self._meters[packets.flow.name].deliver(packet.delivered_s, packet.arrived_s, counted)
            ahead_s = packet.delivered_s - now_s
            self.note(destination, Kind.REACHED, packet, ahead_s, duration_s=airtime_s)
            new += 1
        return new

    def _catch_up(self, packet: Packet) -> None:
        """If a burst is settled before a packet's place in it begins, that begins now."""
        now_s, events = self._clock.time_s, self._journal.events
        if not packet.is_ahead or not self._clock.block.left_s:
            return
        self._meters[packet.flow.name].sums.held_s += max(packet.arrived_s - now_s, 0.0)
        packet.arrived_s, packet.is_ahead = min(packet.arrived_s, now_s), False
        if packet.sent_s is not None:
            packet.sent_s = min(packet.sent_s, now_s)
        for at, event in enumerate(events):
            if event.first_packet == packet.number and event.offset_s > self._clock.now_s:
                events[at] = event._replace(offset_s=self._clock.now_s)

    def _end(self, packet: Packet, fate: Fate) -> None:
        now_s, name = self._clock.time_s, packet.flow.name
        if packet.delivered_s is not None:
            fate = Fate.DELIVERED
        self._meters[name].end(now_s, fate, packet.number >= 0)
        self.held -= 1
        if self._journal.on:
            where = packet.number, name, self._clock.begun_block, packet.route
            times_s = packet.arrived_s, packet.sent_s, packet.delivered_s, now_s
            self.records.append(PacketRecord(*where, fate, packet.attempts, *times_s))

    def _close_batches(self) -> None:
        for meter in self._meters.values():
            meter.close_batch(self._clock.time_s)
