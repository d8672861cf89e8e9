"""A network's routes, which all points with the same links share, whatever their settings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from ...errors import InputError
from ...model.nodes import DESTINATION, SOURCE, BatteryNode, Link, Route
from ...model.routes import find_routes, first_routes, never_charged
from ...text.words import listed, nearest, quoted
from .. import limits

# A flow's source and destination, and whether the source may serve it alone.
Pair = tuple[str, str, bool]


class Duty(NamedTuple):
    """What a route asks of a node."""

    hops: int
    sends_bit: bool


class Shape:
    """The routes, and what follows from them. Without arguments, those of no network."""

    def __init__(self, links: Sequence[Link] = (), routes: tuple[Route, ...] = ()) -> None:
        self._links, self.routes = links, routes
        self._stranded: dict[frozenset[str], list[str]] = {}

    @cached_property
    def duties(self) -> dict[str, set[Duty]]:
        """For each node on a route, what its routes ask of it."""
        duties: dict[str, set[Duty]] = {}
        for route in self.routes:
            for name in route.nodes:
                duties.setdefault(name, set()).add(Duty(route.hops, name == route.bit_sender))
        return duties

    @cached_property
    def first_relays(self) -> list[str]:
        """The relays that some route begins with."""
        return list(dict.fromkeys(route.nodes[1] for route in self.routes if route.relays))

    def never_charged(self, charged: frozenset[str], radiating: frozenset[str]) -> list[str]:
        """What `routes.never_charged` gives for this shape."""
        if (key := charged | radiating) not in self._stranded:
            self._stranded[key] = never_charged(charged, radiating, self._links, self.routes)
        return self._stranded[key]


def find_shape(
    names: Sequence[str], wired: Iterable[tuple[str, str, bool]], flows: Sequence[Pair], aloha: bool
) -> Shape:
    """The shape of these relays and links, each given by its ends and whether it carries data.

    Raises an InputError unless each flow has routes, within the limits and with distinct names.
    """
    # No power or gain bears on a route.
    relays = [BatteryNode(name, power_w=0.0, noise_w=0.0) for name in names]
    links = [Link(sender, receiver, 0.0, data=data) for sender, receiver, data in wired]
    if len(relays) > limits.RELAYS:
        raise InputError(f"{len(relays)} relays pass the limit of {limits.RELAYS}")
    ends = [(source, destination, direct or aloha) for source, destination, direct in flows]
    routes = find_routes(relays, links, limits.ROUTES + 1, ends)
    if len(routes) > limits.ROUTES:
        raise InputError(
            f"the routes from source to destination pass the limit of {limits.ROUTES:,}. "
            "Remove links between relays, or give them data = false"
            + ". Each source's routes count, so fewer sources or relays help too"
            * (len(flows) > 1)
        )
    if not aloha and any(direct for *_, direct in flows) and all(route.relays for route in routes):
        raise InputError("destination.direct needs a data link from source to destination")
    served = {route.nodes[0] for route in routes}
    if stranded := [flow for flow in ends if flow[0] not in served]:
        source, destination, _ = stranded[0]
        plain = (source, destination) == (SOURCE, DESTINATION)
        flow = "to the destination" if plain else f"from {quoted(source)} to {quoted(destination)}"
        others = listed(quoted(each[0]) for each in stranded[1:])
        raise InputError(
            f"no route {flow}{others and f', and none from {others}'}. "
            f"{_why_no_route(stranded[0], links)}{misspelt_ends(names)}"
        )
    routes = first_routes(routes) if aloha else routes
    name, count = Counter(route.name for route in routes).most_common(1)[0]
    if count > 1:
        raise InputError(f"two routes would be called {quoted(name)}; rename a relay")
    return Shape(links, routes)


def _why_no_route(flow: Pair, links: Sequence[Link]) -> str:
    import networkx as nx

    source, destination, direct = flow
    graph = nx.DiGraph([(each.sender, each.receiver) for each in links if each.data])
    graph.add_node(source)
    if reached := sorted(nx.descendants(graph, source) - {destination}):
        return f"From {quoted(source)}, data links reach only {listed(map(quoted, reached))}"
    if direct:
        return f"No data link leaves {quoted(source)}"
    alone = '. To do without one, set destination.direct = "first"' * (destination in graph[source])
    return f"A route needs a relay, and no data link leads from {quoted(source)} to one{alone}"


def misspelt_ends(names: Iterable[str]) -> str:
    """The end of a message, if some of these relays may be meant as the source or destination."""
    hints = " ".join(
        f"{quoted(name)} is taken for a relay: did you mean {close!r}?"
        for name in names
        if (close := nearest(name, (SOURCE, DESTINATION)))
    )
    return hints and f". {hints}"
