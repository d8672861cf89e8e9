"""The rules for a run that only its events can tell: one with programs, queues or bits that cost.

No model says what each node should do next. But its events say what it sent and when it listened,
and from those and the gains follow every battery's flows and every reception's SINR.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TypeVar

import pyarrow as pa

from ...model.history import Event
from ..expected import Expected
from ..reader import RunTrace
from .air import states_in
from .batteries import check_battery
from .bits import check_bits
from .energy import slack_j
from .findings import Findings, Rule
from .followed import FollowedPackets
from .receptions import Receptions
from .verdicts import Verdicts

Item = TypeVar("Item")


class Replay:
    """Takes one part after another, and remembers the bursts and packets that are under way."""

    def __init__(self, trace: RunTrace, findings: Findings) -> None:
        self._trace, self._findings = trace, findings
        manifest = trace.manifest
        from_the_start = manifest.first_block == manifest.warmup_blocks == 0
        self._receptions = Receptions(trace.system)
        self._verdicts = Verdicts(trace.system, from_the_start)
        self._packets = FollowedPackets(trace, from_the_start)

    def check(self, model: Expected, table: pa.Table, part: int) -> None:
        trace, system, blocks = self._trace, model.system, model.blocks
        span, slacks_j = range(blocks.first, blocks.first + len(blocks)), slack_j(model)
        ended = trace.stream_part("packets", part) if system.follows_packets else ()
        rows = ((row["block"], row) for batch in ended for row in batch.to_pylist())
        by_block = zip(
            self._by_block(trace.rows.events_in(table), span),
            self._by_block(rows, span),
            strict=True,
        )
        for at, (events, own_rows) in enumerate(by_block):
            require = self._findings.at(span[at])
            if not all(map(self._is_whole, events)):
                require(Rule.AGREE, False, "an event lacks a field that its kind has")
                events = list(filter(self._is_whole, events))
            states = states_in(system, blocks.gains[:, at].tolist(), events)
            for place, node in enumerate(system.batteries):
                check_battery(model, place, at, states[node.name], slacks_j[place, at], require)
            causes = self._receptions.check(events, states, require)
            self._verdicts.check(blocks, at, events, require)
            if not (system.programs or not system.access.counts_blocks):
                check_bits(system, blocks, at, events, require)
            if system.follows_packets:
                self._packets.check(span[at], events, own_rows, causes, require)

    def _by_block(self, items: Iterable[tuple[int, Item]], span: range) -> Iterator[list[Item]]:
        """A list for each block of the span, from items that come in the order of their blocks."""
        due = span.start
        for block, own in groupby(items, lambda item: item[0]):
            if block not in range(due, span.stop):
                self._findings.note(Rule.TIME, due, "a row is out of its block's place")
                continue
            yield from ([] for _ in range(due, block))
            yield [item for _, item in own]
            due = block + 1
        yield from ([] for _ in range(due, span.stop))

    def _is_whole(self, event: Event) -> bool:
        """An altered trace may hold a null anywhere, which the checks need not each allow for."""
        nodes = self._trace.system.links_from
        if event.node not in nodes or event.offset_s is None or not event.offset_s >= 0.0:
            return False
        return event.peer is None or event.peer in nodes
