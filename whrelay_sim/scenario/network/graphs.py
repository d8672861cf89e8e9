"""A networkx graph or a GraphML file as the tables of a scenario."""

from __future__ import annotations

import copy
import re
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar
from xml.etree import ElementTree

from ...errors import InputError
from ...measured.text import read_text
from ...model.nodes import DESTINATION, SOURCE
from ...text.words import listed, nearest, quoted
from .. import limits
from ..keys import Key, Tables, plain, with_value
from ..schema.problems import Problems
from ..schema.tables import DestinationTable, LinkTable, MainsSourceTable, RelayTable
from ..schema.values import Table

if TYPE_CHECKING:
    import networkx as nx

# A battery or a harvester that is set on all nodes is meant for the relays.
_ENDS: dict[str, type[Table]] = {SOURCE: MainsSourceTable, DESTINATION: DestinationTable}
_COORDINATES = ("x_m", "y_m", "z_m")
# Editors choose the ids. yEd and Gephi keep the user's name in the first, igraph in the second.
_LABELS = ("label", "name")
# What networkx takes from yEd's picture of a node. Its x and y are pixels.
_DRAWING = ("shape_type", "x", "y")
# A graph may use the name of any other key for data of its own, such as frequency = 2.4.
_STRICT = {"power", "noise", "harvester", "battery", "circuit_power", "position"}
_STRICT |= {"harvest_below", "harvest_above", "distance", "data", "path_loss_exponent", "fading"}
_NOUNS = {table: end for end, table in _ENDS.items()}
_NOUNS |= {RelayTable: "relay", LinkTable: "link"}
_LENIENT = {name for kind in _NOUNS for name in kind.model_fields} - _STRICT

# The attributes that a graph has for data of its own, each with why it is not the key of its name.
Strays = Mapping[str, str]
Made = TypeVar("Made")


def despite_strays(make: Callable[[Strays], Made]) -> Made:
    """What `make` gives, if need be without the attributes that its errors speak of.

    Only the whole scenario shows that `program = "survey"` names no program.
    """
    strays: dict[str, str] = {}
    errors = []
    while True:
        try:
            return make(strays)
        except InputError as error:
            errors.append(error)
        blamed = {
            name: problem
            for problem in errors[-1].problems
            for name in re.findall(r"\w+", problem)
            if name in _LENIENT and name not in strays
        }
        if not blamed:
            raise errors[0]
        strays |= blamed


def read_graphml(path: Path) -> nx.Graph[Any]:
    """The file's graph."""
    import networkx as nx

    text = read_text(path, limits.GRAPH_BYTES)
    if "<!ENTITY" in text:
        raise InputError(f"{path}: XML entities are not read, as they can grow without bound")
    try:
        # The text is decoded already, whatever its declaration says.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
        _spell_out_defaults(root)
        graph: nx.Graph[Any] = nx.parse_graphml(ElementTree.tostring(root, encoding="unicode"))
    except Exception as error:  # networkx lets through whatever a wrong value raises
        raise InputError(f"{path}: not valid GraphML: {error}") from None
    return graph


def _spell_out_defaults(root: ElementTree.Element) -> None:
    """networkx drops a default that is for all elements, and reads an empty one as "None"."""
    for key in root.findall("{*}key"):
        if (default := key.find("{*}default")) is None:
            continue
        default.text = (default.text or "").strip()
        if not default.text:
            key.remove(default)
        elif key.get("for", "all") == "all":
            key.set("for", "node")
            twin = copy.deepcopy(key)
            twin.attrib |= {"for": "edge", "id": f"{key.get('id')} for edges"}
            root.append(twin)


def with_names(graph: nx.Graph[Any], ends: Mapping[str, str]) -> nx.Graph[Any]:
    """A file's graph under its ids or, if `ends` are not among those, its labels."""
    import networkx as nx

    spellings = {
        key: {
            node: " ".join(str(own.get(key) or node).split()) for node, own in graph.nodes.items()
        }
        for key in _LABELS
    }
    label, names = None, {node: node for node in graph}
    if not set(ends.values()) <= set(names):
        # If none has both ends, the error shows the labels, which are what the user sees.
        labelled = [key for key in _LABELS if spellings[key] != names]
        fitting = [key for key in labelled if set(ends.values()) <= set(spellings[key].values())]
        if label := next(iter(fitting or labelled), None):
            names = spellings[label]
    new = with_ends(list(names.values()), ends)
    graph = nx.relabel_nodes(graph, {node: new[name] for node, name in names.items()})
    for own in graph.nodes.values():
        for key in (label, *(_DRAWING if "shape_type" in own else ())):
            own.pop(key or "", None)
    return graph


def with_ends(names: list[str], ends: Mapping[str, str]) -> dict[str, str]:
    """Each node's name in the scenario. `ends` gives the source's and destination's in the file."""
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"two nodes are both named {quoted(twice[0])}")
    for end, name in ends.items():
        if name not in names:
            raise InputError(
                f"the file has no node named {quoted(name)}. Set `{end}` to one of: "
                + listed(map(quoted, names))
            )
        if end in names and end not in ends.values():
            raise InputError(f"`{end}` is {quoted(name)}, so no other node can be named {end!r}")
    if ends[SOURCE] == ends[DESTINATION]:
        raise InputError("`source` and `destination` are the same node")
    return {name: name for name in names} | {name: end for end, name in ends.items()}


def graph_tables(graph: nx.Graph[Any], strays: Strays) -> tuple[Tables, list[str]]:
    """The graph's links and node settings, and warnings. An undirected edge goes both ways."""
    if graph.number_of_edges() > limits.LINKS:
        raise InputError(f"{graph.number_of_edges():,} edges pass the limit of {limits.LINKS:,}")
    names = [str(node) for node in graph]
    if len(set(names)) < len(names):
        raise InputError("two nodes of the graph have the same name as text")
    if absent := [end for end in _ENDS if end not in names]:
        raise InputError(f"the graph has no node named {absent[0]!r}; it has {listed(names)}")

    reader = _Attributes(graph, strays)
    repeated: dict[str, None] = {}
    tables: Tables = {"links": {}, "relays": {}}
    for node, attributes in graph.nodes(data=True):
        table = reader.table(attributes, _ENDS.get(str(node), RelayTable))
        (tables if str(node) in _ENDS else tables["relays"])[str(node)] = table
    for one, other, attributes in graph.edges(data=True):
        ends = [(str(one), str(other))]
        if not graph.is_directed() and one != other:
            ends = [e for e in (ends[0], ends[0][::-1]) if e[0] != DESTINATION and e[1] != SOURCE]
        for sender, receiver in ends:
            hop, link = f"from {sender!r} to {receiver!r}", reader.table(attributes, LinkTable)
            links = tables["links"].setdefault(sender, {})
            if receiver in links:
                if links[receiver] != link:
                    raise InputError(f"the graph has two edges {hop}, and they differ")
                repeated[hop] = None
            links[receiver] = link
    warnings = reader.warnings()
    if repeated:
        warnings.append(f"the graph's identical edges are read as one link: {listed(repeated)}")
    return tables, warnings


class _Attributes:
    """Turns attributes into tables, and remembers those that had no effect."""

    def __init__(self, graph: nx.Graph[Any], strays: Strays) -> None:
        self._strays = strays
        # Where networkx keeps the defaults of a GraphML file.
        self._node_default = graph.graph.get("node_default", {})
        self._edge_default = graph.graph.get("edge_default", {})
        self._taken: set[str] = set()
        self._misplaced: dict[str, str] = {}
        self._foreign: dict[str, str] = {}
        self._unknown: dict[str, type[Table]] = {}

    def table(self, own: Mapping[Any, Any], kind: type[Table]) -> Tables:
        """The table of one node or link."""
        defaults = self._edge_default if kind is LinkTable else self._node_default
        # Editors write an empty value for an attribute that is not set.
        attributes: Tables = plain(defaults) | {k: v for k, v in plain(own).items() if v != ""}
        names = set(attributes)
        table = _from_metres(attributes, kind)
        self._taken |= names - attributes.keys()
        from_metres = set(table)
        for name, value in attributes.items():
            key = tuple(name.split("."))
            if name in from_metres:
                raise InputError(
                    f"the graph gives a {name} twice: with a unit, and in plain metres"
                )
            if key[0] in kind.model_fields and (why := self._means_otherwise(kind, key, value)):
                self._foreign.setdefault(name, why)
            elif key[0] in kind.model_fields:
                table = with_value(table, key, value)
                self._taken.add(name)
            elif name != "id":  # networkx adds it to the edges of a GraphML file
                self._unknown[name] = kind
                if name not in defaults or value != defaults[name]:
                    self._misplaced[name] = _NOUNS[kind]
        return table

    def _means_otherwise(self, kind: type[Table], key: Key, value: Any) -> str | None:
        """Why a value is not one of this key's, unless the key is one whose mistakes are errors."""
        if key[0] in _STRICT:
            return None
        problems = Problems()
        problems.validate(kind, with_value({}, key, value))
        return next(iter(problems.errors), self._strays.get(key[0]))

    def warnings(self) -> list[str]:
        """A default reaches elements that have no use for it, so one that takes it is enough."""
        found = [
            f"the graph's attribute {name!r} is ignored where it is not valid. {why}"
            for name, why in self._foreign.items()
        ]
        for name, kind in self._unknown.items():
            if name not in self._taken:
                close = nearest(name, [*kind.model_fields, "distance_m", *_COORDINATES], 0.5)
                hint = f". Did you mean {close!r}?" if close else ""
                found.append(f"the graph's attribute {name!r} is ignored{hint}")
            elif name in self._misplaced:
                where = f"a {self._misplaced[name]}, which has no such key"
                found.append(f"the graph's attribute {name!r} is ignored on {where}")
        return found


def _from_metres(attributes: Tables, kind: type[Table]) -> Tables:
    """Take out the attributes that are plain numbers in metres, and give the keys for them."""
    if kind is LinkTable and "distance_m" in attributes:
        return {"distance": f"{attributes.pop('distance_m')} m"}
    if kind is not LinkTable and {"x_m", "y_m"} <= attributes.keys():
        return {"position": [f"{attributes.pop(x)} m" for x in _COORDINATES if x in attributes]}
    return {}
