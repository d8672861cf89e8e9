"""What the model makes of recorded gains and energies, on whole arrays and without an engine.

This restates the rules on purpose: an audit that ran the engine's code would share its mistakes.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..model import laws, protocols, selection
from ..model.arrays import Flags, Floats, Ints
from ..model.history import ENERGIES, Blocks
from ..model.nodes import SOURCE, Route
from ..model.protocols import AfFixed, Discrete, Opportunistic
from ..model.system import System

START, HARVESTED, SPENT, LEAKED, SPILLED, END = range(len(ENERGIES))
# Any other is taken like a plug-in, whose decisions cannot be checked.
RESTATED_PROTOCOLS = (
    *protocols.PAPER_PROTOCOLS,
    AfFixed,
    protocols.AfOpportunistic,
    protocols.DfOpportunistic,
)
RESTATED_SELECTIONS = (
    selection.FirstReady,
    selection.RoundRobin,
    selection.Random,
    selection.MaxEnergy,
    selection.BestFirstHop,
    selection.MaxMin,
)


@dataclass(frozen=True)
class Offer:
    """A route's standing in each block."""

    in_range: Flags
    admitted: Flags
    eligible: Flags
    start_s: Floats


@dataclass(frozen=True)
class Slots:
    """The slots of each block's recorded route, a row a slot. Other entries are -1 or 0."""

    link: Ints
    sent: Flags
    power_w: Floats
    snr: Floats
    # At the destination, and whether its last hop was silent.
    final_snr: Floats
    silenced: Flags


@dataclass(frozen=True)
class Phase:
    """A stretch of each block in which every relay's flows are steady, a row a relay."""

    begin_s: Floats
    span_s: Floats
    stored_j: Floats
    harvest_w: Floats
    load_w: Floats


class Expected:
    """The consequences of some recorded blocks."""

    def __init__(self, system: System, blocks: Blocks) -> None:
        self.system, self.blocks = system, blocks
        self.with_it: Flags = blocks.route >= 0
        self.hops: Ints = np.array([each.hops for each in system.routes])[
            blocks.route * self.with_it
        ]
        self.start_s: Floats = blocks.alpha * system.block_s
        self.slot_s: Floats = (system.block_s - self.start_s) / self.hops
        roles = {role for role, _ in system.plug_in_parts}
        self.knows_curves = "harvester" not in roles
        self.knows_harvest = self.knows_curves and not system.programs
        self._own_protocol = type(system.protocol) not in RESTATED_PROTOCOLS
        self.knows_starts = self.knows_harvest and not self._own_protocol
        self.knows_choice = self.knows_starts and type(system.selection) in RESTATED_SELECTIONS
        self.leakage_w = np.array([[relay.leakage_w] for relay in system.relays])
        self.capacity_j = np.array([[relay.capacity_j] for relay in system.relays])
        self.place = {relay.name: at for at, relay in enumerate(system.relays)}
        self._ready_s: dict[tuple[int, int], Floats] = {}

    @cached_property
    def harvest_w(self) -> Floats:
        """What each relay harvests while the source transmits."""
        return self._harvest_from(SOURCE, self.system.source_power_w, slice(None))

    def first_snr(self, route: Route) -> Floats:
        link = route.links[0]
        snr: Floats = (
            self.system.source_power_w * self.system.snr_per_w[link] * self.blocks.gains[link]
        )
        return snr

    def offer(self, route: Route) -> Offer:
        """Needs `knows_starts`."""
        system, gains = self.system, self.blocks.gains[route.links[0]]
        least_snr = system.snr_threshold if system.protocol.avoids_outage else 0.0
        admitted = in_range = self.first_snr(route) >= least_snr
        if isinstance(system.protocol, Opportunistic):
            low, high = system.relays[route.relays[0]].window
            admitted = in_range & (low <= gains) & (gains <= high)
        start_s = np.max([self._ready(relay, route.hops) for relay in route.relays], axis=0)
        in_time = start_s < laws.LATEST_START * system.block_s
        return Offer(in_range, admitted, admitted & in_time, start_s)

    def hop_snrs(self, route: Route) -> list[Floats]:
        """The SNR that each hop would have. Needs `knows_starts`."""
        later = zip(route.relays, route.links[1:], strict=True)
        return [self.first_snr(route)] + [
            self._power_w(relay, route.hops) * self.system.snr_per_w[link] * self.blocks.gains[link]
            for relay, link in later
        ]

    @cached_property
    def slots(self) -> Slots:
        system, blocks = self.system, self.blocks
        shape = int(self.hops.max()), len(blocks)
        slots = Slots(
            link=np.full(shape, -1),
            sent=np.zeros(shape, dtype=np.bool_),
            power_w=np.zeros(shape),
            snr=np.zeros(shape),
            final_snr=np.full(len(blocks), np.nan),
            silenced=np.zeros(len(blocks), dtype=np.bool_),
        )
        for index in np.unique(blocks.route[self.with_it]):
            self._fill_slots(slots, system.routes[index], np.flatnonzero(blocks.route == index))
        if (direct := system.direct_link) is not None:
            slots.final_snr[:] += (
                system.source_power_w * system.snr_per_w[direct] * blocks.gains[direct]
            )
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
        """The store `span_s` into a phase, and what it spilled. `at` picks relays and blocks."""
        net_w = (phase.harvest_w - phase.load_w - self.leakage_w)[at]
        capacity_j = np.broadcast_to(self.capacity_j, phase.stored_j.shape)[at]
        level_j = phase.stored_j[at] + net_w * span_s
        return np.clip(level_j, 0.0, capacity_j), np.maximum(level_j - capacity_j, 0.0)

    def _ready(self, at: int, hops: int) -> Floats:
        if (at, hops) not in self._ready_s:
            protocol, block_s, relay = (
                self.system.protocol,
                self.system.block_s,
                self.system.relays[at],
            )
            stored_j, need_w = self.blocks.energies[at, START], relay.need_rate_w(hops)
            if isinstance(protocol, AfFixed):
                able = self._power_w(at, hops) > laws.LEAST_POWER_W
                ready_s = np.where(able, protocol.eh_fraction * block_s, np.inf)
            else:
                net_w = self.harvest_w[at] - relay.leakage_w
                later_s = np.maximum(
                    (need_w * block_s - stored_j) / (net_w + need_w),
                    block_s - relay.capacity_j / need_w,
                )
                holds = stored_j >= need_w * block_s * (1.0 - laws.ROUNDING)
                ready_s = np.where(
                    holds, 0.0, np.inf if isinstance(protocol, Discrete) else later_s
                )
            self._ready_s[at, hops] = ready_s
        return self._ready_s[at, hops]

    def _power_w(self, at: int, hops: int) -> Floats:
        protocol, block_s, relay = self.system.protocol, self.system.block_s, self.system.relays[at]
        energies = self.blocks.energies[at]
        power_w: Floats
        if isinstance(protocol, AfFixed) and self.knows_harvest:
            start_s = protocol.eh_fraction * block_s
            level_j = energies[START] + self.harvest_w[at] * start_s - relay.leakage_w * start_s
            held_j = np.clip(level_j, 0.0, relay.capacity_j)
            power_w = (
                hops * (held_j / (block_s - start_s) - relay.leakage_w) - 2.0 * relay.circuit_w
            )
        elif isinstance(protocol, AfFixed) or self._own_protocol:
            # What the relay spent tells the power that it chose.
            power_w = np.maximum(energies[SPENT] / self.slot_s - 2.0 * relay.circuit_w, 0.0)
        else:
            power_w = np.full(len(self.blocks), relay.power_w)
        return power_w

    def _fill_slots(self, slots: Slots, route: Route, at: Ints) -> None:
        system, sent = self.system, np.ones(len(at), dtype=np.bool_)
        power_w, so_far = np.full(len(at), system.source_power_w), np.zeros(len(at))
        for slot, link in enumerate(route.links):
            if slot:
                sent = sent & (so_far >= system.snr_threshold) if system.protocol.decodes else sent
                power_w = np.where(sent, self._power_w(route.relays[slot - 1], route.hops)[at], 0.0)
            snr = power_w * system.snr_per_w[link] * self.blocks.gains[link, at]
            amplifies = slot and not system.protocol.decodes
            so_far = so_far * snr / (so_far + snr + 1.0) if amplifies else snr
            slots.link[slot, at], slots.sent[slot, at] = link, sent
            slots.power_w[slot, at], slots.snr[slot, at] = power_w, snr
        slots.final_snr[at], slots.silenced[at] = so_far, ~sent

    def _flows_w(self, slot: int) -> tuple[Floats, Floats]:
        """Each relay's harvest and load in one slot."""
        slots, relays = self.slots, self.system.relays
        harvest_w, load_w = np.zeros((2, len(relays), len(self.blocks)))
        for index in np.unique(slots.link[slot, slots.sent[slot]]):
            link = self.system.links[index]
            at = np.flatnonzero((slots.link[slot] == index) & slots.sent[slot])
            power_w = slots.power_w[slot, at]
            harvest_w[:, at] = (
                self._harvest_from(link.sender, power_w, at) if slot else self.harvest_w[:, at]
            )
            if (sender := self.place.get(link.sender)) is not None:
                load_w[sender, at] = power_w + relays[sender].circuit_w
            if (receiver := self.place.get(link.receiver)) is not None:
                harvest_w[receiver, at], load_w[receiver, at] = 0.0, relays[receiver].circuit_w
        return harvest_w, load_w

    def _harvest_from(self, sender: str, power_w: Floats | float, at: Ints | slice) -> Floats:
        system = self.system
        harvest_w = np.zeros((len(system.relays), len(self.start_s[at])))
        for relay, row in zip(system.relays, harvest_w, strict=True):
            if (
                link := system.link_index.get((sender, relay.name))
            ) is not None and self.knows_harvest:
                inputs_w = power_w * system.links[link].path_gain * self.blocks.gains[link, at]
                row[:] = relay.harvester.outputs_w(inputs_w)
        return harvest_w
