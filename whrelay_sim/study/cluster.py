"""Tasks on a Dask cluster. Its scheduler runs a lost worker's tasks again."""

from __future__ import annotations

import asyncio
import contextlib
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from ..errors import InputError, RunError
from . import shipping
from .jobs import Endings, Progress
from .workers import POLL_S, Done, Task, Workers

CONNECT_S = 10
FIRST_WORKER_S = 60


class Cluster(Workers):
    def __init__(self, address: str, progress: Progress) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install ".[cluster]"') from None
        self._address, self._progress = address, progress
        self._running: dict[Any, Task] = {}
        self._unsent: list[Done] = []
        try:
            # In a thread, because a notebook's own has an event loop running.
            with ThreadPoolExecutor(1) as thread:
                thread.submit(asyncio.run, _greet(address)).result()
            self._client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except Exception as error:
            why = str(error) or "it does not answer as one. Is that its dashboard's port?"
            raise InputError(f"--scheduler: no Dask scheduler at {address!r}: {why}") from None
        try:
            self._client.wait_for_workers(1, FIRST_WORKER_S)
        except BaseException as error:
            self.close()
            if isinstance(error, TimeoutError):
                raise RunError(f"no worker joined {address} in {FIRST_WORKER_S} s") from None
            raise

    def idle(self) -> int:
        try:
            threads: int = sum(self._client.nthreads().values())
        except Exception:
            raise self._lost() from None
        return max(threads - len(self._running), 0)

    def submit(self, task: Task) -> None:
        try:
            parcel = shipping.pack([ticket.job for ticket in task])
        except RunError as error:
            self._unsent.append((task, error))
        else:
            self._running[self._client.submit(_work, parcel, pure=False)] = task

    def collect(self) -> list[Done]:
        import distributed

        done, self._unsent = self._unsent, []
        with contextlib.suppress(Exception):  # a time-out; any other trouble shows in a status
            distributed.wait(list(self._running), POLL_S, "FIRST_COMPLETED")
        for future in [each for each in self._running if each.status in ("finished", "error")]:
            task = self._running.pop(future)
            try:
                done.append((task, future.result()))
            except Exception as error:
                done.append((task, error))
            self._progress(sum(ticket.job.blocks for ticket in task))
        if not done and (
            self._client.status != "running" or any(f.cancelled() for f in self._running)
        ):
            raise self._lost()
        return done

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._client.close(timeout=2)

    def _lost(self) -> RunError:
        return RunError(f"lost the connection to the Dask scheduler at {self._address}")


async def _greet(address: str) -> None:
    """Fail unless a scheduler answers. A Client would wait for ever on any other server."""
    from distributed import Security, rpc

    arguments = Security().get_connection_args("client")
    async with rpc(address, timeout=CONNECT_S, connection_args=arguments) as peer:
        identity = await asyncio.wait_for(peer.identity(), CONNECT_S + 1)
    if identity["type"] != "Scheduler":
        raise ValueError(f"it is a {identity['type']}")


def _work(parcel: bytes) -> Endings:
    """On a worker. Dask cannot stop a running task, so the task looks whether it is wanted."""
    import distributed

    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def go_on(blocks: int) -> None:
        if task.state == "cancelled":
            raise RunError("the study was stopped")

    return shipping.perform_packed(parcel, go_on)
