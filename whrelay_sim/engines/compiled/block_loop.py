"""A run as a loop over blocks. This is plain Python, which `machine` compiles.

It states the physics of a block a second time, without events: who is on the air in which slot,
and what each battery does meanwhile. Every decision comes from the model's `Planner`. It books
each battery over the same spans as the SimPy engine, so that both break a tie alike.
"""

from __future__ import annotations

import math

from ...model import laws
from ...model.candidates import NO_BATTERY, Candidate, Hop
from ...model.channels import Carrier, Channel
from ...model.harvesters import checked_output_w
from ...model.nodes import DESTINATION, SOURCE
from ...model.outcomes import Outcome, verdict
from ...model.planner import Planner
from ...model.records import Run
from ...model.storage import Storage
from ...model.system import System
from .counter import Counter, Ledger
from .inputs import Chunk, reads_chances


class Coupling:
    """A link, and the place of the battery at its far end, or NO_BATTERY."""

    def __init__(self, channel: Channel, receiver: int) -> None:
        self.channel = channel
        self.receiver = receiver


def _links_from(system: System, planner: Planner, sender: str) -> tuple[Coupling, ...]:
    places = system.battery_index
    return tuple(
        Coupling(planner.channels[at], places.get(system.links[at].receiver, NO_BATTERY))
        for at in system.links_from[sender]
    )


class Hardware:
    """The hardware of a relay, or of a source that harvests."""

    def __init__(self, run: Run, index: int, planner: Planner) -> None:
        system, settings = run.system, run.system.batteries[index]
        self.index, self.settings = index, settings
        self.battery = Storage(settings, system.block_s)
        self.ledger = Ledger(run, index, self.battery)
        self.receiver = planner.receivers[settings.name]
        self.links = _links_from(system, planner, settings.name)
        # What it hears during EH.
        self.carriers = planner.carriers(system, settings.name, during_it=False)
        link = system.link_index.get((SOURCE, settings.name))
        if link is not None and system.harvesting_source is None:
            self.carriers += (Carrier(planner.channels[link], system.source_power_w, False),)
        self.replays_ambient = settings.ambient_replay is not None
        # In the current block: the recording's ambient power, and all that it harvests during EH.
        self.replayed_w = self.eh_w = 0.0

    def begin_block(self, chunk: Chunk, block: int) -> None:
        self.ledger.begin_block()
        if self.replays_ambient:
            self.replayed_w = float(chunk.ambient_w[self.index, block])
        input_w = 0.0
        for carrier in self.carriers:
            input_w += carrier.channel.received_w(carrier.power_w)
        self.eh_w = self.harvest_w(input_w)

    def harvest_w(self, input_w: float) -> float:
        """All that reaches the battery while the harvester has this input."""
        ambient_w = self.replayed_w if self.replays_ambient else self.settings.ambient_w
        if not input_w:
            return ambient_w
        return checked_output_w(self.settings.harvester, input_w) + ambient_w

    def rest(self, until_s: float) -> None:
        """During IT, hear nothing but the beacons that stay on."""
        self.battery.book(until_s, self.harvest_w(self.receiver.beacons_w()), 0.0)

    def send(self, hop: Hop, until_s: float) -> None:
        self.battery.book(until_s, self.harvest_w(0.0), hop.power_w + self.settings.circuit_w)

    def receive(self, hop: Hop, until_s: float) -> None:
        self.battery.book(until_s, self.harvest_w(hop.split_input_w()), self.settings.circuit_w)

    def overhear(self, received_w: float, until_s: float) -> None:
        self.battery.book(until_s, self.harvest_w(received_w + self.receiver.beacons_w()), 0.0)


class BlockLoop:
    """One run's nodes, and its sums."""

    def __init__(self, run: Run) -> None:
        system = run.system
        self.planner = planner = Planner(system, system.new_channels())
        self.nodes = tuple(Hardware(run, at, planner) for at in range(len(system.batteries)))
        self.counter = Counter(run, tuple(node.ledger for node in self.nodes))
        self.block_s, self.packet_s = system.block_s, system.packet_s
        self.threshold, self.adaptive = system.snr_threshold, system.adaptive
        self.loss = system.control_loss
        self.source_links = _links_from(system, planner, SOURCE)
        self.has_direct = system.direct_link is not None
        self.adds_copies = system.destination.adds_copies
        self.direct = planner.channels[system.direct_link or 0]
        self.destination = planner.receivers[DESTINATION]
        # Whether the air changes as IT starts, for a node that is not addressed.
        stops = any(not beacon.always for beacon in system.beacons)
        self.air_changes = stops or system.harvesting_source is not None
        self.overhears = any(to.receiver != NO_BATTERY for each in self.nodes for to in each.links)
        self.relays_draw, self.selection_draws = reads_chances(system)
        # Warm-up included.
        self.blocks_played = 0

    def play(self, chunk: Chunk, first: int, stop: int) -> None:
        """Play some of a chunk's blocks."""
        planner = self.planner
        for block in range(first, stop):
            self._begin_block(chunk, block)
            route = planner.pick(float(chunk.selection[block]) if self.selection_draws else 0.0)
            if route is None:
                self._harvest_throughout()
            else:
                self._carry(route, self.loss > 0.0 and chunk.control[block] < self.loss)
            self.blocks_played += 1

    def _begin_block(self, chunk: Chunk, block: int) -> None:
        planner = self.planner
        for at in range(len(planner.channels)):
            planner.channels[at].gain = float(chunk.gains[at, block])
        for node in self.nodes:
            node.begin_block(chunk, block)
        for member in planner.members:
            node = self.nodes[member.relay.index]
            chance = float(chunk.relays[node.index, block]) if self.relays_draw else 0.0
            member.begin_block(node.battery.stored_j, node.eh_w, chance)

    def _harvest_throughout(self) -> None:
        """A block without IT."""
        self.counter.add_eh_block(self.planner.reason)
        self.counter.eh_s.add(self.block_s)
        for node in self.nodes:
            node.battery.book(self.block_s, node.eh_w, 0.0)
            node.battery.close_block()
        self.planner.end_block(self.planner.reason, -1, 1.0, 0.0, 0.0)

    def _carry(self, route: Candidate, lost_bit: bool) -> None:
        """A block with IT: the source's slot, then each relay's."""
        start_s, decodes, slots = route.start_s, self.planner.protocol.decodes, len(route.hops)
        slot_s = (self.block_s - start_s) / slots
        first, at_s = route.plan(0), start_s + slot_s if slots > 1 else self.block_s
        self._source_slot(route, first, at_s)
        self.counter.eh_s.add(start_s)
        self.counter.first_slots_s.add(slot_s)

        snr, weakest, silent = first.snr(), math.inf, False
        for turn in range(1, slots):
            if decodes and snr < self.threshold:
                snr, silent = 0.0, True
                break
            hop = route.plan(turn)
            if decodes:
                snr, weakest = hop.snr(), min(weakest, snr)
            else:
                snr = laws.amplified_snr(snr, hop.snr())
            end_s = at_s + slot_s if turn + 1 < slots else self.block_s
            sender = self.nodes[hop.sender]
            sender.send(hop, end_s)
            if self.overhears:
                self._reach(sender.links, hop, at_s, end_s)
            at_s = end_s

        for node in self.nodes:
            node.rest(self.block_s)
            node.battery.close_block()
        if self.has_direct and route.relayed:
            signal, interference = self.direct.snr(first.power_w), self.destination.interference()
            direct_snr = self.destination.sinr(signal, interference, 0.0)
            snr = laws.combined_snr(snr, direct_snr, self.adds_copies)
        outcome = verdict(snr, self.threshold, lost_bit, silent)
        throughput = slot_s / self.block_s * (outcome == Outcome.DELIVERED)
        self.counter.add_it_block(
            outcome, route, laws.packets_in(slot_s, self.packet_s), throughput
        )
        if self.adaptive:
            self.counter.add_efficiency(throughput * laws.shannon_rate(min(snr, weakest)))
        self.planner.end_block(outcome, route.index, start_s / self.block_s, throughput, snr)

    def _source_slot(self, route: Candidate, hop: Hop, end_s: float) -> None:
        """EH, and the first slot."""
        for node in self.nodes:
            changes = self.air_changes or node.index == hop.addressee
            node.battery.book(route.start_s if changes else end_s, node.eh_w, 0.0)
        if route.source_harvests:
            self.nodes[hop.sender].send(hop, end_s)
        if self.air_changes:
            self._reach(self.source_links, hop, route.start_s, end_s)
        elif route.relayed:
            self.nodes[hop.addressee].receive(hop, end_s)

    def _reach(self, links: tuple[Coupling, ...], hop: Hop, begin_s: float, end_s: float) -> None:
        """In a slot its addressee receives, and the others in the sender's reach harvest."""
        for link in links:
            if link.receiver != NO_BATTERY:
                node = self.nodes[link.receiver]
                node.rest(begin_s)
                if link.receiver == hop.addressee:
                    node.receive(hop, end_s)
                else:
                    node.overhear(link.channel.received_w(hop.power_w), end_s)
