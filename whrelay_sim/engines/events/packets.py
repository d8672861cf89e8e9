"""Follows each packet from its arrival to its end. Like the journal, it only observes."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count

from ...model.flow_meter import Fate, FlowMeter, FlowTally
from ...model.history import Event, Kind, PacketRecord
from ...model.outcomes import Outcome
from ...model.records import Run
from ...model.traffic import Flow
from .bursts import Burst, Packet
from .clock import Clock
from .journal import Journal


class PacketLog:
    """Packets are numbered as they arrive: from 0 after the warm-up, and from -1 down within it."""

    def __init__(self, run: Run, clock: Clock, journal: Journal) -> None:
        system = run.system
        self._system, self._clock, self._journal = system, clock, journal
        self._meters = {name: FlowMeter(clock.time_s) for name in system.flow_named}
        self._first_route = {each.nodes[0]: at for at, each in enumerate(system.routes)}
        self._batch_ends = set(run.batch_edges[1:].tolist())
        self._numbers = count(-1, -1)
        # By all nodes together.
        self.held = 0
        # Those that have ended, while the journal is on.
        self.records: list[PacketRecord] = []

    def before_block(self, number: int) -> None:
        if number == 0:
            self._numbers = count()
            for meter in self._meters.values():
                meter.end_warmup()
        elif number in self._batch_ends:
            self._close_batches()

    def arrive(self, flow: Flow, queue: int, ahead_s: float = 0.0) -> Packet:
        """A new packet, now or a little later. `queue` counts it, even if it finds no room."""
        packet = Packet(next(self._numbers), flow, self._clock.time_s + ahead_s)
        self._meters[flow.name].arrive(packet.arrived_s, packet.number >= 0)
        self.held += 1
        self.note(flow.name, Kind.ARRIVAL, packet, queue, ahead_s=ahead_s)
        return packet

    def attempt(self, sender: str, to: str, burst: Burst, power_w: float) -> None:
        system, packets = self._system, burst.packets.followed
        places = (system.battery_index.get(name) for name in (sender, to))
        circuits_w = sum(system.batteries[at].circuit_w for at in places if at is not None)
        sums = self._meters[packets[0].flow.name].sums
        sums.attempts += len(packets)
        sums.energy_j += (power_w + circuits_w) * burst.duration_s
        started = self._journal.started_route
        for place, packet in enumerate(packets):
            ahead_s = place * system.packet_s
            packet.attempts += 1
            packet.route = self._first_route[packet.flow.name] if started is None else started
            if packet.sent_s is None:
                packet.sent_s = self._clock.time_s + ahead_s
            self.note(sender, Kind.ATTEMPT, packet, peer=to, ahead_s=ahead_s)

    def deliver(self, destination: str, last_copy: Burst) -> None:
        """Each packet has its own place in a burst, and has arrived when that place ends."""
        packets, packet_s = last_copy.packets.followed, self._system.packet_s
        meter, now_s = self._meters[packets[0].flow.name], self._clock.time_s
        meter.sums.airtime_s += last_copy.duration_s
        for place, packet in enumerate(packets, 1):
            early_s = max(last_copy.duration_s - place * packet_s, 0.0)
            packet.delivered_s = last_copy.ended_s - early_s
            meter.deliver(packet.delivered_s, packet.arrived_s, packet.number >= 0)
            self.note(destination, Kind.REACHED, packet, ahead_s=packet.delivered_s - now_s)

    def cause_of_loss(self, burst: Burst) -> Fate:
        if self._journal.outcome is Outcome.LOST_BIT:
            return Fate.LOST_BIT
        return burst.packets.mishap or Fate.OUTAGE

    def end(self, packet: Packet, fate: Fate) -> None:
        now_s, name = self._clock.time_s, packet.flow.name
        self._meters[name].end(now_s, fate, packet.number >= 0)
        self.held -= 1
        if self._journal.on:
            where = packet.number, name, self._clock.block.number, packet.route
            times_s = packet.arrived_s, packet.sent_s, packet.delivered_s, now_s
            self.records.append(PacketRecord(*where, fate, packet.attempts, *times_s))

    def note(
        self,
        node: str,
        kind: Kind,
        packet: Packet,
        queue: int | None = None,
        *,
        peer: str | None = None,
        cause: Fate | None = None,
        ahead_s: float = 0.0,
    ) -> None:
        if self._journal.on:
            offset_s = max(self._clock.now_s + ahead_s, 0.0)
            event = Event(offset_s, node, kind, peer, first_packet=packet.number, packets=1)
            why = None if cause is None else cause.name.lower()
            self._journal.events.append(event._replace(queue=queue, cause=why))

    def finish(self, queued: Iterable[Packet]) -> tuple[FlowTally, ...]:
        """End the run with these packets still held."""
        for packet in queued:
            self.end(packet, Fate.QUEUED)
        if self._clock.block.number + 1 in self._batch_ends:
            self._close_batches()
        self._close_batches()
        return tuple(meter.tally() for meter in self._meters.values())

    def _close_batches(self) -> None:
        for meter in self._meters.values():
            meter.close_batch(self._clock.time_s)
