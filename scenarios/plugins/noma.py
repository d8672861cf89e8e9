"""Two users share a signal by power, and the near one forwards with what it harvests from it."""

from dataclasses import dataclass

from whrelay_sim import Scheme


@dataclass
class Noma(Scheme):
    name = "noma"
    # The far user's share of the power, and the share that the near user harvests.
    far_share: float = 0.8
    split: float = 0.3

    def setup(self, net):
        self.base, self.near, self.far = net.node("base"), net.node("near"), net.node("far")
        self.to_near, self.to_far = net.link("base", "near"), net.link("base", "far")
        self.relayed, self.threshold = net.link("near", "far"), net.snr_threshold
        self.near_outage = net.meter("near_outage", better="lower")
        self.far_outage = net.meter("far_outage", better="lower")

    def far_sinr(self, snr):
        """Of the far user's message, under the near user's."""
        return self.far_share * snr / ((1 - self.far_share) * snr + 1)

    def play(self, block):
        slot_s = block.left_s / 2
        self.base.send(self.base.power_w)  # both messages are one signal
        self.near.listen(self.split)
        self.far.listen()
        block.slot(slot_s)

        # The near user decodes the far one's message, takes it away, and decodes its own.
        snr = self.to_near.heard_sinr
        has_both = self.far_sinr(snr) >= self.threshold
        near_decodes = has_both and (1 - self.far_share) * snr >= self.threshold
        if has_both:
            self.near.send(self.near.affordable_power_w(slot_s))
        self.far.listen()
        block.slot(slot_s)

        combined = self.far_sinr(self.to_far.heard_sinr) + self.relayed.heard_sinr
        for decodes, outage in (
            (near_decodes, self.near_outage),
            (combined >= self.threshold, self.far_outage),
        ):
            outage.add(not decodes)
            if decodes:
                block.deliver(slot_s)
