"""How waiting jobs become tasks, and where those run: in this process, or in a pool of others."""

from __future__ import annotations

import heapq
import itertools
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Hashable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any, NamedTuple

from ..engines import compiled
from ..errors import RunError
from ..host.processes import Processes, process_context
from .jobs import FAST, Endings, Job, pack, perform, perform_packed

Task = list["Ticket"]
Done = tuple[Task, Endings | Exception]
# Takes a number of blocks just done, and the number of links in their network. No blocks
# mean a wait for the compiler.
Progress = Callable[[int, int], None]
POLL_S = 0.1
# Jobs in one task. More would share more draws, but finish and be saved later.
_LONE_RELAY_LANES, _NETWORK_LANES = 64, 16


class Ticket(NamedTuple):
    """A job, with the point that waits for it and its place among that point's jobs."""

    point: int
    slot: int
    job: Job


class Backlog:
    """The jobs that wait, grouped so that those which share their channels run together.

    It hands out the earliest point's jobs first, so that points finish one after another.
    """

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


def links_of(task: Task) -> int:
    """The jobs of a task share their channels, and so their number of links."""
    return len(task[0].job.run.system.links)


class WorkersLostError(RunError):
    """No more tasks can be run. Those that have ended still count."""


class Workers(ABC):
    """Takes tasks and gives back their tallies, or the error that each met."""

    @abstractmethod
    def idle(self) -> int:
        """How many more tasks it would start now."""

    @abstractmethod
    def submit(self, task: Task) -> None: ...

    @abstractmethod
    def collect(self) -> list[Done]:
        """Wait a moment, and give the tasks that have ended."""

    @abstractmethod
    def close(self) -> None:
        """Stop at once, whatever is running."""


class ThisProcess(Workers):
    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._task: Task = []

    def idle(self) -> int:
        return 0 if self._task else 1

    def submit(self, task: Task) -> None:
        self._task = task

    def collect(self) -> list[Done]:
        task, self._task = self._task, []
        jobs = [ticket.job for ticket in task]
        try:
            return [(task, perform(jobs, lambda blocks: self._progress(blocks, links_of(task))))]
        except BrokenPipeError:  # the reader of the log has gone
            raise
        except Exception as error:
            return [(task, error)]

    def close(self) -> None:
        self._task = []


class Pool(Workers):
    """Other processes on this machine."""

    def __init__(self, size: int, progress: Progress) -> None:
        self._size, self._progress = size, progress
        self._running: dict[Future[Endings], Task] = {}
        # A process that dies takes the pool with it. Its tasks then run alone, to find the cause.
        self._suspects: list[Task] = []
        self._alone = False
        self._start()

    def _start(self) -> None:
        self._reports = process_context().SimpleQueue()
        self._processes = Processes(self._size, _report_to, self._reports)

    def idle(self) -> int:
        return 0 if self._suspects or self._alone else self._size - len(self._running)

    def submit(self, task: Task) -> None:
        try:
            parcel = pack([each.job for each in task])
            future = self._processes.executor.submit(_work, parcel, links_of(task))
        except (RunError, BrokenExecutor) as error:
            future = Future()
            future.set_exception(error)
        self._running[future] = task

    def collect(self) -> list[Done]:
        if self._suspects and not self._running:
            self._alone = True
            self.submit(self._suspects.pop(0))
        ended = wait(self._running, POLL_S, FIRST_COMPLETED).done
        if any(isinstance(future.exception(), BrokenExecutor) for future in ended):
            ended = wait(self._running).done
            self.close()
            self._start()
        while not self._reports.empty():
            self._progress(*self._reports.get())
        done: list[Done] = []
        for future in ended:
            task, error = self._running.pop(future), future.exception()
            if not isinstance(error, BrokenExecutor):
                done.append((task, error if isinstance(error, Exception) else future.result()))
            elif self._alone:
                done.append((task, RunError("its worker process died, twice")))
            else:
                self._suspects.append(task)
            self._alone = False
        return done

    def close(self) -> None:
        self._processes.close()
        self._reports.close()


_reports: Any = None


def _report_to(reports: Any) -> None:
    global _reports
    _reports = reports


def _work(parcel: bytes, links: int) -> Endings:
    return perform_packed(parcel, lambda blocks: _reports.put((blocks, links)))
