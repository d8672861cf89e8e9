"""What each node did from when to when, by the events of some blocks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from ..model.history import Event, Kind
from ..model.system import System
from .window import Window

EH, RECEIVE, TRANSMIT, SILENT = "EH", "receive", "transmit", "silent"
RADIATE = "beacon radiates"
SPLIT, BIT, OVERLAP = "receive and harvest", "start bit on the air", "packets overlap"
_ACTIVITY = {
    Kind.HARVEST: EH,
    Kind.LISTEN: RECEIVE,
    Kind.TRANSMIT: TRANSMIT,
    Kind.SILENT: SILENT,
    Kind.RADIATE: EH,
    Kind.BIT_SENT: BIT,
}
_MODES = {Kind.HARVEST, Kind.LISTEN, Kind.TRANSMIT, Kind.IDLE, Kind.RADIATE, Kind.BIT_SENT}


class Span(NamedTuple):
    """What a node did for a while, and the event that tells of it."""

    activity: str
    block: int
    begin_s: float
    end_s: float
    event: Event


def spans_of(window: Window) -> list[Span]:
    system, spans = window.model.system, list[Span]()
    for block, events in enumerate(window.events, window.model.blocks.first):
        own = list(_of_block(system, block, events))
        spans += own if system.access.counts_blocks else _with_overlaps(system, own)
    return spans


def _of_block(system: System, block: int, events: list[Event]) -> Iterator[Span]:
    block_s, base_s = system.block_s, block * system.block_s
    beacons = {each.name for each in system.beacons}
    # Read backwards, each node's next change of mode and its next brown-out are already known.
    until_s: dict[str, float] = {}
    browns_out_s: dict[str, float] = {}
    splits = {
        (each.node, each.offset_s) for each in events if each.kind == Kind.SPLIT and each.power_w
    }
    for event in reversed(events):
        begin_s, activity = event.offset_s, _ACTIVITY.get(event.kind)
        end_s = begin_s + event.duration_s if event.duration_s else until_s.get(event.node, block_s)
        end_s = min(end_s, block_s)  # the next block tells of the rest
        if event.kind == Kind.RECEIVE and event.node in system.destination_named:
            activity, begin_s, end_s = RECEIVE, begin_s - (event.duration_s or 0.0), begin_s
        elif event.kind == Kind.RADIATE:
            activity = (RADIATE if event.node in beacons else EH) if event.power_w else None
        elif event.kind in (Kind.BIT_SENT, Kind.TRANSMIT) and not event.duration_s:
            continue
        elif event.kind == Kind.TRANSMIT:
            end_s = min(end_s, browns_out_s.get(event.node, block_s))
        elif event.kind == Kind.LISTEN and (event.node, begin_s) in splits:
            activity = SPLIT
        elif event.kind == Kind.BROWN_OUT:
            browns_out_s[event.node] = begin_s
        if event.kind in _MODES:
            until_s[event.node] = begin_s
        if activity is not None and end_s > begin_s:
            yield Span(activity, block, base_s + begin_s, base_s + end_s, event)


def _with_overlaps(system: System, spans: list[Span]) -> Iterator[Span]:
    """Without slots, an addressee's lane shows the packets for it, except while it sends."""
    meeting: dict[str, list[Span]] = defaultdict(list)
    # An event names one addressee. A flow's other destinations show in their receptions.
    others: dict[tuple[str | None, int | None], set[str]] = defaultdict(set)
    for event in (each.event for each in spans if each.event.kind == Kind.RECEIVE):
        others[event.peer, event.first_packet].add(event.node)
    for span in (each for each in spans if each.activity not in (RECEIVE, SPLIT)):
        yield span
        if span.activity == TRANSMIT:
            sent = span.event
            for node in sorted({sent.node, sent.peer or "", *others[sent.node, sent.first_packet]}):
                meeting[node].append(span)
    for node, bursts in meeting.items():
        waiting = sorted(bursts, key=lambda each: each.begin_s, reverse=True)
        on_air: list[Span] = []
        for begin_s, end_s in pairwise(sorted({s for e in bursts for s in (e.begin_s, e.end_s)})):
            on_air = [each for each in on_air if each.end_s > begin_s]
            while waiting and waiting[-1].begin_s <= begin_s:
                on_air.append(waiting.pop())
            senders = [each.event.node for each in on_air]
            if senders and node not in senders and end_s - begin_s > 1e-6 * system.packet_s:
                peers, activity = " and ".join(senders), OVERLAP if senders[1:] else RECEIVE
                heard = Event(0.0, node, Kind.LISTEN, peers, duration_s=end_s - begin_s)
                yield Span(activity, on_air[0].block, begin_s, end_s, heard)
