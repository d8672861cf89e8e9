"""A file as a table: columns by name or number, rows by `where`, cells as numbers."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError
from ..model.arrays import Flags, Floats
from ..text.words import listed, nearest, quoted
from .cells import (
    COMPLEX,
    GROUPED,
    NUMBER,
    PADDING,
    THOUSANDS,
    amount,
    bare,
    filled,
    folded,
    matching,
    to_magnitudes,
    to_numbers,
)
from .dialect import Wanted
from .formats.detect import open_grid
from .formats.grid import FileKeys, Rows
from .given import Origin
from .table_format import WITH_THOUSANDS, without_unit

MAX_LINES = 50_000_000
_LISTED_COLUMNS = 50
# Control characters, and what stands for a NUL. Firmware pads names with them.
STRAYS = "".join(map(chr, range(1, 33))) + "\ufffd"


class Sheet:
    """An open file. Choose its columns, `load` them, then take their `numbers`."""

    rows: Rows

    def __init__(self, path: Origin, max_bytes: int, wanted: Wanted, keys: FileKeys) -> None:
        self.path, self.keys, where = path, keys, keys.where or {}
        self.grid = grid = open_grid(path, max_bytes, keys, [*wanted, *where])
        if grid.length > MAX_LINES:
            raise InputError(f"{path}: more {grid.row_word}s than the limit of {MAX_LINES:,}")
        self.names = grid.names
        self.warnings, self.notes = list(grid.warnings), list(grid.notes)
        self._filters = [(self.find(key, "where"), value) for key, value in where.items()]
        self.filtered = {index for index, _ in self._filters}
        self.numeric = [index for index in grid.numeric if index not in self.filtered]

    @property
    def has_header(self) -> bool:
        """Whether several columns have names. A padded title gives one, and JSON's [0] is none."""
        return sum(not re.fullmatch(r"(\[\d+\])?", name) for name in self.names) > 1

    def label(self, index: int) -> str:
        """A column's name, or its number if it has none."""
        return quoted(self.names[index]) if self.names[index] else str(index + 1)

    def column(self, index: int) -> str:
        """A column as a message shows it."""
        return f"{self.grid.column_word} {self.label(index)}"

    def about(self, index: int) -> str:
        """The start of a message about a column."""
        return f"{self.path}: {self.column(index)}"

    def key(self, index: int) -> str:
        """A column as `where` takes it."""
        return quoted(self.names[index] or str(index + 1))

    def labels(self, indices: Iterable[int] | None = None) -> str:
        """Columns in a row. A log's links often come after a dozen other columns."""
        every = list(map(self.label, range(len(self.names)) if indices is None else indices))
        return ", ".join(every) if len(every) <= _LISTED_COLUMNS else listed(every)

    def words(self, index: int) -> set[str]:
        """The words of a column's name, and the unit in its cells, in lower case."""
        text = re.sub("[µμΜ]", "u", f"{self.names[index]} {self.grid.suffixes.get(index, '')}")
        text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)  # InputPower
        return set(re.findall(r"[^\W\d_]+|%", text.lower()))

    def find(self, column: str | int, key: str) -> int:
        """The index of the column that `key` gives by name, or by number from 1."""
        names, word = self.names, self.grid.column_word
        if isinstance(column, str):
            for spell in (str.strip, folded, lambda name: without_unit(folded(name)), _last_part):
                sought = column.strip() if spell is str.strip else folded(column)
                found = [at for at, name in enumerate(names) if name and spell(name) == sought]
                if len(found) == 1:
                    return found[0]
                if found:
                    whole = f", or one of: {self.labels(found)}" if spell is _last_part else ""
                    raise InputError(
                        f"{self.path}: {word}s {listed(str(at + 1) for at in found)} are all "
                        f"named {quoted(column)}. Give `{key}` a number{whole}"
                    )
            if not re.fullmatch(r"[0-9]{1,9}", column.strip()):
                raise self._unknown(column, key)
        if not 1 <= int(column) <= len(names):
            raise InputError(
                f"{self.path}: `{key}` asks for {word} {column}, but the {word}s are numbered "
                f"1 to {len(names)}"
            )
        return int(column) - 1

    def _unknown(self, name: str, key: str) -> InputError:
        names, word = self.names, self.grid.column_word
        start = f"{self.path}: `{key}` asks for {word} {quoted(name)}, but"
        if not any(names):
            return InputError(
                f"{start} the {word}s have no names{self.grid.misfit}. "
                f"Give a number, 1 to {len(names)}"
            )
        close = nearest(name, names)
        hint = f"Did you mean {quoted(close)}? " if close else ""
        return InputError(f"{start} there is none. {hint}The {word}s are: {self.labels()}")

    def load(self, columns: Iterable[int], most: int | None = None) -> None:
        """Read these columns of the rows that `where` keeps, perhaps only of the first `most`."""
        needed = sorted({*columns, *(index for index, _ in self._filters)})
        self.rows = self._all_rows = rows = self.grid.rows(needed, most)
        if not len(rows.lines):
            raise InputError(f"{self.path}: holds no rows of data")
        self.notes += rows.notes
        self.warnings += rows.warnings
        for index, value in self._filters:
            self._filter(index, value)
        if self._filters:
            tests = (f"{self.column(at)} is {quoted(value)}" for at, value in self._filters)
            self.notes.insert(0, f"kept from {len(rows.lines):,} where {' and '.join(tests)}")
        short = (self.rows.widths < self.grid.filled) & ~self.rows.misshapen
        if short.any():
            doubt = f"fewer than {self.grid.filled} cells; counted from the left"
            self.warn(short & np.all([filled(self.text(at)) for at in needed], axis=0), doubt)

    def unfiltered(self) -> Sheet:
        """A second sheet, with the rows that `where` left out too, and warnings of its own."""
        other = copy.copy(self)
        other.warnings, other.notes, other.rows = [], [], self._all_rows
        return other

    def text(self, index: int, most: int | None = None) -> pa.Array:
        """A column's cells as text, or the first `most` of them."""
        return self.rows.cells[index][:most].cast(pa.string())

    def _filter(self, index: int, value: str | float) -> None:
        cells = self.text(index)
        distinct = pc.unique(cells)
        same = _same(distinct, value)
        if not same.any():
            values = listed(map(quoted, distinct[:1000].to_pylist()))
            raise InputError(
                f"{self.path}: `where` keeps no row: none has {quoted(value)} in column "
                f"{self.label(index)}, which holds: {values}"
            )
        keep = np.asarray(pc.is_in(cells, distinct.filter(same)), dtype=np.bool_)
        unsure = ~keep & (self.rows.misshapen | ~filled(cells))
        self.warn(unsure, f"left out by `where`, as {self.column(index)} is empty or shifted")
        self.rows = self.rows.only(keep)

    def parsed(self, index: int, unit: str) -> tuple[Floats, bool]:
        """A column's numbers, NaN where it has none, and whether they are complex magnitudes."""
        cells = self.rows.cells[index]
        if cells.type != pa.string():
            values = np.asarray(cells).astype(np.float64)
            return np.where(np.isfinite(values), values, np.nan), index in self.grid.coefficients
        suffix = unit if self.grid.suffixes.get(index) else ""
        mark = self.keys.decimal or self._decimal_mark(index, suffix)
        if mark == "," and "decimal commas" not in self.notes:
            self.notes.append("decimal commas")
        cells = bare(cells, suffix)
        values = to_numbers(cells, mark)
        unread = np.isnan(values)
        others, grouped = cells.filter(unread), np.zeros_like(unread)
        # As gaps, they would take all the large values out of the column.
        grouped[unread] = matching(others, THOUSANDS.pattern)
        self.refuse(grouped & ~self.rows.misshapen, index, WITH_THOUSANDS)
        if is_complex := bool(matching(others, COMPLEX).any()):
            values = to_magnitudes(cells)
        values[self.rows.misshapen] = np.nan
        return values, is_complex

    def numbers(self, index: int, unit: str) -> Floats:
        """A column's real numbers, with NaN for gaps."""
        values, is_complex = self.parsed(index, unit)
        if is_complex:
            raise InputError(f"{self.about(index)} holds complex numbers")
        return self.with_gaps(index, values)

    def with_gaps(self, index: int, values: Floats, allow_gaps: bool = False) -> Floats:
        """The values with NaN for `no_reading`. A gap needs `allow_gaps`, or the key `missing`."""
        unread = np.isnan(values)
        for mark in np.atleast_1d(() if self.keys.no_reading is None else self.keys.no_reading):
            # An array of single precision holds -99.9 only roughly.
            values = np.where(np.isclose(values, mark, rtol=1e-7, atol=0.0), np.nan, values)
        gaps = np.isnan(values)
        if gaps.all() or (gaps.any() and not allow_gaps and self.keys.missing == "error"):
            row = int(gaps.argmax())
            declared = f"{self._shown(index, row)} stands for no reading"
            cause = self._why_no_number(index, row) if unread[row] else declared
            if gaps.all():
                raise self.error(gaps, f"{cause}. No row has a number in this column")
            raise self.error(gaps, f"{cause}. Mend the file, or set `missing` to {self.keys.mends}")
        return values

    def _cell(self, index: int, row: int) -> str:
        return str(self.rows.cells[index][row].as_py())

    def _shown(self, index: int, row: int) -> str:
        return f"{quoted(self._cell(index, row))} in {self.column(index)}"

    def shape_fault(self, index: int, row: int) -> str | None:
        """What is wrong with a row, if it is not its cell that is at fault."""
        width = self.rows.widths[row]
        return self.grid.shape_fault(width) if self.rows.misshapen[row] or width <= index else None

    def _why_no_number(self, index: int, row: int) -> str:
        cell, decimal = self._cell(index, row), self.keys.decimal
        if shape := self.shape_fault(index, row):
            return shape
        if not cell:
            return f"{self.column(index)} is empty"
        number, suffix = amount(cell)
        fault = "is not a finite number"
        if suffix:
            fault = "has a unit, which must be the one set for the column and be in every cell"
        elif number and decimal and set(number) & ({".", ","} - {decimal}):
            fault = f'is not a number with `decimal = "{decimal}"`'
        return f"{self._shown(index, row)} {fault}"

    def _decimal_mark(self, index: int, suffix: str) -> str:
        """The one mark that the column uses, judged from all its rows."""
        cells, lines = self._all_rows.cells[index], self._all_rows.lines
        if "," not in self.grid.marks and not pc.any(pc.match_substring(cells, ",")).as_py():
            return "."
        cells = bare(cells, suffix)
        numbers = matching(cells, NUMBER)
        uses = {mark: numbers & np.asarray(pc.match_substring(cells, mark)) for mark in ".,"}
        first = {mark: int(rows.argmax()) for mark, rows in uses.items() if rows.any()}
        word = self.grid.row_word
        shown = [f"{word} {lines[row]}: {quoted(cells[row].as_py())}" for row in first.values()]
        if len(first) == 2:
            raise InputError(
                f"{self.path}, {' and '.join(shown)}: {self.column(index)} has both decimal "
                "marks. Mend the file, or set `decimal`"
            )
        mark = next(iter(first), ".")
        if first and mark not in self.grid.marks and matching(cells, GROUPED)[uses[mark]].all():
            raise InputError(
                f"{self.path}, {shown[0]} could have a decimal mark or a mark of thousands. "
                f'Set `decimal = "{mark}"`, or save the file without marks of thousands'
            )
        return mark

    def error(self, rows: Flags, cause: str) -> InputError:
        return InputError(self.about_rows(rows, cause))

    def warn(self, rows: Flags, cause: str) -> None:
        if rows.any():
            self.warnings.append(self.about_rows(rows, cause))

    def warn_of_unit(self, index: int, shown: str, key: str, given: str, advice: str = "") -> None:
        """Warn that the file shows one unit for a column, and a key gives another."""
        doubt = f'seems to be in {shown}, but `{key}` is "{given}"{advice}'
        self.warnings.append(f"{self.about(index)} {doubt}")

    def about_rows(self, rows: Flags, cause: str) -> str:
        """A message about some rows, which names the line of the first."""
        more = int(rows.sum()) - 1
        others = f" (and {more:,} more)" if more else ""
        place = f"{self.grid.row_word} {self.rows.lines[rows.argmax()]}"
        return f"{self.path}, {place}{others}: {cause}"

    def refuse(self, rows: Flags, index: int, fault: str) -> None:
        """Stop if any of these rows is marked, and show its cell."""
        if rows.any():
            raise self.error(rows, f"{self._shown(index, int(rows.argmax()))} {fault}")

    def summary(self, *parts: str) -> str:
        return "; ".join([*parts, *self.notes])


def _last_part(name: str) -> str:
    """What a nested name such as rx[0].rssi ends in. A header such as "ch.2" has no such part."""
    return folded(re.sub(r".*\.(?=[^\W\d])", "", name[:200]))


def _same(cells: pa.Array, value: str | float) -> Flags:
    """Which cells equal the value: as numbers if both are, or else as text."""
    text, cells = str(value).strip(PADDING), pc.utf8_trim(cells, STRAYS)
    theirs, ours = (pc.utf8_lower(pc.utf8_normalize(each, "NFKD")) for each in (cells, text))
    same: Flags = np.asarray(pc.equal(theirs, ours))
    number, suffix = amount(text)
    # Long serial numbers differ in digits that a float does not keep.
    if number and not suffix and not (number.isdigit() and len(number) > 15):
        same = same | (to_numbers(bare(cells), ".,") == float(number.replace(",", ".")))
    return same
