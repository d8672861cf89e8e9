"""Short questions to a trace: where a pattern or a packet is, and how far some events reach."""

from __future__ import annotations

from typing import Any

from . import database
from .period import Period
from .reader import NotRecordedError, RunTrace


def pattern_blocks(trace: RunTrace, pattern: int) -> range:
    """The recorded blocks of one pattern."""
    system = trace.system
    if not system.routes_blocks:
        other = "--packet" if system.routes else "--time"
        problem = f"{system.protocol_name} has no patterns; give --blocks or {other}"
        raise NotRecordedError(f"{trace.folder}: {problem}")
    first, last = _one_row(trace, "min(block), max(block)", f"pattern = {pattern:d}")
    if first is None:
        known = _one_row(trace, "min(pattern), max(pattern)")
        raise NotRecordedError(f"{trace.folder}: no pattern {pattern}; it has {_between(*known)}")
    return range(first, last + 1)


def packet_block(trace: RunTrace, packet: int) -> tuple[int, float]:
    """The block that carried a packet, and how long after the block's start it left the source."""
    if not trace.system.routes:
        problem = "a scheme only counts its packets; give --blocks, or --kind delivered"
        raise NotRecordedError(f"{trace.folder}: {problem}")
    inside = f"{packet:d} BETWEEN first_packet AND first_packet + packets - 1"
    block, first, alpha = _one_row(trace, "min(block), min(first_packet), min(alpha)", inside)
    if block is None:
        known = _one_row(trace, "min(first_packet), max(first_packet + packets - 1)", "packets > 0")
        raise NotRecordedError(f"{trace.folder}: no packet {packet}; it has {_between(*known)}")
    return block, alpha * trace.system.block_s + (packet - first) * trace.system.packet_s


def holding(trace: RunTrace, period: Period, most: int, kind: str | None = None) -> Period:
    """The start of a period, as far as it has at most so many events, of one kind or of all."""
    which = f"time_s >= '{period.begin_s!r}'::DOUBLE" + (f" AND kind = '{kind}'" if kind else "")
    with database.connect() as db:
        rows = f"({trace.select(db, 'events', trace.within(period))}) WHERE {which}"
        beyond = database.rows(db, f"SELECT time_s FROM {rows} LIMIT 1 OFFSET {most:d}")
    # The events of one instant cannot be parted.
    if beyond and period.begin_s < beyond[0][0] < period.end_s:
        return Period(period.begin_s, beyond[0][0])
    return period


def _one_row(trace: RunTrace, columns: str, condition: str = "true") -> tuple[Any, ...]:
    with database.connect() as db:
        sql = f"SELECT {columns} FROM ({trace.select(db, 'blocks')}) WHERE {condition}"
        return database.rows(db, sql)[0]


def _between(first: int | None, last: int | None) -> str:
    return "none" if first is None else f"{first} to {last}"
