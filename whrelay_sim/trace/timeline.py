"""A window of a trace as spans, instants and curves: what every picture of it draws."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..model.history import Event, Kind
from ..model.nodes import DESTINATION, SOURCE
from ..model.protocols import Continuous, Discrete
from ..model.system import System
from ..words import natural_order
from .expected import Expected
from .hops import END
from .window import Window

EH, RECEIVE, TRANSMIT, SILENT = "EH", "receive", "transmit", "silent"
SPLIT = "receive and harvest"
_ACTIVITY = {
    Kind.HARVEST: EH,
    Kind.LISTEN: RECEIVE,
    Kind.TRANSMIT: TRANSMIT,
    Kind.SILENT: SILENT,
    Kind.RADIATE: EH,
}
_MODES = {Kind.HARVEST, Kind.LISTEN, Kind.TRANSMIT, Kind.IDLE, Kind.RADIATE}
_MARKED = {
    Kind.START_BIT,
    Kind.OUTAGE_BIT,
    Kind.BIT_LOST,
    Kind.FULL,
    Kind.EMPTY,
    Kind.DELIVERED,
    Kind.LOST,
}


class Span(NamedTuple):
    """What a node did for a while, and the event that tells of it."""

    activity: str
    block: int
    begin_s: float
    end_s: float
    event: Event


class Mark(NamedTuple):
    block: int
    time_s: float
    event: Event


class Curve(NamedTuple):
    times_s: list[float]
    values: list[float]


@dataclass
class Timeline:
    """Times run from the first measured block. Curves are by battery, and in joules."""

    system: System
    blocks: range
    spans: list[Span] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    stored: dict[str, Curve] = field(default_factory=dict)
    needed: dict[str, Curve] = field(default_factory=dict)
    # For each block: the first hop's SNR on its route, or else the best; and the destination's.
    first_snrs: list[float] = field(default_factory=list)
    final_snrs: list[float] = field(default_factory=list)

    @property
    def lanes(self) -> list[str]:
        """The nodes from source to destination, with r2 before r10."""
        depth = {
            name: at for route in self.system.routes[::-1] for at, name in enumerate(route.nodes)
        }
        names = natural_order(self.system.relay_index)
        relays = sorted(names, key=lambda name: depth.get(name, len(depth)))
        return [*(each.name for each in self.system.beacons), SOURCE, *relays, DESTINATION]

    @property
    def batteries(self) -> list[str]:
        """The lanes that have a battery."""
        return [name for name in self.lanes if name in self.stored]

    @property
    def most_energy_j(self) -> float:
        curves = *self.stored.values(), *self.needed.values()
        return max((max(curve.values) for curve in curves), default=0.0)


def timeline_of(window: Window) -> Timeline:
    model, system = window.model, window.model.system
    blocks = range(model.blocks.first, model.blocks.first + len(model.blocks))
    timeline = Timeline(system, blocks, stored={name: Curve([], []) for name in model.place})
    for at, (block, events) in enumerate(zip(blocks, window.events, strict=True)):
        begin_s = block * system.block_s
        # Under users' programs the source's radiating is among the events.
        radiates_s = (
            0.0 if system.programs or system.harvesting_source else float(model.start_s[at])
        )
        timeline.spans += _spans(block, system.block_s, radiates_s, events)
        for event in events:
            if event.kind in _MARKED:
                timeline.marks.append(Mark(block, begin_s + event.offset_s, event))
            if event.energy_j is not None and event.node in timeline.stored:
                _extend(timeline.stored[event.node], begin_s + event.offset_s, event.energy_j)
        for name, end_j in zip(
            model.place, model.blocks.energies[:, END, at].tolist(), strict=True
        ):
            _extend(timeline.stored[name], (block + 1) * system.block_s, end_j)
    timeline.needed = _needs(system, blocks)
    timeline.first_snrs, timeline.final_snrs = first_snrs(model), model.blocks.snr.tolist()
    return timeline


def first_snrs(model: Expected) -> list[float]:
    """Each block's first-hop SNR: on its route, or without IT the best of any."""
    firsts = {route.links[0]: route for route in model.system.routes}.values()
    best = np.max([model.first_snr(route) for route in firsts], axis=0)
    with np.errstate(all="ignore"):
        snrs: list[float] = np.where(model.with_it, model.slots.snr[0], best).tolist()
    return snrs


def _extend(curve: Curve, time_s: float, value: float) -> None:
    if not curve.values or (curve.times_s[-1], curve.values[-1]) != (time_s, value):
        curve.times_s.append(time_s)
        curve.values.append(value)


def _spans(block: int, block_s: float, radiates_s: float, events: list[Event]) -> Iterator[Span]:
    base_s = block * block_s
    if radiates_s > 0.0:
        yield Span(EH, block, base_s, base_s + radiates_s, Event(0.0, SOURCE, Kind.HARVEST))
    # Read backwards, a relay's next change of mode is already known.
    until_s: dict[str, float] = {}
    splits = {
        (each.node, each.offset_s) for each in events if each.kind == Kind.SPLIT and each.power_w
    }
    for event in reversed(events):
        begin_s, activity = event.offset_s, _ACTIVITY.get(event.kind)
        end_s = begin_s + event.duration_s if event.duration_s else until_s.get(event.node, block_s)
        if event.kind == Kind.RECEIVE and event.node == DESTINATION:
            activity, begin_s, end_s = RECEIVE, begin_s - (event.duration_s or 0.0), begin_s
        end_s = min(end_s, block_s)  # the next block tells of the rest
        if event.kind == Kind.RADIATE and not event.power_w:
            activity = None
        if event.kind == Kind.LISTEN and (event.node, begin_s) in splits:
            activity = SPLIT
        if event.kind in _MODES:
            until_s[event.node] = begin_s
        if activity is not None and end_s > begin_s:
            yield Span(activity, block, base_s + begin_s, base_s + end_s, event)


def _needs(system: System, blocks: range) -> dict[str, Curve]:
    """What a relay needs to start IT on its shortest route. Relays that need the same share one."""
    if not isinstance(system.protocol, Continuous | Discrete):
        return {}
    steady = isinstance(system.protocol, Discrete)
    edges = [blocks.start, blocks.stop] if steady else [b + e for b in blocks for e in (0, 1)]
    times_s = [edge * system.block_s for edge in edges]
    needs: dict[str, Curve] = {}
    for at, fewest in system.fewest_hops.items():
        need_j = system.batteries[at].need_rate_w(fewest) * system.block_s
        values = [need_j] * 2 if steady else [need_j, 0.0] * len(blocks)
        known = any(curve.values[0] == need_j for curve in needs.values())
        if not known and system.batteries[at].name not in system.programs:
            needs[system.batteries[at].name] = Curve(times_s, values)
    return needs
