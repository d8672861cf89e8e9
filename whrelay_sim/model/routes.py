"""A network's routes, and their order."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import islice, pairwise

from .mesh import Mesh
from .nodes import DESTINATION, SOURCE, BatteryNode, Link, Route


def find_routes(
    relays: Sequence[BatteryNode],
    links: Sequence[Link],
    most: int,
    flows: Iterable[tuple[str, str, bool]] = ((SOURCE, DESTINATION, False),),
) -> tuple[Route, ...]:
    """All the routes, in the order that breaks ties. The search stops once it has `most`.

    A flow is its source, its destination, and whether a data link between them is a route too.
    """
    hops = ((link.sender, link.receiver) for link in links if link.data)
    mesh = Mesh((relay.name for relay in relays), dict.fromkeys(hops, 1.0))
    ways = (way for source, to, direct in flows for way in mesh.paths(source, (to,), direct))
    return in_route_order(routes_along(islice(ways, most), relays, links))


def in_route_order(routes: Iterable[Route]) -> tuple[Route, ...]:
    """By hops and then by names, but the direct routes last."""
    return tuple(sorted(routes, key=lambda route: (not route.relays, route.hops, route.nodes)))


def routes_along(
    ways: Iterable[Sequence[str]], relays: Sequence[BatteryNode], links: Sequence[Link]
) -> tuple[Route, ...]:
    """The route along each list of nodes, from a source to a destination."""
    place = {relay.name: at for at, relay in enumerate(relays)}
    link_at = {(link.sender, link.receiver): at for at, link in enumerate(links)}
    return tuple(
        Route(
            tuple(way),
            tuple(link_at[hop] for hop in pairwise(way)),
            tuple(place[name] for name in way[1:-1]),
        )
        for way in ways
    )
