"""One column of a log as a value for each block: the path that gains and powers share."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..model.arrays import Flags, Floats, Ints
from ..text.units import decibels
from ..text.words import counted
from . import doubts
from .cells import VOLT_UNITS
from .formats.grid import FileKeys
from .given import Origin
from .sheet import Sheet
from .times import blocks_of

MAX_BYTES = 1_000_000_000
LARGEST_DB = 300.0
_FILLED = {"skip": "skipped", "hold": "held at the last value", "outage": "taken as outages"}
_OR_NO_READING = "If it stands for no reading, set `no_reading` to it"


@dataclass(frozen=True)
class SeriesKeys(FileKeys):
    """The keys that choose a series, and say when its rows were measured."""

    mends = '"skip", "hold" or "outage"'

    # A list holds the real and the imaginary part of a coefficient.
    column: str | int | list[str | int] | None = None
    time_column: str | int | None = None
    time_unit: str | None = None
    time_format: str | None = None
    block_s: float | None = None


class Series:
    """Reads a column's `values` in some unit. Turn them into powers, then ask for `by_block`."""

    def __init__(self, path: Origin, unit: str, keys: SeriesKeys) -> None:
        if keys.across and keys.column is not None:
            raise InputError(f"{path}: `row` and `column` both choose the series. Give one of them")
        if keys.time_column is None and (keys.time_unit or keys.time_format):
            raise InputError(f"{path}: `time_unit` and `time_format` need a `time_column`")
        self._unit, self._keys = unit, keys
        key, chosen = ("row", keys.row) if keys.across else ("column", keys.column)
        parts = chosen if isinstance(chosen, list) else [chosen]
        clock = [] if keys.time_column is None else [keys.time_column]
        self.sheet = sheet = Sheet(path, MAX_BYTES, [*parts, *clock], keys)
        self._clock = [sheet.find(each, "time_column") for each in clock]
        self._parts = [self._only_numeric() if at is None else sheet.find(at, key) for at in parts]
        self.index = self._parts[0]
        if set(self._parts) & set(self._clock):
            raise InputError(f"{path}: `{key}` and `time_column` are the same")
        sheet.load([*self._parts, *self._clock])
        self._columns = " and ".join(map(sheet.column, self._parts))
        self.about = f"{path}: {self._columns}"
        self.values, self.is_complex = self._read()
        if self.is_complex and unit not in ("linear", "amplitude"):
            raise InputError(f'{self.about} holds complex numbers, so `unit` cannot be "{unit}"')
        self._gaps = 0

    def _read(self) -> tuple[Floats, bool]:
        """The values, and whether they are the magnitudes of complex numbers."""
        sheet = self.sheet
        if len(self._parts) == 1:
            values, is_complex = sheet.parsed(self.index, self._unit)
            return sheet.with_gaps(self.index, values), is_complex
        if len(set(self._parts)) == 1 or sheet.words(self._parts[1]) & {"phase", "angle"}:
            raise InputError(
                f"{self.about} are not a real and an imaginary part. For a magnitude, give its "
                'column alone, with `unit = "amplitude"`'
            )
        values = np.hypot(*(sheet.numbers(at, "") for at in self._parts))
        if np.isnan(values).all():
            raise InputError(f"{self.about} have numbers in no row together")
        return values, True

    def _only_numeric(self) -> int:
        sheet = self.sheet
        if sheet.grid.default is not None:
            return sheet.grid.default
        found = [at for at in sheet.numeric if at not in self._clock]
        if self._unit not in VOLT_UNITS.values():  # cells such as "3.3V" are the supply's
            found = [at for at in found if sheet.grid.suffixes.get(at, "")[-1:] != "V"] or found
        if len(found) == 1:
            return found[0]
        word = sheet.grid.column_word
        several = f"several {word}s hold numbers: {sheet.labels(found)}"
        cause = several if found else "no other column than those of `where` holds numbers"
        wide = len(found) > sheet.grid.length
        or_row = ", or a series that lies in a row with `row`" if wide else ""
        raise InputError(f"{sheet.path}: {cause}. Choose one with `{word}`{or_row}")

    def linear(self, what: str, mend: str) -> Floats:
        """The values, which cannot be negative."""
        fault = f"is negative, and {what} cannot be. {mend}. {_OR_NO_READING}"
        self.sheet.refuse(self.values < 0.0, self.index, fault)
        return self._at_most(10.0 ** (LARGEST_DB / 10.0), self.values)

    def squared(self) -> Floats:
        """The squares of amplitudes or volts."""
        return self._at_most(10.0 ** (LARGEST_DB / 20.0), np.abs(self.values)) ** 2

    def from_decibels(self) -> Floats:
        return np.power(10.0, self._at_most(LARGEST_DB, self.values) / 10.0)

    def _at_most(self, most: float, values: Floats) -> Floats:
        fault = f"is too large for {self._unit} values. Check `column` and `unit`. {_OR_NO_READING}"
        self.sheet.refuse(values > most, self.index, fault)
        return values

    def by_block(self, powers: Floats, average: bool) -> Floats:
        """A power for each block, without gaps. Of rows that share one: the mean, or the first."""
        sheet, keys = self.sheet, self._keys
        doubts.check_unit(sheet, self.index, "amplitude" if self.is_complex else self._unit)
        doubts.check_no_reading(sheet, self.index, self.values, self._unit.startswith("dB"))
        doubts.check_other_columns(sheet, powers, self._parts, self._clock)
        if self._clock:
            assert keys.block_s is not None
            timing = keys.time_unit, keys.time_format, keys.block_s
            powers = self._placed(powers, blocks_of(sheet, self._clock[0], *timing), average)
        gaps = np.isnan(powers)
        self._gaps = int(gaps.sum())
        return self._filled(powers, gaps) if self._gaps else powers

    def _placed(self, powers: Floats, blocks: Ints, average: bool) -> Floats:
        sheet, read = self.sheet, np.flatnonzero(~np.isnan(powers) & (blocks >= 0))
        if not len(read):
            raise InputError(f"{sheet.path}: no row has both a time and a value")
        counts = np.bincount(blocks[read], minlength=blocks.max() + 1)
        if self._keys.missing == "error" and not counts.all():
            after = blocks == blocks[blocks > counts.argmin()].min()
            lost = f"{counted(int((counts == 0).sum()), 'block')} without a row, the first just"
            mend = f"Set `missing` to {self._keys.mends}"
            raise sheet.error(after, f"the log has {lost} before this. {mend}")
        placed = np.full(len(counts), np.nan)
        if average:
            sums = np.bincount(blocks[read], powers[read], len(counts))
            np.divide(sums, counts, out=placed, where=counts > 0)
            if counts.max() > 1:
                sheet.notes.append("rows of one block averaged")
            return placed
        taken, firsts = np.unique(blocks[read], return_index=True)
        placed[taken] = powers[read[firsts]]
        spare = np.zeros(len(powers), dtype=np.bool_)
        spare[np.delete(read, firsts)] = True
        sheet.warn(
            spare, "left out, as its block has a row already. Check `block_time` and `where`"
        )
        return placed

    def _filled(self, powers: Floats, gaps: Flags) -> Floats:
        if self._keys.missing == "skip":
            return powers[~gaps]
        if self._keys.missing == "outage":
            return np.where(gaps, 0.0, powers)
        first = gaps.argmin()
        leading = np.arange(len(self.values)) < np.isnan(self.values).argmin()
        self.sheet.warn(leading, "no earlier value to hold, so the first one that follows is used")
        return powers[np.maximum.accumulate(np.where(gaps, first, np.arange(len(powers))))]

    def summary(self, level: str) -> str:
        """What was read, in words."""
        gaps = f"{counted(self._gaps, 'gap')} {_FILLED.get(self._keys.missing)}"
        rows = counted(len(self.values), "value" if self.sheet.grid.column_word == "row" else "row")
        unit = "complex coefficients" if self.is_complex else self._unit
        parts = rows, self._columns, unit, level, gaps if self._gaps else "no gaps"
        return self.sheet.summary(", ".join(parts))

    def check_level(self, mean_mw: float) -> None:
        """Refuse or doubt a mean power that no radio gives."""
        if mean_mw < 10.0 ** (-LARGEST_DB / 10.0):
            low = f"is too low for a power in {self._unit}. Check `column` and `unit`"
            self.sheet.refuse(~np.isnan(self.values), self.index, low)
        if self._unit == "dBm" and mean_mw > 1000.0:
            self.sheet.warnings.append(
                f"{self.about} has a mean of {decibels(mean_mw):+.1f} dBm, over 1 W. "
                "If the log leaves out the minus signs, its fades are read as peaks"
            )
