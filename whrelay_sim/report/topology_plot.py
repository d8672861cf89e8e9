"""`whrelay check --plot`: the nodes and links of a point."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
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
from .palette import BLACK, BLUE, GREEN, ORANGE, RED

Places = dict[str, tuple[float, float]]
_MOST_LABELLED_LINKS = 24
_MOST_STEERED_LINKS = 200
_BEND_STEPS: list[float] = np.linspace(0.0, 0.6, 16).tolist()
_CLEARANCE_PIXELS = 16.0


def plot_topology(point: Point, title: str, path: Path) -> None:
    """To scale where every node has a position, and otherwise in columns by hops."""
    system = point.system
    nodes = {each.name: ORANGE for each in system.beacons} | dict.fromkeys(system.flow_named, RED)
    nodes |= dict.fromkeys(system.relay_index, GREEN)
    nodes |= dict.fromkeys(system.destination_named, BLUE)
    to_scale = all(name in point.network.positions_m for name in nodes)
    places = (
        {name: (at[0], at[1]) for name, at in point.network.positions_m.items()}
        if to_scale
        else _columns(point)
    )
    rows = max(len(system.relays), len(system.flows), len(system.destinations))
    height = 4.5 if to_scale else min(max(3.5, 1.5 + 0.45 * rows), 40.0)
    with figure_in(path, size=(7.5, height)) as figure:
        axes = figure.subplots()
        for name, colour in nodes.items():
            axes.plot(*places[name], "o", ms=11, color=colour, zorder=3)
            axes.annotate(
                printable(_label(system, name)),
                places[name],
                (0, 9),
                textcoords="offset points",
                ha="center",
                weight="bold",
                zorder=5,
                path_effects=[withStroke(linewidth=3, foreground="white")],
            )
        axes.margins(0.1, 0.15)
        if to_scale:
            axes.set(aspect="equal", adjustable="datalim", xlabel="x (m)", ylabel="y (m)")
        else:
            axes.set_axis_off()
        axes.set_title(as_title(title + ("" if to_scale else " (not to scale)")), pad=16)
        key = [Line2D([], [], color=BLACK, label="data link")]
        if not all(link.data for link in system.links):
            key.append(Line2D([], [], color=ORANGE, ls="--", label="energy only"))
        figure.legend(handles=key, loc="outside lower center", ncols=2, title=_timing(system))
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        _draw_links(axes, point, places)


def _label(system: System, node: str) -> str:
    """Among several destinations, a source names its own."""
    flow = system.flow_named.get(node)
    if flow is None or len(system.destinations) == 1:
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


def _draw_links(axes: Axes, point: Point, places: Places) -> None:
    """Arcs are bent on the page, so the layout must be final by now."""
    system, to_page = point.system, axes.transData
    labelled = len(system.links) <= _MOST_LABELLED_LINKS
    on_page = {name: complex(*to_page.transform(at)) for name, at in places.items()}
    for link in system.links:
        ends = link.sender, link.receiver
        start, end = (on_page[name] for name in ends)
        bend = _usual_bend(system, link)
        if len(system.links) <= _MOST_STEERED_LINKS:
            others = np.array([at for name, at in on_page.items() if name not in ends])
            bend = _clear_bend(start, end, bend, others, axes)
        arrow = FancyArrowPatch(
            *(places[name] for name in ends),
            connectionstyle=f"arc3,rad={bend}",
            arrowstyle="-|>",
            mutation_scale=10,
            shrinkA=7,
            shrinkB=7,
            color=BLACK if link.data else ORANGE,
            linestyle="-" if link.data else "--",
            linewidth=0.9,
        )
        axes.add_artist(arrow)
        if labelled and link.data and ends in point.network.distances_m:
            spot = _along(start, end, bend, 0.42)
            x, y = to_page.inverted().transform((spot.real, spot.imag))
            label = f"{point.network.distances_m[ends]:.3g} m"
            box = {"fc": "white", "ec": "none", "pad": 1}
            axes.text(x, y, label, ha="center", va="center", size=8, bbox=box, zorder=4)


def _usual_bend(system: System, link: Link) -> float:
    """It keeps a link clear of the one back, and the other links apart from the routes."""
    ends = {link.sender, link.receiver}
    if system.relays and ends & system.flow_named.keys() and ends & system.destination_named.keys():
        return -0.2
    if not link.data:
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
    return {
        name: (float(x), (len(names) - 1) / 2.0 - row)
        for x, names in columns.items()
        for row, name in enumerate(names)
    }
