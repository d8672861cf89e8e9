"""Quantities as people write them, such as "46 dBm" or "0.5mJ", and as they like to read them."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from .words import listed, quoted

_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}
_PREFIXES |= {"M": 1e6, "G": 1e9}
_TYPOGRAPHY = str.maketrans(dict.fromkeys("−–—‐‑‒－", "-") | dict.fromkeys("µμ", "u"))
_QUANTITY = re.compile(
    r"([+-]?)\s*((?:\d[\d_]*(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(.*)", re.ASCII
)
# The units of a logged irradiance. No key takes one as a quantity.
WATTS_PER_M2 = {"W/m^2": 1.0, "kW/m^2": 1e3, "mW/m^2": 1e-3, "uW/m^2": 1e-6}
WATTS_PER_M2 |= {"W/cm^2": 1e4, "mW/cm^2": 10.0, "uW/cm^2": 1e-2}
_SIZES = ("B", "kB", "MB", "GB", "TB")
_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Unit:
    """A unit worth `scale` of the SI unit; for decibels, `scale` is the value of 0 dB."""

    name: str
    dimension: str
    scale: float
    decibels: bool = False

    def to_si(self, number: float) -> float:
        return self.scale * (10.0 ** min(number / 10.0, 300.0) if self.decibels else number)

    def from_si(self, value: float) -> float:
        if not self.decibels:
            return value / self.scale
        return 10.0 * math.log10(value / self.scale) if value > 0.0 else -math.inf


def _prefixed(dimension: str, base: str, prefixes: str, scale: float = 1.0) -> list[Unit]:
    return [Unit(each + base, dimension, scale * _PREFIXES[each]) for each in ("", *prefixes)]


_UNITS = [
    Unit("dBm", "power", 1e-3, decibels=True),
    Unit("dBW", "power", 1.0, decibels=True),
    *_prefixed("power", "W", "munpfkM"),
    *_prefixed("energy", "J", "munpkM"),
    *_prefixed("energy", "Wh", "mu", 3600.0),
    *_prefixed("time", "s", "mun"),
    Unit("min", "time", 60.0),
    Unit("h", "time", 3600.0),
    Unit("d", "time", 86_400.0),
    Unit("wk", "time", 7 * 86_400.0),
    Unit("yr", "time", 365.25 * 86_400.0),
    *_prefixed("distance", "m", "mk"),
    Unit("cm", "distance", 1e-2),
    Unit("ft", "distance", 0.3048),
    *_prefixed("resistance", "ohm", "mkM"),
    *_prefixed("frequency", "Hz", "kMG"),
    *_prefixed("capacitance", "F", "munp"),
    *_prefixed("voltage", "V", "m"),
    *_prefixed("current", "A", "munp"),
    *_prefixed("charge", "Ah", "mu", 3600.0),
    *_prefixed("size", "B", "k", 8.0),
    *_prefixed("size", "bit", "k"),
    Unit("m^2", "area", 1.0),
    Unit("cm^2", "area", 1e-4),
    Unit("mm^2", "area", 1e-6),
    Unit("dBi", "antenna gain", 1.0, decibels=True),
    # A half-wave dipole has 2.15 dBi.
    Unit("dBd", "antenna gain", 10.0**0.215, decibels=True),
    Unit("dB", "ratio", 1.0, decibels=True),
    Unit("bit/s/Hz", "rate", 1.0),
    Unit("/W", "steepness", 1.0),
    Unit("/mW", "steepness", 1e3),
    Unit("%", "share", 1e-2),
]
# Case matters only where an M could be milli or mega.
_SPELLINGS = {unit.name.lower(): unit for unit in _UNITS if not unit.name.startswith("M")}
_EXACT = {unit.name: unit for unit in _UNITS}
# By a unit's symbol, the words that may stand for it, with or without a plural's s.
_WORDS = {
    "ns": "nsec|nanosecond",
    "us": "usec|microsecond",
    "ms": "msec|millisecond",
    "s": "sec|second",
    "min": "min|minute",
    "h": "hr|hour",
    "d": "day",
    "wk": "wk|week",
    "yr": "yr|year",
}


def scales(*names: str) -> dict[str, float]:
    """What each of these units is worth in SI."""
    return {name: _EXACT[name].scale for name in names}


def units_of(dimension: str) -> str:
    """The units of a dimension, for a message."""
    return listed(unit.name for unit in _UNITS if unit.dimension == dimension)


def split(text: str) -> tuple[float, Unit]:
    """A quantity's number and unit. The ValueError says what is wrong with it."""
    match = _QUANTITY.fullmatch(" ".join(text[:200].translate(_TYPOGRAPHY).split()))
    if match is None:
        raise ValueError("it does not begin with a finite number")
    sign, digits, name = match.groups()
    if _THOUSANDS.fullmatch(digits):
        raise ValueError("its comma could mark decimals or thousands")
    number = float(sign + digits.replace(",", ".").replace("_", ""))
    if not math.isfinite(number):
        raise ValueError("it is not finite")
    if not name:
        raise ValueError("it has no unit")
    return number, _EXACT.get(name) or _unit_spelt(name)


def _unit_spelt(name: str) -> Unit:
    for symbol, words in _WORDS.items():
        if re.fullmatch(f"({words})s?", name.lower()):
            return _EXACT[symbol]
    name = re.sub("(?i)ohms?$|[\u03a9\u2126]$", "ohm", name.replace(" ", "").replace("1/", "/"))
    name = re.sub("(?i)^(bits?/s(ec)?|bps|b/s)/Hz$", "bit/s/Hz", name)
    name = re.sub("(?<=m)[2²]$", "^2", name)
    name = re.sub("(?i)^mhz$", "MHz", name)  # no radio works in millihertz
    name = re.sub("(?i)bits$", "bit", re.sub("(?i)(byte|octet)s?$", "B", name))
    if name.lower() in ("b", "kb") and name.endswith("b"):
        raise ValueError(f"the b of {name!r} could be bits or bytes")
    if name in _EXACT:
        return _EXACT[name]
    if (unit := _SPELLINGS.get(name.lower())) is None:
        raise ValueError(f"{quoted(name)} is not a unit")
    if name.lstrip("/").startswith("M") and unit.name != "m":
        raise ValueError(f"the M of {name!r} could be milli or mega")
    return unit


def try_split(value: object) -> tuple[float, Unit | None] | None:
    """The number and unit of a quantity or of a plain number, or None for anything else."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return (float(value), None) if abs(value) < 1e300 else None
    try:
        return split(value) if isinstance(value, str) else None
    except ValueError:
        return None


def readable(value: float, base: str) -> str:
    """An SI value with the prefix that leaves one to three digits before the point."""
    if math.isinf(value):
        return "unlimited"
    scale, unit = scale_for(value, base)
    return f"{value / scale:.4g} {unit}"


def scale_for(value: float, base: str) -> tuple[float, str]:
    """The prefixed unit in which a value reads best: its worth, and its name."""
    size = float(f"{abs(value):.4g}")
    prefix = next((name for name, scale in reversed(_PREFIXES.items()) if size >= scale), "")
    prefix = "" if base == "s" and size >= 1.0 else prefix
    return _PREFIXES[prefix], prefix.replace("u", "µ") + base


def decibels(ratio: float) -> float:
    """A power ratio in decibels."""
    return _EXACT["dB"].from_si(ratio)


def in_db(ratio: float) -> str:
    """The same as text."""
    return f"{decibels(ratio):.1f} dB"


def in_dbm(power_w: float) -> str:
    """A power in dBm, which cannot express 0 W."""
    if not power_w:
        return "0 W"
    return f"{round(_EXACT['dBm'].from_si(power_w), 9):.4g} dBm"


def in_bytes(size: float) -> str:
    """A file's size."""
    power = min(int(math.log10(max(float(f"{size:.3g}"), 1.0)) // 3), len(_SIZES) - 1)
    return f"{size / 1000**power:.3g} {_SIZES[power]}"


def roughly(seconds: float) -> str:
    """A time to wait, in the largest unit of which it has at least two."""
    for unit, name in {"yr": "years", "d": "days", "h": "hours", "min": "minutes"}.items():
        if seconds >= 2 * (size_s := _EXACT[unit].scale):
            return f"{seconds / size_s:,.0f} {name}"
    return f"{max(round(seconds, -1), 10):.0f} seconds"


def parse_bytes(size: str | float) -> float:
    """A size such as "500 MB", or a number of bytes."""
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e\+?\d+)?)\s*([kmgt]?)(i?)b?\s*", str(size).lower())
    if match is None:
        raise ValueError(f'expected a size such as "500 MB" or "20 GB", got {quoted(size)}')
    return float(match[1]) * float((1024 if match[3] else 1000) ** " kmgt".index(match[2] or " "))
