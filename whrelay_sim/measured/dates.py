"""Dates, times of day and durations as seconds, in a format that is given or found."""

from __future__ import annotations

import math
import re
from datetime import UTC, datetime, timedelta
from itertools import product

import numpy as np

from ..model.arrays import Floats

DAY_S = 86_400.0
ISO = "ISO 8601"
HOURS, MINUTES = "%H:%M", "%M:%S"
TIMES_OF_DAY = ("%H:%M:%S", HOURS, "%I:%M:%S %p", "%I:%M %p")
_DAYS = ["%Y/%m/%d", "%Y-%m-%d", "%Y.%m.%d", "%d.%m.%Y", "%d-%b-%Y", "%d %b %Y", "%b %d %Y"]
_DAYS += ["%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d"]
_DAYS += ["%d.%m.%y", "%y.%m.%d", "%d-%m-%y", "%m-%d-%y", "%y-%m-%d", "%d-%b-%y"]
_FORMATS = (ISO, *map(" ".join, product(_DAYS, TIMES_OF_DAY)), *_DAYS, *TIMES_OF_DAY, MINUTES)
# A stopwatch's first field has no limit, and Python and pandas write whole days before it.
_DAYS_BEFORE, _SIXTY = r"(?:(?P<days>\d{1,4}) days?,? )?", r"[0-5]?\d"
_SECONDS = rf"(?P<seconds>(?:{_SIXTY}|60)(?:\.\d+)?)"
_DURATIONS = {
    "%H:%M:%S": re.compile(rf"{_DAYS_BEFORE}(?P<hours>\d{{1,5}}):(?P<minutes>{_SIXTY}):{_SECONDS}"),
    HOURS: re.compile(rf"(?P<hours>\d{{1,5}}):(?P<minutes>{_SIXTY})"),
    MINUTES: re.compile(rf"(?P<minutes>\d{{1,6}}):{_SECONDS}"),
}
_NO_DATE = datetime(1900, 1, 1)  # strptime's, where the format has none
# As a column's name spells them, as in "time (mm:ss)".
_LETTERS = {"Y": "yyyy", "y": "yy", "m": "mm", "d": "dd", "H": "hh", "M": "mm", "S": "ss"}


def moment(cell: str, form: str) -> datetime | None:
    """The cell in the codes of `strptime`, or in `ISO`. None if it does not fit."""
    cell = re.sub(r"(?<=:\d\d),(?=\d+$)", ".", cell) if "," in cell and "," not in form else cell
    try:
        if form == ISO:
            return datetime.fromisoformat(cell.replace(" UTC", "Z"))
        if form in _DURATIONS:
            if (found := _DURATIONS[form].fullmatch(cell)) is None:
                return None
            parts = {name: float(each) for name, each in found.groupdict("0").items()}
            return _NO_DATE + timedelta(**parts)
        # Seconds may have a fraction, whether or not the format says so.
        if "%f" not in form and re.search(r":\d+\.\d+(?: [AaPp][Mm])?$", cell):
            form = form.replace("%S", "%S.%f")
        return datetime.strptime(cell, form)
    except (ValueError, re.error):
        return None


def has_date(when: datetime) -> bool:
    """A duration counts from 1900, so it reaches the years just after."""
    return not 1900 <= when.year < 1940


def seconds(when: datetime | None) -> float:
    """Since 1970 or, without a date, since midnight. A date without a zone counts as UTC."""
    if when is None:
        return math.nan
    if not has_date(when):
        return (when.replace(tzinfo=None) - _NO_DATE).total_seconds()
    return when.replace(tzinfo=when.tzinfo or UTC).timestamp()


def read_all(cells: list[str], form: str) -> Floats:
    return np.array([seconds(moment(cell, form)) for cell in cells])


def readings(cells: list[str], name: str) -> dict[str, Floats]:
    """The seconds by each format that suits the cells and their column's name best."""
    sample = cells[:: max(len(cells) // 10, 1)]
    fits = {form: np.isfinite(read_all(sample, form)).sum() for form in _FORMATS}
    likely = [form for form in _FORMATS if fits[form] == max(fits.values())]
    if likely[0] == ISO:
        return {ISO: read_all(cells, ISO)}
    likely = [form for form in likely if is_spelled(form, name)] or likely
    read = {form: read_all(cells, form) for form in likely}
    if {HOURS, MINUTES} <= read.keys() and np.nanmax(read[HOURS]) <= DAY_S:
        del read[MINUTES]  # 08:30 is a time of day, unless something shows that it is not
    flaws = {form: (np.isnan(each).sum(), _years_skipped(each)) for form, each in read.items()}
    return {form: read[form] for form in read if flaws[form] == min(flaws.values())}


def is_spelled(form: str, name: str) -> bool:
    """Whether a column's name gives the format or, of a date and a time, that of the date."""
    name = re.sub("sec(ond)?s?", "ss", re.sub("min(ute)?s?", "mm", name.lower()))
    letters = "".join(_LETTERS.get(code, "?") for code in re.findall("%(.)", form)[:3])
    return letters in re.sub("[^a-z]", "", name)


def _years_skipped(times: Floats) -> int:
    """Where the day is taken for the year, each midnight skips a year."""
    return int((np.diff(np.sort(times)) >= 364 * DAY_S).sum())
