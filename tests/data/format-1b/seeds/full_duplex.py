"""Node programs: a full-duplex relay, which forwards one burst while it receives the next.

No block protocol can say this, since two nodes are on the air at once. The relay hears a little
of its own signal, and its battery pays for sending and receiving together.
"""

from dataclasses import dataclass

from whrelay_sim import Node, Program


@dataclass
class Streaming(Program):
    """A source that radiates energy until it is asked, then sends for the rest of the block."""

    name = "streaming"

    def run(self, me: Node):
        while True:
            yield me.next_block()
            me.radio.radiate(me.settings.power_w)
            bit = yield me.next_bit("send")
            burst = me.new_burst(duration_s=me.block.left_s)
            me.radio.send(burst, to=bit.sender, power_w=me.settings.power_w)


@dataclass
class FullDuplex(Program):
    """Harvests for `eh_fraction` of each block. `cancellation_db` weakens its own echo."""

    name = "full-duplex"

    eh_fraction: float = 0.3
    cancellation_db: float = 70.0

    def run(self, me: Node):
        me.radio.self_gain = 10 ** (-self.cancellation_db / 10)
        relay, held = me.settings, None
        while True:
            block = yield me.next_block()
            yield me.wait(self.eh_fraction * me.block_s)
            need_j = (relay.power_w + 2 * relay.circuit_w + relay.leakage_w) * block.left_s
            if me.battery.stored_j < need_j:
                continue
            me.send_bit("send")
            if held is not None:
                me.radio.send(held, to="destination", power_w=relay.power_w)
            held = me.radio.decode((yield me.radio.receive()))


class Listening(Program):
    """A destination that decodes each burst as it arrives."""

    name = "listening"

    def run(self, me: Node):
        while True:
            me.deliver((yield me.radio.receive()))
