"""The scheme that ships: a block of EH, and then the slots of the route that the planner picks.

Every decision comes from the model's `Planner`, and so do the SNRs, which it needs in advance.
"""

from __future__ import annotations

import math

from ...model import laws
from ...model.candidates import NO_BATTERY, Candidate, Hop
from ...model.nodes import DESTINATION, SOURCE, MainsNode
from ...model.outcomes import Outcome, verdict
from ...model.planner import Planner
from ...model.programs import Ending
from ...model.system import System
from .counter import Counter
from .inputs import Chunk, reads_chances
from .slots import Slots


class Charger:
    """A source with mains power, or a beacon: either radiates during EH."""

    def __init__(self, settings: MainsNode, slots: Slots) -> None:
        self.node, self.power_w = slots.named[settings.name], settings.power_w


class RoutedBlocks:
    """Plays the blocks of a protocol and a selection rule, built in or a user's."""

    def __init__(self, system: System, slots: Slots, counter: Counter) -> None:
        self.slots, self.counter = slots, counter
        self.planner = planner = Planner(system, slots.channels)
        self.source = slots.named[SOURCE]
        self.chargers = tuple(Charger(each, slots) for each in system.mains)
        self.block_s, self.packet_s = system.block_s, system.packet_s
        self.threshold, self.adaptive = system.snr_threshold, system.adaptive
        self.loss = system.control_loss
        self.has_direct = system.direct_link is not None
        self.adds_copies = system.destination.adds_copies
        self.direct = planner.channels[system.direct_link or 0]
        self.destination = planner.receivers[DESTINATION]
        self.relays_draw, self.selection_draws = reads_chances(system)

    def play(self, chunk: Chunk, column: int) -> Ending:
        slots, planner = self.slots, self.planner
        for charger in self.chargers:
            charger.node.sending_w = charger.power_w
        slots.spread()
        slots.set_flows()
        for ledger in self.counter.ledgers:
            ledger.begin_block()
        for member in planner.members:
            at = member.relay.index
            node = slots.batteries[at]
            chance = float(chunk.relays[at, column]) if self.relays_draw else 0.0
            member.begin_block(node.battery.stored_j, node.harvest_w, chance)
        route = planner.pick(float(chunk.selection[column]) if self.selection_draws else 0.0)
        if route is not None:
            return self._carry(route, self.loss > 0.0 and chunk.control[column] < self.loss)
        self.counter.add_eh_block(planner.reason)
        slots.pass_time(self.block_s)
        slots.close_block()
        return planner.reason, -1, 1.0, 0.0, 0.0

    def end_block(self, ending: Ending) -> None:
        self.planner.end_block(ending[0], ending[1], ending[2], ending[3], ending[4])

    def _carry(self, route: Candidate, lost_bit: bool) -> Ending:
        """The rest of a block with IT: the source's slot, then each relay's."""
        slots, decodes, hops = self.slots, self.planner.protocol.decodes, len(route.hops)
        slot_s = (self.block_s - route.start_s) / hops
        slots.pass_time(route.start_s)
        snr, weakest, silent = math.inf, math.inf, False
        for turn in range(hops):
            silent = decodes and snr < self.threshold
            if not silent:
                hop = route.plan(turn)
                self._order(hop)
                if decodes or not turn:
                    snr, weakest = hop.snr(), min(weakest, snr)
                else:
                    snr = laws.amplified_snr(snr, hop.snr())
            slots.spread()
            slots.set_flows()
            slots.pass_time(slots.now_s + slot_s if turn + 1 < hops else self.block_s)
        slots.close_block()

        if silent:
            snr = 0.0
        if self.has_direct and route.relayed:
            signal = self.direct.snr(route.hops[0].power_w)
            direct_snr = self.destination.sinr(signal, self.destination.interference(), 0.0)
            snr = laws.combined_snr(snr, direct_snr, self.adds_copies)
        outcome = verdict(snr, self.threshold, lost_bit, silent)
        throughput = slot_s / self.block_s * (outcome == Outcome.DELIVERED)
        packets = laws.packets_in(slot_s, self.packet_s)
        self.counter.add_it_block(outcome, route, packets, throughput)
        if self.adaptive:
            self.counter.add_efficiency(throughput * laws.shannon_rate(min(snr, weakest)))
        return outcome, route.index, route.start_s / self.block_s, throughput, snr

    def _order(self, hop: Hop) -> None:
        batteries = self.slots.batteries
        sender = self.source if hop.sender == NO_BATTERY else batteries[hop.sender]
        sender.sending_w = hop.power_w
        if not hop.power_w:  # its circuit is on and its harvester off, as if it listened
            sender.listens, sender.split = True, 0.0
        if hop.addressee != NO_BATTERY:
            addressee = batteries[hop.addressee]
            addressee.listens, addressee.split = True, hop.harvested_share()
