"""Tasks on a Dask cluster. Its scheduler runs a lost worker's tasks again."""

from __future__ import annotations

import asyncio
import logging
import queue
import threading
import time
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from ..errors import InputError, RunError, ScenarioWarning
from . import shipping
from .jobs import Endings
from .workers import POLL_S, Done, Progress, Task, Workers, WorkersLostError, links_of

CONNECT_S = 10
# How long the scheduler may take to answer, and how long the cluster may have no worker.
ANSWER_S, NO_WORKER_S = 30, 60
# How often the workers are counted, and how often each reports its progress.
LOOK_S = 0.5
_LOGGERS = "distributed.client", "distributed.batched"


class Cluster(Workers):
    def __init__(self, address: str, progress: Progress) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install ".[cluster]"') from None
        self._address, self._progress = address, progress
        self._running: dict[Any, Task] = {}
        self._unsent: list[Done] = []
        self._threads: dict[str, int] = {}
        self._looked = self._had_workers = time.monotonic()
        self._said_no_worker = False
        # Dask's threads set the event when a task ends, and put workers' reports in the queue.
        self._woken = threading.Event()
        self._reports: queue.SimpleQueue[tuple[float, tuple[str, int]]] = queue.SimpleQueue()
        self._counted: dict[Any, int] = {}
        self._topic = f"whrelay-{uuid.uuid4().hex}"

        _check_scheduler(address)
        with warnings.catch_warnings():
            # The differences that matter are refused below, in fewer words.
            warnings.simplefilter("ignore", distributed.versions.VersionMismatchWarning)
            try:
                self._client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
            except OSError as error:
                raise _no_scheduler(address, error) from None
        for name in _LOGGERS:
            logging.getLogger(name).addFilter(self._is_news)
        try:
            with self._asking():
                self._client.subscribe_topic(self._topic, self._reports.put)
            self._look()
            while not self._threads:
                time.sleep(LOOK_S)
                self._look()
        except BaseException:
            self.close()
            raise

    def idle(self) -> int:
        if self._client.status != "running" or time.monotonic() >= self._looked + LOOK_S:
            try:
                self._look()
            except InputError as error:  # of a worker that joined late
                raise WorkersLostError(str(error)) from None
        return max(sum(self._threads.values()) - len(self._running), 0)

    def submit(self, task: Task) -> None:
        try:
            parcel = shipping.pack([ticket.job for ticket in task])
        except RunError as error:
            self._unsent.append((task, error))
            return
        with self._asking():
            future = self._client.submit(_work, parcel, self._topic, pure=False)
            future.add_done_callback(lambda _: self._woken.set())
        self._running[future], self._counted[future.key] = task, 0

    def collect(self) -> list[Done]:
        done, self._unsent = self._unsent, []
        self._woken.wait(POLL_S)
        self._woken.clear()
        self._take_reports()
        for future in [each for each in self._running if each.status in ("finished", "error")]:
            try:
                outcome = future.exception(CONNECT_S) or future.result(CONNECT_S)
            except (OSError, CancelledError):
                break  # its worker or the scheduler has just gone, which the next look tells
            task = self._running.pop(future)
            done.append((task, outcome))
            blocks = sum(ticket.job.blocks for ticket in task)
            self._progress(blocks - self._counted.pop(future.key), links_of(task))
        if not done and any(future.cancelled() for future in self._running):
            raise self._lost()
        return done

    def close(self) -> None:
        with suppress(OSError):  # a scheduler that is gone cannot be told
            self._client.close(timeout=2)
        for name in _LOGGERS:
            logging.getLogger(name).removeFilter(self._is_news)

    def _take_reports(self) -> None:
        running = {future.key: task for future, task in self._running.items()}
        while not self._reports.empty():
            _, (key, blocks) = self._reports.get()
            # A task that runs again counts from 0 again.
            if key in running and blocks > self._counted[key]:
                self._progress(blocks - self._counted[key], links_of(running[key]))
                self._counted[key] = blocks

    def _look(self) -> None:
        """Count the workers, and check the versions of new ones."""
        client, known = self._client, self._threads
        with self._asking():
            self._threads = client.nthreads(callback_timeout=ANSWER_S)
            if self._threads.keys() - known.keys():
                found = client.sync(client.get_versions, callback_timeout=ANSWER_S)
                for address, versions in found["workers"].items():
                    _check_versions(f"the worker at {address}", versions)
        self._looked = time.monotonic()
        if self._threads:
            self._had_workers, self._said_no_worker = self._looked, False
        else:
            self._bear_with_no_worker(self._looked - self._had_workers)

    def _bear_with_no_worker(self, waited_s: float) -> None:
        cluster = f"the cluster at {self._address}"
        # Not at once, since a scheduler that shuts down first sends its workers away.
        if not self._said_no_worker and waited_s > 3 * LOOK_S:
            self._said_no_worker = True
            message = f"{cluster} has no worker. Waiting up to {NO_WORKER_S} s for one to join"
            warnings.warn(message, ScenarioWarning, stacklevel=1)
        elif waited_s > NO_WORKER_S:
            raise WorkersLostError(f"no worker joined {cluster} in {NO_WORKER_S} s")

    @contextmanager
    def _asking(self) -> Iterator[None]:
        """Around a call that needs the scheduler."""
        if self._client.status != "running":
            raise self._lost()
        try:
            yield
        except Exception as error:
            # A client that has lost its connection raises errors of many kinds.
            if isinstance(error, OSError) or self._client.status != "running":
                raise self._lost() from None
            raise

    def _lost(self) -> WorkersLostError:
        return WorkersLostError(f"lost the connection to the Dask scheduler at {self._address}")

    def _is_news(self, record: logging.LogRecord) -> bool:
        """Drops the tracebacks that Dask logs as it tries to reach a scheduler that is gone."""
        # A message may meet the closed connection before the client knows of it.
        if record.exc_info and isinstance(record.exc_info[1], OSError):
            return False
        return bool(self._client.status == "running")


def _check_scheduler(address: str) -> None:
    """Fail unless a scheduler answers. A Client would wait for ever on any other server."""
    from distributed import Security, rpc

    async def greet() -> Any:
        arguments = Security().get_connection_args("client")
        async with rpc(address, timeout=CONNECT_S, connection_args=arguments) as peer:
            identity = await asyncio.wait_for(peer.identity(), CONNECT_S + 1)
            if identity["type"] != "Scheduler":
                raise ValueError(f"it is a {identity['type']}")
            return await asyncio.wait_for(peer.versions(), ANSWER_S)

    try:
        # In a thread, because a notebook's own has an event loop running.
        with ThreadPoolExecutor(1) as thread:
            versions = thread.submit(asyncio.run, greet()).result()
    except Exception as error:  # another kind of server may answer anything
        raise _no_scheduler(address, error) from None
    _check_versions(f"the scheduler at {address}", versions)


def _no_scheduler(address: str, error: Exception) -> InputError:
    why = str(error) or "it does not answer as one. Is that its dashboard's port?"
    return InputError(f"--scheduler: no Dask scheduler at {address!r}: {why}")


def _check_versions(who: str, versions: dict[str, Any]) -> None:
    """Tasks travel as pickles, which only the same Python and the same Dask are sure to read."""
    from distributed.versions import get_versions

    ours, theirs = _named_versions(get_versions()), _named_versions(versions)
    if differing := [name for name in ours if ours[name] != theirs[name]]:
        there, here = (
            " and ".join(f"{name} {side[name]}" for name in differing) for side in (theirs, ours)
        )
        raise InputError(
            f"--scheduler: {who} has {there}, but this machine has {here}. Install the same on both"
        )


def _named_versions(versions: dict[str, Any]) -> dict[str, str]:
    packages = versions["packages"]
    return {"Python": ".".join(packages["python"].split(".")[:2]), "Dask": packages["distributed"]}


def _work(parcel: bytes, topic: str) -> Endings:
    """On a worker. Dask cannot stop a running task, so the task looks whether it is wanted."""
    import distributed

    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    done, reported = 0, time.monotonic()

    def go_on(blocks: int) -> None:
        nonlocal done, reported
        if task.state == "cancelled":
            raise RunError("the study was stopped")
        done += blocks
        if time.monotonic() >= reported + LOOK_S:
            worker.log_event(topic, (task.key, done))
            reported = time.monotonic()

    return shipping.perform_packed(parcel, go_on)
