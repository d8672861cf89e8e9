"""Relays hold packets, and each block goes to the strongest link that has one to carry."""

from dataclasses import dataclass

from whrelay_sim import Scheme


@dataclass
class MaxLink(Scheme):
    name = "max-link"
    buffer: int = 4

    def setup(self, net):
        self.source, self.sink = net.node("source"), net.node("destination")
        self.relays = [node for node in net.nodes if net.has_link("source", node.name)]
        self.inward = [net.link("source", relay.name) for relay in self.relays]
        self.outward = [net.link(relay.name, "destination") for relay in self.relays]
        self.held, self.threshold = [0] * len(self.relays), net.snr_threshold
        self.stalled = net.meter("no_link", better="lower")
        self.backlog = net.meter("packets_held", unit="packets", better="lower")

    def play(self, block):
        power_w = self.source.power_w  # the relays send at it too
        best, chosen, forwards = 0.0, 0, False
        for at, held in enumerate(self.held):
            if held < self.buffer and self.inward[at].snr(power_w) > best:
                best, chosen, forwards = self.inward[at].snr(power_w), at, False
            if held > 0 and self.outward[at].snr(power_w) > best:
                best, chosen, forwards = self.outward[at].snr(power_w), at, True
        self.stalled.add(best < self.threshold)
        self.backlog.add(sum(self.held))
        if best < self.threshold:
            return

        slot_s, relay = block.left_s, self.relays[chosen]
        sender, receiver = (relay, self.sink) if forwards else (self.source, relay)
        sender.send(power_w)
        receiver.listen()
        block.slot(slot_s)
        self.held[chosen] += -1 if forwards else 1
        if forwards:
            block.deliver(slot_s)
