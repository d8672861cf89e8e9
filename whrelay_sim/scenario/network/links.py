"""The links of one point: their distances, path gains and fading."""

from __future__ import annotations

import math
from typing import Any

from ...model.fading import Fading, Shadowed
from ...model.nodes import Link
from ...text.units import in_db
from ...text.words import listed, quoted
from ..keys import Key, Tables
from ..schema.layers import check_one_way, inherited_by, laid_over
from ..schema.models import Made, shadowed
from ..schema.parts import Parts
from ..schema.problems import Problems
from ..schema.tables import LinkTable, Settings, ShadowingTable
from . import datasheet
from .roles import NAMED_IN, OWN_TABLES
from .wiring import Ends, Wiring


class Links:
    """What is wrong goes to `problems`."""

    def __init__(
        self, settings: Settings, wiring: Wiring, parts: Parts, problems: Problems
    ) -> None:
        self._tables, self._channel = settings.links, settings.channel
        self._problems, self._wiring = problems, wiring
        nodes = {name: wiring.tables[name] for name in wiring.kind_of} | settings.beacons
        self._antennas = {n: each.antenna_gain for n, each in nodes.items() if each.antenna_gain}
        # With a height of 0 where none is given.
        self.positions_m = {
            name: (*map(float, each.position), 0.0)[:3]
            for name, each in nodes.items()
            if each.position
        }
        self._check_apart()
        self.distances_m: dict[Ends, float] = {}
        # Of the links whose path gain includes one: the two antennas' gains multiplied.
        self.antenna_gains: dict[Ends, float] = {}
        self._fadings: dict[Ends, Made | None] = {}
        shared = ("channel", "fading"), settings.channel.fading
        for sender, receiver in wiring.links:
            own = ("links", sender, receiver, "fading"), settings.links[sender][receiver].fading
            self._fadings[sender, receiver] = parts.choose(*shared, *own)
        self.links = tuple(self._link(ends, data) for ends, data in wiring.links.items())
        parts.check_keys(*shared)
        self._check_positions()

    def resolved(self) -> Tables:
        """By sender and receiver, with defaults and overrides applied."""
        apart = {"fading", "shadowing"}
        channel = self._channel.model_dump(exclude_none=True, exclude=apart)
        resolved: Tables = {}
        for link, fading in zip(self.links, self._fadings.values(), strict=True):
            table = self._tables[link.sender][link.receiver]
            written = table.model_dump(exclude_none=True, exclude=apart)
            written |= {"data": link.data, "fading": fading and fading.table}
            if (shadowing := self._shadowing(table)) is not None:
                written["shadowing"] = shadowing.model_dump()
            written = inherited_by(written, channel) | written
            resolved.setdefault(link.sender, {})[link.receiver] = written
        return resolved

    def _link(self, ends: Ends, data: bool) -> Link:
        table, fading = self._tables[ends[0]][ends[1]], self._fadings[ends]
        part: Any = fading and fading.part
        if (shadowing := self._shadowing(table)) is not None:
            key = ("channel",) if table.shadowing is None else ("links", *ends)
            part = self._shadowed((*key, "shadowing"), shadowing, part)
        return Link(*ends, self._path_gain(ends, table, fading), part, data)

    def _path_gain(self, ends: Ends, table: LinkTable, fading: Made | None) -> float:
        measured = fading.path_gain if fading else None
        check_one_way(("links", *ends), table, self._problems)
        if table.path_gain is not None:
            self._check_path_gain(("links", *ends), table, measured)
            return float(table.path_gain)
        if measured is not None:
            return measured
        exponent = table.path_loss_exponent
        if exponent is None:
            exponent = self._channel.path_loss_exponent
        # A faulty replay might have given the whole gain, and then needs no distance.
        needed = fading is not None or "transmit_power" not in repr((table, self._channel))
        distance_m = self._distance_m(ends, table, needed)
        given = table if table.frequency or table.reference_loss else self._channel
        at_one_metre = datasheet.first_metre_gain(given.frequency, given.reference_loss)
        if ends[0] in self._antennas or ends[1] in self._antennas:
            self.antenna_gains[ends] = math.prod(self._antennas.get(end, 1.0) for end in ends)
            at_one_metre *= self.antenna_gains[ends]
        gain = float(at_one_metre * distance_m**-exponent)
        if gain > 1.0 + 1e-8 and ends in self.distances_m:
            near = "under 1 m" if distance_m < 1.0 else "so near"
            why = "the path-loss law delivers more power than was sent"
            self._problems.warn(("links", *ends), f"{distance_m:.3g} m is {near}, where {why}")
        return gain

    def _check_path_gain(self, key: Key, table: LinkTable, measured: float | None) -> None:
        assert table.path_gain is not None
        if measured is not None:
            both = "path_gain and fading.transmit_power both set the link's loss"
            self._problems.add((*key, "path_gain"), f"{both}. Give only one of them")
        elif table.path_gain > 1.0:
            size = in_db(table.path_gain)
            why = f'delivers more power than was sent. A loss of {size} is written "-{size}"'
            self._problems.warn((*key, "path_gain"), why)

    def _shadowing(self, table: LinkTable) -> ShadowingTable | None:
        """A link's own keys override those of the channel."""
        shared, own = self._channel.shadowing, table.shadowing
        return own if shared is None else laid_over(shared, own)

    def _shadowed(self, key: Key, shadowing: ShadowingTable, inner: Fading) -> Fading:
        if shadowing.sigma is None:
            if not self._problems.explains(("channel", "shadowing", "sigma")):
                self._problems.missing((*key, "sigma"), 'Shadowing needs it, such as "4 dB"')
            return inner
        fading = shadowed(inner, shadowing.sigma, shadowing.correlation)
        if isinstance(inner, Shadowed) and fading is not inner:
            both = "shadowing and a lognormal fading both set the link's shadowing"
            self._problems.add(key, f"{both}. Give only one of them")
        return fading

    def _distance_m(self, ends: Ends, table: LinkTable, needed: bool) -> float:
        problems, placed = self._problems, self.positions_m
        if table.distance is not None:
            distance_m = float(table.distance)
        elif ends[0] in placed and ends[1] in placed:
            distance_m = math.dist(placed[ends[0]], placed[ends[1]])
        else:
            if needed and self._wiring.complete:
                self._report_no_distance(ends)
            return 1.0
        if 0.0 < distance_m < 1e-3:
            apart = f"{ends[0]!r} and {ends[1]!r} are less than 1 mm apart"
            problems.add(("links", *ends, "distance"), apart)
        self.distances_m[ends] = distance_m
        return max(distance_m, 1e-3)

    def _report_no_distance(self, ends: Ends) -> None:
        unplaced = [name for name in ends if name not in self.positions_m]
        places: list[Key] = [(name, "position") for name in (*unplaced, *OWN_TABLES)]
        kinds = *NAMED_IN.values(), "beacons"
        places += [(kind, name, "position") for kind in kinds for name in unplaced]
        if not self._problems.explains(*places, ("links", *ends, "path_gain")):
            give = f"Give it, or a position to {' and '.join(map(repr, unplaced))}"
            self._problems.missing(("links", *ends, "distance"), give)

    def _check_apart(self) -> None:
        first_at: dict[tuple[float, ...], str] = {}
        for name, place in self.positions_m.items():
            if first_at.setdefault(place, name) != name:
                key: Key = "beacons", name, "position"
                if name in self._wiring.kind_of:
                    key = self._wiring.key_of(name, "position")
                self._problems.add(key, f"{name!r} and {first_at[place]!r} are at one position")

    def _check_positions(self) -> None:
        """A position should decide a distance, or at least agree with one."""
        if not (placed := self.positions_m):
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
