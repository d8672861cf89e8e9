"""The radio of a node under aloha, which cannot know when a packet for it will come."""

from __future__ import annotations

from typing import Any

import simpy

from ...model.flow_meter import Fate
from ...model.laws import ROUNDING
from .air import Signal
from .radio import Radio


class AlohaRadio(Radio):
    """It always listens. If its battery runs out, the packet is lost and the run goes on."""

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        self._listening = self._always_listens = True
        # The arriving bursts for which its battery did not last.
        self._given_up: set[Signal] = set()
        self._quiet: simpy.Event | None = None
        self._runs_out: simpy.Event | None = None

    @property
    def receiving(self) -> bool:
        """Whether a packet for it is arriving. One that begins in this instant is not noticed."""
        return bool(self._receiving)

    def quiet(self) -> simpy.Event:
        """An event for when the packets that are arriving have ended."""
        self._quiet = simpy.Event(self._clock.env)
        return self._quiet

    def _listening_w(self) -> float:
        deaf = self._sending is not None or self._given_up.issuperset(self._receiving)
        return 0.0 if deaf else self._circuit_w

    def _settle(self) -> None:
        super()._settle()
        self._runs_out = None
        if self.battery is None or not self._receiving or not self._listening_w():
            return
        needed_s = max(signal.ends_s for signal in self._receiving) - self._clock.now_s
        lasts_s = self.battery.lasts_s()
        if lasts_s < needed_s * (1.0 - ROUNDING) and lasts_s < self._clock.block.left_s:
            self._runs_out = self._clock.after(lasts_s)
            self._runs_out.callbacks.append(self._give_up)

    def _give_up(self, timer: simpy.Event) -> None:
        if timer is self._runs_out:
            for signal in self._receiving:
                self._receiving[signal] = 0.0
                self._spoil(signal, Fate.NO_ENERGY)
            self._given_up.update(self._receiving)
            self._air.touch(self._antenna)

    def _follow_sinrs(self) -> None:
        super()._follow_sinrs()
        for signal, worst in self._receiving.items():
            if worst < self._threshold:
                self._spoil(signal, self._trouble(signal))

    def _trouble(self, signal: Signal) -> Fate:
        if self._sending is not None:
            return Fate.BUSY
        inward = self._antenna.inward
        alone = self._receiver.sinr(inward[signal.sender].snr(signal.power_w), 0.0, self._split)
        others = (each for each in self._air.signals if each is not signal)
        overlapped = any(each.burst is not None and each.sender in inward for each in others)
        return Fate.COLLISION if overlapped and alone >= self._threshold else Fate.OUTAGE

    def _spoil(self, signal: Signal, cause: Fate) -> None:
        assert signal.burst is not None
        signal.burst.packets.mishap = signal.burst.packets.mishap or cause

    def _finish_receiving(self, signal: Signal) -> None:
        super()._finish_receiving(signal)
        self._given_up.discard(signal)
        if self._quiet is not None and not self._receiving:
            quiet, self._quiet = self._quiet, None
            quiet.succeed()
