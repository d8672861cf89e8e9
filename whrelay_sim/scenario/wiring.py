"""The relays, links and routes of one point, and the mistakes that a topology can hold."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any, TypeVar

from ..errors import InputError
from ..model.nodes import DESTINATION, SOURCE, Link, Relay, Route
from ..model.programs import Program
from ..model.routes import find_routes
from ..words import choices, listed, nearest, quoted
from . import limits, schema
from .keys import Key, Tables
from .parts import Parts
from .problems import Problems
from .resources import Resources
from .values import Table

Ends = tuple[str, str]
Layer = TypeVar("Layer", bound=Table)


class Network:
    """Builds as much as the settings allow. What is wrong goes to `problems`."""

    def __init__(
        self, settings: schema.Settings, parts: Parts, resources: Resources, problems: Problems
    ) -> None:
        self._settings, self._parts, self._problems = settings, parts, problems
        # With a link missing because of a mistake, the topology would only seem wrong.
        self._complete = not problems.explains(("topology",)) and not problems.drops_tables("links")
        given = dict(sorted(self._usable_links().items()))
        names = sorted({name for ends in given for name in ends} - {SOURCE, DESTINATION})
        self._tables = {name: self._relay_table(name) for name in names}
        self.positions = self._positions()
        # As understood, with defaults and overrides applied.
        self.resolved: Tables = {"relays": {}, "links": {}}
        self.distances_m: dict[Ends, float] = {}
        # By name, the nodes that run a program of the user's.
        self.programs: dict[str, Program] = {}
        for end in SOURCE, DESTINATION:
            table = getattr(settings, end)
            self.resolved[end] = table.model_dump(exclude_none=True, exclude={"program"})
            self.resolved[end] |= self._program(end, (end, "program"), table.program)
        self.relays = tuple(self._relay(name) for name in names)
        self.links = tuple(self._link(ends, table) for ends, table in given.items())
        parts.check_keys(("relay", "harvester"), settings.relay.harvester)
        parts.check_keys(("relay", "program"), settings.relay.program)
        parts.check_keys(("channel", "fading"), settings.channel.fading)
        self.routes: tuple[Route, ...] = ()
        if self._complete:
            self._check_names(names)
            shape = tuple((link.sender, link.receiver, link.data) for link in self.links)
            with problems.at(("links",)):
                self.routes = resources.once(shape, self._find_routes)
                self._warn_of_idle_relays()

    def gives(self, relay: str, *names: str) -> bool:
        """Whether a relay's settings give one of these keys."""
        return any(getattr(self._tables[relay], name) is not None for name in names)

    def key_of(self, relay: str, *key: str) -> Key:
        """Where a relay's setting stands, or would be put."""
        table: Any = self._settings.relays.get(relay)
        for name in key:
            if table is None or name not in table.model_fields_set:
                return ("relay", *key)
            table = getattr(table, name)
        return ("relays", relay, *key)

    def _usable_links(self) -> dict[Ends, schema.Link]:
        usable = {}
        for sender, tables in self._settings.links.items():
            for receiver, table in tables.items():
                key = ("links", sender, receiver)
                if sender == receiver:
                    self._problems.add(key, f"a link from {quoted(sender)} to itself")
                elif receiver == SOURCE or sender == DESTINATION:
                    why = "the source receives no data and the destination sends none"
                    self._problems.warn(key, f"this link is ignored: {why}")
                else:
                    usable[sender, receiver] = table
        return usable

    def _relay_table(self, name: str) -> schema.Relay:
        base, own = self._settings.relay, self._settings.relays.get(name)
        if own is None:
            return base
        battery = _overlaid(base.battery, own.battery)
        return _overlaid(base, own).model_copy(update={"battery": battery})

    def _positions(self) -> dict[str, tuple[float, ...]]:
        settings = self._settings
        nodes = {SOURCE: settings.source, DESTINATION: settings.destination, **self._tables}
        given = {name: getattr(table, "position", None) for name, table in nodes.items()}
        positions = {name: (*map(float, at), 0.0)[:3] for name, at in given.items() if at}
        first_at: dict[tuple[float, ...], str] = {}
        for name, place in positions.items():
            if first_at.setdefault(place, name) != name:
                key = self.key_of(name, "position") if name in self._tables else (name, "position")
                self._problems.add(key, f"{name!r} and {first_at[place]!r} are at one position")
        return positions

    def _relay(self, name: str) -> Relay:
        table, own = self._tables[name], self._settings.relays.get(name)
        harvester = self._parts.choose(
            ("relay", "harvester"),
            self._settings.relay.harvester,
            ("relays", name, "harvester"),
            own and own.harvester,
        )
        resolved = table.model_dump(exclude_none=True, exclude={"harvester", "program"})
        resolved |= self._program(
            name,
            ("relay", "program"),
            self._settings.relay.program,
            ("relays", name, "program"),
            own and own.program,
        )
        self.resolved["relays"][name] = resolved | {"harvester": harvester and harvester.table}
        above = math.inf if table.harvest_above is None else float(table.harvest_above)
        return Relay(
            name=name,
            power_w=float(table.power or 0.0),
            noise_w=float(table.noise),
            harvester=harvester and harvester.made.part,  # type: ignore[arg-type]
            capacity_j=float(table.battery.capacity),
            initial_j=float(table.battery.initial),
            leakage_w=float(table.battery.leakage),
            circuit_w=float(table.circuit_power),
            window=(float(table.harvest_below or 0.0), above),
        )

    def _program(
        self, node: str, key: Key, base: Any, own_key: Key = (), own: Any = None
    ) -> Tables:
        """Give a node the program that it names, if any. Returns the key as understood."""
        if base is None and own is None:
            return {}
        chosen = self._parts.choose(key, base, own_key, own)
        self.programs[node] = chosen and chosen.made.part  # type: ignore[assignment]
        return {"program": chosen and chosen.table}

    def _link(self, ends: Ends, table: schema.Link) -> Link:
        key, channel = ("links", *ends), self._settings.channel
        fading = self._parts.choose(
            ("channel", "fading"), channel.fading, (*key, "fading"), table.fading
        )
        if table.path_loss_exponent is None:
            table = table.model_copy(update={"path_loss_exponent": channel.path_loss_exponent})
        resolved = table.model_dump(exclude_none=True, exclude={"fading"})
        resolved["fading"] = fading and fading.table
        self.resolved["links"].setdefault(ends[0], {})[ends[1]] = resolved

        path_gain = fading.made.path_gain if fading else None
        if path_gain is None:
            # A faulty replay might have given the whole gain, and then needs no distance.
            needed = fading is not None or "transmit_power" not in repr((table, channel))
            exponent = table.path_loss_exponent or 0.0
            path_gain = self._distance_m(ends, table, needed) ** -exponent
        part: Any = fading and fading.made.part
        return Link(*ends, path_gain, part, table.data)

    def _distance_m(self, ends: Ends, table: schema.Link, needed: bool) -> float:
        key, problems = ("links", *ends, "distance"), self._problems
        if table.distance is not None:
            distance_m = float(table.distance)
        elif unplaced := [name for name in ends if name not in self.positions]:
            places: list[Key] = [(name, "position") for name in (*unplaced, "relay")]
            places += [("relays", name, "position") for name in unplaced]
            if needed and self._complete and not problems.explains(*places):
                give = f"Give it, or a position to {' and '.join(map(repr, unplaced))}"
                problems.missing(key, give)
            return 1.0
        else:
            distance_m = math.dist(*(self.positions[name] for name in ends))
        if 0.0 < distance_m < 1e-3:
            problems.add(key, f"{ends[0]!r} and {ends[1]!r} are less than 1 mm apart")
        elif 0.0 < distance_m < 1.0 - 1e-9:
            why = "where the path-loss law delivers more power than was sent"
            problems.warn(key[:-1], f"{distance_m:.3g} m is under 1 m, {why}")
        self.distances_m[ends] = distance_m
        return max(distance_m, 1e-3)

    def _check_names(self, names: list[str]) -> None:
        for name in self._settings.relays:
            if name not in self._tables:
                hint = f"Its settings go in [{name}]" if name in (SOURCE, DESTINATION) else None
                message = f"relay {quoted(name)} is on no link. {hint or choices(name, names)}"
                self._problems.add(("relays", name), message)
        for name in names:
            if not name.strip() or len(name) > limits.NAME_LENGTH or not name.isprintable():
                rule = f"a node's name has 1 to {limits.NAME_LENGTH} printable characters"
                self._problems.add(("links",), f"{rule}, got {quoted(name)}")

    def _find_routes(self) -> tuple[Route, ...]:
        if len(self.relays) > limits.RELAYS:
            raise InputError(f"{len(self.relays)} relays pass the limit of {limits.RELAYS}")
        routes = find_routes(self.relays, self.links, limits.ROUTES + 1)
        if len(routes) > limits.ROUTES:
            raise InputError(
                f"the routes from source to destination pass the limit of {limits.ROUTES:,}. "
                "Remove links between relays, or give them data = false"
            )
        if not routes:
            raise InputError(f"no route to the destination. {self._why_no_route()}")
        name, count = Counter(route.name for route in routes).most_common(1)[0]
        if count > 1:
            raise InputError(f"two routes would be called {quoted(name)}; rename a relay")
        return routes

    def _why_no_route(self) -> str:
        import networkx as nx

        graph = nx.DiGraph([(each.sender, each.receiver) for each in self.links if each.data])
        graph.add_node(SOURCE)
        reached = sorted(nx.descendants(graph, SOURCE) - {DESTINATION})
        if not reached:
            found = "A route needs a relay, and no data link leads from 'source' to one"
        else:
            found = f"From 'source', data links reach only {listed(map(quoted, reached))}"
        return found + _misspelt_ends(relay.name for relay in self.relays)

    def _warn_of_idle_relays(self) -> None:
        used = {at for route in self.routes for at in route.relays}
        if idle := [relay.name for at, relay in enumerate(self.relays) if at not in used]:
            hints = _misspelt_ends(idle)
            self._problems.warn(("links",), f"on no route: {listed(map(quoted, idle))}{hints}")


def _overlaid(base: Layer, own: Layer) -> Layer:
    return base.model_copy(update={name: getattr(own, name) for name in own.model_fields_set})


def _misspelt_ends(names: Iterable[str]) -> str:
    hints = " ".join(
        f"{quoted(name)} is taken for a relay: did you mean {close!r}?"
        for name in names
        if (close := nearest(name, (SOURCE, DESTINATION)))
    )
    return hints and f". {hints}"
