"""The routes that a network keeps, or why a flow has none."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import islice

from ...errors import InputError
from ...model.mesh import Mesh, Path
from ...model.nodes import DESTINATION, SOURCE, BatteryNode, Direct, Link, Route
from ...model.programs import MediumAccess
from ...model.routes import in_route_order, routes_along
from ...model.system import name_of
from ...text.words import listed, natural_order, nearest, quoted
from .. import limits
from ..keys import Tables
from ..schema.problems import Problems
from ..schema.resources import Resources
from ..schema.tables import RoutesTable, Settings
from .named_routes import named_paths
from .roles import RELAY
from .wiring import Wiring

# Of a flow's shortest routes, how many a mesh keeps if it has too many and no key chooses.
_MOST_BY_DEFAULT = 100


class Routing:
    """What is wrong goes to `problems`, and leaves no routes."""

    def __init__(
        self,
        settings: Settings,
        access: MediumAccess | None,
        wiring: Wiring,
        links: Sequence[Link],
        resources: Resources,
        problems: Problems,
    ) -> None:
        self._wiring, self._links, self._resources = wiring, links, resources
        self._relays = wiring.nodes[RELAY]
        self._choice = settings.routes or RoutesTable()
        # Whether it has too many routes, and no key of the scenario chooses among them.
        self.by_default = False
        self.routes: tuple[Route, ...] = ()
        if not wiring.routable or problems.explains(("routes",)):
            return
        # The sources and destinations that may do without a relay, and those that have the link.
        self._unrelayed = [
            (source, to)
            for source, ends in wiring.destinations_of.items()
            for to in ends
            if not wiring.counts_blocks or wiring.tables[to].direct not in (None, Direct.NEVER)
        ]
        self._direct = tuple(hop for hop in self._unrelayed if wiring.links.get(hop))
        if wiring.counts_blocks and self._unrelayed and not self._direct:
            why = "destination.direct needs a data link from source to destination"
            problems.add(("links",), why)
            return
        with problems.at(("routes", "only") if self._choice.only else ("links",)):
            routes = self._chosen()
            if routes is None:
                problems.add(("routes",), self._too_many())
                return
            self.routes = routes
            self._warn(access, problems)

    @property
    def chosen_by(self) -> Tables:
        """The keys of [routes] that are in force."""
        return self._choice.model_dump(exclude_none=True) if self._wiring.has_routes else {}

    @cached_property
    def idle_relays(self) -> list[str]:
        """Those on no route, where there are routes."""
        if not self._wiring.has_routes:
            return []
        used = {name for route in self.routes for name in route.nodes}
        return natural_order(name for name in self._relays if name not in used)

    def _chosen(self) -> tuple[Route, ...] | None:
        routes = self._kept()
        if routes is not None or self.chosen_by:
            return routes
        self._choice, self.by_default = RoutesTable(spare_hops=0, most=_MOST_BY_DEFAULT), True
        if (routes := self._kept()) is None and (most := self._most_that_fit()):
            self._choice = RoutesTable(spare_hops=0, most=most)
            routes = self._kept()
        return routes

    def _most_that_fit(self) -> int:
        """How many routes each flow can keep within the limit, beside the direct ones."""
        return max(limits.ROUTES - len(self._direct), 0) // len(self._wiring.destinations_of)

    def _too_many(self) -> str:
        most = self._most_that_fit()
        mend = f"Set routes.most to {most:,} or less" if most else "Use fewer direct links"
        return f"the routes of all flows together pass the limit of {limits.ROUTES:,}. {mend}"

    def _kept(self) -> tuple[Route, ...] | None:
        """None if they pass the limit. Points that differ in nothing that bears on it share one."""
        wiring = self._wiring
        # Only `most` looks at the gains.
        gains = tuple(link.path_gain if self._choice.most else 1.0 for link in self._links)
        nodes = tuple(wiring.kind_of.items()), tuple(wiring.destinations_of.items())
        links = tuple(wiring.links), tuple(wiring.links.values()), gains
        key = nodes, links, tuple(self._unrelayed), wiring.counts_blocks, repr(self._choice)
        return self._resources.once(key, partial(self._search, gains))

    def _search(self, gains: Sequence[float]) -> tuple[Route, ...] | None:
        wired = zip(self._wiring.links.items(), gains, strict=True)
        mesh = Mesh(self._relays, {hop: gain for (hop, data), gain in wired if data})
        paths = list(islice(self._paths(mesh), limits.ROUTES + 1))
        if len(paths) > limits.ROUTES:
            return None
        relays = [BatteryNode(name, power_w=0.0, noise_w=0.0) for name in self._relays]
        routes = in_route_order(routes_along(paths, relays, self._links))
        self._check(routes)
        return routes

    def _paths(self, mesh: Mesh) -> Iterator[Path]:
        """Flow by flow, those that `only` names, within `spare_hops`, up to `most`."""
        wiring, choice = self._wiring, self._choice
        named = named_paths(choice.only, wiring) if choice.only else None
        for source, ends in wiring.destinations_of.items():
            own = [hop for hop in self._direct if hop[0] == source]
            found: Iterable[Path]
            if named is None:
                found = mesh.paths(source, ends, direct=not wiring.counts_blocks)
            elif wiring.counts_blocks:
                found = mesh.best_first(_relayed(named[source], own))
            else:
                found = mesh.best_first(named[source] or own)
            found = _within(found, choice.spare_hops)
            if wiring.counts_blocks:
                yield from islice(found, choice.most)
                yield from own
            elif kept := list(islice(found, choice.most or 1)):
                yield min(kept, key=lambda path: (len(path), path))

    def _check(self, routes: Sequence[Route]) -> None:
        """Raises an InputError unless each flow has a route, and their names are distinct."""
        wiring = self._wiring
        served = {route.nodes[0] for route in routes}
        if stranded := [source for source in wiring.destinations_of if source not in served]:
            if self._choice.only:
                raise InputError(f"names no route from {listed(map(quoted, stranded))}")
            source, *others = stranded
            goals = wiring.destinations_of[source]
            flow = f"from {quoted(source)} to {listed(map(quoted, goals))}"
            if (source, goals) == (SOURCE, (DESTINATION,)):
                flow = "to the destination"
            if others:
                flow += f", and none from {listed(map(quoted, others))}"
            why = _why_no_route(
                source, goals[0], (source, goals[0]) in self._unrelayed, self._links
            )
            raise InputError(f"no route {flow}. {why}{_misspelt_ends(self._relays)}")
        name, count = Counter(route.name for route in routes).most_common(1)[0]
        if count > 1:
            raise InputError(f"two routes would be called {quoted(name)}; rename a relay")

    def _warn(self, access: MediumAccess | None, problems: Problems) -> None:
        """Of the nodes that are left out, unless the scenario's own keys ask for that."""
        wiring, idle = self._wiring, self.idle_relays
        if self.by_default:
            left = ""
            if idle:
                left = (
                    f"That leaves {len(idle)} of the {len(self._relays)} relays only to harvest. "
                )
            problems.warn(
                ("routes",),
                f"there are more than {limits.ROUTES:,}, so a flow keeps only its best, as with "
                f"routes.spare_hops = 0 and routes.most = {self._choice.most}. {left}"
                "Set these keys, or routes.only, to choose for yourself",
            )
        if self.chosen_by:
            return
        # Each of a flow's destinations takes what it hears of a last hop.
        heard = {
            to
            for source, sender in {(route.nodes[0], route.nodes[-2]) for route in self.routes}
            for to in wiring.destinations_of[source]
            if wiring.links.get((sender, to))
        }
        if unused := idle + [name for name in wiring.nodes[DESTINATION] if name not in heard]:
            hints = _misspelt_ends(idle)
            if not wiring.counts_blocks:
                hints += f". Under {name_of(access)} a flow takes its first route only"
            problems.warn(("links",), f"on no route: {listed(map(quoted, unused))}{hints}")


def _relayed(named: set[Path], direct: Sequence[Path]) -> set[Path]:
    """In blocks, `destination.direct` alone decides on the routes without a relay."""
    if barred := sorted(path for path in named if len(path) == 2 and path not in direct):
        raise InputError(
            f"{quoted('>'.join(barred[0]))} has no relay. To use that link alone, set "
            'destination.direct to "first" or "fallback"'
        )
    return named.difference(direct)


def _within(paths: Iterable[Path], spare_hops: int | None) -> Iterator[Path]:
    """Of paths that come shortest first, those with few enough hops more than the first."""
    shortest = 0
    for path in paths:
        shortest = shortest or len(path)
        if spare_hops is not None and len(path) > shortest + spare_hops:
            return
        yield path


def _why_no_route(source: str, destination: str, direct: bool, links: Sequence[Link]) -> str:
    import networkx as nx

    graph = nx.DiGraph([(each.sender, each.receiver) for each in links if each.data])
    graph.add_node(source)
    if reached := sorted(nx.descendants(graph, source) - {destination}):
        return f"From {quoted(source)}, data links reach only {listed(map(quoted, reached))}"
    if direct:
        return f"No data link leaves {quoted(source)}"
    why = f"A route needs a relay, and no data link leads from {quoted(source)} to one"
    if destination in graph[source]:
        return f'{why}. To do without one, set destination.direct = "first"'
    return why


def _misspelt_ends(names: Iterable[str]) -> str:
    """The end of a message, if some of these relays may be meant as the source or destination."""
    hints = " ".join(
        f"{quoted(name)} is taken for a relay: did you mean {close!r}?"
        for name in names
        if (close := nearest(name, (SOURCE, DESTINATION)))
    )
    return f". {hints}" if hints else ""
