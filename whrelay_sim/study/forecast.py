"""How long a study will take, from the speed measured in its first seconds."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from time import monotonic

from ..scenario.sweeps.plan import Plan
from . import choice
from .jobs import FAST, Job

# Takes the seconds left, and whether they are only a lower bound.
Notice = Callable[[float, bool], None]
# A little under a minute, so that a run of just over one is not missed.
LONG_S = 45.0
# Speed is measured over some laps of this length. The fastest counts, as another may hold a
# pause to compile or to start a process.
LAP_S, LAPS = 1.5, 3
# Points whose costs differ by more than this factor get no estimate.
_ALIKE = 2.0
# In blocks × links a second. If a run is slower, its plug-in has gone back to plain Python.
_SLOWEST_COMPILED = 2e6


class Clock:
    """Gives notice once some work proves long, and again whenever its whole time has doubled."""

    def __init__(self, notice: Notice | None) -> None:
        self._notice = notice
        self._began = monotonic()
        self._notice_over_s = LONG_S
        # Below this speed, the present work says nothing of the rest.
        self.least_speed = 0.0
        self.restart()

    def restart(self) -> None:
        """Forget the speed, since another kind of work follows."""
        self._lap: tuple[float, int] | None = None
        self._speeds: deque[float] = deque(maxlen=LAPS)

    def note(self, done: int, total: int, at_least: bool = False) -> None:
        """Take the work done so far. The first lap begins with the first call."""
        now = monotonic()
        self._lap = self._lap or (now, done)
        began, done_before = self._lap
        if self._notice is None or now - began < LAP_S or done == done_before:
            return
        self._lap = now, done
        self._speeds.append((done - done_before) / (now - began))
        if max(self._speeds) < self.least_speed:
            return
        left_s = (total - done) / max(self._speeds)
        whole_s = now - self._began + left_s
        if len(self._speeds) == LAPS and whole_s > self._notice_over_s and left_s > LAP_S * LAPS:
            self._notice(left_s, at_least)
            self._notice_over_s = 2.0 * whole_s


class Forecast:
    """Counts a study's work in blocks × links, so that small networks stand in for large ones."""

    def __init__(self, plan: Plan, notice: Notice | None) -> None:
        self._plan, self._clock = plan, Clock(notice)
        # By point, the work that it is expected to need and has not yet asked for.
        self._to_come: dict[int, int] = {}
        self._done = self._total = 0
        # What a block of one link costs at the points, with its packets; and their engines.
        self._cheapest, self._dearest, self._engines = math.inf, 0.0, set[str]()
        self._open_ended = any(point.settings.precision for point in plan.points)

    def starting(self, indices: Sequence[int]) -> Iterator[int]:
        """The points, as they are started. A search by formula or a best window makes that slow."""
        for started, index in enumerate(indices, start=1):
            point = self._plan.points[index]
            self._to_come[index] = choice.work(self._plan, point, packets=False)
            cost = choice.work(self._plan, point) / self._to_come[index]
            self._cheapest, self._dearest = min(self._cheapest, cost), max(self._dearest, cost)
            self._total += self._to_come[index]
            yield index
            self._clock.note(started, len(indices), at_least=True)
        self._clock.restart()

    def ask(self, index: int, jobs: Sequence[Job]) -> None:
        """A point asks for more runs."""
        work = sum(job.blocks * len(job.run.system.links) for job in jobs)
        self._engines.update(job.engine for job in jobs)
        if jobs[0].engine == FAST and jobs[0].run.system.plug_in_parts and len(self._to_come) > 1:
            self._clock.least_speed = _SLOWEST_COMPILED
        expected = min(work, self._to_come[index])
        self._to_come[index] -= expected
        self._total += work - expected

    def end(self, index: int) -> None:
        """A point asks for no more."""
        self._total -= self._to_come.pop(index)

    def advance(self, work: int) -> None:
        self._done += work
        # The speed at one point says nothing of another that is unlike it.
        if len(self._engines) == 1 and self._dearest <= _ALIKE * self._cheapest:
            self._clock.note(self._done, self._total, self._open_ended)
