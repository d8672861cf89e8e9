"""The places that a graph keeps for its nodes, in whichever way its maker wrote them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from .layout import Place, Places

if TYPE_CHECKING:
    import networkx as nx

# The attributes that may hold a place. GEXF's `viz` and GML's `graphics` are those of a drawing.
_WAYS = ("pos",), ("x", "y", "z"), ("X", "Y", "Z"), ("viz",), ("graphics",)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def find_places(graph: nx.Graph[Any]) -> tuple[list[str], Places]:
    """The attributes that place the most nodes, and those places. Ways are never mixed."""
    defaults = graph.graph.get("node_default", {})
    nodes = {str(node): defaults | own for node, own in graph.nodes(data=True)}

    def places(way: tuple[str, ...]) -> Places:
        given = {name: [own.get(key) for key in way] for name, own in nodes.items()}
        found = {name: _place(each if len(way) > 1 else each[0]) for name, each in given.items()}
        return {name: place for name, place in found.items() if place}

    way, best = max(((way, places(way)) for way in _WAYS), key=lambda each: len(each[1]))
    return [key for key in way if any(key in own for own in nodes.values())], best


def _place(value: Any) -> Place | None:
    if isinstance(value, Mapping):
        if "position" in value:
            return _place(value["position"])
        value = [value.get(axis) for axis in "xyz"]
    elif isinstance(value, str):  # such as "3,4", "[3. 4.]" or "(np.float64(3.0), np.float64(4.0))"
        value = re.findall(_NUMBER, re.sub(r"np\.\w+", "", value[:500]))
    try:
        x, y, *heights = value
        place = tuple(map(float, (x, y, *(z for z in heights if z not in (None, "")))))
    except (TypeError, ValueError, OverflowError):
        return None
    return place if len(place) <= 3 and all(map(math.isfinite, place)) else None
