"""From each point's tables to its settings. A table that the point before had is not read again."""

from __future__ import annotations

from functools import partial

from .. import limits
from ..checks.combinations import check_placement
from ..keys import Tables, merged
from ..schema.problems import Problems
from ..schema.resources import Resources
from ..schema.roles import OWN_TABLES, Declared
from ..schema.tables import Settings
from . import topology
from .beacons import with_every_node


class Validator:
    """Serves the points of one scenario, which share every table that no swept key lies in."""

    def __init__(self, resources: Resources) -> None:
        self._resources = resources
        # Of the last point without a mistake.
        self._tables: Tables = {}
        self._settings: Settings | None = None

    def settings(self, tables: Tables, problems: Problems) -> Settings | None:
        """All that is right in the tables; the rest is reported. None if they are too large."""
        layout = tables.get("topology")
        tables = self._with_beacon_links(self._expanded(tables, problems), problems)
        for kind, own in OWN_TABLES.items():
            tables = _with_whole_positions(tables, kind, own)
        if (links := _count_links(tables)) > limits.LINKS:
            problems.add(("links",), f"{links:,} links pass the limit of {limits.LINKS:,}")
            return None
        if self._settings is None or tables.keys() != self._tables.keys():
            settings = problems.validate(Settings, tables)
        else:
            changed = {
                name: table for name, table in tables.items() if table is not self._tables[name]
            }
            fresh = problems.validate(Settings, changed)
            update = {name: getattr(fresh, name) for name in changed}
            settings = self._settings.model_copy(update=update)
        check_placement(layout, settings, problems)
        if problems.faultless:
            self._tables, self._settings = tables, settings
        return settings

    def _declared_in(self, tables: Tables) -> Declared:
        return self._resources.first_equal(Declared.of(tables))

    def _expanded(self, tables: Tables, problems: Problems) -> Tables:
        """The tables with `[topology]` written out."""
        if "topology" not in tables:
            return tables
        step = partial(self._resources.reuse, problems)
        network: Tables = {name: tables[name] for name in ("topology", "links") if name in tables}
        declared = self._declared_in(tables)
        generated = step(
            "topology",
            [*network.values(), declared],
            lambda: topology.expand(network, declared, self._resources, problems),
        )
        rest = {name: table for name, table in tables.items() if name not in network}
        whole = generated | rest
        for name in generated.keys() & rest.keys():
            both = generated[name], rest[name]
            whole[name] = step(("merged", name), both, partial(merged, *both, name))
        return whole

    def _with_beacon_links(self, tables: Tables, problems: Problems) -> Tables:
        links = tables.get("links")
        if not (tables.get("beacons") and isinstance(links, dict)):
            return tables
        given = links, self._declared_in(tables)
        make = partial(with_every_node, *given)
        return tables | {"links": self._resources.reuse(problems, "beacon links", given, make)}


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


def _count_links(tables: Tables) -> int:
    """How many links some tables hold that are not validated yet."""
    links = tables.get("links")
    senders = links.values() if isinstance(links, dict) else ()
    return sum(len(each) for each in senders if isinstance(each, dict))
