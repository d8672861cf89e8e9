"""When a source's packets arrive, from a column of times or dates."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.arrays import Floats
from ..units import readable
from .cells import counted
from .formats.grid import FileKeys
from .given import Origin
from .series import MAX_BYTES
from .sheet import Sheet
from .times import SECONDS, read_clock


@dataclass(frozen=True, eq=False)
class ArrivalLog:
    """Read-only times from the run's start, in order."""

    times_s: Floats
    summary: str
    warnings: tuple[str, ...]


def read_arrivals(
    path: Origin,
    *,
    column: str | int | None = None,
    unit: str | None = None,
    time_format: str | None = None,
    **keys: Any,
) -> ArrivalLog:
    """Numbers count from the run's start, and dates from the first. `keys` are `FileKeys`."""
    sheet = Sheet(path, MAX_BYTES, [column], FileKeys(**keys))
    if column is None and len(sheet.names) > 1:
        raise InputError(f"{path}: choose the times with `column`, one of: {sheet.labels()}")
    index = 0 if column is None else sheet.find(column, "column")
    sheet.load([index])
    values, dated = read_clock(sheet, index, time_format)
    sheet.refuse(np.isnan(values), index, "is not a time")
    times_s = values - values[0] if dated else values * SECONDS[unit or "s"]
    backwards = np.diff(times_s, prepend=0.0) < 0.0
    sheet.refuse(
        backwards, index, "is before the time above it; arrival times cannot run backwards"
    )
    times_s.flags.writeable = False
    span = f"from {readable(times_s[0], 's')} to {readable(times_s[-1], 's')}"
    summary = sheet.summary(f"{counted(len(times_s), 'arrival')}, {sheet.column(index)}, {span}")
    return ArrivalLog(times_s, summary, tuple(sheet.warnings))
