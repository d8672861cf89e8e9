"""Each battery's energy and each queue's length along a window, as points joined by lines."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..model.arrays import Floats
from ..model.history import QUEUE_CHANGE, Kind
from .event_arrays import KINDS
from .hops import END, START
from .period import Period
from .rows import numbers_of
from .window import Window


class Curve(NamedTuple):
    """A jump is two points at one time."""

    times_s: Floats
    values: Floats

    def during(self, period: Period) -> Curve:
        """With a point at either end. Beyond its own ends it is level."""
        inside = (period.begin_s < self.times_s) & (self.times_s < period.end_s)
        _, first, last, _ = self.around(np.array(period))
        times_s = np.concatenate([[period.begin_s], self.times_s[inside], [period.end_s]])
        return Curve(times_s, np.concatenate([[first], self.values[inside], [last]]))

    def around(self, times_s: Floats) -> Floats:
        """For each time, the value just before it and then the value just after."""
        # At a jump, `np.interp` takes the later point.
        before = np.interp(-times_s, -self.times_s[::-1], self.values[::-1])
        return np.column_stack([before, np.interp(times_s, *self)]).ravel()


def total_of(curves: list[Curve]) -> Curve:
    times_s = np.unique(np.concatenate([curve.times_s for curve in curves]))
    total = np.zeros(2 * len(times_s))
    for curve in curves:
        total += curve.around(times_s)
    return Curve(np.repeat(times_s, 2), total)


def stored_energies(window: Window) -> Iterator[tuple[str, Curve]]:
    """By battery, in joules. Without events, it is known only at the ends of the blocks."""
    events, model, count = window.events, window.model, len(window.blocks)
    edges_s = window.edges_s
    known, pays = np.flatnonzero(~np.isnan(events.energy_j)), events.of(Kind.BIT_SENT, Kind.PAY)
    costs_j = np.full(len(pays), model.system.bits.energy_j)
    if "paid_j" in events.table.column_names:
        costs_j = np.nan_to_num(numbers_of(events.table, "paid_j"))
    by_node = zip(model.place, events.by_node(known), model.blocks.energies, strict=False)
    for name, rows, energies in by_node:
        # A payment, as for a start bit, is made at once.
        rows = np.repeat(rows, 1 + pays[rows])
        paid_j = (np.diff(rows, prepend=-1) == 0) * costs_j[rows]
        blocks = np.concatenate([np.arange(count), events.at[rows], np.arange(count)])
        times_s = np.concatenate([edges_s[:-1], events.time_s[rows], edges_s[1:]])
        stored_j = np.concatenate([energies[START], events.energy_j[rows] - paid_j, energies[END]])
        order = np.argsort(blocks, kind="stable")
        yield name, Curve(times_s[order], stored_j[order])


def queue_lengths(window: Window) -> Iterator[tuple[str, Curve]]:
    """By node, from its first change to its last. A saturated source has no queue to speak of."""
    events, system = window.events, window.model.system
    if "queue" not in events.table.column_names:
        return
    saturated = {flow.name for flow in system.flows if flow.traffic.saturated}
    lengths, changes = numbers_of(events.table, "queue"), [QUEUE_CHANGE.get(k, 0) for k in KINDS]
    for name, rows in zip(events.nodes, events.by_node(events.rows(*QUEUE_CHANGE)), strict=True):
        if len(rows) and name not in saturated:
            before = lengths[rows[0]] - changes[events.kind[rows[0]]]
            # Only an instant's last length counts: a packet that is turned away was never held.
            rows = rows[np.diff(events.time_s[rows], append=np.inf) > 0.0]
            steps = np.repeat(np.append(before, lengths[rows]), 2)[1:-1]
            yield name, Curve(np.repeat(events.time_s[rows], 2), steps.astype(np.float64))
