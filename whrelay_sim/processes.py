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
from typing import Any


def usable_cores() -> int:
    """1 in a daemon, such as a worker of `multiprocessing.Pool`, which may start no process."""
    from loky import cpu_count

    return 1 if multiprocessing.current_process().daemon else int(cpu_count())


class Processes:
    """Each begins by calling `prepare` with the `arguments`."""

    def __init__(self, size: int, prepare: Callable[..., None], *arguments: object) -> None:
        from loky import ProcessPoolExecutor
        from loky.backend import get_context

        self._lifeline = get_context().Pipe(duplex=False)
        self.executor = ProcessPoolExecutor(
            size, initializer=_begin, initargs=(self._lifeline[0], prepare, *arguments)
        )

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
