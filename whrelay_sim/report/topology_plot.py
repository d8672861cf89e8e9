"""`whrelay check --plot`: the nodes and links of a point."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke

from ..model.nodes import DESTINATION, SOURCE
from ..scenario.build import Point
from ..words import natural_order, printable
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
    beacons = [each.name for each in system.beacons]
    nodes = [*beacons, SOURCE, *(relay.name for relay in system.relays), DESTINATION]
    to_scale = all(name in point.positions_m for name in nodes)
    places = (
        {name: (at[0], at[1]) for name, at in point.positions_m.items()}
        if to_scale
        else _columns(point)
    )
    height = 4.5 if to_scale else min(max(3.5, 0.3 * len(system.relays)), 40.0)
    with figure_in(path, size=(7.5, height)) as figure:
        axes = figure.subplots()
        for name in nodes:
            colour = {SOURCE: RED, DESTINATION: BLUE}.get(
                name, ORANGE if name in beacons else GREEN
            )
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
        axes.set_title(as_title(title + ("" if to_scale else " (not to scale)")), pad=16)
        key = [Line2D([], [], color=BLACK, label="data link")]
        if not all(link.data for link in system.links):
            key.append(Line2D([], [], color=ORANGE, ls="--", label="energy only"))
        figure.legend(handles=key, loc="outside lower center", ncols=2)
        figure.draw_without_rendering()
        figure.set_layout_engine("none")
        _draw_links(axes, point, places)


def _draw_links(axes: Axes, point: Point, places: Places) -> None:
    """Arcs are bent on the page, so the layout must be final by now."""
    system, to_page = point.system, axes.transData
    on_page = {name: complex(*to_page.transform(at)) for name, at in places.items()}
    for link in system.links:
        ends = link.sender, link.receiver
        start, end = (on_page[name] for name in ends)
        # A bend keeps a link clear of its twin, and the other links apart from the routes.
        bend = 0.08 * (ends[::-1] in system.link_index) if link.data else 0.2
        bend = -0.2 if ends == (SOURCE, DESTINATION) else bend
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
        if link.data and ends in point.distances_m and len(system.links) <= _MOST_LABELLED_LINKS:
            spot = _along(start, end, bend, 0.42)
            x, y = to_page.inverted().transform((spot.real, spot.imag))
            label = f"{point.distances_m[ends]:.3g} m"
            box = {"fc": "white", "ec": "none", "pad": 1}
            axes.text(x, y, label, ha="center", va="center", size=8, bbox=box, zorder=4)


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
    depth = nx.single_source_shortest_path_length(graph, SOURCE)
    columns: dict[int, list[str]] = {0: [*(each.name for each in system.beacons), SOURCE]}
    for name in natural_order(relay.name for relay in system.relays):
        columns.setdefault(depth.get(name, 1), []).append(name)
    columns[max(columns) + 1] = [DESTINATION]
    return {
        name: (float(x), (len(names) - 1) / 2.0 - row)
        for x, names in columns.items()
        for row, name in enumerate(names)
    }
