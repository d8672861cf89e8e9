"""A node's receiver, which parts an arriving signal between its decoder and its harvester."""

from __future__ import annotations

from .channels import Carrier
from .nodes import BatteryNode, MainsNode, Splitting, noise_unit_w


class Receiver:
    """`signal` and `interference` are in units of `noise_unit_w`.

    `split` is the share for the harvester. An ideal or a surplus splitter passes over it.
    """

    def __init__(
        self, settings: BatteryNode | MainsNode, threshold: float, beacons: tuple[Carrier, ...] = ()
    ) -> None:
        splitting = settings.splitting if isinstance(settings, BatteryNode) else Splitting.SHARE
        self.split = settings.split if isinstance(settings, BatteryNode) else 0.0
        self.ideal, self.surplus = splitting is Splitting.IDEAL, splitting is Splitting.SURPLUS
        # Its two noises, in that unit.
        self.antenna = 1.0 if settings.noise_w else 0.0
        self.conversion = settings.conversion_noise_w / noise_unit_w(settings)
        self.threshold = threshold
        # Those that stay on during IT.
        self.beacons = beacons

    def sinr(self, signal: float, interference: float, split: float) -> float:
        """The decoder's ratio of signal to interference and both noises."""
        kept = 1.0 if self.ideal or self.surplus else 1.0 - split
        if not kept:
            return 0.0
        sinr = signal * (kept / (kept * (self.antenna + interference) + self.conversion))
        return min(sinr, self.threshold) if self.surplus else sinr

    def harvested_share(self, signal: float, interference: float, split: float) -> float:
        """The share of all that arrives which reaches the harvester."""
        if self.ideal:
            return 1.0
        if not self.surplus:
            return split
        spare = signal - self.threshold * (self.antenna + interference)
        needed = self.threshold * self.conversion
        return 1.0 - needed / spare if spare > needed else 0.0

    def interference(self) -> float:
        """What the beacons add during IT, in the current block."""
        total = 0.0
        for beacon in self.beacons:
            if beacon.interferes:
                total += beacon.channel.snr(beacon.power_w)
        return total

    def beacons_w(self) -> float:
        """The power that arrives from them."""
        total_w = 0.0
        for beacon in self.beacons:
            total_w += beacon.channel.received_w(beacon.power_w)
        return total_w
