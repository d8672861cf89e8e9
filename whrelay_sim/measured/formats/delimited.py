"""Text whose cells are parted by a delimiter, such as CSV."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from ...text.words import quoted
from ..cells import PADDING, times_as_numbers
from ..dialect import Wanted, has_number
from ..rows import SPACES, UNCUT, Delimited, is_comment
from ..table_format import HEAD_CHARACTERS, HEAD_LINES, RULE, find_table
from .grid import FileKeys

_TOTALS = re.compile(
    r'[ "]*((?:grand )?totals?|sum|mean|average|median|min|max):?"? *[,;|\t ]', re.IGNORECASE
)
# Between columns that are lined up for the eye. A single space is then part of a cell.
_PADDINGS = {"\t": re.compile(r"\t[ \t]*"), SPACES: re.compile(r"[ \t]{2,}|\t")}


def open_delimited(path: Path, text: str, keys: FileKeys, wanted: Wanted) -> Delimited:
    """The table in some text."""
    if keys.delimiter != UNCUT:
        text = text.replace(UNCUT, "\ufffd")  # a stray one must not cut its cell
    text, totals = _without_totals(path, text)
    table = _table_in(path, text, keys, wanted)
    if _is_lined_up(table, wanted):
        text = _PADDINGS[table.delimiter].sub("\t", re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text))
        table = _table_in(path, text, replace(keys, delimiter="\t"), wanted)
        table.padded = True
    table.warnings = [*table.warnings, *totals]
    return table


def _is_lined_up(table: Delimited, wanted: Wanted) -> bool:
    """Whether the rows match a header only if each run of tabs, or of spaces, is one delimiter."""
    if table.delimiter not in _PADDINGS:
        return False
    head = table.text[:HEAD_CHARACTERS].split("\n")[: table.start + HEAD_LINES]
    if len(table.text) > HEAD_CHARACTERS:
        head.pop()  # it may be cut short
    lines = [line for line in head if _holds_cells(line)]
    rows = [_PADDINGS[table.delimiter].split(line.strip()) for line in lines]
    header = max((at + 1 for at, row in enumerate(rows) if len(row) != len(rows[-1])), default=0)
    above_data = sum(map(_holds_cells, head[: table.start]))
    if (
        header >= min(above_data, len(rows) - 1)
        or len(rows[header]) < 2
        or has_number(rows[header])
    ):
        return False
    cut = [line.split(None if table.delimiter == SPACES else "\t") for line in lines[header + 1 :]]
    # A column that is asked for by its number must stay the same column.
    for at in (int(str(key)) - 1 for key in wanted if re.fullmatch("[0-9]{1,9}", str(key))):
        if cut[0][at : at + 1] != rows[header + 1][at : at + 1]:
            return False
    return len(set(map(len, cut))) > 1 or not any(table.names)


def _holds_cells(line: str) -> bool:
    return bool(line.strip()) and not is_comment(line) and not RULE.fullmatch(line)


def _table_in(path: Path, text: str, keys: FileKeys, wanted: Wanted) -> Delimited:
    """A table is found by its numbers. In a table of times, the times stand in for them."""
    if not keys.of_times:
        return replace(find_table(path, keys.with_bare_numbers(text), keys, wanted), text=text)
    head = text if len(text) <= HEAD_CHARACTERS else text[:HEAD_CHARACTERS].rsplit("\n", 1)[0]
    table = find_table(path, times_as_numbers(head, whole=True), keys, wanted)
    if table.delimiter == SPACES:  # which cut a date from its time
        table = find_table(path, times_as_numbers(head, whole=False), keys, wanted)
    return replace(table, text=text, length=text.count("\n"))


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
