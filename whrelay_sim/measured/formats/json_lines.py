"""JSON Lines, or one JSON list: a record is a row, and each value in it is a column."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import InputError
from ...text.words import choices, listed, quoted
from ..cells import PADDING, Kind, amount, kind_of
from ..rows import first_lines, is_comment
from ..table_format import HEAD_LINES, MAX_COLUMNS
from .grid import Grid, Rows

# The keys and list indices that lead from a record to a value.
Steps = tuple[str | int, ...]

# Numbers stay text, as in any other table, so that a long serial number keeps its digits.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
# Not as "[12.5] rssi -60" does, nor as the title "[2024] Survey".
_BEGINS_AS_JSON = re.compile(r'\s*(?:\[\s*)?\{\s*["“\']|[\s\[]*\[\s*[-\d.eE+]+\s*,|\s*\[\s*\[\s*"')
_DAMAGED = object()
_DEEPEST = 20


@dataclass(kw_only=True)
class Records(Grid):
    source: str | list[Any]  # lines that are still to be parsed, or a list's items
    steps: list[Steps]

    def rows(self, columns: Sequence[int], most: int | None = None) -> Rows:
        lines, damaged = [], []
        texts: dict[int, list[str]] = {at: [] for at in columns}
        for line, record in islice(_records(self.source), most):
            lines.append(line)
            damaged.append(record is _DAMAGED)
            for at in columns:
                texts[at].append(_cell(record, self.steps[at]))
        widths = np.broadcast_to(len(self.names), len(lines))
        cells = {at: pa.array(each) for at, each in texts.items()}
        return Rows(np.array(lines), widths, np.array(damaged), cells)

    def shape_fault(self, width: int) -> str:
        return "not one whole JSON record"


def open_json(path: Path, text: str, variable: str | None) -> Records | None:
    """The records, or None if the text is not JSON. JSON may also be a table's title."""
    head = [record for _, record in _records(first_lines(text, HEAD_LINES))]
    by_line = len(head) > 1 and 2 * sum(isinstance(each, dict | list) for each in head) > len(head)
    # One list may have a record on each line too, and its brackets are no damaged records.
    if by_line and not (head[0] is _DAMAGED and isinstance(_parsed(text), list)):
        if variable is not None:
            raise InputError(f"{path}: `variable` does not apply, as this is JSON Lines")
        return _grid(path, text, "line", text.count("\n"))
    if not _BEGINS_AS_JSON.match(text):
        return None
    whole = _parsed(text)
    last_line = text[-200:].rstrip().rpartition("\n")[2]
    if whole is _DAMAGED and not re.search(r'[{}\]]|"\s*:', last_line):
        return None
    if whole is _DAMAGED:
        raise InputError(
            f"{path}: begins as JSON, but is neither JSON Lines, with a whole record on each "
            "line, nor one JSON list of records. If it is a table, set `delimiter`"
        )
    records = _chosen_list(path, whole, variable)
    return _grid(path, records, "record", len(records))


def _chosen_list(path: Path, whole: Any, variable: str | None) -> list[Any]:
    """The records in a document such as {"data": [...]}. Lists of one length are columns."""
    found: dict[Steps, list[Any]]
    found = dict(_find(whole, lambda each: isinstance(each, list) and len(each) > 1))
    lists = {_name(steps): each for steps, each in found.items()}
    if variable is not None:
        if variable not in lists:
            raise InputError(f"{path}: has no list {quoted(variable)}. {choices(variable, lists)}")
        return lists[variable]
    outermost = [found[steps] for steps in found if len(steps) <= 1] or list(found.values())
    if len(outermost) == 1:
        return outermost[0]
    if not found:
        return whole if isinstance(whole, list) else [whole]
    if len(set(map(len, lists.values()))) > 1:
        names = listed(f"{quoted(name)} ({len(each):,})" for name, each in lists.items())
        raise InputError(f"{path}: holds several lists. Set `variable` to one of: {names}")
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]


def _find(value: Any, fits: Callable[[Any], bool], at: Steps = ()) -> Iterator[tuple[Steps, Any]]:
    """The outermost values that fit, and the steps to each."""
    if fits(value):
        yield at, value
    elif isinstance(value, dict | list) and len(at) < _DEEPEST:
        for step, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _find(inner, fits, (*at, step))


def _grid(path: Path, source: str | list[Any], row_word: str, length: int) -> Records:
    found: dict[Steps, set[str]] = {}
    for _, record in islice(_records(source), HEAD_LINES):
        for steps, _ in _find(record, lambda each: isinstance(each, str | bool | None)):
            found.setdefault(steps, set()).add(_cell(record, steps))
            if len(found) > MAX_COLUMNS:
                raise InputError(f"{path}: more JSON fields than the limit of {MAX_COLUMNS:,}")
    if not found:
        raise InputError(f"{path}: its JSON holds no values")
    columns = list(found.values())
    return Records(
        names=[_name(steps) for steps in found],
        numeric=[at for at, cells in enumerate(columns) if Kind.NUMBER in map(kind_of, cells)],
        length=length,
        suffixes={at: max(amount(cell)[1] for cell in cells) for at, cells in enumerate(columns)},
        row_word=row_word,
        source=source,
        steps=list(found),
    )


def _records(source: str | list[Any]) -> Iterator[tuple[int, Any]]:
    if isinstance(source, list):
        yield from enumerate(source, start=1)
        return
    for number, found in enumerate(re.finditer("(?m)^.*", source), start=1):
        if (line := found[0].strip()) and not is_comment(line):
            record = _parsed(line.removesuffix(","))
            yield number, record if isinstance(record, dict | list) else _DAMAGED


def _parsed(text: str) -> Any:
    try:
        return _DECODER.decode(text)
    except (ValueError, RecursionError):
        return _DAMAGED


def _name(steps: Steps) -> str:
    """As a program would reach the value: rx[0].rssi."""
    return "".join(f"[{s}]" if isinstance(s, int) else f".{s}" for s in steps).removeprefix(".")


def _cell(value: Any, steps: Steps) -> str:
    for step in steps:
        if isinstance(value, dict):
            value = value.get(step)
        elif isinstance(value, list) and isinstance(step, int) and step < len(value):
            value = value[step]
        else:
            return ""
    if isinstance(value, str):
        # JSON can spell half of a character, which Arrow would refuse.
        return value.strip(PADDING).encode(errors="replace").decode()
    return str(value).lower() if isinstance(value, bool) else ""
