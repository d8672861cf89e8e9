"""The main events of blocks whose trace has none, worked out from the model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from ..model.arrays import Flags, Ints
from ..model.history import Kind
from ..model.nodes import DESTINATION, SOURCE, Beacon
from ..model.outcomes import Outcome
from ..model.system import System
from .event_arrays import KINDS, node_names
from .expected import Expected, Phase
from .hops import ALL
from .rows import NONE, named

# Each column, and what stands in it for a null.
_NULLS = dict.fromkeys(("offset_s", "energy_j", "power_w", "duration_s", "snr"), np.nan)
_NULLS |= dict.fromkeys(("block", "node", "kind", "peer", "first_packet", "packets"), NONE)


def derived_events(model: Expected) -> pa.Table:
    """Rows as in `events`, without the control bits. There are none if only events can tell."""
    events = _Events(model)
    if not model.system.told_by_events:
        with np.errstate(all="ignore"):
            events.add_all()
    return events.table()


def derived_a_block(system: System) -> int:
    """About how many events that gives for a block, at most."""
    hops = max((route.hops for route in system.routes), default=0)
    return (1 + hops) * (2 + len(system.batteries))


class _Events:
    """Arrays have a column for each block, and some a row for each battery. Nodes are numbers."""

    def __init__(self, model: Expected) -> None:
        self._model, system = model, model.system
        self._names = node_names(system)
        self._place = place = {name: at for at, name in enumerate(self._names)}
        self._batteries = np.arange(len(system.batteries))[:, None]
        self._senders = np.array([place[link.sender] for link in system.links])
        self._receivers = np.array([place[link.receiver] for link in system.links])
        # By receiver and sender. The last column is for NONE.
        self._hears = np.zeros((len(place), len(place) + 1), dtype=np.bool_)
        self._hears[self._receivers, self._senders] = True
        self._burst = {"first_packet": model.blocks.first_packet, "packets": model.blocks.packets}
        self._pieces = {name: [np.full(0, null)] for name, null in _NULLS.items()}

    def table(self) -> pa.Table:
        columns = {name: np.concatenate(pieces) for name, pieces in self._pieces.items()}
        columns["offset_s"] = np.minimum(columns["offset_s"], self._model.system.block_s)
        order = np.lexsort((columns["offset_s"], columns["block"]))
        texts = {"node": self._names, "peer": self._names, "kind": list(map(str, KINDS))}

        def array(name: str) -> pa.Array:
            values = columns[name][order]
            if name in texts:
                return named(values, texts[name])
            return pa.array(values, mask=values < 0 if _NULLS[name] == NONE else np.isnan(values))

        return pa.table({name: array(name) for name in columns})

    def _add(self, when: Flags, kind: Kind, offset_s: Any, node: Any, **fields: Any) -> None:
        at = np.nonzero(when)
        fields |= {"kind": KINDS.index(kind), "offset_s": offset_s, "node": node}
        fields["block"] = self._model.blocks.first + np.arange(when.shape[-1])
        for name, null in _NULLS.items():
            value = fields.get(name, null)
            rows = np.broadcast_to(value, when.shape)[at] if np.ndim(value) else value
            self._pieces[name].append(np.broadcast_to(rows, len(at[0])))

    def add_all(self) -> None:
        model, blocks, block_s = self._model, self._model.blocks, self._model.system.block_s
        for slot, phase in enumerate(model.phases(), start=-1):
            self._add_phase(phase, slot)
        delivered, ending = blocks.outcome == Outcome.DELIVERED, {"snr": blocks.snr, **self._burst}
        for kind, when in (Kind.DELIVERED, delivered), (Kind.LOST, model.with_it & ~delivered):
            self._add(when, kind, block_s, self._place[DESTINATION], **ending)
        self._add_radiating()
        left_j = model.advance(phase, phase.span_s)[0]
        spills = np.array([not node.carry_over for node in model.system.batteries], dtype=np.bool_)
        when = spills[:, None] & (left_j > 0.0) & model.knows_harvest
        self._add(when, Kind.SPILL, block_s, self._batteries, energy_j=left_j)

    def _add_radiating(self) -> None:
        """A source with mains power goes on until it transmits, and a beacon until it says so."""
        start_s, system = self._model.start_s, self._model.system
        for node in system.mains:
            place, always = self._place[node.name], isinstance(node, Beacon) and node.always
            self._add((start_s > 0.0) | always, Kind.RADIATE, 0.0, place, power_w=node.power_w)
            if isinstance(node, Beacon) and not always:
                stops = (start_s > 0.0) & (start_s < system.block_s)
                self._add(stops, Kind.RADIATE, start_s, place, power_w=0.0)

    def _add_phase(self, phase: Phase, slot: int) -> None:
        """The events of EH, if `slot` is -1, or else of that slot."""
        model, system, batteries = self._model, self._model.system, self._batteries
        begin_s, lasts = phase.begin_s, phase.span_s > 0.0
        stored_j = np.where(model.knows_harvest | (begin_s == 0.0), phase.stored_j, np.nan)
        sender = np.full(len(lasts), NONE if system.harvesting_source else self._place[SOURCE])
        receiver = np.full(len(lasts), NONE)
        if slot >= 0:
            sender, receiver = self._add_slot(phase, slot, stored_j)

        heard = np.where(self._hears[batteries, sender], sender, NONE)
        for beacon in reversed([each for each in system.beacons if each.always or slot < 0]):
            place = self._place[beacon.name]
            heard = np.where(self._hears[batteries, place], place, heard)
        rests = lasts & (batteries != sender) & (batteries != receiver)
        harvest_w = phase.harvest_w - model.blocks.ambient_w if model.knows_harvest else np.nan
        harvest = {"peer": heard, "energy_j": stored_j, "power_w": harvest_w}
        self._add(rests & (heard >= 0), Kind.HARVEST, begin_s, batteries, **harvest)
        idle = {"energy_j": stored_j, "power_w": 0.0}
        self._add(rests & (heard < 0), Kind.IDLE, begin_s, batteries, **idle)

        net_w = phase.harvest_w - phase.load_w - model.leakage_w
        for kind, limit_j, nears in (
            (Kind.FULL, model.capacity_j, net_w > 0.0),
            (Kind.EMPTY, 0.0, (net_w < 0.0) & (phase.load_w == 0.0)),
        ):
            after_s = (limit_j - phase.stored_j) / net_w
            when = nears & (after_s > 0.0) & (after_s < phase.span_s) & model.knows_harvest
            self._add(when, kind, begin_s + after_s, batteries, energy_j=limit_j)

    def _add_slot(self, phase: Phase, slot: int, stored_j: Any) -> tuple[Ints, Ints]:
        """Gives the sender and the receiver, which are NONE where the slot is silent."""
        model, slots, begin_s, span_s = self._model, self._model.slots, phase.begin_s, phase.span_s
        sender, receiver = self._senders[slots.link[slot]], self._receivers[slots.link[slot]]
        sent, input_w = slots.sent[slot] & (span_s > 0.0), slots.input_w[slot]
        # The added row is for the nodes without a battery.
        held_j, last = np.vstack([stored_j, np.full(len(sent), np.nan)]), len(stored_j)
        sender_j, receiver_j = (
            held_j[np.minimum(node, last), np.arange(len(sent))] for node in (sender, receiver)
        )
        sends = {"peer": receiver, "energy_j": sender_j, "duration_s": span_s}
        self._add(~sent & (span_s > 0.0), Kind.SILENT, begin_s, sender, power_w=0.0, **sends)
        sends |= {"power_w": slots.power_w[slot], **self._burst}
        self._add(sent, Kind.TRANSMIT, begin_s, sender, **sends)
        hears = {"peer": sender, "energy_j": receiver_j}
        listens = sent & (receiver < last)
        self._add(listens, Kind.LISTEN, begin_s, receiver, duration_s=span_s, **hears)
        self._add(
            listens & (input_w > 0.0), Kind.SPLIT, begin_s, receiver, power_w=input_w, **hears
        )
        got = {"peer": sender, "duration_s": span_s, "snr": slots.snr[slot], **self._burst}
        self._add(sent, Kind.RECEIVE, begin_s + span_s, receiver, **got)
        if slot == 0 and (direct := model.system.direct_link) is not None:
            got["snr"] = model.receive(direct, slots.power_w[0], ALL).snr
            end = self._place[DESTINATION]
            self._add(sent & model.relayed, Kind.RECEIVE, begin_s + span_s, end, **got)
        return np.where(sent, sender, NONE), np.where(sent, receiver, NONE)
