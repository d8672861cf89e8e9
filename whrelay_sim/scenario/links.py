"""The links of one point: their distances, path gains and fading."""

from __future__ import annotations

import math
from typing import Any

from ..model.fading import Replay
from ..model.nodes import Link
from ..words import listed, quoted
from . import schema
from .keys import Key, Tables
from .outline import Ends, Outline
from .parts import Chosen, Parts, made_from_files
from .problems import Problems


class Links:
    """What is wrong goes to `problems`."""

    def __init__(
        self, outline: Outline, channel: schema.Channel, parts: Parts, problems: Problems
    ) -> None:
        self._channel, self._positions = channel, outline.positions
        self._problems, self._complete = problems, outline.complete
        # By sender and receiver, with defaults and overrides applied.
        self.resolved: Tables = {}
        self.distances_m: dict[Ends, float] = {}
        self._written = outline.written_links
        self._written_exponent = channel.model_dump(exclude={"fading"})["path_loss_exponent"]
        given, shared = outline.links, (("channel", "fading"), channel.fading)
        fadings = [
            parts.choose(*shared, ("links", *ends, "fading"), table.fading)
            for ends, table in given.items()
        ]
        self.links = tuple(map(self._link, given, given.values(), fadings))
        parts.check_keys(*shared)
        self.replayed = [link for link in self.links if isinstance(link.fading, Replay)]
        self.read = made_from_files(fadings)
        self._check_positions()

    def _link(self, ends: Ends, table: schema.Link, fading: Chosen | None) -> Link:
        exponent = table.path_loss_exponent
        if exponent is None:
            exponent = self._channel.path_loss_exponent
        resolved = dict(self._written[ends])
        resolved.setdefault("path_loss_exponent", self._written_exponent)
        resolved["fading"] = fading and fading.table
        self.resolved.setdefault(ends[0], {})[ends[1]] = resolved

        path_gain = fading.made.path_gain if fading else None
        if path_gain is None:
            # A faulty replay might have given the whole gain, and then needs no distance.
            needed = fading is not None or "transmit_power" not in repr((table, self._channel))
            path_gain = self._distance_m(ends, table, needed) ** -exponent
        part: Any = fading and fading.made.part
        return Link(*ends, path_gain, part, table.data)

    def _distance_m(self, ends: Ends, table: schema.Link, needed: bool) -> float:
        problems, placed = self._problems, self._positions
        if table.distance is not None:
            distance_m = float(table.distance)
        elif ends[0] in placed and ends[1] in placed:
            distance_m = math.dist(placed[ends[0]], placed[ends[1]])
        else:
            if needed and self._complete:
                self._report_no_distance(ends)
            return 1.0
        if 0.0 < distance_m < 1e-3:
            apart = f"{ends[0]!r} and {ends[1]!r} are less than 1 mm apart"
            problems.add(("links", *ends, "distance"), apart)
        elif 0.0 < distance_m < 1.0 - 1e-9:
            why = "where the path-loss law delivers more power than was sent"
            problems.warn(("links", *ends), f"{distance_m:.3g} m is under 1 m, {why}")
        self.distances_m[ends] = distance_m
        return max(distance_m, 1e-3)

    def _report_no_distance(self, ends: Ends) -> None:
        unplaced = [name for name in ends if name not in self._positions]
        places: list[Key] = [(name, "position") for name in (*unplaced, "relay")]
        places += [("relays", name, "position") for name in unplaced]
        if not self._problems.explains(*places):
            give = f"Give it, or a position to {' and '.join(map(repr, unplaced))}"
            self._problems.missing(("links", *ends, "distance"), give)

    def _check_positions(self) -> None:
        """A position should decide a distance, or at least agree with one."""
        if not (placed := self._positions):
            return
        heeded, linked = set[str](), set[str]()
        for (sender, receiver), distance_m in self.distances_m.items():
            linked.update((sender, receiver))
            both = sender in placed and receiver in placed
            if both and math.isclose(
                distance_m, math.dist(placed[sender], placed[receiver]), rel_tol=0.01
            ):
                heeded.update((sender, receiver))
        if unheeded := [name for name in placed if name in linked and name not in heeded]:
            self._problems.warn(
                ("links",),
                f"their distances override the position of {listed(map(quoted, unheeded))}",
            )
