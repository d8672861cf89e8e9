"""A window of a trace as spans, instants and curves: what every picture of it draws."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..model.history import QUEUE_CHANGE, Event, Kind
from ..model.protocols import Continuous, Discrete
from ..model.system import System
from ..text.words import natural_order
from .expected import Expected
from .hops import END, START
from .spans import TRANSMIT, Span, spans_of
from .window import Window

_MARKED = {
    *(Kind.START_BIT, Kind.OUTAGE_BIT, Kind.BIT_LOST, Kind.COLLISION, Kind.FULL, Kind.EMPTY),
    *(Kind.DELIVERED, Kind.LOST, Kind.ARRIVAL, Kind.RETRY, Kind.DROPPED, Kind.SPILL),
    *(Kind.SPEND, Kind.BROWN_OUT),
}
# Of more sources than this, a picture gives the others one lane together.
MOST_SOURCE_LANES = 12
# Of more sources' queues than this, it draws only the sum.
MOST_SOURCE_QUEUES = 5


class Mark(NamedTuple):
    block: int
    time_s: float
    event: Event


class Curve(NamedTuple):
    times_s: list[float]
    values: list[float]


@dataclass
class Timeline:
    """Times run from the first measured block. Curves of energy are by battery, and in joules."""

    system: System
    blocks: range
    # The last block's end, unless the timeline is cut short.
    end_s: float
    spans: list[Span] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    stored: dict[str, Curve] = field(default_factory=dict)
    needed: dict[str, Curve] = field(default_factory=dict)
    # By node, the packets that it holds from each time on.
    queues: dict[str, Curve] = field(default_factory=dict)
    # By their label: each block's SNRs, or where only events can tell, each reception's.
    snrs: dict[str, Curve] = field(default_factory=dict)

    @property
    def begin_s(self) -> float:
        return self.blocks.start * self.system.block_s

    @property
    def nodes(self) -> list[str]:
        """From the sources to the destinations, with r2 before r10."""
        system = self.system
        depth = {name: at for route in system.routes[::-1] for at, name in enumerate(route.nodes)}
        relays = sorted(natural_order(system.relay_index), key=lambda n: depth.get(n, len(depth)))
        sources = natural_order(system.flow_named)
        destinations = natural_order(system.destination_named)
        return [*(each.name for each in system.beacons), *sources, *relays, *destinations]

    @cached_property
    def folded(self) -> set[str]:
        """The sources without a lane of their own. Those that send first have one."""
        flows = self.system.flow_named
        sent = sorted((s.begin_s, s.event.node) for s in self.spans if s.activity == TRANSMIT)
        sources = list(dict.fromkeys([*(name for _, name in sent if name in flows), *flows]))
        return set(sources[MOST_SOURCE_LANES - 1 :] if len(flows) > MOST_SOURCE_LANES else ())

    @cached_property
    def lanes(self) -> dict[str, int]:
        """Each node's lane, counted from the top."""
        own = [name for name in self.nodes if name not in self.folded]
        shared = len(self.system.beacons) + len(self.system.flows) - len(self.folded)
        lanes = {
            name: at + 1 if self.folded and at >= shared else at for at, name in enumerate(own)
        }
        return lanes | dict.fromkeys(self.folded, shared)

    @property
    def lane_labels(self) -> list[str]:
        others = f"{len(self.folded)} other sources"
        labels = {at: others if name in self.folded else name for name, at in self.lanes.items()}
        return [labels[at] for at in sorted(labels)]

    @property
    def drawn_spans(self) -> list[Span]:
        """In a shared lane, only the transmissions."""
        return [s for s in self.spans if s.activity == TRANSMIT or s.event.node not in self.folded]

    @property
    def drawn_marks(self) -> list[Mark]:
        """In a shared lane, only the failures."""
        failures = Kind.RETRY, Kind.DROPPED, Kind.COLLISION, Kind.BROWN_OUT
        return [
            m for m in self.marks if m.event.kind in failures or m.event.node not in self.folded
        ]

    @property
    def drawn_queues(self) -> dict[str, Curve]:
        """In the order of the lanes."""
        queues = {name: self.queues[name] for name in self.nodes if name in self.queues}
        sources = [name for name in queues if name in self.system.flow_named]
        if len(sources) <= MOST_SOURCE_QUEUES:
            return queues
        return {"all sources": _total([queues.pop(name) for name in sources])} | queues

    @property
    def batteries(self) -> list[str]:
        """The nodes that have a battery, and a lane of their own."""
        return [name for name in self.nodes if name in self.stored and name not in self.folded]

    @property
    def most_energy_j(self) -> float:
        curves = *(self.stored[name] for name in self.batteries), *self.needed.values()
        return max((max(curve.values) for curve in curves), default=0.0)

    def time_of_burst_s(self, number: int) -> float:
        """When that many transmissions have ended, or else the timeline has."""
        ends_s = sorted(span.end_s for span in self.spans if span.activity == TRANSMIT)
        return ends_s[number - 1] if number < len(ends_s) else self.end_s

    def until(self, end_s: float) -> Timeline:
        """Without what begins later. A line keeps one point beyond, to which it leads."""

        def cut(curves: dict[str, Curve], beyond: int) -> dict[str, Curve]:
            kept = {
                n: sum(t <= end_s for t in curve.times_s) + beyond for n, curve in curves.items()
            }
            return {n: Curve(c.times_s[: kept[n]], c.values[: kept[n]]) for n, c in curves.items()}

        spans = [span for span in self.spans if span.begin_s < end_s]
        marks = [mark for mark in self.marks if mark.time_s <= end_s]
        queues = cut(self.queues, 0)
        for curve in queues.values():
            _extend(curve, end_s, curve.values[-1])
        blocks = self.blocks[: math.ceil((end_s - self.begin_s) / self.system.block_s - 1e-9) or 1]
        curves = cut(self.stored, 1), cut(self.needed, 1), queues, cut(self.snrs, 0)
        return Timeline(self.system, blocks, end_s, spans, marks, *curves)


def timeline_of(window: Window) -> Timeline:
    model, system = window.model, window.model.system
    blocks = range(model.blocks.first, model.blocks.first + len(model.blocks))
    timeline = Timeline(system, blocks, blocks.stop * system.block_s, spans_of(window))
    timeline.stored = {name: Curve([], []) for name in model.place}
    # A saturated source makes each packet as it sends it, which is neither arrival nor queue.
    saturated = {flow.name for flow in system.flows if flow.traffic.saturated}
    for at, (block, events) in enumerate(zip(blocks, window.events, strict=True)):
        begin_s = block * system.block_s
        starts_j, ends_j = model.blocks.energies[:, [START, END], at].T.tolist()
        for curve, start_j in zip(timeline.stored.values(), starts_j, strict=True):
            _extend(curve, begin_s, start_j)
        for event in events:
            time_s = begin_s + event.offset_s
            if event.kind in _MARKED and (
                event.kind != Kind.ARRIVAL or event.node not in saturated
            ):
                timeline.marks.append(Mark(block, time_s, event))
            if event.energy_j is not None and event.node in timeline.stored:
                _extend(timeline.stored[event.node], time_s, event.energy_j)
                if event.kind == Kind.BIT_SENT:
                    left_j = event.energy_j - system.bits.energy_j
                    _extend(timeline.stored[event.node], time_s, left_j)
            if event.queue is not None and event.node not in saturated:
                _add_to_queue(timeline, time_s, event)
        for curve, end_j in zip(timeline.stored.values(), ends_j, strict=True):
            _extend(curve, (block + 1) * system.block_s, end_j)
    for curve in timeline.queues.values():
        _extend(curve, timeline.end_s, curve.values[-1])
    timeline.needed, timeline.snrs = _needs(system, blocks), _snrs(window, blocks)
    return timeline


def first_snrs(model: Expected) -> list[float]:
    """Each block's first-hop SNR: on its route, or without IT the best of any."""
    firsts = {route.links[0]: route for route in model.system.routes}.values()
    with np.errstate(all="ignore"):
        best = np.max([model.first_snr(route) for route in firsts], axis=0)
        snrs: list[float] = np.where(model.with_it, model.slots.snr[0], best).tolist()
    return snrs


def _snrs(window: Window, blocks: range) -> dict[str, Curve]:
    model, system = window.model, window.model.system
    if not (system.told_by_events and any(window.events)):
        middles_s = [(block + 0.5) * system.block_s for block in blocks]
        final = {"destination": Curve(middles_s, model.blocks.snr.tolist())}
        if system.told_by_events:
            return final
        return {"first hop": Curve(middles_s, first_snrs(model))} | final
    relays, destinations = Curve([], []), Curve([], [])
    for block, events in zip(blocks, window.events, strict=True):
        for event in events:
            judged = event.kind in (Kind.DELIVERED, Kind.LOST)
            if judged or (event.kind == Kind.RECEIVE and event.node in system.relay_index):
                curve = destinations if judged else relays
                curve.times_s.append(block * system.block_s + event.offset_s)
                curve.values.append(event.snr or 0.0)
    return ({"relay": relays} if system.relays else {}) | {"destination": destinations}


def _extend(curve: Curve, time_s: float, value: float) -> None:
    if not curve.values or (curve.times_s[-1], curve.values[-1]) != (time_s, value):
        curve.times_s.append(time_s)
        curve.values.append(value)


def _add_to_queue(timeline: Timeline, time_s: float, event: Event) -> None:
    """Only an instant's last length counts: a packet that is turned away was never held."""
    length = event.queue or 0
    before = Curve([timeline.begin_s], [length - QUEUE_CHANGE.get(event.kind, 0)])
    curve = timeline.queues.setdefault(event.node, before)
    if curve.times_s[-1] == time_s:
        curve.values[-1] = length
    else:
        _extend(curve, time_s, length)


def _total(curves: list[Curve]) -> Curve:
    times_s = np.concatenate([curve.times_s for curve in curves])
    changes = np.concatenate([np.diff(curve.values, prepend=0) for curve in curves])
    distinct_s, places = np.unique(times_s, return_inverse=True)
    return Curve(distinct_s.tolist(), np.bincount(places, changes).cumsum().tolist())


def need_for_block_j(system: System, battery: int, hops: int) -> float:
    """What a node needs at a block's start, for the start bit and IT on such a route."""
    node, bits = system.batteries[battery], system.bits
    sends_bit = bits.energy_j > 0.0 and any(each.bit_sender == node.name for each in system.routes)
    it_j = node.need_rate_w(hops) * (system.block_s - bits.duration_s)
    return it_j + (bits.energy_j if sends_bit else 0.0) + node.leakage_w * bits.duration_s


def _needs(system: System, blocks: range) -> dict[str, Curve]:
    """What a node needs to start IT on its shortest relayed route, or else for a packet.

    Nodes that need the same share one curve.
    """
    in_blocks = system.access.counts_blocks
    if in_blocks and not isinstance(system.protocol, Continuous | Discrete):
        return {}
    it_s, falls = system.block_s - system.bits.duration_s, isinstance(system.protocol, Continuous)
    needs: dict[str, Curve] = {}
    relayed = sorted((each for each in system.routes if each.relays), key=lambda each: -each.hops)
    fewest = system.fewest_hops | {at: r.hops for r in relayed for at in system.batteries_on(r)}
    for at, hops in fewest.items():
        node = system.batteries[at]
        need_j = node.packet_need_j(system.packet_s)
        if in_blocks:
            need_j = need_for_block_j(system, at, hops)
        if node.name in system.programs or any(c.values[0] == need_j for c in needs.values()):
            continue
        curve = Curve([edge * system.block_s for edge in (blocks.start, blocks.stop)], [need_j] * 2)
        if falls:
            times_s = [
                block * system.block_s + span_s for block in blocks for span_s in (0.0, it_s)
            ]
            curve = Curve(times_s, [need_j, need_j - node.need_rate_w(hops) * it_s] * len(blocks))
        needs[node.name] = curve
    return needs
