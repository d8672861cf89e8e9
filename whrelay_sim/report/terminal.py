"""Tables and lines on a terminal. Every cell is plain text, never markup."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.segment import Segment, Segments
from rich.style import Style
from rich.table import Table
from rich.text import Text

from ..text.units import readable
from ..text.words import printable, spelled_for

_STYLES = {"agrees": "green", "disagrees": "bold red", "ok": "green", "FAILED": "bold red"}
NOTHING = "–"
# Rich takes about a millisecond to fit each row to the screen, so a longer table is only padded.
_MOST_FITTED_ROWS = 200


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
        self._console.print(Text(self._shown(text), style), soft_wrap=True)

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
        right = [
            all(row[at].lstrip("-+")[:1] in "0123456789<" + NOTHING for row in rows) for at in shown
        ]
        cells = [[self._shown(row[at]) for at in shown] for row in (headers, *rows)]
        self._console.print(
            _fitted(cells, right) if len(rows) <= _MOST_FITTED_ROWS else self._padded(cells, right),
            crop=False,
        )

    def _shown(self, text: str) -> str:
        # Spelled out here, so that the columns allow for it.
        return spelled_for(self._console.encoding, printable(text))

    def _padded(self, cells: list[list[str]], right: list[bool]) -> Segments:
        widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
        styles = {word: Style.parse(style) for word, style in _STYLES.items()}
        lines = []
        for row in cells:
            line: list[Segment] = []
            for cell, width, flush_right in zip(row, widths, right, strict=True):
                room = " " * (width - cell_len(cell))
                text = room + cell if flush_right else cell + room
                line.append(Segment(f"  {text}" if line else text, styles.get(cell)))
            lines.append(line)
        lines.insert(1, [Segment(self._shown("─" * Segment.get_line_length(lines[0])))])
        return Segments(each for line in lines for each in (*line, Segment.line()))


def _fitted(cells: list[list[str]], right: list[bool]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header, flush_right in zip(cells[0], right, strict=True):
        table.add_column(Text(header), justify="right" if flush_right else "left", overflow="fold")
    for row in cells[1:]:
        table.add_row(*(Text(cell, _STYLES.get(cell, "")) for cell in row))
    return table


def decimal(value: float | None, digits: int = 4) -> str:
    """A throughput or a mean. A small one keeps three significant digits."""
    if value is None:
        return NOTHING
    return f"{value:.{digits}f}" if value == 0.0 or 1e-3 <= abs(value) < 1e6 else f"{value:.2e}"


def quantity(value: float | None, unit: str) -> str:
    return NOTHING if value is None else readable(value, unit)


def percent(share: float | None) -> str:
    if share is None:
        return NOTHING
    return f"{share:.1%}" if share == 0.0 or share >= 5e-4 else "<0.1%"
