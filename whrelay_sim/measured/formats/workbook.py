"""A sheet of an Excel workbook, as the text that saving it with tabs would give."""

from __future__ import annotations

import io
import re
import warnings
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...words import choices, listed, quoted
from ..cells import Kind, folded, kind_of
from ..layout import HEAD_LINES

DELIMITER = "\t"
_EXCEL_ROWS = 1_048_576


def sheet_text(
    path: Path, data: bytes, wanted: str | int | None, max_bytes: int
) -> tuple[str, str]:
    """The sheet's name and its text, in which each line is the row of the same number."""
    import openpyxl

    with warnings.catch_warnings():
        # They are about styles and extensions, which would be lost only in saving.
        warnings.simplefilter("ignore", UserWarning)
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets: list[Any] = book.worksheets
        for each in sheets:
            each.reset_dimensions()  # some programs state too few rows
        sheet = _only_sheet(path, sheets) if wanted is None else _named(path, sheets, wanted)
        return sheet.title, _text(path, sheet, max_bytes)


def _named(path: Path, sheets: list[Any], wanted: str | int) -> Any:
    titles = [each.title for each in sheets]
    for keys in map(folded, titles), map(str, range(1, len(sheets) + 1)):
        by_key = dict(zip(keys, sheets, strict=True))
        if (key := folded(str(wanted))) in by_key:
            return by_key[key]
    raise InputError(f"{path}: has no sheet {quoted(wanted)}. {choices(wanted, titles)}")


def _only_sheet(path: Path, sheets: list[Any]) -> Any:
    shown = [each for each in sheets if each.sheet_state == "visible"]
    found = shown if len(shown) == 1 else list(filter(_holds_numbers, shown))
    if len(found) != 1:
        titles = listed(quoted(each.title) for each in found or sheets)
        cause = "several sheets hold" if found else "no visible sheet holds"
        raise InputError(f"{path}: {cause} numbers. Set `sheet` to one of: {titles}")
    return found[0]


def _holds_numbers(sheet: Any) -> bool:
    head = islice(sheet.iter_rows(), HEAD_LINES)
    return any(kind_of(_cell(cell)) is Kind.NUMBER for row in head for cell in row)


def _text(path: Path, sheet: Any, max_bytes: int) -> str:
    lines, size, width = [], 0, 0
    for row in islice(sheet.iter_rows(), _EXCEL_ROWS):
        lines.append(DELIMITER.join(map(_cell, row)).rstrip(DELIMITER))
        size, width = size + len(lines[-1]), max(width, lines[-1].count(DELIMITER))
        if size + width * len(lines) > max_bytes:
            raise InputError(f"{path}: as text, its sheet is over the limit of {max_bytes:,} bytes")
    while lines and not lines[-1]:
        lines.pop()
    # The quotes keep an empty cell of a single column from passing for a blank line.
    return "\n".join((line + DELIMITER * (width - line.count(DELIMITER))) or '""' for line in lines)


def _cell(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float):
        # A percentage is kept as a fraction. A % in quotes or after \ is only a decoration.
        if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
            return f"{Decimal(repr(value)).scaleb(2):f}%"
        return repr(value)
    return " ".join(str(value).replace('"', "'").split())
