"""What each hop of a route would do, on whole arrays of recorded blocks and without an engine.

This restates the rules on purpose: an audit that ran the engine's code would share its mistakes.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model import laws, protocols
from ..model.arrays import Flags, Floats, Ints
from ..model.history import ENERGIES, Blocks
from ..model.nodes import FREE_BITS, BatteryNode, MainsNode, Route, Splitting
from ..model.outcomes import Outcome
from ..model.protocols import Discrete, Fixed, Opportunistic
from ..model.system import System

START, HARVESTED, SPENT, LEAKED, SPILLED, END = range(len(ENERGIES))
# Any other is taken like a plug-in, whose decisions cannot be checked.
RESTATED_PROTOCOLS = (
    *protocols.PAPER_PROTOCOLS,
    protocols.AfFixed,
    protocols.DfFixed,
    protocols.AfOpportunistic,
    protocols.DfOpportunistic,
)
# Some of the blocks, or all.
Which = Ints | slice
ALL = slice(None)


@dataclass(frozen=True)
class Reception:
    """A hop in some blocks: its power, its SNR, and its addressee's split and harvester input."""

    power_w: Floats
    snr: Floats
    split: Floats
    input_w: Floats


@dataclass(frozen=True)
class Offer:
    """A route's standing in each block, and its reason to carry nothing."""

    eligible: Flags
    # Whether the selection rule may pick it.
    offered: Flags
    start_s: Floats
    reason: Ints


class Hops:
    """Where a plug-in decided, the power and the split come from the records."""

    def __init__(self, system: System, blocks: Blocks) -> None:
        self.system, self.blocks = system, blocks
        self.place = system.battery_index
        roles = {role for role, _ in system.plug_in_parts}
        self.knows_curves = "harvester" not in roles
        self.knows_harvest = self.knows_curves and not system.told_by_events
        self._own_protocol = type(system.protocol) not in RESTATED_PROTOCOLS
        self.knows_starts = self.knows_harvest and not self._own_protocol
        # Which routes were ready follows from the blocks even with queues or bits that cost.
        free_rein = self._own_protocol or system.has_users_programs
        self.knows_offers = self.knows_curves and not free_rein
        self._ready_s: dict[tuple[int, int, bool], Floats] = {}

    def arriving_w(self, sender: str, node: str, power_w: Floats | float, at: Which) -> Floats:
        """What reaches a node of a sender's power. 0 without a link."""
        if (link := self.system.link_index.get((sender, node))) is None:
            return np.zeros_like(self.blocks.alpha[at])
        return power_w * self.system.links[link].path_gain * self.blocks.gains[link, at]

    def beacons_w(self, node: str, at: Which, which: str | None = None) -> Floats:
        """What reaches a node from all beacons, or from those with the attribute `which`."""
        beacons = (each for each in self.system.beacons if which is None or getattr(each, which))
        silence = np.zeros_like(self.blocks.alpha[at])
        return sum(
            (self.arriving_w(each.name, node, each.power_w, at) for each in beacons), silence
        )

    def output_w(self, node: BatteryNode, input_w: Floats) -> Floats:
        """What a node's harvester gives. 0 without `knows_curves`."""
        return node.harvester.outputs_w(input_w) if self.knows_curves else 0.0 * input_w

    @cached_property
    def harvest_w(self) -> Floats:
        """What each battery takes in during EH."""
        system, harvest_w = self.system, self.blocks.ambient_w.copy()
        mains = [each for each in system.sources if isinstance(each, MainsNode)]
        for node, row in zip(system.batteries, harvest_w, strict=True):
            heard_w = (self.arriving_w(each.name, node.name, each.power_w, ALL) for each in mains)
            row += self.output_w(node, sum(heard_w, self.beacons_w(node.name, ALL)))
        return harvest_w

    def receive(self, link: int, power_w: Floats, at: Which) -> Reception:
        """One link's reception of a power."""
        system, ends = self.system, self.system.links[link]
        name, threshold = ends.receiver, system.snr_threshold
        node: BatteryNode | MainsNode = (
            system.destination_named.get(name) or system.relays[self.place[name]]
        )
        signal = power_w * system.snr_per_w[link] * self.blocks.gains[link, at]
        noise = (node.noise_w + self.beacons_w(name, at, "disturbs")) / system.noise_w[name]
        conversion = node.conversion_noise_w / system.noise_w[name]
        snr, split = signal / (noise + conversion), np.zeros_like(signal)
        if isinstance(node, MainsNode):
            pass
        elif node.splitting is Splitting.IDEAL:
            split += 1.0
        elif node.splitting is Splitting.SURPLUS:
            spare = snr > threshold
            split[spare] = 1.0 - threshold * conversion / (signal - threshold * noise)[spare]
            snr = np.minimum(snr, threshold)
        else:
            split += self.blocks.split[self.place[name], at] if self._own_protocol else node.split
            kept = 1.0 - split
            snr = np.divide(kept * signal, kept * noise + conversion, out=0.0 * snr, where=kept > 0)
        all_w = self.arriving_w(ends.sender, name, power_w, at) + self.beacons_w(name, at, "always")
        return Reception(power_w, snr, split, split * all_w)

    def along(self, route: Route, at: Which = ALL) -> Iterator[Reception]:
        """Each hop in turn, if every relay forwards."""
        input_w = np.zeros_like(self.blocks.alpha[at])
        for sender, link in zip(route.nodes, route.links, strict=False):
            hop = self.receive(link, self._power_w(sender, route, input_w, at), at)
            yield hop
            input_w = hop.input_w

    def first_snr(self, route: Route) -> Floats:
        return next(self.along(route)).snr

    def offer(self, route: Route) -> Offer:
        """Needs `knows_offers`. It passes over the queues, and any wait before the start bit."""
        system, protocol = self.system, self.system.protocol
        start_s = np.zeros(len(self.blocks))
        for at in system.batteries_on(route):
            start_s = np.maximum(start_s, self.ready_s(at, route))
        start_s += system.bits.duration_s
        starts = start_s < laws.LATEST_START * system.block_s
        if isinstance(protocol, Fixed):
            for sender, hop in zip(route.nodes, self.along(route), strict=False):
                starts &= (hop.power_w > laws.LEAST_POWER_W) | (sender not in self.place)

        barred = protocol.avoids_outage or not route.relays
        in_outage = self.first_snr(route) < (system.snr_threshold if barred else 0.0)
        in_outage &= starts | (route.nodes[0] not in self.place)
        outside = np.zeros_like(starts)
        if isinstance(protocol, Opportunistic) and route.relays:
            low, high = system.relays[route.relays[0]].window
            gains = self.blocks.gains[route.links[0]]
            outside = ~((low <= gains) & (gains <= high))
        outage = Outcome.RELAY_OUTAGE if route.relays else Outcome.DIRECT_OUTAGE
        reasons = outage, Outcome.OUTSIDE_WINDOW, Outcome.DECLINED
        reason = np.select([in_outage, outside, starts], reasons, Outcome.CHARGING)
        eligible = reason == Outcome.DECLINED
        return Offer(eligible, starts if system.selects_from_charged else eligible, start_s, reason)

    def ready_s(self, at: int, route: Route) -> Floats:
        """When one of a route's batteries could begin the start bit."""
        system, node = self.system, self.system.batteries[at]
        left_s = system.block_s - system.bits.duration_s
        if isinstance(system.protocol, Fixed):
            start_s = system.protocol.eh_fraction * system.block_s
            return np.full(len(self.blocks), max(start_s - system.bits.duration_s, 0.0))
        sends_bit = node.name == route.bit_sender
        if (key := (at, route.hops, sends_bit)) not in self._ready_s:
            bit_j = system.bits.energy_j if sends_bit else 0.0
            bit_j += node.leakage_w * system.bits.duration_s
            stored_j, need_w = self.blocks.energies[at, START], node.need_rate_w(route.hops)
            need_j, net_w = need_w * left_s + bit_j, self.harvest_w[at] - node.leakage_w
            later_s = np.maximum(
                (need_j - stored_j) / (net_w + need_w), left_s - (node.capacity_j - bit_j) / need_w
            )
            holds = stored_j >= need_j * (1.0 - laws.ROUNDING)
            self._ready_s[key] = np.where(
                holds, 0.0, np.inf if isinstance(system.protocol, Discrete) else later_s
            )
        return self._ready_s[key]

    def _power_w(self, sender: str, route: Route, split_input_w: Floats, at: Which) -> Floats:
        system, protocol, blocks, hops = self.system, self.system.protocol, self.blocks, route.hops
        if (place := self.place.get(sender)) is None:
            return np.full_like(split_input_w, system.flow_named[sender].source.power_w)
        node = system.batteries[place]
        circuits_w = node.circuit_w * node.active_slots
        power_w: Floats
        if isinstance(protocol, Fixed) and self.knows_curves and not system.has_users_programs:
            start_s = protocol.eh_fraction * system.block_s
            slot_s = (system.block_s - start_s) / hops
            # The start bit's sender harvests nothing meanwhile.
            bits = system.bits if sender == route.bit_sender else FREE_BITS
            net_w = self.harvest_w[place, at] - node.leakage_w
            level_j = blocks.energies[place, START, at] + net_w * (start_s - bits.duration_s)
            held_j = np.clip(level_j, 0.0, node.capacity_j)
            held_j -= bits.energy_j + node.leakage_w * bits.duration_s
            budget_j = np.minimum(
                held_j + self.output_w(node, split_input_w) * slot_s, node.capacity_j
            )
            power_w = np.maximum(budget_j / slot_s - circuits_w - hops * node.leakage_w, 0.0)
        elif isinstance(protocol, Fixed) or self._own_protocol:
            # What the node spent tells the power that it chose. Without IT it spent nothing.
            slots_s = np.maximum(1.0 - blocks.alpha[at], 1e-100) * system.block_s / hops
            power_w = np.maximum(blocks.energies[place, SPENT, at] / slots_s - circuits_w, 0.0)
        else:
            power_w = np.full_like(split_input_w, node.power_w)
        return power_w
