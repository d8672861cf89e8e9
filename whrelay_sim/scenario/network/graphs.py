"""A networkx graph as the tables of a scenario."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from ...errors import InputError
from ...model.mesh import Hop
from ...model.nodes import DESTINATION, SOURCE
from ...text.words import listed, nearest, quoted
from .. import limits
from ..keys import Key, Tables, plain, with_value
from ..schema.problems import Problems
from ..schema.tables import DestinationTable, LinkTable, MainsSourceTable, RelayTable
from ..schema.values import Table
from .graph_places import find_places
from .layout import Generated, metres
from .roles import NAMED_IN, RELAY, declared, over_generated, written_for_each

if TYPE_CHECKING:
    import networkx as nx

# A battery or a harvester that is set on all nodes is meant for the relays.
_ENDS: dict[str, type[Table]] = {SOURCE: MainsSourceTable, DESTINATION: DestinationTable}
_COORDINATES = ("x_m", "y_m", "z_m")
# A graph may use the name of any other key for data of its own, such as frequency = 2.4.
_STRICT = {"power", "noise", "harvester", "battery", "circuit_power", "position"}
_STRICT |= {"harvest_below", "harvest_above", "distance", "data", "path_loss_exponent", "fading"}
# An end does without these under the built-in protocols, so there they may be its own data too.
_SELDOM_USED = {(MainsSourceTable, "noise"), (DestinationTable, "power")}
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


class GraphTables:
    """A graph's tables. Its places are in no stated unit, so they count only where they must."""

    def __init__(self, graph: nx.Graph[Any], strays: Strays) -> None:
        self._reader = _Attributes(graph, strays)
        self._tables, self._warnings = _tables(graph, self._reader)
        self._place_names, self._places = find_places(graph)

    def as_written(self) -> Generated:
        return Generated(self._tables, [*self._reader.warnings(), *self._warnings])

    def beneath(self, own: Tables) -> Generated:
        """With the places that a scenario's `own` tables leave wanting, and no unlinked node."""
        tables, warnings = self._tables, list(self._warnings)
        whole = written_for_each(over_generated(tables, own))
        links = _links_of(whole)
        linked = {name for ends in links for name in ends}
        bystanders = declared(own, "nodes")
        if alone := sorted(tables["relays"].keys() - linked - declared(own, "relays") - bystanders):
            kept = {name: each for name, each in tables["relays"].items() if name not in alone}
            tables = tables | {"relays": kept}
            warnings.append(f"left out, as they are on no link: {listed(map(quoted, alone))}")
        unmeasured = [ends for ends, link in links.items() if _needs_places(ends, link, whole)]
        names = dict.fromkeys(name for ends in unmeasured for name in ends)
        unplaced = [name for name in names if not _has_position(whole, name)]
        if unplaced and not self._places:
            self._refuse_unknown_lengths(unmeasured)
        if self._places.keys().isdisjoint(unplaced):
            return Generated(tables, [*self._reader.warnings(), *warnings])
        # Beneath a position of the scenario's too, which may move a node along one axis.
        for name in names.keys() & self._places.keys():
            key = (name,) if name in _ENDS else ("relays", name)
            if name in unplaced or isinstance(_at(whole, *key, "position"), dict):
                position = list(map(metres, self._places[name]))
                tables = with_value(tables, (*key, "position"), position)
        warnings.append(
            f"the graph's places, in {listed(map(quoted, self._place_names))}, are taken as metres "
            "where a link has no distance. To say that they are, name them x_m, y_m and z_m"
        )
        return Generated(tables, [*self._reader.warnings(self._place_names), *warnings])

    def _refuse_unknown_lengths(self, unmeasured: list[Hop]) -> None:
        """Warnings are not shown beside errors, and these would explain a missing distance."""
        edges = [ends for ends in unmeasured if _at(self._tables, "links", *ends) is not None]
        if edges and (ignored := self._reader.ignored):
            raise InputError(
                f"the graph gives no distance from {quoted(edges[0][0])} to {quoted(edges[0][1])}. "
                "Give its edges distance_m or path_gain, or its nodes x_m and y_m. These "
                f"attributes are not read: {listed(map(quoted, ignored))}"
            )


def _at(tables: Any, *key: str) -> Any:
    """A value in tables that are not validated yet, or None."""
    for part in key:
        tables = tables.get(part) if isinstance(tables, dict) else None
    return tables


def _links_of(tables: Tables) -> dict[Hop, Any]:
    senders = declared(tables, "links")
    return {
        (sender, receiver): tables["links"][sender][receiver]
        for sender in sorted(senders)
        for receiver in sorted(declared(tables["links"], sender))
    }


def _needs_places(ends: Hop, link: Any, tables: Tables) -> bool:
    """A link into the source or out of the destination is mostly ignored, so it asks for none."""
    if ends[0] == DESTINATION or ends[1] == SOURCE:
        return False
    given = [_at(link, "distance"), _at(link, "path_gain")]
    given += [_at(each, "fading", "transmit_power") for each in (link, tables.get("channel"))]
    return all(each is None for each in given)


def _has_position(tables: Tables, name: str) -> bool:
    keys: list[Key] = [(own, name) for own in (*NAMED_IN.values(), "beacons")]
    if name not in declared(tables, "nodes"):
        keys.append((name,) if name in _ENDS else (RELAY,))
    return any(_at(tables, *key, "position") is not None for key in keys)


def _tables(graph: nx.Graph[Any], reader: _Attributes) -> tuple[Tables, list[str]]:
    """The graph's links and node settings, and warnings. An undirected edge goes both ways."""
    if graph.number_of_edges() > limits.LINKS:
        raise InputError(f"{graph.number_of_edges():,} edges pass the limit of {limits.LINKS:,}")
    names = [str(node) for node in graph]
    if len(set(names)) < len(names):
        raise InputError("two nodes of the graph have the same name as text")
    if absent := [end for end in _ENDS if end not in names]:
        raise InputError(f"the graph has no node named {absent[0]!r}; it has {listed(names)}")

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
    warnings = []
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
        if key[0] in _STRICT and (kind, key[0]) not in _SELDOM_USED:
            return None
        problems = Problems()
        problems.validate(kind, with_value({}, key, value))
        return next(iter(problems.errors), self._strays.get(key[0]))

    @property
    def ignored(self) -> list[str]:
        return [name for name in (*self._foreign, *self._unknown) if name not in self._taken]

    def warnings(self, used: Collection[str] = ()) -> list[str]:
        """A default reaches elements that have no use for it, so one that takes it is enough."""
        found = [
            f"the graph's attribute {name!r} is ignored where it is not valid. {why}"
            for name, why in self._foreign.items()
        ]
        for name, kind in self._unknown.items():
            if name in used:
                continue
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
