"""Another paper's curves, from a table whose columns are matched to the axes of a plot."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..model.arrays import Flags, Floats
from ..text.units import Unit, try_split
from ..text.words import quoted
from .cells import Kind, folded, kind_of
from .efficiency import MAX_BYTES, parts_curves
from .formats.grid import FileKeys
from .sheet import STRAYS, Sheet

MOST_CURVES = 16
_BIT_RATE = re.compile(r"([kmg]?)(?:bps|b(?:its?)?/s(?:ec)?)", re.IGNORECASE)
_BIT_RATES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
# Where a name may show its unit: in brackets, or as its last word.
_IN_BRACKETS = re.compile(r"[(\[](?:in )?([^()\[\]]*)[)\]]")
_LAST_WORD = re.compile(r"(?:[ _]in)?(?:[ _,/]+|(?=%))([^ _,]+)$")
# A column that adds only these words to the metric's name holds its uncertainty.
_UNCERTAINTY = {"ci", "low", "high", "std", "sd", "stderr", "err", "error"}
_FILLERS = {"transmit", "tx", "of", "the"}
# A digitised probability may overshoot a little.
_MOST_SHARE = 1.05


@dataclass(frozen=True)
class Axis:
    """What an axis of the plot shows."""

    # Its column in results.csv, its words on the plot, and all that a table may call it.
    column: str
    label: str
    names: Sequence[str]
    unit: Unit | None
    is_share: bool = False


@dataclass(frozen=True)
class TableCurve:
    # Empty if the table gives it none.
    name: str
    xs: Floats
    ys: Floats


def bit_rate_unit(name: str) -> Unit | None:
    match = _BIT_RATE.fullmatch(name)
    return match and Unit(name, "bit rate", _BIT_RATES[match[1].lower()])


def read_curves(path: Path, x: Axis, y: Axis) -> tuple[list[TableCurve], list[str]]:
    """The table's curves in the units of the axes, and warnings."""
    sheet = Sheet(path, MAX_BYTES, (None, None), FileKeys())
    across, up, others = _columns(sheet, x, y)
    sheet.load({*across, *up, *others})
    curves: list[TableCurve] = []
    for number, (column, name) in enumerate(up.items(), start=1):
        x_column = max((at for at in across if at < column), default=across[0])
        xs, ys = _values(sheet, x_column, x), _values(sheet, column, y)
        sheet.refuse(ys < -0.05 * np.nanmax(np.abs(ys)), column, "is negative")
        if y.is_share:
            sheet.refuse(ys > _MOST_SHARE, column, "is over 1. For percent, add (%) to its name")
        sheet.refuse(np.isnan(xs) & ~np.isnan(ys), column, f"has no {x.label} beside it")
        if list(up.values()).count(name) > 1:
            name = f"{name} {number}".strip()
        for words, rows in _groups(sheet, others, xs, ~np.isnan(ys)).items():
            points = np.unique(np.column_stack([xs[rows], ys[rows]]), axis=0)
            if len(repeated := points[1:, 0][np.diff(points[:, 0]) == 0.0]):
                cause = "two values at one place. Add a column that names each row's curve"
                raise sheet.error(rows & (xs == repeated[0]), cause)
            if len(set(np.sign(np.diff(xs[rows]))) - {0.0}) > 1:
                doubt = "is out of order. If these are several curves, add a column that names them"
                sheet.warnings.append(f"{sheet.about(x_column)} {doubt}")
            curves.append(TableCurve(", ".join(filter(None, (*words, name))), *points.T))
            if len(curves) > MOST_CURVES:
                raise InputError(f"{path}: holds more curves than the limit of {MOST_CURVES}")
    return curves, list(dict.fromkeys(sheet.warnings))


def _columns(sheet: Sheet, x: Axis, y: Axis) -> tuple[list[int], dict[int, str], list[int]]:
    """The columns of x, those of y with their curves' names, and those that may name curves."""
    numeric, names = sheet.numeric, list(sheet.names)
    # A title above the first of two columns is no header.
    if len(numeric) == 2 and not names[numeric[1]]:
        sheet.warnings.append(f"{sheet.path}: has no header, so is read as {x.label}, {y.label}")
        sheet.names = names = [""] * len(names)
        across, up = numeric[:1], {numeric[1]: ""}
    else:
        known = [_words(name) for name in x.names]
        words = {at: _words(_name_and_unit(sheet, at, x)[0]) for at in numeric}
        across = [at for at in numeric if names[at] == x.column or words[at] in known]
        across = across or [at for at in numeric if _is_short_for(words[at], known)]
        found = {at: _curve_name(sheet, at, y) for at in numeric if at not in across}
        up = {at: name for at, name in found.items() if name is not None}
    others = [at for at in range(len(names)) if at not in (*across, *up)]
    if "theory_method" in names:
        # A table of this package has its swept keys first, and many columns that sound alike.
        own = y.column if y.column in names else f"theory_{y.column}"
        up = {at: "" for at in up if names[at] == own}
        first = next((at for at, name in enumerate(names) if name.endswith("throughput")), 0)
        others = [at for at in others if at < first]
    has = f"Its columns are: {sheet.labels()}"
    if not any(names):
        has = "Without a header, it must have two columns of numbers"
    if lacking := [axis for axis, columns in ((x, across), (y, up)) if not columns]:
        wanted = " or ".join(quoted(axis.label) for axis in lacking)
        if any(names) and not up:
            has += f'. Give each curve the metric\'s name, as in "{y.names[1]} AF"'
        raise InputError(f"{sheet.path}: has no column of numbers named {wanted}. {has}")
    return across, up, others


def _words(name: str) -> set[str]:
    """Without case or TeX, so that $P_s$ is Ps, and SourcePower is source.power."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", re.sub(r"[${}\\]", "", name))
    return set(re.findall(r"[^\W_]+", re.sub(r"\b(\w)_", r"\1", folded(name)))) - _FILLERS


def _is_short_for(words: set[str], known: list[set[str]]) -> bool:
    """As "power" is for the source's power, and "relay power" is not. A digitiser writes x."""
    return words == {"x"} or (bool(words) and any(words < each for each in known))


def _curve_name(sheet: Sheet, index: int, y: Axis) -> str | None:
    """What a column's name says besides the metric, or None if it does not name the metric."""
    text = _name_and_unit(sheet, index, y)[0]
    if sheet.names[index] == y.column or _words(text) in [{"y"}, *map(_words, y.names)]:
        return ""
    for name in sorted(y.names, key=len, reverse=True):
        pattern = r"[\W_]*".join(re.findall(r"[^\W_]+", name))
        if pattern and (found := re.search(rf"(?i)(?<![^\W_]){pattern}(?![^\W_])", text)):
            parts = (part.strip(" _,:;.-") for part in (text[: found.start()], text[found.end() :]))
            rest = re.sub(r"^[(\[]([^()\[\]]*)[)\]]$", r"\1", " ".join(parts).strip())
            letters = _words(re.sub(r"\d", "", rest))
            return None if letters and letters <= _UNCERTAINTY else rest
    return None


def _name_and_unit(sheet: Sheet, index: int, axis: Axis) -> tuple[str, Unit | None]:
    """A column's name without its unit, and the unit that the name or the cells show."""
    name = unicodedata.normalize("NFKC", sheet.names[index][:200])
    in_cells = _unit(sheet.grid.suffixes.get(index, ""))
    for found in (*_IN_BRACKETS.finditer(name), *_LAST_WORD.finditer(name)):
        unit = _unit(found[1])
        # The last word of "outage A" is no ampere.
        if unit and (found.re is _IN_BRACKETS or len(found[1]) > 1 or _suits(unit, axis)):
            return name[: found.start()] + name[found.end() :], in_cells or unit
    return name, in_cells


def _unit(word: str) -> Unit | None:
    word = re.sub("^mega", "M", re.sub("(?i)^(percent|pct)$", "%", word.strip()))
    found = try_split(f"1 {word}") if re.match(r"[^\d.,_]", word) else None
    return found[1] if found else bit_rate_unit(word)


def _suits(unit: Unit, axis: Axis) -> bool:
    return unit.dimension == (axis.unit.dimension if axis.unit else "share")


def _values(sheet: Sheet, index: int, axis: Axis) -> Floats:
    """A column in the unit of its axis, with NaN for its gaps."""
    name = sheet.names[index]
    unit = axis.unit if name == axis.column else _name_and_unit(sheet, index, axis)[1]
    values, _ = sheet.parsed(index, re.sub("[µμ]", "u", sheet.grid.suffixes.get(index, "")))
    is_gap = np.array([kind_of(cell or "") is Kind.GAP for cell in sheet.text(index).to_pylist()])
    if (unread := np.isnan(values) & ~is_gap).any():
        fault = sheet.shape_fault(index, int(unread.argmax()))
        if fault:
            raise sheet.error(unread, fault)
        sheet.refuse(unread, index, "is not a number such as 0.0015 or 1.5e-3")
    sheet.with_gaps(index, values, allow_gaps=True)
    if unit is None:
        if name and axis.unit:
            sheet.warnings.append(f"{sheet.about(index)} has no unit, so is read as {axis.label}")
        return values
    if not _suits(unit, axis):
        raise InputError(f"{sheet.about(index)} is in {unit.name}, but the plot has {axis.label}")
    if unit == axis.unit:
        return values
    if unit.name in ("MW", "MJ"):
        raise InputError(f"{sheet.about(index)}: the M of {unit.name} could be milli or mega")
    in_si = np.array([unit.to_si(each) for each in values.tolist()])
    if axis.unit is None:
        return in_si
    if axis.unit.decibels:
        sheet.refuse(in_si <= 0.0, index, f"has no value in {axis.unit.name}")
    return np.where(np.isnan(in_si), np.nan, [axis.unit.from_si(each) for each in in_si])


def _groups(
    sheet: Sheet, columns: list[int], xs: Floats, used: Flags
) -> dict[tuple[str, ...], Flags]:
    """Each curve's rows, by the words of the columns that tell the curves apart."""
    names: list[tuple[str, ...]] = [()] * int(used.sum())
    for index in columns:
        cells = _spelled_alike(sheet.text(index).filter(used).fill_null("").to_pylist())
        is_text = index not in sheet.numeric
        names_curves = is_text and all(cells) and len(set(cells)) <= len(cells) / 2
        if names_curves or parts_curves(cells, xs[used]):
            lead = "" if is_text or not sheet.names[index] else f"{sheet.names[index]} = "
            longer = [(*name, lead + cell) for name, cell in zip(names, cells, strict=True)]
            names = longer if len(set(longer)) > len(set(names)) else names
    groups = {name: np.zeros_like(used) for name in list(dict.fromkeys(names))[: MOST_CURVES + 1]}
    for row, name in zip(np.flatnonzero(used), names, strict=True):
        if name in groups:
            groups[name][row] = True
    return groups


def _spelled_alike(cells: list[str]) -> list[str]:
    """Names that differ only in case, padding or a last full stop, as the first is written."""
    first: dict[str, str] = {}
    cells = [cell.strip(STRAYS) for cell in cells]
    return [first.setdefault(folded(cell).rstrip("."), cell) for cell in cells]
