"""An amplifying relay whose hops each add a distortion that grows with their signal."""

from dataclasses import dataclass

from whrelay_sim import Scheme


@dataclass
class Distorted(Scheme):
    name = "af-distorted"
    # The error vector magnitude of each hop: its distortion's amplitude over its signal's.
    evm: float = 0.0
    # Whether the relay scales by the mean power that it receives, or by that of each block.
    fixed_gain: bool = True

    def setup(self, net):
        self.source, self.relay = net.node("source"), net.node("r")
        self.sink, self.threshold = net.node("destination"), net.snr_threshold
        self.first, self.second = net.link("source", "r"), net.link("r", "destination")
        noise_w = self.relay.noise_w + self.relay.conversion_noise_w
        self.mean_snr = self.source.power_w * self.first.path_gain / noise_w

    def received(self, snr):
        """The signal, its distortion and the noise, in units of the noise."""
        return snr * (1 + self.evm**2) + 1

    def play(self, block):
        slot_s = block.left_s / 2
        self.source.send(self.source.power_w)
        self.relay.listen()
        block.slot(slot_s)

        first = self.first.heard_sinr
        swing = self.received(first) / self.received(self.mean_snr) if self.fixed_gain else 1.0
        self.relay.send(self.relay.power_w * swing)
        self.sink.listen()
        block.slot(slot_s)

        second = self.second.heard_sinr
        signal = second * first / self.received(first)
        if signal / (self.received(second) - signal) >= self.threshold:
            block.deliver(slot_s)
