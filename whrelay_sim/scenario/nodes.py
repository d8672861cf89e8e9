"""The sources, relays and destinations of one point, each from its layers."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from ..model.nodes import DESTINATION, SOURCE, Destination, Direct, End, Relay, Splitting
from ..model.programs import Program
from . import datasheet, schema
from .keys import Tables
from .layers import Layer, key_of, less
from .outline import Outline
from .parts import Chosen, Parts, made_from_files
from .problems import Problems
from .roles import OWN_TABLES, RELAY

# Of a source's keys, those that need a harvester.
_BATTERY_KEYS = "battery", "circuit_power", "ambient"


class Nodes:
    """What is wrong goes to `problems`."""

    def __init__(
        self, settings: schema.Settings, outline: Outline, parts: Parts, problems: Problems
    ) -> None:
        self._settings, self._outline = settings, outline
        self._parts, self._problems = parts, problems
        self._shared = {kind: Layer.of(getattr(settings, kind), True) for kind in OWN_TABLES}
        # Nodes of one kind without a battery table of their own share one.
        self._batteries: dict[tuple[str, str | None], datasheet.Battery] = {}
        self._chosen: list[Chosen | None] = []
        # By name, with defaults and overrides applied.
        self.resolved: Tables = {}
        # By name, the nodes that run a program of the user's.
        self.programs: dict[str, Program] = {}
        self.sources = tuple(map(self._source, outline.nodes[SOURCE]))
        self.destinations = tuple(map(self._destination, outline.nodes[DESTINATION]))
        self.relays = tuple(map(self._relay, outline.nodes[RELAY]))
        for kind in OWN_TABLES:
            for role in ("harvester", "program"):
                parts.check_keys((kind, role), self._shared[kind].values.get(role))
        self._check_mains()
        # The parts that were read from files, or passed in as objects.
        self.read = made_from_files(self._chosen)

    def _values(self, kind: str, name: str) -> dict[str, Any]:
        """A node's settings. This notes them as resolved, and makes its program."""
        layer = self._shared[kind].under(self._outline.own[kind].get(name))
        self.resolved[name] = dict(layer.written)
        if layer.values["program"] is not None:
            self.programs[name] = self._part(kind, name, "program")
        return layer.values

    def _own(self, kind: str, name: str) -> dict[str, Any]:
        layer = self._outline.own[kind].get(name)
        return layer.values if layer else {}

    def _part(self, kind: str, name: str, role: str) -> Any:
        base, own = self._shared[kind].values[role], self._own(kind, name).get(role)
        if role == "ambient" and not isinstance(base, dict):
            base = None
        chosen = self._parts.choose((kind, role), base, (OWN_TABLES[kind], name, role), own)
        self._chosen.append(chosen)
        self.resolved[name][role] = chosen and chosen.table
        return chosen and chosen.made.part

    def _source(self, name: str) -> Relay | End:
        given = self._values(SOURCE, name)
        if given["harvester"] is None:
            self.resolved[name] = less(self.resolved[name], set(_BATTERY_KEYS))
            return End(name, float(given["power"]))
        # The default power is that of a mains supply.
        if "power" not in {*self._settings.source.model_fields_set, *self._own(SOURCE, name)}:
            given = given | {"power": None}
            del self.resolved[name]["power"]
        return self._with_battery(SOURCE, name, given, math.inf)

    def _destination(self, name: str) -> Destination:
        given = self._values(DESTINATION, name)
        return Destination(
            name,
            noise_w=datasheet.noise_w(given, self._settings.bandwidth, self._problems),
            conversion_noise_w=float(given["conversion_noise"] or 0.0),
            adds_copies=given["combining"] != "selection",
            direct=Direct(given["direct"] or Direct.NEVER),
        )

    def _relay(self, name: str) -> Relay:
        given = self._values(RELAY, name)
        noise_w = datasheet.noise_w(given, self._settings.bandwidth, self._problems)
        return self._with_battery(RELAY, name, given, noise_w)

    def _with_battery(self, kind: str, name: str, given: dict[str, Any], noise_w: float) -> Relay:
        owner = kind, name if "battery" in self._own(kind, name) else None
        if owner not in self._batteries:
            locate = partial(key_of, self._settings, kind, name)
            self._batteries[owner] = datasheet.Battery(given, locate, self._problems)
        battery, ambient = self._batteries[owner], given["ambient"]
        below, above, split = map(given.get, ("harvest_below", "harvest_above", "split"))
        return Relay(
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
