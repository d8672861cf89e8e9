"""The rules on packets that are followed from their arrival to their end."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...model.history import Event, Kind
from ..reader import RunTrace
from ..schema import QUEUE_CHANGE
from .findings import TOLERANCE, Require, Rule
from .receptions import Causes

Row = dict[str, Any]


@dataclass(slots=True)
class _Packet:
    """What its events have told. One that came before the trace has no flow, and begins with it."""

    flow: str | None
    arrived_s: float
    attempts: int = 0
    sent_s: float | None = None
    delivered_s: float | None = None


class FollowedPackets:
    """Holds the packets that the nodes hold, and no others."""

    def __init__(self, trace: RunTrace, from_the_start: bool) -> None:
        system, manifest = trace.system, trace.manifest
        self._system, self._has_rows = system, trace.records("packets")
        self._last_block = manifest.blocks - 1
        self._began_s = self._now_s = manifest.first_block * system.block_s
        self._held: dict[int, _Packet] = {}
        # The numbers of the trace's first arrival, and of the next. None until there is one.
        self._first = self._next = 0 if manifest.first_block == 0 else None
        # Of the packets from before the trace, those that have ended. None if there can be none.
        self._ended_old: set[int] | None = None if from_the_start else set()
        self._queues = dict.fromkeys(system.links_from, 0) if from_the_start else {}
        # For Little's law: all queues' length and its integral, the times that the ended packets
        # spent in them, and the sum of the others' arrival times.
        self._length = self._arrivals = 0
        self._area_s = self._spent_s = self._arrived_s = 0.0

    def check(
        self, block: int, events: list[Event], rows: list[Row], causes: Causes, require: Require
    ) -> None:
        self._require, block_s = require, self._system.block_s
        self._slack_s = (TOLERANCE + 1e-15 * block) * block_s
        self._rows = {row["packet"]: row for row in rows}
        require(Rule.PACKETS, len(self._rows) == len(rows), "a packet ends again")
        self._check_numbers(events)
        self._check_outcomes(events, causes)
        for event in events:
            if event.kind in QUEUE_CHANGE or event.kind in (Kind.ATTEMPT, Kind.REACHED):
                self._pass_time(block * block_s + event.offset_s)
                self._count(event)
                self._follow(event)
        self._pass_time((block + 1) * block_s)
        # A packet from before the trace may count in a queue before an event names it, or after.
        unnamed = 0 if self._ended_old is None else self._length - len(self._held)
        if block == self._last_block and self._has_rows:
            for number in list(self._held):
                self._end(number, "queued")
        self._check_little(unnamed)
        for number, row in self._rows.items():
            untouched = (
                block == self._last_block and row["fate"] == "queued" and self._is_old(number)
            )
            require(Rule.PACKETS, untouched, f"packet {number} has a row, and does not end here")

    def _check_numbers(self, events: list[Event]) -> None:
        numbers = sorted(each.first_packet or 0 for each in events if each.kind == Kind.ARRIVAL)
        if numbers:
            if self._next is None:
                self._first = self._next = numbers[0]
            due = list(range(self._next, self._next + len(numbers)))
            self._require(Rule.PACKETS, numbers == due, "packets are not numbered as they arrive")
            self._next = numbers[-1] + 1

    def _check_outcomes(self, events: list[Event], causes: Causes) -> None:
        """What happens to single packets must be what happened to their bursts."""
        system, require = self._system, self._require
        decoded = sum(each.packets or 0 for each in events if each.kind == Kind.DELIVERED)
        reached = sum(each.kind == Kind.REACHED for each in events)
        require(
            Rule.RECEPTION, reached == decoded, f"{reached} packets arrive of {decoded} decoded"
        )
        if not system.access.counts_blocks:
            due = [
                (each.node, each.first_packet)
                for each in events
                if each.kind == Kind.RECEIVE
                and each.node in system.relay_index
                and (each.snr or 0.0) >= system.snr_threshold
            ]
            stored = [(each.node, each.first_packet) for each in events if each.kind == Kind.STORED]
            require(Rule.RECEPTION, set(stored) == set(due), "a relay queues just what it decodes")
        lost_bit = any(each.kind == Kind.BIT_LOST for each in events)
        allowed = {"lost_bit" if lost_bit else "outage"}
        for event in (each for each in events if each.cause not in (None, "queue_full")):
            if not system.access.counts_blocks:
                allowed = causes.get((event.first_packet, event.offset_s), set())
            message = f"packet {event.first_packet} did not fail by {event.cause}"
            require(Rule.RECEPTION, event.cause in allowed, message)

    def _pass_time(self, time_s: float) -> None:
        self._area_s += self._length * (time_s - self._now_s)
        self._now_s = time_s

    def _count(self, event: Event) -> None:
        """Follow the length that the events give for the node's queue."""
        if event.kind not in QUEUE_CHANGE:
            return
        node, length, change = event.node, event.queue or 0, QUEUE_CHANGE[event.kind]
        if node not in self._queues:  # it has held these since the trace began
            self._queues[node] = length - change
            self._length += length - change
            self._area_s += (length - change) * (self._now_s - self._began_s)
        wanted = self._queues[node] + change
        self._require(
            Rule.LITTLE, length == wanted, f"{node!r} holds {wanted} packets, not {length}"
        )
        self._length += length - self._queues[node]
        self._queues[node] = length

    def _follow(self, event: Event) -> None:
        number, now_s = event.first_packet or 0, self._now_s
        if event.kind == Kind.ARRIVAL:
            self._hold(number, _Packet(event.node, now_s))
        elif number not in self._held and self._is_old(number):
            self._hold(number, _Packet(None, self._began_s))
        if (packet := self._held.get(number)) is None:
            # A relay with a full queue drops a packet, and still acknowledges it.
            late = event.kind == Kind.ACKNOWLEDGED and not self._system.access.counts_blocks
            self._require(Rule.PACKETS, late, f"packet {number} has ended, or never arrived")
        elif event.kind == Kind.ATTEMPT:
            packet.attempts += 1
            packet.sent_s = now_s if packet.sent_s is None else packet.sent_s
        elif event.kind == Kind.REACHED:
            self._require(Rule.PACKETS, packet.delivered_s is None, f"packet {number} ends again")
            packet.delivered_s = now_s
        elif event.kind == Kind.DROPPED:
            self._end(number, event.cause)
        elif event.kind == Kind.ACKNOWLEDGED and packet.delivered_s is not None:
            self._end(number, "delivered")

    def _is_old(self, number: int | None) -> bool:
        """Whether a packet may have been queued since before the trace."""
        if self._ended_old is None or number is None or number in self._ended_old:
            return False
        return self._first is None or number < self._first

    def _hold(self, number: int, packet: _Packet) -> None:
        self._held[number] = packet
        self._arrived_s += packet.arrived_s - self._began_s
        self._arrivals += 1

    def _end(self, number: int, fate: str | None) -> None:
        packet, row = self._held.pop(number), self._rows.pop(number, None)
        self._arrived_s -= packet.arrived_s - self._began_s
        if packet.flow is None and self._ended_old is not None:
            self._ended_old.add(number)
        self._require(Rule.PACKETS, bool(row) or not self._has_rows, f"packet {number} never ends")
        if row is None or None in (row["arrived_s"], row["ended_s"]):
            self._spent_s += self._now_s - packet.arrived_s
        else:
            self._spent_s += row["ended_s"] - max(row["arrived_s"], self._began_s)
        if row is not None:
            self._check_row(packet, fate, row)

    def _check_row(self, packet: _Packet, fate: str | None, row: Row) -> None:
        delivered_s, arrived_s = packet.delivered_s, row["arrived_s"] or 0.0
        wanted: Row = {"fate": fate, "ended_s": self._now_s, "delivered_s": delivered_s}
        wanted["delay_s"] = None if delivered_s is None else delivered_s - arrived_s
        if packet.flow is not None:
            wanted |= {"flow": packet.flow, "attempts": packet.attempts}
            wanted |= {"arrived_s": packet.arrived_s, "sent_s": packet.sent_s}
        for name, value in wanted.items():
            found = row[name]
            times = isinstance(found, float) and value is not None
            if not (abs(found - value) <= self._slack_s if times else found == value):
                message = f"{name} of packet {row['packet']} is {found}, and {value} by its events"
                self._require(Rule.AGREE, False, message)

    def _check_little(self, unnamed: int) -> None:
        """Mean length = arrival rate × mean time, which times the span is a sum on either side."""
        elapsed_s = self._now_s - self._began_s
        spent_s = self._spent_s + (len(self._held) + unnamed) * elapsed_s - self._arrived_s
        slack_s = self._slack_s + (TOLERANCE * abs(spent_s)) + 1e-15 * self._arrivals * self._now_s
        self._require(
            Rule.LITTLE,
            abs(self._area_s - spent_s) <= slack_s,
            f"the mean length of the queues is {self._area_s / elapsed_s:.10g}, and the arrival "
            f"rate × the mean time in them is {spent_s / elapsed_s:.10g}",
        )
