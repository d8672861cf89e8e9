"""The bursts that one radio is receiving: the worst SINR of each, and what spoilt it."""

from __future__ import annotations

import math

from ...model.channels import Receiver
from ...model.flow_meter import Fate
from ...model.nodes import BatteryNode, MainsNode
from .air import Antenna, Signal


class Receptions:
    """Levels are in units of the receiver's noise."""

    def __init__(self, settings: BatteryNode | MainsNode, threshold: float, antenna: Antenna):
        self._receiver, self._antenna = Receiver(settings, threshold), antenna
        self._threshold, self._margin = threshold, settings.capture_margin
        self._sets_own_share = self._receiver.ideal or self._receiver.surplus
        # Each burst, with its worst SINR so far.
        self.worst: dict[Signal, float] = {}
        # The greatest sum of levels that each has met under the present gains, echo and split.
        self._loudest: dict[Signal, float] = {}
        self._conditions = 0, 0.0, 0.0
        # Whether a brown-out has stopped it listening to all of them.
        self.given_up = False
        # The share of all that arrives that the program gives the harvester, and that which it
        # gets: an ideal or a surplus splitter sets its own.
        self.split, self.share = self._receiver.split, 0.0

    def begin(self, signals: list[Signal]) -> None:
        if not self.worst:
            self._loudest.clear()
        for signal in signals:
            self.worst[signal] = math.inf
        self.given_up = False

    def follow(self, block: int, echo: float) -> None:
        """Take in the air of the time ahead. `echo` is the level of the radio's own signal."""
        levels, background = self._antenna.bursts, sum(self._antenna.background.values())
        if len(levels) > 1:
            self._follow_crowd((block, echo, self.split), background)
        else:
            [signal] = levels
            self._meet(signal, background, background, echo)
        self.share = self.split
        if self._sets_own_share:
            # With several bursts at once, the splitter serves the one that can spare the least.
            weakest = min(self.worst, key=levels.__getitem__)
            others = self._others(weakest, background)
            self.share = self._receiver.harvested_share(levels[weakest], others + echo, self.split)

    def _follow_crowd(self, conditions: tuple[int, float, float], background: float) -> None:
        if conditions != self._conditions:
            self._conditions = conditions
            self._loudest.clear()
        levels, (_, echo, _) = self._antenna.bursts, conditions
        total = sum(levels.values()) + background
        for signal in reversed(self.worst):
            if self._loudest.get(signal, -1.0) > total:
                break  # it has been through worse, and so has every older one
            self._loudest[signal], others = total, total - levels[signal]
            if others < levels[signal]:  # that difference has lost digits
                others = self._others(signal, background)
            self._meet(signal, others, background, echo)

    def _meet(self, signal: Signal, others: float, background: float, echo: float) -> None:
        """A burst has collided if it would have been decoded but for the other bursts."""
        level, worst = self._antenna.bursts[signal], self.worst[signal]
        if (sinr := self._sinr(level, others, echo)) < worst:
            self.worst[signal] = sinr
        if sinr < self._threshold <= worst and signal.burst and signal.burst.packets.followed:
            strong_enough = self._sinr(level, background, 0.0) >= self._threshold
            spoil(signal, Fate.BUSY if echo else Fate.COLLISION if strong_enough else Fate.OUTAGE)

    def give_up(self) -> None:
        """The node has browned out."""
        self.given_up = True
        for signal in self.worst:
            self.worst[signal] = 0.0
            spoil(signal, Fate.NO_ENERGY)

    def _others(self, signal: Signal, background: float) -> float:
        """The sum of all levels but this burst's."""
        levels = self._antenna.bursts
        return background + sum(levels[each] for each in levels if each is not signal)

    def _sinr(self, level: float, others: float, echo: float) -> float:
        if level < self._margin * others:
            return 0.0
        return self._receiver.sinr(level, others + echo, self.split)


def spoil(signal: Signal, cause: Fate) -> None:
    """Note why a burst is lost, unless something has spoilt it before."""
    if signal.burst is not None and signal.burst.packets.mishap is None:
        signal.burst.packets.mishap = cause
