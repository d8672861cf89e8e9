"""Finds the blocks of a pattern or a packet."""

from __future__ import annotations

from typing import Any

from . import database
from .reader import NotRecordedError, RunTrace


def pattern_blocks(trace: RunTrace, pattern: int) -> range:
    """The recorded blocks of one pattern."""
    if not trace.system.access.counts_blocks:
        raise NotRecordedError(f"{trace.folder}: aloha has no patterns; give --blocks or --packet")
    first, last = _one_row(trace, "min(block), max(block)", f"pattern = {pattern:d}")
    if first is None:
        known = _one_row(trace, "min(pattern), max(pattern)")
        raise NotRecordedError(f"{trace.folder}: no pattern {pattern}; it has {_between(*known)}")
    return range(first, last + 1)


def packet_block(trace: RunTrace, packet: int) -> tuple[int, float]:
    """The block that carried a packet, and how long after the block's start it left the source."""
    inside = f"{packet:d} BETWEEN first_packet AND first_packet + packets - 1"
    block, first, alpha = _one_row(trace, "min(block), min(first_packet), min(alpha)", inside)
    if block is None:
        known = _one_row(trace, "min(first_packet), max(first_packet + packets - 1)", "packets > 0")
        raise NotRecordedError(f"{trace.folder}: no packet {packet}; it has {_between(*known)}")
    return block, alpha * trace.system.block_s + (packet - first) * trace.system.packet_s


def _one_row(trace: RunTrace, columns: str, condition: str = "true") -> tuple[Any, ...]:
    with database.connect() as db:
        sql = f"SELECT {columns} FROM ({trace.select(db, 'blocks')}) WHERE {condition}"
        return database.rows(db, sql)[0]


def _between(first: int | None, last: int | None) -> str:
    return "none" if first is None else f"{first} to {last}"
