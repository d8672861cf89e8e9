"""Text in which each line is a whole series. Its lines become the columns of a grid."""

from __future__ import annotations

import re
from pathlib import Path

import pyarrow as pa

from ...errors import InputError
from ..cells import Kind, amount, decimal_marks, kind_of
from ..dialect import named_delimiter
from ..rows import SPACES, is_comment, records
from ..table_format import MAX_COLUMNS
from .grid import Columns

_JUDGED_CELLS = 1_000


def is_one_series(path: Path, text: str, delimiter: str | None) -> bool:
    """Whether the text is a single line of numbers, which cannot be meant as a table."""
    lines = _lines(text) if text.count("\n") < 100 else []
    if len(lines) != 1:
        return False
    return _numbers(_cells(path, lines[0][:10_000], delimiter)) > 2


def open_across(path: Path, text: str, delimiter: str | None) -> Columns:
    """The lines that hold a series. A first cell that is a word is its line's name."""
    if text.count("\n") > 2 * MAX_COLUMNS:
        raise InputError(f"{path}: `row` reads at most {MAX_COLUMNS:,} series, one to a line")
    every = (_cells(path, line, delimiter) for line in _lines(text))
    series = [cells for cells in every if _numbers(cells) > 1]
    if not series:
        raise InputError(f"{path}: no line holds several numbers. Check `row` and `delimiter`")
    names = [cells[0] if kind_of(cells[0]) is Kind.WORD else "" for cells in series]
    if any(names):  # then a line that begins with an empty cell has an empty name
        series = [
            cells[1:] if name or not cells[0] else cells
            for name, cells in zip(names, series, strict=True)
        ]
    for cells in series:
        while not cells[-1]:
            cells.pop()
    length = max(map(len, series))
    amounts = [[amount(cell) for cell in cells[:_JUDGED_CELLS]] for cells in series]
    return Columns(
        names=names,
        numeric=range(len(names)),
        length=length,
        suffixes={at: max(unit for _, unit in each) for at, each in enumerate(amounts)},
        marks=decimal_marks(number for each in amounts for number, _ in each),
        row_word="value",
        column_word="row",
        cells=[pa.array(cells + [""] * (length - len(cells))) for cells in series],
    )


def _lines(text: str) -> list[str]:
    return [line for line in text.split("\n") if line.strip() and not is_comment(line)]


def _numbers(cells: list[str]) -> int:
    return sum(kind_of(cell) is Kind.NUMBER for cell in cells[:_JUDGED_CELLS])


def _cells(path: Path, line: str, delimiter: str | None) -> list[str]:
    mark = _delimiter_of(line) if delimiter is None else named_delimiter(path, delimiter)
    return [cell for row in records(path, [line], mark) for cell in row.cells]


def _delimiter_of(line: str) -> str:
    if marks := [mark for mark in "\t;|" if mark in line]:
        return marks[0]
    # In "0,5 1,25" spaces part the numbers, so the commas are decimal.
    return "," if "," in line and not re.search(r"\d +[-+−]?\d", line) else SPACES
