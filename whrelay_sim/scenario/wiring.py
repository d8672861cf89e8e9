"""The network of one point: its nodes, links and routes."""

from __future__ import annotations

from ..model.nodes import DESTINATION, SOURCE
from ..model.programs import Program
from . import schema
from .keys import Key, Tables
from .links import Links
from .outline import Outline
from .parts import Parts, made_from_files
from .problems import Problems
from .relays import Relays, key_of
from .resources import Resources


class Network:
    """Builds as much as the settings allow. What is wrong goes to `problems`."""

    def __init__(
        self, settings: schema.Settings, parts: Parts, resources: Resources, problems: Problems
    ) -> None:
        self._settings = settings
        # Most sweeps leave the outline and the links as they were at the point before.
        places = settings.source.position, settings.destination.position, settings.relay.position
        given = settings.links, settings.relays, *places
        outline = resources.reuse(
            problems, "outline", given, lambda: Outline(*given, resources, problems)
        )
        ends = {end: getattr(settings, end) for end in (SOURCE, DESTINATION)}
        chosen = {
            end: parts.choose((end, "program"), table.program)
            for end, table in ends.items()
            if table.program is not None
        }
        relays = Relays(outline.names, settings.relay, outline.own, parts)
        links = resources.reuse(
            problems,
            "links",
            (outline, settings.channel, *parts.context),
            lambda: Links(outline, settings.channel, parts, problems),
        )
        self.positions, self.shape = outline.positions, outline.shape
        self.relays, self.with_window = relays.relays, relays.with_window
        self.links, self.replayed, self.distances_m = links.links, links.replayed, links.distances_m
        # As understood, with defaults and overrides applied.
        self.resolved: Tables = {"relays": relays.resolved, "links": links.resolved}
        for end, table in ends.items():
            self.resolved[end] = table.model_dump(exclude_none=True, exclude={"program"})
        # By name, the nodes that run a program of the user's.
        self.programs: dict[str, Program] = {}
        for end, program in chosen.items():
            self.programs[end] = program and program.made.part  # type: ignore[assignment]
            self.resolved[end]["program"] = program and program.table
        self.programs |= relays.programs
        # The parts that were read from files, or passed in as objects.
        self.read = made_from_files(chosen.values()) + relays.read + links.read

    def key_of(self, relay: str, *key: str) -> Key:
        """Where a relay's setting stands, or would be put."""
        return key_of(self._settings.relays, relay, *key)
