"""What follows from each block's recorded route and α: its slots, and each battery's flows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..model import selection
from ..model.arrays import Flags, Floats, Ints
from ..model.history import Blocks
from ..model.nodes import Route
from ..model.system import System
from .hops import ALL, START, Hops

# Any other is taken like a plug-in, whose choices cannot be checked.
RESTATED_SELECTIONS = (
    selection.FirstReady,
    selection.RoundRobin,
    selection.Random,
    selection.MaxEnergy,
    selection.BestFirstHop,
    selection.MaxMin,
)


@dataclass(frozen=True)
class Slots:
    """The slots of each block's recorded route, a row a slot. Other entries are -1 or 0."""

    link: Ints
    sent: Flags
    power_w: Floats
    snr: Floats
    # The addressee's split, and its harvester's input.
    split: Floats
    input_w: Floats
    # At the destination; the SNR that bounds the rate; and whether the last hop was silent.
    final_snr: Floats
    borne_snr: Floats
    silenced: Flags


@dataclass(frozen=True)
class Phase:
    """A stretch of each block in which every battery's flows are steady, a row a battery."""

    begin_s: Floats
    span_s: Floats
    stored_j: Floats
    harvest_w: Floats
    load_w: Floats


class Expected(Hops):
    """The consequences of some recorded blocks."""

    def __init__(self, system: System, blocks: Blocks) -> None:
        super().__init__(system, blocks)
        self.with_it: Flags = blocks.route >= 0
        lengths = np.array([each.hops for each in system.routes] or [1])
        self.hops: Ints = lengths[blocks.route * self.with_it]
        self.relayed: Flags = self.with_it & (self.hops > 1)
        self.start_s: Floats = blocks.alpha * system.block_s
        self.slot_s: Floats = (system.block_s - self.start_s) / self.hops
        self.knows_choice = self.knows_starts and type(system.selection) in RESTATED_SELECTIONS
        self.leakage_w = np.array([node.leakage_w for node in system.batteries])[:, None]
        self.capacity_j = np.array([node.capacity_j for node in system.batteries])[:, None]

    @cached_property
    def slots(self) -> Slots:
        system, blocks = self.system, self.blocks
        shape = int(self.hops.max()), len(blocks)
        slots = Slots(
            link=np.full(shape, -1),
            sent=np.zeros(shape, dtype=np.bool_),
            power_w=np.zeros(shape),
            snr=np.zeros(shape),
            split=np.zeros(shape),
            input_w=np.zeros(shape),
            final_snr=np.full(len(blocks), np.nan),
            borne_snr=np.full(len(blocks), np.inf),
            silenced=np.zeros(len(blocks), dtype=np.bool_),
        )
        for index in np.unique(blocks.route[self.with_it]):
            self._fill_slots(slots, system.routes[index], np.flatnonzero(blocks.route == index))
        if (direct := system.direct_link) is not None:
            copy = self.receive(direct, slots.power_w[0], ALL).snr * self.relayed
            (np.add if system.destination.adds_copies else np.maximum)(
                slots.final_snr, copy, out=slots.final_snr
            )
        np.minimum(slots.borne_snr, slots.final_snr, out=slots.borne_snr)
        return slots

    def phases(self) -> Iterator[Phase]:
        """EH, then each slot. Without `knows_harvest`, only their times and loads are right."""
        stored_j = self.blocks.energies[:, START]
        phase = Phase(0.0 * self.start_s, self.start_s, stored_j, self.harvest_w, 0.0 * stored_j)
        for slot in range(len(self.slots.link)):
            yield phase
            stored_j = self.advance(phase, phase.span_s)[0]
            span_s = self.slot_s * (self.slots.link[slot] >= 0)
            phase = Phase(phase.begin_s + phase.span_s, span_s, stored_j, *self._flows_w(slot))
        yield phase

    def advance(self, phase: Phase, span_s: Floats, at: Any = np.s_[:]) -> tuple[Floats, Floats]:
        """The store `span_s` into a phase, and what it spilled. `at` picks batteries and blocks."""
        net_w = (phase.harvest_w - phase.load_w - self.leakage_w)[at]
        capacity_j = np.broadcast_to(self.capacity_j, phase.stored_j.shape)[at]
        level_j = phase.stored_j[at] + net_w * span_s
        return np.clip(level_j, 0.0, capacity_j), np.maximum(level_j - capacity_j, 0.0)

    def _fill_slots(self, slots: Slots, route: Route, at: Ints) -> None:
        system, decodes = self.system, self.system.protocol.decodes
        sent, so_far = np.ones(len(at), dtype=np.bool_), np.zeros(len(at))
        for slot, hop in enumerate(self.along(route, at)):
            if slot and decodes:
                sent = sent & (so_far >= system.snr_threshold)
                slots.borne_snr[at] = np.minimum(slots.borne_snr[at], so_far)
            snr = hop.snr * sent
            so_far = so_far * snr / (so_far + snr + 1.0) if slot and not decodes else snr
            slots.link[slot, at], slots.sent[slot, at] = route.links[slot], sent
            slots.power_w[slot, at], slots.snr[slot, at] = hop.power_w * sent, snr
            slots.split[slot, at], slots.input_w[slot, at] = hop.split * sent, hop.input_w * sent
        slots.final_snr[at], slots.silenced[at] = so_far, ~sent

    def _flows_w(self, slot: int) -> tuple[Floats, Floats]:
        """Each battery's harvest and load in one slot."""
        slots, system = self.slots, self.system
        input_w, load_w = np.zeros((2, len(system.batteries), len(self.blocks)))
        for node, row in zip(system.batteries, input_w, strict=True):
            row += self.beacons_w(node.name, ALL, "always")
        for index in np.unique(slots.link[slot, slots.sent[slot]]):
            link = system.links[index]
            at = np.flatnonzero((slots.link[slot] == index) & slots.sent[slot])
            power_w = slots.power_w[slot, at]
            for heard in (system.links[each].receiver for each in system.links_from[link.sender]):
                if heard in self.place:
                    input_w[self.place[heard], at] += self.arriving_w(
                        link.sender, heard, power_w, at
                    )
            if (sender := self.place.get(link.sender)) is not None:
                input_w[sender, at] = 0.0
                load_w[sender, at] = power_w + system.batteries[sender].circuit_w
            if (receiver := self.place.get(link.receiver)) is not None:
                input_w[receiver, at] = slots.input_w[slot, at]
                load_w[receiver, at] = system.batteries[receiver].circuit_w
        harvest_w = self.blocks.ambient_w.copy()
        for node, row, heard_w in zip(system.batteries, harvest_w, input_w, strict=True):
            row += self.output_w(node, heard_w)
        return harvest_w, load_w
