"""A period of a trace in bins of time: what its events add up to in each."""

from __future__ import annotations

import copy
import math
from collections import Counter, defaultdict

import numpy as np

from ..model.arrays import Floats, Ints
from ..model.history import Kind
from ..model.outcomes import Outcome
from .curves import Curve, queue_lengths, stored_energies
from .event_arrays import KINDS, node_names
from .period import Period
from .reader import RunTrace
from .rows import codes
from .schema import FATES
from .spans import STATES, Activity, Spans, spans_of
from .timeline import Mark, marked_rows, marks_at
from .window import Window, windows

# A kind of event is rare at a node that has no more of them than this.
RARE = 5
# Rounding can leave this share of the time to a node that is never idle.
_ROUNDING = 1e-10


class Sums:
    """Each array's last axis has the bins."""

    def __init__(self, trace: RunTrace, edges_s: Floats) -> None:
        self.system = system = trace.system
        self.edges_s, self.nodes = edges_s, node_names(system)
        self.tells_of_nodes = trace.tells_of_nodes
        bins, batteries = len(edges_s) - 1, len(system.batteries)
        self.active_s = np.zeros((len(self.nodes), len(Activity), bins))
        self.least_j = np.full((batteries, bins), np.inf)
        self.greatest_j = np.full((batteries, bins), -np.inf)
        # Integrals over time: of the energy, of each node's queue, and of the throughput.
        self.stored_js = np.zeros((batteries, bins))
        self.queued_s: dict[str, Floats] = defaultdict(lambda: np.zeros(bins))
        self.delivered_s = np.zeros(bins)
        # Blocks by their Outcome or, where those are not counted, attempts by their Fate.
        self.endings = np.zeros((len(Outcome if system.access.counts_blocks else FATES), bins))
        # By node and kind: how many events there were, and the first few.
        self.counts: Counter[tuple[str, Kind]] = Counter()
        self.marks: dict[tuple[str, Kind], list[Mark]] = defaultdict(list)
        self._queues: dict[str, float] = {}

    @property
    def period(self) -> Period:
        return Period(*self.edges_s[[0, -1]].tolist())

    @property
    def sending_s(self) -> dict[str, float]:
        """By node."""
        totals_s = self.active_s[:, STATES["sending"]].sum(axis=(1, 2))
        return dict(zip(self.nodes, totals_s.tolist(), strict=True))

    def coarser(self, factor: int) -> Sums:
        """The same with so many bins made into one."""
        starts, made = np.arange(0, len(self.edges_s) - 1, factor), copy.copy(self)
        made.edges_s = np.append(self.edges_s[starts], self.edges_s[-1])
        made.least_j = np.minimum.reduceat(self.least_j, starts, axis=-1)
        made.greatest_j = np.maximum.reduceat(self.greatest_j, starts, axis=-1)
        made.active_s, made.stored_js, made.delivered_s, made.endings = (
            np.add.reduceat(each, starts, axis=-1)
            for each in (self.active_s, self.stored_js, self.delivered_s, self.endings)
        )
        made.queued_s = {name: np.add.reduceat(q, starts) for name, q in self.queued_s.items()}
        return made

    def add(self, window: Window) -> None:
        """Take the next blocks."""
        whole = self.period
        period = Period(*np.clip(window.period, *whole).tolist())
        self._add_spans(spans_of(window, period))
        for at, (_, curve) in enumerate(stored_energies(window)):
            bins, least, greatest, integral = self._binned(curve, period)
            self.least_j[at, bins] = np.minimum(self.least_j[at, bins], least)
            self.greatest_j[at, bins] = np.maximum(self.greatest_j[at, bins], greatest)
            self.stored_js[at, bins] += integral
        self._add_queues(dict(queue_lengths(window)), period)
        throughputs = window.model.blocks.throughput
        steps = Curve(np.repeat(window.edges_s, 2)[1:-1], np.repeat(throughputs, 2))
        bins, *_, integral = self._binned(steps, period)
        self.delivered_s[bins] += integral
        self._add_endings(window, period)
        self._add_marks(window, period)

    def _bins_of(self, times_s: Floats) -> Ints:
        return np.searchsorted(self.edges_s[1:-1], times_s, "right")

    def _add_spans(self, spans: Spans) -> None:
        first = self._bins_of(spans.begin_s)
        counts = self._bins_of(spans.end_s) - first + 1
        # A piece for each bin that a span reaches into.
        pieces = spans.where(np.repeat(np.arange(len(first)), counts))
        bins = np.arange(counts.sum()) + np.repeat(first + counts - np.cumsum(counts), counts)
        begin_s = np.maximum(pieces.begin_s, self.edges_s[bins])
        end_s = np.minimum(pieces.end_s, self.edges_s[bins + 1])
        np.add.at(self.active_s, (pieces.node, pieces.activity, bins), end_s - begin_s)

    def _binned(self, curve: Curve, period: Period) -> tuple[Ints, Floats, Floats, Floats]:
        """The bins of a period, and in each the curve's least, greatest and integral."""
        curve = curve.during(period)
        edges_s = self.edges_s[(period.begin_s < self.edges_s) & (self.edges_s < period.end_s)]
        # Each bin gets points of its own at both its edges, in place of any that are there.
        times_s, values = (each[~np.isin(curve.times_s, edges_s)] for each in curve)
        at = np.repeat(np.searchsorted(times_s, edges_s), 2)
        values = np.insert(values, at, curve.around(edges_s))
        times_s = np.insert(times_s, at, np.repeat(edges_s, 2))
        starts = np.append(0, (at + np.arange(len(at)))[1::2])
        areas = np.append(np.diff(times_s) * (values[1:] + values[:-1]) / 2.0, 0.0)
        return (
            self._bins_of(times_s[starts]),
            np.minimum.reduceat(values, starts),
            np.maximum.reduceat(values, starts),
            np.add.reduceat(areas, starts),
        )

    def _add_queues(self, curves: dict[str, Curve], period: Period) -> None:
        """A queue's length is known only from its first change, which also tells the one before."""
        for name in dict.fromkeys([*self._queues, *curves]):
            since = period if name in self._queues else period._replace(begin_s=self.edges_s[0])
            curve = curves.get(name) or Curve(np.zeros(1), np.array([self._queues[name]]))
            bins, *_, integral = self._binned(curve, since)
            self.queued_s[name][bins] += integral
            self._queues[name] = curve.values[-1]

    def _add_endings(self, window: Window, period: Period) -> None:
        events = window.events
        if self.system.access.counts_blocks:
            bins = self._bins_of(window.edges_s[:-1])
            np.add.at(self.endings, (window.model.blocks.outcome, bins), 1)
        elif len(rows := window.rows_within(period)):
            fates = codes(events.table["cause"], FATES)
            fates[events.of(Kind.ACKNOWLEDGED)] = FATES.index("delivered")
            rows = rows[fates[rows] >= 0]
            np.add.at(self.endings, (fates[rows], self._bins_of(events.time_s[rows])), 1)

    def _add_marks(self, window: Window, period: Period) -> None:
        events, rows, firsts = window.events, marked_rows(window, period), []
        rows = rows[events.node[rows] >= 0]
        pairs = events.node[rows] * len(KINDS) + events.kind[rows]
        counts = np.bincount(pairs)
        for pair in np.flatnonzero(counts).tolist():
            key = self.nodes[pair // len(KINDS)], KINDS[pair % len(KINDS)]
            if (room := RARE - self.counts[key]) > 0:
                firsts += rows[pairs == pair][:room].tolist()
            self.counts[key] += int(counts[pair])
        for mark in marks_at(window, np.array(firsts, dtype=np.int64)):
            self.marks[mark.event.node, mark.event.kind].append(mark)


def sums_of(trace: RunTrace, period: Period, bins: int) -> Sums:
    """In at most so many bins. A bin holds whole blocks, unless those are few and not counted."""
    blocks, system = trace.within(period), trace.system
    edges_s = np.linspace(*period, bins + 1)
    if system.access.counts_blocks or len(blocks) >= bins:
        step = math.ceil(len(blocks) / bins)
        edges_s = np.array([*blocks[::step], blocks.stop]) * system.block_s
    sums = Sums(trace, edges_s)
    for window in windows(trace, blocks):
        sums.add(window)
    return sums


def time_in_state_s(trace: RunTrace) -> dict[str, dict[str, float]] | None:
    """By node and by state. None if only events can tell, and the trace has none."""
    if not trace.tells_of_nodes:
        return None
    nodes = node_names(trace.system)
    active_s = np.zeros((len(nodes), len(Activity)))
    for window in windows(trace, trace.span):
        spans = spans_of(window, window.period)
        np.add.at(active_s, (spans.node, spans.activity), spans.end_s - spans.begin_s)
    whole_s, times = len(trace.span) * trace.system.block_s, {}
    for name, row in zip(nodes, active_s, strict=True):
        own = {state: float(row[activities].sum()) for state, activities in STATES.items()}
        idle_s = whole_s - sum(own.values())
        times[name] = own | {"idle": idle_s if idle_s > _ROUNDING * whole_s else 0.0}
    return times
