"""Which names are sources, relays, destinations and beacons."""

from __future__ import annotations

from collections.abc import Set
from typing import NamedTuple

from ...model.nodes import DESTINATION, SOURCE
from ..keys import Tables

RELAY = "relay"
# The table that all nodes of a kind share, and the one that holds each node's own.
OWN_TABLES = {SOURCE: "sources", RELAY: "relays", DESTINATION: "destinations"}


class Declared(NamedTuple):
    """The names that have a table of their kind. Any other name on a link is a relay."""

    sources: frozenset[str] = frozenset()
    destinations: frozenset[str] = frozenset()
    beacons: frozenset[str] = frozenset()

    @classmethod
    def of(cls, tables: Tables) -> Declared:
        """The tables need not be validated yet."""
        given = map(tables.get, cls._fields)
        return cls(*(frozenset(each if isinstance(each, dict) else ()) for each in given))

    def by_kind(self, linked: Set[str]) -> dict[str, list[str]]:
        """Each kind's nodes, sorted. Beside declared ends, the default one needs a link."""
        nodes = {
            end: sorted(named | ({end} if end in linked or not named else set()))
            for end, named in ((SOURCE, self.sources), (DESTINATION, self.destinations))
        }
        others = {*nodes[SOURCE], *nodes[DESTINATION], *self.beacons}
        return nodes | {RELAY: sorted(linked - others)}

    def on(self, links: object) -> dict[str, list[str]]:
        """The same for links that are not validated yet, less the links of beacons."""
        senders = links.items() if isinstance(links, dict) else ()
        tables = [(name, each) for name, each in senders if name not in self.beacons]
        return self.by_kind(
            {name for sender, each in tables if isinstance(each, dict) for name in (sender, *each)}
        )
