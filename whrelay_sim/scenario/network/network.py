"""The network of one point: its nodes, with their traffic, links and routes."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import Any

from ...model.harvesters import Linear
from ...model.nodes import (
    DESTINATION,
    SOURCE,
    BatteryNode,
    Beacon,
    Destination,
    Direct,
    MainsNode,
    Route,
    Splitting,
)
from ...model.programs import MediumAccess
from ...model.traffic import Flow
from ..keys import Key, Tables
from ..schema.layers import check_one_way
from ..schema.models import Made
from ..schema.parts import Parts
from ..schema.problems import Problems
from ..schema.tables import (
    AnyNodeTable,
    BeaconTable,
    DestinationTable,
    NodeTable,
    RelayTable,
    Settings,
    SourceTable,
)
from . import datasheet
from .flows import traffic_of, traffic_table
from .links import Links
from .roles import BYSTANDER, NAMED_IN, OWN_TABLES, RELAY
from .routing import Routing
from .wiring import Wiring

# Of the keys of a node that may have mains power, those that need a battery.
_BATTERY_KEYS = "circuit_power", "ambient"
_NOISE_KEYS = {"noise", "noise_figure", "conversion_noise"}
# The least that `noise` takes above 0, which keeps every SNR finite.
_LEAST_NOISE_W = 1e-30


class Network:
    """Builds as much as the settings allow. What is wrong goes to `problems`."""

    def __init__(
        self,
        settings: Settings,
        access: MediumAccess | None,
        is_read: bool,
        parts: Parts,
        problems: Problems,
    ) -> None:
        self.settings, self.access = settings, access
        self.wiring = wiring = Wiring(settings, access, is_read, problems)
        self.key_of, self.programmed = wiring.key_of, wiring.programmed
        self._parts, self._problems = parts, problems
        for own in NAMED_IN.values():
            for name, table in getattr(settings, own).items():
                check_one_way((own, name), table, problems)
        # By name, each node's parts by their roles.
        self._chosen: dict[str, dict[str, Made | None]] = {name: {} for name in wiring.kind_of}
        # By name, the nodes that run a program of the user's.
        self.programs = {
            name: self._part(name, "program")
            for kind in (SOURCE, DESTINATION, RELAY)
            for name in wiring.nodes[kind]
            if wiring.tables[name].program is not None
        }
        self.without_harvester = self._without_harvester()
        self.sources = tuple(map(self._source, wiring.nodes[SOURCE]))
        # A name with two kinds is reported, and is a source until then.
        ends = wiring.nodes[DESTINATION]
        sound = [name for name in ends if isinstance(wiring.tables[name], DestinationTable)]
        self.destinations = tuple(map(self._destination, sound))
        self.relays = tuple(map(self._relay, wiring.nodes[RELAY]))
        self.bystanders = tuple(map(self._bystander, wiring.nodes[BYSTANDER]))
        for kind in OWN_TABLES:
            for role in ("harvester", "program"):
                parts.check_keys((kind, role), getattr(getattr(settings, kind), role, None))
        self._check_mains()
        others = *self.sources, *self.bystanders
        self.batteries = (*self.relays, *(n for n in others if isinstance(n, BatteryNode)))
        self.beacons = tuple(_beacon(*each) for each in sorted(settings.beacons.items()))
        self.flows = tuple(
            Flow(s, wiring.destinations_of[s.name], traffic_of(settings, s.name, parts, problems))
            for s in self.sources
        )
        self._links = links = Links(settings, wiring, parts, problems)
        self.links, self.antenna_gains = links.links, links.antenna_gains
        self.positions_m, self.distances_m = links.positions_m, links.distances_m
        self.routing = Routing(settings, access, wiring, self.links, parts.resources, problems)
        self.routes = self.routing.routes

    @cached_property
    def routes_through(self) -> dict[str, list[Route]]:
        """For each node that is on a route, its routes."""
        found: dict[str, list[Route]] = {}
        for route in self.routes:
            for name in route.nodes:
                found.setdefault(name, []).append(route)
        return found

    @cached_property
    def tables(self) -> dict[str, Tables]:
        """Each node but the beacons by name, with defaults and overrides applied."""
        return {name: self._resolved_node(name) for name in self.wiring.kind_of}

    @cached_property
    def resolved(self) -> Tables:
        """The same with the links and the beacons, as a file would give them."""
        resolved: Tables = {"relays": {}, "links": self._links.resolved()}
        for kind in (RELAY, SOURCE, DESTINATION):
            tables = {name: self.tables[name] for name in self.wiring.nodes[kind]}
            own = OWN_TABLES[kind]
            resolved |= {own: tables} if kind == RELAY or getattr(self.settings, own) else tables
        if self.bystanders:
            resolved["nodes"] = {each.name: self.tables[each.name] for each in self.bystanders}
        if self.beacons:
            resolved |= self.settings.model_dump(exclude_none=True, include={"beacons"})
        return resolved

    def _resolved_node(self, name: str) -> Tables:
        table, unused = self.wiring.tables[name], {"harvester", "program", "traffic"}
        if table.noise_figure is not None or not self._receives(table):
            unused.add("noise")
        if isinstance(table, SourceTable | NodeTable) and self._has_mains(name):
            unused.update(["battery", *_BATTERY_KEYS])
        elif isinstance(table, SourceTable) and _own_power_w(table) is None:
            unused.add("power")
        written: Tables = table.model_dump(exclude_none=True, exclude=unused)
        if "capacitance" in written.get("battery", ()):
            del written["battery"]["capacity"]
        written |= {role: each and each.table for role, each in self._chosen[name].items()}
        if isinstance(table, SourceTable) and (traffic := traffic_table(self.settings, name)):
            written["traffic"] = traffic.model_dump(exclude_none=True)
        return written

    def _without_harvester(self) -> set[str]:
        """The sources, and the nodes without a role, that have a battery and no harvester.

        Where some sources harvest, the battery of [source] is theirs, and the others have mains.
        """
        tables = {name: self.wiring.tables[name] for name in self.wiring.nodes[SOURCE]}
        names = {name for name, table in tables.items() if table.harvester is None}
        if len(names) < len(tables):
            tables = self.settings.sources
        tables = {name: tables[name] for name in names & tables.keys()}
        tables |= {n: each for n, each in self.settings.nodes.items() if each.harvester is None}
        return {name for name, table in tables.items() if "battery" in table.model_fields_set}

    def _has_mains(self, name: str) -> bool:
        """For a source, or a node without a role."""
        return self.wiring.tables[name].harvester is None and name not in self.without_harvester

    def _receives(self, table: AnyNodeTable) -> bool:
        """A source has a receiver only if it is given one, or a plug-in may use it."""
        if self.wiring.is_read or not isinstance(table, SourceTable):
            return True
        return not _NOISE_KEYS.isdisjoint(table.model_fields_set)

    def _part(self, name: str, role: str) -> Any:
        kind = self.wiring.kind_of[name]
        base = getattr(self.wiring.shared_table(name), role)
        own = getattr(self.wiring.own_table(name), role, None)
        if role == "ambient" and not isinstance(base, dict):
            base = None
        chosen = self._parts.choose((kind, role), base, (NAMED_IN[kind], name, role), own)
        self._chosen[name][role] = chosen
        return chosen and chosen.part

    def _source(self, name: str) -> BatteryNode | MainsNode:
        table: SourceTable = self.wiring.tables[name]
        receiver = self._receiver(name, table)
        if self._has_mains(name):
            return MainsNode(name, float(table.power), **receiver)
        power_w = _own_power_w(table) or 0.0
        return BatteryNode(name, power_w, is_source=True, **receiver, **self._supply(name, table))

    def _bystander(self, name: str) -> BatteryNode | MainsNode:
        table: NodeTable = self.wiring.tables[name]
        power_w, receiver = float(table.power or 0.0), self._receiver(name, table)
        if self._has_mains(name):
            return MainsNode(name, power_w, **receiver)
        return BatteryNode(name, power_w, has_role=False, **receiver, **self._supply(name, table))

    def _destination(self, name: str) -> Destination:
        table: DestinationTable = self.wiring.tables[name]
        return Destination(
            name,
            float(table.power or 0.0),
            adds_copies=table.combining != "selection",
            direct=Direct(table.direct or Direct.NEVER),
            **self._receiver(name, table),
        )

    def _relay(self, name: str) -> BatteryNode:
        table: RelayTable = self.wiring.tables[name]
        below, above, split = table.harvest_below, table.harvest_above, table.split
        return BatteryNode(
            name,
            float(table.power or 0.0),
            window=(float(below or 0.0), math.inf if above is None else float(above)),
            split=float(split) if isinstance(split, float) else 0.0,
            splitting=Splitting[split.upper()] if isinstance(split, str) else Splitting.SHARE,
            **self._receiver(name, table),
            **self._supply(name, table),
        )

    def _receiver(self, name: str, table: AnyNodeTable) -> dict[str, Any]:
        """The settings of a node's receiver."""
        if not self._receives(table):
            return {"noise_w": math.inf}
        noise_w = datasheet.noise_w(table, self.settings.bandwidth, self._problems)
        conversion_w = float(table.conversion_noise or 0.0)
        if not noise_w and conversion_w < _LEAST_NOISE_W:
            locate = partial(self.key_of, name)
            if not self._problems.explains(locate("conversion_noise")):
                why = "is 0 W, and a receiver without any noise would have an infinite SNR"
                self._problems.add(locate("noise"), f"{why}. Give it or conversion_noise")
        margin = float(getattr(table, "capture_margin", None) or 0.0)
        return {"noise_w": noise_w, "conversion_noise_w": conversion_w, "capture_margin": margin}

    def _supply(self, name: str, table: RelayTable | SourceTable | NodeTable) -> dict[str, Any]:
        """The settings that all nodes with a battery share."""
        locate, ambient = partial(self.key_of, name), table.ambient
        battery = datasheet.BatteryInJoules(table.battery, locate, self._problems)
        harvests = name not in self.without_harvester
        return {
            "harvester": self._part(name, "harvester") if harvests else Linear(efficiency=0.0),
            "capacity_j": battery.capacity_j,
            "initial_j": battery.initial_j,
            "leakage_w": battery.leakage_w,
            "circuit_w": float(table.circuit_power),
            "carry_over": table.battery.carry_over is not False,
            "ambient_w": float(ambient) if isinstance(ambient, float) else 0.0,
            "ambient_replay": self._part(name, "ambient") if isinstance(ambient, dict) else None,
        }

    def _check_mains(self) -> None:
        """A node with mains power can have no use for the keys that need a battery."""
        settings = self.settings
        mains = {each.name for each in self.sources if isinstance(each, MainsNode)}
        tables: dict[Key, SourceTable | NodeTable] = {
            ("sources", n): t for n, t in settings.sources.items() if n in mains
        }
        if len(mains) == len(self.sources):
            tables[(SOURCE,)] = settings.source
        for node in (each for each in self.bystanders if isinstance(each, MainsNode)):
            tables["nodes", node.name] = settings.nodes[node.name]
        for key, table in tables.items():
            why = (
                f"a {SOURCE if isinstance(table, SourceTable) else BYSTANDER} has mains power "
                'unless it has a harvester, such as harvester = "linear", or a battery'
            )
            causes = [(*at, name) for at in (key, (SOURCE,)) for name in ("harvester", "battery")]
            if not self._problems.explains(*causes):
                for name in (name for name in _BATTERY_KEYS if name in table.model_fields_set):
                    self._problems.add((*key, name), why)


def _beacon(name: str, table: BeaconTable) -> Beacon:
    power_w = float(table.power or 0.0)
    return Beacon(name, power_w, always=table.during == "always", interferes=table.interferes)


def _own_power_w(source: SourceTable) -> float | None:
    """For a source with a battery. The default power is that of a mains supply."""
    return float(source.power) if "power" in source.model_fields_set else None
