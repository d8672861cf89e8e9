"""The jobs that wait, grouped so that those which share their channels run together."""

from __future__ import annotations

import heapq
import itertools
from collections import deque
from collections.abc import Hashable
from typing import NamedTuple

from ..engines import compiled
from .jobs import FAST, Job

# Jobs in one task. More would share more draws, but finish and be saved later.
_LONE_RELAY_LANES, _NETWORK_LANES = 64, 16


class Ticket(NamedTuple):
    """A job, with the point that waits for it and its place among that point's jobs."""

    point: int
    slot: int
    job: Job


class Backlog:
    """Hands out the earliest point's jobs first, so that points finish one after another."""

    def __init__(self) -> None:
        self._groups: dict[Hashable, deque[Ticket]] = {}
        self._order: list[tuple[int, int, Hashable]] = []
        self._tie_breaks = itertools.count()
        self._size = 0

    def __len__(self) -> int:
        return self._size

    def add(self, ticket: Ticket) -> None:
        job = ticket.job
        key = compiled.channel_key(job.run) if job.engine == FAST else object()
        if key not in self._groups:
            self._groups[key] = deque()
            heapq.heappush(self._order, (ticket.point, next(self._tie_breaks), key))
        self._groups[key].append(ticket)
        self._size += 1

    def take(self, idle_workers: int) -> list[Ticket]:
        """The next task, small enough to leave work for the other idle workers."""
        key = heapq.heappop(self._order)[2]
        group = self._groups[key]
        lanes = _LONE_RELAY_LANES if len(group[0].job.run.system.relays) == 1 else _NETWORK_LANES
        size = min(len(group), lanes, -(-self._size // idle_workers))
        task = [group.popleft() for _ in range(size)]
        self._size -= size
        if group:
            heapq.heappush(self._order, (group[0].point, next(self._tie_breaks), key))
        else:
            del self._groups[key]
        return task
