"""Each flow's tally, measured again from the packets and the events of a trace."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyarrow.compute as pc

from ..errors import InputError
from ..model.flow_meter import Fate, FlowMeter, FlowTally
from ..model.history import Event, Kind, time_at
from ..model.records import Run
from . import database
from .reader import RunTrace

_NEEDED = Kind.ARRIVAL, Kind.TRANSMIT, Kind.ATTEMPT, Kind.REACHED


class _Moment(NamedTuple):
    """An event, or else a packet's row at its end."""

    block: int
    time_s: float
    event: Event | None = None
    row: dict[str, Any] | None = None


def flow_tallies(trace: RunTrace, run: Run) -> tuple[FlowTally, ...]:
    """`run` has the recorded blocks alone. A packet from before them is not offered in them."""
    meters = _Meters(trace)
    # The last batch has the blocks after a recording's first pass, and is mostly empty.
    edges = deque(trace.span.start + each for each in (*run.batch_edges[1:].tolist(), run.blocks))
    try:
        for moment in _moments(trace):
            while moment.block >= edges[0]:
                meters.close_batch(edges.popleft())
            meters.take(moment)
    except (KeyError, TypeError, IndexError, AttributeError):
        problem = "its packets were altered; `trace audit` says where"
        raise InputError(f"{trace.folder}: {problem}") from None
    meters.end_the_queued()
    for edge in edges:
        meters.close_batch(edge)
    return tuple(each.tally() for each in meters.by_flow.values())


def _moments(trace: RunTrace) -> Iterator[_Moment]:
    """Arrivals come from the events: a packet that outlasts the trace has no row."""
    block_s = trace.system.block_s
    for part in range(len(trace.manifest.parts)):
        table = trace.stream_part("events", part).read_all()
        table = table.filter(pc.field("kind").isin([str(kind) for kind in _NEEDED]))
        moments = [
            _Moment(block, time_at(block, event.offset_s, block_s), event)
            for block, event in trace.rows.events_in(table)
        ]
        for batch in trace.stream_part("packets", part):
            # Those still queued may be very many, and `end_the_queued` needs no row.
            for row in batch.filter(pc.field("fate") != "queued").to_pylist():
                moments.append(_Moment(row["block"], row["ended_s"], row=row))
        yield from sorted(moments, key=lambda each: each[:2])


class _Meters:
    def __init__(self, trace: RunTrace) -> None:
        self._system = system = trace.system
        self._end_s = trace.span.stop * system.block_s
        # The flow and the arrival of each packet that is held. The old came before the trace.
        self._held = _held_at_first(trace)
        self._old, flows = set(self._held), [flow for flow, _ in self._held.values()]
        began_s = trace.span.start * system.block_s
        self.by_flow = {name: FlowMeter(began_s, flows.count(name)) for name in system.flow_named}
        self._circuit_w: dict[str | None, float] = {
            node.name: node.circuit_w for node in system.batteries
        }
        # Each node's burst until its first attempt, and the airtime that each of its packets has.
        self._unpaid: dict[str, Event] = {}
        self._share_s: dict[str, float] = {}
        # By packet, that of its last attempt, for an older trace whose `reached` does not say.
        self._airtime_s: dict[int, float] = {}

    def take(self, moment: _Moment) -> None:
        if moment.event is not None:
            self._take_event(moment.time_s, moment.event)
        elif (row := moment.row) is not None:
            packet, fate = row["packet"], Fate[row["fate"].upper()]
            self.by_flow[row["flow"]].end(moment.time_s, fate, packet not in self._old)
            del self._held[packet]
            self._airtime_s.pop(packet, None)

    def _take_event(self, time_s: float, event: Event) -> None:
        packet, node = event.first_packet or 0, event.node
        if event.kind == Kind.ARRIVAL:
            self._held[packet] = node, time_s
            self.by_flow[node].arrive(time_s, True)
        elif event.kind == Kind.TRANSMIT:
            self._unpaid[node] = event
            self._share_s[node] = (event.duration_s or 0.0) / (event.packets or 1)
        elif packet in self._held:
            flow, arrived_s = self._held[packet]
            sums, packet_s = self.by_flow[flow].sums, self._system.packet_s
            if event.kind == Kind.REACHED:
                self.by_flow[flow].deliver(time_s, arrived_s, packet not in self._old)
                sums.airtime_s += event.duration_s or self._airtime_s.get(packet, packet_s)
                return
            sums.attempts += 1
            self._airtime_s[packet] = self._share_s[node]
            if burst := self._unpaid.pop(node, None):
                circuits_w = sum(self._circuit_w.get(each, 0.0) for each in (node, event.peer))
                sums.energy_j += ((burst.power_w or 0.0) + circuits_w) * (burst.duration_s or 0.0)

    def end_the_queued(self) -> None:
        for packet, (flow, _) in self._held.items():
            self.by_flow[flow].end(self._end_s, Fate.QUEUED, packet not in self._old)

    def close_batch(self, block: int) -> None:
        for meter in self.by_flow.values():
            meter.close_batch(block * self._system.block_s)


def _held_at_first(trace: RunTrace) -> dict[int, tuple[str, float]]:
    """The flow and the arrival of each packet that came before the trace, and has a row in it."""
    with database.connect() as db:
        arrivals = (
            f"SELECT min(first_packet) FROM ({trace.select(db, 'events')}) WHERE kind = 'arrival'"
        )
        rows = trace.select(db, "packets")
        old = f"coalesce(packet < ({arrivals}), true)"
        sql = f"SELECT packet, flow, arrived_s FROM ({rows}) WHERE {old}"
        return {packet: (flow, arrived_s) for packet, flow, arrived_s in database.rows(db, sql)}
