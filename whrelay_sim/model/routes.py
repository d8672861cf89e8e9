"""Finding a network's routes, and the relays that can never be charged."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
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
        names = [*(relay.name for relay in relays), source, destination]
        place = {name: at for at, name in enumerate(names)}
        usable = hops if direct else hops - {(source, destination)}
        edges = [(place[a], place[b]) for a, b in usable if a in place and b in place]
        paths = islice(_simple_paths(edges, len(names)), most - len(ways))
        ways += ([names[at] for at in path] for path in paths)
    routes = routes_along(ways, relays, links)
    return tuple(sorted(routes, key=lambda route: (not route.relays, route.hops, route.nodes)))


def first_routes(routes: Sequence[Route]) -> tuple[Route, ...]:
    """Of each source, the route with the fewest hops and the earliest names. Aloha takes these."""
    first = {each.nodes[0]: each for each in sorted(routes, key=lambda r: (r.hops, r.nodes))[::-1]}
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


def _simple_paths(edges: list[tuple[int, int]], nodes: int) -> Iterator[tuple[int, ...]]:
    """Paths from the last node but one to the last. Sets of nodes are bit masks.

    networkx's search can spend exponential time in a mesh that leads nowhere. This one steps only
    where the end is still in reach, so the time to each next path is bounded.
    """
    start, end = nodes - 2, nodes - 1
    successors, predecessors = [0] * nodes, [0] * nodes
    for sender, receiver in edges:
        successors[sender] |= 1 << receiver
        predecessors[receiver] |= 1 << sender
    stack = [((start,), 1 << start)]
    while stack:
        path, visited = stack.pop()
        if path[-1] == end:
            yield path
            continue
        wanted = successors[path[-1]] & ~visited
        in_reach = frontier = 1 << end
        while frontier and wanted & ~in_reach:
            behind = 0
            for node in _members(frontier):
                behind |= predecessors[node]
            frontier = behind & ~in_reach & ~visited
            in_reach |= frontier
        stack += [((*path, node), visited | 1 << node) for node in _members(wanted & in_reach)]  # type: ignore[misc]


def _members(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def never_charged(
    charged: Set[str], radiating: Set[str], links: Sequence[Link], routes: Sequence[Route]
) -> list[str]:
    """The relays on a route that can never get energy, where the `charged` have some anyway.

    A relay harvests from the `radiating`, or by overhearing a hop of a route that can itself run.
    """
    hearers: dict[str, set[str]] = {}
    for link in links:
        hearers.setdefault(link.sender, set()).add(link.receiver)
    fed = set(charged).union(*(hearers.get(name, ()) for name in radiating))
    waiting = list(routes)
    while running := [route for route in waiting if fed.issuperset(route.nodes[1:-1])]:
        waiting = [route for route in waiting if not fed.issuperset(route.nodes[1:-1])]
        for sender, receiver in {hop for route in running for hop in pairwise(route.nodes)}:
            fed |= hearers[sender] - {receiver}
    return sorted({name for route in waiting for name in route.nodes[1:-1]} - fed)
