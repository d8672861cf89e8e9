"""A rectifier's curve, from a table of efficiency against input power."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.arrays import Flags, Floats
from ..model.harvesters import Table
from ..text.words import counted, listed, quoted
from .cells import POWER_UNITS, WATTS
from .formats.grid import FileKeys
from .given import Origin, cached
from .sheet import Sheet

MAX_BYTES = 5_000_000
_INPUT_RANGE_DBM = (-200.0, 100.0)
_SLIGHTLY_NEGATIVE = -0.05

# Words of a column's name, in lower case.
_EFFICIENCY_UNITS = dict.fromkeys(("%", "percent", "pct"), "percent") | {"fraction": "fraction"}
_EFFICIENCY = {"efficiency", "eff", "pce", "eta", "η"}
_INPUT = {"input", "pin", "in", "rf", "prf", "incident", "received"}
_POWER = {"power", "level", "pin", "prf", "nw", "dbw", *POWER_UNITS}
_NOT_INPUT = {"out", "output", "pout", "dc", "pdc", "harvested", "voltage", "v", "mv", "frequency"}


@dataclass(frozen=True)
class Curve:
    """A harvester that was read from a table."""

    harvester: Table
    summary: str
    warnings: tuple[str, ...]


@cached
def read_efficiency(
    path: Origin,
    *,
    input_column: str | int | None = None,
    efficiency_column: str | int | None = None,
    input_unit: str | None = None,
    efficiency_unit: str | None = None,
    **keys: Any,
) -> Curve:
    """The curve in two columns. Those and their units come from the names, where not given.

    `keys` are those of `FileKeys`.
    """
    columns, units = (input_column, efficiency_column), (input_unit, efficiency_unit)
    sheet = Sheet(path, MAX_BYTES, columns, FileKeys(**keys))
    input_at, efficiency_at = _columns(sheet, *columns)
    unclear: list[str] = []
    input_unit = _unit(sheet, input_at, "input_unit", input_unit, unclear)
    efficiency_unit = _unit(sheet, efficiency_at, "efficiency_unit", efficiency_unit, unclear)
    if unclear:
        raise InputError(*unclear)
    sheet.load(range(len(sheet.names)))
    inputs_w = _inputs_w(sheet, input_at, input_unit)
    efficiencies = _efficiencies(sheet, efficiency_at, efficiency_unit)
    gaps = np.isnan(inputs_w) | np.isnan(efficiencies)
    sheet.warn(inputs_w == 0.0, "left out, as an input of 0 W has no efficiency")
    used = ~gaps & (inputs_w > 0.0)
    _check_one_curve(sheet, inputs_w, efficiencies, used, (input_at, efficiency_at))
    levels_w, rows = np.unique(inputs_w[used], return_index=True)
    if len(levels_w) < 2:
        raise InputError(f"{path}: a curve needs at least 2 input powers, not {len(levels_w)}")
    table = Table(tuple(levels_w.tolist()), tuple(efficiencies[used][rows].tolist()))

    names = ("input_column", "efficiency_column", "input_unit", "efficiency_unit")
    if taken := [key for key, given in zip(names, (*columns, *units), strict=True) if not given]:
        sheet.notes.append(f"{', '.join(taken)} taken from the file")
    low_dbm, high_dbm = np.round(10.0 * np.log10(levels_w[[0, -1]] * 1e3), 9) + 0.0
    summary = sheet.summary(
        f"{counted(len(gaps), 'row')}, input from column {sheet.label(input_at)} in {input_unit}, "
        f"efficiency from column {sheet.label(efficiency_at)} as {efficiency_unit}, "
        f"{low_dbm:.4g} to {high_dbm:.4g} dBm, at best {max(table.efficiencies):.1%}, "
        + (f"{counted(int(gaps.sum()), 'gap')} skipped" if gaps.any() else "no gaps")
    )
    return Curve(table, summary, tuple(sheet.warnings))


def _columns(
    sheet: Sheet, input_column: str | int | None, efficiency_column: str | int | None
) -> tuple[int, int]:
    words = {index: sheet.words(index) for index in sheet.numeric}
    efficiencies = [index for index in words if words[index] & _EFFICIENCY]
    if efficiency_column is not None:
        efficiencies = [sheet.find(efficiency_column, "efficiency_column")]
    possible = [at for at in words if at not in efficiencies and not words[at] & _NOT_INPUT]
    powers = [index for index in possible if words[index] & _POWER]
    named = [index for index in powers or possible if words[index] & _INPUT]
    # "in" also comes before a unit, so it cannot choose between two powers.
    inputs = [at for at in named if len(powers) < 2 or words[at] & _INPUT != {"in"}] or powers
    if input_column is not None:
        inputs = [sheet.find(input_column, "input_column")]
    if len(words) == 2 and not any(words.values()):  # of two unnamed columns, one tells the other
        others = [index for index in words if index not in inputs + efficiencies]
        inputs, efficiencies = inputs or others, efficiencies or others
    unclear = [
        f"{sheet.path}: cannot tell which column holds the {what}. "
        f"Set `{key}` to one of: {sheet.labels(found or sheet.numeric)}"
        for found, what, key in (
            (inputs, "input power", "input_column"),
            (efficiencies, "efficiency", "efficiency_column"),
        )
        if len(found) != 1
    ]
    if unclear:
        raise InputError(*unclear)
    if inputs == efficiencies:
        raise InputError(
            f"{sheet.path}: `input_column` and `efficiency_column` are the same column"
        )
    return inputs[0], efficiencies[0]


def _unit(sheet: Sheet, index: int, key: str, given: str | None, unclear: list[str]) -> str:
    """The unit that is given or that the column shows. If neither, `unclear` gains a message."""
    known = POWER_UNITS if key == "input_unit" else _EFFICIENCY_UNITS
    shown = {known[word] for word in sheet.words(index) if word in known}
    if given is None and len(shown) != 1:
        valid = listed(f'"{unit}"' for unit in dict.fromkeys(known.values()))
        column = f"{sheet.path}: column {sheet.label(index)}"
        unclear.append(f"{column} does not show its unit. Set `{key}` to one of: {valid}")
    if given is not None and shown and given not in shown:
        sheet.warn_of_unit(index, min(shown), key, given)
    return given or min(shown, default="")


def _inputs_w(sheet: Sheet, index: int, unit: str) -> Floats:
    values = sheet.numbers(index, unit)
    low_dbm, high_dbm = _INPUT_RANGE_DBM
    if unit == "dBm":
        outside = (values < low_dbm) | (values > high_dbm)
        inputs_w = 1e-3 * np.power(10.0, np.minimum(values, high_dbm) / 10.0)
    else:
        sheet.refuse(
            values < 0.0, index, f'is negative, so not in {unit}. Set `input_unit = "dBm"`'
        )
        inputs_w = values * WATTS[unit]
        low_w, high_w = (1e-3 * 10.0 ** (dbm / 10.0) for dbm in _INPUT_RANGE_DBM)
        outside = ((inputs_w < low_w) & (values > 0.0)) | (inputs_w > high_w)
    fault = f"is outside {low_dbm:g} to {high_dbm:g} dBm. Check `input_column` and `input_unit`"
    sheet.refuse(outside, index, fault)
    return inputs_w


def _efficiencies(sheet: Sheet, index: int, unit: str) -> Floats:
    percent = unit == "percent"
    values = sheet.numbers(index, "%" if percent else "")
    fractions = values / 100.0 if percent else values
    mend = "Check `efficiency_column`" if percent else 'Is `efficiency_unit` "percent"?'
    sheet.refuse(fractions > 1.0, index, f"is over 100%: more would come out than went in. {mend}")
    far_below = f"is below {_SLIGHTLY_NEGATIVE:.0%}, too far for an error of measurement. {mend}"
    sheet.refuse(fractions < _SLIGHTLY_NEGATIVE, index, far_below)
    sheet.warn(fractions < 0.0, "a slightly negative efficiency is taken as 0")
    if percent and np.nanmax(values) <= 1.0:
        sheet.warnings.append(
            f'{sheet.path}: no efficiency is above 1%. Is `efficiency_unit` "fraction"?'
        )
    return np.maximum(fractions, 0.0)


def _check_one_curve(
    sheet: Sheet, inputs_w: Floats, efficiencies: Floats, used: Flags, own: tuple[int, int]
) -> None:
    """Refuse several curves in one table, such as one for each frequency."""
    inputs_w, efficiencies, lines = inputs_w[used], efficiencies[used], sheet.rows.lines[used]
    order = np.argsort(inputs_w, kind="stable")
    clashes = (np.diff(inputs_w[order]) == 0.0) & (np.diff(efficiencies[order]) != 0.0)
    for index in sheet.rows.cells:
        keys = sheet.text(index).filter(used).to_pylist()
        if index in own or not parts_curves(keys, inputs_w):
            continue
        values = list(dict.fromkeys(keys))
        key = sheet.key(index)
        advice = (
            f"one for each value of column {sheet.label(index)}: {listed(map(quoted, values))}. "
            f"Choose one, as in `where = {{ {key} = {quoted(values[0])} }}`"
        )
        if clashes.any() or sum(a != b for a, b in pairwise(keys)) < len(values):
            raise InputError(f"{sheet.path}: holds several curves, {advice}")
        # A column that only wavers, such as a temperature, looks the same as interleaved curves.
        sheet.warnings.append(f"{sheet.path}: read as one curve, but may hold {advice}")
    if clashes.any():
        first, second = lines[order[clashes.argmax() :][:2]]
        raise InputError(
            f"{sheet.path}, {sheet.grid.row_word}s {first} and {second}: two efficiencies for one "
            "input power. Keep one curve, with `where` if a column tells them apart"
        )


def parts_curves(keys: list[str], inputs_w: Floats) -> bool:
    """Whether these keys sort most rows into sweeps whose input powers overlap."""
    groups: dict[str, list[float]] = {}
    for key, input_w in zip(keys, inputs_w.tolist(), strict=True):
        groups.setdefault(key, []).append(input_w)
    sweeps = [each for each in groups.values() if min(each) < max(each)]
    spans = sorted((min(each), max(each)) for each in sweeps)
    overlap = any(later[0] < earlier[1] for earlier, later in pairwise(spans))
    return overlap and sum(map(len, sweeps)) >= 0.9 * len(keys)
