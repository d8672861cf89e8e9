"""An access point charges its users, and each then sends in turn with all that it harvested."""

import math
from dataclasses import dataclass

from scipy.optimize import brentq

from whrelay_sim import Scheme


@dataclass
class SharedTime(Scheme):
    name = "shared-time"
    # Whether the times give the greatest sum of rates in each block, or are all the same.
    best_times: bool = True

    def setup(self, net):
        self.point = net.node("point")
        self.users = [node for node in net.nodes if node is not self.point]
        self.down = [net.link("point", user.name) for user in self.users]
        self.up = [net.link(user.name, "point") for user in self.users]
        self.rates = [net.meter(f"rate_{user.name}", unit="bit/s/Hz") for user in self.users]

    def shares(self):
        """Of the block: the charging, and then each user's slot."""
        if not self.best_times:
            return [1 / (len(self.users) + 1)] * (len(self.users) + 1)
        # The SNR that each user would have if its slot were as long as the charging.
        snrs = [
            up.snr(user.harvest_w(down.received_w(self.point.power_w)))
            for user, down, up in zip(self.users, self.down, self.up, strict=True)
        ]
        # At the optimum all users have the same SNR, which solves this equation.
        total = sum(snrs)
        snr = brentq(lambda x: (1 + x) * math.log1p(x) - x - total, 0, total + 7, xtol=1e-15)
        return [each / (snr + total) for each in (snr, *snrs)]

    def play(self, block):
        block_s = block.left_s
        charging, *turns = self.shares()
        self.point.send(self.point.power_w)
        block.slot(charging * block_s)
        # A user also harvests from those before it, if a link joins them.
        for user, up, share, meter in zip(self.users, self.up, turns, self.rates, strict=True):
            user.send(user.affordable_power_w(share * block_s))
            self.point.listen()
            block.slot(share * block_s)
            rate = math.log2(1 + up.heard_sinr)
            block.deliver(share * block_s, rate)
            meter.add(share * rate)
