"""What happened block by block: the SimPy engine writes these records, and traces store them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import chain
from typing import NamedTuple

from .arrays import Flags, Floats, Ints
from .flow_meter import Fate
from .meters import MeterKind

ENERGIES = ("start_j", "harvested_j", "spent_j", "leaked_j", "spilled_j", "end_j")
# In place of a node, for a scheme's slots and deliveries. A trace has null.
NO_NODE = ""


class Kind(StrEnum):
    """The kinds of event."""

    # A relay's mode, which lasts until its next one or the block's end.
    HARVEST = "harvest"
    LISTEN = "listen"
    TRANSMIT = "transmit"  # the source's too
    IDLE = "idle"
    RADIATE = "radiate"  # energy without data
    SPLIT = "split"  # what a listening relay's harvester gets
    # Its battery.
    FULL = "full"
    EMPTY = "empty"
    SPILL = "spill"  # what does not carry over
    SPEND = "spend"  # a load other than the radio
    BROWN_OUT = "brown_out"  # it has emptied under a load, and all its loads stop
    SHORT = "short"  # the first time that its node waits for energy, or browns out
    # The control channel.
    OUTAGE_BIT = "outage_bit"
    START_BIT = "start_bit"
    BIT_SENT = "bit_sent"  # a start bit that costs goes on the air, and is paid for
    COLLISION = "collision"  # it has ended, and another overlapped it
    BIT = "bit"  # of a kind that a program made up
    BIT_RECEIVED = "bit_received"
    BIT_LOST = "bit_lost"
    SILENCED = "silenced"
    # A burst of packets.
    RECEIVE = "receive"
    SILENT = "silent"
    DELIVERED = "delivered"
    LOST = "lost"
    # One packet, where the system follows them.
    ARRIVAL = "arrival"  # in its source's queue
    ATTEMPT = "attempt"  # a node begins to send it
    STORED = "stored"  # a relay has decoded it, and queues it
    REACHED = "reached"  # its destination has decoded it
    ACKNOWLEDGED = "acknowledged"  # its sender lets it go
    RETRY = "retry"  # its attempt failed, and its sender keeps it
    DROPPED = "dropped"
    # Under a scheme.
    SLOT = "slot"
    GAIN = "gain"  # the scheme has replaced a link's
    PAY = "pay"
    CANNOT_LISTEN = "cannot_listen"  # it lacks the energy, and harvests instead


# The kinds of event that give their node's `queue`, and by how much each changes it.
QUEUE_CHANGE = {
    Kind.ARRIVAL: 1,
    Kind.STORED: 1,
    Kind.RETRY: 0,
    Kind.ACKNOWLEDGED: -1,
    Kind.DROPPED: -1,
}
OF_ONE_PACKET = (*QUEUE_CHANGE, Kind.ATTEMPT, Kind.REACHED)


def time_at(block: int, offset_s: float, block_s: float) -> float:
    """The time since block 0 began. Rounding must not put a block's end after the next's start."""
    return min(block * block_s + offset_s, (block + 1) * block_s)


class Event(NamedTuple):
    """One thing that a node did or met, at an offset from its block's start."""

    offset_s: float
    node: str
    kind: Kind
    peer: str | None = None
    energy_j: float | None = None
    power_w: float | None = None
    duration_s: float | None = None
    snr: float | None = None
    first_packet: int | None = None
    packets: int | None = None
    # Of one packet: how many its node holds afterwards, and the Fate that an attempt met, by name.
    queue: int | None = None
    cause: str | None = None
    # Under a scheme: a listener's split, a link's new gain, a payment, and a delivery's bit/s/Hz.
    split: float | None = None
    gain: float | None = None
    paid_j: float | None = None
    rate: float | None = None


class PacketRecord(NamedTuple):
    """A packet that has ended, or that is still queued when the run does.

    Those that arrived in the warm-up have negative numbers and times.
    """

    packet: int
    flow: str
    # In which it ended.
    block: int
    # Of its last attempt, or -1 without any.
    route: int
    fate: Fate
    attempts: int
    arrived_s: float
    # When its first attempt began, its reception at the destination ended, and no node held it.
    sent_s: float | None
    delivered_s: float | None
    ended_s: float


class Events:
    """The events of consecutive blocks, in one flat list that the garbage collector passes over."""

    def __init__(self) -> None:
        # How many each block has, and then the fields of one event after another.
        self.counts: list[int] = []
        self._fields: list[object] = []

    def add_block(self, events: list[Event]) -> None:
        self.counts.append(len(events))
        self._fields += chain.from_iterable(events)

    def column(self, name: str) -> list[object]:
        """One field of every event."""
        return self._fields[Event._fields.index(name) :: len(Event._fields)]


@dataclass(frozen=True)
class Blocks:
    """Consecutive blocks, one array entry each. Warm-up blocks have negative numbers."""

    first: int
    # A row for each link.
    gains: Floats
    # Indexed by battery, then by ENERGIES.
    energies: Floats
    # A row for each battery: its ambient power, and its harvester's share of what it received.
    ambient_w: Floats
    split: Floats
    outcome: Ints
    # The route's place in System.routes, or -1 without IT.
    route: Ints
    alpha: Floats
    throughput: Floats
    # Spectral efficiency, in bit/s/Hz.
    efficiency: Floats
    # At the destination; NaN without IT.
    snr: Floats
    # Those that the source made, and those that the destination decoded.
    packets: Ints
    packets_delivered: Ints
    first_packet: Ints
    # Whether that end missed this block's start bit.
    lost_at_source: Flags
    lost_at_destination: Flags
    # For each meter that has been made so far, a row for each of METER_SUMS.
    meters: dict[MeterKind, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.outcome)


@dataclass(frozen=True)
class Patterns:
    """Consecutive EH-IT patterns, one array entry each."""

    first: int
    last_block: Ints
    kind: Ints
    route: Ints
    e_o_j: Floats
    # A row for each of records.PATTERN_COUNTS.
    counts: Ints
    # That of the pattern's last block, the only one with IT.
    throughput: Floats


@dataclass(frozen=True)
class Chunk:
    """Some blocks, the patterns that end in them, and each block's events if asked for."""

    blocks: Blocks
    patterns: Patterns
    events: Events
    # With the events, where the system follows its packets.
    packets: Sequence[PacketRecord] = ()
