"""`[sweep]` and `[optimize]`: the keys that vary, and the values that they take."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from ...errors import InputError
from ...text.units import Unit, try_split
from ...text.words import choices, listed, quoted
from .. import limits
from ..keys import Key, Tables, dotted, parse_key
from ..schema.problems import Problems

# A value for each of some keys.
Values = dict[Key, Any]
RANGE_KEYS = ("from", "to", "steps", "scale")
# The entry of [sweep] that lists the keys which move together.
TOGETHER = ("together",)
_WHOLE_NUMBERS = {"topology.relays", "topology.sources", "topology.seed", "seed"}
_WHOLE_NUMBERS |= {"blocks", "warmup_blocks", "replications", "max_blocks"}
_WHOLE_NUMBERS |= {"routes.spare_hops", "routes.most"}
# These change how a system is measured, so their best value would only be the luckiest.
_NOT_OPTIMIZED = {"seed", "blocks", "warmup_blocks", "replications", "precision", "max_blocks"}
# A search of plain numbers that spans this factor steps through them by ratios.
_WIDE = 100.0
# A range is worked out in floats, which skip whole numbers not far above this.
_MOST_WHOLE = 1e15
# Between ends within this factor of 1, no step overflows.
_EXTREME = 1e100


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
            if abs(number) <= 1e-13 * abs(self.high - self.low):
                number = 0.0
        number = round(number) if self.whole else float(f"{number:.{digits}g}") + 0.0
        if self.unit is not None:
            return f"{number:.{digits}g} {self.unit.name}"
        return int(number) if number == int(number) and abs(number) < 1e15 else number


@dataclass(frozen=True)
class Segment(Range):
    """The positions on a straight line. `low` and `high` are shares of the way, 0 and 1."""

    coordinates: tuple[Range, ...] = ()

    def at(self, share: float, digits: int = 12) -> Any:
        # A search keeps the values that it has tried in a set.
        return tuple(each.at(share, digits) for each in self.coordinates)


def sweep_axes(
    entries: dict[Key, Any], problems: Problems
) -> tuple[dict[Key, list[Any]], list[list[Key]]]:
    """Each swept key's values, and the keys in groups that move together, slowest first.

    A key that is wrong is reported and left out.
    """
    axes, tied = {}, []
    for key, given in entries.items():
        if key != TOGETHER:
            with problems.at(("sweep", *key)):
                axes[key] = _values(given, _is_whole(key))
    with problems.at(("sweep", *TOGETHER)):
        tied = _tied(entries, axes)
    groups: list[list[Key]] = []
    for key in axes:
        group = next((each for each in tied if key in each), [key])
        if group not in groups:
            groups.append(group)
    if (points := math.prod(len(axes[group[0]]) for group in groups)) > limits.POINTS:
        if not problems.explains(("sweep", *TOGETHER)):
            problems.add(("sweep",), f"{quoted(points)} points pass the limit of {limits.POINTS:,}")
        return {key: values[:1] for key, values in axes.items()}, groups
    return axes, groups


def _tied(entries: dict[Key, Any], axes: dict[Key, list[Any]]) -> list[list[Key]]:
    groups = _groups(entries.get(TOGETHER, []))
    seen = set()
    for key in (key for group in groups for key in group):
        if key not in entries or key == TOGETHER:
            swept = [dotted(each) for each in entries if each != TOGETHER]
            raise InputError(f"{quoted(dotted(key))} is not swept. {choices(dotted(key), swept)}")
        if key in seen:
            raise InputError(f"{quoted(dotted(key))} is listed twice")
        seen.add(key)
    groups = [[key for key in axes if key in group] for group in groups]
    for group in groups:
        if len({len(axes[key]) for key in group}) > 1:
            counts = listed(f"{dotted(key)} has {len(axes[key]):,}" for key in group)
            raise InputError(f"keys that move together need as many values each, but {counts}")
    return groups


def _groups(given: Any) -> list[list[Key]]:
    """`together` is one list of keys, or a list of such lists."""
    nested = isinstance(given, list) and all(isinstance(each, list) for each in given)
    groups = given if nested else [given]
    if not all(isinstance(each, list) and {*map(type, each)} <= {str} for each in groups):
        example = '["relay.power", "snr_threshold"]'
        raise InputError(f"expected a list of swept keys, such as {example}, got {quoted(given)}")
    return [[parse_key(name) for name in group] for group in groups]


def without_member(together: Any, key: Key) -> Any:
    """The value of `together`, less a key that no longer varies."""
    try:
        return [[dotted(each) for each in group if each != key] for group in _groups(together)]
    except InputError:
        return together  # the sweep will report it


def search_ranges(entries: dict[Key, Any], problems: Problems) -> dict[Key, Range]:
    """Each optimized key's range."""
    ranges = {}
    if len(entries) > limits.OPTIMIZED_KEYS:
        problems.add(("optimize",), f"at most {limits.OPTIMIZED_KEYS} keys can be optimized")
    for key, given in list(entries.items())[: limits.OPTIMIZED_KEYS]:
        with problems.at(("optimize", *key)):
            ranges[key] = _search_range(key, given)
    return ranges


def _values(given: Any, whole: bool) -> list[Any]:
    if isinstance(given, list) and given:
        return given
    span = _range(given, "a list of values, or { from, to, steps }", RANGE_KEYS)
    if whole and span.unit is None and not isinstance(span, Segment):
        if max(abs(span.low), abs(span.high)) > _MOST_WHOLE:
            raise InputError(f"a range of whole numbers must end by {_MOST_WHOLE:.0e}; list them")
        span = replace(span, whole=True)
        if not span.logarithmic:
            given = {"steps": abs(span.at(1) - span.at(0)) + 1} | given
    steps = given.get("steps")
    least = 1 if span.at(0) == span.at(1) else 2
    if not (type(steps) in (int, float) and least <= steps <= limits.POINTS and steps % 1 == 0):
        got = quoted(given["steps"]) if "steps" in given else "none"
        raise InputError(f"steps counts the points: expected 2 to {limits.POINTS:,}, got {got}")
    values = [span.at(step / max(steps - 1, 1)) for step in range(int(steps))]
    # Two steps may round to one number.
    return list(dict.fromkeys(values)) if span.whole else values


def _search_range(key: Key, given: Any) -> Range:
    if key[-1] in _NOT_OPTIMIZED:
        raise InputError("this key is no setting of the system, and cannot be optimized")
    span = _range(given, "{ from, to }", ("from", "to", "scale"))
    if all(each.low == each.high for each in getattr(span, "coordinates", [span])):
        raise InputError("from and to are the same")
    if isinstance(span, Segment):
        return span
    low, high = sorted((span.low, span.high))
    if span.unit is None and (key == ("eh_fraction",) or key[-1] == "split"):
        # Nothing is delivered at a share of 1, nor without any EH time.
        low = 1e-3 if low == 0.0 and key[-1] != "split" else low
        return Range(low, 1.0 - 1e-3 if high == 1.0 else high, None, span.logarithmic)
    in_decibels = span.unit is not None and span.unit.decibels
    wide = "scale" not in given and not in_decibels and low > 0.0 and high >= _WIDE * low
    return Range(low, high, span.unit, span.logarithmic or wide, _is_whole(key))


def _is_whole(key: Key) -> bool:
    of_traffic = key[-2:] in (("traffic", "queue"), ("traffic", "retries"))
    return of_traffic or dotted(key) in _WHOLE_NUMBERS


def _range(given: Tables, expected: str, allowed: tuple[str, ...]) -> Range:
    if not isinstance(given, dict) or not given:
        raise InputError(f"expected {expected}, got {quoted(given)}")
    if unknown := [name for name in given if name not in allowed]:
        raise InputError(f"unknown key {quoted(unknown[0])}. {choices(unknown[0], allowed)}")
    if isinstance(given.get("from"), list) or isinstance(given.get("to"), list):
        return _segment(given)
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
    if max(abs(low), abs(high)) > _EXTREME or (scale == "log" and min(low, high) < 1 / _EXTREME):
        raise InputError("from or to lies far outside what any key takes")
    return Range(low, high, unit, scale == "log")


def _segment(given: Tables) -> Segment:
    start, end = given.get("from"), given.get("to")
    if not (isinstance(start, list) and isinstance(end, list) and 2 <= len(start) == len(end) <= 3):
        raise InputError("from and to need the same 2 or 3 coordinates, to be a line of positions")
    if given.get("scale", "linear") != "linear":
        raise InputError("a line of positions is evenly spaced. For a scale, vary position.x")
    ends = ({"from": one, "to": other} for one, other in zip(start, end, strict=True))
    coordinates = tuple(_range(each, "coordinates", RANGE_KEYS) for each in ends)
    return Segment(0.0, 1.0, None, logarithmic=False, coordinates=coordinates)


def _alike(one: Unit, other: Unit) -> bool:
    return (one.dimension, one.decibels) == (other.dimension, other.decibels)


def _end(given: Tables, name: str) -> tuple[float, Unit | None]:
    if name not in given:
        raise InputError(f"{name!r} is missing")
    if (end := try_split(given[name])) is None:
        raise InputError(f"{name}: expected a number or a quantity, got {quoted(given[name])}")
    return end
