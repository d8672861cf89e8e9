"""Links as they are in the current block, and the receivers at their ends."""

from __future__ import annotations

from .nodes import BatteryNode, MainsNode, Splitting, noise_unit_w


class Channel:
    """A link in the current block. Where there is no link, all three numbers are 0."""

    __slots__ = ("gain", "path_gain", "snr_per_w")

    def __init__(self, path_gain: float = 0.0, snr_per_w: float = 0.0) -> None:
        self.path_gain = path_gain
        # The SNR that one watt gives at a fading gain of 1.
        self.snr_per_w = snr_per_w
        self.gain = 0.0

    def received_w(self, power_w: float) -> float:
        """What arrives of a power that is sent."""
        return power_w * self.path_gain * self.gain

    def snr(self, power_w: float) -> float:
        """Its ratio to the noise of the receiver's antenna or, without any, of its conversion."""
        return power_w * self.snr_per_w * self.gain


class Carrier:
    """A beacon's signal on one link."""

    def __init__(self, channel: Channel, power_w: float, interferes: bool) -> None:
        self.channel, self.power_w, self.interferes = channel, power_w, interferes


class Receiver:
    """Parts an arriving signal between a node's decoder and its harvester.

    `signal` and `interference` are in units of `noise_unit_w`. `split` is the share for the
    harvester. An ideal or a surplus splitter passes over it.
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

    @classmethod
    def plain(cls, settings: BatteryNode | MainsNode) -> Receiver:
        """One that splits as it is told, whatever the node's `split` is."""
        return cls(MainsNode("", 0.0, settings.noise_w, settings.conversion_noise_w), 0.0)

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
