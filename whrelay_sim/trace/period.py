"""A part of a run that is asked for in seconds."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from ..errors import InputError
from ..text.units import split, units_of
from ..text.words import quoted

_EXAMPLE = '"2 s:3 s"'
# A dash parts two times only after a unit or a lone 0, since 1e-3 has one too.
_BETWEEN = re.compile(r":|\.\.|\sto\s|(?<=[^\d\s.])(?<!\d[eE])\s*[-–]|(?<=^0)\s*[-–]")
# 0.3 s is the start of block 3 of 100 ms, whichever way the division rounds.
_ROUNDING = 1e-12


class Period(NamedTuple):
    """From one time to another, counted from the start of block 0."""

    begin_s: float
    end_s: float

    def blocks(self, block_s: float) -> range:
        """Those that it reaches into. An instant lies in the block that begins with it."""
        first, stop = (min(each / block_s, 2.0**62) for each in self)
        first = math.floor(first * (1.0 + _ROUNDING))
        return range(first, max(math.ceil(stop * (1.0 - _ROUNDING)), first + 1))

    def __str__(self) -> str:
        return f"{self.begin_s:.10g} s to {self.end_s:.10g} s"


# Some blocks, a period, or else whatever a command takes by default.
Wanted = range | Period | None


def parse_period(text: str) -> Period:
    """Two times with their units, of which either may be left out, or else one instant."""
    ends = [each.strip() for each in _BETWEEN.split(text.strip())]
    if len(ends) > 2 or not any(ends):
        raise InputError(f"--time: expected two times such as {_EXAMPLE}, got {quoted(text)}")
    period = Period(_seconds(ends[0] or "0"), _seconds(ends[-1]) if ends[-1] else math.inf)
    if period.end_s < period.begin_s:
        raise InputError(f"--time: {quoted(text)} ends before it begins")
    return period


def _seconds(text: str) -> float:
    if text == "0":
        return 0.0
    expected = f"--time: expected a time with its unit, as in {_EXAMPLE}, got {quoted(text)}"
    try:
        number, unit = split(text)
    except ValueError as error:
        raise InputError(f"{expected}: {error}. Units: {units_of('time')}") from None
    if unit.dimension != "time":
        raise InputError(f"{expected}. Units: {units_of('time')}")
    if number < 0.0:
        raise InputError(f"--time: {quoted(text)} is before the run, whose time counts from 0")
    return unit.to_si(number)
