"""The keys that say which file, or which array from Python, holds some data, and how to read it."""

from __future__ import annotations

import datetime
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from ...measured.given import GivenArray, Origin
from ...text.words import quoted
from . import values
from .resources import Resources
from .values import Table, one_of


def _file(value: Any) -> str | GivenArray:
    if isinstance(value, str | GivenArray):
        return value
    raise ValueError(f"expected a file's name in quotes, or an array, got {quoted(value)}")


def _numbers(value: Any) -> float | list[float]:
    every = value if isinstance(value, list) else [value]
    if all(type(each) in (int, float) and not abs(each) > 1e300 for each in every):
        return value  # type: ignore[no-any-return]
    raise ValueError(f"expected a number such as -200, or a list of them, got {quoted(value)}")


def _name_or_number(value: Any) -> str | int:
    if isinstance(value, str) or (type(value) is int and value >= 1):
        return value
    raise ValueError(f"expected a name, or a number from 1, got {quoted(value)}")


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


# pydantic 2.7 looks for the function's signature, which `str` lacks.
_AS_TEXT = PlainSerializer(lambda file: str(file))
NoReading = Annotated[Any, PlainValidator(_numbers)]
Moment = Annotated[Any, PlainValidator(_moment)]
OneOrTwoColumns = Annotated[Any, PlainValidator(_one_or_two)]
NameOrNumber = Annotated[str | int, PlainValidator(_name_or_number)]


class DataFile(Table):
    """The keys of every table that reads data."""

    file: Annotated[Any, PlainValidator(_file), _AS_TEXT] | None = None
    sheet: NameOrNumber | None = None
    variable: str | None = None
    where: values.RowFilter | None = None
    delimiter: str | None = None
    decimal: Annotated[str, one_of(".", ",")] | None = None

    def origin(self, resources: Resources) -> Origin:
        assert self.file is not None
        return self.file if isinstance(self.file, GivenArray) else resources.path(self.file)

    def options(self, *others: str) -> dict[str, Any]:
        """The keys that go to the reader as they are."""
        return {name: value for name, value in self if name not in ("model", "file", *others)}
