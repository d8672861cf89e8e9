"""A sheet of a workbook, as the text that saving it with tabs would give."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import InputError
from ...text.words import choices, listed, quoted
from ..cells import folded
from ..dialect import has_number
from ..table_format import HEAD_LINES

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

DELIMITER = "\t"
_EXCELS_DAY_0 = datetime(1899, 12, 31)


def sheet_text(
    path: Path, data: bytes, wanted: str | int | None, max_bytes: int
) -> tuple[str, str]:
    """The sheet's name and its text, in which each line is the row of the same number."""
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    title = _only_sheet(path, book) if wanted is None else _named(path, _titles(book), wanted)
    sheet = book.get_sheet_by_name(title)
    height, width = (last + 1 for last in sheet.end or (0, 0))
    too_large = InputError(f"{path}: as text, its sheet is over the limit of {max_bytes:,} bytes")
    if height * width > max_bytes:
        raise too_large
    rows = sheet.to_python(skip_empty_area=False)
    for row, column, text in _lost_cells(data, title, ends_blank=rows[-1:] == [[""] * width]):
        rows[row][column] = text
    lines, size = [], 0
    for cells in rows:
        lines.append(DELIMITER.join(map(_cell, cells)))
        if (size := size + len(lines[-1])) > max_bytes:
            raise too_large
    while lines and not lines[-1].strip():
        lines.pop()
    # The quotes keep an empty cell of a single column from passing for a blank line.
    return title, "\n".join(line or '""' for line in lines)


def _titles(book: CalamineWorkbook, hidden_too: bool = True) -> list[str]:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    return [each.name for each in sheets if hidden_too or each.visible == SheetVisibleEnum.Visible]


def _named(path: Path, titles: list[str], wanted: str | int) -> str:
    by_key = {str(number): title for number, title in enumerate(titles, start=1)}
    by_key |= {folded(title): title for title in titles}
    if (key := folded(str(wanted))) not in by_key:
        raise InputError(f"{path}: has no sheet {quoted(wanted)}. {choices(wanted, titles)}")
    return by_key[key]


def _only_sheet(path: Path, book: CalamineWorkbook) -> str:
    def head(title: str) -> list[str]:
        rows = book.get_sheet_by_name(title).to_python(nrows=HEAD_LINES)
        return [_cell(value) for row in rows for value in row if value != ""]

    found = _titles(book, hidden_too=False)
    if len(found) > 1:
        heads = {title: head(title) for title in found}
        # A log of arrivals may hold only dates.
        found = [title for title in found if has_number(heads[title])]
        found = found or [title for title in heads if heads[title]]
    if len(found) != 1:
        titles = listed(map(quoted, found or _titles(book)))
        cause = "several sheets hold" if found else "no visible sheet holds"
        raise InputError(f"{path}: {cause} data. Set `sheet` to one of: {titles}")
    return found[0]


def _lost_cells(data: bytes, title: str, ends_blank: bool) -> Iterator[tuple[int, int, str]]:
    """The cells of an .xlsx sheet that calamine cannot give: 45% is 0.45 to it, and #N/A is empty.

    openpyxl is slow, so it is asked only where that matters. Empty rows are gaps, except last ones.
    """
    styles = b""
    with suppress(zipfile.BadZipFile, KeyError), zipfile.ZipFile(io.BytesIO(data)) as file:
        styles = file.read("xl/styles.xml")
    has_percentages = re.search(rb"%|numFmtId=.(9|10)\b", styles)  # those two are built in
    if not (has_percentages or (styles and ends_blank)):
        return
    import openpyxl

    with warnings.catch_warnings():
        # They are about styles and extensions, which would be lost only in saving.
        warnings.simplefilter("ignore", UserWarning)
        sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)[title]
        sheet.reset_dimensions()  # some programs state too few rows
        for row, cells in enumerate(sheet.iter_rows()):
            for column, cell in enumerate(cells):
                # A % in quotes or after \ is only a decoration.
                is_share = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
                if is_share and type(cell.value) in (int, float):
                    yield row, column, f"{Decimal(repr(cell.value)).scaleb(2):f}%"
                elif cell.data_type == "e":
                    yield row, column, str(cell.value)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if type(value) is date:  # calamine gives midnight without its time
        value = datetime.combine(value, time())
    if isinstance(value, datetime) and value.year <= 1900:  # a time of day that passed 24 h
        value = value - _EXCELS_DAY_0
    if isinstance(value, timedelta):
        return f"{value.days} days {(_EXCELS_DAY_0 + value).time()}"
    return " ".join(str(value).replace('"', "'").split())
