"""The physics of a slot, without events: what reaches each node, and what its battery does.

A battery is booked only when its flows change, as on SimPy, so that both engines round alike.
"""

from __future__ import annotations

from ...model.harvesters import Harvester, checked_output_w
from ...model.nodes import BatteryNode, MainsNode
from ...model.setups import new_hearings, spare_harvester
from ...model.slots import Device, Hearing
from ...model.storage import Storage
from ...model.system import System
from .inputs import Chunk


class Hardware(Device):
    """A node's radio and its battery. With mains power, the battery is never used."""

    def __init__(self, settings: BatteryNode | MainsNode, spare: Harvester, block_s: float) -> None:
        super().__init__(settings)
        own = settings if isinstance(settings, BatteryNode) else BatteryNode("", 0.0, 0.0, spare)
        self.harvester, self.battery = own.harvester, Storage(own, block_s)
        self.replays_ambient = own.ambient_replay is not None
        self.steady_w, self.replayed_w = own.ambient_w, 0.0
        # In the slot ahead: the power that reaches its antenna.
        self.arriving_w = 0.0
        # What has flowed in and out since the battery was booked, and until when.
        self.harvest_w = self.load_w = self.until_s = 0.0
        # Since it was last taken.
        self.radiated_j = 0.0

    @property
    def ambient_w(self) -> float:
        return self.replayed_w if self.replays_ambient else self.steady_w

    @property
    def stored_j(self) -> float:
        return self.battery.level_j(self.until_s, self.harvest_w, self.load_w)

    def pay(self, energy_j: float) -> None:
        self.battery.book(self.until_s, self.harvest_w, self.load_w)
        self.battery.pay(energy_j)

    def harvested_w(self, input_w: float) -> float:
        return checked_output_w(self.harvester, input_w) if input_w else 0.0

    def set_flows(self, now_s: float) -> None:
        """Take the state of the slot that begins now."""
        input_w, load_w = self.arriving_w, 0.0
        if self.sending_w:
            input_w, load_w = 0.0, self.sending_w + self.circuit_w
        elif self.listens:
            input_w, load_w = self.split * input_w, self.circuit_w
        harvest_w = self.harvested_w(input_w) + self.ambient_w
        if harvest_w != self.harvest_w or load_w != self.load_w:
            self.battery.book(now_s, self.harvest_w, self.load_w)
            self.harvest_w, self.load_w = harvest_w, load_w


class Coupling:
    """A link, with the hardware at its ends."""

    def __init__(self, sender: Hardware, hearing: Hearing, receiver: Hardware) -> None:
        self.sender, self.receiver = sender, receiver
        self.channel, self.hearing = hearing.channel, hearing


class Antenna:
    """A node, with its links to batteries, and all its links in."""

    def __init__(self, node: Hardware, outward: list[Coupling], inward: list[Coupling]) -> None:
        self.node, self.inward = node, tuple(inward)
        self.feeds = tuple(each for each in outward if each.receiver.has_battery)

    def spread(self, power_w: float) -> None:
        """Put a signal on the air for the slot ahead."""
        for link in self.feeds:
            link.receiver.arriving_w += link.channel.received_w(power_w)

    def hear(self) -> None:
        """Listen to each link whose sender sends. A node that could not pay for that hears 0."""
        # The strongest signal is kept apart. Taking it from a sum would lose the others' digits.
        strongest = rest = 0.0
        for link in self.inward:
            if link.sender.sending_w and link.sender.interferes:
                level = link.channel.snr(link.sender.sending_w)
                strongest, rest = max(strongest, level), rest + min(strongest, level)
        for link in self.inward:
            if link.sender.sending_w:
                level = link.channel.snr(link.sender.sending_w)
                own = level if link.sender.interferes else 0.0
                others = rest if own == strongest else strongest + (rest - own)
                link.hearing.hear(level if self.node.listens else 0.0, others, self.node.split)


class Slots:
    """A run's nodes and links. A block is `open_block`, its slots, and `close_block`.

    A slot is `clear_air`, each sender's `spread`, and `begin_slot`, which obeys the nodes' orders.
    """

    def __init__(self, system: System) -> None:
        self.block_s = system.block_s
        self.channels = system.new_channels()
        self.hearings, spare = new_hearings(system, self.channels), spare_harvester(system)
        self.named = {each.name: Hardware(each, spare, system.block_s) for each in system.everyone}
        self.nodes = tuple(self.named.values())
        self.batteries = tuple(self.named[name] for name in system.battery_index)
        outward: dict[str, list[Coupling]] = {name: [] for name in self.named}
        inward: dict[str, list[Coupling]] = {name: [] for name in self.named}
        for link, hearing in zip(system.links, self.hearings, strict=True):
            coupling = Coupling(self.named[link.sender], hearing, self.named[link.receiver])
            outward[link.sender].append(coupling)
            inward[link.receiver].append(coupling)
        self.antennas = {n.name: Antenna(n, outward[n.name], inward[n.name]) for n in self.nodes}

    def open_block(self, chunk: Chunk, column: int) -> None:
        for at in range(len(self.channels)):
            self.channels[at].gain = float(chunk.gains[at, column])
        for at in range(len(self.batteries)):
            if self.batteries[at].replays_ambient:
                self.batteries[at].replayed_w = float(chunk.ambient_w[at, column])

    def close_block(self) -> None:
        for node in self.batteries:
            node.battery.book(self.block_s, node.harvest_w, node.load_w)
            node.battery.close_block()
            node.until_s = 0.0

    def clear_air(self) -> None:
        for node in self.batteries:
            node.arriving_w = 0.0

    def begin_slot(self, now_s: float) -> None:
        for node in self.batteries:
            node.set_flows(now_s)
