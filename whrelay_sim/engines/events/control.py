"""The control channel. It carries 1-bit messages, which reach every node, linked or not."""

from __future__ import annotations

from typing import Any, NamedTuple

import simpy

from ...model.history import Kind
from ...model.laws import LATEST_START, holds
from ...model.nodes import Route
from ...model.outcomes import Outcome
from ...model.system import System
from .clock import Clock
from .journal import Journal

START, OUTAGE = "start", "outage"


class Bit(NamedTuple):
    """Its kind says what it means."""

    kind: str
    sender: str
    # For a start bit: the route that is to carry the block.
    route: Route | None = None


class Waits:
    """An event for each thing that some node waits for. One for `this_block` ends with it."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.open: dict[str, simpy.Event] = {}
        self._for_this_block: dict[str, simpy.Event] = {}

    def event(self, thing: str, this_block: bool) -> simpy.Event:
        events = self._for_this_block if this_block else self.open
        if thing not in events:
            events[thing] = simpy.Event(self._clock.env)
            if this_block:
                self._clock.at_block_end.append(self._expire)
        return events[thing]

    def give(self, thing: str, value: object) -> None:
        if thing in self._for_this_block:
            self._for_this_block.pop(thing).succeed(value)
        if thing in self.open:
            self.open.pop(thing).succeed(value)

    def _expire(self) -> None:
        while self._for_this_block:
            self._for_this_block.popitem()[1].succeed(None)


class ControlChannel:
    """What is sent in an instant is heard when nothing else is due in it.

    Of the bits of one kind, the first in route order is heard. A start bit that costs something is
    heard only when it ends, and only if no other has overlapped it.
    """

    def __init__(self, system: System, clock: Clock, journal: Journal) -> None:
        self._clock, self._journal = clock, journal
        self._order = {route.nodes: at for at, route in enumerate(system.routes)}
        self._costs = system.bits if system.bits_cost else None
        # By name, each node's `Radio`.
        self.radios: dict[str, Any] = {}
        # Bits by their kind, and acknowledgements by the node that they answer.
        self.bits, self.acks = Waits(clock), Waits(clock)
        # Whether something has been sent in this instant, and what.
        self.busy = False
        self._sent: list[Bit] = []
        self._answers: dict[str, bool] = {}
        # By its timer, each bit that is to be sent later in this block.
        self._delayed: dict[simpy.Event, Bit] = {}
        # The nodes that have sent a start bit, or wait to.
        self._rivals: list[str] = []
        # By sender, whether another has overlapped the costly bit that it has on the air.
        self._spoilt: dict[str, bool] = {}
        self._ended: list[Bit] = []

    def send(self, bit: Bit, after_s: float) -> None:
        if bit.kind == START:
            self._rivals.append(bit.sender)
        if not after_s:
            self._clock.count_event()
            self._put(bit)
            return
        timer = self._clock.after(after_s)
        timer.callbacks.append(self._ring)
        self._delayed[timer] = bit

    def acknowledge(self, sender: str, arrived: bool) -> None:
        """Of several answers in one instant, one that says yes is enough."""
        self._answers[sender] = arrived or self._answers.get(sender, False)
        self.busy = True

    def close_block(self) -> None:
        self._delayed.clear()
        self._rivals.clear()

    def release(self) -> None:
        """Nothing else is due in this instant: let what was sent be heard."""
        sent, self._sent, self.busy = self._sent, [], False
        for sender, arrived in self._answers.items():
            self.acks.give(sender, arrived)
        self._answers.clear()
        if len(sent) > 1:
            sent.sort(key=lambda bit: self._order[bit.route.nodes] if bit.route else -1)
        if self._costs is not None:
            starts = [bit for bit in sent if bit.kind == START]
            sent = [bit for bit in sent if bit.kind != START] + self._cross_the_air(starts)
        kinds: list[str] = []
        for bit in sent:
            if bit.kind not in kinds:
                kinds.append(bit.kind)
                self._hear(bit)

    def _ring(self, timer: simpy.Event) -> None:
        if timer in self._delayed:
            self._put(self._delayed.pop(timer))

    def _put(self, bit: Bit) -> None:
        self._sent.append(bit)
        self.busy = True
        if self._journal.on and bit.kind != START:  # a start bit is noted once it has won any tie
            self._note(bit.sender, Kind.OUTAGE_BIT if bit.kind == OUTAGE else Kind.BIT)

    def _hear(self, bit: Bit) -> None:
        self.bits.give(bit.kind, bit)
        if bit.kind == START and bit.route is not None:
            if self._journal.on:
                self._note(bit.sender, Kind.START_BIT)
            self._journal.start_bit_heard(bit.sender, bit.route)
            for rival in self._rivals if self._journal.on else ():
                if rival != bit.sender:
                    self._note(rival, Kind.SILENCED, bit.sender)
        self._call_off(bit.kind)

    def _call_off(self, kind: str) -> None:
        if self._delayed:
            self._delayed = {timer: bit for timer, bit in self._delayed.items() if bit.kind != kind}
        if kind == START:
            self._rivals.clear()

    def _note(self, node: str, kind: Kind, peer: str | None = None) -> None:
        battery = self.radios[node].battery
        self._journal.note(node, kind, peer, energy_j=battery and battery.stored_j)

    # Start bits that cost.

    def _cross_the_air(self, starts: list[Bit]) -> list[Bit]:
        """Put these on the air. Gives those that have just left it unspoilt."""
        assert self._costs is not None
        ended, self._ended, clean = self._ended, [], []
        duration_s, clock = self._costs.duration_s, self._clock
        # Whoever hears a whole bit in this instant keeps its own.
        if not ended and clock.now_s + duration_s < LATEST_START * clock.block_s:
            for bit in starts if duration_s else starts[:1]:
                self._begin(bit, duration_s, self._costs.energy_j)
        for bit in ended:
            if not self._spoilt.pop(bit.sender):
                clean.append(bit)
                continue
            self._call_off(START)
            self._journal.pass_block(Outcome.COLLISION)
            if self._journal.on:
                self._journal.note(bit.sender, Kind.COLLISION)
        return clean

    def _begin(self, bit: Bit, duration_s: float, energy_j: float) -> None:
        radio = self.radios[bit.sender]
        battery = radio.battery
        if bit.sender in self._spoilt:  # its radio is still busy with a bit
            return
        if battery is not None and battery.may_brown_out and not holds(battery.stored_j, energy_j):
            return
        self._spoilt[bit.sender] = False
        if len(self._spoilt) > 1:
            self._spoilt = dict.fromkeys(self._spoilt, True)
        radio.send_costly_bit(duration_s, energy_j).callbacks.append(lambda _: self._end(bit))

    def _end(self, bit: Bit) -> None:
        self._ended.append(bit)
        self.busy = True
