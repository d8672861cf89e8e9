"""Where nodes stand, from a table with a row for each, or from another simulator's file."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats
from ..text.units import scales
from ..text.words import quoted
from .dialect import has_number
from .formats.grid import FileKeys
from .given import Origin
from .scenes import read_scene
from .sheet import STRAYS, Sheet

MAX_BYTES = 1_000_000
METRES = scales("m", "cm", "mm", "km", "ft")
_NAME_WORDS = ("name", "label", "id", "node", "nodeid", "mote", "moteid", "sensor", "device")
_LONGITUDE, _LATITUDE = {"lon", "lng", "long", "longitude"}, {"lat", "latitude"}
_EARTH_RADIUS_M = 6_371_009.0
# This far from its middle, a flat map is 0.3% off.
_WIDEST_MAP_M = 500e3

Column = str | int


@dataclass(frozen=True)
class Positions:
    """Two or three coordinates by node, in the file's order."""

    places_m: dict[str, tuple[float, ...]]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _PositionKeys(FileKeys):
    ends: Collection[str] = ()

    def is_data(self, cells: Sequence[str]) -> bool:
        return cells[0] in self.ends and has_number(cells[1:])


def read_positions(
    path: Origin,
    *,
    ends: Collection[str] = (),
    name_column: Column | None = None,
    position_columns: Sequence[Column] | None = None,
    unit: str | None = None,
    **keys: Any,
) -> Positions:
    """The nodes of a table. Those without names are numbered from 1. `ends` name no column."""
    if scene := read_scene(path):
        keys |= {"name_column": name_column, "position_columns": position_columns}
        if given := [key for key, value in keys.items() if value is not None]:
            raise InputError(f"{path}: `{given[0]}` does not apply, as this is {scene.kind.value}")
        scale = METRES[unit or "m"]
        scaled = {name: tuple(x * scale for x in place) for name, place in scene.places.items()}
        return Positions(scaled, tuple(scene.warnings))
    # Two columns at least, so "3,4" is a position and not one number with a decimal comma.
    wanted = [*(position_columns or (None, None)), *([name_column] if name_column else [])]
    sheet = Sheet(path, MAX_BYTES, wanted, _PositionKeys(ends=ends, **keys))
    name_at = None if name_column is None else sheet.find(name_column, "name_column")
    if position_columns is None:
        axes = _axes(sheet, name_at)
    else:
        axes = [sheet.find(each, "position_columns") for each in position_columns]
    name_at = _name_column(sheet, axes) if name_at is None else name_at
    if name_at in axes or len(set(axes)) < len(axes):
        raise InputError(f"{path}: `name_column` and `position_columns` give one column twice")
    sheet.load(axes if name_at is None else [*axes, name_at])
    places_m = map(tuple, np.transpose(_coordinates(sheet, axes, unit)).tolist())
    return Positions(
        dict(zip(_names(sheet, name_at), places_m, strict=True)), tuple(sheet.warnings)
    )


def _named(sheet: Sheet, columns: list[int], words: set[str]) -> list[int]:
    return [at for at in columns if sheet.words(at) & words]


def _axes(sheet: Sheet, name_at: int | None) -> list[int]:
    numeric = [at for at in sheet.numeric if at != name_at]
    heights = _named(sheet, numeric, {"z"})
    for east_words, north_words in ({"x"}, {"y"}), (_LONGITUDE, _LATITUDE):
        east, north = _named(sheet, numeric, east_words), _named(sheet, numeric, north_words)
        if len(east) == 1 and len(north) == 1 and len(heights) <= 1:
            return east + north + heights
    # Three bare numbers could be x, y and z, or a node's number with x and y.
    has_names = name_at is not None or 0 not in sheet.grid.numeric
    if not any(sheet.names) and (len(numeric) == 2 or (len(numeric) == 3 and has_names)):
        return numeric
    raise InputError(
        f"{sheet.path}: cannot tell which columns hold x and y. Set `position_columns` to two or "
        f'three of: {sheet.labels(numeric)}. If each row is a link, use model = "edges"'
    )


def _name_column(sheet: Sheet, axes: list[int]) -> int | None:
    others = [at for at in range(len(sheet.names)) if at not in axes and at not in sheet.filtered]
    for word in _NAME_WORDS:
        if found := _named(sheet, others, {word}):
            return found[0]
    return 0 if 0 in others and (not sheet.names[0] or 0 not in sheet.numeric) else None


def _names(sheet: Sheet, index: int | None) -> list[str]:
    if index is None:
        return [str(row + 1) for row in range(len(sheet.rows.lines))]
    names = list(map(_as_typed, sheet.text(index).to_pylist()))
    sheet.refuse(np.array([not name for name in names]), index, "is no name for a node")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        rows = np.array([each == name for each in names])
        mend = "Check `name_column`, or choose rows with `where`"
        raise sheet.error(rows, f"{count} nodes are named {quoted(name)}. {mend}")
    return names


def _as_typed(cell: str) -> str:
    # macOS keeps an accent apart from its letter, and a keyboard does not.
    return unicodedata.normalize("NFC", cell.strip(STRAYS))


def node_name(cell: str) -> str:
    """A name in one spelling: a spreadsheet or an array may give node 1 as 1.0 or 1.000e+00."""
    name = _as_typed(cell)
    if re.fullmatch(r"[0-9]{1,15}(?:[.,][0-9]+)?[eE]\+[0-9]{1,2}|[0-9]{1,15}[.,][0-9]+", name):
        number = float(name.replace(",", "."))
        return str(int(number)) if number.is_integer() else name
    return name


def _coordinates(sheet: Sheet, axes: list[int], unit: str | None) -> list[Floats]:
    """x, y and perhaps z, in metres."""
    angles = _angles(sheet, axes)
    # Beside degrees, `unit` can only be that of a height.
    if angles and (unit is None or len(axes) == 3):
        heights = [_metres(sheet, at, unit) for at in axes if at not in angles]
        return [*_flattened(sheet, *angles), *heights]
    coordinates = [_metres(sheet, at, unit) for at in axes]
    about = f"{sheet.path}: columns {sheet.labels(axes[:2])}"
    width_m = np.ptp(coordinates[:2], axis=1).max()
    if angles and unit:
        sheet.warn_of_unit(angles[0], "degrees", "unit", unit)
    elif unit is None and width_m < 1.0 and abs(coordinates[1][0]) > 1.0:
        sheet.warnings.append(
            f"{about} put all nodes within 1 m. If they hold degrees, name them latitude and "
            "longitude. If not, set `unit`"
        )
    return coordinates


def _angles(sheet: Sheet, axes: list[int]) -> list[int]:
    """The columns of longitude and latitude, if the names say that there are such."""
    # "lat (m)" is a lateral offset.
    axes = [at for at in axes if not sheet.words(at) & METRES.keys()]
    east, north = _named(sheet, axes, _LONGITUDE), _named(sheet, axes, _LATITUDE)
    if len(east) == 1 and len(north) == 1 and east != north:
        return east + north
    in_degrees = [at for at in axes if re.search(r"(?i)°|(?<![a-z])deg", sheet.names[at])]
    return in_degrees if len(in_degrees) == 2 else []


def _flattened(sheet: Sheet, east_at: int, north_at: int) -> tuple[Floats, Floats]:
    """Metres east and north of the nodes' middle, on a plane that touches the Earth there."""
    east, north = _numbers(sheet, east_at), _numbers(sheet, north_at)
    mend = "If the columns hold lengths, set `unit`"
    sheet.refuse(np.abs(east) > 360.0, east_at, f"is no longitude in degrees. {mend}")
    sheet.refuse(np.abs(north) > 90.0, north_at, f"is no latitude in degrees. {mend}")
    east, north = np.radians(np.unwrap(east, period=360.0)), np.radians(north)
    east, middle = east - np.median(east), np.median(north)
    x = np.cos(north) * np.sin(east)
    y = np.sin(north) * np.cos(middle) - np.cos(north) * np.sin(middle) * np.cos(east)
    up = np.sin(north) * np.sin(middle) + np.cos(north) * np.cos(middle) * np.cos(east)
    if (far := up < np.cos(_WIDEST_MAP_M / _EARTH_RADIUS_M)).any():
        limit = f"{_WIDEST_MAP_M / 1e3:g} km"
        raise sheet.error(far, f"in degrees, this is over {limit} from the nodes' middle. {mend}")
    return _EARTH_RADIUS_M * x, _EARTH_RADIUS_M * y


def _metres(sheet: Sheet, index: int, unit: str | None) -> Floats:
    named = sorted(sheet.words(index) & METRES.keys())
    if unit is not None and named and unit not in named:
        sheet.warn_of_unit(index, named[0], "unit", unit)
    return _numbers(sheet, index) * METRES[unit or next(iter(named), "m")]


def _numbers(sheet: Sheet, index: int) -> Floats:
    values, is_complex = sheet.parsed(index, "")
    sheet.refuse(~(np.abs(values) < 1e30) | is_complex, index, "is not a plain number")
    return values
