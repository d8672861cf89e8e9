"""GraphML, GML, GEXF and node-link JSON as a networkx graph, whose nodes have the user's names."""

from __future__ import annotations

import copy
import io
import json
import re
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

from ...errors import InputError
from ...measured.formats.networks import Format, format_of, network_text, xml_root
from ...model.nodes import DESTINATION, SOURCE
from ...text.words import listed, quoted

if TYPE_CHECKING:
    import networkx as nx

# Editors choose the ids. yEd and Gephi keep the user's name in the first, igraph in the second.
_LABELS = ("label", "name")
# What networkx takes from yEd's picture of a node. Its x and y are pixels.
_DRAWING = ("shape_type", "x", "y")
# The newest GEXF that every networkx reads. Later ones differ in nothing that is used here.
_GEXF = "http://www.gexf.net/1.2draft"


def read_graph(path: Path) -> nx.Graph[Any]:
    """The file's graph."""
    text = network_text(path)
    kind = format_of(text)
    if not path.stat().st_size:
        raise InputError(f"{path}: is empty")
    if kind is Format.XML:
        xml_root(path, text, "XML")  # its own fault comes first
    if kind is None or kind not in _READERS:
        raise InputError(
            f"{path}: not GraphML, GML, GEXF or node-link JSON. For a table, use model = "
            '"edges" if it has a row for each link, or "positions" if it has one for each node'
        )
    try:
        return _READERS[kind](path, text)
    except InputError:
        raise
    except Exception as error:  # networkx lets through whatever a wrong value raises
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
        raise InputError(f"{path}: not valid {kind.value}: {cause[:200]}") from None


def _graphml(path: Path, text: str) -> nx.Graph[Any]:
    import networkx as nx

    root = xml_root(path, text, "GraphML")
    _spell_out_defaults(root)
    graph: nx.Graph[Any] = nx.parse_graphml(ElementTree.tostring(root, encoding="unicode"))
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


def _gexf(path: Path, text: str) -> nx.Graph[Any]:
    import networkx as nx

    root = xml_root(path, text, "GEXF")
    for element in root.iter():
        space, _, name = element.tag.rpartition("}")
        element.tag = f"{{{_GEXF}/viz}}{name}" if space.endswith("/viz") else f"{{{_GEXF}}}{name}"
    graph: nx.Graph[Any] = nx.read_gexf(io.BytesIO(ElementTree.tostring(root)))
    for node, own in graph.nodes.items():
        if own.get("label") in (None, node):
            own.pop("label", None)
    return graph


def _gml(path: Path, text: str) -> nx.Graph[Any]:
    import networkx as nx

    from_yed = 'Creator "yFiles"' in " ".join(text[:200].split())
    # networkx refuses Gephi's `Creator Gephi`, and parallel edges that the file does not announce.
    # Gephi may give the direction only edge by edge.
    text = re.sub(r"\bCreator[ \t]+Gephi\b", "", text)
    flags = " directed 1" if re.search(r"\bdirected\s+1\b", text) else ""
    text = re.sub(r"\bgraph\s*\[", rf"\g<0> multigraph 1{flags} ", text, count=1)
    graph: nx.Graph[Any] = nx.parse_gml(text, label="id")
    for one, other, own in list(graph.edges(data=True)):
        own.pop("graphics", None)
        if own.get("data") in (0, 1):  # GML has no booleans
            own["data"] = bool(own["data"])
        if not own.pop("directed", True) and graph.is_directed():
            graph.add_edges_from([(other, one, own)])
    for own in graph.nodes.values() if from_yed else ():
        own.pop("graphics", None)  # in pixels
    # networkx numbers the nodes, and keeps their names as labels, which may be other numbers.
    labels = {str(own["label"]) for own in graph.nodes.values() if own.get("label", "") != ""}
    if len(labels) < len(graph):
        return graph
    return nx.relabel_nodes(graph, {node: own.pop("label") for node, own in graph.nodes.items()})


def _node_link(path: Path, text: str) -> nx.Graph[Any]:
    import networkx as nx

    whole = json.loads(text)
    nodes = list(map(_flat, whole["nodes"]))
    edges = list(map(_flat, whole["links" if "links" in whole else "edges"]))
    for node in nodes:
        if "id" not in node and "key" in node:
            node["id"] = node.pop("key")
    _join(edges, [node.get("id", at) for at, node in enumerate(nodes)])
    directed = whole.get("directed", whole.get("options", {}).get("type") in ("directed", "mixed"))
    for edge in list(edges):
        edge.pop("key", None)
        if edge.pop("undirected", False) and directed:
            edges.append(edge | {"source": edge["target"], "target": edge["source"]})
    with warnings.catch_warnings():
        # Each networkx looks for the edges under one of these names, and some warn of the change.
        warnings.simplefilter("ignore", FutureWarning)
        data = {"nodes": nodes, "links": edges, "edges": edges}
        graph: nx.Graph[Any] = nx.node_link_graph(data, directed=bool(directed), multigraph=True)
    return graph


def _join(edges: list[dict[str, Any]], ids: list[Any]) -> None:
    """Give each edge's ends as ids. networkx would make a new node of one that is misspelt."""
    known = {str(each): each for each in ids}
    ends = [edge[end] for edge in edges for end in ("source", "target")]
    # networkx 1 and D3 give them by their places in the list of nodes.
    if all(type(end) is int for end in ends) and not known.keys() >= set(map(str, ends)):
        known = {str(at): each for at, each in enumerate(ids)}
    if unknown := [end for end in ends if str(end) not in known]:
        raise ValueError(f"an edge has the end {quoted(unknown[0])}, which is not among the nodes")
    for edge in edges:
        edge |= {end: known[str(edge[end])] for end in ("source", "target")}


def _flat(element: dict[str, Any]) -> dict[str, Any]:
    """A node or an edge without its nulls. Gephi keeps the attributes one level down."""
    inner = element.pop("attributes") if isinstance(element.get("attributes"), dict) else {}
    return {name: value for name, value in (inner | element).items() if value is not None}


_READERS: dict[Format, Callable[[Path, str], nx.Graph[Any]]] = {
    Format.GRAPHML: _graphml,
    Format.GEXF: _gexf,
    Format.GML: _gml,
    Format.NODE_LINK: _node_link,
}


def with_names(graph: nx.Graph[Any], ends: Mapping[str, str]) -> nx.Graph[Any]:
    """A file's graph under its ids or, if `ends` are not among those, its labels."""
    import networkx as nx

    spellings = {
        key: {
            node: " ".join(str(own.get(key) or node).split()) for node, own in graph.nodes.items()
        }
        for key in _LABELS
    }
    label, names = None, {node: str(node) for node in graph}
    if not set(ends.values()) <= set(names.values()):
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
