"""The way of one followed packet, from the rows that name it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import duckdb
import pyarrow as pa

from ..model.history import OF_ONE_PACKET, Event, Kind, time_at
from . import database
from .reader import NotRecordedError, RunTrace

_OWN_KINDS = ", ".join(f"'{kind}'" for kind in OF_ONE_PACKET)
_OF_A_BURST = "'transmit', 'receive', 'silent', 'delivered', 'lost', 'brown_out'"


@dataclass
class Step:
    """One of the packet's own events. The rest is of an attempt, once it has ended."""

    block: int
    time_s: float
    event: Event
    receptions: list[Event] = field(default_factory=list)
    # The other senders that its addressee heard meanwhile.
    overlapped_by: list[str] = field(default_factory=list)
    # A relay's silence after it, and the destination's verdict if this was the block's last hop.
    sequels: list[Event] = field(default_factory=list)


def journey(trace: RunTrace, packet: int) -> list[Step]:
    """Its steps within the trace, in order."""
    if not trace.records("events"):
        why = "the trace has no events, which tell of each packet"
        raise NotRecordedError(f"{trace.folder}: {why}; record them with --trace-level events")
    with database.connect() as db:
        own = f"kind IN ({_OWN_KINDS}) AND first_packet = {packet:d}"
        events = trace.select(db, "events")
        first, last = _extremes(db, "block", f"({events}) WHERE {own}")
        if first is None or last is None:
            low, high = _extremes(db, "first_packet", f"({events}) WHERE kind IN ({_OWN_KINDS})")
            known = "none" if low is None else f"{low} to {high}"
            raise NotRecordedError(f"{trace.folder}: no packet {packet}; it has {known}")
        events = trace.select(db, "events", range(first, last + 1))
        sql = f"FROM ({events}) WHERE ({own}) OR kind IN ({_OF_A_BURST})"
        tables = (pa.Table.from_batches([batch]) for batch in database.stream(db, sql))
        return _steps(trace, (row for each in tables for row in trace.rows.events_in(each)))


def _extremes(db: duckdb.DuckDBPyConnection, column: str, rows: str) -> tuple[int | None, ...]:
    return database.rows(db, f"SELECT min({column}), max({column}) FROM {rows}")[0]


def _steps(trace: RunTrace, events: Iterator[tuple[int, Event]]) -> list[Step]:
    system, steps = trace.system, list[Step]()
    # By sender: the packet's attempt that is on the air, and when any last burst began and ended.
    open_attempts: dict[str | None, Step] = {}
    on_air: dict[str, tuple[float, float]] = {}
    latest, slack_s = None, 1e-9 * system.packet_s
    for block, event in events:
        time_s = time_at(block, event.offset_s, system.block_s)
        if event.kind == Kind.TRANSMIT:
            # One that goes on from the last block is noted again, and is no new burst.
            if on_air.get(event.node, (0.0, 0.0))[1] <= time_s + slack_s:
                open_attempts.pop(event.node, None)
                on_air[event.node] = time_s, time_s + (event.duration_s or 0.0)
        elif event.kind == Kind.BROWN_OUT:
            begin_s, end_s = on_air.get(event.node, (0.0, 0.0))
            on_air[event.node] = begin_s, min(end_s, time_s)
        elif event.kind == Kind.RECEIVE:
            if step := open_attempts.get(event.peer):
                step.receptions.append(event)
                step.overlapped_by = [
                    sender
                    for sender, (begin_s, end_s) in on_air.items()
                    if sender != event.peer
                    and (sender, event.node) in system.link_index
                    and begin_s + slack_s < time_s
                    and end_s - slack_s > time_s - (event.duration_s or 0.0)
                ]
        elif event.kind in (Kind.SILENT, Kind.DELIVERED, Kind.LOST):
            if latest is not None and latest.block == block and system.access.counts_blocks:
                latest.sequels.append(event)
        else:
            steps.append(Step(block, time_s, event))
            if event.kind == Kind.ATTEMPT:
                open_attempts[event.node] = latest = steps[-1]
    return steps
