"""Tasks on a Dask cluster. Its scheduler runs a lost worker's tasks again."""

from __future__ import annotations

import asyncio
import logging
import queue
import threading
import time
import uuid
import warnings
from collections.abc import Awaitable, Callable, Collection, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from ..errors import InputError, RunError, ScenarioWarning
from .identity import build_id
from .jobs import Endings, pack, perform_packed
from .workers import POLL_S, Done, Progress, Task, Workers, WorkersLostError, links_of

CONNECT_S = 10
# How long the scheduler may take to answer, and how long the cluster may have no worker.
ANSWER_S, NO_WORKER_S = 30, 60
# How long a new worker may take to answer before the study goes on without it.
SILENT_S = 10
# How often the workers are counted, and how often each reports its progress.
LOOK_S = 0.5
# If all the workers that a task was sent to die this many times, the task is taken for the cause.
_MOST_SENDS = 4
_LOGGERS = "distributed.client", "distributed.batched"


async def _check_worker(client: Any, address: str) -> None:
    """Fail unless it has this machine's Python, Dask and build. It may never answer."""
    from distributed.versions import get_versions

    async def run(function: Callable[[], Any]) -> Any:
        return (await client.run(function, workers=[address]))[address]

    who = f"the worker at {address}"
    _check_versions(who, await run(get_versions))
    await _check_build(who, run)


async def _check_build(who: str, run: Callable[[Callable[[], Any]], Awaitable[Any]]) -> None:
    """`run` calls a function over there. Check the versions first, since it is sent as bytecode."""

    # Nested, so that it travels whole, and not as a name in a package that may be missing.
    def their_build() -> tuple[str | None, str | None]:
        try:
            from whrelay_sim.study import identity

            return identity.build_id(), None
        except Exception as error:
            return None, str(error)

    build, trouble = await run(their_build)
    if build != build_id():
        found = f"has whrelay-sim {build}" if build else f"lacks whrelay-sim ({trouble})"
        remedy = f"Install this machine's build there, {build_id()}, and start it again"
        raise InputError(f"--scheduler: {who} {found}. {remedy}")


@dataclass
class _Check:
    """The check of one worker. It runs beside the study, which a silent worker must not hold up."""

    answer: Future[None]
    began: float
    said_silent: bool = False


@dataclass
class _Sent:
    task: Task
    # The workers that it was last sent to.
    workers: Collection[str] = ()
    times: int = 0
    blocks_counted: int = 0


class Cluster(Workers):
    def __init__(self, address: str, progress: Progress) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install ".[cluster]"') from None
        self._address, self._progress = address, progress
        self._running: dict[Any, _Sent] = {}
        self._unsent: list[Done] = []
        self._checks: dict[str, _Check] = {}
        # Of the workers that have passed their check.
        self._threads: dict[str, int] = {}
        self._looked = self._had_workers = time.monotonic()
        self._said_no_worker = False
        # Dask's threads set the event when a task ends, and put workers' reports in the queue.
        self._woken = threading.Event()
        self._reports: queue.SimpleQueue[tuple[float, tuple[str, int]]] = queue.SimpleQueue()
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
                who, run = f"the scheduler at {address}", self._client.run_on_scheduler
                self._client.sync(_check_build, who, run, callback_timeout=ANSWER_S)
            self._look()
            while not self._threads or self._awaits_an_answer():
                time.sleep(POLL_S)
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
        self._send(_Sent(task))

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
            sent = self._running.pop(future)
            done.append((sent.task, outcome))
            blocks = sum(ticket.job.blocks for ticket in sent.task)
            if blocks > sent.blocks_counted:
                self._progress(blocks - sent.blocks_counted, links_of(sent.task))
        if not done and any(future.cancelled() for future in self._running):
            raise self._lost()
        return done

    def close(self) -> None:
        for check in self._checks.values():
            check.answer.cancel()
        with suppress(OSError):  # a scheduler that is gone cannot be told
            self._client.close(timeout=2)
        for name in _LOGGERS:
            logging.getLogger(name).removeFilter(self._is_news)

    def _send(self, sent: _Sent) -> None:
        try:
            parcel = pack([ticket.job for ticket in sent.task])
        except RunError as error:
            self._unsent.append((sent.task, error))
            return
        sent.workers, sent.times = list(self._threads), sent.times + 1
        with self._asking():
            # Dask turns to a worker that is not checked yet only if these are gone or overloaded.
            future = self._client.submit(
                _work,
                parcel,
                self._topic,
                pure=False,
                workers=sent.workers,
                allow_other_workers=True,
            )
            future.add_done_callback(lambda _: self._woken.set())
        self._running[future] = sent

    def _resend_stranded(self) -> None:
        """Once a task has found no worker at all, Dask waits for one of those it was sent to."""
        orphans = [
            future
            for future, sent in self._running.items()
            if self._threads.keys().isdisjoint(sent.workers)
        ]
        if not (orphans and self._threads):
            return
        by_worker = self._client.sync(self._client.processing, callback_timeout=ANSWER_S)
        placed = {key for keys in by_worker.values() for key in keys}
        for future in orphans:
            if future.key not in placed and not future.done():
                sent = self._running.pop(future)
                future.cancel()
                if sent.times < _MOST_SENDS:
                    self._send(sent)
                else:
                    self._unsent.append(
                        (sent.task, RunError(f"its worker died {sent.times} times"))
                    )

    def _take_reports(self) -> None:
        running = {future.key: sent for future, sent in self._running.items()}
        while not self._reports.empty():
            _, (key, blocks) = self._reports.get()
            # A task that runs again counts from 0 again.
            if (sent := running.get(key)) and blocks > sent.blocks_counted:
                self._progress(blocks - sent.blocks_counted, links_of(sent.task))
                sent.blocks_counted = blocks

    def _look(self) -> None:
        """Count the workers, and check the new ones."""
        with self._asking():
            present = self._client.nthreads(callback_timeout=ANSWER_S)
            self._looked = time.monotonic()
            for address in self._checks.keys() - present.keys():
                self._checks.pop(address).answer.cancel()
            for address in present.keys() - self._checks.keys():
                self._checks[address] = _Check(self._ask(address), self._looked)
            self._threads = {at: count for at, count in present.items() if self._has_passed(at)}
            self._resend_stranded()
        if self._threads or self._awaits_an_answer():
            self._had_workers, self._said_no_worker = self._looked, False
        else:
            self._bear_with_no_worker(self._looked - self._had_workers)

    def _ask(self, address: str) -> Future[None]:
        loop: Any = self._client.loop
        check = _check_worker(self._client, address)
        return asyncio.run_coroutine_threadsafe(check, loop.asyncio_loop)

    def _has_passed(self, address: str) -> bool:
        """An InputError if the worker has failed its check, and one warning if it is silent."""
        check = self._checks[address]
        if check.answer.done():
            try:
                check.answer.result()
                return True
            except InputError:
                raise
            except Exception:  # of many kinds, if it is out of reach or shutting down
                check.answer = self._ask(address)
        if not check.said_silent and self._looked > check.began + SILENT_S:
            check.said_silent = True
            message = f"the worker at {address} does not answer, and is left out until it does"
            warnings.warn(message, ScenarioWarning, stacklevel=1)
        return False

    def _awaits_an_answer(self) -> bool:
        unanswered = self._checks.keys() - self._threads.keys()
        return not all(self._checks[address].said_silent for address in unanswered)

    def _bear_with_no_worker(self, waited_s: float) -> None:
        cluster = f"the cluster at {self._address}"
        # Not at once, since a scheduler that shuts down first sends its workers away.
        if not self._said_no_worker and waited_s > 3 * LOOK_S:
            self._said_no_worker = True
            message = f"{cluster} has no worker. Waiting up to {NO_WORKER_S} s for one to join"
            warnings.warn(message, ScenarioWarning, stacklevel=1)
        elif waited_s > NO_WORKER_S:
            raise WorkersLostError(f"no worker joined {cluster} and answered in {NO_WORKER_S} s")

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

    return perform_packed(parcel, go_on)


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
