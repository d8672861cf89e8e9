"""A medium access: aloha in which packets begin only at the edges of slots.

A slot is one packet long, and a block should hold a whole number of them. Its senders are taken to
have the energy: one with a battery would first wait for `me.battery.reaches(...)`.
"""

import math
from dataclasses import dataclass

from whrelay_sim import Aloha, Node


@dataclass
class SlottedAloha(Aloha):
    """A node that holds a packet sends it in each slot with this chance."""

    name = "slotted-aloha"

    chance: float = 1.0

    def source(self, me: Node):
        yield me.next_block()
        while True:
            yield me.queue.filled()
            now = me.block.elapsed_s / me.packet_s  # in slots
            slot = math.ceil(now - 1e-9) + me.rng.geometric(self.chance) - 1
            yield me.wait(max(slot - now, 0.0) * me.packet_s)

            burst = me.queue.burst(me.packet_s)
            me.radio.send(burst, to=me.next_hop, power_w=me.settings.power_w)
            arrived = yield me.next_ack()
            me.queue.settle(burst, arrived)
