"""Where nodes stand, from a table with a row for each."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats
from ..words import quoted
from .formats.grid import FileKeys
from .given import Origin
from .sheet import STRAYS, Sheet

MAX_BYTES = 1_000_000
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "km": 1e3, "ft": 0.3048}
_AXES = ("x", "y", "z")
_NAME_WORDS = ("name", "label", "id", "node", "nodeid", "mote", "moteid", "sensor", "device")
_DEGREES = {"lat", "latitude", "lon", "lng", "long", "longitude"}

Column = str | int


@dataclass(frozen=True)
class Positions:
    """Two or three coordinates by node, in the file's order."""

    places_m: dict[str, tuple[float, ...]]
    warnings: tuple[str, ...]


def read_positions(
    path: Origin,
    *,
    name_column: Column | None = None,
    position_columns: Sequence[Column] | None = None,
    unit: str | None = None,
    **keys: Any,
) -> Positions:
    """The nodes of a table. Those without names are numbered from 1."""
    # Two columns at least, so "3,4" is a position and not one number with a decimal comma.
    wanted = [*(position_columns or (None, None)), *([name_column] if name_column else [])]
    sheet = Sheet(path, MAX_BYTES, wanted, FileKeys(**keys))
    name_at = None if name_column is None else sheet.find(name_column, "name_column")
    if position_columns is None:
        axes = _axes(sheet, name_at)
    else:
        axes = [sheet.find(each, "position_columns") for each in position_columns]
    name_at = _name_column(sheet, axes) if name_at is None else name_at
    if len({*axes, name_at}) <= len(axes):
        raise InputError(f"{path}: `name_column` and `position_columns` give one column twice")
    sheet.load(axes if name_at is None else [*axes, name_at])
    places_m = zip(*(_metres(sheet, at, unit).tolist() for at in axes), strict=True)
    return Positions(
        dict(zip(_names(sheet, name_at), places_m, strict=True)), tuple(sheet.warnings)
    )


def _axes(sheet: Sheet, name_at: int | None) -> list[int]:
    numeric = [at for at in sheet.numeric if at != name_at]
    x, y, z = ([at for at in numeric if axis in sheet.words(at)] for axis in _AXES)
    if len(x) == len(y) == 1 >= len(z):
        return x + y + z
    if any(sheet.words(at) & _DEGREES for at in numeric):
        raise InputError(f"{sheet.path}: holds latitude and longitude. Convert them to x and y")
    # Three bare numbers could be x, y and z, or a node's number with x and y.
    has_names = name_at is not None or 0 not in sheet.grid.numeric
    if not any(sheet.names) and (len(numeric) == 2 or (len(numeric) == 3 and has_names)):
        return numeric
    raise InputError(
        f"{sheet.path}: cannot tell which columns hold x and y. Set `position_columns` to two or "
        f"three of: {sheet.labels(numeric)}"
    )


def _name_column(sheet: Sheet, axes: list[int]) -> int | None:
    others = [at for at in range(len(sheet.names)) if at not in axes and at not in sheet.filtered]
    for word in _NAME_WORDS:
        if found := [at for at in others if word in sheet.words(at)]:
            return found[0]
    return 0 if 0 in others and (not sheet.names[0] or 0 not in sheet.numeric) else None


def _names(sheet: Sheet, index: int | None) -> list[str]:
    if index is None:
        return [str(row + 1) for row in range(len(sheet.rows.lines))]
    # macOS keeps an accent apart from its letter, and a keyboard does not.
    cells = sheet.text(index).to_pylist()
    names = [unicodedata.normalize("NFC", cell.strip(STRAYS)) for cell in cells]
    sheet.refuse(np.array([not name for name in names]), index, "is no name for a node")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        rows = np.array([each == name for each in names])
        mend = "Check `name_column`, or choose rows with `where`"
        raise sheet.error(rows, f"{count} nodes are named {quoted(name)}. {mend}")
    return names


def _metres(sheet: Sheet, index: int, unit: str | None) -> Floats:
    named = sorted(sheet.words(index) & METRES.keys())
    if unit is not None and named and unit not in named:
        about = f"{sheet.path}: {sheet.column(index)}"
        sheet.warnings.append(f'{about} seems to be in {named[0]}, but `unit` is "{unit}"')
    values, is_complex = sheet.parsed(index, "")
    sheet.refuse(~(np.abs(values) < 1e30) | is_complex, index, "is not a plain number")
    return values * METRES[unit or next(iter(named), "m")]
