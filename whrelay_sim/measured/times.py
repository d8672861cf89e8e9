"""A column of times or sequence numbers, and the block that each row falls in."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from ..errors import InputError
from ..model.arrays import Floats, Ints
from ..text.units import scales
from ..text.words import counted, quoted
from . import dates
from .cells import NUMBER, THOUSANDS, TIME_UNIT, Kind, bare, kind_of, matching, to_numbers
from .dates import DAY_S
from .sheet import MAX_LINES, Sheet

SEQUENCE = "block"
SECONDS = scales("s", "ms", "us", "ns", "min", "h", "d")
# By the words, in lower case, that stand for them in a column's name.
_UNITS = {
    word: unit
    for unit, words in {
        "s": "s sec secs second seconds",
        "ms": "ms msec millis millisecond milliseconds",
        "us": "us usec micros microseconds",
        "ns": "ns nanos nanoseconds",
        "min": "min mins minute minutes",
        "h": "h hour hours",
        "d": "day days datenum",
        SEQUENCE: "seq seqno seqnum sequence counter count cnt fcnt packet pkt frame block index n",
    }.items()
    for word in words.split()
}
_TIME_WORDS = {"t", "ts", "time", "timestamp", "epoch", "unix", "when", "elapsed"}
# The years 1980 to 2090, in the days that spreadsheets count and in those that MATLAB does.
_DAY_NUMBERS = ((29_000.0, 70_000.0), (723_000.0, 764_000.0))
# The years 2001 to 2096, in the seconds of Unix.
_UNIX_S = (1e9, 4e9)
_MOST_SECONDS = 1e11  # over 3,000 years
_DATE_IN_DIGITS = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])(?:[0-5]\d){0,3}"
# How many of its usual steps a row may come late, and a counter skip as it wraps round.
_SLACK = 16


@dataclass(frozen=True, eq=False)
class Clock:
    """A column's times, with NaN for gaps. Dates and times of day are in seconds."""

    values: Floats
    # Of dates. Numbers have none.
    form: str | None = None
    # Of numbers that carry it in their cells.
    unit: str | None = None

    def described(self, unit: str) -> str:
        if self.form is not None:
            return f"times in {self.form}"
        return "sequence numbers" if unit == SEQUENCE else f"times in {unit}"


def names_a_clock(sheet: Sheet, index: int) -> bool:
    return bool(sheet.words(index) & {*_TIME_WORDS, *_UNITS})


def names_a_time(sheet: Sheet, index: int) -> bool:
    """Whether a column's name speaks of times, and not of sequence numbers."""
    words = {*_TIME_WORDS, "date", "datetime", "arrival", "arrivals", "arrived"}
    return bool(sheet.words(index) & words or unit_named(sheet, index))


def unit_named(sheet: Sheet, index: int) -> str | None:
    """The one unit of time in a column's name."""
    named = {_UNITS[word] for word in sheet.words(index) if word in _UNITS} - {SEQUENCE}
    return named.pop() if len(named) == 1 else None


def unit_by_size(
    sheet: Sheet, index: int, times: Floats, key: str, least_step_s: float
) -> str | None:
    """The unit of numbers that cannot be seconds. Where that is in doubt, `key` is asked for."""
    about, first = sheet.about(index), times[0]
    if 0.0 < usual_step(times) < least_step_s and any(a < first < b for a, b in _DAY_NUMBERS):
        raise InputError(
            f"{about} could be seconds, or dates as a spreadsheet or MATLAB counts them. "
            f'Set `{key}` to "s" or "d"'
        )
    if matching(sheet.text(index, 1000), _DATE_IN_DIGITS).all():
        raise InputError(
            f"{about} could be seconds, or dates without their marks. Set `{key}`, or a "
            '`time_format` such as "%Y%m%d%H%M%S"'
        )
    if np.median(times) < _MOST_SECONDS:
        return None
    for unit in ("ms", "us", "ns"):
        if _UNIX_S[0] < first * SECONDS[unit] < _UNIX_S[1]:
            sheet.warnings.append(
                f"{about} is too large for seconds, so it is read as Unix time in {unit}. "
                f'Set `{key}` to "{unit}" if so'
            )
            return unit
    raise InputError(f"{about} is too large for seconds. Set `{key}`, or `time_format` for dates")


def read_clock(sheet: Sheet, index: int, form: str | None) -> Clock:
    """The column as numbers or, if it holds none or a format is given, as dates."""
    first = [each for each in sheet.text(index, 100).to_pylist() if kind_of(each) is not Kind.GAP]
    numbers = sum(kind_of(each) is Kind.NUMBER or bool(THOUSANDS.fullmatch(each)) for each in first)
    if form is None and 2 * numbers >= len(first):
        return Clock(sheet.parsed(index, "")[0])
    cells = sheet.text(index)
    if form is None and (found := re.fullmatch(rf"{NUMBER} ?({TIME_UNIT})", first[0])):
        unit = re.sub("[µμ]", "u", found[1])
        clock = Clock(to_numbers(bare(cells, unit), ".,"), unit=unit)
        clock.values[matching(cells, NUMBER)] = np.nan
    else:
        coded = pc.dictionary_encode(cells)
        form, seconds = _dates(sheet, index, coded.dictionary.to_pylist(), form)
        clock = Clock(seconds[np.asarray(coded.indices)], form)
    clock.values[sheet.rows.misshapen] = np.nan
    return clock


def check_times(sheet: Sheet, index: int, values: Floats) -> None:
    """Refuse the rows without a time, or warn that they are left out."""
    untimed = np.isnan(values)
    if untimed.all() or (untimed.any() and sheet.keys.missing == "error"):
        skip = "`missing` to leave such rows out"
        if shape := sheet.shape_fault(index, int(untimed.argmax())):
            raise sheet.error(untimed, f"{shape}. Mend the file, or set {skip}")
        sheet.refuse(
            untimed, index, f"is not a time. Mend the file, or set `time_format`, or {skip}"
        )
    sheet.warn(untimed, f"left out, as {sheet.column(index)} holds no time")
    sheet.refuse(np.abs(values) > 1e30, index, "is too large for a time")


def unwrapped(times: Floats, form: str, either_way: bool = False) -> Floats:
    """Times of day that count on past midnight, or minutes that count on past the hour."""
    period = 3600.0 if form == dates.MINUTES else DAY_S
    if times.min() < 0.0 or times.max() >= period:
        return times
    sign = _direction(np.unwrap(times, period=period)) if either_way else 1.0
    steps = sign * np.diff(times, prepend=times[0])
    # A long step on is a pause. One of nearly a whole period is a late row from before midnight.
    wraps: Ints = np.cumsum(steps < -period / 2.0) - np.cumsum(steps > 0.99 * period)
    return times + sign * period * wraps


def usual_step(times: Floats) -> float:
    """The median step from one row to the next, among those that differ."""
    steps = np.abs(np.diff(times))
    steps = steps[steps > 0.0]
    return float(np.quantile(steps, 0.5, method="lower")) if len(steps) else 0.0


def blocks_of(sheet: Sheet, index: int, unit: str | None, form: str | None, block_s: float) -> Ints:
    """Each row's block, counted from the earliest row. A row without a time has -1."""
    clock = read_clock(sheet, index, form)
    dated, untimed = clock.form is not None, np.isnan(clock.values)
    if dated and unit is not None:
        raise InputError(f"{sheet.path}: `time_unit` is for numbers, but the times are dates")
    check_times(sheet, index, clock.values)
    times = _in_order(sheet, index, clock)
    step = usual_step(np.sort(times))
    unit = "s" if dated else stated_unit(sheet, index, clock, unit, "time_unit")
    # Holding a slow log over many blocks is usual, but a wrong guess at its unit looks the same.
    held_on_purpose = sheet.keys.missing == "hold" and unit is not None
    unit = unit or _unit_of(sheet, index, times, step, block_s)
    per_block = 1.0 if unit == SEQUENCE else block_s / SECONDS[unit]
    read_as = clock.described(unit)
    # Half a step of slack keeps a row that is a little early in its own block.
    with np.errstate(over="ignore"):
        places = np.floor((times - times.min() + min(step, per_block) / 2.0) / per_block)
    mend = f"Check `block_time` and `{'time_format' if dated else 'time_unit'}`"
    about = f"{sheet.about(index)}, read as {read_as},"
    if places.max() >= MAX_LINES:
        raise InputError(f"{about} spans more blocks than the limit of {MAX_LINES:,}. {mend}")
    if step > 1.5 * per_block and not held_on_purpose:
        apart = f"usually steps by {step / per_block:.4g} blocks, so most blocks have no row"
        sheet.warnings.append(f"{about} {apart}. {mend}")
    spanned = counted(int(places.max()) + 1, "block")
    sheet.notes.append(f"placed in {spanned} by {sheet.column(index)}, read as {read_as}")
    blocks = np.full(len(untimed), -1, dtype=np.int64)
    blocks[~untimed] = places
    return blocks


def stated_unit(sheet: Sheet, index: int, clock: Clock, given: str | None, key: str) -> str | None:
    """The unit that `key` gives, or else that in the cells. The file should not give another."""
    shown = clock.unit or unit_named(sheet, index)
    if given and shown and given not in (shown, SEQUENCE):
        sheet.warn_of_unit(index, shown, key, given)
    return given or clock.unit


def _unit_of(sheet: Sheet, index: int, times: Floats, step: float, block_s: float) -> str:
    words = sheet.words(index)
    named = {_UNITS[word] for word in words if word in _UNITS}
    if words & _TIME_WORDS:  # "packet time" is a time
        named.discard(SEQUENCE)
    if len(named) == 1:
        return named.pop()
    if unit := unit_by_size(sheet, index, times, "time_unit", min(1.0, block_s / 10.0)):
        return unit
    if words & _TIME_WORDS or step != 1.0 or block_s == 1.0:
        return "s"
    sheet.warnings.append(
        f"{sheet.about(index)} counts in ones, so it is read as sequence numbers. "
        f'Set `time_unit` to "{SEQUENCE}" if so, or else to "s"'
    )
    return SEQUENCE


def _direction(times: Floats) -> float:
    """−1 for a log that has its newest row first, or else 1."""
    steps = np.diff(times)
    return -1.0 if (steps < 0.0).sum() > (steps > 0.0).sum() else 1.0


def _in_order(sheet: Sheet, index: int, clock: Clock) -> Floats:
    """The times without gaps. Midnight and a counter's wrap are undone; a restart is refused."""
    timed = ~np.isnan(clock.values)
    times = clock.values[timed]
    if clock.form is not None:
        times = unwrapped(times, clock.form, either_way=True)
    step, sign = usual_step(times), _direction(times)
    if clock.form is None and times.max() >= 1.0:
        period = 256.0 ** math.ceil(math.log2(times.max() + 1.0) / 8.0)
        steps = sign * np.diff(times)
        wraps = steps + period <= _SLACK * min(step, period / 256.0)
        times = times + sign * period * np.concatenate([[0], np.cumsum(wraps)])
    late = np.zeros(len(timed), dtype=np.bool_)
    late[timed] = np.maximum.accumulate(sign * times) - sign * times > _SLACK * step
    sheet.refuse(
        late,
        index,
        "is far out of order. If the log holds several links or runs, choose one with `where`",
    )
    return times


def _dates(sheet: Sheet, index: int, cells: list[str], form: str | None) -> tuple[str, Floats]:
    """The format, and the seconds by it. If several suit the cells as well, they must agree."""
    if form is not None:
        return form, dates.read_all(cells, form)
    name, example = sheet.names[index], f"times such as {quoted(cells[0])} in {sheet.column(index)}"
    (form, seconds), *others = dates.readings(cells, name).items()
    for other, theirs in others:
        theirs = theirs - np.nanmin(theirs) + np.nanmin(seconds)
        if not np.allclose(seconds, theirs, rtol=0.0, atol=1e-3, equal_nan=True):
            raise InputError(
                f"{sheet.path}: {example} can be read in two ways. "
                f'Set `time_format` to "{form}" or "{other}"'
            )
    if form == dates.HOURS and not dates.is_spelled(form, name):
        # A stopwatch begins at 0 too, but only the time of day is likely to end near 24.
        begins_at_zero, ends_early = np.nanmin(seconds) < 3600.0, np.nanmax(seconds) < 23 * 3600.0
        if begins_at_zero and ends_early:
            sheet.warnings.append(
                f"{sheet.path}: {example} are read as hours and minutes. Set `time_format` to "
                f'"{form}" if so, or else to "{dates.MINUTES}"'
            )
    return form, seconds
