"""A networkx graph or a GraphML file as the tables of a scenario."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..measured.text import read_text
from ..model.nodes import DESTINATION, SOURCE
from ..words import listed, nearest
from . import limits, schema
from .keys import Tables, plain, with_value
from .values import Table

if TYPE_CHECKING:
    import networkx as nx

_ENDS: dict[str, type[Table]] = {SOURCE: schema.Source, DESTINATION: schema.Destination}
_COORDINATES = ("x_m", "y_m", "z_m")


def read_graphml(path: Path) -> nx.Graph[Any]:
    """The file's graph, with its default attributes given to each node and edge."""
    import networkx as nx

    text = read_text(path, limits.GRAPH_BYTES)
    if "<!ENTITY" in text:
        raise InputError(f"{path}: XML entities are not read, as they can grow without bound")
    try:
        # The text is decoded already, whatever its declaration says.
        graph: nx.Graph[Any] = nx.parse_graphml(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except Exception as error:
        raise InputError(f"{path}: not valid GraphML: {error}") from None
    for name, items in ("node", graph.nodes(data=True)), ("edge", graph.edges(data=True)):
        for *_, attributes in items:
            attributes.update(graph.graph.get(f"{name}_default", {}) | attributes)
    return graph


def graph_tables(graph: nx.Graph[Any]) -> tuple[Tables, list[str]]:
    """The graph's links and node settings, and warnings. An undirected edge goes both ways."""
    if graph.number_of_edges() > limits.LINKS:
        raise InputError(f"{graph.number_of_edges():,} edges pass the limit of {limits.LINKS:,}")
    names = [str(node) for node in graph]
    if len(set(names)) < len(names):
        raise InputError("two nodes of the graph have the same name as text")
    if absent := [end for end in _ENDS if end not in names]:
        raise InputError(f"the graph has no node named {absent[0]!r}; it has {listed(names)}")

    ignored: dict[str, str | None] = {}
    tables: Tables = {"links": {}, "relays": {}}
    for node, attributes in graph.nodes(data=True):
        table = _table(attributes, _ENDS.get(str(node), schema.Relay), ignored)
        (tables if str(node) in _ENDS else tables["relays"])[str(node)] = table
    for one, other, attributes in graph.edges(data=True):
        ends = [(str(one), str(other))]
        if not graph.is_directed() and one != other:
            ends = [e for e in (ends[0], ends[0][::-1]) if e[0] != DESTINATION and e[1] != SOURCE]
        for sender, receiver in ends:
            if receiver in tables["links"].setdefault(sender, {}):
                raise InputError(f"the graph has two edges from {sender!r} to {receiver!r}")
            tables["links"][sender][receiver] = _table(attributes, schema.Link, ignored)
    warnings = [
        f"the graph's attribute {name!r} is ignored" + (f". Did you mean {close!r}?" * bool(close))
        for name, close in ignored.items()
    ]
    return tables, warnings


def _table(given: Mapping[Any, Any], kind: type[Table], ignored: dict[str, str | None]) -> Tables:
    attributes: Tables = plain(given)
    table: Tables = {}
    if kind is schema.Link and "distance_m" in attributes:
        table["distance"] = f"{attributes.pop('distance_m')} m"
    if kind is not schema.Link and {"x_m", "y_m"} <= attributes.keys():
        table["position"] = [f"{attributes.pop(x)} m" for x in _COORDINATES if x in attributes]
    from_numbers = set(table)
    for name, value in attributes.items():
        key = tuple(name.split("."))
        if name in from_numbers:
            raise InputError(f"the graph gives a {name} twice: with a unit, and in plain metres")
        if key[0] in kind.model_fields:
            table = with_value(table, key, value)
        elif name != "id":  # networkx adds it to the edges of a GraphML file
            ignored[name] = nearest(name, [*kind.model_fields, "distance_m", *_COORDINATES], 0.5)
    return table
