"""Some blocks of a trace with their events, as a story, a picture or a sum needs them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ..model.arrays import Floats, Ints
from ..model.history import Event, Kind
from .derived import derived_a_block, derived_events
from .event_arrays import EventArrays
from .expected import Expected
from .period import Period
from .reader import RunTrace
from .rows import codes, numbers_of

# A burst that passes a block's end by less than this share of the block ends with it.
_ROUNDING = 1e-12
_DERIVED_AT_ONCE = 300_000


@dataclass(frozen=True)
class Window:
    """Without recorded events, the model gives the main ones."""

    trace: RunTrace
    blocks: range
    model: Expected
    patterns: Ints
    events: EventArrays
    # The node and the start of each reception that goes on after the last block.
    unfinished: tuple[Ints, Floats]

    @property
    def period(self) -> Period:
        return self.trace.period(self.blocks)

    @property
    def edges_s(self) -> Floats:
        """When each block begins, and when the last ends."""
        numbers = np.arange(self.blocks.start, self.blocks.stop + 1, dtype=np.float64)
        return numbers * self.model.system.block_s

    def rows_within(self, period: Period) -> Ints:
        time_s = self.events.time_s
        return np.flatnonzero((period.begin_s <= time_s) & (time_s <= period.end_s))

    def events_at(self, rows: Ints) -> list[Event]:
        if not len(rows):
            return []
        return [event for _, event in self.trace.rows.events_in(self.events.table.take(rows))]


def windows(trace: RunTrace, blocks: range) -> Iterator[Window]:
    """The blocks in order, a part of the trace at a time, or less if its events must be derived."""
    most = max(_DERIVED_AT_ONCE // derived_a_block(trace.system), 1)
    for span in (trace.manifest.parts[number].span for number in trace.parts_of(blocks)):
        own = range(max(span.start, blocks.start), min(span.stop, blocks.stop))
        table, step = trace.read("blocks", own), len(own) if trace.records("events") else most
        for at in range(0, len(own), step):
            yield _window(trace, own[at : at + step], table.slice(at, step))


def window_of(trace: RunTrace, blocks: range) -> Window:
    return _window(trace, blocks, trace.read("blocks", blocks))


def _window(trace: RunTrace, blocks: range, table: pa.Table) -> Window:
    model = Expected(trace.system, trace.checked_records(table, blocks))
    if trace.records("events"):
        events = EventArrays(model, trace.completed(trace.read("events", blocks), model.blocks))
    else:
        events = EventArrays(model, derived_events(model))
    unfinished = _unfinished(trace, events, blocks.stop)
    return Window(trace, blocks, model, numbers_of(table, "pattern"), events, unfinished)


def _unfinished(trace: RunTrace, events: EventArrays, stop: int) -> tuple[Ints, Floats]:
    """Only a reception's end is an event, so it is looked up in the blocks that follow."""
    block_s, sent = trace.system.block_s, events.rows(Kind.TRANSMIT)
    ends = (events.offset_s[sent] + events.duration_s[sent]) / block_s + (events.block[sent] - stop)
    further = math.ceil(np.nanmax(ends, initial=0.0) - _ROUNDING)
    if further <= 0 or stop not in trace.span:
        return np.empty(0, dtype=np.int64), np.empty(0)
    later = trace.read("events", range(stop, stop + further))
    node = codes(later["node"], events.nodes)
    begin_s = numbers_of(later, "time_s") - numbers_of(later, "duration_s")
    begun = (codes(later["kind"], [Kind.RECEIVE.value]) == 0) & (begin_s < stop * block_s)
    return node[begun & (node >= 0)], begin_s[begun & (node >= 0)]
