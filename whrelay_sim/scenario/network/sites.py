"""Where each node stands, and what its antenna gains."""

from __future__ import annotations

from typing import Any

from ..schema.layers import key_of, setting_of
from ..schema.problems import Problems
from ..schema.roles import OWN_TABLES
from ..schema.tables import Settings
from .wiring import Outline

# These keys of a node bear on its links alone.
SITE_KEYS = {"position", "antenna_gain"}


class Sites:
    """By name, for the nodes that give one. What is wrong goes to `problems`."""

    @staticmethod
    def inputs(settings: Settings) -> list[object]:
        """All that the sites take from the settings."""
        shared = (getattr(getattr(settings, kind), key) for kind in OWN_TABLES for key in SITE_KEYS)
        return [*shared, *(getattr(settings, name) for name in ("beacons", *OWN_TABLES.values()))]

    def __init__(self, settings: Settings, outline: Outline, problems: Problems) -> None:
        def given(key: str) -> dict[str, Any]:
            found = {n: setting_of(settings, kind, n, key) for n, kind in outline.kind_of.items()}
            found |= {name: getattr(table, key) for name, table in settings.beacons.items()}
            return {name: value for name, value in found.items() if value}

        self.antennas: dict[str, float] = given("antenna_gain")
        self.positions = {n: (*map(float, at), 0.0)[:3] for n, at in given("position").items()}
        first_at: dict[tuple[float, ...], str] = {}
        for name, place in self.positions.items():
            if first_at.setdefault(place, name) != name:
                kind = outline.kind_of.get(name)
                key = (
                    key_of(settings, kind, name, "position")
                    if kind
                    else ("beacons", name, "position")
                )
                problems.add(key, f"{name!r} and {first_at[place]!r} are at one position")
