"""The air, which holds whatever is being sent now, by any number of nodes."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from ...model.channels import Channel
from ...model.system import System
from .bursts import Burst


class Signal:
    """One transmission: a burst for some addressees, or bare energy."""

    __slots__ = ("burst", "cut_short", "disturbs", "ends_s", "heard", "power_w", "sender", "to")

    def __init__(
        self, sender: str, power_w: float, burst: Burst | None = None, to: tuple[str, ...] = ()
    ) -> None:
        self.sender, self.power_w, self.burst, self.to = sender, power_w, burst, to
        # If false, receivers cancel it. Harvesters get it all the same.
        self.disturbs = True
        # From the current block's start.
        self.ends_s = math.inf
        # Whether its sender browned out, and whether an addressee listened until its end.
        self.cut_short = self.heard = False


class Antenna:
    """What one node is linked to, and what reaches it."""

    def __init__(self, has_battery: bool) -> None:
        self.has_battery = has_battery
        # By the name of the node at the other end.
        self.inward: dict[str, Channel] = {}
        self.outward: dict[str, Channel] = {}
        self.carries_data_to: set[str] = set()
        # The antennas that its signals reach.
        self.reaches: dict[Antenna, Channel] = {}
        # The power of each signal that reaches it, oldest first.
        self.arriving_w: dict[Signal, float] = {}
        # In units of its noise: each burst among them, and the bare energy that disturbs it.
        self.bursts: dict[Signal, float] = {}
        self.background: dict[Signal, float] = {}
        # Bursts for this node that began in this instant.
        self.offered: list[Signal] = []
        # Its radio's: for when what it hears has changed, for a burst that has ended, and to ask
        # whether it sends on an empty battery.
        self.on_change: Callable[[], None]
        self.on_end: Callable[[Signal], None]
        self.runs_out_now: Callable[[], bool]


class Air:
    """Radios learn of a change when the instant is over, so that its order cannot matter."""

    def __init__(self, system: System) -> None:
        self.antennas = {name: Antenna(name in system.battery_index) for name in system.links_from}
        self.channels = system.new_channels()
        for link, channel in zip(system.links, self.channels, strict=True):
            sender, receiver = self.antennas[link.sender], self.antennas[link.receiver]
            sender.outward[link.receiver] = receiver.inward[link.sender] = channel
            sender.reaches[receiver] = channel
            if link.data:
                sender.carries_data_to.add(link.receiver)
        self.signals: dict[Signal, Antenna] = {}
        # The senders whose signal, or whose block, has begun in this instant.
        self._starting: list[Antenna] = []
        # Dicts keep the antennas in order.
        self._everyone = dict.fromkeys(self.antennas.values())
        self._changed: dict[Antenna, None] = {}

    def fade(self, gains: Sequence[float], block_s: float) -> None:
        """Begin a block, with these fading gains."""
        for channel, gain in zip(self.channels, gains, strict=True):
            channel.gain = gain
        self._changed = self._everyone.copy()
        for signal, sender in self.signals.items():
            signal.ends_s -= block_s
            self._spread(sender, signal)

    def spread_anew(self) -> None:
        """A gain may have changed within the block."""
        for signal, sender in self.signals.items():
            self._spread(sender, signal)

    def begin(self, sender: Antenna, signal: Signal) -> None:
        self.signals[signal] = sender
        self._spread(sender, signal)
        for name in signal.to:
            self.antennas[name].offered.append(signal)

    def end(self, signal: Signal) -> None:
        sender = self.signals.pop(signal)
        self._changed[sender] = None
        for antenna in sender.reaches:
            del antenna.arriving_w[signal]
            (antenna.bursts if signal.to else antenna.background).pop(signal, None)
            self._changed[antenna] = None
        for name in signal.to:
            self.antennas[name].on_end(signal)

    def touch(self, antenna: Antenna) -> None:
        """Note that one node's own state has changed."""
        self._changed[antenna] = None

    def settle(self, logged: bool) -> None:
        """Time is about to pass. Tell each radio for which something has changed."""
        while self._starting:
            if self._starting.pop().runs_out_now():
                return  # its brown-out comes first, so that its signal spoils no other
        for antenna in self._changed:
            if antenna.has_battery or antenna.bursts or logged:
                antenna.on_change()
        self._changed.clear()

    def _spread(self, sender: Antenna, signal: Signal) -> None:
        """Work out what a signal is at each antenna, for as long as the gains stay the same."""
        if sender.has_battery:
            self._starting.append(sender)
        self._changed[sender] = None
        for antenna, channel in sender.reaches.items():
            antenna.arriving_w[signal] = channel.received_w(signal.power_w)
            if signal.disturbs:
                levels = antenna.bursts if signal.to else antenna.background
                levels[signal] = channel.snr(signal.power_w)
            self._changed[antenna] = None
