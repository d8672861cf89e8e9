"""Keys that give one thing in different ways. A table may use only one of the ways."""

from __future__ import annotations

from collections.abc import Collection

from ..keys import Key, Tables
from .problems import Problems
from .tables import (
    BatteryTable,
    ChannelTable,
    DestinationTable,
    LinkTable,
    PacketsTable,
    RelayTable,
    Settings,
)
from .values import Table

# For each kind of table: two keys, and the thing that both give.
_NOISE = ("noise_figure", "noise", "the receiver's noise")
_FIRST_METRE = ("reference_loss", "frequency", "the loss over the first metre")
_WAYS: dict[type[Table], list[tuple[str, str, str]]] = {
    Settings: [("rate", "snr_threshold", "the least SNR that can be decoded")],
    RelayTable: [_NOISE],
    DestinationTable: [_NOISE],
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


def displaced(own: Collection[str], *kinds: type[Table]) -> set[str]:
    """The keys that a table does not inherit, because its `own` keys give the thing another way."""
    pairs = [(one, other) for kind in kinds for one, other, _ in _WAYS[kind]]
    return {b for a, b in pairs if a in own} | {a for a, b in pairs if b in own}


def inherited_by(own: object, link: Tables) -> Tables:
    """What a link's own table takes from a more general one. Neither is validated yet."""
    dropped = displaced(own, LinkTable) if isinstance(own, dict) else ()
    return {name: value for name, value in link.items() if name not in dropped}
