"""A node program: a sensor that wakes at one voltage, and runs until it browns out."""

import math
from dataclasses import dataclass

from whrelay_sim import Node, Program


@dataclass
class Intermittent(Program):
    """While it is awake it draws `awake_w`, and sends each packet that it has.

    The battery counts only the energy above its `min_voltage`, so give that and the capacitance
    here as the scenario has them.
    """

    name = "intermittent"

    turn_on_v: float = 3.0
    min_v: float = 1.8
    capacitance_f: float = 100e-6
    awake_w: float = 100e-6

    def run(self, me: Node):
        turn_on_j = self.capacitance_f * (self.turn_on_v**2 - self.min_v**2) / 2
        while True:
            yield me.battery.reaches(turn_on_j)
            me.spend(self.awake_w, math.inf)
            brown_out = me.battery.browns_out()
            me.start(send_until(brown_out, me))
            yield brown_out


def send_until(brown_out, me: Node):
    while True:
        yield me.queue.filled() | brown_out
        if brown_out.triggered:
            return
        burst = me.queue.burst(me.packet_s)
        me.radio.send(burst, to=me.next_hop, power_w=me.settings.power_w)
        arrived = yield me.next_ack()
        me.queue.settle(burst, arrived)
