"""The network of one point: its nodes, links and routes."""

from __future__ import annotations

from typing import Any

from ..model.nodes import DESTINATION, SOURCE, Beacon, Direct
from ..model.programs import Program
from . import datasheet, schema
from .keys import Key, Tables
from .links import Links
from .outline import Outline
from .parts import Parts, made_from_files
from .problems import Problems
from .relays import Relays, Source, key_of
from .resources import Resources


class Network:
    """Builds as much as the settings allow. What is wrong goes to `problems`."""

    def __init__(
        self, settings: schema.Settings, parts: Parts, resources: Resources, problems: Problems
    ) -> None:
        self._settings = settings
        # Most sweeps leave the outline and the links as they were at the point before.
        places = settings.source.position, settings.destination.position, settings.relay.position
        self.direct = Direct(settings.destination.direct or Direct.NEVER)
        kinds = settings.source.harvester is not None, self.direct is not Direct.NEVER
        given = settings.links, settings.relays, settings.beacons, *places, *kinds
        outline = resources.reuse(
            problems, "outline", given, lambda: Outline(*given, resources, problems)
        )
        ends = {end: getattr(settings, end) for end in (SOURCE, DESTINATION)}
        chosen = {
            end: parts.choose((end, "program"), table.program)
            for end, table in ends.items()
            if table.program is not None
        }
        relays = Relays(outline.names, settings, outline.own, parts, problems)
        source = Source(settings.source, parts, problems)
        antennas = (each.antenna_gain for each in (settings.relay, *ends.values()))
        links = resources.reuse(
            problems,
            "links",
            (outline, settings.channel, *antennas, *parts.context),
            lambda: Links(outline, settings.channel, _antennas(settings, outline), parts, problems),
        )
        self.positions, self.shape = outline.positions, outline.shape
        self.relays, self.with_window = relays.relays, relays.with_window
        self.source = source.node
        self.batteries = (*self.relays, self.source) if self.source else self.relays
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
        # As understood, with defaults and overrides applied.
        self.resolved: Tables = {"relays": relays.resolved, "links": links.resolved}
        self.resolved[SOURCE] = source.resolved
        self.resolved[DESTINATION] = ends[DESTINATION].model_dump(
            exclude_none=True, exclude={"program"}
        )
        if settings.destination.noise_figure is not None:
            del self.resolved[DESTINATION]["noise"]
        self.destination_noise_w = datasheet.noise_w(
            vars(settings.destination), settings.bandwidth, problems
        )
        if settings.beacons:
            self.resolved |= settings.model_dump(exclude_none=True, include={"beacons"})
        # By name, the nodes that run a program of the user's.
        self.programs: dict[str, Program] = {}
        for end, program in chosen.items():
            self.programs[end] = program and program.made.part  # type: ignore[assignment]
            self.resolved[end]["program"] = program and program.table
        self.programs |= relays.programs
        # The parts that were read from files, or passed in as objects.
        self.read = made_from_files(chosen.values()) + source.read + relays.read + links.read

    def key_of(self, relay: str, *key: str) -> Key:
        """Where a relay's setting stands, or would be put."""
        return key_of(self._settings.relays, relay, *key)


def _antennas(settings: schema.Settings, outline: Outline) -> dict[str, float]:
    """The gains of the nodes that give one."""
    shared = settings.relay.antenna_gain
    tables: dict[str, Any] = {SOURCE: settings.source, DESTINATION: settings.destination}
    tables |= settings.relays | settings.beacons
    own = {name: each.antenna_gain for name, each in tables.items() if each.antenna_gain}
    return (dict.fromkeys(outline.names, shared) if shared else {}) | own
