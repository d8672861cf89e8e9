"""Plug-ins' final states in a result: how much of them it keeps, and their form in strict JSON."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model.records import States

# The numbers and characters that a point keeps, over all its replications.
MOST_VALUES = 200_000
# A key that begins with it is ours. A user's key that does gets a second one.
_MARK = "$"


def kept(replications: Sequence[States]) -> tuple[list[States], list[str]]:
    """The states that fit, and the names of the attributes that some replication had to leave out.

    Earlier replications come first, and within one the smaller attributes.
    """
    room, found, left_out = MOST_VALUES, [], set()
    for states in replications:
        sizes = {(name, key): _size(own[key]) for name, own in states.items() for key in own}
        fitting = set()
        for place in sorted(sizes, key=sizes.__getitem__):
            if sizes[place] <= room:
                room -= sizes[place]
                fitting.add(place)
        left_out |= sizes.keys() - fitting
        found.append(
            {
                name: {key: value for key, value in own.items() if (name, key) in fitting}
                for name, own in states.items()
            }
        )
    return found, sorted(map(".".join, left_out))


def _size(value: Any) -> int:
    if isinstance(value, dict):
        return 1 + sum(len(key) + _size(each) for key, each in value.items())
    if isinstance(value, list):
        return 1 + sum(map(_size, value))
    return max(len(value) if isinstance(value, str) else getattr(value, "size", 1), 1)


def to_json(value: Any) -> Any:
    """The same data, with a marked object for each array and each number that is not finite."""
    if isinstance(value, np.ndarray):
        cells = value.astype(float if value.dtype.kind == "f" else value.dtype).astype(object)
        cells[~np.isfinite(value)] = value[~np.isfinite(value)].astype(str).tolist()
        return {"$array": cells.tolist(), "dtype": value.dtype.name, "shape": list(value.shape)}
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": str(value)}
    if isinstance(value, str):  # a file's name may hold a byte that is no character
        return value.encode(errors="backslashreplace").decode()
    if isinstance(value, dict):
        return {
            to_json(_MARK + key if key.startswith(_MARK) else key): to_json(each)
            for key, each in value.items()
        }
    return list(map(to_json, value)) if isinstance(value, list) else value


def from_json(value: Any) -> Any:
    """It undoes `to_json`, and raises ValueError if that did not make the value."""
    if not isinstance(value, dict):
        return list(map(from_json, value)) if isinstance(value, list) else value
    try:
        if "$array" in value:
            return np.array(value["$array"], dtype=value["dtype"]).reshape(value["shape"])
        if "$float" in value:
            return float(value["$float"])
    except (KeyError, TypeError, OverflowError) as error:
        raise ValueError(f"damaged state: {error}") from None
    return {key.removeprefix(_MARK): from_json(each) for key, each in value.items()}
