"""The rules on packets that are followed from their arrival to their end."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

from ...model.history import OF_ONE_PACKET, QUEUE_CHANGE, Event, Kind, time_at
from ..reader import RunTrace
from .events import Noted
from .findings import TOLERANCE, Findings, Rule
from .receptions import CAUSES, Receptions

Row = dict[str, Any]


@dataclass(slots=True)
class _Packet:
    """What its events have told."""

    flow: str
    arrived_s: float
    holders: set[str]
    attempts: int = 0
    sent_s: float | None = None
    delivered_s: float | None = None
    # Whether a full queue turned its last attempt away.
    turned_away: bool = False
    # For each burst that it was in since its last retry or relay, what may have spoilt that.
    causes: list[set[str]] = field(default_factory=list)


class FollowedPackets:
    """Holds the packets that the nodes hold. One from before the trace need only end once."""

    def __init__(self, trace: RunTrace, findings: Findings) -> None:
        system, manifest = trace.system, trace.manifest
        self._trace, self._findings, self._users = trace, findings, system.has_users_programs
        self._held: dict[int, _Packet] = {}
        # The numbers of the trace's first arrival, and of the next. None until there is one.
        self._first = self._next = 0 if manifest.first_block == 0 else None
        self._ended_old: set[int] = set()
        self._queues = dict.fromkeys(system.links_from, 0) if trace.from_the_start else {}
        # By node: what may have spoilt its burst, when that ends, and when it last decoded one.
        self._causes: dict[str | None, set[str]] = defaultdict(set)
        self._sends_until_s: dict[str, float] = {}
        self._decoded_s: dict[str, float] = {}
        # For Little's law: the integral of the number held, the times for which the ended packets
        # were held by their rows, and the sum of the others' arrival times.
        self._began_s = self._now_s = manifest.first_block * system.block_s
        self._area_s = self._spent_s = self._arrived_s = 0.0

    def check(self, noted: Noted, receptions: Receptions, ended: Iterable[Row]) -> None:
        blocks, block_s = noted.model.blocks, self._trace.system.block_s
        reached = noted.per_block(noted.rows(Kind.REACHED))
        what = "the number of packets that arrive"
        self._findings.require_close(
            Rule.RECEPTION, reached, blocks.packets_delivered, 0, blocks.first, what
        )
        rows, events = defaultdict(list), defaultdict(list)
        for row in ended:
            rows[row["block"]].append(row)
        causes = dict(zip(receptions.rows.tolist(), receptions.causes.tolist(), strict=True))
        chosen = noted.rows(*OF_ONE_PACKET, Kind.TRANSMIT, Kind.RECEIVE, Kind.BROWN_OUT)
        found = self._trace.rows.events_in(noted.table.take(chosen))
        for number, (block, event) in zip(chosen.tolist(), found, strict=True):
            events[block].append((event, causes.get(number, [True] * len(CAUSES))))
        lost_bits = noted.per_block(noted.rows(Kind.BIT_LOST)) > 0
        for block, lost_bit in enumerate(lost_bits.tolist(), blocks.first):
            self._block, self._lost_bit = block, lost_bit
            self._slack_s = (TOLERANCE + 1e-15 * block) * block_s
            self._check_block(events.pop(block, []), rows.pop(block, []))
        for block in rows:
            self._findings.note(Rule.TIME, block or 0, "a row is out of its block's place")

    def _require(self, rule: Rule, holds: bool, message: str) -> None:
        if not holds:
            self._findings.note(rule, self._block, message)

    def _check_block(self, events: list[tuple[Event, list[bool]]], rows: list[Row]) -> None:
        trace, block_s = self._trace, self._trace.system.block_s
        self._rows = {row["packet"]: row for row in rows}
        self._require(Rule.PACKETS, len(self._rows) == len(rows), "a packet ends again")
        self._check_numbers([e.first_packet or 0 for e, _ in events if e.kind == Kind.ARRIVAL])
        for event, causes in events:
            self._pass_time(time_at(self._block, event.offset_s, block_s))
            if event.kind in OF_ONE_PACKET:
                self._count(event)
                self._follow(event)
            elif event.kind == Kind.RECEIVE:
                self._causes[event.peer].update(compress(CAUSES, causes))
                if (event.snr or 0.0) >= trace.system.snr_threshold:
                    self._decoded_s[event.node] = self._now_s
            elif event.kind == Kind.BROWN_OUT:  # a burst that lasts no time has no reception
                self._causes[event.node].add("no_energy")
            else:
                self._transmit(event)
        self._pass_time((self._block + 1) * block_s)
        if self._block == trace.manifest.blocks - 1:
            for number in list(self._held):
                self._end(number, "queued")
        self._check_little()
        for number in self._rows:
            once = self._is_old(number) and number not in self._ended_old
            self._require(Rule.PACKETS, once, f"packet {number} has a row, and does not end here")
            self._ended_old.add(number)

    def _transmit(self, event: Event) -> None:
        """A user's program may settle any burst at any time, so its causes are never forgotten."""
        ends_s = self._sends_until_s.get(event.node, self._now_s)
        goes_on = not event.offset_s and ends_s > self._now_s + self._slack_s
        if not (goes_on or self._users):
            self._causes[event.node] = set()
        if self._users and event.peer in self._trace.system.relay_index:
            self._causes[event.node].add("collision")  # it may stop listening, and note nothing
        self._sends_until_s[event.node] = self._now_s + (event.duration_s or 0.0)

    def _check_numbers(self, numbers: list[int]) -> None:
        if numbers:
            numbers.sort()
            if self._next is None:
                self._first = self._next = numbers[0]
            due = list(range(self._next, self._next + len(numbers)))
            self._require(Rule.PACKETS, numbers == due, "packets are not numbered as they arrive")
            self._next = numbers[-1] + 1

    def _pass_time(self, time_s: float) -> None:
        self._area_s += len(self._held) * (time_s - self._now_s)
        self._now_s = time_s

    def _count(self, event: Event) -> None:
        """Follow the length that the events give for the node's queue."""
        if event.kind in QUEUE_CHANGE:
            node, length, change = event.node, event.queue or 0, QUEUE_CHANGE[event.kind]
            wanted = self._queues.get(node, length - change) + change
            message = f"{node!r} holds {wanted} packets, not {length}"
            self._require(Rule.LITTLE, length == wanted, message)
            self._queues[node] = length

    def _follow(self, event: Event) -> None:
        number, node, now_s = event.first_packet or 0, event.node, self._now_s
        packet = self._held.get(number)
        if event.kind == Kind.ARRIVAL:
            self._held[number] = _Packet(node, now_s, {node})
            self._arrived_s += now_s - self._began_s
        elif packet is None:
            # A program may send a copy of a packet that no node holds any more.
            known = self._is_old(number) or (self._users and event.kind == Kind.ATTEMPT)
            self._require(Rule.PACKETS, known, f"packet {number} has ended, or never arrived")
        elif event.kind == Kind.ATTEMPT:
            packet.attempts, packet.turned_away = packet.attempts + 1, False
            packet.sent_s = now_s if packet.sent_s is None else packet.sent_s
            packet.causes.append(self._causes[node])
        elif event.kind == Kind.REACHED:
            self._require(Rule.PACKETS, packet.delivered_s is None, f"packet {number} ends again")
            packet.delivered_s = now_s
        elif event.kind == Kind.STORED:
            decoded = self._users or self._decoded_s.get(node) == now_s
            self._require(Rule.RECEPTION, decoded, f"{node!r} queues what it did not decode")
            self._require(Rule.PACKETS, node not in packet.holders, f"{node!r} queues it twice")
            packet.holders.add(node)
            if not self._users:
                packet.causes.clear()
        else:
            self._settle(number, packet, event)

    def _settle(self, number: int, packet: _Packet, event: Event) -> None:
        """A holder keeps a packet for a retry, drops it, or hears that it arrived."""
        node, cause = event.node, event.cause
        self._require(Rule.PACKETS, node in packet.holders, f"{node!r} lacks packet {number}")
        if cause == "queue_full":
            packet.turned_away = True
        elif cause is not None:
            seen = set[str]().union(*packet.causes)
            allowed = {"lost_bit"} if self._lost_bit else seen or {"outage"}
            if self._users:  # only a collision is sure to show in a reception
                allowed = seen | {"busy", "no_energy", "outage", "lost_bit"}
            self._require(
                Rule.RECEPTION, cause in allowed, f"packet {number} did not fail by {cause}"
            )
        if event.kind != Kind.RETRY:
            packet.holders.discard(node)
        elif not self._users:
            packet.causes.clear()
        if not packet.holders:
            fate = cause or ("queue_full" if packet.turned_away else "discarded")
            taken = self._users or packet.delivered_s is not None or fate != "discarded"
            self._require(Rule.RECEPTION, taken, f"packet {number} is acknowledged, and not taken")
            self._end(number, fate)

    def _is_old(self, number: int | None) -> bool:
        """Whether a packet may have been queued since before the trace."""
        if self._trace.from_the_start or number is None:
            return False
        return self._first is None or number < self._first

    def _end(self, number: int, fate: str) -> None:
        packet, row = self._held.pop(number), self._rows.pop(number, None)
        self._arrived_s -= packet.arrived_s - self._began_s
        has_rows = self._trace.records("packets")
        self._require(Rule.PACKETS, bool(row) or not has_rows, f"packet {number} never ends")
        if row is None or None in (row["arrived_s"], row["ended_s"]):
            self._spent_s += self._now_s - packet.arrived_s
        else:
            self._spent_s += row["ended_s"] - row["arrived_s"]
        if row is None:
            return
        wanted: Row = {"fate": fate, "ended_s": self._now_s, "delay_s": None}
        if packet.delivered_s is not None:
            wanted |= {"fate": "delivered", "delay_s": packet.delivered_s - packet.arrived_s}
        for name in "flow", "attempts", "arrived_s", "sent_s", "delivered_s":
            wanted[name] = getattr(packet, name)
        for name, value in wanted.items():
            found = row[name]
            times = isinstance(found, float) and value is not None
            if not (abs(found - value) <= self._slack_s if times else found == value):
                message = f"{name} of packet {number} is {found}, and {value} by its events"
                self._require(Rule.AGREE, False, message)

    def _check_little(self) -> None:
        """Mean number = arrival rate × mean time, which times the span is a sum on either side."""
        elapsed_s, arrivals = self._now_s - self._began_s, (self._next or 0) - (self._first or 0)
        spent_s = self._spent_s + len(self._held) * elapsed_s - self._arrived_s
        slack_s = self._slack_s + TOLERANCE * abs(spent_s) + 1e-15 * arrivals * self._now_s
        self._require(
            Rule.LITTLE,
            abs(self._area_s - spent_s) <= slack_s,
            f"the mean number of packets held is {self._area_s / elapsed_s:.10g}, and the arrival "
            f"rate × the mean time held is {spent_s / elapsed_s:.10g}",
        )
