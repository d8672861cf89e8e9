"""Finding a network's routes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise

from .nodes import DESTINATION, SOURCE, BatteryNode, Link, Route


def find_routes(
    relays: Sequence[BatteryNode],
    links: Sequence[Link],
    most: int,
    flows: Iterable[tuple[str, str, bool]] = ((SOURCE, DESTINATION, False),),
) -> tuple[Route, ...]:
    """The routes, in the order that breaks ties. The search stops once it has `most`.

    A flow is its source, its destination, and whether a data link between them is a route too.
    Such routes come last.
    """
    hops = {(link.sender, link.receiver) for link in links if link.data}
    ways: list[Sequence[str]] = []
    for source, destination, direct in flows:
        names = {source, destination, *(relay.name for relay in relays)}
        usable = hops if direct else hops - {(source, destination)}
        paths = _simple_paths(filter(names.issuperset, usable), source, destination)
        ways += islice(paths, most - len(ways))
    routes = routes_along(ways, relays, links)
    return tuple(sorted(routes, key=lambda route: (not route.relays, route.hops, route.nodes)))


def first_routes(routes: Sequence[Route]) -> tuple[Route, ...]:
    """Of each source, the route with the fewest hops and the earliest names."""
    first: dict[str, Route] = {}
    for route in sorted(routes, key=lambda route: (route.hops, route.nodes)):
        first.setdefault(route.nodes[0], route)
    return tuple(each for each in routes if each is first[each.nodes[0]])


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


def _simple_paths(hops: Iterable[tuple[str, str]], start: str, end: str) -> Iterator[list[str]]:
    """The paths that visit no node twice.

    networkx's search can spend exponential time in a mesh that leads nowhere. This one steps only
    where the end is still in reach, so the time to each next path is bounded.
    """
    successors, predecessors = defaultdict(set), defaultdict(set)
    for sender, receiver in hops:
        successors[sender].add(receiver)
        predecessors[receiver].add(sender)
    stack = [[start]]
    while stack:
        path = stack.pop()
        if path[-1] == end:
            yield path
            continue
        visited = set(path)
        wanted, in_reach, waiting = successors[path[-1]] - visited, {end}, [end]
        while waiting and not in_reach.issuperset(wanted):
            behind = predecessors[waiting.pop()] - in_reach - visited
            in_reach |= behind
            waiting += behind
        stack += ([*path, node] for node in sorted(wanted & in_reach))
