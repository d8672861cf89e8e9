"""A file as a table: columns by name or number, rows by `where`, cells as numbers."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError
from ..model.arrays import Flags, Floats
from ..words import listed, nearest, quoted
from .cells import GROUPED, NUMBER, PADDING, amount, bare, filled, folded, matching, to_numbers
from .layout import find_layout, without_unit
from .rows import SPACES, Rows, is_comment, split
from .text import read_text

MAX_LINES = 50_000_000
_LISTED_COLUMNS = 50

Where = Mapping[str, str | float]


def check_choice(path: Path, key: str, value: str | None, valid: Sequence[str | None]) -> None:
    """Refuse a value that a key does not take."""
    if value not in valid:
        names = listed(quoted(each) for each in valid if each is not None)
        raise InputError(f"{path}: `{key}` is {quoted(value)}; expected one of: {names}")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


class Sheet:
    """An open file. Choose its columns, `load` them, then take their `numbers`."""

    rows: Rows

    def __init__(
        self,
        path: Path,
        max_bytes: int,
        wanted: Iterable[str | int | None],
        where: Where | None,
        delimiter: str | None,
        decimal: str | None,
    ) -> None:
        check_choice(path, "decimal", decimal, (None, ".", ","))
        self.path, self._decimal, self._where = path, decimal, where or {}
        self._text = read_text(path, max_bytes)
        if self._text.count("\n") > MAX_LINES:
            raise InputError(f"{path}: more lines than the limit of {MAX_LINES:,}")
        self.layout = find_layout(path, self._text, delimiter, decimal, [*wanted, *self._where])
        self.warnings = list(self.layout.warnings)
        self.notes: list[str] = []
        self._filters = [(self.find(key, "where"), value) for key, value in self._where.items()]
        filtered = {index for index, _ in self._filters}
        self.numeric = [index for index in self.layout.numeric if index not in filtered]

    def label(self, index: int) -> str:
        """A column as a message shows it: its name, or its number if it has none."""
        name = self.layout.names[index]
        return quoted(name) if name else str(index + 1)

    def labels(self, indices: Iterable[int] | None = None) -> str:
        """Columns in a row. A log's links often come after a dozen other columns."""
        every = list(map(self.label, range(len(self.layout.names)) if indices is None else indices))
        return ", ".join(every) if len(every) <= _LISTED_COLUMNS else listed(every)

    def words(self, index: int) -> set[str]:
        """The words of a column's name, and the unit in its cells, in lower case."""
        text = re.sub("[µμΜ]", "u", f"{self.layout.names[index]} {self.layout.suffixes[index]}")
        text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)  # InputPower
        return set(re.findall(r"[^\W\d_]+|%", text.lower()))

    def find(self, column: str | int, key: str) -> int:
        """The index of the column that `key` gives by name, or by number from 1."""
        names = self.layout.names
        if isinstance(column, str):
            for spell in (str.strip, folded, lambda name: folded(without_unit(name))):
                sought = column.strip() if spell is str.strip else folded(column)
                found = [at for at, name in enumerate(names) if name and spell(name) == sought]
                if len(found) == 1:
                    return found[0]
                if found:
                    raise InputError(
                        f"{self.path}: columns {listed(str(at + 1) for at in found)} are all "
                        f"named {quoted(column)}. Give `{key}` a number"
                    )
            if not re.fullmatch(r"[0-9]{1,9}", column.strip()):
                raise self._unknown(column, key)
        if not 1 <= int(column) <= len(names):
            raise InputError(
                f"{self.path}: `{key}` asks for column {column}, but the columns are numbered "
                f"1 to {len(names)}"
            )
        return int(column) - 1

    def _unknown(self, name: str, key: str) -> InputError:
        names = self.layout.names
        start = f"{self.path}: `{key}` asks for column {quoted(name)}, but"
        if not any(names):
            return InputError(
                f"{start} the columns have no names{self.layout.misfit}. "
                f"Give a number, 1 to {len(names)}"
            )
        close = nearest(name, names)
        hint = f"Did you mean {quoted(close)}? " if close else ""
        return InputError(f"{start} there is none. {hint}The columns are: {self.labels()}")

    def load(self, columns: Iterable[int]) -> None:
        """Read these columns of the rows that `where` keeps."""
        layout = self.layout
        needed = sorted({*columns, *(index for index, _ in self._filters)})
        text = _without_empty_end(self._text, layout.delimiter)
        rows, warnings = split(
            self.path, text, layout.start, layout.delimiter, len(layout.names), needed
        )
        if not len(rows.lines):
            raise InputError(f"{self.path}: holds no rows of data")
        self.rows = self._all_rows = rows
        self.warnings += warnings
        if layout.start > 1:
            self.notes.append(f"data from line {rows.lines[0]}")
        if passed := int(rows.lines[-1] - rows.lines[0]) + 1 - len(rows.lines):
            self.notes.append(f"{counted(passed, 'blank or comment line')} passed over")
            if len(layout.names) == 1:
                self._warn_of_blank_line(text)
        for index, value in self._filters:
            self._filter(index, value)
        if self._filters:
            tests = (f"column {self.label(at)} is {quoted(value)}" for at, value in self._filters)
            self.notes.insert(0, f"kept from {len(rows.lines):,} where {' and '.join(tests)}")
        if layout.delimiter != SPACES and (short := self.rows.widths < layout.filled).any():
            whole = short & np.all([self._filled(index) for index in needed], axis=0)
            self.warn(whole, f"fewer than {layout.filled} cells; counted from the left")

    def _warn_of_blank_line(self, text: str) -> None:
        before = self.rows.lines[:-1][np.diff(self.rows.lines) > 1]
        lines = text.split("\n", int(before[:100][-1]) + 1)
        if blank := [line + 1 for line in before[:100].tolist() if not is_comment(lines[line])]:
            self.warnings.append(
                f"{self.path}, line {blank[0]}: blank lines are passed over. In a single column, "
                "write NaN for a missing value"
            )

    def _filter(self, index: int, value: str | float) -> None:
        cells = self.rows.cells[index]
        distinct = pc.unique(cells)
        same = _same(distinct, value)
        if not same.any():
            values = listed(map(quoted, distinct[:1000].to_pylist()))
            raise InputError(
                f"{self.path}: `where` keeps no row: none has {quoted(value)} in column "
                f"{self.label(index)}, which holds: {values}"
            )
        keep = np.asarray(pc.is_in(cells, distinct.filter(same)), dtype=np.bool_)
        unsure = ~keep & (self._misshapen() | ~self._filled(index))
        self.warn(unsure, f"left out by `where`, as column {self.label(index)} is empty or shifted")
        self.rows = self.rows.only(keep)

    def _filled(self, index: int) -> Flags:
        return filled(self.rows.cells[index])

    def _misshapen(self) -> Flags:
        """The rows in which it cannot be told which cell belongs to which column."""
        if self.layout.delimiter == SPACES:
            uneven: Flags = self.rows.widths != len(self.layout.names)
            return uneven
        return self.rows.overfull

    def numbers(self, index: int, unit: str, allow_gaps: bool, mends: str) -> Floats:
        """A column's numbers, with NaN for gaps. `mends` are the values that `missing` takes."""
        suffix = unit if self.layout.suffixes[index] else ""
        mark = self._decimal or self._decimal_mark(index, suffix)
        if mark == "," and "decimal commas" not in self.notes:
            self.notes.append("decimal commas")
        values = to_numbers(bare(self.rows.cells[index], suffix), mark)
        misshapen = self._misshapen()
        values[misshapen] = np.nan
        gaps = np.isnan(values)
        if gaps.all() or (gaps.any() and not allow_gaps):
            row = int(gaps.argmax())
            cause = self._cause(index, row, bool(misshapen[row]))
            if gaps.all():
                raise self.error(gaps, f"{cause}. No row has a number in this column")
            raise self.error(gaps, f"{cause}. Mend the file, or set `missing` to {mends}")
        return values

    def _cause(self, index: int, row: int, misshapen: bool) -> str:
        width, cell = self.rows.widths[row], self.rows.cells[index][row].as_py()
        if misshapen or width <= index:
            return f"{counted(width, 'cell')} in a table of {len(self.layout.names)} columns"
        if not cell:
            return f"column {self.label(index)} is empty"
        number, suffix = amount(cell)
        fault = "is not a finite number"
        if suffix:
            fault = "has a unit, which must be the one set for the column and be in every cell"
        elif number and self._decimal and set(number) & ({".", ","} - {self._decimal}):
            fault = f'is not a number with `decimal = "{self._decimal}"`'
        return f"{quoted(cell)} in column {self.label(index)} {fault}"

    def _decimal_mark(self, index: int, suffix: str) -> str:
        """The one mark that the column uses, judged from all its rows."""
        cells, lines = self._all_rows.cells[index], self._all_rows.lines
        if "," not in self.layout.marks and not pc.any(pc.match_substring(cells, ",")).as_py():
            return "."
        cells = bare(cells, suffix)
        numbers = matching(cells, NUMBER)
        uses = {mark: numbers & np.asarray(pc.match_substring(cells, mark)) for mark in ".,"}
        first = {mark: int(rows.argmax()) for mark, rows in uses.items() if rows.any()}
        shown = [f"line {lines[row]}: {quoted(cells[row].as_py())}" for row in first.values()]
        if len(first) == 2:
            raise InputError(
                f"{self.path}, {' and '.join(shown)}: column {self.label(index)} has both decimal "
                "marks. Mend the file, or set `decimal`"
            )
        mark = next(iter(first), ".")
        if first and mark not in self.layout.marks and matching(cells, GROUPED)[uses[mark]].all():
            raise InputError(
                f"{self.path}, {shown[0]} could have a decimal mark or a mark of thousands. "
                f'Set `decimal = "{mark}"`, or save the file without marks of thousands'
            )
        return mark

    def error(self, rows: Flags, cause: str) -> InputError:
        """An error about some rows, which names the line of the first."""
        return InputError(self._about(rows, cause))

    def warn(self, rows: Flags, cause: str) -> None:
        if rows.any():
            self.warnings.append(self._about(rows, cause))

    def _about(self, rows: Flags, cause: str) -> str:
        more = int(rows.sum()) - 1
        others = f" (and {more:,} more)" if more else ""
        return f"{self.path}, line {self.rows.lines[rows.argmax()]}{others}: {cause}"

    def refuse(self, rows: Flags, index: int, fault: str) -> None:
        """Stop if any of these rows is marked, and show its cell."""
        if rows.any():
            cell = self.rows.cells[index][int(rows.argmax())].as_py()
            raise self.error(rows, f"{quoted(cell)} in column {self.label(index)} {fault}")

    def summary(self, *parts: str) -> str:
        return "; ".join([*parts, *self.notes])


def _same(cells: pa.Array, value: str | float) -> Flags:
    """Which cells equal the value: as numbers if both are, or else as text."""
    text = str(value).strip(PADDING)
    theirs, ours = (pc.utf8_lower(pc.utf8_normalize(each, "NFKD")) for each in (cells, text))
    same: Flags = np.asarray(pc.equal(theirs, ours))
    number, suffix = amount(text)
    # Long serial numbers differ in digits that a float does not keep.
    if number and not suffix and not (number.isdigit() and len(number) > 15):
        same = same | (to_numbers(bare(cells), ".,") == float(number.replace(",", ".")))
    return same


def _without_empty_end(text: str, delimiter: str) -> str:
    """The text without the rows of bare delimiters that a spreadsheet leaves below a table."""
    end = len(text.rstrip(PADDING + "\n" + delimiter))
    line_end = text.find("\n", end)
    return text[:line_end] if line_end >= 0 and delimiter in text[line_end:] else text
