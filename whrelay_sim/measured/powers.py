"""A power that reaches a battery, block by block, from a log of watts or of volts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..model.arrays import Floats
from ..units import readable
from .cache import Cache
from .cells import VOLTS, WATTS
from .given import Origin, as_origin
from .series import Series, SeriesKeys
from .sheet import check_choice


@dataclass(frozen=True, eq=False)
class PowerLog:
    """Read-only powers, at the level that was measured."""

    powers_w: Floats
    summary: str
    warnings: tuple[str, ...]


_cache: Cache[PowerLog] = Cache(lambda read: read.powers_w.nbytes, max_size=1_000_000_000)


def read_powers(
    path: str | Origin, *, unit: str, load_ohm: float | None = None, **keys: Any
) -> PowerLog:
    """A series as watts. Volts give V²/R across the load. `keys` are those of `SeriesKeys`."""
    path = as_origin(path)
    check_choice(path, "unit", unit, (*WATTS, "dBm", *VOLTS))
    if unit in VOLTS and load_ohm is None:
        raise InputError(f'{path}: volts need the `load` that they are across, such as "10 kohm"')
    if unit not in VOLTS and load_ohm is not None:
        raise InputError(f'{path}: `load` is for volts, but `unit` is "{unit}"')
    if load_ohm is not None and not 0.0 < load_ohm < math.inf:
        raise InputError(f"{path}: `load` must be finite and above 0 ohm")
    return _cache.get(_read, path, unit, load_ohm, SeriesKeys(**keys))


def _read(path: Origin, unit: str, load_ohm: float | None, keys: SeriesKeys) -> PowerLog:
    series = Series(path, unit, keys)
    if load_ohm is not None:
        powers_w = series.squared() * VOLTS[unit] ** 2 / load_ohm
    elif unit == "dBm":
        powers_w = series.from_decibels() * 1e-3
    else:
        powers_w = series.linear(f"a power in {unit}", "Check `unit`") * WATTS[unit]
    # The mean over a block keeps the energy that was logged.
    powers_w = series.by_block(powers_w, average=True)
    mean_w = float(powers_w.mean())
    if unit == "dBm":
        series.check_level(mean_w * 1e3)
    powers_w.flags.writeable = False
    across = "" if load_ohm is None else f" across {readable(load_ohm, 'ohm')}"
    summary = series.summary(f"mean {readable(mean_w, 'W')}{across}")
    return PowerLog(powers_w, summary, tuple(series.sheet.warnings))
