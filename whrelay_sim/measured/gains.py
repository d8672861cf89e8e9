"""A link's gains, block by block, from a series of measurements."""

from __future__ import annotations

from typing import Any

from ..errors import InputError
from ..model.arrays import Floats
from ..text.units import decibels
from .cells import WATTS
from .given import Origin, Recording, cached
from .series import Series, SeriesKeys

_POWERS = ("dBm", *WATTS)
_USUAL_MEAN = (0.5, 2.0)
# A whole gain is the power that arrives when one unit is sent.
_AS_WHOLE = {
    "linear": '`unit = "W"` and `transmit_power = "1 W"`',
    "dB": '`unit = "dBm"` and `transmit_power = "0 dBm"`',
    "amplitude": '`unit = "amplitude"` and `transmit_power = "1 W"`',
}


@cached
def read_gains(
    path: Origin, *, unit: str = "linear", transmit_power_w: float | None = None, **keys: Any
) -> Recording:
    """A series as gains. Received powers are scaled to unit mean; others are used as they are.

    `keys` are those of `SeriesKeys`.
    """
    if transmit_power_w is not None and unit not in (*_POWERS, "amplitude"):
        raise InputError(f'{path}: `transmit_power` needs received powers, as `unit = "dBm"` gives')
    series = Series(path, unit, SeriesKeys(**keys))
    unit = "amplitude" if series.is_complex else unit
    # A mean over a block would smooth the fades away.
    gains = series.by_block(_as_linear(series, unit), average=False)
    mean, path_gain = float(gains.mean()), None
    if unit in _POWERS or transmit_power_w is not None:
        mean_mw = mean * 1e3 if unit == "amplitude" else mean
        series.check_level(mean_mw)
        gains /= mean
        level = f"mean {decibels(mean_mw):.2f} dBm, scaled to 1"
        if transmit_power_w is not None:
            path_gain = _path_gain(path, mean_mw * 1e-3, transmit_power_w)
            level += f", path gain {decibels(path_gain):.2f} dB"
    else:
        level = f"mean gain {mean:.4g}"
        if not _USUAL_MEAN[0] <= mean <= _USUAL_MEAN[1]:
            series.sheet.warnings.append(
                f"{series.about} has a mean gain of {mean:.3g}, far from 1, and it multiplies the "
                f"path loss. If it is the link's whole gain, path loss included, set "
                f"{_AS_WHOLE[unit]}. If it is received power, set `unit` to its unit, and "
                "`transmit_power` to keep its level"
            )
    return Recording(gains, series.summary(level), tuple(series.sheet.warnings), path_gain)


def _as_linear(series: Series, unit: str) -> Floats:
    """Plain gains, or milliwatts."""
    if unit == "amplitude":
        return series.squared()
    if unit in ("dB", "dBm"):
        return series.from_decibels()
    mend = 'Set `unit` to "dB" or "dBm"'
    if unit == "linear":
        return series.linear("a linear gain", mend)
    return series.linear(f"a power in {unit}", mend) * (WATTS[unit] * 1e3)


def _path_gain(path: Origin, received_w: float, transmit_power_w: float) -> float:
    if received_w > transmit_power_w:
        raise InputError(
            f"{path}: the mean received power, {decibels(received_w * 1e3):.1f} dBm, is "
            "more than was sent. Check `transmit_power` and `column`"
        )
    return received_w / transmit_power_w
