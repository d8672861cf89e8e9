"""A beacon's link to `relay`, `source` or `destination` stands for one to each of that kind."""

from __future__ import annotations

from ..keys import Tables, merged
from ..schema.alternatives import inherited_by
from ..schema.roles import Declared


def with_every_node(links: Tables, declared: Declared) -> Tables:
    """The links written out. If a node is itself named `relay`, a link to it means only that."""
    links, kinds = dict(links), declared.on(links)
    taken = {name for names in (*kinds.values(), declared.beacons) for name in names}
    for beacon in declared.beacons:
        for kind, names in kinds.items():
            given = links.get(beacon)
            if kind not in taken and isinstance(given, dict) and isinstance(given.get(kind), dict):
                own = {name: table for name, table in given.items() if name != kind}
                general = {name: inherited_by(own.get(name), given[kind]) for name in names}
                links[beacon] = merged(general, own, "")
    return links
