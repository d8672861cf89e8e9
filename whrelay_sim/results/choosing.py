"""Picks a study's points by the values of their swept keys."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, Protocol, TypeVar

from ..errors import InputError
from ..scenario.labels import as_text
from ..text.units import try_split
from ..text.words import choices, listed, quoted


class Swept(Protocol):
    """A result, or a difference of two."""

    @property
    def parameters(self) -> dict[str, Any]: ...


Item = TypeVar("Item", bound=Swept)


def swept_keys(results: Sequence[Swept], optimized: Sequence[str]) -> list[str]:
    keys = dict.fromkeys(key for result in results for key in result.parameters)
    return [key for key in keys if key not in optimized]


def check_swept(option: str, key: str, swept: Sequence[str]) -> None:
    if key not in swept:
        known = choices(key, swept) if swept else "The study sweeps nothing"
        raise InputError(f"{option}: {quoted(key)} is no swept key. {known}")


def points_where(
    results: Sequence[Item], swept: Sequence[str], wanted: Mapping[str, Any], option: str
) -> list[Item]:
    """The points that have these values. `option` names the request in a message."""
    for key, value in wanted.items():
        check_swept(option, key, swept)
        kept = [each for each in results if is_same(each.parameters.get(key), value)]
        if not kept:
            present = dict.fromkeys(as_text(each.parameters.get(key)) for each in results)
            raise InputError(
                f"{option}: no point has {key} = {as_text(value)}. Its values are {listed(present)}"
            )
        results = kept
    return list(results)


def is_same(one: Any, other: Any) -> bool:
    """Whether two values say the same, as "1 mW" and "0 dBm" do, or 2 and "2"."""
    first, second = _quantity(one), _quantity(other)
    if first is None or second is None:
        return as_text(one) == as_text(other)
    return first[1] == second[1] and math.isclose(first[0], second[0], rel_tol=1e-10)


def _quantity(value: Any) -> tuple[float, str | None] | None:
    """A number in SI units, and its dimension."""
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
    if (found := try_split(value)) is None:
        return None
    number, unit = found
    return (unit.to_si(number), unit.dimension) if unit else (number, None)
