"""`[sweep]` and `[optimize]`: the keys that vary, and the values that they take."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..units import Unit, try_split
from ..words import choices, quoted
from . import limits
from .keys import Key, Tables
from .problems import Problems

RANGE_KEYS = ("from", "to", "steps", "scale")
_WHOLE_NUMBERS = {("topology", "relays")}
# These change how a system is measured, so their best value would only be the luckiest.
_NOT_OPTIMIZED = {"seed", "blocks", "warmup_blocks", "replications", "precision", "max_blocks"}
# A search of plain numbers that spans this factor steps through them by ratios.
_WIDE = 100.0


@dataclass(frozen=True)
class Range:
    """The values between two ends, in the unit written."""

    low: float
    high: float
    unit: Unit | None
    logarithmic: bool
    whole: bool = False

    def at(self, share: float, digits: int = 12) -> Any:
        """The value at `share` of the way, as a file would give it."""
        if self.logarithmic:
            number = self.low * (self.high / self.low) ** share
        else:
            number = self.low + (self.high - self.low) * share
            # A step that should land on 0 must not land beside it.
            number *= abs(number) > 1e-13 * abs(self.high - self.low)
        number = round(number) if self.whole else float(f"{number:.{digits}g}") + 0.0
        if self.unit is not None:
            return f"{number:.{digits}g} {self.unit.name}"
        return int(number) if number == int(number) and abs(number) < 1e15 else number


def sweep_axes(entries: dict[Key, Any], problems: Problems) -> dict[Key, list[Any]]:
    """Each axis's values. One that is wrong is reported and left out."""
    axes = {}
    for key, given in entries.items():
        with problems.at(("sweep", *key)):
            axes[key] = _values(given)
    if (points := math.prod(map(len, axes.values()))) > limits.POINTS:
        problems.add(("sweep",), f"{quoted(points)} points pass the limit of {limits.POINTS:,}")
        return {key: values[:1] for key, values in axes.items()}
    return axes


def search_ranges(entries: dict[Key, Any], problems: Problems) -> dict[Key, Range]:
    """Each optimized key's range."""
    ranges = {}
    if len(entries) > limits.OPTIMIZED_KEYS:
        problems.add(("optimize",), f"at most {limits.OPTIMIZED_KEYS} keys can be optimized")
    for key, given in list(entries.items())[: limits.OPTIMIZED_KEYS]:
        with problems.at(("optimize", *key)):
            ranges[key] = _search_range(key, given)
    return ranges


def _values(given: Any) -> list[Any]:
    if isinstance(given, list) and given:
        return given
    span, steps = _range(given, "a list of values, or { from, to, steps }", RANGE_KEYS), None
    if type(given.get("steps")) in (int, float) and 1 <= given["steps"] <= limits.POINTS:
        steps = int(given["steps"])
    if steps is None or steps != given["steps"] or (steps == 1 and span.low != span.high):
        got = quoted(given["steps"]) if "steps" in given else "none"
        raise InputError(f"steps counts the points: expected 2 to {limits.POINTS:,}, got {got}")
    return [span.at(step / max(steps - 1, 1)) for step in range(steps)]


def _search_range(key: Key, given: Any) -> Range:
    if key[-1] in _NOT_OPTIMIZED:
        raise InputError("this key is no setting of the system, and cannot be optimized")
    span = _range(given, "{ from, to }", ("from", "to", "scale"))
    low, high = sorted((span.low, span.high))
    if low == high:
        raise InputError("from and to are the same")
    if key == ("eh_fraction",) and span.unit is None:  # 0 and 1 bound it, but are not allowed
        return Range(low or 1e-3, high - 1e-3 * (high == 1.0), None, span.logarithmic)
    if key[-1] == "split" and span.unit is None:
        return Range(low, high - 1e-3 * (high == 1.0), None, span.logarithmic)
    in_decibels = span.unit is not None and span.unit.decibels
    wide = "scale" not in given and not in_decibels and low > 0.0 and high >= _WIDE * low
    return Range(low, high, span.unit, span.logarithmic or wide, key in _WHOLE_NUMBERS)


def _range(given: Tables, expected: str, allowed: tuple[str, ...]) -> Range:
    if not isinstance(given, dict) or not given:
        raise InputError(f"expected {expected}, got {quoted(given)}")
    if unknown := [name for name in given if name not in allowed]:
        raise InputError(f"unknown key {quoted(unknown[0])}. {choices(unknown[0], allowed)}")
    (low, unit), (high, other) = _end(given, "from"), _end(given, "to")
    if unit != other:
        if not (unit and other and _alike(unit, other)):
            raise InputError("from and to need the same unit, in which the values are spaced")
        high = unit.from_si(other.to_si(high))
    scale = given.get("scale", "linear")
    if scale not in ("linear", "log"):
        raise InputError(f'scale is "linear" or "log", got {quoted(scale)}')
    if scale == "log" and (min(low, high) <= 0.0 or (unit is not None and unit.decibels)):
        raise InputError('scale = "log" needs ends above 0 that are not in decibels')
    return Range(low, high, unit, scale == "log")


def _alike(one: Unit, other: Unit) -> bool:
    return (one.dimension, one.decibels) == (other.dimension, other.decibels)


def _end(given: Tables, name: str) -> tuple[float, Unit | None]:
    if name not in given:
        raise InputError(f"{name!r} is missing")
    if (end := try_split(given[name])) is None:
        raise InputError(f"{name}: expected a number or a quantity, got {quoted(given[name])}")
    return end
