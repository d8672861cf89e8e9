"""A whole trace in a few hundred bins, and how much of it a view can hold."""

from __future__ import annotations

from typing import Any

from . import database
from .reader import RunTrace
from .schema import OUTCOMES

_BINS = 200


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
