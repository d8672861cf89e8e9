"""Links as they are in the current block."""

from __future__ import annotations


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
