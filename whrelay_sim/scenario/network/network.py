"""The network of one point: its nodes, flows, links and routes."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

from ...model.nodes import DESTINATION, SOURCE, BatteryNode, Beacon
from ..keys import Key, Tables
from ..schema.layers import key_of, setting_of
from ..schema.parts import Parts
from ..schema.problems import Problems
from ..schema.resources import Resources
from ..schema.roles import OWN_TABLES, RELAY
from ..schema.tables import Settings
from .flows import Flows
from .links import Links
from .nodes import Nodes
from .sites import Sites
from .wiring import Outline


class Network:
    """Builds as much as the settings allow. What is wrong goes to `problems`."""

    def __init__(
        self,
        settings: Settings,
        aloha: bool,
        parts: Parts,
        resources: Resources,
        problems: Problems,
    ) -> None:
        # A sweep leaves most of these steps as they were at the point before.
        step = partial(resources.reuse, problems)
        known = resources.first_equal
        wired = step("wired", [settings.links], lambda: known(Outline.of_links(settings)))
        outline: Outline = step(
            "outline",
            (aloha, wired, known(Outline.of_nodes(settings))),
            lambda: Outline(settings, aloha, resources, problems),
        )
        sites: Sites = step(
            "sites", (outline, *Sites.inputs(settings)), lambda: Sites(settings, outline, problems)
        )
        nodes: Nodes = step(
            "nodes",
            (outline, *Nodes.inputs(settings), *parts.context),
            lambda: Nodes(settings, outline, parts, problems),
        )
        flows = Flows(nodes.sources, settings, outline, resources, problems)
        links: Links = step(
            "links",
            (outline, sites, settings.links, settings.channel, *parts.context),
            lambda: Links(settings, outline, sites, parts, problems),
        )
        self._settings, self._outline = settings, outline
        self._nodes, self._links, self._traffic = nodes, links, flows.resolved
        self.positions_m, self.shape = sites.positions, outline.shape
        self.flows, self.relays, self.destinations = flows.flows, nodes.relays, nodes.destinations
        self.batteries = (*self.relays, *(s for s in nodes.sources if isinstance(s, BatteryNode)))
        self.has_traffic = bool(flows.resolved)
        self.beacons = tuple(
            Beacon(
                name,
                float(table.power or 0.0),
                always=table.during == "always",
                interferes=table.interferes,
            )
            for name, table in sorted(settings.beacons.items())
        )
        self.links, self.replayed, self.distances_m = links.links, links.replayed, links.distances_m
        self.antenna_gains = links.antenna_gains
        # By name, the nodes that run a program of the user's.
        self.programs = nodes.programs
        # The parts that were read from files, or passed in as objects.
        self.read = nodes.read + links.read + flows.read

    @cached_property
    def tables(self) -> dict[str, Tables]:
        """Each source, relay and destination by name, with defaults and overrides applied."""
        tables = self._nodes.resolved
        return tables | {
            name: tables[name] | {"traffic": traffic} for name, traffic in self._traffic.items()
        }

    @cached_property
    def resolved(self) -> Tables:
        """The same with the links and the beacons, as a file would give them."""
        settings = self._settings
        resolved: Tables = {"relays": {}, "links": self._links.resolved}
        for kind in (RELAY, SOURCE, DESTINATION):
            tables = {name: self.tables[name] for name in self._outline.nodes[kind]}
            own = OWN_TABLES[kind]
            resolved |= {own: tables} if kind == RELAY or getattr(settings, own) else tables
        if settings.beacons:
            resolved |= settings.model_dump(exclude_none=True, include={"beacons"})
        return resolved

    def setting_of(self, node: str, name: str) -> Any:
        """A node's value of a key that has no default."""
        return setting_of(self._settings, self._outline.kind_of[node], node, name)

    def key_of(self, node: str, *key: str) -> Key:
        """Where a node's setting stands, or would be put."""
        return key_of(self._settings, self._outline.kind_of[node], node, *key)
