"""Warnings about a series that could be read, but that may not mean what its keys say."""

from __future__ import annotations

import re
from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pyarrow.compute as pc

from ..errors import InputError
from ..model.arrays import Floats, Ints
from ..text.units import WATTS_PER_M2
from ..text.words import listed, quoted
from .cells import IRRADIANCE, POWER_UNITS, VOLT_UNITS, VOLTS, Kind, kind_of
from .sheet import Sheet
from .times import names_a_clock, read_clock, usual_step

# The other columns are surveyed this far, so that the survey costs a large file little.
SURVEYED_ROWS = 100_000
SURVEYED_COLUMNS = 32
_FEWEST_ROWS = 12
_MOST_LINKS = 200

# The strongest of 10^7 Rayleigh gains is about 14 dB above their median.
_OUTLIER_DB = 40.0
# What loggers write for no reading: 0, the ends of their integers, and rows of nines.
_USUAL_MARKS = {0, 99, 127, 128, 200, 255, 999, 9999, 32767, 32768, 65535, 99999}
_MOST_MARKS = 3  # at either end of the values
_AMPLITUDE_WORDS = {"amplitude", "magnitude", "envelope"}
_LINK_WORDS = {"link", "node", "tag", "device", "dev", "sensor", "mote", "gateway", "gw", "anchor"}
_LINK_WORDS |= {"src", "dst", "source", "destination", "sender", "receiver", "from", "to"}
_LINK_WORDS |= {"id", "mac", "addr", "address", "eui", "bssid", "ssid", "beacon", "name"}
_LINK_WORDS |= {"tx", "rx"}


def check_unit(sheet: Sheet, index: int, unit: str) -> None:
    """The column's name should not give another unit."""
    words = sheet.words(index) - ({"v"} if sheet.names[index] == "v" else set())  # v for value
    known = POWER_UNITS | VOLT_UNITS
    named = {known[word] for word in words if word in known}
    if not named and "voltage" in words and unit not in VOLTS:
        named = {"V"}
    if found := re.search(rf"(?i)(?<![^\W_]){IRRADIANCE}", sheet.names[index]):
        named = {f"{re.sub('[µμ]', 'u', found[1].lower())}W/{found[2].lower()}^2"}
    elif unit in WATTS_PER_M2:  # the W of a name such as "W/sq m" is no other unit
        named = set()
    elif not named and words & {"irradiance", "ghi", "dni", "dhi"}:
        named = {"W/m^2"}
    if len(named) == 1 and unit not in named:
        use = ". Only an `ambient` power is read from volts, across a `load`"
        volts = min(named) in VOLTS and unit not in VOLTS
        sheet.warn_of_unit(index, min(named), "unit", unit, use if volts else "")
    elif unit == "linear" and words & _AMPLITUDE_WORDS and not words & {"squared", "power"}:
        mend = 'To square them, set `unit = "amplitude"`'
        sheet.warnings.append(f"{sheet.about(index)} seems to hold amplitudes. {mend}")


def check_no_reading(sheet: Sheet, index: int, values: Floats, decibels: bool) -> None:
    """Name the values that stand so far from the rest that they may mean no reading."""
    if sheet.keys.no_reading is not None and not np.size(sheet.keys.no_reading):
        return
    # In a plain unit, 0 and tiny values are real: a deep fade, or the night.
    read = values[~np.isnan(values) if decibels else np.abs(values) > 0.0]
    distinct, counts = np.unique(read, return_counts=True)
    if not decibels:
        order = np.argsort(np.abs(distinct), kind="stable")
        distinct, counts = distinct[order], counts[order]
    levels_db = distinct if decibels else 10.0 * np.log10(np.abs(distinct))
    low = _apart(distinct, counts, levels_db) if decibels else 0
    high = _apart(distinct[::-1], counts[::-1], levels_db[::-1])
    if low + high >= len(distinct):  # nothing would be left, so the values tell nothing
        low = 0
    above, how_far = np.isin(values, distinct[len(distinct) - high :]), "far above the other values"
    if decibels:
        median = np.quantile(read[read >= distinct[low]], 0.5, method="higher")
        outlying = values > median + _OUTLIER_DB
        far = f"over {_OUTLIER_DB:g} dB above the median"
        if len(np.unique(values[outlying])) <= _MOST_MARKS:
            if outlying.any() and not (above & ~outlying).any():
                above, how_far = outlying, far
        elif not above.any():  # so many different values are no marks
            sheet.warn(outlying, f"{far} of {sheet.column(index)}, so these rows decide its mean")
    below = np.isin(values, distinct[:low])
    for rows, place in (below, "far below the other values"), (above, how_far):
        marks = [f"{each:.12g}" for each in np.unique(values[rows])]
        mend = f"`no_reading = {marks[0] if len(marks) == 1 else f'[{listed(marks)}]'}`"
        stands = f"If {' or '.join(marks)} stands for no reading, set {mend} and `missing`"
        sheet.warn(rows, f"{place} of {sheet.column(index)}. {stands}")


def _apart(distinct: Floats, counts: Ints, levels_db: Floats) -> int:
    """How many of the first distinct values stand apart from the others."""
    for last in reversed(range(min(_MOST_MARKS, len(distinct) - 1))):
        gap_db = abs(levels_db[last + 1] - levels_db[last])
        usual = all(abs(each) in _USUAL_MARKS for each in distinct[: last + 1])
        if 2 * (last + 1) >= len(distinct):  # too few others to show how readings spread
            apart = usual and gap_db > _OUTLIER_DB
        else:  # a real deep fade stands apart too, but it does not repeat to the digit
            apart = gap_db >= (10.0 if usual else 25.0 if counts[last] > 1 else 60.0)
        if apart:
            return last + 1
    return 0


def check_other_columns(
    sheet: Sheet, powers: Floats, own: Collection[int], clock: Collection[int]
) -> None:
    """Look beside the series for signs of several links, and of lost rows."""
    others = [at for at in range(len(sheet.names)) if at not in own and at not in clock]
    others = others[:SURVEYED_COLUMNS]
    if not others or len(powers) < _FEWEST_ROWS:
        return
    # What cannot be read in a column that nobody asked for is no fault of the file.
    with suppress(InputError):
        opening = sheet.unfiltered()
        opening.load(others, SURVEYED_ROWS)
        if sheet.keys.where is None:
            powers = powers[: len(opening.rows.lines)]
            sheet.warnings += next(filter(None, (_links(opening, at, powers) for at in others)), [])
        if not clock:
            sheet.warnings += next(filter(None, (_holes(opening, at) for at in others)), [])


def _links(sheet: Sheet, index: int, powers: Floats) -> list[str]:
    """A warning if the column sorts the rows into several links."""
    coded = pc.dictionary_encode(sheet.text(index))
    codes, count = np.asarray(coded.indices, dtype=np.int64), len(coded.dictionary)
    if count > min(_MOST_LINKS, len(codes) // 4):
        return []
    labels = [each for each in coded.dictionary.to_pylist() if kind_of(each) is not Kind.GAP]
    if len(labels) < 2:
        return []
    words = set(re.findall("[a-z]+", sheet.names[index].rpartition(".")[2].lower()))
    named = words <= _LINK_WORDS or all(each.endswith(("id", "eui")) for each in words)
    kinds = set(map(kind_of, labels))
    mixed = np.count_nonzero(np.diff(codes)) > 3 * count
    # A measurement such as the SNR follows the level too, and a date comes in runs.
    like_labels = Kind.WORD in kinds or (mixed and Kind.FIGURES in kinds) or _in_turn(codes, count)
    if not ((words and named) or (like_labels and _levels_differ(codes, count, powers))):
        return []
    return [
        f"{sheet.path}: read as one link, but {sheet.column(index)} parts its rows into "
        f"{len(labels)}: {listed(map(quoted, labels))}. Choose one, as in "
        f"`where = {{ {sheet.key(index)} = {quoted(labels[0])} }}`, or all with `where = {{}}`"
    ]


def _in_turn(codes: Ints, count: int) -> bool:
    """Whether each label is mostly followed by one certain other label."""
    pairs = np.bincount(codes[:-1] * count + codes[1:], minlength=count**2).reshape(count, count)
    np.fill_diagonal(pairs, 0)
    return bool(pairs.max(axis=1).sum() >= 0.7 * len(codes))


def _levels_differ(codes: Ints, count: int, powers: Floats) -> bool:
    """Whether the labels explain far more of the levels' variance than chance would."""
    read = powers > 0.0
    if not read.any():
        return False
    levels = np.log(powers[read])
    levels -= levels.mean()
    sizes = np.maximum(np.bincount(codes[read]), 1)
    between = (np.bincount(codes[read], levels) ** 2 / sizes).sum()
    by_chance = (count - 1) / len(levels)
    return bool(between > max(0.05, min(10.0 * by_chance, 0.8)) * (levels**2).sum() + 1e-9)


def _holes(sheet: Sheet, index: int) -> list[str]:
    """A warning if the column rises in even steps, but for some longer ones."""
    try:
        clock = read_clock(sheet, index, None)
    except InputError:
        return []
    times = clock.values
    if len(times) < _FEWEST_ROWS or not (np.abs(times) < 1e30).all():
        return []
    step = usual_step(times)
    steps = np.diff(times) * np.sign(np.median(np.diff(times)))
    # Any column that rises may be a clock if its name says so. Otherwise it must be very even.
    even = 0.4 if clock.form or names_a_clock(sheet, index) else 0.6
    if (steps > 0.0).mean() < 0.95 or (np.abs(steps - step) <= 0.1 * step).mean() < even:
        return []
    holes = np.concatenate([[False], steps > 1.75 * step])
    lost = int((np.round(steps[holes[1:]] / step) - 1.0).sum())
    cause = (
        f"{sheet.column(index)} jumps, so about {lost:,} rows seem to be lost, and later ones are "
        f"replayed too early. To make them gaps, set `time_column = {sheet.label(index)}` and "
        "`missing`"
    )
    return [sheet.about_rows(holes, cause)] if holes.any() else []
