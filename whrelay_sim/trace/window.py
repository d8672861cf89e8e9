"""Some blocks of a trace with their events, as a story or a picture needs them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.history import Event, Kind
from ..model.nodes import DESTINATION, SOURCE, Beacon
from ..model.outcomes import Outcome
from . import database
from .expected import Expected, Phase
from .reader import RunTrace
from .rows import numbers_of

_RELAY_BLOCKS_AT_ONCE, _EVENTS_AT_ONCE = 4096, 50_000


@dataclass(frozen=True)
class Window:
    """`events` has a list for each block. Without recorded ones, the model gives the main ones."""

    model: Expected
    patterns: list[int]
    events: list[list[Event]]


def windows(trace: RunTrace, blocks: range, most: int | None = None) -> Iterator[Window]:
    """The blocks in order, at most `most` at a time."""
    step = most or max(_RELAY_BLOCKS_AT_ONCE // (len(trace.system.batteries) or 1), 1)
    if most is None and trace.records("events"):
        parts = trace.manifest.parts
        busiest = max((part.files["events"].rows / part.blocks for part in parts), default=0.0)
        step = max(min(step, int(_EVENTS_AT_ONCE / (busiest + 1))), 1)
    with database.connect() as db:
        for first in blocks[::step]:
            span = range(first, min(first + step, blocks.stop))
            table = trace.read(db, "blocks", span)
            model = Expected(trace.system, trace.checked_records(table, span))
            events: list[list[Event]] = [[] for _ in span]
            if trace.records("events"):
                recorded = trace.completed(trace.read(db, "events", span), model.blocks)
                for block, event in trace.rows.events_in(recorded):
                    events[block - first].append(event)
            elif not trace.system.told_by_events:
                with np.errstate(all="ignore"):
                    _derive(model, events)
            yield Window(model, numbers_of(table, "pattern").tolist(), events)


def _derive(model: Expected, events: list[list[Event]]) -> None:
    blocks, block_s = model.blocks, model.system.block_s
    for number, phase in enumerate(model.phases()):
        for at in np.flatnonzero(phase.span_s > 0.0).tolist():
            events[at] += _phase_events(model, phase, number - 1, at)
    for at in np.flatnonzero(model.with_it).tolist():
        kind = Kind.DELIVERED if blocks.outcome[at] == Outcome.DELIVERED else Kind.LOST
        ending = Event(block_s, DESTINATION, kind, snr=blocks.snr[at].item())
        events[at].append(ending._replace(**_burst(model, at)))
    _add_radiating(model, events)
    left_j = model.advance(phase, phase.span_s)[0]
    for node, row in zip(model.system.batteries, left_j.tolist(), strict=True):
        for own, stored_j in zip(events, row, strict=True):
            if stored_j and model.knows_harvest and not node.carry_over:
                own.append(Event(block_s, node.name, Kind.SPILL, None, stored_j))
    for each in events:
        each.sort(key=lambda event: event.offset_s)


def _burst(model: Expected, at: int) -> dict[str, Any]:
    blocks = model.blocks
    return {"first_packet": blocks.first_packet[at].item(), "packets": blocks.packets[at].item()}


def _add_radiating(model: Expected, events: list[list[Event]]) -> None:
    """A source with mains power goes on until it transmits, and a beacon until it says so."""
    for node in model.system.mains:
        always = isinstance(node, Beacon) and node.always
        for own, start_s in zip(events, model.start_s.tolist(), strict=True):
            if always or start_s:
                own.append(Event(0.0, node.name, Kind.RADIATE, power_w=node.power_w))
            if isinstance(node, Beacon) and not always and 0.0 < start_s < model.system.block_s:
                own.append(Event(start_s, node.name, Kind.RADIATE, power_w=0.0))


def _phase_events(model: Expected, phase: Phase, slot: int, at: int) -> Iterator[Event]:
    """The events of one block's EH, if `slot` is -1, or else of that slot."""
    begin_s, span_s, slots = phase.begin_s[at].item(), phase.span_s[at].item(), model.slots
    stored: dict[str, float | None] = {
        name: phase.stored_j[relay, at].item() if model.knows_harvest or not begin_s else None
        for name, relay in model.place.items()
    }
    sender, busy = "" if model.system.harvesting_source else SOURCE, []
    if slot >= 0:
        link = model.system.links[slots.link[slot, at]]
        sender, receiver, power_w = link.sender, link.receiver, slots.power_w[slot, at].item()
        packets = _burst(model, at)
        if not slots.sent[slot, at]:
            yield Event(begin_s, sender, Kind.SILENT, receiver, stored[sender], 0.0, span_s)
            sender = ""
        else:
            busy, sent = [sender, receiver], (stored.get(sender), power_w, span_s)
            yield Event(begin_s, sender, Kind.TRANSMIT, receiver, *sent, **packets)
            if receiver in stored:
                yield Event(begin_s, receiver, Kind.LISTEN, sender, stored[receiver], None, span_s)
            if input_w := slots.input_w[slot, at].item():
                yield Event(begin_s, receiver, Kind.SPLIT, sender, stored[receiver], input_w)
            received = {"duration_s": span_s, "snr": slots.snr[slot, at].item(), **packets}
            yield Event(begin_s + span_s, receiver, Kind.RECEIVE, sender, **received)
    on_air = [*(each.name for each in model.system.beacons if each.always or slot < 0), sender]
    for name, relay in model.place.items():
        total_w = phase.harvest_w[relay, at] - model.blocks.ambient_w[relay, at]
        harvest_w = total_w.item() if model.knows_harvest else None
        heard = next((each for each in on_air if (each, name) in model.system.link_index), None)
        if name not in busy and heard:
            yield Event(begin_s, name, Kind.HARVEST, heard, stored[name], harvest_w)
        elif name not in busy:
            yield Event(begin_s, name, Kind.IDLE, None, stored[name], 0.0)
        if harvest_w is not None and not phase.load_w[relay, at]:
            yield from _limit_event(model, phase, relay, at)


def _limit_event(model: Expected, phase: Phase, at_relay: int, at: int) -> Iterator[Event]:
    relay = model.system.batteries[at_relay]
    net_w = phase.harvest_w[at_relay, at] - relay.leakage_w
    limit_j, kind = (relay.capacity_j, Kind.FULL) if net_w > 0.0 else (0.0, Kind.EMPTY)
    if (
        net_w
        and 0.0 < (after_s := (limit_j - phase.stored_j[at_relay, at]) / net_w) < phase.span_s[at]
    ):
        yield Event(float(phase.begin_s[at] + after_s), relay.name, kind, None, limit_j)
