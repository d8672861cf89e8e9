"""The bursts that one radio is receiving: the worst SINR of each, and what spoilt it."""

from __future__ import annotations

import math

from ...model.flow_meter import Fate
from ...model.nodes import BatteryNode, MainsNode
from ...model.receivers import Receiver
from .air import Antenna, Signal


class Receptions:
    """Levels are in units of the receiver's noise."""

    def __init__(self, settings: BatteryNode | MainsNode, threshold: float, antenna: Antenna):
        self._receiver, self._antenna = Receiver(settings, threshold), antenna
        self._threshold, self._margin = threshold, settings.capture_margin
        self._harvests = isinstance(settings, BatteryNode)
        # Each burst, with its worst SINR so far.
        self.worst: dict[Signal, float] = {}
        # Whether a brown-out has stopped it listening to all of them.
        self.given_up = False
        # The share of all that arrives that the program gives the harvester, and that which it
        # gets: an ideal or a surplus splitter sets its own.
        self.split, self.share = self._receiver.split, 0.0

    def begin(self, signals: list[Signal]) -> None:
        for signal in signals:
            self.worst[signal] = math.inf
        self.given_up = False

    def follow(self, echo: float) -> None:
        """Take in the air of the time ahead. `echo` is the level of the radio's own signal."""
        arriving, self.share = self._antenna.arriving, 1.0
        levels = self._levels() if len(arriving) > 1 else {}
        total = sum(levels.values())
        for signal, worst in self.worst.items():
            level = arriving[signal].snr(signal.power_w)
            others = total - level if levels else 0.0
            if level > others > 0.0:  # the difference has lost digits
                others = sum(levels[each] for each in levels if each is not signal)
            sinr = self._sinr(level, others, echo)
            if sinr < worst:
                self.worst[signal] = sinr
                if sinr < self._threshold <= worst:
                    spoil(signal, Fate.BUSY if echo else self._cause(level, levels))
            if self._harvests:
                # With several bursts at once, the splitter serves the one that can spare the least.
                share = self._receiver.harvested_share(level, others + echo, self.split)
                self.share = min(self.share, share)

    def give_up(self) -> None:
        """The node has browned out."""
        self.given_up = True
        for signal in self.worst:
            self.worst[signal] = 0.0
            spoil(signal, Fate.NO_ENERGY)

    def _levels(self) -> dict[Signal, float]:
        arriving = self._antenna.arriving.items()
        return {each: channel.snr(each.power_w) for each, channel in arriving if each.disturbs}

    def _sinr(self, level: float, others: float, echo: float) -> float:
        if level < self._margin * others:
            return 0.0
        return self._receiver.sinr(level, others + echo, self.split)

    def _cause(self, level: float, levels: dict[Signal, float]) -> Fate:
        """A burst has collided if it would have been decoded but for the other bursts."""
        if not levels:
            return Fate.OUTAGE
        background = sum(levels[each] for each in levels if each.burst is None)
        strong_enough = self._sinr(level, background, 0.0) >= self._threshold
        return Fate.COLLISION if strong_enough else Fate.OUTAGE


def spoil(signal: Signal, cause: Fate) -> None:
    """Note why a burst is lost, unless something has spoilt it before."""
    if signal.burst is not None and signal.burst.packets.mishap is None:
        signal.burst.packets.mishap = cause
