"""A scenario before validation: its tables with the overrides applied, and what varies."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...errors import InputError
from ..keys import Key, Tables, dotted, parse_key, with_value, with_values
from ..network.roles import declared
from .axes import RANGE_KEYS, TOGETHER, without_member

_VARYING = ("sweep", "optimize")
_PAPER_DISTANCES = {("source", "relay"): "35 m", ("relay", "destination"): "10 m"}


class Draft:
    """`tables` holds all but [sweep] and [optimize], whose entries `varying` has by whole key."""

    def __init__(self, tables: Tables, overrides: Tables) -> None:
        self.varying = {name: _entries(name, tables.get(name, {})) for name in _VARYING}
        fixed: dict[Key, Any] = {}
        for name, value in overrides.items():
            key = parse_key(name)
            if key[0] in _VARYING:
                self._vary(key, value)
            else:
                self._fix(key, value)
                fixed[key] = value
        self.tables = {name: value for name, value in tables.items() if name not in _VARYING}
        touched = [*fixed, *(key for entries in self.varying.values() for key in entries)]
        self._add_paper_links(touched, fixed)
        self.tables = with_values(self.tables, fixed)

    def whole(self) -> Tables:
        """The tables of a file that says the same."""
        return self.tables | {
            name: {dotted(key): given for key, given in entries.items()}
            for name, entries in self.varying.items()
            if entries
        }

    def _fix(self, key: Key, value: Any) -> None:
        """A key that is set no longer varies."""
        for fixed in _leaves(key, value):
            for entries in self.varying.values():
                for varied in [each for each in entries if each[: len(fixed)] == fixed]:
                    del entries[varied]
                    if TOGETHER in entries:
                        entries[TOGETHER] = without_member(entries[TOGETHER], varied)

    def _vary(self, key: Key, value: Any) -> None:
        table, *inner = key
        if not inner:
            self.varying[table] = _entries(table, value)
            return
        entries, varied = self.varying[table], parse_key(inner[0]) + tuple(inner[1:])
        if varied[-1] in RANGE_KEYS and isinstance(entries.get(varied[:-1]), dict):
            entries[varied[:-1]] = entries[varied[:-1]] | {varied[-1]: value}
        else:
            entries |= _entries(table, {dotted(varied): value})

    def _add_paper_links(self, touched: list[Key], fixed: dict[Key, Any]) -> None:
        """A scenario that gives no network has the paper's: one relay, named relay."""
        if "topology" in self.tables or any(key[0] == "topology" for key in touched):
            return
        # Links from beacons are no network.
        links, beacons = self.tables.get("links"), declared(self.tables, "beacons")
        beacons_only = isinstance(links, dict) and links and links.keys() <= beacons
        if links is not None and not beacons_only:
            return
        given = {*touched, *_leaves((), self.tables)}
        given |= {leaf for key, value in fixed.items() for leaf in _leaves(key, value)}
        placed = any("position" in key for key in given)
        for ends, distance in _PAPER_DISTANCES.items():
            has_gain = ("links", *ends, "path_gain") in given
            link = {} if placed or has_gain else {"distance": distance}
            self.tables = with_value(self.tables, ("links", *ends), link)


def _leaves(key: Key, value: Any) -> Iterator[Key]:
    if isinstance(value, dict) and not (key and key[-1] != "traffic" and "model" in value):
        for name, each in value.items():
            yield from _leaves((*key, name), each)
    else:
        yield key


def _entries(name: str, table: Any, above: Key = ()) -> dict[Key, Any]:
    """A table's entries by whole key, whether written "relay.power" or relay.power."""
    if not isinstance(table, dict):
        raise InputError(f"{name}: expected a table, such as [{name}]")
    entries: dict[Key, Any] = {}
    for part, value in table.items():
        key = (*above, part) if above else parse_key(part)
        if isinstance(value, dict) and value and not value.keys() & RANGE_KEYS:
            entries |= _entries(name, value, key)
        else:
            entries[key] = value
    return entries
