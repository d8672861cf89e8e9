"""`whrelay check --plot`: the nodes and links of a point."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke

from ..model.system import DESTINATION, SOURCE, Link
from ..scenario.build import Point
from ..words import natural_order, printable
from .drawing import figure_in
from .palette import BLACK, BLUE, GREEN, ORANGE, RED

Places = dict[str, tuple[float, float]]
_MOST_LABELLED_LINKS = 24


def plot_topology(point: Point, title: str, path: Path) -> None:
    """To scale where every node has a position, and otherwise in columns by hops."""
    system = point.system
    nodes = [SOURCE, *(relay.name for relay in system.relays), DESTINATION]
    to_scale = all(name in point.positions_m for name in nodes)
    places = (
        {name: (at[0], at[1]) for name, at in point.positions_m.items()}
        if to_scale
        else _columns(point)
    )
    height = 4.5 if to_scale else min(max(3.5, 0.3 * len(system.relays)), 40.0)
    with figure_in(path, size=(7.5, height)) as figure:
        axes = figure.subplots()
        for link in system.links:
            distance_m = point.distances_m.get((link.sender, link.receiver))
            shown = (
                distance_m is not None and link.data and len(system.links) <= _MOST_LABELLED_LINKS
            )
            _draw_link(
                axes,
                link,
                places,
                (link.receiver, link.sender) in system.link_index,
                f"{distance_m:.3g} m" if shown else "",
            )
        for name in nodes:
            colour = {SOURCE: RED, DESTINATION: BLUE}.get(name, GREEN)
            axes.plot(*places[name], "o", ms=11, color=colour, zorder=3)
            axes.annotate(
                printable(name),
                places[name],
                (0, 9),
                textcoords="offset points",
                ha="center",
                weight="bold",
                path_effects=[withStroke(linewidth=3, foreground="white")],
            )
        axes.margins(0.1, 0.15)
        if to_scale:
            axes.set(aspect="equal", adjustable="datalim", xlabel="x (m)", ylabel="y (m)")
        else:
            axes.set_axis_off()
        axes.set_title(
            printable(title) + ("" if to_scale else " (not to scale)"), wrap=True, pad=16
        )
        key = [Line2D([], [], color=BLACK, label="data link")]
        if not all(link.data for link in system.links):
            key.append(Line2D([], [], color=ORANGE, ls="--", label="energy only"))
        figure.legend(handles=key, loc="outside lower center", ncols=2)


def _draw_link(axes: Axes, link: Link, places: Places, both_ways: bool, label: str) -> None:
    (x1, y1), (x2, y2) = places[link.sender], places[link.receiver]
    # A bend keeps a link clear of its twin, and of the nodes that it passes.
    direct = (link.sender, link.receiver) == (SOURCE, DESTINATION)
    bend = 0.2 if direct or not link.data else 0.08 * both_ways
    arrow = FancyArrowPatch(
        (x1, y1),
        (x2, y2),
        connectionstyle=f"arc3,rad={bend}",
        arrowstyle="-|>",
        mutation_scale=10,
        shrinkA=7,
        shrinkB=7,
        color=BLACK if link.data else ORANGE,
        linestyle="-" if link.data else "--",
        linewidth=0.9,
    )
    axes.add_patch(arrow)
    look: dict[str, Any] = {
        "ha": "center",
        "size": 8,
        "bbox": {"fc": "white", "ec": "none", "pad": 1},
    }
    if label and direct:
        axes.annotate(label, (0.5, 0.0), xycoords=arrow, va="center", **look)
    elif label:
        axes.text(x1 + 0.42 * (x2 - x1), y1 + 0.42 * (y2 - y1), label, va="center", **look)


def _columns(point: Point) -> Places:
    system = point.system
    graph = nx.DiGraph([(link.sender, link.receiver) for link in system.links if link.data])
    depth = nx.single_source_shortest_path_length(graph, SOURCE)
    columns: dict[int, list[str]] = {0: [SOURCE]}
    for name in natural_order(relay.name for relay in system.relays):
        columns.setdefault(depth.get(name, 1), []).append(name)
    columns[max(columns) + 1] = [DESTINATION]
    return {
        name: (float(x), (len(names) - 1) / 2.0 - row)
        for x, names in columns.items()
        for row, name in enumerate(names)
    }
