"""A node's own table laid over the one that its kind shares, such as `[relay]`."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from ..keys import Key, Tables
from .alternatives import displaced
from .roles import OWN_TABLES
from .tables import BatteryTable, RelayTable, Settings
from .values import Table

# These are overlaid by rules of their own.
_APART = {"harvester", "program", "traffic"}


class Layers:
    """The settings of the nodes of one kind. Among their values, a battery's keys stand too.

    A thing that a node's own table gives replaces the shared one, in whichever way each is given.
    """

    def __init__(self, settings: Settings, kind: str) -> None:
        self._table: Table = getattr(settings, kind)
        self.tables: dict[str, Table] = getattr(settings, OWN_TABLES[kind])
        self.shared: dict[str, Any] = {}
        for table in _with_battery(self._table):
            self.shared |= vars(table)

    def own(self, node: str) -> dict[str, Any]:
        """The values that the node's own table gives."""
        tables = _with_battery(self.tables[node]) if node in self.tables else ()
        return {name: getattr(each, name) for each in tables for name in each.model_fields_set}

    def values(self, node: str) -> dict[str, Any]:
        """All of the node's values."""
        own = self.own(node)
        # Those with a default keep it, and are passed over when the other way is given.
        return self.shared | dict.fromkeys(_displaced(own) - {"noise", "capacity"}) | own

    def written(self, node: str) -> Tables:
        """All of the node's keys, as a file would give them."""
        shared = self._shared_written
        if node not in self.tables:
            return dict(shared)
        own, dropped = _written(self.tables[node], defaults=False), _displaced(self.own(node))
        written = less(shared, dropped) | own
        if "battery" in own:
            written["battery"] = less(shared["battery"], dropped) | own["battery"]
        return written

    @cached_property
    def _shared_written(self) -> Tables:
        return _written(self._table, defaults=True)


def _with_battery(table: Table) -> tuple[Table, ...]:
    battery = vars(table).get("battery")
    return (table,) if battery is None else (table, battery)


def _displaced(own: dict[str, Any]) -> set[str]:
    return displaced(own, RelayTable, BatteryTable) if own else set()


def less(table: Tables, names: set[str]) -> Tables:
    return {name: value for name, value in table.items() if name not in names}


def _written(table: Table, defaults: bool) -> Tables:
    """A table's keys, less each default that another key stands in for."""
    written = table.model_dump(exclude_none=True, exclude_unset=not defaults, exclude=_APART)
    if "noise_figure" in written:
        written.pop("noise", None)
    if "capacitance" in written.get("battery", ()):
        written["battery"].pop("capacity", None)
    return written


def setting_of(settings: Settings, kind: str, node: str, name: str) -> Any:
    """A node's own value of a key that has no default, or else that of its kind."""
    own = getattr(getattr(settings, OWN_TABLES[kind]).get(node), name, None)
    return getattr(getattr(settings, kind), name) if own is None else own


def key_of(settings: Settings, kind: str, node: str, *key: str) -> Key:
    """Where a node's setting stands, or would be put."""
    table: Any = getattr(settings, OWN_TABLES[kind]).get(node)
    for name in key:
        if table is None or name not in table.model_fields_set:
            return (kind, *key)
        table = getattr(table, name)
    return (OWN_TABLES[kind], node, *key)
