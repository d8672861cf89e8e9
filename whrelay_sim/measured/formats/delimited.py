"""Text whose cells are parted by a delimiter, such as CSV."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...model.arrays import Flags
from ...text.words import counted, quoted
from ..cells import PADDING, times_as_numbers
from ..dialect import Wanted, has_number
from ..rows import SPACES, UNCUT, Rows, is_comment, split
from ..table_format import HEAD_CHARACTERS, HEAD_LINES, RULE, TableFormat, find_format
from .grid import FileKeys, Grid

_TOTALS = re.compile(
    r'[ "]*((?:grand )?totals?|sum|mean|average|median|min|max):?"? *[,;|\t ]', re.IGNORECASE
)
# Between columns that are lined up for the eye. A single space is then part of a cell.
_PADDINGS = {"\t": re.compile(r"\t[ \t]*"), SPACES: re.compile(r"[ \t]{2,}|\t")}


@dataclass(kw_only=True)
class Delimited(Grid):
    path: Path
    text: str
    form: TableFormat
    # Whether an empty cell leaves no trace, so that the others shift.
    padded: bool

    def rows(self, columns: Sequence[int], most: int | None = None) -> Rows:
        form = self.form
        text = self.text if most is None else first_lines(self.text, form.start + most)
        text = _without_empty_end(text, form.delimiter)
        rows = split(self.path, text, form.start, form.delimiter, len(self.names), columns)
        if self.padded:
            return replace(rows, misshapen=rows.widths != len(self.names))
        return rows

    def remarks(self, rows: Rows) -> tuple[list[str], list[str]]:
        notes, warnings = [], list(rows.warnings)
        if self.form.start > 1:
            notes.append(f"data from {self.row_word} {rows.lines[0]}")
        if passed := int(rows.lines[-1] - rows.lines[0]) + 1 - len(rows.lines):
            notes.append(f"{counted(passed, f'blank or comment {self.row_word}')} passed over")
            if len(self.names) == 1:
                warnings += self._blank_line(rows)
        return notes, warnings

    def short(self, rows: Rows) -> tuple[Flags, str]:
        least = self.form.filled
        return (
            (rows.widths < least) & ~rows.misshapen,
            f"fewer than {least} cells; counted from the left",
        )

    def why_unnamed(self) -> str:
        return self.form.misfit

    def _blank_line(self, rows: Rows) -> list[str]:
        before = rows.lines[:-1][np.diff(rows.lines) > 1][:100].tolist()
        lines = self.text.split("\n", before[-1] + 1)
        return [
            f"{self.path}, line {line + 1}: blank lines are passed over. In a single column, "
            "write NaN for a missing value"
            for line in before
            if not is_comment(lines[line])
        ][:1]


def open_delimited(path: Path, text: str, keys: FileKeys, wanted: Wanted) -> Delimited:
    """The table in some text."""
    if keys.delimiter != UNCUT:
        text = text.replace(UNCUT, "\ufffd")  # a stray one must not cut its cell
    text, totals = _without_totals(path, text)
    form = _format_of(path, text, keys, wanted)
    padded = form.delimiter == SPACES
    if _is_lined_up(text, form, wanted):
        text = _PADDINGS[form.delimiter].sub("\t", re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text))
        form, padded = _format_of(path, text, replace(keys, delimiter="\t"), wanted), True
    return Delimited(
        names=form.names,
        numeric=form.numeric,
        length=text.count("\n"),
        suffixes=dict(enumerate(form.suffixes)),
        marks=form.marks,
        warnings=(*form.warnings, *totals),
        row_word="line",
        path=path,
        text=text,
        form=form,
        padded=padded,
    )


def _is_lined_up(text: str, form: TableFormat, wanted: Wanted) -> bool:
    """Whether the rows match a header only if each run of tabs, or of spaces, is one delimiter."""
    if form.delimiter not in _PADDINGS:
        return False
    head = first_lines(text[:HEAD_CHARACTERS], form.start + HEAD_LINES).split("\n")
    if len(text) > HEAD_CHARACTERS:
        head.pop()  # it may be cut short
    lines = [line for line in head if _holds_cells(line)]
    rows = [_PADDINGS[form.delimiter].split(line.strip()) for line in lines]
    header = max((at + 1 for at, row in enumerate(rows) if len(row) != len(rows[-1])), default=0)
    above_data = sum(map(_holds_cells, head[: form.start]))
    if (
        header >= min(above_data, len(rows) - 1)
        or len(rows[header]) < 2
        or has_number(rows[header])
    ):
        return False
    cut = [line.split(None if form.delimiter == SPACES else "\t") for line in lines[header + 1 :]]
    # A column that is asked for by its number must stay the same column.
    for at in (int(str(key)) - 1 for key in wanted if re.fullmatch("[0-9]{1,9}", str(key))):
        if cut[0][at : at + 1] != rows[header + 1][at : at + 1]:
            return False
    return len(set(map(len, cut))) > 1 or not any(form.names)


def _holds_cells(line: str) -> bool:
    return bool(line.strip()) and not is_comment(line) and not RULE.fullmatch(line)


def _format_of(path: Path, text: str, keys: FileKeys, wanted: Wanted) -> TableFormat:
    """A table is found by its numbers. In a table of times, the times stand in for them."""
    rest = keys.delimiter, keys.decimal, wanted
    if not keys.of_times:
        return find_format(path, text, *rest)
    head = text if len(text) <= HEAD_CHARACTERS else text[:HEAD_CHARACTERS].rsplit("\n", 1)[0]
    form = find_format(path, times_as_numbers(head, whole=True), *rest)
    if form.delimiter == SPACES:  # which cut a date from its time
        return find_format(path, times_as_numbers(head, whole=False), *rest)
    return form


def first_lines(text: str, count: int) -> str:
    """The first lines of a text, without a copy of the rest."""
    end = -1
    for _ in range(count):
        if (end := text.find("\n", end + 1)) < 0:
            return text
    return text[:end]


def _without_totals(path: Path, text: str) -> tuple[str, list[str]]:
    """The text without its last rows of totals, and a warning for each."""
    warnings: list[str] = []
    while True:
        begin = text.rfind("\n", 0, len(text.rstrip(PADDING + "\n,;|"))) + 1
        word = _TOTALS.match(text, begin)
        # A word that begins another line too is a label of the data.
        if not begin or not word or re.search(rf'(?im)^[ "]*{word[1]}\b', text[:begin]):
            return text, warnings
        line = text.count("\n", 0, begin) + 1
        cause = f"left out as a row of totals. If it is data, change its word {quoted(word[1])}"
        warnings.insert(0, f"{path}, line {line}: {cause}")
        text = text[:begin]


def _without_empty_end(text: str, delimiter: str) -> str:
    """The text without the rows of bare delimiters that a spreadsheet leaves below a table."""
    end = len(text.rstrip(PADDING + "\n" + delimiter))
    line_end = text.find("\n", end)
    return text[:line_end] if line_end >= 0 and delimiter in text[line_end:] else text
