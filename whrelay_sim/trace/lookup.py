"""Short questions to a trace: where a pattern or a packet is, and the whole of it in bins."""

from __future__ import annotations

from typing import Any

from . import database
from .reader import NotRecordedError, RunTrace
from .schema import OUTCOMES

_BINS = 200


def pattern_blocks(trace: RunTrace, pattern: int) -> range:
    """The recorded blocks of one pattern."""
    if not trace.system.access.counts_blocks:
        problem = f"{trace.system.protocol_name} has no patterns; give --blocks or --packet"
        raise NotRecordedError(f"{trace.folder}: {problem}")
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


def overview(trace: RunTrace) -> dict[str, list[Any]]:
    """For each bin: its first block, its length, its throughput, and each outcome's share."""
    width = max(-(-len(trace.span) // _BINS), min(10, len(trace.span) // 10), 1)
    shares = ", ".join(f"avg((outcome = '{name}')::INT) AS {name}" for name in OUTCOMES)
    with database.connect() as db:
        sql = (
            f"SELECT min(block) AS first, count(*) AS blocks, avg(throughput) AS throughput, "
            f"{shares} "
            f"FROM ({trace.select(db, 'blocks')}) "
            f"GROUP BY (block - {trace.span.start}) // {width} ORDER BY first"
        )
        columns: dict[str, list[Any]] = database.stream(db, sql).read_all().to_pydict()
    return columns


def blocks_holding(trace: RunTrace, blocks: range, most: int, kind: str | None = None) -> range:
    """The first of some blocks, as many as have at most that many events, of one kind or of all."""
    with database.connect() as db:
        which = "true" if kind is None else f"kind = '{kind}'"
        rows = f"({trace.select(db, 'events', blocks)}) WHERE {which}"
        beyond = database.rows(db, f"SELECT block FROM {rows} LIMIT 1 OFFSET {most:d}")
    return range(blocks.start, beyond[0][0]) if beyond else blocks


def _one_row(trace: RunTrace, columns: str, condition: str = "true") -> tuple[Any, ...]:
    with database.connect() as db:
        sql = f"SELECT {columns} FROM ({trace.select(db, 'blocks')}) WHERE {condition}"
        return database.rows(db, sql)[0]


def _between(first: int | None, last: int | None) -> str:
    return "none" if first is None else f"{first} to {last}"
