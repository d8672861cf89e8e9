"""Two nodes send at once, and a relay amplifies the sum with the power that it split off."""

from dataclasses import dataclass

from whrelay_sim import Scheme


@dataclass
class TwoWay(Scheme):
    name = "two-way"
    split: float = 0.5

    def setup(self, net):
        self.relay, self.threshold = net.node("relay"), net.snr_threshold
        self.ends = [net.node(name) for name in ("a", "b")]
        self.up = [net.link(end.name, "relay") for end in self.ends]
        self.down = [net.link("relay", end.name) for end in self.ends]
        self.failed = net.meter("exchange_outage", better="lower")

    def play(self, block):
        slot_s = block.left_s / 2
        for end in (0, 1):  # a link fades alike in both directions
            self.down[end].gain = self.up[end].gain
            self.ends[end].send(self.ends[end].power_w)
        self.relay.listen(self.split)
        block.slot(slot_s)

        self.relay.send(self.relay.affordable_power_w(slot_s))
        for node in self.ends:
            node.listen()
        block.slot(slot_s)

        # Each end takes its own signal away. So the other's SNR counts, and not its SINR.
        amplified = self.up[0].heard_snr + self.up[1].heard_snr + 1
        delivered = 0
        for end in (0, 1):
            theirs, back = self.up[1 - end].heard_snr, self.down[end].heard_snr
            if theirs * back / (back + amplified) >= self.threshold:
                block.deliver(slot_s)
                delivered += 1
        self.failed.add(delivered < 2)
