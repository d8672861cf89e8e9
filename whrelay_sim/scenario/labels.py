"""A scenario's values as results and messages show them."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any

from ..measured.given import GivenArray
from ..model.system import name_of


def as_data(value: Any) -> Any:
    """A value as strict JSON can hold it. A plug-in object stands as its name."""
    if type(value) in (str, int):
        return value
    return json.loads(json.dumps(value, default=_stand_in), parse_constant=str)


def _stand_in(value: Any) -> str:
    if isinstance(value, GivenArray):
        return str(value)
    return value.isoformat() if hasattr(value, "isoformat") else name_of(value)


def as_text(value: Any) -> str:
    """A parameter's value in a label or a cell."""
    if isinstance(value, dict):
        words = (f"{key}={_inner(each)}".removeprefix("model=") for key, each in value.items())
        return " ".join(words)
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _inner(value: Any) -> str:
    return f"({as_text(value)})" if isinstance(value, dict) else as_text(value)


def describe(parameters: Mapping[str, Any]) -> str:
    """A point's values in words."""
    return ", ".join(f"{key} = {as_text(value)}" for key, value in parameters.items())


def once_each(found: list[tuple[dict[str, Any], list[str]]]) -> list[str]:
    """The messages of some points. One that holds for only some names the first of them."""
    where: dict[str, list[dict[str, Any]]] = {}
    for parameters, messages in found:
        for message in dict.fromkeys(messages):
            where.setdefault(message, []).append(parameters)
    return [text if len(at) == len(found) else text + _places(at) for text, at in where.items()]


def first_of_each_kind(messages: list[str]) -> list[str]:
    """A sweep can give one warning with many numbers in it. A few of those say enough."""
    kinds: dict[str, list[str]] = {}
    for message in messages:
        kind = re.sub(r"-?\d[\d.,]*(e[+-]\d+)?( [a-zµ]?[JW])?", "#", message)
        kinds.setdefault(kind, []).append(message)
    return [
        message
        for alike in kinds.values()
        for message in (
            alike if len(alike) <= 3 else [f"{alike[0]}; {len(alike) - 1} more like it"]
        )
    ]


def _places(points: list[dict[str, Any]]) -> str:
    more = f", and {len(points) - 1} more" if len(points) > 1 else ""
    return f" (at {describe(points[0])}{more})"
