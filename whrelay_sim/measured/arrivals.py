"""When a source's packets arrive, from a column of times or dates."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats
from ..text.units import readable
from ..text.words import counted, quoted
from . import dates, times
from .formats.grid import FileKeys
from .given import Origin, Recording, cached
from .series import MAX_BYTES
from .sheet import Sheet
from .times import SECONDS, Clock

FIRST = "first"
# How far a time may run back, as a share of the log's span. A restart runs back much further.
_JITTER = 0.01


@dataclass(frozen=True)
class ArrivalKeys(FileKeys):
    """`start` is the moment at which the run starts: a number, a date, or `FIRST`."""

    of_times = True

    column: str | int | None = None
    unit: str | None = None
    time_format: str | None = None
    start: float | str | None = None


@cached
def read_arrivals(path: Origin, **given: Any) -> Recording:
    """Numbers count from 0, and dates from the file's first. `given` are `ArrivalKeys`."""
    keys = ArrivalKeys(**given)
    sheet, index = _open(path, keys)
    clock = _clock(sheet, index, keys.time_format)
    from_first = keys.start == FIRST or (keys.start is None and clock.form is not None)
    whole = clock
    if from_first and keys.where:
        # Sources that share a log must share its start, whichever rows each of them keeps.
        every_row = sheet.unfiltered()
        whole = _clock(every_row, index, keys.time_format)
        # Only the other rows may show which is the month, or that midnight has passed.
        if whole.form != clock.form or (clock.values < np.fmin.reduce(whole.values)).any():
            kept = np.isin(every_row.rows.lines, sheet.rows.lines)
            clock = replace(whole, values=whole.values[kept])
    dated = clock.form is not None
    times.check_times(sheet, index, clock.values)
    values = _in_order(sheet, index, clock.values)
    unit = _unit(sheet, index, clock, keys.unit, values)
    if keys.start is None and not dated:
        sheet.refuse(clock.values < 0.0, index, "is before the run's start. Set `start`")
    start = (
        float(np.nanmin(whole.values)) if from_first else _start(sheet, index, clock, keys.start)
    )
    times_s = (values - start) * SECONDS[unit]
    if dated:  # as seconds since 1970, a date keeps only its microseconds
        times_s = times_s.round(6)
    elif start:
        times_s = _without_noise(times_s, max(abs(start), abs(values[-1])), unit)
    if early := int((times_s < 0.0).sum()):
        if early == len(times_s):
            raise InputError(f"{path}: every time in {sheet.column(index)} is before `start`")
        sheet.notes.append(f"{early:,} before the start left out")
    times_s = times_s[early:]
    read_as = clock.described(unit)
    span = f"from {readable(times_s[0], 's')} to {readable(times_s[-1], 's')} into the run"
    about = counted(len(times_s), "arrival"), sheet.column(index), f"read as {read_as}", span
    return Recording(times_s, sheet.summary(", ".join(about)), tuple(sheet.warnings))


def _open(path: Origin, keys: ArrivalKeys) -> tuple[Sheet, int]:
    if keys.across and keys.column is not None:
        raise InputError(f"{path}: `row` and `column` both choose the times. Give one of them")
    key, chosen = ("row", keys.row) if keys.across else ("column", keys.column)
    sheet = Sheet(path, MAX_BYTES, [chosen], keys)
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


def _clock(sheet: Sheet, index: int, form: str | None) -> Clock:
    """The column with `no_reading` as gaps, and with midnight undone."""
    clock = times.read_clock(sheet, index, form)
    if np.isnan(clock.values).all():
        return clock
    values = sheet.with_gaps(index, clock.values, allow_gaps=True)
    if clock.form is not None:
        timed = ~np.isnan(values)
        values[timed] = times.unwrapped(values[timed], clock.form)
    return replace(clock, values=values)


def _in_order(sheet: Sheet, index: int, values: Floats) -> Floats:
    """The times without gaps, sorted if none is more than a little out of order."""
    back = np.fmax.accumulate(values) - values
    sheet.refuse(
        back > _JITTER * (np.nanmax(values) - np.nanmin(values)),
        index,
        "is earlier than a time before it, and arrival times cannot run backwards. "
        "Sort the file, or choose one source's rows with `where`",
    )
    sheet.warn(back > 0.0, "a little earlier than a time before it, so the rows are sorted by time")
    return np.sort(values[~np.isnan(values)])


def _without_noise(times_s: Floats, largest: float, unit: str) -> Floats:
    """The times as round numbers, if all miss one only by the last bit of a float so large.

    That bit would put a packet which arrives at a block's start into the next block.
    """
    noise_s = max(float(np.spacing(largest)) * SECONDS[unit], 1e-16)
    rounded_s = times_s.round(-math.ceil(math.log10(2.0 * noise_s)))
    return rounded_s if np.allclose(rounded_s, times_s, rtol=1e-15, atol=noise_s) else times_s


def _unit(sheet: Sheet, index: int, clock: Clock, given: str | None, values: Floats) -> str:
    if clock.form is not None:
        if given is not None:
            raise InputError(f"{sheet.about(index)} holds dates, and `unit` is for numbers")
        return "s"
    return (
        times.stated_unit(sheet, index, clock, given, "unit")
        or times.unit_named(sheet, index)
        or times.unit_by_size(sheet, index, values, "unit", least_step_s=1.0)
        or "s"
    )


def _start(sheet: Sheet, index: int, clock: Clock, start: float | str | None) -> float:
    """The column's value at a start that is given."""
    if clock.form is None and not isinstance(start, str):
        return start or 0.0
    if clock.form is not None:
        forms = dates.ISO, clock.form, *dates.TIMES_OF_DAY
        if when := next(filter(None, (dates.moment(str(start), form) for form in forms)), None):
            ends = sheet.text(index).take([np.nanargmin(clock.values), np.nanargmax(clock.values)])
            first, last = (dates.moment(cell, clock.form) or when for cell in ends.to_pylist())
            return dates.seconds(_on_the_logs_clock(sheet, when, first, last))
    kind = 'a date such as "2025-03-01 08:00:00"' if clock.form else "a number in the column's unit"
    raise InputError(f'{sheet.path}: `start` is {quoted(start)}; expected "{FIRST}", or {kind}')


def _on_the_logs_clock(sheet: Sheet, start: datetime, first: datetime, last: datetime) -> datetime:
    """The start, with the day and the time zone of the log's first row if it gives none."""
    if not dates.has_date(start) and dates.has_date(first):
        return datetime.combine(first, start.time(), first.tzinfo)
    if start.tzinfo is None and first.utcoffset() != last.utcoffset():
        example = start.replace(tzinfo=first.tzinfo or last.tzinfo).isoformat()
        raise InputError(
            f'{sheet.path}: its time zone changes, so `start` needs its own, as in "{example}"'
        )
    if start.utcoffset() and first.tzinfo is None:
        sheet.warnings.append(
            f"{sheet.path}: its times have no zone, so they are taken as UTC. If they are in the "
            "zone of `start`, write that without its zone"
        )
    return start.replace(tzinfo=start.tzinfo or first.tzinfo)
