"""A period of a trace event by event: spans, instants and curves."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..model.arrays import Ints
from ..model.history import Event, Kind
from ..model.protocols import Continuous, Discrete
from ..model.system import System
from .curves import Curve, queue_lengths, stored_energies
from .expected import Expected
from .period import Period
from .rows import NONE
from .spans import Activity, spans_of
from .window import Window

MARKED = (
    *(Kind.START_BIT, Kind.OUTAGE_BIT, Kind.BIT_LOST, Kind.COLLISION, Kind.FULL, Kind.EMPTY),
    *(Kind.DELIVERED, Kind.LOST, Kind.ARRIVAL, Kind.RETRY, Kind.DROPPED, Kind.SPILL),
    *(Kind.SPEND, Kind.BROWN_OUT, Kind.SHORT, Kind.PAY, Kind.GAIN, Kind.CANNOT_LISTEN),
)


class Span(NamedTuple):
    """What a node did for a while. The event of a reception may lie beyond the window."""

    node: str
    activity: Activity
    block: int
    begin_s: float
    end_s: float
    event: Event | None


class Mark(NamedTuple):
    block: int
    time_s: float
    event: Event


@dataclass(frozen=True)
class Timeline:
    period: Period
    spans: list[Span]
    marks: list[Mark]
    # By node: its energy in joules, and the packets that it holds.
    stored: dict[str, Curve]
    queues: dict[str, Curve]


def timeline_of(window: Window, period: Period) -> Timeline:
    events, spans = window.events, spans_of(window, period)
    told = iter(window.events_at(spans.row[spans.row != NONE]))
    listed = []
    for node, activity, begin_s, end_s, row in zip(*(e.tolist() for e in spans), strict=True):
        block, event = window.blocks[-1], None
        if row != NONE:
            block, event = int(events.block[row]), next(told)
        listed.append(Span(events.nodes[node], Activity(activity), block, begin_s, end_s, event))
    return Timeline(
        period,
        listed,
        marks_at(window, marked_rows(window, period)),
        {name: curve.during(period) for name, curve in stored_energies(window)},
        {name: curve.during(period) for name, curve in queue_lengths(window)},
    )


def marked_rows(window: Window, period: Period) -> Ints:
    """A saturated source makes each packet as it sends it, which is no arrival.

    Nor is it news that a battery which begins empty is short at once.
    """
    events, flows = window.events, window.model.system.flows
    saturated = [events.nodes.index(flow.name) for flow in flows if flow.traffic.saturated]
    marked = events.of(*MARKED) & ~(events.of(Kind.ARRIVAL) & np.isin(events.node, saturated))
    marked &= ~(events.of(Kind.SHORT) & (events.time_s == 0.0))
    rows = window.rows_within(period)
    return rows[marked[rows]]


def marks_at(window: Window, rows: Ints) -> list[Mark]:
    blocks, times_s = window.events.block[rows].tolist(), window.events.time_s[rows].tolist()
    return list(map(Mark, blocks, times_s, window.events_at(rows)))


def first_snrs(model: Expected) -> list[float]:
    """Each block's first-hop SNR: on its route, or without IT the best of any."""
    firsts = {route.links[0]: route for route in model.system.routes}.values()
    with np.errstate(all="ignore"):
        best = np.max([model.first_snr(route) for route in firsts], axis=0)
        snrs: list[float] = np.where(model.with_it, model.slots.snr[0], best).tolist()
    return snrs


def snrs_of(window: Window) -> dict[str, tuple[Ints, Curve]]:
    """By their label: each block's SNRs, or where only events can tell, each reception's.

    Each comes with its block's place in the window.
    """
    model, system, events = window.model, window.model.system, window.events
    if not system.routes:
        return _heard_by_link(window)
    if system.told_by_events and len(events.block):
        at_relays = events.of(Kind.RECEIVE) & (events.node < len(system.relays))
        rows = {"relay": np.flatnonzero(at_relays)} if system.relays else {}
        rows["destination"] = events.rows(Kind.DELIVERED, Kind.LOST)
        return {n: (events.at[r], Curve(events.time_s[r], events.snr[r])) for n, r in rows.items()}
    snrs = {} if system.told_by_events else {"first hop": np.array(first_snrs(model))}
    snrs["destination"] = model.blocks.snr
    at = np.arange(len(window.blocks))
    middles_s = (window.blocks.start + at + 0.5) * system.block_s
    return {label: (at, Curve(middles_s, values)) for label, values in snrs.items()}


def _heard_by_link(window: Window) -> dict[str, tuple[Ints, Curve]]:
    """Each SINR that was heard under a scheme, at the middle of its slot."""
    events = window.events
    rows = events.rows(Kind.RECEIVE)
    middles_s = events.time_s - events.duration_s / 2.0
    heard = {}
    for peer, node in sorted({*zip(events.peer[rows], events.node[rows], strict=True)}):
        own = rows[(events.peer[rows] == peer) & (events.node[rows] == node)]
        label = f"{events.nodes[peer]} to {events.nodes[node]}"
        heard[label] = events.at[own], Curve(middles_s[own], events.snr[own])
    return dict(sorted(heard.items()))


def need_for_block_j(system: System, battery: int, hops: int) -> float:
    """What a node needs at a block's start, for the start bit and IT on such a route."""
    node, bits = system.batteries[battery], system.bits
    sends_bit = bits.energy_j > 0.0 and any(each.bit_sender == node.name for each in system.routes)
    it_j = node.need_rate_w(hops) * (system.block_s - bits.duration_s)
    return it_j + (bits.energy_j if sends_bit else 0.0) + node.leakage_w * bits.duration_s


def needs_j(system: System) -> dict[str, tuple[float, float]]:
    """What a node needs to start IT on its shortest relayed route, or else for a packet.

    That is at a block's start, and at the last instant for its start bit.
    """
    in_blocks = system.access.counts_blocks
    if in_blocks and not isinstance(system.protocol, Continuous | Discrete):
        return {}
    falls_s = system.block_s - system.bits.duration_s
    relayed = sorted((each for each in system.routes if each.relays), key=lambda each: -each.hops)
    fewest = system.fewest_hops | {at: r.hops for r in relayed for at in system.batteries_on(r)}
    needs = {}
    for at, hops in fewest.items():
        node = system.batteries[at]
        first_j = last_j = node.packet_need_j(system.packet_s)
        if in_blocks:
            first_j = last_j = need_for_block_j(system, at, hops)
        if isinstance(system.protocol, Continuous):
            last_j -= node.need_rate_w(hops) * falls_s
        if node.name not in system.programs:
            needs[node.name] = first_j, last_j
    return needs
