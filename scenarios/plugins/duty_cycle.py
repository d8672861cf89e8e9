"""A node program: a source that may be on the air for only a share of the time."""

from dataclasses import dataclass

from whrelay_sim import Node, Program


@dataclass
class DutyCycle(Program):
    """After each packet it stays silent for long enough to keep to its `share`."""

    name = "duty-cycle"

    share: float = 0.01

    def run(self, me: Node):
        while True:
            yield me.queue.filled()
            burst = me.queue.burst(me.packet_s)
            me.radio.send(burst, to=me.next_hop, power_w=me.settings.power_w)
            arrived = yield me.next_ack()
            me.queue.settle(burst, arrived)
            yield me.wait(burst.duration_s * (1 / self.share - 1))
