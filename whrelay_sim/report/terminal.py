"""Tables and lines on a terminal. Every cell is plain text, never markup."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..words import printable

_STYLES = {"agrees": "green", "disagrees": "bold red", "ok": "green", "FAILED": "bold red"}
NOTHING = "–"


class _Console(Console):
    def on_broken_pipe(self) -> None:
        # Rich would exit with 1. After `| head` the command must still end with its own code.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class Screen:
    """Standard output. Piped into a file or a program, it wraps no line."""

    def __init__(self) -> None:
        width = None if sys.stdout.isatty() else 10_000
        self._console = _Console(markup=False, highlight=False, emoji=False, width=width)

    def line(self, text: str = "", style: str = "") -> None:
        self._console.print(Text(printable(text), style), soft_wrap=True)

    def heading(self, text: str) -> None:
        self.line()
        self.line(text, "bold")

    def table(
        self, headers: Sequence[str], rows: Iterable[Sequence[str]], keep_empty: bool = False
    ) -> None:
        """Columns of numbers are set flush right, and a column with nothing in it is left out."""
        rows = list(rows)
        shown = [
            at
            for at in range(len(headers))
            if keep_empty or any(row[at] not in ("", NOTHING) for row in rows)
        ]
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for at in shown:
            numeric = all(row[at].lstrip("-+")[:1] in "0123456789<" + NOTHING for row in rows)
            header = Text(printable(headers[at]))
            table.add_column(header, justify="right" if numeric else "left", overflow="fold")
        for row in rows:
            table.add_row(*(Text(printable(row[at]), _STYLES.get(row[at], "")) for at in shown))
        self._console.print(table)


def decimal(value: float | None, digits: int = 4) -> str:
    """A throughput or a mean. A small one keeps three significant digits."""
    if value is None:
        return NOTHING
    return f"{value:.{digits}f}" if value == 0.0 or 1e-3 <= abs(value) < 1e6 else f"{value:.2e}"


def percent(share: float | None) -> str:
    if share is None:
        return NOTHING
    return f"{share:.1%}" if share == 0.0 or share >= 5e-4 else "<0.1%"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
