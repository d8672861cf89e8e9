"""What the timeline's page and its figure share: the axis of time, the words and the colours."""

from __future__ import annotations

from ..trace.spans import BIT
from ..trace.timeline import Curve, Timeline
from .palette import ACTIVITIES, BLACK, series_colour


class Style:
    """Time is in blocks where those are counted, and else in seconds."""

    def __init__(self, timeline: Timeline) -> None:
        system, self._begin_s = timeline.system, timeline.begin_s
        self._in_blocks = in_blocks = system.access.counts_blocks
        self._unit_s = system.block_s if in_blocks else 1.0
        self.time_label = "time, in blocks" if in_blocks else "time (s)"
        self.need_label = "needed for IT" if in_blocks else "needed for a packet"
        self.ratio_name = "SNR" if in_blocks else "SINR"
        self._needs_differ = len(timeline.needed) > 1
        curves = dict.fromkeys([*timeline.batteries, *timeline.drawn_queues])
        self._colours = {n: series_colour(at) for at, n in enumerate(curves) if n in timeline.lanes}

    def places(self, times_s: list[float]) -> list[float]:
        return [each / self._unit_s for each in times_s]

    def limits(self, end_s: float) -> list[float]:
        """The axis from the timeline's start to a time, with room for a mark at either end."""
        margin_s = 0.01 * (end_s - self._begin_s)
        return self.places([self._begin_s - margin_s, end_s + margin_s])

    def colour(self, node: str) -> str:
        """A node's queue and its battery have the same. The sum of many queues is black."""
        return self._colours.get(node, BLACK)

    def need_colour(self, node: str) -> str:
        """Where needs differ, each has the colour of the first battery that has it."""
        return self.colour(node) if self._needs_differ else BLACK

    def apart(self, queues: dict[str, Curve]) -> dict[str, Curve]:
        """Each queue a little higher than the last, since equal lengths would hide each other."""
        step = min(0.05, 0.4 / len(queues)) if queues else 0.0
        return {
            name: Curve(self.places(times_s), [each + at * step for each in lengths])
            for at, (name, (times_s, lengths)) in enumerate(queues.items())
        }

    def edge(self, colour: str) -> str:
        """White parts one slot from the next, but would hide a packet or a bit that is short."""
        return "white" if self._in_blocks and colour != ACTIVITIES[BIT] else colour
