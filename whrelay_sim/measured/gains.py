"""A link's gains, block by block, from a column of measurements."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..model.arrays import Flags, Floats
from .cache import Cache
from .cells import POWER_UNITS, WATTS
from .sheet import Sheet, Where, check_choice, counted

MAX_BYTES = 1_000_000_000
_LARGEST_DB = 300.0
_POWERS = ("dBm", *WATTS)
_STRONGEST_MW = 1000.0
_USUAL_MEAN = (0.5, 2.0)
# The strongest of 10^7 Rayleigh gains is about 14 dB above their median.
_OUTLIER_DB = 40.0
# A whole gain is the power that arrives when one unit is sent.
_AS_WHOLE = {
    "linear": '`unit = "W"` and `transmit_power = "1 W"`',
    "dB": '`unit = "dBm"` and `transmit_power = "0 dBm"`',
}
_FILLED = {"skip": "skipped", "hold": "held at the last value", "outage": "taken as outages"}


@dataclass(frozen=True, eq=False)
class Recording:
    """Read-only fading gains. With a `path_gain`, their product is the link's whole gain."""

    gains: Floats
    path_gain: float | None
    summary: str
    warnings: tuple[str, ...]


_cache: Cache[Recording] = Cache(lambda read: read.gains.nbytes, max_size=1_000_000_000)


def read_gains(
    path: str | Path,
    *,
    column: str | int | None = None,
    unit: str = "linear",
    where: Where | None = None,
    missing: str = "error",
    transmit_power_w: float | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Recording:
    """A column as gains. Received powers are scaled to unit mean; others are used as they are."""
    path = Path(path)
    check_choice(path, "unit", unit, ("linear", "dB", *_POWERS))
    check_choice(path, "missing", missing, ("error", *_FILLED))
    if transmit_power_w is not None and unit not in _POWERS:
        raise InputError(f'{path}: `transmit_power` needs received powers, as `unit = "dBm"` gives')
    if transmit_power_w is not None and not 0.0 < transmit_power_w < math.inf:
        raise InputError(f"{path}: `transmit_power` must be finite and above 0 W")
    options = (column, unit, dict(where or {}), missing, transmit_power_w, delimiter, decimal)
    return _cache.get(_read, path, *options)


def _read(
    path: Path,
    column: str | int | None,
    unit: str,
    where: Where,
    missing: str,
    transmit_power_w: float | None,
    delimiter: str | None,
    decimal: str | None,
) -> Recording:
    sheet = Sheet(path, MAX_BYTES, [column], where, delimiter, decimal)
    index = _only_numeric(sheet) if column is None else sheet.find(column, "column")
    sheet.load([index])
    values = sheet.numbers(index, unit, missing != "error", '"skip", "hold" or "outage"')
    gaps = np.isnan(values)
    gains = _without_gaps(sheet, _as_linear(sheet, index, values, unit), gaps, missing)
    mean, path_gain = float(gains.mean()), None
    about = f"{path}: column {sheet.label(index)}"
    named = {POWER_UNITS[word] for word in sheet.words(index) if word in POWER_UNITS}
    if len(named) == 1 and unit not in named:
        sheet.warnings.append(f'{about} seems to be in {min(named)}, but `unit` is "{unit}"')
    if unit in _POWERS:
        if mean < 10.0 ** (-_LARGEST_DB / 10.0):
            low = f"is too low for a power in {unit}. Check `column` and `unit`"
            sheet.refuse(~gaps, index, low)
        if unit == "dBm" and mean > _STRONGEST_MW:
            sheet.warnings.append(
                f"{about} has a mean of {10.0 * math.log10(mean):+.1f} dBm, over 1 W. "
                "If the log leaves out the minus signs, its fades are read as peaks"
            )
        gains /= mean
        level = f"mean {10.0 * math.log10(mean):.2f} dBm, scaled to 1"
        if transmit_power_w is not None:
            path_gain = _path_gain(path, mean * 1e-3, transmit_power_w)
            level += f", path gain {10.0 * math.log10(path_gain):.2f} dB"
    else:
        level = f"mean gain {mean:.4g}"
        if not _USUAL_MEAN[0] <= mean <= _USUAL_MEAN[1]:
            sheet.warnings.append(
                f"{about} has a mean gain of {mean:.3g}, far from 1, and it multiplies the path "
                f"loss. If it is the link's whole gain, path loss included, set {_AS_WHOLE[unit]}. "
                "If it is received power, set `unit` to its unit, and `transmit_power` to keep "
                "its level"
            )
    gains.flags.writeable = False
    filled = f"{counted(int(gaps.sum()), 'gap')} {_FILLED[missing]}" if gaps.any() else "no gaps"
    rows = f"{counted(len(values), 'row')}, column {sheet.label(index)}"
    summary = sheet.summary(f"{rows}, {unit}, {level}, {filled}")
    return Recording(gains, path_gain, summary, tuple(sheet.warnings))


def _only_numeric(sheet: Sheet) -> int:
    if len(sheet.numeric) == 1:
        return sheet.numeric[0]
    several = f"several columns hold numbers: {sheet.labels(sheet.numeric)}"
    cause = several if sheet.numeric else "no other column than those of `where` holds numbers"
    raise InputError(f"{sheet.path}: {cause}. Choose one with `column`")


def _as_linear(sheet: Sheet, index: int, values: Floats, unit: str) -> Floats:
    """Plain gains, or milliwatts."""
    too_large = f"is too large for {unit} values. Check `column` and `unit`"
    if unit in ("linear", *WATTS):
        what = "a linear gain" if unit == "linear" else f"a power in {unit}"
        negative = f'is negative, and {what} cannot be. Set `unit` to "dB" or "dBm"'
        sheet.refuse(values < 0.0, index, negative)
        sheet.refuse(values > 10.0 ** (_LARGEST_DB / 10.0), index, too_large)
        return values if unit == "linear" else values * (WATTS[unit] * 1e3)
    sheet.refuse(values > _LARGEST_DB, index, too_large)
    sheet.warn(
        values > np.quantile(values[~np.isnan(values)], 0.5, method="higher") + _OUTLIER_DB,
        f"over {_OUTLIER_DB:g} dB above the median of column {sheet.label(index)}. "
        "If that stands for no reading, empty the cell and set `missing`",
    )
    return np.power(10.0, values / 10.0)


def _without_gaps(sheet: Sheet, gains: Floats, gaps: Flags, missing: str) -> Floats:
    if not gaps.any():
        return gains
    if missing == "skip":
        return gains[~gaps]
    if missing == "outage":
        return np.where(gaps, 0.0, gains)
    rows, first = np.arange(len(gains)), gaps.argmin()
    sheet.warn(rows < first, "no earlier value to hold, so the first one that follows is used")
    return gains[np.maximum.accumulate(np.where(gaps, first, rows))]


def _path_gain(path: Path, received_w: float, transmit_power_w: float) -> float:
    if received_w > transmit_power_w:
        raise InputError(
            f"{path}: the mean received power, {10.0 * math.log10(received_w * 1e3):.1f} dBm, is "
            "more than was sent. Check `transmit_power` and `column`"
        )
    return received_w / transmit_power_w
