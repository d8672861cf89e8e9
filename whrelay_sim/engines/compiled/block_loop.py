"""A run as a loop over blocks. This is plain Python, which `machine` compiles.

It states the physics of a block a second time, without events: who is on the air in which slot,
and what each battery does meanwhile. Every decision comes from the model's `Planner`. It books
each battery over the same spans as the SimPy engine, so that both break a tie alike.
"""

from __future__ import annotations

from ...model import laws
from ...model.candidates import Candidate
from ...model.harvesters import Harvester, checked_output_w
from ...model.nodes import SOURCE
from ...model.outcomes import Outcome, verdict
from ...model.planner import Planner
from ...model.records import Run
from ...model.storage import Storage
from ...model.views import Channel
from .counter import Counter, Ledger
from .inputs import Chunk, reads_chances

NO_RELAY = -1


class Link:
    """A link from a relay. `receiver` is the place of the relay at its other end, or NO_RELAY."""

    def __init__(self, channel: Channel, receiver: int) -> None:
        self.channel = channel
        self.receiver = receiver


class RelayNode:
    """A relay's hardware."""

    def __init__(self, run: Run, index: int, planner: Planner, harvester: Harvester) -> None:
        system, settings = run.system, run.system.relays[index]
        self.index = index
        self.battery = Storage(settings, system.block_s)
        self.ledger = Ledger(run, index, self.battery)
        self.harvester = harvester
        self.circuit_w = settings.circuit_w
        link = system.link_index.get((SOURCE, settings.name))
        self.hears_source = link is not None
        self.from_source = Channel() if link is None else planner.channels[link]
        self.links = tuple(
            Link(planner.channels[at], system.relay_index.get(system.links[at].receiver, NO_RELAY))
            for at in system.links_from[settings.name]
        )
        # From the source, in the current block.
        self.harvest_w = 0.0

    def harvest_of(self, channel: Channel, power_w: float) -> float:
        """What it harvests of a power that is sent over a link."""
        return checked_output_w(self.harvester, channel.received_w(power_w))


class BlockLoop:
    """One run's nodes, and its sums."""

    def __init__(self, run: Run, harvesters: list[Harvester]) -> None:
        system = run.system
        self.planner = planner = Planner(system)
        self.relays = tuple(RelayNode(run, at, planner, each) for at, each in enumerate(harvesters))
        self.counter = Counter(run, tuple(relay.ledger for relay in self.relays))
        self.block_s, self.packet_s = system.block_s, system.packet_s
        self.source_w, self.threshold = system.source_power_w, system.snr_threshold
        self.loss = system.control_loss
        self.has_direct = system.direct_link is not None
        self.direct = planner.channels[system.direct_link or 0]
        self.overhears = any(to.receiver != NO_RELAY for each in self.relays for to in each.links)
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
        for relay in self.relays:
            relay.ledger.begin_block()
            if relay.hears_source:
                relay.harvest_w = relay.harvest_of(relay.from_source, self.source_w)
        for member in planner.members:
            relay = self.relays[member.relay.index]
            chance = float(chunk.relays[relay.index, block]) if self.relays_draw else 0.0
            member.begin_block(relay.battery.stored_j, relay.harvest_w, chance)

    def _harvest_throughout(self) -> None:
        """A block without IT."""
        self.counter.add_eh_block(self.planner.reason)
        for relay in self.relays:
            relay.battery.book(self.block_s, relay.harvest_w, 0.0)
            relay.battery.close_block()
        self.planner.end_block(self.planner.reason, -1, 1.0, 0.0, 0.0)

    def _carry(self, route: Candidate, lost_bit: bool) -> None:
        """A block with IT: the source's slot, then each relay's."""
        start_s, decodes = route.start_s, self.planner.protocol.decodes
        slot_s = (self.block_s - start_s) / (len(route.onward) + 1)
        snr, at_s, silent = route.hop_snr(0), start_s + slot_s, False
        first = self.relays[route.relays[0].index]
        for relay in self.relays:
            relay.battery.book(start_s if relay is first else at_s, relay.harvest_w, 0.0)
        first.battery.book(at_s, 0.0, first.circuit_w)

        for turn in range(len(route.onward)):
            if decodes and snr < self.threshold:
                snr, silent = 0.0, True
                break
            hop, last = route.onward[turn], turn + 1 == len(route.onward)
            sender, power_w = self.relays[hop.member.relay.index], hop.power_w(start_s)
            hop_snr = hop.channel.snr(power_w)
            snr = hop_snr if decodes else laws.amplified_snr(snr, hop_snr)
            end_s = self.block_s if last else at_s + slot_s
            sender.battery.book(end_s, 0.0, power_w + sender.circuit_w)
            if self.overhears:
                addressee = NO_RELAY if last else route.relays[turn + 1].index
                self._reach_relays(sender, addressee, power_w, at_s, end_s)
            at_s = end_s

        for relay in self.relays:
            relay.battery.close_block()
        if self.has_direct:
            snr += self.direct.snr(self.source_w)
        outcome = verdict(snr, self.threshold, lost_bit, silent)
        throughput = slot_s / self.block_s * (outcome == Outcome.DELIVERED)
        packets = laws.packets_in(slot_s, self.packet_s)
        self.counter.add_it_block(outcome, route, packets, throughput)
        self.planner.end_block(outcome, route.index, start_s / self.block_s, throughput, snr)

    def _reach_relays(
        self, sender: RelayNode, addressee: int, power_w: float, begin_s: float, end_s: float
    ) -> None:
        """In a relay's slot, its addressee receives, and the others in reach harvest."""
        for link in sender.links:
            if link.receiver != NO_RELAY:
                relay = self.relays[link.receiver]
                relay.battery.book(begin_s, 0.0, 0.0)
                if link.receiver == addressee:
                    relay.battery.book(end_s, 0.0, relay.circuit_w)
                else:
                    relay.battery.book(end_s, relay.harvest_of(link.channel, power_w), 0.0)
