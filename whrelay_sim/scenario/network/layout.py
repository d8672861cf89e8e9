"""What every model of `[topology]` gives, and the links among nodes that have places."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from itertools import permutations, product
from typing import ClassVar, NamedTuple

from ...errors import InputError
from ...model.mesh import Hop
from ...model.nodes import DESTINATION, SOURCE
from .. import limits
from ..keys import Tables
from ..schema.resources import Resources
from ..schema.values import Table

Place = tuple[float, ...]
Places = dict[str, Place]


class Generated(NamedTuple):
    """A topology's tables, and what there is to say about them."""

    tables: Tables
    warnings: Sequence[str] = ()
    # What `check` says was read.
    readings: Sequence[str] = ()
    # The links that get no warning if the scenario has no use for them.
    spare_links: Collection[Hop] = ()


class TopologyTable(Table):
    """One way to lay a network out."""

    required: ClassVar[str]
    model: str

    def generate(self, resources: Resources) -> Generated:
        raise NotImplementedError

    def beneath(self, own: Tables, resources: Resources) -> Generated:
        """What lies beneath a point's `own` tables. Points share what does not depend on those."""
        return resources.once(repr(self), lambda: self.generate(resources))


def metres(distance_m: float) -> str:
    return f"{distance_m:.12g} m"


def _relays(at: Places, sources: Sequence[str]) -> list[str]:
    ends = {*sources, DESTINATION}
    return [name for name in at if name not in ends]


def hops_within(at: Places, range_m: float | None, sources: Sequence[str] = (SOURCE,)) -> list[Hop]:
    """Two hops for each relay or, with a range, one between any two nodes that are within it."""
    relays = _relays(at, sources)
    hops = [*product(sources, relays), *product(relays, [DESTINATION])]
    if range_m is None:
        return hops
    hops += permutations(relays, 2)
    return [hop for hop in hops if math.dist(at[hop[0]], at[hop[1]]) <= range_m]


def placed(
    at: Places, hops: list[Hop], overhear: bool, direct: bool, sources: Sequence[str] = (SOURCE,)
) -> Tables:
    """Data flows over `hops`. Each source charges every relay, and so may the relays."""
    names = _relays(at, sources)
    pairs = list(product(sources, names))
    if overhear:
        check_pairs(len(names))
        pairs += permutations(names, 2)
    links: dict[Hop, Tables] = {pair: {"data": False} for pair in pairs}
    links |= {hop: {} for hop in hops}
    links |= {(name, DESTINATION): {} for name in sources if direct}
    nodes = {name: {"position": list(map(metres, place))} for name, place in at.items()}
    own = {name: nodes.pop(name) for name in sources}
    ends = (own if SOURCE in own else {"sources": own}) | {DESTINATION: nodes.pop(DESTINATION)}
    return {**ends, "relays": nodes, "links": nested(links)}


def nested(links: dict[tuple[str, str], Tables]) -> Tables:
    nested: Tables = {}
    for (sender, receiver), table in links.items():
        nested.setdefault(sender, {})[receiver] = table
    return nested


def check_pairs(relays: int) -> None:
    if relays * (relays + 1) > limits.LINKS:
        raise InputError(
            f"{relays} relays that all overhear each other pass the limit of {limits.LINKS:,} links"
        )
