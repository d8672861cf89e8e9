"""What every kind of file becomes: columns, some with names, whose rows can be read."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import pyarrow as pa

from ...model.arrays import Flags, Ints
from ...text.words import counted


@dataclass(frozen=True)
class FileKeys:
    """The keys that say where in a file its table is, and how it is written.

    The scenario's schema has checked the value of each.
    """

    # Whether a row is data if it holds a date, even without a number.
    of_times: ClassVar[bool] = False
    # The values of `missing` that allow gaps.
    mends: ClassVar[str] = '"skip"'

    where: Mapping[str, str | float] | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    variable: str | None = None
    no_reading: float | Sequence[float] | None = None
    missing: str = "error"
    row: str | int | None = None

    @property
    def across(self) -> bool:
        """Whether the file's rows are taken as columns."""
        return self.row is not None

    # A table is found by its numbers. A reader whose cells are more than that helps with these.

    def respelled(self, text: str) -> str:
        """The text as it is to be read, line for line."""
        return text

    def with_bare_numbers(self, text: str) -> str:
        """The text in which the table is looked for, cell for cell."""
        return text

    def is_data(self, cells: Sequence[str]) -> bool:
        """Whether a row is data, even if it has a word where other rows have numbers."""
        return False


@dataclass(frozen=True)
class Rows:
    """Some columns of a table's rows."""

    lines: Ints
    widths: Ints  # the number of cells
    misshapen: Flags  # whether it cannot be told which of a row's cells is in which column
    cells: dict[int, pa.Array]  # text, or an array's numbers
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()

    def only(self, keep: Flags) -> Rows:
        cells = {index: column.filter(keep) for index, column in self.cells.items()}
        return Rows(self.lines[keep], self.widths[keep], self.misshapen[keep], cells)


@dataclass(kw_only=True)
class Grid:
    """A table whose rows are not read yet."""

    names: Sequence[str]  # one for each column, empty where it has none
    numeric: Sequence[int]  # the columns that hold numbers, or may further down
    length: int  # its rows, at most
    filled: int = 0  # the cells that a whole row has at least
    misfit: str = ""  # why a line above the data was not taken for its names
    # The unit that a column's numbers carry in their cells.
    suffixes: Mapping[int, str] = field(default_factory=dict)
    # The decimal marks seen that cannot be marks of thousands.
    marks: frozenset[str] = frozenset(".")
    # The columns of numbers that are magnitudes of complex coefficients.
    coefficients: Collection[int] = ()
    # The column that is meant where none is chosen, although several hold numbers.
    default: int | None = None
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    # What messages call a row and a column.
    row_word: str = "row"
    column_word: str = "column"

    def rows(self, columns: Sequence[int], most: int | None = None) -> Rows:
        """These columns of every row, or of about the first `most`."""
        raise NotImplementedError

    def shape_fault(self, width: int) -> str:
        """What is wrong with a misshapen row of so many cells."""
        return f"{counted(width, 'cell')} in a table of {len(self.names)} columns"


@dataclass(kw_only=True)
class Columns(Grid):
    """Columns of one length that are in memory already, as text or as numbers."""

    cells: Sequence[pa.Array]

    def rows(self, columns: Sequence[int], most: int | None = None) -> Rows:
        count = min(self.length, most or self.length)
        lines: Ints = np.arange(1, count + 1)
        widths = np.broadcast_to(len(self.names), count)
        cells = {at: self.cells[at][:count] for at in columns}
        return Rows(lines, widths, np.zeros(count, dtype=np.bool_), cells)
