"""A node program: a source that senses the air, and sends only while it is clear."""

from dataclasses import dataclass

from whrelay_sim import Node, Program


@dataclass
class ListenBeforeTalk(Program):
    """If the air is busy, it waits up to `control.backoff`, and senses again.

    Its radio takes `turnaround_s` to go from sensing to sending. Two nodes that sense within that
    time of each other both find the air clear, and collide.
    """

    name = "listen-before-talk"

    busy_dbm: float = -80.0
    turnaround_s: float = 2e-4

    def run(self, me: Node):
        busy_w = 10 ** (self.busy_dbm / 10 - 3)
        while True:
            yield me.queue.filled()
            while me.radio.on_air_w >= busy_w:
                yield me.wait(me.rng.random() * me.backoff_s)
            yield me.wait(self.turnaround_s)

            burst = me.queue.burst(me.packet_s)
            me.radio.send(burst, to=me.next_hop, power_w=me.settings.power_w)
            arrived = yield me.next_ack()
            me.queue.settle(burst, arrived)
