"""The bursts that a radio has received, and that its program has not yet been given."""

from __future__ import annotations

from collections import deque
from typing import Any

import simpy
from simpy.events import ConditionValue

from .bursts import Burst

# Of more bursts than this, the oldest are dropped.
MOST_UNREAD = 1000


class Inbox:
    """A burst stays until the program has seen it, so a wait that times out loses nothing."""

    def __init__(self, env: simpy.Environment) -> None:
        self._environment = env
        self.unread: deque[Burst] = deque(maxlen=MOST_UNREAD)
        self.received = 0
        self._arrival: Arrival | None = None

    def next_burst(self) -> simpy.Event:
        if self._arrival is None or self._arrival.processed:
            self._arrival = Arrival(self._environment, self)
            if self.unread:
                self._arrival.succeed(self.unread[0])
        return self._arrival

    def put(self, burst: Burst) -> None:
        self.unread.append(burst)
        self.received += 1
        if self._arrival is not None and not self._arrival.triggered:
            self._arrival.succeed(self.unread[0])

    def give_nothing(self) -> bool:
        """End the wait for a burst with None. Says whether there was such a wait."""
        if self._arrival is None or self._arrival.triggered:
            return False
        self._arrival.succeed(None)
        return True

    def take_all(self) -> list[Burst]:
        bursts = list(self.unread)
        self.unread.clear()
        return bursts

    def seen(self, value: object) -> None:
        """The program has been given this value of an event, or of several."""
        for each in value.values() if isinstance(value, ConditionValue) else (value,):
            if self.unread and each is self.unread[0]:
                self.unread.popleft()
                self._arrival = None


class Arrival(simpy.Event):
    """A program may read its burst from `value`, and never yield it."""

    def __init__(self, env: simpy.Environment, inbox: Inbox) -> None:
        super().__init__(env)
        self._inbox = inbox

    @property
    def value(self) -> Any:
        burst = super().value
        self._inbox.seen(burst)
        return burst
