"""What happened block by block: the SimPy engine writes these records, and traces store them."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from .arrays import Flags, Floats, Ints

ENERGIES = ("start_j", "harvested_j", "spent_j", "leaked_j", "spilled_j", "end_j")


class Kind(StrEnum):
    """The kinds of event."""

    # A relay's mode, which lasts until its next one or the block's end.
    HARVEST = "harvest"
    LISTEN = "listen"
    TRANSMIT = "transmit"  # the source's too
    IDLE = "idle"
    # Its battery.
    FULL = "full"
    EMPTY = "empty"
    # The control channel.
    OUTAGE_BIT = "outage_bit"
    START_BIT = "start_bit"
    BIT_RECEIVED = "bit_received"
    BIT_LOST = "bit_lost"
    SILENCED = "silenced"
    # A burst of packets.
    RECEIVE = "receive"
    SILENT = "silent"
    DELIVERED = "delivered"
    LOST = "lost"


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


@dataclass(frozen=True)
class Blocks:
    """Consecutive blocks, one array entry each. Warm-up blocks have negative numbers."""

    first: int
    # A row for each link.
    gains: Floats
    # Indexed by relay, then by ENERGIES.
    energies: Floats
    outcome: Ints
    # The route's place in System.routes, or -1 without IT.
    route: Ints
    alpha: Floats
    throughput: Floats
    # At the destination; NaN without IT.
    snr: Floats
    packets: Ints
    first_packet: Ints
    # Whether that end missed this block's start bit.
    lost_at_source: Flags
    lost_at_destination: Flags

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
class Stretch:
    """Some blocks, the patterns that end in them, and each block's events if asked for."""

    blocks: Blocks
    patterns: Patterns
    events: list[list[Event]]
