"""A beacon's link to `relay`, which stands for a link to every relay, as `[relay]` does."""

from __future__ import annotations

from collections.abc import Set

from ..model.nodes import DESTINATION, SOURCE
from .alternatives import inherited_by
from .keys import Tables, merged

EVERY_RELAY = "relay"


def beacon_names(tables: Tables) -> frozenset[str]:
    """In tables that are not validated yet."""
    beacons = tables.get("beacons")
    return frozenset(beacons if isinstance(beacons, dict) else ())


def relay_names(links: object, beacons: Set[str]) -> set[str]:
    """The relays at the ends of links that are not validated yet, less those of beacons' links."""
    senders = links.items() if isinstance(links, dict) else ()
    ends = {
        name
        for sender, each in senders
        if isinstance(each, dict) and sender not in beacons
        for name in (sender, *each)
    }
    return ends - {SOURCE, DESTINATION, *beacons}


def with_every_relay(links: Tables, beacons: Set[str]) -> Tables:
    """The links written out. If a relay is itself named `relay`, a link to it means only that."""
    relays = sorted(relay_names(links, beacons))
    if EVERY_RELAY in relays or not relays:
        return links
    links = dict(links)
    for beacon in beacons:
        given = links.get(beacon)
        if isinstance(given, dict) and isinstance(shared := given.get(EVERY_RELAY), dict):
            own = {name: table for name, table in given.items() if name != EVERY_RELAY}
            general = {name: inherited_by(own.get(name), shared) for name in relays}
            links[beacon] = merged(general, own, "")
    return links
