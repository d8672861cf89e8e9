"""The sources, relays and destinations of one point, each from its layers."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import Any

from ...model.nodes import (
    DESTINATION,
    SOURCE,
    BatteryNode,
    Destination,
    Direct,
    MainsNode,
    Splitting,
)
from ..keys import Tables
from ..schema.alternatives import check_one_way
from ..schema.layers import Layers, key_of, less
from ..schema.parts import Chosen, Parts, made_from_files
from ..schema.problems import Problems
from ..schema.roles import OWN_TABLES, RELAY
from ..schema.tables import Settings
from . import datasheet
from .sites import SITE_KEYS
from .wiring import Outline

# Of a source's keys, those that need a harvester.
_BATTERY_KEYS = "battery", "circuit_power", "ambient"
# The least that `noise` takes above 0, which keeps every SNR finite.
_LEAST_NOISE_W = 1e-30


class Nodes:
    """What is wrong goes to `problems`."""

    @staticmethod
    def inputs(settings: Settings) -> list[object]:
        """All that the nodes take from the settings, besides their parts."""
        return [getattr(settings, key) for key in ("bandwidth", *OWN_TABLES, *OWN_TABLES.values())]

    def __init__(
        self, settings: Settings, outline: Outline, parts: Parts, problems: Problems
    ) -> None:
        self._settings, self._outline = settings, outline
        self._parts, self._problems = parts, problems
        self._layers = {kind: Layers(settings, kind) for kind in OWN_TABLES}
        for kind, layers in self._layers.items():
            for name, table in layers.tables.items():
                check_one_way((OWN_TABLES[kind], name), table, problems)
        # Nodes of one kind without a battery table of their own share one.
        self._batteries: dict[tuple[str, str | None], datasheet.Battery] = {}
        # By kind and name, each node's parts by their roles.
        self._chosen: dict[tuple[str, str], dict[str, Chosen | None]] = {}
        # The first relay whose own table gives no more than its site. The others are like it.
        self._plain_relay: BatteryNode | None = None
        self.sources = tuple(map(self._source, outline.nodes[SOURCE]))
        self.destinations = tuple(map(self._destination, outline.nodes[DESTINATION]))
        self.relays = tuple(map(self._relay, outline.nodes[RELAY]))
        for kind, layers in self._layers.items():
            for role in ("harvester", "program"):
                parts.check_keys((kind, role), layers.shared.get(role))
        self._check_mains()
        # By name, the nodes that run a program of the user's.
        self.programs: dict[str, Any] = {
            name: roles["program"] and roles["program"].made.part
            for (_, name), roles in self._chosen.items()
            if "program" in roles
        }
        # The parts that were read from files, or passed in as objects.
        self.read = made_from_files(c for roles in self._chosen.values() for c in roles.values())

    @cached_property
    def resolved(self) -> dict[str, Tables]:
        """By name, with defaults and overrides applied."""
        return {name: self._resolved(kind, name) for kind, name in self._chosen}

    def _resolved(self, kind: str, name: str) -> Tables:
        written = self._layers[kind].written(name)
        written |= {role: each and each.table for role, each in self._chosen[kind, name].items()}
        if kind == SOURCE and "harvester" not in written:
            return less(written, set(_BATTERY_KEYS))
        return less(written, {"power"}) if kind == SOURCE and not self._has_power(name) else written

    def _has_power(self, source: str) -> bool:
        """For a source that harvests. The default power is that of a mains supply."""
        own = self._layers[SOURCE].own(source)
        return "power" in own or "power" in self._settings.source.model_fields_set

    def _values(self, kind: str, name: str) -> dict[str, Any]:
        """A node's settings. This makes its program."""
        values = self._layers[kind].values(name)
        self._chosen[kind, name] = {}
        if values["program"] is not None:
            self._part(kind, name, "program")
        return values

    def _part(self, kind: str, name: str, role: str) -> Any:
        layers = self._layers[kind]
        base, own = layers.shared[role], getattr(layers.tables.get(name), role, None)
        if role == "ambient" and not isinstance(base, dict):
            base = None
        chosen = self._parts.choose((kind, role), base, (OWN_TABLES[kind], name, role), own)
        self._chosen[kind, name][role] = chosen
        return chosen and chosen.made.part

    def _source(self, name: str) -> BatteryNode | MainsNode:
        given = self._values(SOURCE, name)
        if given["harvester"] is None:
            return MainsNode(name, float(given["power"]))
        if not self._has_power(name):
            given["power"] = None
        return self._with_battery(SOURCE, name, given, math.inf)

    def _destination(self, name: str) -> Destination:
        given = self._values(DESTINATION, name)
        return Destination(
            name,
            noise_w=self._noise_w(DESTINATION, name, given),
            conversion_noise_w=float(given["conversion_noise"] or 0.0),
            adds_copies=given["combining"] != "selection",
            direct=Direct(given["direct"] or Direct.NEVER),
        )

    def _relay(self, name: str) -> BatteryNode:
        own = self._settings.relays.get(name)
        if own is not None and own.model_fields_set - SITE_KEYS:
            return self._new_relay(name)
        like = self._plain_relay = self._plain_relay or self._new_relay(name)
        self._chosen[RELAY, name] = self._chosen[RELAY, like.name]
        fields: dict[str, Any] = vars(like) | {"name": name}
        return BatteryNode(**fields)

    def _new_relay(self, name: str) -> BatteryNode:
        given = self._values(RELAY, name)
        return self._with_battery(RELAY, name, given, self._noise_w(RELAY, name, given))

    def _noise_w(self, kind: str, name: str, given: dict[str, Any]) -> float:
        noise_w = datasheet.noise_w(given, self._settings.bandwidth, self._problems)
        if not noise_w and (given["conversion_noise"] or 0.0) < _LEAST_NOISE_W:
            locate = partial(key_of, self._settings, kind, name)
            if not self._problems.explains(locate("conversion_noise")):
                why = "a receiver without any noise would have an infinite SNR"
                self._problems.add(
                    locate("noise"), f"is 0 W, and {why}. Give it or conversion_noise"
                )
        return noise_w

    def _with_battery(
        self, kind: str, name: str, given: dict[str, Any], noise_w: float
    ) -> BatteryNode:
        owner = kind, name if "battery" in self._layers[kind].own(name) else None
        if owner not in self._batteries:
            locate = partial(key_of, self._settings, kind, name)
            self._batteries[owner] = datasheet.Battery(given, locate, self._problems)
        battery, ambient = self._batteries[owner], given["ambient"]
        below, above, split = map(given.get, ("harvest_below", "harvest_above", "split"))
        return BatteryNode(
            name=name,
            power_w=float(given["power"] or 0.0),
            noise_w=noise_w,
            harvester=self._part(kind, name, "harvester"),
            capacity_j=battery.capacity_j,
            initial_j=battery.initial_j,
            leakage_w=battery.leakage_w,
            circuit_w=float(given["circuit_power"]),
            window=(float(below or 0.0), math.inf if above is None else float(above)),
            split=float(split) if isinstance(split, float) else 0.0,
            splitting=Splitting[split.upper()] if isinstance(split, str) else Splitting.SHARE,
            conversion_noise_w=float(given.get("conversion_noise") or 0.0),
            carry_over=given["carry_over"] is not False,
            ambient_w=float(ambient) if isinstance(ambient, float) else 0.0,
            ambient_replay=self._part(kind, name, "ambient") if isinstance(ambient, dict) else None,
            is_source=kind == SOURCE,
        )

    def _check_mains(self) -> None:
        """Only a source that harvests has a battery."""
        settings, harvesting = self._settings, self._outline.harvesting
        tables = {("sources", n): t for n, t in settings.sources.items() if n not in harvesting}
        why = 'a source has mains power unless it has a harvester, such as harvester = "linear"'
        for key, table in [*tables.items(), *[((SOURCE,), settings.source)] * (not harvesting)]:
            if not self._problems.explains((*key, "harvester"), (SOURCE, "harvester")):
                for name in (name for name in _BATTERY_KEYS if name in table.model_fields_set):
                    self._problems.add((*key, name), why)
