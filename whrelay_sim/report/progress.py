"""A progress bar and the time left: on standard error if a run lasts, or in a notebook."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from ..text.units import roughly

_PATIENCE_S = 1.0
_NOTEBOOK_REFRESH_S = 0.25
# Takes the blocks done, the blocks known to be needed, and the points done.
Report = Callable[[int, int, int], None]


def tell_time_left(seconds: float, at_least: bool, what: str = "this run") -> None:
    """A line that stays, and that a pipe or a file gets too."""
    how = "at least" if at_least else "about"
    print(f"At its speed so far, {what} will take {how} {roughly(seconds)} more.", file=sys.stderr)


def tell_compiling() -> None:
    print("Compiling, which takes some seconds the first time.", file=sys.stderr)


def progress_bar(points: int) -> AbstractContextManager[Report]:
    console = Console(stderr=True)
    return _in_notebook(points) if console.is_jupyter else _in_terminal(points, console)


def _in_words(done: int, points_done: int, points: int) -> str:
    blocks = f"{done:,} blocks"
    return f"{blocks}, {points_done} of {points} points" if points > 1 else blocks


@contextmanager
def _in_notebook(points: int) -> Iterator[Report]:
    """Plain HTML, because Rich's bar needs widgets that many notebooks lack."""
    from IPython.display import DisplayHandle

    handle, due = DisplayHandle(), 0.0
    bar = {"text/plain": "starting"}
    handle.display(bar, raw=True)

    def report(done: int, needed: int, points_done: int) -> None:
        nonlocal due
        bar["text/plain"] = text = _in_words(done, points_done, points)
        bar["text/html"] = f'<progress value="{done}" max="{max(needed, 1)}"></progress> {text}'
        if time.monotonic() >= due:
            handle.update(bar, raw=True)
            due = time.monotonic() + _NOTEBOOK_REFRESH_S

    try:
        yield report
    finally:
        handle.update(bar if "text/html" in bar else {"text/plain": "nothing to run"}, raw=True)


@contextmanager
def _in_terminal(points: int, console: Console) -> Iterator[Report]:
    began = time.monotonic()
    bar = Progress(
        BarColumn(),
        TaskProgressColumn(),
        TextColumn("{task.description}", markup=False),
        # Blocks differ too much in cost for the bar to tell the time left.
        TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    task = bar.add_task("")

    def report(done: int, needed: int, points_done: int) -> None:
        if bar.disable:
            return
        text = _in_words(done, points_done, points)
        bar.update(task, completed=done, total=max(needed, 1), description=text)
        if time.monotonic() - began > _PATIENCE_S:
            bar.start()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
