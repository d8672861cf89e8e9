"""Text cut into rows and cells. Every row keeps the number of its line."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError
from ..model.arrays import Flags, Ints
from ..text.words import counted
from .cells import PADDING, SPREADSHEET_ERROR, filled, matching
from .formats.grid import Grid, Rows

SPACES = " "
# A table's text is cleared of this character, so it cuts nothing: the delimiter of a single column.
UNCUT = "\x1f"
COMMENT_MARKS = ("#", "%", "//", "```")

# A spreadsheet's #N/A in the first column begins a row of data, not a comment.
_NOT_A_COMMENT = rf"{SPREADSHEET_ERROR}(?:[,;|\s{UNCUT}].*)?"


class Record(NamedTuple):
    """A row of text. A quoted cell may run on over several lines."""

    first_line: int
    last_line: int
    cells: list[str]


def is_comment(line: str) -> bool:
    line = line.lstrip()
    return line.startswith(COMMENT_MARKS) and not re.fullmatch(_NOT_A_COMMENT, line)


def records(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[Record]:
    """The rows in these lines. A blank line or a comment is none."""

    def prepared(line: str) -> str:
        if is_comment(line):
            return "\n"
        return (" ".join(line.split()) if delimiter == SPACES else line.strip(" ")) + "\n"

    reader = csv.reader(map(prepared, lines), delimiter=delimiter, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            first, last = last + 1, reader.line_num
            cells = [cell.strip(PADDING + "\n").replace("\n", " ") for cell in cells]
            if cells:
                yield Record(first, last, cells)
    except csv.Error:
        raise InputError(
            f"{path}, line {last + 1}: a quote is never closed, or a cell is longer than "
            f"{csv.field_size_limit():,} characters"
        ) from None


@dataclass(kw_only=True)
class Delimited(Grid):
    """A table in text whose cells are parted by a delimiter."""

    path: Path
    text: str
    delimiter: str
    start: int  # lines above the first row of data
    padded: bool  # whether an empty cell leaves no trace, so that the others shift
    row_word: str = "line"

    def rows(self, columns: Sequence[int], most: int | None = None) -> Rows:
        warnings: list[str] = []
        lines, lists = self._split(most, warnings)
        offsets = np.asarray(lists.offsets, dtype=np.int64)
        firsts, widths, width = offsets[:-1], np.diff(offsets), len(self.names)
        misshapen = widths != width if self.padded else widths > width
        if misshapen.any() and not self.padded:  # spare cells do no harm if they are empty
            before = np.concatenate([[0], np.cumsum(filled(pc.utf8_trim(lists.values, PADDING)))])
            misshapen = before[offsets[1:]] > before[firsts + np.minimum(widths, width)]
        cells = {}
        for index in columns:
            taken = lists.values.take(pa.array(firsts + index, mask=widths <= index))
            cells[index] = pc.utf8_trim(taken.fill_null(""), PADDING)
        notes = [f"data from {self.row_word} {lines[0]}"] if self.start > 1 and len(lines) else []
        if passed := int((np.diff(lines) - 1).sum()):
            notes.append(f"{counted(passed, f'blank or comment {self.row_word}')} passed over")
            if width == 1:
                warnings += self._blank_line(lines)
        return Rows(lines, widths, misshapen, cells, warnings, notes)

    def _split(self, most: int | None, warnings: list[str]) -> tuple[Ints, pa.ListArray]:
        """The number of each row's line, and its cells."""
        start, delimiter = self.start, self.delimiter
        text = self.text if most is None else first_lines(self.text, start + most)
        text = "".join(_without_empty_end(text, delimiter).split("\n", start)[start:])
        if '"' in text:
            if _quotes_are_regular(text, delimiter):
                text = _recut(text, delimiter)
            else:
                text = _recut_slowly(self.path, "\n" * start + text, delimiter, warnings)[start:]
            delimiter = UNCUT
        lines = pc.split_pattern(pa.array([text]), "\n").flatten()
        keep = _holds_a_row(lines, text, delimiter)
        del text  # a large file need not be held twice
        numbers, lines = start + 1 + np.flatnonzero(keep), lines.filter(keep)
        if delimiter == SPACES:
            return numbers, pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
        return numbers, pc.split_pattern(lines, delimiter)

    def _blank_line(self, numbers: Ints) -> list[str]:
        before = numbers[:-1][np.diff(numbers) > 1][:100].tolist()
        lines = self.text.split("\n", before[-1] + 1)
        return [
            f"{self.path}, line {line + 1}: blank lines are passed over. In a single column, "
            "write NaN for a missing value"
            for line in before
            if not is_comment(lines[line])
        ][:1]


def first_lines(text: str, count: int) -> str:
    return "\n".join(text.split("\n", count)[:count])


def _without_empty_end(text: str, delimiter: str) -> str:
    """The text without the rows of bare delimiters that a spreadsheet leaves below a table."""
    end = len(text.rstrip(PADDING + "\n" + delimiter))
    line_end = text.find("\n", end)
    return text[:line_end] if line_end >= 0 and delimiter in text[line_end:] else text


def _quotes_are_regular(text: str, delimiter: str) -> bool:
    """Whether quotes only enclose whole cells, each within a line."""
    if delimiter == SPACES or not delimiter.isascii():
        return False
    ends = rf"\n\x{ord(delimiter):02x}"
    cell = rf'(?: *(?:"[^"\n]*")+ *|[^"{ends}]*)'
    return bool(matching(pa.array([text]), f"{cell}(?:[{ends}]{cell})*")[0])


def _recut(text: str, delimiter: str) -> str:
    """Regularly quoted text with UNCUT for each delimiter outside quotes."""
    codes = np.frombuffer(text.encode(), dtype=np.uint8).copy()
    inside = np.logical_xor.accumulate(codes == ord('"'))
    codes[(codes == ord(delimiter)) & ~inside] = ord(UNCUT)
    return codes.tobytes().decode().replace('""', '"')


def _recut_slowly(path: Path, text: str, delimiter: str, warnings: list[str]) -> str:
    """The same for any quotes. A row stays on its first line."""
    lines = [*text.split("\n"), ""]
    recut = [""] * len(lines)
    for first, last, cells in records(path, lines, delimiter):
        if last > first:
            try:
                row = lines[first - 1 : last]
                list(csv.reader(row, delimiter=delimiter, skipinitialspace=True, strict=True))
            except csv.Error:
                raise InputError(f"{path}, line {first}: a quote is never closed") from None
            if not warnings:
                cause = f"a quoted cell runs on to line {last}, so these lines are one row"
                warnings.append(f"{path}, line {first}: {cause}")
        # The pair of quotes keeps an empty or a #-led first cell from being passed over.
        recut[first - 1] = '""' + UNCUT.join(cells)
    return "\n".join(recut)


def _holds_a_row(lines: pa.Array, text: str, delimiter: str) -> Flags:
    trimmed = pc.utf8_trim(lines, "".join(set(PADDING) - {'"', delimiter} | {" "}))
    keep = filled(trimmed)
    if any(mark in text for mark in COMMENT_MARKS):
        comment = matching(trimmed, rf"\s*(?:{'|'.join(COMMENT_MARKS)}).*")
        keep &= ~comment | matching(trimmed, rf"\s*{_NOT_A_COMMENT}")
    return keep
