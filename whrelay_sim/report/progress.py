"""On standard error, for runs that last long enough: a progress bar, and the time left."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from ..units import roughly

_PATIENCE_S = 1.0


def tell_time_left(seconds: float, at_least: bool, what: str = "this run") -> None:
    """A line that stays, and that a pipe or a file gets too."""
    how = "at least" if at_least else "about"
    print(f"At its speed so far, {what} will take {how} {roughly(seconds)} more.", file=sys.stderr)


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
        if bar.disable:
            return
        text = f"{done:,} blocks" + f", {points_done} of {points} points" * (points > 1)
        bar.update(task, completed=done, total=max(needed, 1), description=text)
        if time.monotonic() - began > _PATIENCE_S:
            bar.start()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
