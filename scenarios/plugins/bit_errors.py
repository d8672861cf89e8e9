"""The bit error rate of BPSK through a relay that splits the power it receives."""

import math
from dataclasses import dataclass

from whrelay_sim import Scheme


def bpsk_errors(snr):
    """The chance that a bit is wrong, Q(√(2 SNR))."""
    return 0.5 * math.erfc(math.sqrt(snr))


@dataclass
class BitErrors(Scheme):
    name = "bit-errors"
    split: float = 0.6
    # Whether the relay detects each bit and sends it anew, or amplifies what it heard.
    detects: bool = True

    def setup(self, net):
        self.source, self.relay = net.node("source"), net.node("relay")
        self.sink, self.threshold = net.node("destination"), net.snr_threshold
        self.first, self.second = net.link("source", "relay"), net.link("relay", "destination")
        self.errors = net.meter("bit_error_rate", better="lower")

    def play(self, block):
        slot_s = block.left_s / 2
        self.source.send(self.source.power_w)
        self.relay.listen(self.split)
        block.slot(slot_s)
        self.relay.send(self.relay.affordable_power_w(slot_s))
        self.sink.listen()
        block.slot(slot_s)

        first, second = self.first.heard_sinr, self.second.heard_sinr
        if self.detects:  # two errors cancel
            one, two = bpsk_errors(first), bpsk_errors(second)
            snr, errors = min(first, second), one + two - 2 * one * two
        else:
            snr = first * second / (first + second + 1)
            errors = bpsk_errors(snr)
        self.errors.add(errors)
        if snr >= self.threshold:
            block.deliver(slot_s)
