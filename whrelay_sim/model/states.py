"""The data that a run has left in its plug-ins' attributes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from .records import States
from .system import System, name_of

_NO_DATA = object()
# Deeper than this, a list or a dict may hold itself.
_DEEPEST = 20


def states_of(system: System, parts: Iterable[object]) -> States:
    """By name, the state of each of these parts that is a plug-in."""
    plug_ins = {type(part) for _, part in system.plug_in_parts}
    return {name_of(part): state_of(part) for part in parts if type(part) in plug_ins}


def state_of(part: object) -> dict[str, Any]:
    """The attributes that hold data, unless their names begin with an underscore."""
    names = dict.fromkeys([*getattr(part, "__dict__", ()), *getattr(part, "__slots__", ())])
    found = {name: _data(getattr(part, name, _NO_DATA), 0) for name in names if name[0] != "_"}
    return {name: value for name, value in found.items() if value is not _NO_DATA}


def _data(value: Any, depth: int) -> Any:
    """A copy of numbers, text and arrays, in lists and dicts or alone. All else is no data."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, int | float | str):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return np.array(value)
    if not isinstance(value, list | tuple | dict) or depth == _DEEPEST:
        return _NO_DATA
    items = [
        _data(each, depth + 1) for each in (value.values() if isinstance(value, dict) else value)
    ]
    if any(each is _NO_DATA for each in items):
        return _NO_DATA
    return dict(zip(map(str, value), items, strict=True)) if isinstance(value, dict) else items
