"""When a source's packets arrive, from a column of times or dates."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats
from ..units import readable
from ..words import quoted
from . import times
from .cache import Cache
from .cells import NUMBER, TIME_UNIT, bare, counted, matching, to_numbers
from .formats.grid import FileKeys
from .given import Origin, as_origin
from .series import MAX_BYTES
from .sheet import Sheet, check_choice
from .times import SECONDS

FIRST = "first"


@dataclass(frozen=True)
class ArrivalKeys(FileKeys):
    """`start` is the moment at which the run starts: a number, a date, or `FIRST`."""

    of_times = True

    column: str | int | None = None
    row: str | int | None = None
    unit: str | None = None
    time_format: str | None = None
    start: float | str | None = None
    missing: str = "error"


@dataclass(frozen=True, eq=False)
class ArrivalLog:
    """Read-only times from the run's start, in order."""

    times_s: Floats
    summary: str
    warnings: tuple[str, ...]


_cache: Cache[ArrivalLog] = Cache(lambda read: read.times_s.nbytes, max_size=1_000_000_000)


def read_arrivals(path: str | Origin, **keys: Any) -> ArrivalLog:
    """Numbers count from 0, and dates from the file's first. `keys` are those of `ArrivalKeys`."""
    path, given = as_origin(path), ArrivalKeys(**keys)
    check_choice(path, "unit", given.unit, (None, *SECONDS))
    check_choice(path, "missing", given.missing, ("error", "skip"))
    if given.row is not None and given.column is not None:
        raise InputError(f"{path}: `row` and `column` both choose the times. Give one of them")
    return _cache.get(_read, path, given)


def _read(path: Origin, keys: ArrivalKeys) -> ArrivalLog:
    sheet, index = _open(path, keys)
    values, dated = _clock(sheet, index, keys)
    untimed = np.isnan(values)
    if keys.missing == "error" or untimed.all():
        mend = 'Mend the file, or set `time_format`, or `missing = "skip"`'
        sheet.refuse(untimed, index, f"is not a time. {mend}")
    sheet.warn(untimed, f"left out, as {sheet.column(index)} holds no time")
    sheet.refuse(
        values < np.fmax.accumulate(values),
        index,
        "is earlier than a time before it, and arrival times cannot run backwards. "
        "Sort the file, or choose one source's rows with `where`",
    )
    unit = _unit(sheet, index, keys.unit, values[~untimed], dated)
    if keys.start is None and not dated:
        sheet.refuse(values < 0.0, index, "is before the run's start. Set `start`")
    times_s = (values[~untimed] - _start(sheet, index, keys, values, dated)) * SECONDS[unit]
    if dated:  # as seconds since 1970, a date keeps only its microseconds
        times_s = times_s.round(6)
    if early := int((times_s < 0.0).sum()):
        if early == len(times_s):
            raise InputError(f"{path}: every time in {sheet.column(index)} is before `start`")
        sheet.notes.append(f"{early:,} before the start left out")
    times_s = times_s[early:]
    times_s.flags.writeable = False
    read_as = "dates" if dated else f"times in {unit}"
    span = f"from {readable(times_s[0], 's')} to {readable(times_s[-1], 's')} into the run"
    about = counted(len(times_s), "arrival"), sheet.column(index), f"read as {read_as}", span
    return ArrivalLog(times_s, sheet.summary(", ".join(about)), tuple(sheet.warnings))


def _open(path: Origin, keys: ArrivalKeys) -> tuple[Sheet, int]:
    across = keys.row is not None
    key, chosen = ("row", keys.row) if across else ("column", keys.column)
    sheet = Sheet(path, MAX_BYTES, [chosen], keys, across)
    index = _only_clock(sheet) if chosen is None else sheet.find(chosen, key)
    sheet.load([index])
    return sheet, index


def _only_clock(sheet: Sheet) -> int:
    columns = [at for at in range(len(sheet.names)) if at not in sheet.filtered]
    named = [at for at in columns if times.names_a_time(sheet, at)]
    if len(found := named or columns) == 1:
        return found[0]
    word = sheet.grid.column_word
    raise InputError(
        f"{sheet.path}: cannot tell which {word} holds the arrival times. "
        f"Set `{word}` to one of: {sheet.labels()}"
    )


def _clock(sheet: Sheet, index: int, keys: ArrivalKeys) -> tuple[Floats, bool]:
    """The column with NaN for gaps, and whether it holds dates. Midnight is undone."""
    if unit := _unit_in_cells(sheet, index):
        cells = sheet.text(index)
        values, dated = to_numbers(bare(cells, unit), ".,"), False
        values[matching(cells, NUMBER)] = np.nan
    else:
        values, dated = times.read_clock(sheet, index, keys.time_format)
    if (timed := ~np.isnan(values)).any():
        values = sheet.with_gaps(index, values, True, "")
        sheet.refuse(np.abs(values) > 1e30, index, "is too large for a time")
        if dated and 0.0 <= values[timed].min() <= values[timed].max() < SECONDS["d"]:
            steps = np.diff(values[timed], prepend=0.0)
            values[timed] += SECONDS["d"] * np.cumsum(steps < -SECONDS["d"] / 2.0)
    return values, dated


def _unit_in_cells(sheet: Sheet, index: int) -> str | None:
    """The unit of a first cell such as "500 ms", which all the others must then have."""
    found = re.fullmatch(rf"{NUMBER} ?({TIME_UNIT})", sheet.text(index, 1)[0].as_py())
    return re.sub("[µμ]", "u", found[1]) if found else None


def _unit(sheet: Sheet, index: int, unit: str | None, values: Floats, dated: bool) -> str:
    about = f"{sheet.path}: {sheet.column(index)}"
    if dated and unit is not None:
        raise InputError(f"{about} holds dates, and `unit` is for numbers")
    named = None if dated else _unit_in_cells(sheet, index) or times.unit_named(sheet, index)
    if unit and named and unit != named:
        sheet.warnings.append(f'{about} seems to be in {named}, but `unit` is "{unit}"')
    if not (dated or unit or named) and times.may_be_days(values[0], times.usual_step(values), 1.0):
        raise InputError(
            f"{about} could be seconds, or dates as a spreadsheet or MATLAB counts them. "
            f'Set `unit` to "s", or to "d" with `start = "{FIRST}"`'
        )
    return unit or named or "s"


def _start(sheet: Sheet, index: int, keys: ArrivalKeys, values: Floats, dated: bool) -> float:
    """The column's value at the run's start."""
    start = keys.start
    if start == FIRST or (start is None and dated):
        # Sources that share a log must share its start, whichever rows each of them keeps.
        if keys.where:
            whole = Sheet(sheet.path, MAX_BYTES, [index + 1], replace(keys, where=None))
            whole.load([index])
            values = _clock(whole, index, keys)[0]
        return float(np.nanmin(values))
    if not dated and not isinstance(start, str):
        return start or 0.0
    if dated and math.isfinite(moment := times.read_moment(str(start), keys.time_format)):
        return moment
    kind = 'a date such as "2025-03-01 08:00:00"' if dated else "a number in the column's unit"
    raise InputError(f'{sheet.path}: `start` is {quoted(start)}; expected "{FIRST}", or {kind}')
