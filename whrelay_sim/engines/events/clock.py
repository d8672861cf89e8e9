"""The simulation's clock. It counts whole ticks, since a float would lose digits as it grew.

Programs see seconds, counted from the start of the current block.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import simpy

from ...model.history import time_at
from ...model.laws import AT_THE_END

# A tick is a power of two of a second, and a block has about 2^96 of them. So a float that lies
# within a block is a whole number of ticks.
_BLOCK_BITS = 96
# Times that agree in this many bits of a block are one: 0.1 s and then 0.2 s end with 0.3 s.
_INSTANT_BITS = 44
# A program that asks for so many events, and waits for none, has lost a `yield`.
MOST_EVENTS = 100_000


class Block:
    """One block. The instant of its end belongs to it, and comes before the next one's start."""

    __slots__ = ("_clock", "chances", "end", "number", "selection_chance")

    def __init__(self, clock: Clock, number: int, chances: Sequence[float], selection: float):
        self._clock = clock
        # Negative during the warm-up.
        self.number = number
        # Comes after everything else that is due at that instant.
        self.end = simpy.Event(clock.env)
        self.chances, self.selection_chance = chances, selection

    @property
    def elapsed_s(self) -> float:
        clock = self._clock
        return (clock.block.number - self.number) * clock.block_s + clock.now_s

    @property
    def left_s(self) -> float:
        return self._clock.block_s - self.elapsed_s


class Alarm:
    """Wakes one process at a block's start."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self.event: simpy.Event | None = None

    def next_block(self) -> simpy.Event:
        self._clock.count_event()
        if self.event is None:
            self.event = simpy.Event(self._clock.env)
        return self.event


class Clock:
    """Begins at the end of the block before `first_block`."""

    def __init__(self, block_s: float, first_block: int) -> None:
        self.block_s = block_s
        self._ticks_per_s = 2.0 ** (_BLOCK_BITS - math.frexp(block_s)[1])
        self._block_ticks = int(block_s * self._ticks_per_s)
        self._instant_ticks = self._block_ticks >> _INSTANT_BITS
        # Of the current block.
        self.end_tick = first_block * self._block_ticks
        self._start_tick = self.end_tick - self._block_ticks
        self._first_block, self._first_tick = first_block, self.end_tick
        self.env = simpy.Environment(self.end_tick)
        # SimPy is slow to say that no event is left, so one always is.
        self.env.timeout(self._block_ticks << _BLOCK_BITS)
        # The present, as SimPy has it and from the block's start.
        self.tick: float = self.end_tick
        self.now_s = block_s
        # Whatever is due up to this tick happens in the present instant.
        self.instant_ends: float = self.tick
        self.block = Block(self, first_block - 1, (), 0.0)
        self._alarms: list[Alarm] = []
        # Called when nothing else is left of the current block, not even its `end`.
        self.at_block_end: list[Callable[[], None]] = []
        # Since a program last woke.
        self.events_made = 0

    @property
    def time_s(self) -> float:
        """The time since the first measured block began."""
        return time_at(self.block.number, self.now_s, self.block_s)

    @property
    def begun_block(self) -> int:
        """The current block's number, or the first's in the instant before that."""
        return max(self.block.number, self._first_block)

    @property
    def since_start_s(self) -> float:
        """The time since the clock began."""
        return self.since_s(self._first_tick)

    def since_s(self, tick: float) -> float:
        """The time since an earlier tick."""
        return (self.tick - tick) / self._ticks_per_s

    def new_alarm(self) -> Alarm:
        """Alarms ring in the order in which they were made, whenever they were set."""
        self._alarms.append(Alarm(self))
        return self._alarms[-1]

    def count_event(self) -> None:
        self.events_made += 1
        if self.events_made > MOST_EVENTS:
            raise RuntimeError(
                f"it made {MOST_EVENTS:,} events, and waited for none. Is a `yield` missing?"
            )

    def after(self, delay_s: float, value: object = None) -> simpy.Event:
        """An event that many seconds from now. An infinite delay never ends."""
        self.count_event()
        if not 0.0 <= delay_s < math.inf:
            if delay_s == math.inf:
                return simpy.Event(self.env)
            raise ValueError(f"cannot wait for {delay_s!r} s")
        at_s = self.now_s + delay_s
        if abs(math.remainder(at_s, self.block_s)) <= AT_THE_END * at_s:
            ticks = round(at_s / self.block_s) * self._block_ticks
        else:
            ticks = int(at_s * self._ticks_per_s)
        delay = self._start_tick + ticks - self.env.now
        return simpy.Timeout(self.env, delay if delay > 0 else 0, value)

    def at(self, since_start_s: float) -> simpy.Event:
        """An event that long after the clock began, or now if that is past."""
        blocks = since_start_s / self.block_s
        if abs(blocks - round(blocks)) <= AT_THE_END * blocks:
            ticks = round(blocks) * self._block_ticks
        else:
            ticks = int(since_start_s * self._ticks_per_s)
        return simpy.Timeout(self.env, max(self._first_tick + ticks - self.env.now, 0))

    def move_to(self, tick: float) -> None:
        """Follow SimPy's clock to its next event."""
        self.tick, self.events_made = tick, 0
        self.instant_ends = tick + self._instant_ticks
        self.now_s = (tick - self._start_tick) / self._ticks_per_s

    def skip_to(self, offset_s: float) -> None:
        """Go on to exactly that time of the block, however near. Nothing may be due before it."""
        tick = self._start_tick + int(offset_s * self._ticks_per_s)
        simpy.Timeout(self.env, tick - self.env.now)
        self.env.step()
        self.move_to(tick)
        self.now_s = offset_s

    def begin_block(self, chances: Sequence[float], selection_chance: float) -> None:
        self._start_tick, self.now_s = self.end_tick, 0.0
        self.instant_ends = self.end_tick
        self.end_tick += self._block_ticks
        self.block = block = Block(self, self.block.number + 1, chances, selection_chance)
        for alarm in self._alarms:
            if alarm.event is not None:
                alarm.event.succeed(block)
                alarm.event = None
