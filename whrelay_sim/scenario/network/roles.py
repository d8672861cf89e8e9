"""Which names are sources, relays, destinations and beacons, and what stands for all of a kind."""

from __future__ import annotations

from collections.abc import Set
from typing import Any

from ...model.nodes import DESTINATION, SOURCE
from ..keys import Tables, merged
from ..schema.layers import inherited_by

RELAY, BYSTANDER = "relay", "node"
# The table that all nodes of a kind share, and the one that holds each node's own.
OWN_TABLES = {SOURCE: "sources", RELAY: "relays", DESTINATION: "destinations"}
# The nodes without a role share no table.
NAMED_IN = OWN_TABLES | {BYSTANDER: "nodes"}


def declared(tables: Tables, own_tables: str) -> set[str]:
    """The names in [sources], [nodes] or the like, which need not be validated yet."""
    given = tables.get(own_tables)
    return set(given) if isinstance(given, dict) else set()


def by_kind(tables: Tables, linked: Set[str]) -> dict[str, list[str]]:
    """Each kind's nodes, sorted. A linked name that is not declared as another kind is a relay."""
    nodes = {}
    for end in SOURCE, DESTINATION:
        named = declared(tables, OWN_TABLES[end])
        # Beside declared ends, the default one needs a link.
        nodes[end] = sorted(named | {end} if end in linked or not named else named)
    bystanders = declared(tables, NAMED_IN[BYSTANDER])
    others = {*nodes[SOURCE], *nodes[DESTINATION], *bystanders, *declared(tables, "beacons")}
    # A name with two kinds is reported, and keeps its role until then.
    bystanders -= {*nodes[SOURCE], *nodes[DESTINATION]}
    return nodes | {RELAY: sorted(linked - others), BYSTANDER: sorted(bystanders)}


def on_links(tables: Tables, links: object) -> dict[str, list[str]]:
    """The same for links that are not validated yet, less those that may stand for many."""
    linked, beacons = set(), declared(tables, "beacons")
    for sender, receivers in links.items() if isinstance(links, dict) else ():
        if sender not in beacons and isinstance(receivers, dict):
            linked |= receivers.keys() - {SOURCE}
            if sender != SOURCE or list(receivers) != [SOURCE]:
                linked.add(sender)
    return by_kind(tables, linked)


def over_generated(generated: Tables, own: Tables) -> Tables:
    """A scenario's own tables over a generated network. [nodes] takes a relay's role away."""
    relays = generated.get("relays", {})
    if taken := declared(own, "nodes") & relays.keys():
        kept = {name: each for name, each in relays.items() if name not in taken}
        generated = generated | {"relays": kept, "nodes": {n: relays[n] for n in sorted(taken)}}
    whole: Tables = merged(generated, own, "")
    return whole


def written_for_each(tables: Tables) -> Tables:
    """The tables, with what they give for a whole kind of node written out for each node."""
    if isinstance(tables.get("links"), dict):
        tables = tables | {"links": _with_every_node(tables)}
    for kind, own in OWN_TABLES.items():
        tables = _with_whole_positions(tables, kind, own)
    return tables


def _with_every_node(tables: Tables) -> Tables:
    """The links, with each that stands for many written out.

    A link to `source` stands for one to each source, unless a node has that name. So does a
    beacon's to `relay` or `destination`, and `source.source` links each source to each other.
    """
    links, beacons = dict(tables["links"]), declared(tables, "beacons")
    kinds = on_links(tables, links)
    taken = beacons.union(*kinds.values())
    # `source.source` is the most general, so it goes beneath all others.
    for sender in sorted(links, key=lambda name: name == SOURCE):
        given = links[sender]
        for kind in (SOURCE, DESTINATION, RELAY) if sender in beacons else [SOURCE]:
            if not (isinstance(given, dict) and isinstance(given.get(kind), dict)):
                continue
            among_sources = sender == SOURCE and len(kinds[SOURCE]) > 1
            if among_sources or kind not in taken:
                links[sender] = {name: each for name, each in links[sender].items() if name != kind}
                for each in kinds[SOURCE] if among_sources else [sender]:
                    receivers = [name for name in kinds[kind] if name != each]
                    links[each] = _over(given[kind], receivers, links.get(each, {}))
    return links


def _over(general: Tables, receivers: list[str], own: Any) -> Any:
    """One sender's own links, laid over a general link to each of the receivers."""
    if not isinstance(own, dict):
        return own
    return merged({name: inherited_by(own.get(name), general) for name in receivers}, own, "")


def _with_whole_positions(tables: Tables, kind: str, own_tables: str) -> Tables:
    """A node that gives only some coordinates takes the others from the table of its kind."""
    shared, nodes = tables.get(kind), tables.get(own_tables)
    if not (isinstance(shared, dict) and "position" in shared and isinstance(nodes, dict)):
        return tables
    moved = {
        name: merged({"position": shared["position"]}, own, "")
        for name, own in nodes.items()
        if isinstance(own, dict) and isinstance(own.get("position"), dict)
    }
    return tables | {own_tables: nodes | moved} if moved else tables
