"""The kinds of value that a scenario holds, each with its range and its own error message."""

from __future__ import annotations

import datetime
import math
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator

from ...measured.given import GivenArray
from ...text import units
from ...text.words import choices, quoted
from .. import limits
from ..keys import COORDINATES, moved


class Table(BaseModel):
    """A TOML table. Every key has a default or is None, so that a wrong one can be left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, validate_default=True)


class Quantity(float):
    """A value in SI units that remembers how it was written."""

    written: object
    dimension: str | None


def _remember(value: float, written: object, dimension: str | None = None) -> Quantity:
    quantity = Quantity(value)
    quantity.written, quantity.dimension = written, dimension
    return quantity


_AS_WRITTEN = PlainSerializer(lambda quantity: quantity.written)


def _si(text: str) -> float:
    number, unit = units.split(text)
    return unit.to_si(number)


def _parser(
    what: str, example: str, least: str, most: str, unlimited: bool = False
) -> Callable[[Any], Quantity]:
    dimension, low, high = units.split(example)[1].dimension, _si(least), _si(most)

    def parse(value: Any) -> Quantity:
        if unlimited and isinstance(value, str) and value.strip().lower() == "unlimited":
            return _remember(math.inf, "unlimited")
        try:
            number, unit = units.split(str(value))
            if unit.dimension != dimension:
                raise ValueError(f"{unit.name} is a unit of {unit.dimension}")
        except ValueError as error:
            raise ValueError(
                f'expected {what} with its unit, such as "{example}", got {quoted(value)}: '
                f"{error}. Units: {units.units_of(dimension)}"
            ) from None
        if not low <= unit.to_si(number) <= high:
            raise ValueError(f"expected {what} from {least} to {most}, got {quoted(value)}")
        return _remember(unit.to_si(number), value, dimension)

    # The links of a network, and the points of a sweep, give the same few texts over and over.
    parse_text = lru_cache(maxsize=1024)(parse)
    return lambda value: parse_text(value) if isinstance(value, str) else parse(value)


def _quantity(what: str, example: str, least: str, most: str) -> PlainValidator:
    return PlainValidator(_parser(what, example, least, most))


def _either(
    usual: Callable[[Any], Quantity], **others: Callable[[Any], Quantity]
) -> PlainValidator:
    """A quantity that may also have another dimension. `others` are named after theirs."""

    def read(value: Any) -> Quantity:
        _, unit = units.try_split(str(value)) or (None, None)
        parse = others.get(unit.dimension, usual) if unit else usual
        return parse(value)

    return PlainValidator(read)


def _number(what: str, allowed: Callable[[float], bool], share: bool) -> Callable[[Any], Quantity]:
    def read(value: Any) -> Quantity:
        number, unit = units.try_split(value) or (math.nan, None)
        if unit is not None:
            number = number / 100.0 if share and unit.name == "%" else math.nan
        if allowed(number):
            return _remember(number, value)
        hint = _unquote_hint(value)
        if share and unit is None and number > 1.0 and allowed(number / 100.0):
            hint = f'. For {number:g} percent write {number / 100.0:g} or "{number:g}%"'
        raise ValueError(f"expected {what}, got {quoted(value)}{hint}")

    return read


def _unquote_hint(value: Any) -> str:
    digits = isinstance(value, str) and value.strip().replace(".", "", 1).isdecimal()
    return ". Write the number without quotes" if digits else ""


def number(least: float, most: float) -> PlainValidator:
    """A plain number in a range."""
    what = f"a number from {least:g} to {most:g}"
    return PlainValidator(_number(what, lambda value: least <= value <= most, share=False))


def _up_to_one(value: float) -> bool:
    return 0.0 <= value <= 1.0


def _share(what: str, allowed: Callable[[float], bool] = _up_to_one) -> PlainValidator:
    return PlainValidator(_number(what, allowed, share=True))


def whole(least: int, most: int) -> PlainValidator:
    """A whole number in a range. TOML reads 1e6 as a float, which counts."""

    def read(value: Any) -> int:
        if type(value) in (int, float) and least <= value <= most and value == int(value):
            return int(value)
        got = quoted(value) + _unquote_hint(value)
        raise ValueError(f"expected a whole number from {least} to {most:,}, got {got}")

    return PlainValidator(read)


def _or_word(parse: Callable[[Any], Quantity], word: str, meaning: float) -> PlainValidator:
    """What `parse` takes, or a word that stands for a number."""

    def read(value: Any) -> Quantity:
        if str(value).strip().lower() == word:
            return _remember(meaning, word)
        try:
            return parse(value)
        except ValueError as error:
            raise ValueError(f'{error}. Or write "{word}"') from None

    return PlainValidator(read)


def _count(least: int) -> PlainValidator:
    limited: Any = whole(least, 10**9).func
    return _or_word(lambda value: _remember(limited(value), int(value)), "unlimited", math.inf)


def one_of(*names: str) -> PlainValidator:
    """One of some words, in any case."""

    def read(value: Any) -> str:
        for name in names:
            if str(value).strip().lower().replace("µ", "u").replace("μ", "u") == name.lower():
                return name
        raise ValueError(f"unknown value {quoted(value)}. {choices(str(value), names)}")

    return PlainValidator(read)


def _text(value: Any) -> str:
    if type(value) in (str, int, float) and len(str(value)) <= limits.NAME_LENGTH:
        return str(value)
    raise ValueError(f"expected text of at most {limits.NAME_LENGTH} characters: {quoted(value)}")


def _names(value: Any) -> str | list[str]:
    if not isinstance(value, list):
        return _text(value)
    names = [_text(each) for each in value]
    if not names:
        raise ValueError('expected a name, or a list such as ["north", "south"], got an empty list')
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"{quoted(twice[0])} is listed twice")
    return names


def _routes(value: Any) -> list[str | list[str]]:
    """One route or a list of them. Within the list, a route may be a list of its nodes."""

    def text(each: Any) -> str:
        if type(each) not in (str, int) or not str(each).strip():
            raise ValueError(f'expected routes such as ["a>b", "c"], got {quoted(value)}')
        return str(each).strip()

    routes = value if value and isinstance(value, list) else [value]
    return [list(map(text, each)) if each and type(each) is list else text(each) for each in routes]


def _position(value: Any) -> tuple[Quantity, ...]:
    if isinstance(value, dict) and value and value.keys() <= set(COORDINATES):
        value = moved([], value)
    if not isinstance(value, list | tuple) or len(value) not in (2, 3):
        raise ValueError(
            f'expected 2 or 3 coordinates such as ["35 m", "0 m"], or x, y and z, '
            f"got {quoted(value)}"
        )
    return tuple(_coordinate(each) for each in value)


def _name_or_number(value: Any, what: str = "a name, or a number") -> str | int:
    if isinstance(value, str) or (type(value) is int and value >= 1):
        return value
    raise ValueError(f"expected {what} from 1, got {quoted(value)}")


def _column(value: Any) -> str | int:
    return _name_or_number(value, "a column's name, or its number")


def _file(value: Any) -> str | GivenArray:
    if isinstance(value, str | GivenArray):
        return value
    raise ValueError(f"expected a file's name in quotes, or an array, got {quoted(value)}")


def _numbers(value: Any) -> float | list[float]:
    every = value if isinstance(value, list) else [value]
    if all(type(each) in (int, float) and not abs(each) > 1e300 for each in every):
        return value  # type: ignore[no-any-return]
    raise ValueError(f"expected a number such as -200, or a list of them, got {quoted(value)}")


def _one_or_two(value: Any) -> str | int | list[str | int]:
    if not isinstance(value, list):
        return _name_or_number(value)
    if len(value) != 2:
        raise ValueError(
            f'expected one column, or a real and an imaginary one such as ["re", "im"], '
            f"got {quoted(value)}"
        )
    return [_name_or_number(each) for each in value]


def _moment(value: Any) -> float | str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, str):
        return "first" if value.strip().lower() == "first" else value.strip()
    if type(value) in (int, float) and abs(value) <= 1e30:
        return float(value)
    raise ValueError(f'expected a number, a date or "first", got {quoted(value)}')


def _row_filter(value: Any) -> dict[str, Any]:
    if isinstance(value, dict) and all(type(each) in (str, int, float) for each in value.values()):
        return value
    raise ValueError(f"expected a table such as {{ frequency_mhz = 915 }}, got {quoted(value)}")


def _split(value: Any) -> Any:
    word = str(value).strip().lower()
    if word in ("ideal", "surplus"):
        return word
    return None if value is None else _split_share(value)


def _noise(value: Any) -> Quantity:
    """A receiver may have conversion noise alone."""
    power = _drain(value)
    return _power(value) if power else power


def _ambient(value: Any) -> Any:
    """A constant power, or a table that parts.py checks."""
    return value if value is None or isinstance(value, dict) else _drain(value)


def _k_factor(value: Any) -> Quantity:
    return _remember(_decibels(f"{value} dB" if type(value) in (int, float) else value), value)


# The ranges are far wider than any radio's, and keep every product of them finite.
_coordinate = _parser("a coordinate", "35 m", "-1e5 km", "1e5 km")
_decibels = _parser("a ratio", "60 dB", "-100 dB", "200 dB")
_power = _parser("a power", "10 dBm", "-270 dBm", "150 dBm")
_ceiling = _parser("a power", "10 dBm", "-270 dBm", "150 dBm", unlimited=True)
_drain = _parser("a power", "10 uW", "0 W", "1e6 MW")
_energy = _parser("an energy", "0.1 mJ", "0 J", "1e9 MJ")
_capacity = _parser("an energy", "0.5 mJ", "1e-6 pJ", "1e9 MJ", unlimited=True)
_antenna_gain = _parser("an antenna's gain", "6 dBi", "-100 dBi", "100 dBi")
_plain_gain = _parser("an antenna's gain", "6 dB", "-100 dB", "100 dB")
_voltage = _parser("a voltage", "3.3 V", "0 V", "1e4 V")
_charge = _parser("a charge", "200 mAh", "0 Ah", "1e6 Ah")
_full_charge = _parser("a charge", "200 mAh", "1e-9 uAh", "1e6 Ah")
_current = _parser("a current", "1 uA", "0 A", "1e6 A")
_fixed_rate = _parser("a rate", "3 bit/s/Hz", "1e-9 bit/s/Hz", "66 bit/s/Hz")
_split_share = _number('a share from 0 to 1, "ideal" or "surplus"', _up_to_one, share=True)
_IF_WRITTEN = PlainSerializer(lambda value: getattr(value, "written", value))

# In bit/s/Hz, and 0 for the adaptive rate.
Rate = Annotated[float, _or_word(_fixed_rate, "adaptive", 0.0), _AS_WRITTEN]
FixedRate = Annotated[float, PlainValidator(_fixed_rate), _AS_WRITTEN]
Split = Annotated[Any, PlainValidator(_split), _IF_WRITTEN]
Ambient = Annotated[Any, PlainValidator(_ambient), _IF_WRITTEN]
Share = Annotated[float, _share("a share from 0 to 1"), _AS_WRITTEN]
Efficiency = Annotated[float, _share("a fraction from 0 to 1"), _AS_WRITTEN]
Power = Annotated[float, PlainValidator(_power), _AS_WRITTEN]
Ceiling = Annotated[float, PlainValidator(_ceiling), _AS_WRITTEN]
Drain = Annotated[float, PlainValidator(_drain), _AS_WRITTEN]
Stored = Annotated[float, _either(_energy, charge=_charge, voltage=_voltage), _AS_WRITTEN]
Capacity = Annotated[float, _either(_capacity, charge=_full_charge), _AS_WRITTEN]
Leakage = Annotated[float, _either(_drain, current=_current), _AS_WRITTEN]
Capacitance = Annotated[
    float, _quantity("a capacitance", "100 uF", "1e-3 pF", "1e6 F"), _AS_WRITTEN
]
Voltage = Annotated[float, PlainValidator(_voltage), _AS_WRITTEN]
CellVoltage = Annotated[float, _quantity("a voltage", "3 V", "1 mV", "1e4 V"), _AS_WRITTEN]
Frequency = Annotated[float, _quantity("a frequency", "915 MHz", "1 Hz", "1e6 GHz"), _AS_WRITTEN]
AntennaGain = Annotated[float, _either(_antenna_gain, ratio=_plain_gain), _AS_WRITTEN]
PathGain = Annotated[float, _quantity("a gain", "-62.6 dB", "-300 dB", "100 dB"), _AS_WRITTEN]
Loss = Annotated[float, _quantity("a loss", "40 dB", "0 dB", "300 dB"), _AS_WRITTEN]
Noise = Annotated[float, PlainValidator(_noise), _AS_WRITTEN]
NoiseFigure = Annotated[float, _quantity("a noise figure", "6 dB", "0 dB", "100 dB"), _AS_WRITTEN]
Sigma = Annotated[float, _quantity("a standard deviation", "4 dB", "0 dB", "30 dB"), _AS_WRITTEN]
Size = Annotated[float, _quantity("a size", "32 B", "1 bit", "1e9 kB"), _AS_WRITTEN]
Time = Annotated[float, _quantity("a time", "1 s", "1e-3 ns", "100 yr"), _AS_WRITTEN]
Span = Annotated[float, _quantity("a time", "10 ms", "0 s", "100 yr"), _AS_WRITTEN]
Energy = Annotated[float, PlainValidator(_energy), _AS_WRITTEN]
QueueSize = Annotated[float, _count(1), _AS_WRITTEN]
Retries = Annotated[float, _count(0), _AS_WRITTEN]
Distance = Annotated[float, _quantity("a distance", "35 m", "1 mm", "1e5 km"), _AS_WRITTEN]
Decibels = Annotated[float, PlainValidator(_decibels), _AS_WRITTEN]
KFactor = Annotated[float, PlainValidator(_k_factor), _AS_WRITTEN]
Steepness = Annotated[float, _quantity("a steepness", "150 /W", "1e-6 /W", "1e15 /W"), _AS_WRITTEN]
Resistance = Annotated[
    float, _quantity("a resistance", "10 kohm", "1 mohm", "1e6 Mohm"), _AS_WRITTEN
]
Area = Annotated[float, _quantity("an area", "10 cm^2", "1e-6 mm^2", "1e6 m^2"), _AS_WRITTEN]
Position = Annotated[
    tuple[float, ...],
    PlainValidator(_position),
    PlainSerializer(lambda position: [each.written for each in position]),
]
Fraction = Annotated[
    float, _share("a fraction above 0 and below 1", lambda x: 0.0 < x < 1.0), _AS_WRITTEN
]
Chance = Annotated[float, _share("a chance from 0 to 1"), _AS_WRITTEN]
Correlation = Annotated[
    float, _share("a correlation from 0 to below 1", lambda x: 0.0 <= x < 1.0), _AS_WRITTEN
]
Gain = Annotated[float, number(0.0, 1e30), _AS_WRITTEN]
Exponent = Annotated[float, number(0.0, 10.0), _AS_WRITTEN]
NakagamiM = Annotated[float, number(0.5, 1e6), _AS_WRITTEN]
Seed = Annotated[int, whole(0, 2**63 - 1)]
Blocks = Annotated[int, whole(1, limits.BLOCKS)]
Text = Annotated[str, PlainValidator(_text)]
Names = Annotated[Any, PlainValidator(_names)]
Routes = Annotated[Any, PlainValidator(_routes)]
Column = Annotated[str | int, PlainValidator(_column)]
RowFilter = Annotated[dict[str, Any], PlainValidator(_row_filter)]
# pydantic 2.7 looks for the function's signature, which `str` lacks.
File = Annotated[Any, PlainValidator(_file), PlainSerializer(lambda file: str(file))]
NoReading = Annotated[Any, PlainValidator(_numbers)]
Moment = Annotated[Any, PlainValidator(_moment)]
OneOrTwoColumns = Annotated[Any, PlainValidator(_one_or_two)]
NameOrNumber = Annotated[str | int, PlainValidator(lambda value: _name_or_number(value))]


def written(text: str) -> Any:
    """A default as a file would give it; validation turns it into the field's type."""
    return text
