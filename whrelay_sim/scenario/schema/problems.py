"""Collects a scenario's mistakes, so that the user hears of them all at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from ...errors import InputError
from ...text.words import choices, nearest, quoted
from ..keys import Key, Tables, dotted, without

Model = TypeVar("Model", bound=BaseModel)
_EXPECTED = {
    "model_type": "a table",
    "dict_type": "a table",
    "list_type": "a list",
    "string_type": "text in quotes",
    "bool_type": "true or false",
}


class Problems:
    """The errors and warnings of one point, each led by its key."""

    def __init__(self, reported: Iterable[Key] = ()) -> None:
        self.errors: list[str] = []
        self.warnings: list[str] = []
        # What `check` says of a network's file, and the file's links that need not be of use.
        self.readings: list[str] = []
        self.spare_links: set[tuple[str, str]] = set()
        self._faulty = set(reported)

    @property
    def faultless(self) -> bool:
        """Whether no mistake is known, here or among those reported before."""
        return not self._faulty

    def add(self, key: Key, message: str) -> None:
        self._faulty.add(key)
        self.errors.append(_led_by(key, message))

    def warn(self, key: Key, message: str) -> None:
        self.warnings.append(_led_by(key, message))

    def explains(self, *keys: Key) -> bool:
        """Whether a known mistake lies at, in or around one of the keys."""
        return any(
            key[: len(faulty)] == faulty[: len(key)] for faulty in self._faulty for key in keys
        )

    def drops_tables(self, name: str, depth: int) -> bool:
        """Whether a mistake cost `name` a table whose key has `depth` parts, not a value in one."""
        return any(key[0] == name and len(key) <= depth for key in self._faulty if key)

    def missing(self, key: Key, message: str) -> None:
        """Report a key's absence, unless it is absent only for being wrong or misspelt."""
        if not self.explains(key):
            self.add(key, f"missing. {message}")

    def unknown(self, key: Key, valid: list[str], hint: str = "") -> None:
        self.add(key, f"unknown key. {hint}{choices(key[-1], valid)}")
        if close := nearest(key[-1], valid):
            self._faulty.add((*key[:-1], close))

    @contextmanager
    def at(self, key: Key) -> Iterator[None]:
        """Note an InputError as a mistake at `key`, and go on."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(key, problem)

    def validate(
        self, model: type[Model], tables: Tables, key: Key = (), written: Tables | None = None
    ) -> Model:
        """The model of all that is right in `tables`; the rest is reported.

        `written` gives, for an inherited name, the key of the table where it stands.
        """
        try:
            return model.model_validate(tables)
        except ValidationError as error:
            for each in error.errors():
                place = tuple(part for part in each["loc"] if isinstance(part, str))
                owner = (written or {}).get(place[0], key)
                if each["type"] == "extra_forbidden":
                    valid = list(_table_at(model, place[:-1]).model_fields)
                    self.unknown(owner + place, valid, _belongs_elsewhere(model, place))
                else:
                    self.add(owner + place, _reason(dict(each)))
                tables = without(tables, place)
        return model.model_validate(tables)


def _led_by(key: Key, message: str) -> str:
    return f"{dotted(key)}: {message}" if key else message


def _reason(error: dict[str, Any]) -> str:
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    expected = _EXPECTED.get(error["type"], error["msg"].removeprefix("Input should be "))
    return f"expected {expected}, got {quoted(error['input'])}"


def _table_at(kind: Any, place: Key) -> type[BaseModel]:
    for part in place:
        is_model = isinstance(kind, type) and issubclass(kind, BaseModel)
        kind = kind.model_fields[part].annotation if is_model else get_args(kind)[1]
        if type(None) in get_args(kind):  # a table that may be left out
            kind = get_args(kind)[0]
    table: type[BaseModel] = kind
    return table


def _belongs_elsewhere(model: type[BaseModel], place: Key) -> str:
    """TOML puts a key in the table above it, which is easy to overlook."""
    if "." in place[-1]:
        return "In quotes, a dotted key is one name: nest its tables. "
    if len(place) > 1 and place[-1] in model.model_fields:
        return "It belongs at the top of the file, above the first [table]. "
    for name in model.model_fields:
        table = _table_at(model, (name,))
        if len(place) == 1 and place[0] in getattr(table, "model_fields", ()):
            return f"It belongs in a table such as [{name}]. "
    return ""
