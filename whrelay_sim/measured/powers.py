"""A power that reaches a battery, block by block, from a log of watts, volts or irradiance."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError
from ..text.units import WATTS_PER_M2, readable
from .cells import VOLTS, WATTS
from .given import Origin, Recording, cached
from .series import Series, SeriesKeys

# How far below 0 a sensor's offset may take it in the dark, as a share of its highest reading.
_DARK_OFFSET = 0.05


@cached
def read_powers(
    path: Origin,
    *,
    unit: str,
    load_ohm: float | None = None,
    area_m2: float | None = None,
    efficiency: float | None = None,
    **keys: Any,
) -> Recording:
    """A series as watts. Volts give V²/R across the load, and irradiance falls on a panel.

    `keys` are those of `SeriesKeys`.
    """
    if unit in WATTS_PER_M2 and (area_m2 is None or efficiency is None):
        raise InputError(
            f"{path}: irradiance needs the `area` and the `efficiency` of the panel, such as "
            '"10 cm^2" and "15%"'
        )
    if unit not in WATTS_PER_M2 and (area_m2, efficiency) != (None, None):
        raise InputError(
            f'{path}: `area` and `efficiency` are for irradiance, such as "W/m^2", '
            f'but `unit` is "{unit}"'
        )
    if unit in VOLTS and load_ohm is None:
        raise InputError(f'{path}: volts need the `load` that they are across, such as "10 kohm"')
    if unit not in VOLTS and load_ohm is not None:
        raise InputError(f'{path}: `load` is for volts, but `unit` is "{unit}"')
    panel_m2 = None if area_m2 is None or efficiency is None else area_m2 * efficiency
    series = Series(path, unit, SeriesKeys(**keys))
    if load_ohm is not None:
        powers_w = series.squared() * VOLTS[unit] ** 2 / load_ohm
    elif unit == "dBm":
        powers_w = series.from_decibels() * 1e-3
    else:
        _remove_dark_offset(series)
        watts = WATTS[unit] if panel_m2 is None else WATTS_PER_M2[unit] * panel_m2
        powers_w = series.linear(f"a power in {unit}", "Check `unit`") * watts
    # The mean over a block keeps the energy that was logged.
    powers_w = series.by_block(powers_w, average=True)
    mean_w = float(powers_w.mean())
    if unit == "dBm":
        series.check_level(mean_w * 1e3)
    level = f"mean {readable(mean_w, 'W')}"
    if load_ohm is not None:
        level += f" across {readable(load_ohm, 'ohm')}"
    if panel_m2:
        level += f" from {mean_w / panel_m2:.5g} W/m^2"
    return Recording(powers_w, series.summary(level), tuple(series.sheet.warnings))


def _remove_dark_offset(series: Series) -> None:
    values = series.values
    slight = (values < 0.0) & (values >= -_DARK_OFFSET * np.nanmax(values))
    series.sheet.warn(
        slight,
        "a slightly negative value is taken as 0, as a sensor's offset in the dark. "
        "If it stands for no reading, set `no_reading` to it",
    )
    series.values = np.where(slight, 0.0, values)
