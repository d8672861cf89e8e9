"""The network of one point: its nodes, flows, links and routes."""

from __future__ import annotations

from ..model.nodes import DESTINATION, SOURCE, Beacon, Relay
from . import schema
from .flows import Flows
from .keys import Key, Tables
from .layers import key_of
from .links import Links
from .nodes import Nodes
from .outline import Outline
from .parts import Parts
from .problems import Problems
from .resources import Resources
from .roles import OWN_TABLES, RELAY


class Network:
    """Builds as much as the settings allow. What is wrong goes to `problems`."""

    def __init__(
        self,
        settings: schema.Settings,
        aloha: bool,
        parts: Parts,
        resources: Resources,
        problems: Problems,
    ) -> None:
        self._settings = settings
        # Most sweeps leave the outline and the links as they were at the point before.
        outline = resources.reuse(
            problems,
            "outline",
            (aloha, *Outline.inputs(settings)),
            lambda: Outline(settings, aloha, resources, problems),
        )
        nodes = Nodes(settings, outline, parts, problems)
        flows = Flows(nodes.sources, settings, outline, resources, problems)
        antennas = (getattr(settings, kind).antenna_gain for kind in OWN_TABLES)
        links = resources.reuse(
            problems,
            "links",
            (outline, settings.channel, *antennas, *parts.context),
            lambda: Links(outline, settings.channel, _antennas(settings, outline), parts, problems),
        )
        self._kind_of = outline.kind_of
        self.positions, self.shape = outline.positions, outline.shape
        self.flows, self.relays, self.destinations = flows.flows, nodes.relays, nodes.destinations
        self.batteries = (*self.relays, *(s for s in nodes.sources if isinstance(s, Relay)))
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
        # As understood, with defaults and overrides applied: each node by name, and as a file.
        self.tables = nodes.resolved
        for name, traffic in flows.resolved.items():
            self.tables[name]["traffic"] = traffic
        self.resolved: Tables = {"relays": {}, "links": links.resolved}
        for kind in (RELAY, SOURCE, DESTINATION):
            tables, own = (
                {name: self.tables[name] for name in outline.nodes[kind]},
                OWN_TABLES[kind],
            )
            self.resolved |= {own: tables} if kind == RELAY or getattr(settings, own) else tables
        if settings.beacons:
            self.resolved |= settings.model_dump(exclude_none=True, include={"beacons"})
        # The parts that were read from files, or passed in as objects.
        self.read = nodes.read + links.read + flows.read

    def key_of(self, node: str, *key: str) -> Key:
        """Where a node's setting stands, or would be put."""
        return key_of(self._settings, self._kind_of[node], node, *key)


def _antennas(settings: schema.Settings, outline: Outline) -> dict[str, float]:
    """The gains of the nodes that give one."""
    gains = {name: outline.setting(settings, name, "antenna_gain") for name in outline.kind_of}
    gains |= {name: table.antenna_gain for name, table in settings.beacons.items()}
    return {name: gain for name, gain in gains.items() if gain}
