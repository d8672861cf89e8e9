"""A node's own table laid over the one that its kind shares, such as `[relay]`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from . import schema
from .alternatives import displaced
from .keys import Key, Tables
from .roles import OWN_TABLES
from .values import Table

# These are overlaid by rules of their own.
_APART = {"harvester", "program", "traffic"}


@dataclass(frozen=True)
class Layer:
    """The keys that a node's table gives, as values and as written.

    The battery's keys stand among the values. Dictionaries are overlaid far faster than models.
    """

    values: dict[str, Any]
    written: Tables

    @classmethod
    def of(cls, table: Table, defaults: bool) -> Layer:
        values = {
            name: getattr(each, name)
            for each in (table, getattr(table, "battery", None))
            if each is not None
            for name in (type(each).model_fields if defaults else each.model_fields_set)
        }
        written = table.model_dump(exclude_none=True, exclude_unset=not defaults, exclude=_APART)
        return cls(values, _in_force(written))

    def under(self, own: Layer | None) -> Layer:
        """A thing that `own` gives replaces this layer's, in whichever way each is given."""
        if own is None:
            return self
        dropped = displaced(own.values, schema.Relay, schema.Battery)
        written = less(self.written, dropped) | own.written
        if "battery" in own.written:
            written["battery"] = less(self.written["battery"], dropped) | own.written["battery"]
        # Those with a default keep it, and are passed over when the other way is given.
        unset = dict.fromkeys(dropped - {"noise", "capacity"})
        return Layer(self.values | unset | own.values, written)


def less(table: Tables, names: set[str]) -> Tables:
    return {name: value for name, value in table.items() if name not in names} if names else table


def _in_force(written: Tables) -> Tables:
    """Take out each default that another key stands in for."""
    if "noise_figure" in written:
        written.pop("noise", None)
    if "capacitance" in written.get("battery", ()):
        written["battery"].pop("capacity", None)
    return written


def key_of(settings: schema.Settings, kind: str, node: str, *key: str) -> Key:
    """Where a node's setting stands, or would be put."""
    table: Any = getattr(settings, OWN_TABLES[kind]).get(node)
    for name in key:
        if table is None or name not in table.model_fields_set:
            return (kind, *key)
        table = getattr(table, name)
    return (OWN_TABLES[kind], node, *key)
