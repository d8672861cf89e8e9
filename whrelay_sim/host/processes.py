"""Other processes on this machine, which end when this one does.

They run on loky, which unlike the standard library needs no guard around a user's script.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

# Without it a new Python looks for modules in the working folder first, and would take a user's
# random.py for the standard one.
_SAFE_PATH = "PYTHONSAFEPATH"


def may_start_processes() -> bool:
    """A daemon, such as a worker of `multiprocessing.Pool`, may not."""
    return not multiprocessing.current_process().daemon


def usable_cores() -> int:
    from loky import cpu_count

    return int(cpu_count()) if may_start_processes() else 1


def process_context() -> Any:
    """loky's maker of pipes and queues, with the processes that clean up after them running."""
    from multiprocessing import resource_tracker as standard_tracker

    from loky.backend import get_context, resource_tracker

    # They take no environment but this process's own.
    before = os.environ.get(_SAFE_PATH)
    os.environ[_SAFE_PATH] = "1"
    try:
        resource_tracker.ensure_running()
        if sys.platform != "win32":
            standard_tracker.ensure_running()
    finally:
        if before is None:
            os.environ.pop(_SAFE_PATH, None)
        else:
            os.environ[_SAFE_PATH] = before
    return get_context()


class Processes:
    """Each begins by calling `prepare` with the `arguments`."""

    def __init__(self, size: int, prepare: Callable[..., None], *arguments: object) -> None:
        from loky import ProcessPoolExecutor

        self._lifeline = process_context().Pipe(duplex=False)
        self.executor = ProcessPoolExecutor(
            size,
            initializer=_begin,
            initargs=(self._lifeline[0], prepare, *arguments),
            env={_SAFE_PATH: "1"},
        )
        try:
            # Ctrl-C reaches only the main thread, so it cannot leave a process half started.
            with ThreadPoolExecutor(1) as thread:
                thread.submit(self._launch).result()
        except BaseException:
            self.close()
            raise

    def _launch(self) -> None:
        # The processes inherit this thread's mask, which shields them until `_begin` has run.
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        self.executor.submit(os.getpid)  # the first task starts them all

    def close(self) -> None:
        """Stop at once, whatever is running."""
        self.executor.shutdown(kill_workers=True)
        for end in self._lifeline:
            end.close()


def _begin(lifeline: Any, prepare: Callable[..., None], *arguments: object) -> None:
    # The parent handles Ctrl-C, and a plug-in's prints must stay out of its results.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr
    threading.Thread(target=_die_with_parent, args=(lifeline,), daemon=True).start()
    prepare(*arguments)


def _die_with_parent(lifeline: Any) -> None:
    # Only the parent holds the pipe's other end, and the system closes it however the parent
    # ends. The parent's id would not tell: on Windows an orphan keeps it.
    try:
        lifeline.poll(None)
    finally:  # Windows raises where other systems return
        os._exit(1)
