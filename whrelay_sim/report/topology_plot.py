"""`whrelay check --plot`: the nodes and links of a point."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke

from ..model.nodes import FREE_BITS, Link
from ..model.system import System
from ..model.traffic import Traffic
from ..scenario.point import Point
from ..text.units import readable
from ..text.words import natural_order, printable
from .drawing import as_title, figure_in
from .palette import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED

Places = dict[str, tuple[float, float]]
_MOST_LABELLED_LINKS = 24
# With more links the picture is crowded: they are straight lines, and the nodes are small.
_MOST_ARROWS = 100
_MOST_LABELLED_NODES = 150
_BEND_STEPS: list[float] = np.linspace(0.0, 0.6, 16).tolist()
_CLEARANCE_PIXELS = 16.0


class _Kind(NamedTuple):
    """How a kind of link is drawn. A higher layer covers a lower one."""

    label: str
    colour: str
    style: str
    width: float
    layer: float


_ON_ROUTE = _Kind("data link on a route", BLACK, "-", 1.1, 2.0)
_UNUSED = _Kind("other data link", "#BBBBBB", "-", 0.6, 1.5)
_ENERGY = _Kind("energy only", ORANGE, "--", 0.7, 1.0)
_OVERHEARD = _Kind("overheard", PURPLE, ":", 0.9, 1.2)
# Under a scheme all links are alike, so they need no key.
_ANY = _Kind("", BLACK, "-", 0.9, 2.0)


def plot_topology(point: Point, title: str, path: Path) -> None:
    """To scale where every node has a position, and otherwise in columns by hops, or a ring."""
    system, idle = point.system, point.network.routing.idle_relays
    nodes = {each.name: ORANGE for each in system.beacons} | dict.fromkeys(system.flow_named, RED)
    nodes |= dict.fromkeys(system.relay_index, GREEN) | dict.fromkeys(idle, GREY)
    nodes |= dict.fromkeys(system.destination_named, BLUE)
    nodes |= {each.name: PURPLE for each in system.bystanders}
    to_scale = all(name in point.network.positions_m for name in nodes)
    places = (
        {name: (at[0], at[1]) for name, at in point.network.positions_m.items()}
        if to_scale
        else (_columns(point) if system.routes else _ring(system))
    )
    kinds, crowded = _kinds(system), len(system.links) > _MOST_ARROWS
    with figure_in(
        path, size=_size(places, bool(system.routes) and not to_scale, crowded)
    ) as figure:
        axes = figure.subplots()
        _draw_nodes(axes, system, nodes, places, crowded)
        axes.margins(*((0.05, 0.05) if crowded else (0.1, 0.15)))
        if to_scale:
            axes.set(aspect="equal", adjustable="datalim", xlabel="x (m)", ylabel="y (m)")
        else:
            axes.set_axis_off()
        axes.set_title(as_title(title + ("" if to_scale else " (not to scale)")), pad=16)
        key = [
            Line2D([], [], color=each.colour, ls=each.style, label=each.label)
            for each in (_ON_ROUTE, _UNUSED, _ENERGY, _OVERHEARD)
            if each in kinds
        ]
        if idle:
            key.append(Line2D([], [], ls="", label="relay on no route", **_marker(GREY)))
        if system.bystanders and system.routes:
            key.append(Line2D([], [], ls="", label="node without a role", **_marker(PURPLE)))
        if key:
            columns, timing = 4 if len(key) <= 4 else 3, _timing(system)
            figure.legend(handles=key, loc="outside lower center", ncols=columns, title=timing)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        if crowded:
            _draw_lines(axes, system, kinds, places)
        else:
            _draw_arrows(axes, point, kinds, places)


def _kinds(system: System) -> list[_Kind]:
    if not system.routes:
        return [_ANY] * len(system.links)
    bystanders = {each.name for each in system.bystanders}
    used = {hop for route in system.routes for hop in pairwise(route.nodes)}
    kinds = []
    for link in system.links:
        if link.receiver in bystanders:
            kinds.append(_OVERHEARD)
        elif not link.data:
            kinds.append(_ENERGY)
        else:
            kinds.append(_ON_ROUTE if (link.sender, link.receiver) in used else _UNUSED)
    return kinds


def _size(places: Places, in_columns: bool, crowded: bool) -> tuple[float, float]:
    """In inches."""
    if not in_columns:
        width = min(max(7.5, 0.7 * len(places) ** 0.5), 14.0)
        return width, 0.85 * width if crowded else 4.5
    rows = Counter(x for x, _ in places.values())
    width, height = 0.4 * len(rows), 1.5 + 0.45 * max(rows.values())
    return min(max(7.5, width), 40.0), min(max(3.5, height), 40.0)


def _marker(colour: str) -> dict[str, Any]:
    """A relay on no route is hollow, which shows without colour too."""
    return {"marker": "o", "mec": colour, "mfc": "white" if colour == GREY else colour}


def _draw_nodes(
    axes: Axes, system: System, colours: dict[str, str], places: Places, crowded: bool
) -> None:
    """If names are too many, the relays on no route go without, and then all relays."""
    labelled = set(colours)
    for dropped in GREY, GREEN, PURPLE:
        if len(labelled) > _MOST_LABELLED_NODES:
            labelled = {name for name in labelled if colours[name] != dropped}
    for name, colour in colours.items():
        small = crowded and name in system.relay_index
        axes.plot(*places[name], ms=6 if small else 11, zorder=3, **_marker(colour))
        if name in labelled:
            axes.annotate(
                printable(_label(system, name)),
                places[name],
                (0, 5 if small else 9),
                textcoords="offset points",
                ha="center",
                size=7 if small else None,
                weight="normal" if colour == GREY else "bold",
                zorder=5,
                path_effects=[withStroke(linewidth=3, foreground="white")],
            )


def _label(system: System, node: str) -> str:
    """Among several destinations, a source names its own."""
    flow = system.flow_named.get(node)
    if flow is None or len(system.destinations) == 1 or not system.routes:
        return node
    return f"{node} → {' or '.join(flow.destinations)}"


def _timing(system: System) -> str | None:
    """The traffic and the start bits, where they are not the paper's."""
    lines, bits = [], system.bits
    if system.follows_packets:
        kinds = Counter(_in_words(flow.traffic) for flow in system.flows)
        shown = [f"{count} × {kind}" for kind, count in kinds.most_common(3)]
        others = "; and others" if len(kinds) > 3 else ""
        lines.append(f"flows: {'; '.join(shown)}{others}")
    if bits != FREE_BITS and system.access.counts_blocks:
        costs = f"{readable(bits.duration_s, 's')} and {readable(bits.energy_j, 'J')}"
        lines.append(f"a start bit takes {costs}; backoff {readable(bits.backoff_s, 's')}")
    return "\n".join(lines) or None


def _in_words(traffic: Traffic) -> str:
    every = f" every {readable(traffic.interval_s, 's')}" if traffic.interval_s else ""
    return traffic.model.value + every


def _draw_lines(axes: Axes, system: System, kinds: list[_Kind], places: Places) -> None:
    for kind in dict.fromkeys(kinds):
        links = (link for link, each in zip(system.links, kinds, strict=True) if each == kind)
        lines = LineCollection(
            [(places[link.sender], places[link.receiver]) for link in links],
            colors=kind.colour,
            linestyles=kind.style,
            linewidths=kind.width,
            # A source charges every relay, and those links would hide all others.
            alpha=0.35 if kind == _ENERGY else 1.0,
            zorder=kind.layer,
        )
        axes.add_collection(lines, autolim=False)


def _draw_arrows(axes: Axes, point: Point, kinds: list[_Kind], places: Places) -> None:
    """Arcs are bent on the page, so the layout must be final by now."""
    system, to_page = point.system, axes.transData
    labelled = len(system.links) <= _MOST_LABELLED_LINKS
    on_page = {name: complex(*to_page.transform(at)) for name, at in places.items()}
    for link, kind in zip(system.links, kinds, strict=True):
        ends = link.sender, link.receiver
        start, end = (on_page[name] for name in ends)
        others = np.array([at for name, at in on_page.items() if name not in ends])
        bend = _clear_bend(start, end, _usual_bend(system, link), others, axes)
        arrow = FancyArrowPatch(
            *(places[name] for name in ends),
            connectionstyle=f"arc3,rad={bend}",
            arrowstyle="-|>",
            mutation_scale=10,
            shrinkA=7,
            shrinkB=7,
            color=kind.colour,
            linestyle=kind.style,
            linewidth=kind.width,
            zorder=kind.layer,
        )
        axes.add_artist(arrow)
        if labelled and kind != _ENERGY and ends in point.network.distances_m:
            spot = _along(start, end, bend, 0.42)
            x, y = to_page.inverted().transform((spot.real, spot.imag))
            label = f"{point.network.distances_m[ends]:.3g} m"
            box = {"fc": "white", "ec": "none", "pad": 1}
            axes.text(x, y, label, ha="center", va="center", size=8, bbox=box, zorder=4)


def _usual_bend(system: System, link: Link) -> float:
    """It keeps a link clear of the one back, and the other links apart from the routes."""
    ends = {link.sender, link.receiver}
    if (
        system.routes
        and system.relays
        and ends & system.flow_named.keys()
        and ends & system.destination_named.keys()
    ):
        return -0.2
    if system.routes and not link.data:
        return 0.2
    return 0.08 if (link.receiver, link.sender) in system.link_index else 0.0


def _along(start: complex, end: complex, bend: float, share: Any) -> Any:
    """Points on the parabola that Matplotlib calls arc3."""
    return start + (end - start) * share * (1.0 - 2j * bend * (1.0 - share))


def _clear_bend(start: complex, end: complex, usual: float, others: Any, axes: Axes) -> float:
    """The bend nearest to the usual one that stays in the picture and passes no other node."""
    for step in _BEND_STEPS:
        for bend in usual + step, usual - step:
            arc = _along(start, end, bend, np.linspace(0.0, 1.0, 101))
            inside = axes.bbox.ymin <= arc.imag.min() and arc.imag.max() <= axes.bbox.ymax
            if inside and np.abs(arc[:, None] - others).min(initial=np.inf) >= _CLEARANCE_PIXELS:
                return bend
    return usual


def _columns(point: Point) -> Places:
    system = point.system
    graph = nx.DiGraph([(link.sender, link.receiver) for link in system.links if link.data])
    layers = nx.bfs_layers(graph, list(system.flow_named))
    depth = {name: hops for hops, names in enumerate(layers) for name in names}
    beacons = [each.name for each in system.beacons]
    columns: dict[int, list[str]] = {0: natural_order(system.flow_named)}
    # Beside one source there is room for the beacons. Several would hide their links.
    if len(system.flows) == 1:
        columns[0][:0] = beacons
    elif beacons:
        columns[-1] = beacons
    for name in natural_order(relay.name for relay in system.relays):
        columns.setdefault(depth.get(name, 1), []).append(name)
    columns[max(columns) + 1] = natural_order(system.destination_named)
    places = {
        name: (float(x), (len(names) - 1) / 2.0 - row)
        for x, names in columns.items()
        for row, name in enumerate(names)
    }
    # The bystanders stand in a row beneath, so that they bend no route.
    names = natural_order(each.name for each in system.bystanders)
    along = np.linspace(min(columns), max(columns), len(names) + 2)[1:-1].tolist()
    below = min(y for _, y in places.values()) - 1.0
    return places | {name: (x, below) for name, x in zip(names, along, strict=True)}


def _ring(system: System) -> Places:
    """Without routes no node comes before another, and in a ring none is in a link's way."""
    ends = [*natural_order(system.flow_named), *natural_order(system.relay_index)]
    names = dict.fromkeys([*ends, *natural_order(each.name for each in system.everyone)])
    turns = np.linspace(0.0, 2.0 * np.pi, len(names), endpoint=False)
    spots = zip(names, (-np.cos(turns)).round(9), np.sin(turns).round(9), strict=True)
    return {name: (float(x), float(y)) for name, x, y in spots}
