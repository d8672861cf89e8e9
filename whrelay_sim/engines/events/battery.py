"""A node's battery, which integrates its flows on the simulation's clock."""

from __future__ import annotations

import math
from collections.abc import Callable

import simpy

from ...model import laws
from ...model.history import Event, Kind
from ...model.nodes import BatteryNode
from ...model.storage import Storage
from .clock import Clock
from .journal import Journal

# Beyond this many levels, those that have lost a race with another event are forgotten.
MOST_LEVELS = 100


class Battery:
    """The radio sets its flows. It is booked when they change, and never polled."""

    def __init__(
        self, settings: BatteryNode, clock: Clock, journal: Journal, harvest: Callable[[], float]
    ) -> None:
        self.capacity_j = settings.capacity_j
        self._books = Storage(settings, clock.block_s)
        self._books.since_s = clock.now_s
        self._clock, self._journal, self._harvest = clock, journal, harvest
        self._harvest_w = self._load_w = 0.0
        # The levels that the program waits for, and the timer for the lowest of them.
        self._awaited: dict[float, simpy.Event] = {}
        self._timer: simpy.Event | None = None
        # In the current block. Ambient power flows in whatever the radio does.
        self.ambient_w = self.split = 0.0
        # Six numbers a block: harvested, spent, leaked, spilled, stored at its end, and `split`.
        self.ledger: list[float] = []

    @property
    def stored_j(self) -> float:
        """E at this instant."""
        books = self._books
        if not (span_s := self._clock.now_s - books.since_s):
            return books.stored_j
        flows_j = self._harvest_w * span_s, self._load_w * span_s, books.leakage_w * span_s
        return laws.advance(books.stored_j, *flows_j, self.capacity_j)[0]

    @property
    def harvest_w(self) -> float:
        """The power that it harvests at this instant."""
        return self._harvest() + self.ambient_w

    def reaches(self, level_j: float) -> simpy.Event:
        """An event for the first instant at which it holds this much, which may be now."""
        if math.isnan(level_j):
            raise ValueError("cannot wait for a level of nan J")
        if laws.holds(self.stored_j, level_j):
            return self._clock.after(0.0)
        if len(self._awaited) >= MOST_LEVELS:
            self._awaited = {at_j: each for at_j, each in self._awaited.items() if each.callbacks}
        event = self._awaited.setdefault(level_j, simpy.Event(self._clock.env))
        self._set_timer()
        return event

    def set_flows(self, harvest_w: float, load_w: float) -> None:
        """Book the flows that end now, and begin others."""
        harvest_w += self.ambient_w
        if harvest_w != self._harvest_w or load_w != self._load_w:
            self._book()
            self._harvest_w, self._load_w = harvest_w, load_w
        if self._awaited:
            self._set_timer()

    def pay(self, energy_j: float) -> None:
        self._book()
        self._books.pay(energy_j)

    def lasts_s(self) -> float:
        """How long until it is empty, if its flows stay as they are."""
        net_w = self._net_w()
        return self.stored_j / -net_w if net_w < 0.0 else math.inf

    def close_block(self) -> None:
        """Book up to the block's end, and write its line of the ledger."""
        self._book()
        books = self._books
        if self._journal.on and books.stored_j and not books.carry_over:
            self._journal.note(books.name, Kind.SPILL, None, books.stored_j)
        books.close_block()
        self.ledger += (*books.take_flows(), books.stored_j, self.split)
        self.split = 0.0

    def open_books(self) -> None:
        """The first block is about to begin."""
        self._books.since_s = 0.0

    def _book(self) -> None:
        books, now_s = self._books, self._clock.now_s
        since_s, before_j = books.since_s, books.stored_j
        if now_s == since_s:
            return
        books.book(now_s, self._harvest_w, self._load_w)
        if self._journal.on and before_j != books.stored_j in (0.0, self.capacity_j):
            at_s = now_s  # a load that emptied the battery any sooner was an overdraft
            if not self._load_w:
                at_s = min(now_s, since_s + (books.stored_j - before_j) / self._net_w())
            kind = Kind.FULL if books.stored_j else Kind.EMPTY
            self._journal.events.append(Event(at_s, books.name, kind, None, books.stored_j))

    def _net_w(self) -> float:
        return self._harvest_w - self._load_w - self._books.leakage_w

    def _set_timer(self) -> None:
        """The flows are set anew in each block, so a timer need not reach past this one."""
        level_j, net_w, self._timer = min(self._awaited), self._net_w(), None
        if net_w > 0.0 and laws.holds(self.capacity_j, level_j):
            delay_s = max(level_j - self.stored_j, 0.0) / net_w
            if delay_s <= self._clock.block.left_s * (1.0 + laws.ROUNDING):
                self._timer = self._clock.after(delay_s, level_j)
                self._timer.callbacks.append(self._ring)

    def _ring(self, timer: simpy.Event) -> None:
        if timer is self._timer:
            self._awaited.pop(timer.value).succeed()  # type: ignore[arg-type]
            if self._awaited:
                self._set_timer()
