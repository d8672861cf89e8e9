"""A friendly jammer is charged by the source, and then spends it all on deafening a listener."""

import math
from dataclasses import dataclass

from whrelay_sim import Scheme


@dataclass
class Jamming(Scheme):
    name = "jamming"
    # The share of the block in which the jammer is charged, and the secret's rate in bit/s/Hz.
    charging: float = 0.3
    secret_rate: float = 1.0

    def setup(self, net):
        self.source, self.sink = net.node("source"), net.node("destination")
        self.jammer, self.eve = net.node("jammer"), net.node("eve")
        self.meant, self.overheard = net.link("source", "destination"), net.link("source", "eve")
        self.outage = net.meter("secrecy_outage", better="lower")
        self.capacity = net.meter("secrecy_capacity", unit="bit/s/Hz")

    def play(self, block):
        block_s = block.left_s
        self.source.send(self.source.power_w)
        block.slot(self.charging * block_s)

        slot_s = block.left_s
        self.source.send(self.source.power_w)
        self.jammer.send(self.jammer.affordable_power_w(slot_s))
        self.sink.listen()
        self.eve.listen()
        block.slot(slot_s)

        # The destination knows the jamming signal, and takes it away. The eavesdropper cannot.
        margin = math.log2((1 + self.meant.heard_snr) / (1 + self.overheard.heard_sinr))
        capacity = max(margin, 0.0) * slot_s / block_s
        self.capacity.add(capacity)
        self.outage.add(capacity < self.secret_rate)
        if capacity >= self.secret_rate:
            block.deliver(block_s, self.secret_rate)
