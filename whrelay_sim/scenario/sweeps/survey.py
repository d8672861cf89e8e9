"""Examines a sweep whose points need not be kept, on several cores if that pays."""

from __future__ import annotations

from collections.abc import Generator
from concurrent.futures import BrokenExecutor
from contextlib import closing, suppress
from pathlib import Path
from time import monotonic

from ...garbage import collecting_seldom
from ...host.processes import Processes, usable_cores
from .draft import Draft
from .sweep import Finding, Sweep

# The first points are timed for this long.
_TIMED_S = 0.1
# Starting workers takes about a second, so less work than this is not shared.
_WORTH_SHARING_S = 3.0
# Each worker reads the scenario's files again, which the first point does here.
_LONGEST_READING_S = 2.0
_MOST_WORKERS = 8
# Enough for the workers to end together, even if later points are larger.
_TASKS = 100


def surveyed(sweep: Sweep) -> Generator[Finding, None, None]:
    """Each point's finding, in sweep order."""
    began = monotonic()
    yield sweep.examine(0)[1]
    done, timed_from = 1, monotonic()
    while done < len(sweep) and monotonic() - timed_from < _TIMED_S:
        yield sweep.examine(done)[1]
        done += 1
    left_s = (monotonic() - timed_from) / done * (len(sweep) - done)
    pays = left_s > _WORTH_SHARING_S and timed_from - began < _LONGEST_READING_S
    # A plug-in file is the user's program, and runs only once.
    has_plug_ins = "plugins" in sweep.draft.tables or ("plugins",) in sweep.axes
    if pays and not has_plug_ins and (size := min(usable_cores(), _MOST_WORKERS)) > 1:
        left, step = range(done, len(sweep)), len(sweep) // _TASKS + 1
        tasks = [left[at : at + step] for at in range(0, len(left), step)]
        # If workers die, or the system allows none, this process does the rest.
        with (
            suppress(BrokenExecutor, OSError, NotImplementedError),
            closing(Processes(size, _prepare, sweep.draft, sweep.folder)) as workers,
        ):
            # Not `map`: it cancels what is left, and loky then prints a traceback as it closes.
            for future in [workers.executor.submit(_examine, task) for task in tasks]:
                yield from future.result()
                done += len(future.result())
    yield from (sweep.examine(index)[1] for index in range(done, len(sweep)))


_sweep: Sweep


def _prepare(draft: Draft, folder: Path) -> None:
    global _sweep
    _sweep = Sweep(draft, folder)


@collecting_seldom()
def _examine(indices: range) -> list[Finding]:
    return [_sweep.examine(index)[1] for index in indices]
