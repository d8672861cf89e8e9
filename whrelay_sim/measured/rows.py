"""Text cut into rows and cells. Every row keeps the number of its line."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import InputError
from ..model.arrays import Flags, Ints
from .cells import PADDING, SPREADSHEET_ERROR, matching

SPACES = " "
# No text file holds this character, so it cuts nothing: the delimiter of a single column.
UNCUT = "\x1f"
COMMENT_MARKS = ("#", "%", "//", "```")

# A spreadsheet's #N/A in the first column begins a row of data, not a comment.
_NOT_A_COMMENT = rf"{SPREADSHEET_ERROR}(?:[,;|\s{UNCUT}].*)?"
_PIECE = 1 << 21


@dataclass(frozen=True)
class Rows:
    """Some columns of a table's rows."""

    lines: Ints
    widths: Ints  # the number of cells
    overfull: Flags  # whether a row holds something beyond the table's last column
    cells: dict[int, pa.ChunkedArray]

    def only(self, keep: Flags) -> Rows:
        cells = {index: column.filter(keep) for index, column in self.cells.items()}
        return Rows(self.lines[keep], self.widths[keep], self.overfull[keep], cells)


def is_comment(line: str) -> bool:
    line = line.lstrip()
    return line.startswith(COMMENT_MARKS) and not re.fullmatch(_NOT_A_COMMENT, line)


def records(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The number of each row's last line, and its cells. A blank line or a comment has none."""

    def prepared(line: str) -> str:
        if is_comment(line):
            return "\n"
        return (" ".join(line.split()) if delimiter == SPACES else line.strip(" ")) + "\n"

    reader = csv.reader(map(prepared, lines), delimiter=delimiter, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            last = reader.line_num
            yield last, [cell.strip(PADDING + "\n").replace("\n", " ") for cell in cells]
    except csv.Error:
        raise InputError(
            f"{path}, line {last + 1}: a quote is never closed, or a cell is longer than "
            f"{csv.field_size_limit():,} characters"
        ) from None


def split(
    path: Path, text: str, start: int, delimiter: str, width: int, columns: Sequence[int]
) -> tuple[Rows, list[str]]:
    """The rows after the first `start` lines, and warnings."""
    warnings: list[str] = []
    if '"' in text and not _quotes_are_padding(text, delimiter):
        text, delimiter = _unquoted(path, text, start, delimiter, warnings), UNCUT
    parts, done = [], 0
    for piece in _pieces(text):
        lines = pc.split_pattern(pa.array([piece]), "\n").flatten()
        numbers = np.arange(done + 1, done + 1 + len(lines))
        done += len(lines)
        keep = (numbers > start) & _holds_a_row(lines, piece, delimiter)
        parts.append(_cut(lines.filter(keep), numbers[keep], delimiter, width, columns))
    rows = Rows(
        np.concatenate([part.lines for part in parts]),
        np.concatenate([part.widths for part in parts]),
        np.concatenate([part.overfull for part in parts]),
        {i: pa.chunked_array([part.cells[i] for part in parts]) for i in columns},
    )
    return rows, warnings


def _pieces(text: str) -> Iterator[str]:
    """Whole lines, a few megabytes at a time, so that the work stays in the processor's cache."""
    begin = 0
    while (end := text.find("\n", begin + _PIECE)) >= 0:
        yield text[begin:end]
        begin = end + 1
    yield text[begin:]


def _quotes_are_padding(text: str, delimiter: str) -> bool:
    """Whether no quoted cell holds a delimiter, a quote or a line end."""
    inside = r"\s" if delimiter == SPACES else rf"\n\x{{{ord(delimiter):x}}}"
    pattern = f'[^"]*(?:"[^"{inside}]*"[^"]+)*'
    return all(matching(pa.array([piece + "\n"]), pattern)[0] for piece in _pieces(text))


def _unquoted(path: Path, text: str, start: int, delimiter: str, warnings: list[str]) -> str:
    """The same rows on the same lines, with a delimiter that needs no quotes."""
    lines = [*text.split("\n"), ""]
    done = 0
    for last, cells in records(path, lines, delimiter):
        if last > max(done + 1, start):
            try:
                row = lines[done:last]
                list(csv.reader(row, delimiter=delimiter, skipinitialspace=True, strict=True))
            except csv.Error:
                raise InputError(f"{path}, line {done + 1}: a quote is never closed") from None
            warnings[:] = warnings or [
                f"{path}, line {done + 1}: a quoted cell runs on to line {last}, "
                "so these lines are one row"
            ]
        # The pair of quotes keeps an empty or a #-led first cell from being passed over.
        line = '""' + UNCUT.join(cells) if cells else ""
        lines[done:last] = [line] + [""] * (last - done - 1)
        done = last
    return "\n".join(lines)


def _holds_a_row(lines: pa.Array, piece: str, delimiter: str) -> Flags:
    trimmed = pc.utf8_trim(lines, "".join(set(PADDING) - {'"', delimiter} | {" "}))
    keep: Flags = np.asarray(pc.binary_length(trimmed)) > 0
    if any(mark in piece for mark in COMMENT_MARKS):
        comment = matching(trimmed, rf"\s*(?:{'|'.join(COMMENT_MARKS)}).*")
        keep &= ~comment | matching(trimmed, rf"\s*{_NOT_A_COMMENT}")
    return keep


def _cut(
    lines: pa.Array, numbers: Ints, delimiter: str, width: int, columns: Sequence[int]
) -> Rows:
    if delimiter == SPACES:
        lists = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
    else:
        lists = pc.split_pattern(lines, delimiter)
    offsets = np.asarray(lists.offsets, dtype=np.int64)
    firsts, widths = offsets[:-1], np.diff(offsets)
    overfull = widths > width
    if overfull.any():
        filled = np.asarray(pc.binary_length(pc.utf8_trim(lists.values, PADDING))) > 0
        before = np.concatenate([[0], np.cumsum(filled)])
        overfull = before[offsets[1:]] > before[firsts + np.minimum(widths, width)]
    cells = {}
    for index in columns:
        taken = lists.values.take(pa.array(firsts + index, mask=widths <= index))
        cells[index] = pc.utf8_trim(taken.fill_null(""), PADDING)
    return Rows(numbers, widths, overfull, cells)
