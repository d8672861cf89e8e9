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
from .cells import PADDING, SPREADSHEET_ERROR, filled, matching

SPACES = " "
# A table's text is cleared of this character, so it cuts nothing: the delimiter of a single column.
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
    misshapen: Flags  # whether it cannot be told which of a row's cells is in which column
    cells: dict[int, pa.ChunkedArray]  # text, or an array's numbers
    warnings: tuple[str, ...] = ()

    def only(self, keep: Flags) -> Rows:
        cells = {index: column.filter(keep) for index, column in self.cells.items()}
        return Rows(self.lines[keep], self.widths[keep], self.misshapen[keep], cells)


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
) -> Rows:
    """The rows after the first `start` lines. One with more than `width` cells is misshapen."""
    text = "".join(text.split("\n", start)[start:])
    warnings: list[str] = []
    pieces = _pieces(text)
    if '"' in text:
        if _quotes_are_regular(text, delimiter):
            pieces = (_recut(piece, delimiter) for piece in pieces)
        else:
            pieces = _pieces(_recut_slowly(path, "\n" * start + text, delimiter, warnings)[start:])
    cut_at = UNCUT if '"' in text else delimiter
    parts, done = [], start
    for piece in pieces:
        lines = pc.split_pattern(pa.array([piece]), "\n").flatten()
        keep = _holds_a_row(lines, piece, cut_at)
        numbers = done + 1 + np.flatnonzero(keep)
        parts.append(_cut(lines.filter(keep), numbers, cut_at, width, columns))
        done += len(lines)
    return Rows(
        np.concatenate([part.lines for part in parts]),
        np.concatenate([part.widths for part in parts]),
        np.concatenate([part.misshapen for part in parts]),
        {i: pa.chunked_array([part.cells[i] for part in parts]) for i in columns},
        tuple(warnings),
    )


def _pieces(text: str) -> Iterator[str]:
    """Whole lines, a few megabytes at a time, so that the work stays in the processor's cache."""
    begin = 0
    while (end := text.find("\n", begin + _PIECE)) >= 0:
        yield text[begin:end]
        begin = end + 1
    yield text[begin:]


def _quotes_are_regular(text: str, delimiter: str) -> bool:
    """Whether quotes only enclose whole cells, each within a line."""
    if delimiter == SPACES or not delimiter.isascii():
        return False
    ends = rf"\n\x{ord(delimiter):02x}"
    cell = rf'(?: *(?:"[^"\n]*")+ *|[^"{ends}]*)'
    pattern = f"{cell}(?:[{ends}]{cell})*"
    return all(matching(pa.array([piece]), pattern)[0] for piece in _pieces(text))


def _recut(piece: str, delimiter: str) -> str:
    """Regularly quoted text with UNCUT for each delimiter outside quotes."""
    codes = np.frombuffer(piece.encode(), dtype=np.uint8).copy()
    inside = np.logical_xor.accumulate(codes == ord('"'))
    codes[(codes == ord(delimiter)) & ~inside] = ord(UNCUT)
    return codes.tobytes().decode().replace('""', '"')


def _recut_slowly(path: Path, text: str, delimiter: str, warnings: list[str]) -> str:
    """The same for any quotes. A row stays on its first line."""
    lines = [*text.split("\n"), ""]
    done = 0
    for last, cells in records(path, lines, delimiter):
        if last > done + 1:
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
    keep = filled(trimmed)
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
        before = np.concatenate([[0], np.cumsum(filled(pc.utf8_trim(lists.values, PADDING)))])
        overfull = before[offsets[1:]] > before[firsts + np.minimum(widths, width)]
    cells = {}
    for index in columns:
        taken = lists.values.take(pa.array(firsts + index, mask=widths <= index))
        cells[index] = pc.utf8_trim(taken.fill_null(""), PADDING)
    return Rows(numbers, widths, overfull, cells)
