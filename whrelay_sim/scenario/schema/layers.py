"""How one table overrides another, as a relay's own overrides `[relay]`.

Some things can be given in several ways. A table may use only one of them, and that replaces the
thing in the table beneath, in whichever way it is given there.
"""

from __future__ import annotations

from collections.abc import Collection
from itertools import combinations
from typing import Any, TypeVar

from ..keys import Key, Tables
from .problems import Problems
from .tables import (
    BatteryTable,
    ChannelTable,
    DestinationTable,
    LinkTable,
    NodeTable,
    PacketsTable,
    RelayTable,
    Settings,
    SourceTable,
)
from .values import Table

AnyTable = TypeVar("AnyTable", bound=Table)
# For each kind of table: two keys, and the thing that both give.
_NOISE = ("noise_figure", "noise", "the receiver's noise")
_FIRST_METRE = ("reference_loss", "frequency", "the loss over the first metre")
_WAYS: dict[type[Table], list[tuple[str, str, str]]] = {
    Settings: [
        (*pair, "the least SNR that can be decoded")
        for pair in combinations(("target_rate", "rate", "snr_threshold"), 2)
    ],
    **{table: [_NOISE] for table in (SourceTable, RelayTable, DestinationTable, NodeTable)},
    BatteryTable: [
        ("capacitance", "capacity", "the battery's size"),
        ("max_voltage", "capacity", "the battery's size"),
        ("min_voltage", "capacity", "the battery's size"),
    ],
    PacketsTable: [("size", "duration", "a packet's length")],
    ChannelTable: [_FIRST_METRE],
    LinkTable: [
        *(
            ("path_gain", other, "the link's loss")
            for other in ("distance", "path_loss_exponent", "frequency", "reference_loss")
        ),
        _FIRST_METRE,
    ],
}


def check_one_way(key: Key, table: Table, problems: Problems) -> None:
    """Report each thing that the table at `key`, or its battery, gives twice."""
    given = table.model_fields_set
    for one, other, thing in _WAYS.get(type(table), ()):
        if one in given and other in given:
            problems.add((*key, one), f"{one} and {other} both set {thing}. Give only one of them")
            break
    if "battery" in given:
        check_one_way((*key, "battery"), vars(table)["battery"], problems)


def _displaced(own: Collection[str], kind: type[Table]) -> set[str]:
    """The keys that a table does not inherit, because its `own` keys give the thing another way."""
    pairs = [(one, other) for one, other, _ in _WAYS.get(kind, ())]
    return {b for a, b in pairs if a in own} | {a for a, b in pairs if b in own}


def inherited_by(own: object, link: Tables) -> Tables:
    """What a link's own table takes from a more general one. Neither is validated yet."""
    dropped = _displaced(own, LinkTable) if isinstance(own, dict) else ()
    return {name: value for name, value in link.items() if name not in dropped}


def laid_over(shared: AnyTable, own: AnyTable | None) -> AnyTable:
    """`shared` with the keys that `own` gives, and likewise the tables within it."""
    if own is None:
        return shared
    given: dict[str, Any] = {name: getattr(own, name) for name in own.model_fields_set}
    for name, value in given.items():
        if isinstance(value, Table) and getattr(shared, name) is not None:
            given[name] = laid_over(getattr(shared, name), value)
    # These two have a default. They keep it, and are passed over when the other way is given.
    dropped = _displaced(given, type(own)) - {"noise", "capacity"}
    return shared.model_copy(update=dict.fromkeys(dropped) | given)
