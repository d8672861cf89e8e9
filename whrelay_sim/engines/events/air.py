"""The air, which holds whatever is being sent now, by any number of nodes."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ...model.channels import Channel
from ...model.nodes import Link
from .bursts import Burst


class Signal:
    """One transmission: a burst for some addressees, or bare energy."""

    __slots__ = ("burst", "disturbs", "ends_s", "power_w", "sender", "to")

    def __init__(
        self, sender: str, power_w: float, burst: Burst | None = None, to: tuple[str, ...] = ()
    ) -> None:
        self.sender, self.power_w, self.burst, self.to = sender, power_w, burst, to
        # If false, receivers cancel it. Harvesters get it all the same.
        self.disturbs = True
        # From the current block's start.
        self.ends_s = 0.0


class Antenna:
    """What one node is linked to."""

    def __init__(self, name: str) -> None:
        self.name = name
        # By the name of the node at the other end.
        self.inward: dict[str, Channel] = {}
        self.outward: dict[str, Channel] = {}
        self.carries_data_to: set[str] = set()
        # The antennas that its signals reach, and itself. A dict keeps them in order.
        self.affected: dict[Antenna, None] = {self: None}
        # Bursts for this node that began in this instant.
        self.offered: list[Signal] = []
        # Its radio's: one for when what it hears has changed, and one for a burst that has ended.
        self.on_change: Callable[[], None]
        self.on_end: Callable[[Signal], None]


class Air:
    """Radios learn of a change when the instant is over, so that its order cannot matter."""

    def __init__(self, nodes: Sequence[str], links: Sequence[Link], channels: Sequence[Channel]):
        self.antennas = {name: Antenna(name) for name in nodes}
        for link, channel in zip(links, channels, strict=True):
            sender, receiver = self.antennas[link.sender], self.antennas[link.receiver]
            sender.outward[link.receiver] = receiver.inward[link.sender] = channel
            sender.affected[receiver] = None
            if link.data:
                sender.carries_data_to.add(link.receiver)
        self._channels = channels
        self.signals: list[Signal] = []
        self._everyone = dict.fromkeys(self.antennas.values())
        self._changed: dict[Antenna, None] = {}

    def fade(self, gains: Sequence[float], block_s: float) -> None:
        """Begin a block, with these fading gains."""
        for channel, gain in zip(self._channels, gains, strict=True):
            channel.gain = gain
        for signal in self.signals:
            signal.ends_s -= block_s
        self._changed = self._everyone.copy()

    def begin(self, signal: Signal) -> None:
        self.signals.append(signal)
        self._changed.update(self.antennas[signal.sender].affected)
        for name in signal.to:
            self.antennas[name].offered.append(signal)

    def end(self, signal: Signal) -> None:
        self.signals.remove(signal)
        self._changed.update(self.antennas[signal.sender].affected)
        for name in signal.to:
            self.antennas[name].on_end(signal)

    def touch(self, antenna: Antenna) -> None:
        """Note that one radio's own state has changed."""
        self._changed[antenna] = None

    def settle(self) -> None:
        """Time is about to pass. Tell each radio for which something has changed."""
        for antenna in self._changed:
            antenna.on_change()
        self._changed.clear()

    def power_w(self, antenna: Antenna) -> float:
        """The sum of all that arrives at an antenna."""
        power_w = 0.0
        for signal in self.signals:
            if signal.sender in antenna.inward:
                power_w += antenna.inward[signal.sender].received_w(signal.power_w)
        return power_w

    def levels(self, antenna: Antenna, wanted: Signal) -> tuple[float, float]:
        """A signal, and the sum of those that disturb it, in units of the receiver's noise."""
        interference = 0.0
        for signal in self.signals:
            if signal is not wanted and signal.disturbs and signal.sender in antenna.inward:
                interference += antenna.inward[signal.sender].snr(signal.power_w)
        return antenna.inward[wanted.sender].snr(wanted.power_w), interference
