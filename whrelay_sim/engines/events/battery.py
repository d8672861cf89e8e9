"""A node's battery, which integrates its flows on the simulation's clock."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import simpy

from ...model import laws
from ...model.blame import calling_line
from ...model.faults import OverdrawnError
from ...model.history import Event, Kind
from ...model.nodes import BatteryNode
from ...model.storage import OVERDRAFT, Storage
from .surroundings import Surroundings

# Beyond this many levels, those that have lost a race with another event are forgotten.
MOST_LEVELS = 100
# A load that outlasts the battery by this share of a packet, or less, does so by rounding.
_ROUNDING_OF_A_PACKET = 1e-6


@dataclass(eq=False)
class Load:
    """Something besides the radio that draws on a battery."""

    power_w: float
    # From the current block's start.
    ends_s: float
    end: simpy.Event
    noted: bool = False


class Battery:
    """The radio sets its flows. It is booked when they change, and never polled."""

    def __init__(
        self,
        settings: BatteryNode,
        around: Surroundings,
        harvest: Callable[[], float],
        stop_radio: Callable[[], None],
    ) -> None:
        system, clock = around.system, around.clock
        self.capacity_j = settings.capacity_j
        self._books = Storage(settings, clock.block_s)
        self._books.since_s = clock.now_s
        self._clock, self._journal, self._air = clock, around.journal, around.air
        self._harvest, self._stop_radio = harvest, stop_radio
        self._harvest_w = self._load_w = 0.0
        self._loads: list[Load] = []
        # The levels that the program waits for, and the timer for the lowest of them.
        self._awaited: dict[float, simpy.Event] = {}
        self._timer: simpy.Event | None = None
        # The event that the program may wait for, and the timer for when the loads empty it.
        self._brown_out: simpy.Event | None = None
        self._runs_out: simpy.Event | None = None
        self._slack_s = min(OVERDRAFT * clock.block_s, _ROUNDING_OF_A_PACKET * system.packet_s)
        # A scheme's loads are checked before each slot.
        self._may_run_out = system.scheme is None
        # The line of a user's program that began the newest load.
        self._is_users, self._caller = system.author_of(settings.name) is not None, ""
        # From the run's start until it first lacked the energy that its program wanted.
        self.short_after_s = math.inf
        # In the current block. Ambient power flows in whatever the radio does.
        self.ambient_w = self.split = 0.0
        # Six numbers a block: harvested, spent, leaked, spilled, stored at its end, and `split`.
        self.ledger: list[float] = []

    @property
    def stored_j(self) -> float:
        """E at this instant."""
        return self._books.level_j(self._clock.now_s, self._harvest_w, self._load_w)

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
        self._clock.count_event()
        self._note_short()
        if len(self._awaited) >= MOST_LEVELS:
            self._awaited = {at_j: each for at_j, each in self._awaited.items() if each.callbacks}
        event = self._awaited.setdefault(level_j, simpy.Event(self._clock.env))
        self._set_timer()
        return event

    def browns_out(self) -> simpy.Event:
        """An event for the next instant at which a load empties it."""
        if self._brown_out is None:
            self._brown_out = simpy.Event(self._clock.env)
        return self._brown_out

    # The rest is for the engine.

    @property
    def may_brown_out(self) -> bool:
        """Whether a program waits for that. Otherwise an overdraft is an error."""
        return self._brown_out is not None and bool(self._brown_out.callbacks)

    @property
    def closed_with_j(self) -> float:
        """After `close_block`: what the next block begins with."""
        return self._books.stored_j

    @property
    def runs_out(self) -> bool:
        """Whether its present loads will empty it."""
        return self._runs_out is not None

    def note_caller(self) -> None:
        """A load begins. Should it overdraw, the message needs the line that asked for it."""
        if self._is_users:
            self._caller = calling_line()

    def spend(self, power_w: float, duration_s: float) -> simpy.Event:
        """Begin a load. The event is its end, which a brown-out brings forward."""
        timer = self._clock.after(duration_s)
        load = Load(power_w, self._clock.now_s + duration_s, simpy.Event(self._clock.env))
        timer.callbacks.append(lambda _: self._end(load))
        self._loads.append(load)
        self._touch()
        self.note_caller()
        return load.end

    def pay(self, energy_j: float) -> None:
        self._book()
        self._books.pay(energy_j)

    def set_flows(self, harvest_w: float, load_w: float, until_s: float) -> None:
        """Book the flows that end now, and begin others. The radio's load lasts to `until_s`."""
        harvest_w += self.ambient_w
        for load in self._loads:
            load_w, until_s = load_w + load.power_w, min(until_s, load.ends_s)
            if self._journal.on and not load.noted:
                self._note_load(load)
        if harvest_w != self._harvest_w or load_w != self._load_w:
            self._book()
            self._harvest_w, self._load_w, self._timer = harvest_w, load_w, None
        if self._awaited and self._timer is None:
            self._set_timer()
        self._runs_out = None
        if load_w and self._may_run_out:
            self._watch_for_empty(min(until_s, self._clock.block_s) - self._clock.now_s)

    def close_block(self) -> None:
        """Book up to the block's end, and write its line of the ledger."""
        self._book()
        books = self._books
        if self._journal.on and books.stored_j and not books.carry_over:
            self._journal.note(books.name, Kind.SPILL, energy_j=books.stored_j)
        books.close_block()
        self.ledger += (*books.take_flows(), books.stored_j, self.split)
        self.open_books()

    def open_books(self) -> None:
        """A block is about to begin, in which the flows are set anew."""
        self._books.since_s = self.split = 0.0
        self._timer = self._runs_out = None
        for load in self._loads:
            load.ends_s, load.noted = load.ends_s - self._clock.block_s, False

    def _book(self) -> None:
        books, now_s = self._books, self._clock.now_s
        since_s, before_j = books.since_s, books.stored_j
        if now_s == since_s:
            return
        books.book(now_s, self._harvest_w, self._load_w)
        if not self._journal.on or books.stored_j == before_j:
            return
        if books.stored_j in (0.0, self.capacity_j):
            at_s = min(now_s, since_s + (books.stored_j - before_j) / self._net_w())
            if self._load_w and not books.stored_j:  # any sooner, and it would have browned out
                at_s = now_s
            kind = Kind.FULL if books.stored_j else Kind.EMPTY
            self._journal.events.append(Event(at_s, books.name, kind, energy_j=books.stored_j))

    def _net_w(self) -> float:
        return self._harvest_w - self._load_w - self._books.leakage_w or math.ulp(0.0)

    def _touch(self) -> None:
        self._air.touch(self._air.antennas[self._books.name])

    def _end(self, load: Load) -> None:
        if load in self._loads:
            self._loads.remove(load)
            load.end.succeed()
            self._touch()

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
            self._timer = None
            if self._awaited:
                self._set_timer()

    def _watch_for_empty(self, span_s: float) -> None:
        """Set a timer if the battery cannot carry its loads for so long."""
        stored_j = self.stored_j
        wanted_j = (self._load_w + self._books.leakage_w) * span_s
        held_j = stored_j + self._harvest_w * span_s
        if wanted_j - held_j > self._load_w * self._slack_s:
            fault = OverdrawnError(self._books, wanted_j, held_j, self._caller)
            self._runs_out = self._clock.after(stored_j / -self._net_w(), fault)
            self._runs_out.callbacks.append(self._run_out)

    def _run_out(self, timer: simpy.Event) -> None:
        if timer is not self._runs_out:
            return
        if not self.may_brown_out:
            # A load that its program stops in this very instant is no overdraft.
            self._runs_out = self._clock.after(OVERDRAFT * self._clock.block_s, timer.value)
            self._runs_out.callbacks.append(self._overdraw)
            return
        self._book()
        self._books.pay(self._books.stored_j)  # what rounding has left
        self._note_short()
        if self._journal.on:
            self._journal.note(self._books.name, Kind.BROWN_OUT, energy_j=0.0)
        self.browns_out().succeed()
        self._brown_out = None
        for load in list(self._loads):
            self._end(load)
        self._stop_radio()
        self._touch()

    def _overdraw(self, timer: simpy.Event) -> None:
        if timer is self._runs_out:
            raise timer.value  # type: ignore[misc]

    def _note_short(self) -> None:
        if self.short_after_s == math.inf:
            self.short_after_s = self._clock.since_start_s
            if self._journal.on:
                self._journal.note(self._books.name, Kind.SHORT, energy_j=self.stored_j)

    def _note_load(self, load: Load) -> None:
        load.noted = True
        left_s = load.ends_s - self._clock.now_s if load.ends_s < math.inf else None
        self._journal.note(
            self._books.name,
            Kind.SPEND,
            energy_j=self.stored_j,
            power_w=load.power_w,
            duration_s=left_s,
        )
