"""The network of one point: its nodes, flows, links and routes."""

from __future__ import annotations

from functools import cached_property

from ...model.access import MediumAccess
from ...model.nodes import DESTINATION, SOURCE, BatteryNode, Beacon
from ..keys import Tables
from ..schema.parts import Parts
from ..schema.problems import Problems
from ..schema.resources import Resources
from ..schema.tables import Settings
from .flows import Flows
from .links import Links
from .nodes import Nodes
from .roles import OWN_TABLES, RELAY
from .wiring import Wiring


class Network:
    """Builds as much as the settings allow. What is wrong goes to `problems`."""

    def __init__(
        self,
        settings: Settings,
        access: MediumAccess | None,
        parts: Parts,
        resources: Resources,
        problems: Problems,
    ) -> None:
        self.wiring = wiring = Wiring(settings, access, resources, problems)
        self._nodes = nodes = Nodes(settings, wiring, parts, problems)
        self._flows = flows = Flows(nodes.sources, settings, wiring, parts, resources, problems)
        self._links = links = Links(settings, wiring, parts, problems)
        self.settings, self.key_of, self.routing = settings, wiring.key_of, wiring.routing
        self.relays, self.destinations = nodes.relays, nodes.destinations
        self.batteries = (*self.relays, *(s for s in nodes.sources if isinstance(s, BatteryNode)))
        self.programs, self.programmed = nodes.programs, wiring.programmed
        self.without_harvester = nodes.without_harvester
        self.flows, self.has_traffic = flows.flows, bool(flows.resolved)
        self.links, self.antenna_gains = links.links, links.antenna_gains
        self.positions_m, self.distances_m = links.positions_m, links.distances_m
        self.beacons = tuple(
            Beacon(
                name,
                float(table.power or 0.0),
                always=table.during == "always",
                interferes=table.interferes,
            )
            for name, table in sorted(settings.beacons.items())
        )

    @cached_property
    def tables(self) -> dict[str, Tables]:
        """Each source, relay and destination by name, with defaults and overrides applied."""
        tables = {name: self._nodes.resolved(name) for name in self.wiring.kind_of}
        for name, traffic in self._flows.resolved.items():
            tables[name]["traffic"] = traffic
        return tables

    @cached_property
    def resolved(self) -> Tables:
        """The same with the links and the beacons, as a file would give them."""
        settings = self.settings
        resolved: Tables = {"relays": {}, "links": self._links.resolved}
        for kind in (RELAY, SOURCE, DESTINATION):
            tables = {name: self.tables[name] for name in self.wiring.nodes[kind]}
            own = OWN_TABLES[kind]
            resolved |= {own: tables} if kind == RELAY or getattr(settings, own) else tables
        if settings.beacons:
            resolved |= settings.model_dump(exclude_none=True, include={"beacons"})
        return resolved
