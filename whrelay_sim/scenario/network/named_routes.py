"""`routes.only`: from the routes as a user writes them to paths over the data links."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from ...errors import InputError
from ...model.mesh import Hop, Path
from ...model.nodes import DESTINATION, SOURCE
from ...text.words import choices, quoted
from .. import limits
from ..schema.tables import Settings
from .roles import RELAY
from .wiring import Wiring

_ARROW = r"\s*(?:-{0,2}>|→)\s*"
# A route's name, or a list of its nodes.
Written = str | list[str]


def with_ends_renamed(settings: Settings, topology: Any) -> Settings:
    """A route may call its ends as the network's file does. They are `source` and `destination`."""
    if not (settings.routes and settings.routes.only and isinstance(topology, dict)):
        return settings
    first, last = (str(topology.get(end, end)) for end in (SOURCE, DESTINATION))

    def renamed(route: Written) -> Written:
        if isinstance(route, list):
            return [{first: SOURCE, last: DESTINATION}.get(name, name) for name in route]
        route = re.sub(rf"^{re.escape(first)}(?={_ARROW})", SOURCE, route)
        return re.sub(rf"({_ARROW}){re.escape(last)}$", rf"\1{DESTINATION}", route)

    routes = settings.routes.model_copy(update={"only": list(map(renamed, settings.routes.only))})
    return settings.model_copy(update={"routes": routes})


def named_paths(only: list[Written], wiring: Wiring) -> dict[str, set[Path]]:
    """By source. A route that leaves its ends out stands for each flow that it can serve."""
    # The longest first, since a name may hold an arrow.
    names = "|".join(map(re.escape, sorted(wiring.kind_of, key=len, reverse=True)))
    next_node = re.compile(rf"({names}|.*?)(?:{_ARROW}|\Z)", re.DOTALL)
    paths: set[Path] = set()
    for route in only:
        try:
            nodes = route if isinstance(route, list) else list(_nodes_in(route, next_node, wiring))
            _check_nodes(nodes, wiring)
            paths.update(_paths_along(nodes, wiring))
        except InputError as error:
            raise InputError(f"{quoted(route)} is no route: {error.problems[0]}") from None
        if len(paths) > limits.ROUTES:
            raise InputError(
                f"the routes of all flows together pass the limit of {limits.ROUTES:,}"
            )
    by_source: dict[str, set[Path]] = {source: set() for source in wiring.destinations_of}
    for path in paths:
        by_source[path[0]].add(path)
    return by_source


def _nodes_in(route: str, next_node: re.Pattern[str], wiring: Wiring) -> Iterator[str]:
    for match in next_node.finditer(route):
        name, pieces = match[1], re.split(_ARROW, match[1])
        if len(pieces) > 1 and all(each in wiring.kind_of for each in pieces):
            raise InputError(
                f"{quoted(name)} could be one node or {len(pieces)}. "
                "Write the route as a list of its nodes, within the list of routes"
            )
        yield name
        if match.end(1) == len(route):
            return


def _check_nodes(nodes: list[str], wiring: Wiring) -> None:
    for name in nodes:
        if name not in wiring.kind_of:
            hint = choices(
                name, wiring.nodes[RELAY] + wiring.nodes[SOURCE] + wiring.nodes[DESTINATION]
            )
            if re.search(r"[,;\s]", name):
                hint = f'A route is written "a>b", and several as ["a>b", "c"]. {hint}'
            raise InputError(f"there is no relay {quoted(name)}. {hint}")
    name, count = Counter(nodes).most_common(1)[0]
    if count > 1:
        raise InputError(f"it passes {quoted(name)} twice")


def _paths_along(nodes: list[str], wiring: Wiring) -> list[Path]:
    relays, kind_of = list(nodes), wiring.kind_of
    sources = [relays.pop(0)] if kind_of[nodes[0]] == SOURCE else wiring.nodes[SOURCE]
    end = relays.pop() if kind_of[nodes[-1]] == DESTINATION else None
    if stray := next((name for name in relays if kind_of[name] != RELAY), None):
        raise InputError(
            f"{quoted(stray)} is a {kind_of[stray]}, and a route leads from a source through "
            "relays to a destination"
        )
    paths = [
        (source, *relays, to)
        for source in sources
        for to in wiring.destinations_of[source]
        if end in (None, to)
    ]
    if not paths:
        whose = f"the flow of {quoted(sources[0])}" if len(sources) == 1 else "any flow"
        raise InputError(f"{quoted(end)} is not a destination of {whose}")

    def gaps(path: Path) -> list[Hop]:
        return [hop for hop in pairwise(path) if not wiring.links.get(hop)]

    if whole := [path for path in paths if not gaps(path)]:
        return whole
    sender, receiver = gap = min(map(gaps, paths), key=len)[0]
    link = f"link from {quoted(sender)} to {quoted(receiver)}"
    raise InputError(
        f"the {link} carries energy only" if gap in wiring.links else f"there is no {link}"
    )
