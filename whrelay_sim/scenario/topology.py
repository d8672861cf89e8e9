"""`[topology]`: generators that write the `links` and the positions of a scenario."""

from __future__ import annotations

import math
from itertools import pairwise, permutations
from typing import Annotated, Any, ClassVar

from ..errors import InputError
from ..model.nodes import DESTINATION, SOURCE
from ..model.streams import stream
from ..words import choices, listed, quoted
from . import limits, values
from .keys import Tables, as_table, merged
from .problems import Problems
from .resources import Resources
from .values import Table, whole, written

KEY = ("topology",)
# Nearer than this, the path-loss law would deliver more power than was sent.
LEAST_GAP_M = 1.0
_PLACEMENT_TRIES = 200
Place = tuple[float, float]


def _metres(distance_m: float) -> str:
    return f"{distance_m:.12g} m"


class Layout(Table):
    """One way to lay a network out."""

    required: ClassVar[str]
    model: str

    def tables(self, resources: Resources, problems: Problems) -> Tables:
        raise NotImplementedError


class _Generated(Layout):
    required = "relays"
    relays: Annotated[int, whole(1, limits.RELAYS)] | None = None

    @property
    def names(self) -> list[str]:
        return [f"r{number + 1}" for number in range(self.relays or 0)]


class Parallel(_Generated):
    """Like relays, each with its own two hops."""

    first_hop: values.Distance = written("35 m")
    second_hop: values.Distance = written("10 m")
    spacing: values.Distance | None = None
    direct: bool = False

    def tables(self, resources: Resources, problems: Problems) -> Tables:
        links: dict[tuple[str, str], Tables] = {}
        for name in self.names:
            links[SOURCE, name] = {"distance": _metres(self.first_hop)}
            links[name, DESTINATION] = {"distance": _metres(self.second_hop)}
        if self.spacing is not None:
            _check_gap(self.spacing)
            _check_pairs(len(self.names))
            for (i, one), (j, other) in permutations(enumerate(self.names), 2):
                links[one, other] = {"distance": _metres(abs(i - j) * self.spacing), "data": False}
        if self.direct:
            links[SOURCE, DESTINATION] = {"distance": _metres(self.first_hop + self.second_hop)}
        return {"links": _nested(links)}


class _Placed(_Generated):
    length: values.Distance = written("45 m")
    overhear: bool = False
    direct: bool = False

    def _tables(self, places: list[Place], hops: list[tuple[str, str]]) -> Tables:
        """Data flows over `hops`. The source charges every relay, and so may the relays."""
        names = self.names
        pairs = [(SOURCE, name) for name in names]
        if self.overhear:
            _check_pairs(len(names))
            pairs += permutations(names, 2)
        links: dict[tuple[str, str], Tables] = {pair: {"data": False} for pair in pairs}
        links |= {hop: {} for hop in hops + [(SOURCE, DESTINATION)] * self.direct}
        start, *between, end = ({"position": [_metres(x), _metres(y)]} for x, y in places)
        relays = dict(zip(names, between, strict=True))
        return {SOURCE: start, "relays": relays, DESTINATION: end, "links": _nested(links)}


class Line(_Placed):
    """A chain. Its relays are evenly spaced, after the first if `first_hop` places that one."""

    first_hop: values.Distance | None = None

    def tables(self, resources: Resources, problems: Problems) -> Tables:
        count = len(self.names)
        first_m = self.first_hop or self.length / (count + 1)
        if first_m >= self.length:
            raise InputError("first_hop must be shorter than length")
        gap_m = (self.length - first_m) / count
        _check_gap(min(first_m, gap_m))
        places = [(0.0, 0.0), *((first_m + at * gap_m, 0.0) for at in range(count + 1))]
        return self._tables(places, list(pairwise([SOURCE, *self.names, DESTINATION])))


class Random(_Placed):
    """Relays placed at random in a strip. One more relay moves none of the others."""

    width: values.Distance = written("20 m")
    range: values.Distance | None = None
    seed: values.Seed = 1

    def tables(self, resources: Resources, problems: Problems) -> Tables:
        _check_gap(self.length)
        at = {SOURCE: (0.0, 0.0), DESTINATION: (float(self.length), 0.0)}
        for name in self.names:
            at[name] = self._free_place(name, list(at.values()))
        hops = [hop for name in self.names for hop in ((SOURCE, name), (name, DESTINATION))]
        if self.range is not None:
            hops += permutations(self.names, 2)
            hops = [hop for hop in hops if math.dist(at[hop[0]], at[hop[1]]) <= self.range]
        return self._tables([at[name] for name in (SOURCE, *self.names, DESTINATION)], hops)

    def _free_place(self, name: str, taken: list[Place]) -> Place:
        rng = stream(self.seed, 0, "placement", name)
        for along, across in rng.random((_PLACEMENT_TRIES, 2)).tolist():
            place = round(along * self.length, 6), round((across - 0.5) * self.width, 6)
            if all(math.dist(place, other) >= LEAST_GAP_M for other in taken):
                return place
        raise InputError(f"no room for {name} at 1 m from the other nodes; raise width or length")


class GraphMl(Layout):
    """A graph from a file."""

    required = "file"
    file: str | None = None

    def tables(self, resources: Resources, problems: Problems) -> Tables:
        from .graphs import graph_tables, read_graphml

        path = resources.path(self.file or "")
        tables, warnings = resources.once(path, lambda: graph_tables(read_graphml(path)))
        for warning in warnings:
            problems.warn(KEY, warning)
        return tables


LAYOUTS: dict[str, type[Layout]] = {
    "parallel": Parallel,
    "line": Line,
    "random": Random,
    "graphml": GraphMl,
}


def expand(tables: Tables, resources: Resources, problems: Problems) -> Tables:
    """The scenario with its `[topology]` written out. Its own tables override what that gives."""
    if "topology" not in tables:
        return tables
    rest = {name: value for name, value in tables.items() if name != "topology"}
    given = as_table(tables["topology"])
    model: Any = given.get("model") if isinstance(given, dict) else given
    if not isinstance(model, str) or model not in LAYOUTS:
        found = "missing" if model is None else f"unknown name {quoted(model)}"
        problems.add((*KEY, "model"), f"{found}. {choices(str(model), LAYOUTS)}")
        return rest
    layout = problems.validate(LAYOUTS[model], given, KEY)
    if getattr(layout, layout.required) is None:
        problems.missing((*KEY, layout.required), f"The {model} topology needs it")
    if not problems.explains(KEY):
        with problems.at(KEY):
            generated = layout.tables(resources, problems)
            if added := sorted(_nodes(rest) - _nodes(generated) - {SOURCE, DESTINATION}):
                names = listed(map(quoted, added))
                problems.warn(("links",), f"adds {names} to the relays that [topology] makes")
            rest = merged(generated, rest, "")
    return rest


def _nodes(tables: Tables) -> set[str]:
    """The ends of the links, in tables that are not validated yet."""
    links = tables.get("links")
    senders = links.items() if isinstance(links, dict) else ()
    return {name for sender, each in senders if isinstance(each, dict) for name in (sender, *each)}


def _nested(links: dict[tuple[str, str], Tables]) -> Tables:
    nested: Tables = {}
    for (sender, receiver), table in links.items():
        nested.setdefault(sender, {})[receiver] = table
    return nested


def _check_gap(gap_m: float) -> None:
    if gap_m < LEAST_GAP_M * (1.0 - 1e-12):
        raise InputError(f"its nodes would be {gap_m:.3g} m apart; generated nodes keep 1 m apart")


def _check_pairs(relays: int) -> None:
    if relays * (relays + 1) > limits.LINKS:
        raise InputError(
            f"{relays} relays that all overhear each other pass the limit of {limits.LINKS:,} links"
        )
