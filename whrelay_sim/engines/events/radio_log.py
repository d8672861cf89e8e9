"""Writes what one radio does into the journal's events."""

from __future__ import annotations

from typing import Any

from ...model.history import Kind
from .air import Antenna, Signal
from .battery import Battery
from .bursts import Burst
from .receptions import Receptions
from .surroundings import Surroundings


class RadioLog:
    """Each block's events stand alone: whatever goes on at its start is noted again."""

    def __init__(
        self, name: str, battery: Battery | None, antenna: Antenna, around: Surroundings
    ) -> None:
        self._name, self._battery, self._antenna = name, battery, antenna
        self._clock, self._journal = around.clock, around.journal
        always_on = any(each.always and each.name == name for each in around.system.beacons)
        self._is_ordered = around.system.scheme is not None and not always_on
        # What was last noted, and in which block.
        self._block: int | None = None
        self._sending: Signal | None = None
        self._receiving: set[Signal] = set()
        self._listening_w = 0.0
        self._resting: tuple[Kind, float] | None = None
        self._splitting = 0.0, 0.0
        self._monitoring = False

    def sends(self, signal: Signal) -> None:
        self._begin_block()
        self._sending, self._resting = signal, None
        if self._is_ordered:
            self._note(Kind.TRANSMIT, None, signal.power_w, duration_s=self._journal.slot_s)
        elif signal.burst is None:
            self._note(Kind.RADIATE, None, signal.power_w)
        else:
            left_s = min(signal.burst.duration_s, signal.ends_s - self._clock.now_s)
            self._note(Kind.TRANSMIT, signal.to[0], signal.power_w, **_of(signal.burst, left_s))

    def received(self, signal: Signal, sinr: float) -> None:
        assert signal.burst is not None
        details = _of(signal.burst, signal.burst.duration_s)
        self._journal.note(self._name, Kind.RECEIVE, signal.sender, snr=sinr, **details)

    def sends_bit(self, duration_s: float) -> None:
        """Its energy is the one before the bit is paid for."""
        self._resting = None
        self._note(Kind.BIT_SENT, None, 0.0, duration_s=duration_s)

    def stops_listening(self) -> None:
        self._note(Kind.IDLE, None, 0.0)

    def settles(
        self,
        sending: Signal | None,
        receptions: Receptions,
        harvest_w: float,
        listening_w: float,
        sends_bit: bool,
        monitors: float | None,
    ) -> None:
        """Note what differs in the state that the radio has taken."""
        self._begin_block()
        if sending is not None and sending is not self._sending:
            self.sends(sending)
        elif sending is None and self._sending is not None and self._sending.burst is None:
            self._note(Kind.RADIATE, None, 0.0)
        # What a scheme orders is noted in each slot with its length, so its end needs no event.
        self._sending = None if self._is_ordered else sending
        receiving, split = receptions.worst, receptions.share
        if monitors is not None and not receiving:
            self._note_monitoring(monitors, listening_w, harvest_w)
            return
        if self._monitoring and not self._is_ordered:
            self.stops_listening()
        self._monitoring = False
        if self._battery is None:
            return
        noted = self._receiving if listening_w == self._listening_w else ()
        for signal in (each for each in receiving if each not in noted):
            left_s = signal.ends_s - self._clock.now_s
            self._note(Kind.LISTEN, signal.sender, listening_w, duration_s=left_s)
        self._receiving, self._listening_w = set(receiving), listening_w
        if (splitting := (split, harvest_w) if receiving else (0.0, 0.0)) != self._splitting:
            self._splitting = splitting
            if receiving:
                input_w = split * sum(self._antenna.arriving_w.values())
                self._note(Kind.SPLIT, next(iter(receiving)).sender, input_w)
        if sending is not None or receiving or sends_bit:
            self._resting = None
            return
        heard = next((each.sender for each in self._antenna.arriving_w), None)
        if (resting := (Kind.HARVEST if heard else Kind.IDLE, harvest_w)) != self._resting:
            self._resting = resting
            self._note(resting[0], heard, harvest_w)

    def _note_monitoring(self, split: float, listening_w: float, harvest_w: float) -> None:
        if self._is_ordered:
            self._monitoring, self._splitting = False, (0.0, 0.0)
        if not self._monitoring:
            self._note(Kind.LISTEN, None, listening_w, duration_s=self._journal.slot_s, split=split)
        self._monitoring, self._resting = True, None
        if self._battery is not None and (split, harvest_w) != self._splitting:
            self._splitting = split, harvest_w
            self._note(Kind.SPLIT, None, split * sum(self._antenna.arriving_w.values()))

    def _begin_block(self) -> None:
        if self._block != self._clock.begun_block:
            self._block = self._clock.begun_block
            self._sending, self._receiving, self._resting = None, set(), None
            self._splitting, self._monitoring = (0.0, 0.0), False

    def _note(self, kind: Kind, peer: str | None, power_w: float, **details: Any) -> None:
        stored_j = None if self._battery is None else self._battery.stored_j
        self._journal.note(self._name, kind, peer, energy_j=stored_j, power_w=power_w, **details)


def _of(burst: Burst, duration_s: float) -> dict[str, Any]:
    packets = burst.packets
    return {"duration_s": duration_s, "first_packet": packets.first, "packets": packets.count}
