"""The scheme that ships: a block of EH, and then the slots of the route that the planner picks.

Every decision comes from the model's `Planner`, and so do the SNRs, which it needs in advance.
"""

from __future__ import annotations

import math

from ...model import laws
from ...model.candidates import Candidate, Hop
from ...model.nodes import DESTINATION, SOURCE, MainsNode
from ...model.outcomes import Outcome, verdict
from ...model.planner import Planner
from ...model.programs import Ending
from ...model.system import System
from .counter import Counter
from .inputs import Chunk, reads_chances
from .slots import Hardware, Slots


class Charger:
    """A source with mains power, or a beacon: either radiates during EH."""

    def __init__(self, settings: MainsNode, slots: Slots) -> None:
        self.antenna, self.power_w = slots.antennas[settings.name], settings.power_w
        self.node = self.antenna.node
        self.is_source, self.always_on = settings.name == SOURCE, self.node.always_on


class RouteBlocks:
    """Plays the blocks of a protocol and a selection rule, built in or a user's."""

    def __init__(self, system: System, slots: Slots, counter: Counter) -> None:
        self.slots, self.counter = slots, counter
        self.planner = planner = Planner(system, slots.channels)
        # By a hop's `sender` and `addressee`. NO_BATTERY leads to the last of each.
        self.senders = tuple(slots.antennas[name] for name in (*system.battery_index, SOURCE))
        self.addressees = (*slots.batteries, slots.named[DESTINATION])
        self.chargers = tuple(Charger(each, slots) for each in system.mains)
        self.stay_on = tuple(each for each in self.chargers if each.always_on)
        # Whether the first slot has the signals of EH: a mains source's, and beacons' that stay on.
        stops = any(not beacon.always for beacon in system.beacons)
        self.keeps_air = not (stops or system.harvesting_source)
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
        slots.clear_air()
        for charger in self.chargers:
            charger.antenna.spread(charger.power_w)
        slots.begin_slot(0.0)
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
        self._count_radiation(self.block_s, 0.0)
        slots.close_block()
        return planner.reason, -1, 1.0, 0.0, 0.0

    def end_block(self, ending: Ending) -> None:
        self.planner.end_block(ending[0], ending[1], ending[2], ending[3], ending[4])

    def _carry(self, route: Candidate, lost_bit: bool) -> Ending:
        """The rest of a block with IT: the source's slot, then each relay's."""
        slots, decodes, hops = self.slots, self.planner.protocol.decodes, len(route.hops)
        slot_s = (self.block_s - route.start_s) / hops
        self._count_radiation(route.start_s, slot_s)
        first, at_s = route.plan(0), route.start_s
        if not self.keeps_air:
            self._play_hop(first, at_s)
        elif route.relayed:  # nothing changes for the others
            relay = self._tune_in(first)
            relay.set_flows(at_s)
            relay.dismiss()
        snr, weakest, silent = first.snr(), math.inf, False
        for turn in range(1, hops):
            at_s += slot_s
            if decodes and snr < self.threshold:
                snr, silent = 0.0, True
                self._leave_beacons()
                slots.begin_slot(at_s)
                break
            hop = route.plan(turn)
            self._play_hop(hop, at_s)
            if decodes:
                snr, weakest = hop.snr(), min(weakest, snr)
            else:
                snr = laws.amplified_snr(snr, hop.snr())
        slots.close_block()

        if self.has_direct and route.relayed:
            signal = self.direct.snr(first.power_w)
            direct_snr = self.destination.sinr(signal, self.destination.interference(), 0.0)
            snr = laws.combined_snr(snr, direct_snr, self.adds_copies)
        outcome = verdict(snr, self.threshold, lost_bit, silent)
        throughput = slot_s / self.block_s * (outcome == Outcome.DELIVERED)
        packets = laws.packets_in(slot_s, self.packet_s)
        self.counter.add_it_block(outcome, route, packets, throughput)
        if self.adaptive:
            self.counter.add_efficiency(throughput * laws.shannon_rate(min(snr, weakest)))
        return outcome, route.index, route.start_s / self.block_s, throughput, snr

    def _play_hop(self, hop: Hop, at_s: float) -> None:
        sender, addressee = self.senders[hop.sender], self._tune_in(hop)
        self._leave_beacons()
        sender.spread(hop.power_w)
        sender.node.sending_w = hop.power_w
        if not hop.power_w:  # its circuit is on and its harvester off, as if it listened
            sender.node.listens, sender.node.split = True, 0.0
        self.slots.begin_slot(at_s)
        sender.node.dismiss()
        addressee.dismiss()

    def _tune_in(self, hop: Hop) -> Hardware:
        addressee = self.addressees[hop.addressee]
        addressee.listens, addressee.split = True, hop.harvested_share()
        return addressee

    def _leave_beacons(self) -> None:
        """Clear the air of all but the beacons that stay on."""
        self.slots.clear_air()
        for beacon in self.stay_on:
            beacon.antenna.spread(beacon.power_w)

    def _count_radiation(self, eh_s: float, first_slot_s: float) -> None:
        for charger in self.chargers:
            until_s = eh_s + first_slot_s if charger.is_source else eh_s
            on_s = self.block_s if charger.always_on else until_s
            charger.node.radiated_j += charger.power_w * on_s
