"""What each node did from when to when. It follows from the events alone, whatever the protocol."""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Flags, Floats, Ints
from ..model.history import Kind
from .event_arrays import KINDS, EventArrays
from .period import Period
from .rows import NONE
from .window import Window

# Rounding leaves slivers of this share of the time, where one thing ends and another begins.
_SLIVER = 2e-15
_SLIVER_OF_A_BLOCK = 1e-13


class Activity(IntEnum):
    TRANSMIT = 0
    BIT = 1
    OVERLAP = 2  # it receives several bursts at once
    RECEIVE = 3
    SPLIT = 4
    RADIATE = 5
    HARVEST = 6
    SILENT = 7  # it lets its slot pass


# The activities that make up each state. A node is idle for the rest of the time.
STATES = {
    "sending": [Activity.TRANSMIT, Activity.BIT, Activity.RADIATE],
    "receiving": [Activity.OVERLAP, Activity.RECEIVE, Activity.SPLIT],
    "harvesting": [Activity.HARVEST],
}
_OF_KIND = {
    Kind.TRANSMIT: Activity.TRANSMIT,
    Kind.BIT_SENT: Activity.BIT,
    Kind.LISTEN: Activity.RECEIVE,
    Kind.SPLIT: Activity.SPLIT,
    Kind.RADIATE: Activity.RADIATE,
    Kind.HARVEST: Activity.HARVEST,
    Kind.SILENT: Activity.SILENT,
}


class Spans(NamedTuple):
    """An array for each field. `row` is the event that tells of a span, or NONE."""

    node: Ints
    activity: Ints
    begin_s: Floats
    end_s: Floats
    row: Ints

    def where(self, which: Flags | Ints) -> Spans:
        return Spans._make(column[which] for column in self)


def spans_of(window: Window, period: Period) -> Spans:
    """In the order of the nodes, and then of time. One node's spans do not overlap."""
    events = window.events
    # Each layer hides those before it.
    layers = [
        _receptions(window),
        _modes(events, Kind.SILENT),
        _modes(events, Kind.HARVEST, Kind.LISTEN, Kind.SPLIT, Kind.IDLE),
        _modes(events, Kind.TRANSMIT, Kind.RADIATE, Kind.BROWN_OUT),
        _modes(events, Kind.BIT_SENT),
    ]
    sliver_s = _SLIVER * period.end_s + _SLIVER_OF_A_BLOCK * window.model.system.block_s
    return _from_above([_cut(each, period) for each in layers], sliver_s)


def _receptions(window: Window) -> Spans:
    """A node with a battery notes when it listens, so its receptions only show an overlap."""
    events, (node, begin_s) = window.events, window.unfinished
    # Under a scheme every node notes when it listens, and may be meant to hear several signals.
    rows = events.rows(Kind.RECEIVE) if window.model.system.routes else np.empty(0, np.int64)
    end_s = np.append(events.time_s[rows], np.full(len(node), np.inf))
    begin_s = np.append(events.time_s[rows] - events.duration_s[rows], begin_s)
    rows, node = np.append(rows, np.full(len(node), NONE)), np.append(events.node[rows], node)
    activity = np.where(node < len(window.model.system.batteries), NONE, Activity.RECEIVE)
    return Spans(node, activity, begin_s, end_s, rows)


def _modes(events: EventArrays, *kinds: Kind) -> Spans:
    """Each event lasts until its node's next of these kinds, or its own or its block's end."""
    rows = np.concatenate(events.by_node(events.rows(*kinds)))
    node, begin_s, power_w = events.node[rows], events.time_s[rows], events.power_w[rows]
    end_s = (events.block[rows] + 1.0) * events.model.system.block_s
    end_s[:-1] = np.minimum(end_s[:-1], np.where(node[1:] == node[:-1], begin_s[1:], np.inf))
    activity = np.array([_OF_KIND.get(kind, NONE) for kind in KINDS])[events.kind[rows]]
    # A radio may listen to a long burst and then to a short one. It notes when all have ended.
    timed = (activity != Activity.RECEIVE) | (events.peer[rows] == NONE)
    end_s[timed] = np.fmin(end_s, begin_s + events.duration_s[rows])[timed]
    activity[(activity == Activity.RADIATE) & (power_w == 0.0)] = NONE
    activity[(activity == Activity.SPLIT) & (power_w == 0.0)] = Activity.RECEIVE
    return Spans(node, activity, begin_s, end_s, rows).where(activity != NONE)


def _cut(spans: Spans, period: Period) -> Spans:
    begin_s, end_s = (np.clip(each, *period) for each in (spans.begin_s, spans.end_s))
    return spans._replace(begin_s=begin_s, end_s=end_s).where(begin_s < end_s)


def _from_above(layers: list[Spans], sliver_s: float) -> Spans:
    """What shows of the layers, between each start or end of a node's spans and the next."""
    spans = Spans._make(map(np.concatenate, zip(*layers, strict=True)))
    count, times_s = len(spans.node), np.append(spans.end_s, spans.begin_s)
    # At one instant, the ends come first.
    order = np.lexsort((times_s, np.tile(spans.node, 2)))
    times_s, begins, which = times_s[order], order >= count, order % (count or 1)
    layer = np.repeat(np.arange(len(layers)), [len(each.node) for each in layers])[which]

    def begun(number: int) -> tuple[Ints, Ints]:
        """How many of a layer's spans are going on, and the one that began last."""
        own: Any = layer == number
        latest = np.maximum.accumulate(np.arange(2 * count) * (own & begins))
        return np.cumsum(own * (2 * begins - 1)), which[latest]

    received, top = begun(0)
    top[received == 0] = NONE
    for number in (at for at in range(1, len(layers)) if len(layers[at].node)):
        depth, latest = begun(number)
        top = np.where(depth > 0, latest, top)
    activity = np.where(top == NONE, NONE, spans.activity[top])
    activity[(received > 1) & np.isin(activity, STATES["receiving"])] = Activity.OVERLAP

    shown = np.flatnonzero((activity[:-1] != NONE) & (np.diff(times_s) > sliver_s))
    top, activity, begin_s, end_s = top[shown], activity[shown], times_s[shown], times_s[shown + 1]
    # What lies beneath a span has cut it into pieces.
    starts = np.ones(len(shown), dtype=np.bool_)
    starts[1:] = (np.diff(top) != 0) | (np.diff(activity) != 0)
    starts[1:] |= begin_s[1:] - end_s[:-1] > sliver_s
    first, last = np.flatnonzero(starts), np.flatnonzero(np.roll(starts, -1))
    node, row = spans.node[top[first]], spans.row[top[first]]
    return Spans(node, activity[first], begin_s[first], end_s[last], row)
