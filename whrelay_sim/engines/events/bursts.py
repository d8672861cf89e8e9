"""Bursts, which are packets in a row that share their fate, and the inbox in which they arrive."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import simpy
from simpy.events import ConditionValue

from ...model.flow_meter import Fate
from ...model.traffic import Flow


@dataclass(eq=False, slots=True)
class Packet:
    """One packet, where the system follows them. Times count from the end of the warm-up."""

    number: int
    flow: Flow
    arrived_s: float
    # The queues that hold it. It has ended once none does.
    holders: int = 0
    # On all hops, and the route of the last of them.
    attempts: int = 0
    route: int = -1
    # Whether a full queue has turned it away since the last one began.
    turned_away: bool = False
    # Whether it has had a place in a slot that began later than the slot.
    is_ahead: bool = False
    sent_s: float | None = None
    delivered_s: float | None = None


@dataclass(eq=False, slots=True)
class Packets:
    """The packets of a burst and of all its copies. They belong to one flow."""

    flow: Flow
    first: int
    count: int
    followed: tuple[Packet, ...] = ()
    # Once they are delivered: the airtime that counted, and the SNR that set their rate.
    delivered: tuple[float, float] | None = None
    settled: bool = False
    # What first spoilt their reception.
    mishap: Fate | None = None


class Burst(NamedTuple):
    """One copy of some packets."""

    packets: Packets
    duration_s: float
    # The ratio of its signal to the noise and interference in it. Infinite for a clean copy.
    snr: float = math.inf
    # The nodes that have sent it, from the one whose queue it came from.
    senders: tuple[str, ...] = ()
    # The least SNR at which a relay has decoded it. That bounds the rate which it can carry.
    weakest_snr: float = math.inf
    # When its last reception ended.
    ended_s: float = math.nan


def require_burst(burst: object, verb: str) -> None:
    if not isinstance(burst, Burst):
        raise TypeError(f"expected a burst to {verb}, got {burst!r}")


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
