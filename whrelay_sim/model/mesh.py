"""The paths through a network's relays, best first, without listing the others."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from heapq import heappop, heappush
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from .laws import TIE

if TYPE_CHECKING:
    import networkx as nx

Hop = tuple[str, str]
Path = tuple[str, ...]
Destinations = tuple[str, ...]
# A recording may give any gain. This one keeps each loss finite.
_LEAST_GAIN = 1e-200


class _Rest(NamedTuple):
    """A way from some node to a destination. `nodes` are those after it."""

    weight: int
    nodes: Path


class Mesh:
    """The data links, each with its path gain, and which of their nodes may forward.

    The best path has the fewest hops, then the least sum of 1/gain, then the earliest names. With
    equal gains that is route order.
    """

    def __init__(self, relays: Iterable[str], gains: Mapping[Hop, float]) -> None:
        self._relays = set(relays)
        # One whole number holds both the hops and the sum: a hop outweighs all losses together.
        unit = max(gains.values(), default=1.0) * 2.0**53
        losses = {hop: round(unit / max(gain, _LEAST_GAIN)) for hop, gain in gains.items()}
        self._hop = sum(losses.values()) + 1
        self._weights: dict[str, dict[str, int]] = {name: {} for name in self._relays}
        for (sender, receiver), loss in losses.items():
            self._weights.setdefault(sender, {})[receiver] = self._hop + loss
        self._sums: list[int] = []
        self._best_rests: dict[Destinations, dict[str, _Rest]] = {}

    def paths(self, source: str, ends: Destinations, direct: bool = False) -> Iterator[Path]:
        """Those that visit no node twice. Each has a relay, unless `direct` lets one do without.

        The queue holds beginnings, each ranked by its best way on. Only one that can be completed
        is extended, so neither dead ends nor ties make the wait for the next path long. networkx's
        own generators can take exponential time over the first, and break ties in no set order.
        """
        if ends not in self._best_rests:
            self._best_rests[ends] = self._rests_to(ends)
        best = self._best_rests[ends]
        queue: list[tuple[tuple[int, int], Path, int, _Rest]] = []

        def add(path: Path, weight: int, rest: _Rest) -> None:
            heappush(queue, (self._rank(weight + rest.weight), path, weight, rest))

        for node, step in self._weights.get(source, {}).items():
            if node in best and (direct or node not in ends):
                add((source, node), step, best[node])
        while queue:
            _, path, weight, rest = heappop(queue)
            visited = set(path)
            if not rest.nodes:
                yield path
            elif not visited.isdisjoint(rest.nodes):
                if detour := self._detour(path, ends):
                    add(path, weight, detour)
            else:
                for node, step in self._weights[path[-1]].items():
                    if node == rest.nodes[0]:
                        add((*path, node), weight + step, _Rest(rest.weight - step, rest.nodes[1:]))
                    elif node in best and node not in visited:
                        add((*path, node), weight + step, best[node])

    def best_first(self, paths: Iterable[Path]) -> list[Path]:
        """Some paths, in the order in which `paths` would give them."""

        def rank(path: Path) -> tuple[int, int]:
            return self._rank(sum(self._weights[a][b] for a, b in pairwise(path)))

        return sorted(sorted(paths), key=rank)

    def _rank(self, weight: int) -> tuple[int, int]:
        """The hops and the sum. A sum that ties with one seen before counts as that one."""
        hops, total = divmod(weight, self._hop)
        slack = int(total * TIE)
        at = bisect_left(self._sums, total - slack)
        if at == len(self._sums) or self._sums[at] > total + slack:
            self._sums.insert(at, total)
        return hops, self._sums[at]

    def _rests_to(self, ends: Destinations) -> dict[str, _Rest]:
        """The best way on from each node that has one, whichever nodes came before it."""
        rests = dict.fromkeys(ends, _Rest(0, ()))
        for relay in self._relays:
            steps = self._weights[relay]
            if last := [_Rest(steps[end], (end,)) for end in ends if end in steps]:
                rests[relay] = min(last)
        if self._relays <= rests.keys():
            return rests  # which spares the usual networks the import
        import networkx as nx

        # The tuple of destinations is itself a node, which lies behind each of them.
        self._graph.add_weighted_edges_from((end, ends, 0) for end in ends)
        found: Any = nx.single_source_dijkstra(self._graph.reverse(copy=False), ends)
        weights, backwards = found
        further = (self._relays & weights.keys()) - rests.keys()
        return rests | {n: _Rest(weights[n], tuple(backwards[n][-2:0:-1])) for n in further}

    def _detour(self, path: Path, ends: Destinations) -> _Rest | None:
        """The best way on that keeps off the path, if there is one."""
        import networkx as nx

        behind = set(path[:-1])

        def weight_of(sender: Any, receiver: Any, link: dict[str, Any]) -> Any:
            return None if sender in behind or receiver in behind else link["weight"]

        try:
            weight, nodes = nx.bidirectional_dijkstra(self._graph, path[-1], ends, weight_of)
        except nx.NetworkXNoPath:
            return None
        return _Rest(int(weight), tuple(nodes[1:-1]))

    @cached_property
    def _graph(self) -> nx.DiGraph[Any]:
        import networkx as nx

        graph: nx.DiGraph[Any] = nx.DiGraph()
        graph.add_weighted_edges_from(
            (relay, *step)
            for relay in sorted(self._relays)
            for step in self._weights[relay].items()
        )
        return graph
