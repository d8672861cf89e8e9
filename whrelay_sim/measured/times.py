"""A column of times or sequence numbers, and the block that each row falls in."""

from __future__ import annotations

import math
import re
from datetime import UTC, datetime
from itertools import product

import numpy as np
import pyarrow.compute as pc

from ..errors import InputError
from ..model.arrays import Floats, Ints
from ..words import quoted
from .cells import Kind, counted, kind_of
from .sheet import MAX_LINES, Sheet

SEQUENCE = "block"
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86_400.0}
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
_DAYS = ["%Y/%m/%d", "%Y-%m-%d", "%d.%m.%Y", "%d.%m.%y", "%d-%b-%Y", "%d %b %Y", "%b %d %Y"]
_DAYS += ["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d-%m-%Y", "%m-%d-%Y"]
_HOURS = ("%H:%M:%S", "%H:%M", "%I:%M:%S %p", "%I:%M %p")
_DATES = (*map(" ".join, product(_DAYS, _HOURS)), *_DAYS, *_HOURS)
_DAY_S = SECONDS["d"]
# The years 1980 to 2090, in the days that spreadsheets count and in those that MATLAB does.
_DAY_NUMBERS = ((29_000.0, 70_000.0), (723_000.0, 764_000.0))
# How many of its usual steps a row may come late, and a counter skip as it wraps round.
_SLACK = 16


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


def may_be_days(first: float, step: float, least_step_s: float) -> bool:
    """Whether numbers look like a spreadsheet's or MATLAB's dates rather than seconds."""
    return 0.0 < step < least_step_s and any(a < first < b for a, b in _DAY_NUMBERS)


def read_moment(text: str, form: str | None) -> float:
    """A date in ISO 8601 or in `form`, or a time of day, in the seconds of `read_clock`. Or NaN."""
    readings = (_seconds(text, each) for each in (form, None, *_HOURS))
    return next(filter(math.isfinite, readings), math.nan)


def read_clock(sheet: Sheet, index: int, form: str | None) -> tuple[Floats, bool]:
    """The column's values, with NaN for gaps, and whether they are dates, given in seconds."""
    first = [each for each in sheet.text(index, 100).to_pylist() if kind_of(each) is not Kind.GAP]
    if form is None and 2 * sum(kind_of(each) is Kind.NUMBER for each in first) >= len(first):
        return sheet.parsed(index, "")[0], False
    coded = pc.dictionary_encode(sheet.text(index).combine_chunks())
    seconds = _dates(sheet, index, coded.dictionary.to_pylist(), form)[np.asarray(coded.indices)]
    seconds[sheet.rows.misshapen] = np.nan
    return seconds, True


def usual_step(times: Floats) -> float:
    """The median step from one row to the next, among those that differ."""
    steps = np.abs(np.diff(times))
    steps = steps[steps > 0.0]
    return float(np.quantile(steps, 0.5, method="lower")) if len(steps) else 0.0


def blocks_of(
    sheet: Sheet, index: int, unit: str | None, form: str | None, block_s: float, missing: str
) -> Ints:
    """Each row's block, counted from the earliest row. A row without a time has -1."""
    values, dated = read_clock(sheet, index, form)
    if dated and unit is not None:
        raise InputError(f"{sheet.path}: `time_unit` is for numbers, but the times are dates")
    untimed = np.isnan(values)
    if missing == "error" or untimed.all():
        mend = "Mend the file, or set `time_format`, or `missing` to leave such rows out"
        sheet.refuse(untimed, index, f"is not a time. {mend}")
    sheet.warn(untimed, f"left out, as {sheet.column(index)} holds no time")
    times = _in_order(sheet, index, values, dated)
    step = usual_step(np.sort(times))
    # Holding a slow log over many blocks is usual, but a wrong guess at its unit looks the same.
    held_on_purpose = missing == "hold" and (dated or unit is not None)
    unit = "s" if dated else unit or _unit_of(sheet, index, times[0], step, block_s)
    per_block = 1.0 if unit == SEQUENCE else block_s / SECONDS[unit]
    read_as = "dates" if dated else "sequence numbers" if unit == SEQUENCE else f"times in {unit}"
    # Half a step of slack keeps a row that is a little early in its own block.
    with np.errstate(over="ignore"):
        places = np.floor((times - times.min() + min(step, per_block) / 2.0) / per_block)
    mend = "Check `block_time`" + " and `time_unit`" * (not dated)
    about = f"{sheet.path}: {sheet.column(index)}, read as {read_as},"
    if places.max() >= MAX_LINES:
        raise InputError(f"{about} spans more blocks than the limit of {MAX_LINES:,}. {mend}")
    if step > 1.5 * per_block and not held_on_purpose:
        apart = f"usually steps by {step / per_block:.4g} blocks, so most blocks have no row"
        sheet.warnings.append(f"{about} {apart}. {mend}")
    spanned = counted(int(places.max()) + 1, "block")
    sheet.notes.append(f"placed in {spanned} by {sheet.column(index)}, read as {read_as}")
    blocks = np.full(len(values), -1, dtype=np.int64)
    blocks[~untimed] = places
    return blocks


def _unit_of(sheet: Sheet, index: int, first: float, step: float, block_s: float) -> str:
    words = sheet.words(index)
    named = {_UNITS[word] for word in words if word in _UNITS}
    if words & _TIME_WORDS:  # "packet time" is a time
        named.discard(SEQUENCE)
    if len(named) == 1:
        return named.pop()
    if may_be_days(first, step, min(1.0, block_s / 10.0)):
        raise InputError(
            f"{sheet.path}: {sheet.column(index)} could be seconds, or dates as a spreadsheet or "
            'MATLAB counts them. Set `time_unit` to "s" or "d"'
        )
    if words & _TIME_WORDS or step != 1.0 or block_s == 1.0:
        return "s"
    sheet.warnings.append(
        f"{sheet.path}: {sheet.column(index)} counts in ones, so it is read as sequence numbers. "
        f'Set `time_unit` to "{SEQUENCE}" if so, or else to "s"'
    )
    return SEQUENCE


def _in_order(sheet: Sheet, index: int, values: Floats, dated: bool) -> Floats:
    """The times without gaps. Midnight and a counter's wrap are undone; a restart is refused."""
    timed = ~np.isnan(values)
    times = values[timed]
    sheet.refuse(np.abs(values) > 1e30, index, "is too large for a time")
    step = usual_step(times)
    newest_first = (np.diff(times) < 0.0).sum() > (np.diff(times) > 0.0).sum()
    sign = -1.0 if newest_first else 1.0
    if times.min() >= 0.0 and dated and times.max() < _DAY_S:  # times of day
        times = np.unwrap(times, period=_DAY_S)
    elif not dated and times.max() >= 1.0:
        period = 256.0 ** math.ceil(math.log2(times.max() + 1.0) / 8.0)
        steps = sign * np.diff(times)
        wraps = steps + period <= _SLACK * min(step, period / 256.0)
        times = times + sign * period * np.concatenate([[0], np.cumsum(wraps)])
    late = np.zeros(len(values), dtype=np.bool_)
    late[timed] = np.maximum.accumulate(sign * times) - sign * times > _SLACK * step
    sheet.refuse(
        late,
        index,
        "is far out of order. If the log holds several links or runs, choose one with `where`",
    )
    return times


def _dates(sheet: Sheet, index: int, cells: list[str], form: str | None) -> Floats:
    """Seconds by the format that reads most cells. If two read as many, they must agree."""
    sample = cells[:: max(len(cells) // 10, 1)]
    forms = [form] if form else [None, *_DATES]
    fits = {each: int(np.isfinite(_read_all(sample, each)).sum()) for each in forms}
    likely = [each for each in forms if fits[each] == max(fits.values())]
    if not fits[likely[0]] or likely[0] is None:
        return _read_all(cells, likely[0])
    read = {each: _read_all(cells, each) for each in likely}
    best, *others = sorted(read, key=lambda each: np.isnan(read[each]).sum())
    spans = {each: times - np.nanmin(times) for each, times in read.items()}
    for other in others:
        as_many = np.isnan(read[other]).sum() == np.isnan(read[best]).sum()
        if as_many and not np.array_equal(spans[best], spans[other], equal_nan=True):
            raise InputError(
                f"{sheet.path}: dates such as {quoted(cells[0])} in {sheet.column(index)} can be "
                f'read in two ways. Set `time_format` to "{best}" or "{other}"'
            )
    return read[best]


def _read_all(cells: list[str], form: str | None) -> Floats:
    """Seconds, or NaN. Without a format, the cells are ISO 8601."""
    return np.array([_seconds(cell, form) for cell in cells])


def _seconds(cell: str, form: str | None) -> float:
    try:
        if form is None:
            moment = datetime.fromisoformat(cell)
        else:  # seconds may have a fraction, whether or not the format says so
            fraction = form.endswith("%S") and re.search(r":\d+\.\d+$", cell)
            moment = datetime.strptime(cell, f"{form}.%f" if fraction else form)
    except (ValueError, re.error):
        return math.nan
    if moment.year == 1900:  # strptime's year where the format has none
        return (moment.replace(tzinfo=None) - datetime(1900, 1, 1)).total_seconds()
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
