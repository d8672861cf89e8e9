"""Where a file's table begins and what its columns are, judged from its first lines."""

from __future__ import annotations

import re
from collections import Counter
from functools import cached_property
from pathlib import Path

from ..errors import InputError
from ..text.words import quoted
from .cells import IRRADIANCE, THOUSANDS, Kind, amount, decimal_marks, folded, kind_of
from .dialect import Wanted, find_delimiter, has_number, later_half, named_delimiter
from .formats.grid import FileKeys
from .rows import SPACES, Delimited, Record, is_comment, records

MAX_COLUMNS = 2_000
HEAD_LINES = 1_000
HEAD_CHARACTERS = 1_000_000

WITH_THOUSANDS = "has a mark of thousands. Save the file without them"

# A line below the names, as in ---- ------.
RULE = re.compile(r"\s*(?:[-=_+:]\s*){4,}")

_BRACKETED = r"[(\[].*[)\]]"
_READING = re.compile(r"\d[.,]\d+$|\s-\d+$")  # as in "about 0.5"
_UNIT = re.compile(
    rf"{_BRACKETED}|%|percent|fraction|dB[mWi]?|[munpµμkG]?(?:W|V|s|Hz|m)|°C|ohms?"
    rf"|°|deg(?:rees?)?|{IRRADIANCE}",
    re.IGNORECASE,
)


def find_table(path: Path, text: str, keys: FileKeys, wanted: Wanted) -> Delimited:
    """The text as a table. `wanted` are the columns asked for, which help to find their names."""
    lines = _head(path, text)
    if keys.delimiter is None:
        delimiter = find_delimiter(path, lines, keys.decimal, wanted)
    else:
        delimiter = named_delimiter(path, keys.delimiter)
    rows = []
    for row in records(path, lines, delimiter):
        if len(row.cells) > MAX_COLUMNS:
            raise _too_wide(path, row.last_line)
        rows.append(row)
    body = _Body(path, rows, delimiter, keys)
    asked = {folded(key) for key in wanted if isinstance(key, str)}
    names, start, doubtful = _header(rows, body, asked)
    if not names:
        names = _names_in_comment(path, lines[:start], body)
    columns = body.columns + [[] for _ in names[len(body.columns) :]]
    names += [""] * (len(columns) - len(names))
    amounts = [[amount(cell) for cell in column] for column in columns]
    return Delimited(
        path=path,
        text=text,
        delimiter=delimiter,
        padded=delimiter == SPACES,
        start=start,
        length=text.count("\n"),
        names=names,
        suffixes=dict(enumerate(next((unit for _, unit in each if unit), "") for each in amounts)),
        numeric=_may_hold_numbers(names, [row.cells for row in rows if row.first_line > start]),
        filled=body.filled,
        marks=decimal_marks(number for each in amounts for number, _ in each),
        misfit="" if any(names) else _misfit(rows, start, body),
        warnings=tuple(f"{path}, {doubt}" for doubt in doubtful),
    )


def without_unit(name: str) -> str:
    """A name such as "RSSI (dBm)" without its brackets and what they hold."""
    return re.sub(rf"{_BRACKETED}$", "", name[:200]).strip()


def _head(path: Path, text: str) -> list[str]:
    lines = text[:HEAD_CHARACTERS].split("\n")
    if len(text) > HEAD_CHARACTERS and len(lines) > 1:
        lines.pop()
    filled = [at for at, line in enumerate(lines) if line.strip() and not is_comment(line)]
    if not filled:
        raise InputError(f"{path}: holds no data" if text.strip() else f"{path}: is empty")
    for at in filled[:HEAD_LINES]:
        if max(*map(lines[at].count, ",;\t"), len(lines[at].split()) - 1) >= 2 * MAX_COLUMNS:
            raise _too_wide(path, at + 1)
    return lines[: filled[:HEAD_LINES][-1] + 1]


def _too_wide(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}, line {line}: more columns than the limit of {MAX_COLUMNS:,}. "
        "If each line is a series, choose one with `row`"
    )


class _Body:
    """Rows that are surely data, against which the lines above them are judged."""

    def __init__(self, path: Path, rows: list[Record], delimiter: str, keys: FileKeys) -> None:
        sample = later_half([row.cells for row in rows if has_number(row.cells)])
        if not sample:
            for row in rows:
                if found := THOUSANDS.search(" ".join(row.cells)):
                    raise InputError(
                        f"{path}, line {row.first_line}: {quoted(found[0])} {WITH_THOUSANDS}"
                    )
            last = rows[-1]
            raise InputError(
                f"{path}: no row of numbers up to line {last.last_line}, which holds "
                f"{quoted(' '.join(last.cells))}. If there are some, set `delimiter`"
            )
        width = Counter(map(len, reversed(sample))).most_common(1)[0][0]
        whole = [cells for cells in sample if len(cells) == width]
        self.columns = [list(column) for column in zip(*whole, strict=True)]
        self.filled = max(at + 1 for at, column in enumerate(self.columns) if any(column))
        self.delimiter, self._keys = delimiter, keys

    @cached_property
    def kinds(self) -> list[set[Kind]]:
        return [set(map(kind_of, column)) - {Kind.GAP} for column in self.columns]

    def labels(self, cells: list[str]) -> int:
        """How many cells are text where the data has figures. A row that begins as data has 0."""
        if kind_of(cells[0]) in self.kinds[0] - {Kind.WORD} or self._keys.is_data(cells):
            return 0
        return sum(map(_is_label, cells, self.columns, self.kinds))

    def could_name(self, cells: list[str], asked: set[str]) -> bool:
        """Whether a row could be the header. In "node,1,2" only the asked name shows it."""
        return bool(self.names(cells)) and (
            self.labels(cells) > 0
            or any(
                folded(cell) in asked and kind_of(cell) is Kind.WORD and cell not in column
                for cell, column in zip(cells, self.columns, strict=False)
            )
        )

    def in_numeric_columns(self, cells: list[str]) -> list[str]:
        return [cell for cell, has in zip(cells, self.kinds, strict=False) if Kind.NUMBER in has]

    def resembles(self, cells: list[str]) -> bool:
        """Whether a row is as wide as the data and has a number where it does."""
        return len(cells) >= self.filled and has_number(self.in_numeric_columns(cells))

    def is_units(self, cells: list[str]) -> bool:
        own = self.in_numeric_columns(cells)
        # An accountant writes -0.5 as (0.5), which is no unit in brackets.
        has_numbers = has_number(cells) or any(
            re.fullmatch(r"\(\d+[.,]\d+\)", each) for each in own
        )
        return not has_numbers and any(map(_UNIT.fullmatch, own))

    def names(self, cells: list[str]) -> list[str]:
        """The cells as names, or none if they cannot be matched to the columns one by one."""
        if self.delimiter != SPACES:
            return cells if len(cells) >= self.filled else []
        names: list[str] = []
        for cell in cells:
            if names and re.fullmatch(_BRACKETED, cell):
                names[-1] += f" {cell}"
            else:
                names.append(cell)
        beside_units = list(names)
        for at in self._unit_columns:
            beside_units.insert(at, "")
        return next((each for each in (names, cells, beside_units) if len(each) == self.filled), [])

    @cached_property
    def _unit_columns(self) -> list[int]:
        """Between spaces, the unit in "-60 dBm" is a cell of its own, and has no name."""
        return [
            at
            for at, column in enumerate(self.columns)
            if at and Kind.NUMBER in self.kinds[at - 1] and all(map(_UNIT.fullmatch, column))
        ]


def _is_label(cell: str, column: list[str], kinds: set[Kind]) -> bool:
    if Kind.NUMBER in kinds:
        return kind_of(cell) in (Kind.WORD, Kind.FIGURES) and cell not in column
    return kind_of(cell) is Kind.WORD and kinds == {Kind.FIGURES}


def _header(rows: list[Record], body: _Body, asked: set[str]) -> tuple[list[str], int, list[str]]:
    """The names, the number of lines above the data, and doubts about those lines."""

    def hits(at: int) -> int:
        cells = body.names(rows[at].cells)
        return len(asked & {folded(name) for cell in cells for name in (cell, without_unit(cell))})

    def merit(at: int) -> tuple[int, bool, int]:
        cells = rows[at].cells
        words = sum(kind_of(cell) is Kind.WORD and not _READING.search(cell) for cell in cells)
        return hits(at), not body.is_units(cells), words

    def is_data(cells: list[str]) -> bool:
        lone = body.filled > 1 and sum(map(bool, cells)) == 1  # such as a year for a title
        return body.resembles(cells) and not body.labels(cells) and not lone

    data = next((at for at, row in enumerate(rows) if is_data(row.cells)), len(rows))
    fitting = (at for at, row in enumerate(rows) if body.could_name(row.cells, asked))
    candidates: list[int] = []
    for at in fitting:
        # Notes such as "Frequency,915" pass for data, so an asked name counts below them too.
        if at > data and (not asked or any(map(hits, candidates))):
            break
        if at < data or hits(at):
            candidates.append(at)
    if not candidates:
        first = next((at for at in range(data) if _begins_data(rows[at].cells, body)), data)
        first = min(first, len(rows) - 1)
        return [], rows[first].first_line - 1, _doubts(rows[:first], body) + _counts(rows[first:])

    at = max(reversed(candidates), key=merit)
    names, doubts = body.names(rows[at].cells), _doubts(rows[:at], body)
    if not hits(at) or has_number(names[:1]):
        doubts += _doubts(rows[at : at + 1], body, names=True)
    rival = at - 1 in candidates and rows[at - 1].last_line + 1 == rows[at].first_line
    if rival and merit(at - 1) == merit(at):
        doubts.append(
            f"line {rows[at].first_line}: taken for the columns' names, and the line above for a "
            "title. If that is wrong, choose the column by its name"
        )
    for row in rows[at + 1 : data]:
        if body.is_units(row.cells) and (units := body.names(row.cells)):
            units = [unit.strip("([])-") for unit in units] + [""] * len(names)
            names = [f"{a} ({b})" if b else a for a, b in zip(names, units, strict=False)]
        elif not RULE.fullmatch("".join(row.cells)):
            break
        at += 1
    return list(names), rows[at].last_line, doubts


def _begins_data(cells: list[str], body: _Body) -> bool:
    """Whether a line above the first good row is a row with gaps, rather than a title."""
    if body.labels(cells) or (len(cells) > 1 and not any(cells)):
        return False
    return len(cells) >= body.filled or kind_of(cells[0]) in body.kinds[0] - {Kind.WORD}


def _doubts(passed: list[Record], body: _Body, names: bool = False) -> list[str]:
    """A warning if a line that is not read as data could be."""
    for row in passed:
        cells = body.in_numeric_columns(row.cells)
        dirty = all(kind_of(cell) is Kind.FIGURES or _READING.search(cell) for cell in cells)
        if body.resembles(row.cells) or (names and dirty):
            role = "the columns' names" if names else "a title"
            return [f"line {row.first_line}: taken for {role}, although it holds numbers"]
    return []


def _counts(rows: list[Record]) -> list[str]:
    """A warning if the first row is 0, 1, 2, …, which is how pandas names unnamed columns."""
    cells = rows[0].cells if rows[0].cells[0] else rows[0].cells[1:]
    if cells and cells == [str(count) for count in range(len(cells))]:
        below = [cell for row in rows[1:2] for cell in row.cells[-len(cells) :]]
        if not any(cell.isdigit() for cell in below):
            return [
                f"line {rows[0].first_line}: read as data. If it names columns, put # before it"
            ]
    return []


def _names_in_comment(path: Path, above: list[str], body: _Body) -> list[str]:
    comments = [line for line in above if is_comment(line) and re.search(r"[^\W\d]", line)]
    if not comments or comments[-1].lstrip().startswith("`"):
        return []
    line = re.sub(r"^[#%/ ]+(?:[A-Za-z ]+:)?", "", comments[-1].lstrip())
    for row in records(path, [line], body.delimiter):
        names = body.names(row.cells)
        if body.filled <= len(names) <= len(body.columns) and body.labels(names):
            return names
    return []


def _may_hold_numbers(names: list[str], rows: list[list[str]]) -> tuple[int, ...]:
    def may(at: int) -> bool:
        cells = [row[at] for row in rows if at < len(row)]
        return has_number(cells) or (
            names[at] != "" and all(kind_of(cell) is Kind.GAP for cell in cells)
        )

    return tuple(filter(may, range(len(names))))


def _misfit(rows: list[Record], start: int, body: _Body) -> str:
    above = [row for row in rows if row.last_line <= start and any(row.cells)]
    if not above:
        return ""
    line, count = above[-1].first_line, len(above[-1].cells)
    return f" (line {line} has {count} cells, but the rows have {body.filled})"
