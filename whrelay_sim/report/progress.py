"""A progress bar on standard error, for runs that last long enough to need one."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

_PATIENCE_S = 1.0


@contextmanager
def progress_bar(points: int) -> Iterator[Callable[[int, int, int], None]]:
    """Gives a function of the blocks done, the blocks known to be needed, and the points done."""
    console, began = Console(stderr=True), time.monotonic()
    bar = Progress(
        BarColumn(),
        TaskProgressColumn(),
        TextColumn("{task.description}", markup=False),
        TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not (console.is_terminal or console.is_jupyter),
    )
    task = bar.add_task("")

    def report(done: int, needed: int, points_done: int) -> None:
        text = f"{done:,} blocks" + f", {points_done} of {points} points" * (points > 1)
        bar.update(task, completed=done, total=max(needed, 1), description=text)
        if time.monotonic() - began > _PATIENCE_S:
            bar.start()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
