"""`[topology]`: generators that write the `links` and the positions of a scenario."""

from __future__ import annotations

import math
from itertools import pairwise, permutations, product, repeat
from typing import Annotated, Any

from ...errors import InputError
from ...model.mesh import Hop
from ...model.nodes import DESTINATION, SOURCE
from ...model.streams import stream
from ...text.words import choices, listed, quoted
from .. import limits
from ..keys import Tables, as_table
from ..schema import values
from ..schema.layers import inherited_by
from ..schema.problems import Problems
from ..schema.resources import Resources
from ..schema.values import whole, written
from .from_files import Edges, Graph, Positions
from .layout import (
    Generated,
    Place,
    Places,
    TopologyTable,
    check_pairs,
    hops_within,
    metres,
    nested,
    placed,
)
from .roles import RELAY, declared, on_links, over_generated

KEY = ("topology",)
# Nearer than this, the path-loss law would deliver more power than was sent.
LEAST_GAP_M = 1.0
_PLACEMENT_TRIES = 200


class _WithRelays(TopologyTable):
    required = "relays"
    relays: Annotated[int, whole(1, limits.RELAYS)] | None = None

    @property
    def names(self) -> list[str]:
        return [f"r{number + 1}" for number in range(self.relays or 0)]


class _WithSources(_WithRelays):
    """`sources` like sources take the place of the one named `source`."""

    sources: Annotated[int, whole(1, limits.ENDS)] | None = None

    @property
    def source_names(self) -> list[str]:
        if (links := (self.sources or 1) * (self.relays or 0)) > limits.LINKS:
            raise InputError(f"{links:,} links to relays pass the limit of {limits.LINKS:,}")
        return [f"s{number + 1}" for number in range(self.sources or 0)] or [SOURCE]

    def _two_hops(self, first_m: float, second_m: float, direct: bool) -> dict[Hop, Tables]:
        sources = self.source_names
        first, second, whole_way = map(metres, (first_m, second_m, first_m + second_m))
        distances = dict.fromkeys(product(sources, self.names), first)
        distances |= {(name, DESTINATION): second for name in self.names}
        distances |= {(name, DESTINATION): whole_way for name in sources if direct}
        return {hop: {"distance": each} for hop, each in distances.items()}

    def _declaring(self, links: dict[Hop, Tables]) -> Tables:
        sources: Tables = {"sources": {name: {} for name in self.source_names}}
        return (sources if self.sources else {}) | {"links": nested(links)}


class Star(_WithSources):
    """Like sources at one distance from the destination, perhaps through relays that they share."""

    required = "sources"
    relays: Annotated[int, whole(0, limits.RELAYS)] | None = 0
    radius: values.Distance = written("10 m")
    first_hop: values.Distance | None = None
    direct: bool = False

    def generate(self, resources: Resources) -> Generated:
        if not self.relays:
            links = self._two_hops(self.radius, 0.0, direct=True)
            return Generated(self._declaring(links) | {DESTINATION: {"direct": "first"}})
        first_m = self.first_hop or self.radius / 2.0
        if first_m >= self.radius:
            raise InputError("first_hop must be shorter than radius")
        return Generated(
            self._declaring(self._two_hops(first_m, self.radius - first_m, self.direct))
        )


class Parallel(_WithSources):
    """Like relays, each with its own two hops."""

    first_hop: values.Distance = written("35 m")
    second_hop: values.Distance = written("10 m")
    spacing: values.Distance | None = None
    direct: bool = False

    def generate(self, resources: Resources) -> Generated:
        links = self._two_hops(self.first_hop, self.second_hop, self.direct)
        if self.spacing is not None:
            _check_gap(self.spacing)
            check_pairs(len(self.names))
            for (i, one), (j, other) in permutations(enumerate(self.names), 2):
                links[one, other] = {"distance": metres(abs(i - j) * self.spacing), "data": False}
        return Generated(self._declaring(links))


class _Placed(_WithRelays):
    length: values.Distance = written("45 m")
    overhear: bool = False
    direct: bool = False


class Line(_Placed):
    """A chain. Its relays are evenly spaced, after the first if `first_hop` places that one."""

    first_hop: values.Distance | None = None

    def generate(self, resources: Resources) -> Generated:
        count = len(self.names)
        first_m = self.first_hop or self.length / (count + 1)
        if first_m >= self.length:
            raise InputError("first_hop must be shorter than length")
        gap_m = (self.length - first_m) / count
        _check_gap(min(first_m, gap_m))
        places = [(0.0, 0.0), *((first_m + at * gap_m, 0.0) for at in range(count + 1))]
        at: Places = dict(zip([SOURCE, *self.names, DESTINATION], places, strict=True))
        return Generated(placed(at, list(pairwise(at)), self.overhear, self.direct))


class Random(_Placed, _WithSources):
    """Relays at random in a strip, and sources behind it. One more node moves no other."""

    width: values.Distance = written("20 m")
    depth: values.Distance = written("20 m")
    range: values.Distance | None = None
    seed: values.Seed = 1

    def generate(self, resources: Resources) -> Generated:
        _check_gap(self.length)
        at: Places = {SOURCE: (0.0, 0.0), DESTINATION: (float(self.length), 0.0)}
        for name in self.names:
            at[name] = self._free_place(name, list(at.values()), 0.0, "length")
        sources = self.source_names
        if self.sources:
            # Their field keeps clear of the strip, so no source and no relay can be in the way.
            behind: Places = {}
            for name in sources:
                start_m = -LEAST_GAP_M - self.depth
                behind[name] = self._free_place(name, list(behind.values()), start_m, "depth")
            del at[SOURCE]
            at |= behind
        hops = hops_within(at, self.range, sources)
        return Generated(placed(at, hops, self.overhear, self.direct, sources))

    def _free_place(self, name: str, taken: list[Place], start_m: float, extent: str) -> Place:
        rng, extent_m = stream(self.seed, 0, "placement", name), getattr(self, extent)
        for _ in range(_PLACEMENT_TRIES):
            along, across = rng.random(2).tolist()
            place = round(start_m + along * extent_m, 6), round((across - 0.5) * self.width, 6)
            if min(map(math.dist, repeat(place), taken), default=math.inf) >= LEAST_GAP_M:
                return place
        raise InputError(f"no room for {name} at 1 m from the other nodes; raise width or {extent}")


TOPOLOGIES: dict[str, type[TopologyTable]] = {
    "parallel": Parallel,
    "star": Star,
    "line": Line,
    "random": Random,
    "positions": Positions,
    "edges": Edges,
    "graph": Graph,
    "graphml": Graph,
}


def expand(tables: Tables, resources: Resources, problems: Problems) -> Tables:
    """The scenario with its `[topology]` written out. Its own tables override what that gives."""
    if "topology" not in tables:
        return tables
    rest = {name: value for name, value in tables.items() if name != "topology"}
    given = as_table(tables["topology"])
    model: Any = given.get("model") if isinstance(given, dict) else given
    if not isinstance(model, str) or model not in TOPOLOGIES:
        found = "missing" if model is None else f"unknown name {quoted(model)}"
        problems.add((*KEY, "model"), f"{found}. {choices(str(model), TOPOLOGIES)}")
        return rest
    table = problems.validate(TOPOLOGIES[model], given, KEY)
    if getattr(table, table.required) is None:
        problems.missing((*KEY, table.required), f"The {model} topology needs it")
    if not problems.explains(KEY):
        with problems.at(KEY):
            generated, warnings, readings, spare_links = table.beneath(rest, resources)
            problems.readings += readings
            problems.spare_links.update(spare_links)
            for warning in warnings:
                problems.warn(KEY, warning)
            if (own := rest.get("links")) is not None:
                made = generated.get("links", {})
                sources = declared(tables, "sources") | declared(generated, "sources")
                _warn_of_added(own, made, tables | {"sources": dict.fromkeys(sources)}, problems)
                generated = generated | {"links": _giving_way(made, own)}
            rest = over_generated(generated, rest)
            if getattr(table, "range", None) is not None:
                _warn_of_moved(generated, rest, problems)
    return rest


def _warn_of_moved(made: Tables, whole: Tables, problems: Problems) -> None:
    before, after = _positions(made), _positions(whole)
    if moved := [name for name, place in before.items() if after.get(name) != place]:
        problems.warn(
            (*KEY, "range"),
            f"it chose the links before the scenario moved {listed(map(quoted, moved))}. The move "
            "changes their lengths, and neither adds a link nor removes one",
        )


def _positions(tables: Tables) -> dict[str, object]:
    nodes = {name: tables.get(name) for name in (SOURCE, DESTINATION)}
    for named in (tables.get(kind) for kind in ("sources", "relays", "nodes")):
        nodes |= named if isinstance(named, dict) else {}
    return {name: each.get("position") for name, each in nodes.items() if isinstance(each, dict)}


def _warn_of_added(own: object, made: Tables, tables: Tables, problems: Problems) -> None:
    for kind in (RELAY, SOURCE):
        if added := sorted({*on_links(tables, own)[kind]} - {*on_links(tables, made)[kind]}):
            names = listed(map(quoted, added))
            problems.warn(("links",), f"adds {names} to the {kind}s that [topology] makes")


def _giving_way(made: Tables, own: object) -> Tables:
    """The generated links, less what the scenario's own links give in another way."""
    links = dict(made)
    for sender, tables in own.items() if isinstance(own, dict) else ():
        if sender in made and isinstance(tables, dict):
            links[sender] = {
                receiver: inherited_by(tables.get(receiver), link)
                for receiver, link in made[sender].items()
            }
    return links


def _check_gap(gap_m: float) -> None:
    if gap_m < LEAST_GAP_M * (1.0 - 1e-12):
        raise InputError(f"its nodes would be {gap_m:.3g} m apart; generated nodes keep 1 m apart")
