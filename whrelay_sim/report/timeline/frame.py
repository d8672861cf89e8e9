"""What the pictures of one trace share: the axis of time, the lanes, and the nodes' colours."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...model.arrays import Floats
from ...model.history import NO_NODE
from ...model.system import System
from ...trace.curves import Curve, total_of
from ...trace.lanes import lanes_of
from ...trace.period import Period
from ...trace.timeline import Mark
from ..palette import BLACK, GREY, MARKS, SERIES
from ..story import event_in_words
from .picture import Line, Panel, Points, Shape

# The series end with black, which is for sums and needs, and grey, for the nodes that go unnamed.
_MOST_NAMED = len(SERIES) - 2
# Of more sources' queues than this, only the sum is drawn.
_MOST_SOURCE_QUEUES = 5


class Frame:
    """Time is in blocks where those are counted, and else in seconds."""

    def __init__(self, system: System, sending_s: Mapping[str, float]) -> None:
        self.system, self.in_blocks = system, system.access.counts_blocks
        self.unit_s = system.block_s if self.in_blocks else 1.0
        self.time_label = "time, in blocks" if self.in_blocks else "time (s)"
        self.lanes = lanes_of(system, sending_s)
        # A scheme's deliveries have no node, and go below the others.
        self.lane_of = {NO_NODE: -len(self.lanes)}
        self.lane_of |= {node: -at for at, (_, nodes) in enumerate(self.lanes) for node in nodes}
        # The nodes that have a lane to themselves.
        self.alone = [nodes[0] for _, nodes in self.lanes if len(nodes) == 1]
        self.batteries = [name for name in self.alone if name in system.battery_index]
        queueing = [name for name in self.alone if name in system.flow_named]
        curved = [*self.batteries, *(queueing if len(queueing) <= _MOST_SOURCE_QUEUES else ())]
        busiest = sorted(dict.fromkeys(curved), key=lambda name: -sending_s.get(name, 0.0))
        named = [name for name in dict.fromkeys(curved) if name in busiest[:_MOST_NAMED]]
        self._colours = dict(zip(named, SERIES, strict=False))

    def places(self, times_s: Floats | list[float] | Period) -> Floats:
        return np.array(times_s, dtype=np.float64) / self.unit_s

    def limits(self, period: Period) -> tuple[float, float]:
        return period.begin_s / self.unit_s, period.end_s / self.unit_s

    def in_words(self, period: Period) -> str:
        blocks = period.blocks(self.system.block_s)
        return f"blocks {blocks[0]} to {blocks[-1]} ({period})" if self.in_blocks else str(period)

    def colour(self, node: str) -> str:
        """A node's queue and its battery have the same."""
        return self._colours.get(node, GREY)

    def is_unnamed(self, node: str) -> bool:
        return node not in self._colours

    def line(self, node: str, curve: Curve, scale: float = 1.0, lift: float = 0.0) -> Line:
        x, y = self.places(curve.times_s), curve.values / scale + lift
        label = "other nodes" if self.is_unnamed(node) else node
        return Line(label, self.colour(node), x, y, name=node)

    def lanes_panel(self, shapes: list[Shape], labels: list[str], title: str = "") -> Panel:
        height_in = 0.3 + len(labels) * (0.42 if len(labels) <= 8 else 0.26)
        return Panel(title, height_in, shapes, labels, (0.5 - len(labels), 0.5))

    def points(self, marks: list[Mark], label: str = "{}") -> list[Shape]:
        """Marks on the lanes, by their kind. In `label`, {} stands for the kind's."""
        shapes: list[Shape] = []
        for kind, look in MARKS.items():
            if own := sorted((e for e in marks if e.event.kind == kind), key=lambda e: e.time_s):
                x = self.places([each.time_s for each in own])
                y = [self.lane_of[each.event.node] - look.shift for each in own]
                words = [
                    f"block {block}: {event.node or 'the scheme'} "
                    + event_in_words(event, self.system)
                    for block, _, event in own
                ]
                shapes.append(Points(label.format(look.label), look.colour, x, y, look, words))
        return shapes

    def queues_panels(self, queues: dict[str, Curve], title: str, apart: float) -> list[Panel]:
        """Each queue is drawn `apart` above the last, since equal ones would hide each other."""
        shapes: list[Shape] = []
        if len(self.system.flows) > _MOST_SOURCE_QUEUES:
            sources = [curve for name, curve in queues.items() if name in self.system.flow_named]
            queues = {n: curve for n, curve in queues.items() if n not in self.system.flow_named}
            if sources:
                times_s, lengths = total_of(sources)
                shapes.append(Line("all sources", BLACK, self.places(times_s), lengths))
        for at, name in enumerate(name for name in self.alone if name in queues):
            shapes.append(self.line(name, queues[name], lift=at % 8 * apart))
        return [Panel(title, 1.0, shapes)] if shapes else []

    def need_lines(self, needs: dict[str, Curve], scale: float, label: str) -> list[Shape]:
        """Nodes that need the same share one. If needs differ, each has a node's colour."""
        firsts: dict[float, str] = {}
        for name in (each for each in self.batteries if each in needs):
            firsts.setdefault(needs[name].values[0], name)
        return [
            Line(
                label,
                self.colour(name) if len(firsts) > 1 else BLACK,
                self.places(needs[name].times_s),
                needs[name].values / scale,
                width=0.7,
                dashed=True,
            )
            for name in firsts.values()
        ]
