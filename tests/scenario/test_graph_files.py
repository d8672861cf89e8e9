"""Graphs in every format, the places that they keep, and other simulators' files."""

import gzip
import json
import math

import networkx as nx
import numpy as np
import pytest
from running import scenario

from whrelay_sim import InputError, Scenario
from whrelay_sim.scenario.scenario import plan_of

SETTINGS = {"protocol": "df-discrete", "relay": {"power": "-4 dBm"}}
PLACES = {"source": (0.0, 0.0), "hut": (21.0, 28.0), "destination": (27.0, 36.0)}
HOPS_M = {("source", "hut"): 35.0, ("hut", "destination"): 10.0}


def distances_m(made):
    return plan_of(made).points[0].network.distances_m


def from_file(folder, text=None, model="graph", tables=(), **options):
    if text is not None:
        (folder / "net").write_text(text, "utf-8")
    return scenario(
        folder=folder, topology={"model": model, "file": "net"} | options, **dict(tables)
    )


def chain(attributes=lambda x, y: {}, measured=False):
    graph = nx.Graph()
    graph.add_nodes_from((name, attributes(*place)) for name, place in PLACES.items())
    graph.add_edges_from(
        (*ends, {"distance_m": m} if measured else {}) for ends, m in HOPS_M.items()
    )
    return graph


def xy(x, y):
    return {"x": x, "y": y}


def node_link(word):
    def write(graph, path):
        nodes = [{"id": name, **own} for name, own in graph.nodes.items()]
        edges = [{"source": a, "target": b, **own} for a, b, own in graph.edges(data=True)]
        whole = {"directed": graph.is_directed(), "graph": {}, "nodes": nodes, word: edges}
        path.write_text(json.dumps(whole, indent=1))

    return write


WRITERS = {
    "GraphML": nx.write_graphml,
    "GML": nx.write_gml,
    "GEXF": nx.write_gexf,
    "links": node_link("links"),
    "edges": node_link("edges"),
    "gzip": lambda graph, path: path.write_bytes(
        gzip.compress("\n".join(nx.generate_gml(graph)).encode())
    ),
}


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("form", WRITERS)
def test_every_format_gives_what_the_graph_does(tmp_path, form, kind):
    graph = kind([(*ends, {"distance_m": m}) for ends, m in HOPS_M.items()])
    graph.add_node("far", power="2 dBm")
    graph.add_edge("source", "far", path_gain="-50 dB", data=False)
    graph.add_edge("hut", "far", distance="5 m")
    graph.add_edge("far", "destination", distance="6 m")
    resolved = plan_of(Scenario.from_graph(graph, SETTINGS | {"blocks": 2000})).points[0].resolved
    # The names are numbers, and others than GML gives the nodes.
    WRITERS[form](nx.relabel_nodes(graph, {"source": 2, "destination": 0}), tmp_path / "net")
    made = from_file(tmp_path, source=2, destination=0)
    assert (plan_of(made).points[0].resolved, made.warnings) == (resolved, [])


@pytest.mark.parametrize("form", WRITERS)
def test_x_and_y_are_metres_where_a_link_has_no_distance(tmp_path, form):
    WRITERS[form](chain(xy), tmp_path / "net")
    (warning,) = (made := from_file(tmp_path)).warnings
    assert distances_m(made) == HOPS_M
    assert "places, in 'x', 'y', are taken as metres" in warning


@pytest.mark.parametrize(
    "attributes",
    [
        lambda x, y: {"pos": (x, y)},
        lambda x, y: {"pos": np.array([x, 0, y])},
        lambda x, y: {"pos": f"{x},{y}!"},
        lambda x, y: {"pos": str(np.array([x, y]))},
        lambda x, y: {"pos": str((np.float64(x), np.float64(y)))},
        lambda x, y: {"x": str(x), "y": 0, "z": y},
        lambda x, y: {"viz": {"position": xy(x, y)}},
        lambda x, y: {"graphics": xy(x, y)},
    ],
)
def test_other_ways_to_keep_a_place(attributes):
    (warning,) = (made := Scenario.from_graph(chain(attributes), SETTINGS)).warnings
    assert distances_m(made) == HOPS_M
    assert "taken as metres" in warning
    assert distances_m(Scenario(made.to_dict())) == HOPS_M


def test_a_random_geometric_graph_with_a_node_out_of_range():
    places = dict(enumerate([*PLACES.values(), (500, 0)]))
    graph = nx.random_geometric_graph(4, 40, pos=places)
    made = Scenario.from_graph(nx.relabel_nodes(graph, dict(enumerate(PLACES))), SETTINGS)
    assert distances_m(made) == HOPS_M
    assert "on no link: '3'" in made.warnings[0]


OWN_DISTANCES = {a: {b: {"distance": f"{m} m"}} for (a, b), m in HOPS_M.items()}
OWN_PLACES = {
    "source": {"position": ["0 m", "0 m"]},
    "relay": {"power": "-4 dBm", "position": {"x": "35 m"}},
    "destination": {"position": {"x": "45 m"}},
}


@pytest.mark.parametrize(
    ("measured", "tables"),
    [
        (True, {}),
        (False, {"links": OWN_DISTANCES}),
        (False, OWN_PLACES),
        (False, {"sweep": {f"links.{a}.{b}.distance": [f"{m} m"] for (a, b), m in HOPS_M.items()}}),
    ],
)
def test_places_that_no_link_needs_are_not_read(tmp_path, measured, tables):
    graph = chain(lambda x, y: xy(7, 7), measured)  # which would be an error
    nx.write_graphml(graph, tmp_path / "net")
    for made in from_file(tmp_path, tables=tables), Scenario.from_graph(graph, SETTINGS | tables):
        assert distances_m(made) == HOPS_M
        assert "metres" not in str(made.warnings)


def test_a_distance_holds_beside_places_and_a_placed_node_can_be_moved(tmp_path):
    graph = chain(xy)
    graph.edges["source", "hut"]["distance_m"] = 30
    nx.write_gml(graph, tmp_path / "net")
    made = from_file(tmp_path).override({"relays.hut.position.x": "27 m"})
    assert distances_m(made) == {("source", "hut"): 30, ("hut", "destination"): 8}


def test_a_weight_is_named_where_a_distance_is_missing():
    graph = nx.Graph([(*ends, {"weight": m}) for ends, m in HOPS_M.items()])
    with pytest.raises(InputError, match=r"no distance from .*distance_m.*not read: 'weight'"):
        Scenario.from_graph(graph, SETTINGS)


def each_node(form):
    return "".join(form.format(at, name, *xy) for at, (name, xy) in enumerate(PLACES.items()))


EDITORS = {
    "GEXF": '<?xml version="1.0"?><gexf xmlns="http://gexf.net/1.3" version="1.3" '
    'xmlns:viz="http://gexf.net/1.3/viz"><graph defaultedgetype="undirected"><nodes>'
    + each_node('<node id="{}" label="{}"><viz:position x="{}" y="{}"/></node>')
    + '</nodes><edges><edge source="0" target="1"/><edge source="2" target="1"/></edges>'
    "</graph></gexf>",
    "GML": "graph\n[\nCreator Gephi\n"
    + each_node('node [ id {} label "{}" graphics [ x {} y {} z 0.0 w 10.0 ] ]\n')
    + "edge [ id 0 source 0 target 1 directed 1 ]\nedge [ id 1 source 2 target 1 directed 0 ]\n]",
    "JSON": '{"options": {"type": "undirected"}, "nodes": ['
    + each_node('{{"key": "{}", "attributes": {{"label": "{}", "x": {}, "y": {}}}}},')[:-1]
    + '], "edges": [{"key": "0", "source": "0", "target": "1"}, {"source": "2", "target": "1"}]}',
    "by index": '{"nodes": ['
    + each_node('{{"id": "{1}", "pos": [{2}, {3}], "noise": null}},')[:-1]
    + '], "links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}]}',
}


@pytest.mark.parametrize("form", EDITORS)
def test_files_of_other_programs(tmp_path, form):
    made = from_file(tmp_path, EDITORS[form])
    assert distances_m(made) == HOPS_M
    assert "taken as metres" in made.warnings[0]


def test_the_pixels_of_a_yed_drawing_are_no_places(tmp_path):
    with pytest.raises(InputError, match="distance: missing"):
        from_file(tmp_path, 'Creator\t"yFiles"\n' + EDITORS["GML"])


def cooja(place, around="{}"):
    motes = each_node(
        f"<mote><interface_config>a.Position{place}</interface_config>"
        "<interface_config>a.MoteID<id>1{0}</id></interface_config></mote>\n"
    )
    plugin = "<plugin>TimeLine<plugin_config><mote>0</mote></plugin_config></plugin>"
    return f"<simconf><simulation>{around.format(motes)}</simulation>{plugin}</simconf>"


def ns2(node):
    return "# $n(9) set X_ 1\n" + each_node(f"${node} set X_ {{2}}; ${node} set Y_ {{3}} ;# m\n")


SCENES = {
    "old Cooja": cooja("<x>{2}</x><y>{3}</y><z>0.0</z>"),
    "new Cooja": cooja('<pos x="{2}" y="{3}"/>', "<motetype>a.Type{}</motetype>"),
    "setdest": ns2("node_(1{0})"),
    "script": "set ns [new Simulator]\n" + ns2("n1{0}"),
}


@pytest.mark.parametrize("form", SCENES)
def test_positions_from_another_simulator(tmp_path, form):
    made = from_file(tmp_path, SCENES[form], "positions", source=10, destination=12)
    assert distances_m(made) == {("source", "11"): 35, ("11", "destination"): 10}
    assert made.warnings == []


@pytest.mark.parametrize("move", ["setdest 5 5 1", "set X_ 5"])
def test_movement_is_not_followed(tmp_path, move):
    text = SCENES["setdest"] + f'$ns_ at 2.0 "$node_(11) {move}"\n'
    made = from_file(tmp_path, text, "positions", source=10, destination=12)
    assert math.isclose(distances_m(made)["source", "11"], 35)
    assert "not followed" in made.warnings[0]


ENTITY = '<!DOCTYPE a [<!ENTITY b "c">]>'


@pytest.mark.parametrize(
    ("text", "model", "message"),
    [
        *((EDITORS[form], "positions", 'Use model = "graph"') for form in EDITORS),
        *((EDITORS[form], "edges", 'Use model = "graph"') for form in EDITORS),
        (SCENES["old Cooja"], "graph", 'a Cooja simulation. Use model = "positions"'),
        (SCENES["setdest"], "edges", 'an ns-2 scenario. Use model = "positions"'),
        ("from,to,gain\na,b,-40\n", "graph", 'For a table, use model = "edges"'),
        ("0 1 -40\n1 2 -30\n", "positions", 'use model = "edges"'),
        ("$node_($i) set X_ [expr 10*$i]\n", "positions", "line 1: .* Tcl is not run"),
        ("$n0 set X_ 1\n", "positions", "node '0' has no number for its y"),
        ("<simconf/>", "positions", "places no node"),
        (ENTITY + SCENES["old Cooja"], "positions", "entities"),
        (ENTITY + "<gexf/>", "graph", "entities"),
        (EDITORS["GML"][:-1], "graph", "not valid GML"),
        (EDITORS["JSON"][:-1], "graph", "not valid node-link JSON"),
        ('{"nodes": [], "links": [{"from": 1}]}', "graph", "'source' is missing"),
        (EDITORS["JSON"].replace('"source": "2"', '"source": "7"'), "graph", "'7', which is not"),
        ("", "graph", "is empty"),
    ],
    ids=range(22),
)
def test_a_wrong_file_is_refused_with_what_to_do(tmp_path, text, model, message):
    with pytest.raises(InputError, match=message):
        from_file(tmp_path, text, model)
