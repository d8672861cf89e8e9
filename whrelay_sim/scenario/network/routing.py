"""A network's routes, or why a flow has none."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from ...errors import InputError
from ...model.nodes import DESTINATION, SOURCE, BatteryNode, Link, Route
from ...model.routes import find_routes, first_routes
from ...text.words import listed, nearest, quoted
from .. import limits

# A flow's source, one of its destinations, and whether their own link is a route.
Pair = tuple[str, str, bool]


def checked_routes(
    names: Sequence[str],
    wired: Iterable[tuple[str, str, bool]],
    flows: Sequence[Pair],
    counts_blocks: bool,
) -> tuple[Route, ...]:
    """The routes over these relays and links. A link is its ends, and whether it carries data.

    Raises an InputError unless each flow has routes, within the limits and with distinct names.
    """
    # No power or gain bears on a route.
    relays = [BatteryNode(name, power_w=0.0, noise_w=0.0) for name in names]
    links = [Link(sender, receiver, 0.0, data=data) for sender, receiver, data in wired]
    if len(relays) > limits.RELAYS:
        raise InputError(f"{len(relays)} relays pass the limit of {limits.RELAYS}")
    ends = [(source, to, direct or not counts_blocks) for source, to, direct in flows]
    routes = find_routes(relays, links, limits.ROUTES + 1, ends)
    if len(routes) > limits.ROUTES:
        fewer = ". Each source's routes count, so fewer sources or relays help too"
        raise InputError(
            f"the routes from source to destination pass the limit of {limits.ROUTES:,}. "
            f"Remove links between relays, or give them data = false"
            + (fewer if len(flows) > 1 else "")
        )
    wants_direct = counts_blocks and any(direct for *_, direct in flows)
    if wants_direct and all(route.relays for route in routes):
        raise InputError("destination.direct needs a data link from source to destination")
    served = {route.nodes[0] for route in routes}
    if stranded := [flow for flow in ends if flow[0] not in served]:
        source = stranded[0][0]
        goals = [to for start, to, _ in stranded if start == source]
        flow = f"from {quoted(source)} to {listed(map(quoted, goals))}"
        if (source, goals) == (SOURCE, [DESTINATION]):
            flow = "to the destination"
        if others := dict.fromkeys(each[0] for each in stranded if each[0] != source):
            flow += f", and none from {listed(map(quoted, others))}"
        why = _why_no_route(stranded[0], links)
        raise InputError(f"no route {flow}. {why}{misspelt_ends(names)}")
    routes = routes if counts_blocks else first_routes(routes)
    name, count = Counter(route.name for route in routes).most_common(1)[0]
    if count > 1:
        raise InputError(f"two routes would be called {quoted(name)}; rename a relay")
    return routes


def _why_no_route(flow: Pair, links: Sequence[Link]) -> str:
    import networkx as nx

    source, destination, direct = flow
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


def misspelt_ends(names: Iterable[str]) -> str:
    """The end of a message, if some of these relays may be meant as the source or destination."""
    hints = " ".join(
        f"{quoted(name)} is taken for a relay: did you mean {close!r}?"
        for name in names
        if (close := nearest(name, (SOURCE, DESTINATION)))
    )
    return f". {hints}" if hints else ""
