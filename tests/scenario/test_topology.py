"""Networks from links, generators and graphs, and the mistakes that they can hold."""

import itertools
import math

import networkx as nx
import numpy as np
import pytest
from running import SCENARIOS, run, scenario, whrelay

from whrelay_sim import InputError, Scenario
from whrelay_sim.scenario.scenario import plan_of

SETTINGS = {"protocol": "df-discrete", "blocks": 300, "relay": {"power": "-4 dBm"}}


def linked(*hops, **tables):
    """Each hop is "FROM TO", or "FROM TO energy"."""
    links = {}
    for sender, receiver, *energy in map(str.split, hops):
        links.setdefault(sender, {})[receiver] = {"distance": "20 m", "data": not energy}
    return scenario(links=links, **tables)


def point(made):
    return plan_of(made).points[0]


def routes(made):
    return [route.name for route in point(made).system.routes]


def test_routes_are_ordered_by_hops_and_then_by_name():
    hops = "source r2", "source r10", "r2 r10", "r10 r2", "r2 destination", "r10 destination"
    assert routes(linked(*hops, "source destination")) == ["r10", "r2", "r10>r2", "r2>r10"]


@pytest.mark.parametrize(
    ("hops", "message"),
    [
        (["source a", "b destination"], "no route to the destination.*'a'"),
        (["source destination"], "no route"),
        (["source a", "a destination energy"], "no route"),
        (["source a", "a destinaton"], "did you mean 'destination'"),
        (["source a", "a a", "a destination"], "a link from 'a' to itself"),
        (["source a", "a b", "b destination"], "can never be charged: 'b'"),
    ],
)
def test_broken_networks(hops, message):
    with pytest.raises(InputError, match=message):
        linked(*hops)


def test_a_relay_may_be_charged_by_overhearing_another():
    made = linked("source a", "a destination", "a b energy", "source c", "c b", "b destination")
    assert run(made)[0].relays["b"].harvested_j > 0


def test_settings_for_a_relay_on_no_link():
    with pytest.raises(InputError, match=r"relay 'rely' is on no link.*'relay'"):
        scenario({"relays.rely.power": "0 dBm"})


def test_too_many_routes_are_cut_down_without_listing_them():
    names = [f"r{at}" for at in range(40)]  # over 40! routes
    pairs = itertools.permutations(["source", *names, "destination"], 2)
    assert routes(linked(*map(" ".join, pairs))) == sorted(names)


def test_a_mesh_that_leads_nowhere_is_not_searched():
    mesh = map(" ".join, itertools.permutations(["a", *(f"m{at}" for at in range(40))], 2))
    assert routes(linked("source a", "a destination", *mesh)) == ["a"]


def placed(relay_at):
    ends = {"source.position": ["0 m", "0 m"], "destination.position": ["0.04 km", "0 m", "5 m"]}
    return Scenario(
        SETTINGS
        | {"relay": {"power": "-4 dBm", "position": relay_at}}
        | {key.split(".")[0]: {"position": at} for key, at in ends.items()}
    )


def test_distances_come_from_positions():
    assert point(placed(["30 m", "40 m"])).network.distances_m == pytest.approx(
        {("source", "relay"): 50.0, ("relay", "destination"): math.sqrt(100 + 1600 + 25)}
    )


def test_nodes_that_are_too_close():
    with pytest.raises(InputError, match="'relay' and 'source' are at one position"):
        placed(["0 m", "0 cm"])
    assert "under 1 m" in placed(["50 cm", "0 m"]).warnings[0]


def test_the_number_of_relays_is_a_sweep_axis():
    made = scenario(blocks=50, topology="parallel", sweep={"topology.relays": [1, 3]})
    assert [list(each.relays) for each in run(made)] == [["r1"], ["r1", "r2", "r3"]]


def test_a_line_is_one_route_that_the_source_charges():
    made = scenario(topology={"model": "line", "relays": 2, "length": "30 m"})
    assert routes(made) == ["r1>r2"]
    assert point(made).network.distances_m["source", "r2"] == 20.0


def test_one_more_random_relay_moves_no_other_and_all_keep_apart():
    def field(relays, seed=1):
        given = {"model": "random", "relays": relays, "seed": seed, "length": "9 m", "width": "9 m"}
        return point(scenario(topology=given)).network.positions_m

    assert field(24).items() < field(25).items()
    assert field(25) != field(25, seed=2)
    assert min(itertools.starmap(math.dist, itertools.combinations(field(25).values(), 2))) >= 1.0


@pytest.fixture
def graph():
    graph = nx.DiGraph()
    graph.add_node("b", power="2 dBm", **{"battery.capacity": "3 mJ"})
    for relay, first_m in ("a", 35.0), ("b", 30.0):
        graph.add_edge("source", relay, distance_m=first_m)
        graph.add_edge(relay, "destination", distance="10 m")
    return graph


@pytest.fixture
def by_hand():
    last = {"destination": {"distance": "10 m"}}
    links = {"source": {"a": {"distance": "35 m"}, "b": {"distance": "30 m"}}, "a": last, "b": last}
    relays = {"b": {"power": "2 dBm", "battery": {"capacity": "3 mJ"}}}
    return run(Scenario(SETTINGS | {"links": links, "relays": relays}))[0]


def test_a_graph_is_the_same_as_its_links(graph, by_hand):
    assert run(Scenario.from_graph(graph, SETTINGS))[0] == by_hand
    assert run(Scenario.from_graph(graph.to_undirected(), SETTINGS))[0] == by_hand


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_so_is_a_graphml_file(graph, by_hand, tmp_path, encoding):
    nx.write_graphml(graph, tmp_path / "net.graphml", encoding=encoding)
    tables = SETTINGS | {"topology": {"model": "graphml", "file": "net.graphml"}}
    assert run(Scenario(tables, tmp_path))[0] == by_hand


def test_an_unknown_attribute_of_a_graph_gets_a_warning(graph):
    graph.edges["source", "a"]["fadng"] = "none"
    assert "Did you mean 'fading'?" in Scenario.from_graph(graph, SETTINGS).warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [("<graphml>", "not valid GraphML"), ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "entities")],
)
def test_broken_graphml(tmp_path, text, message):
    (tmp_path / "net.graphml").write_text(text)
    with pytest.raises(InputError, match=message):
        scenario(folder=tmp_path, topology={"model": "graphml", "file": "net.graphml"})


def test_check_draws_the_topology(tmp_path):
    def drawing(*arguments):
        file = tmp_path / "net.png"
        assert (
            whrelay("check", SCENARIOS / "five-relays.toml", "--plot", file, *arguments).code == 0
        )
        return file.read_bytes()

    assert (plain := drawing()).startswith(b"\x89PNG")
    assert drawing("--set", "links.r1.r2.data=false") != plain


def test_a_graph_that_gives_a_distance_twice_is_refused():
    graph = nx.DiGraph()
    graph.add_edge("source", "a", distance_m=35, distance="20 m")
    graph.add_edge("a", "destination", distance_m=10)
    with pytest.raises(InputError, match="gives a distance twice"):
        Scenario.from_graph(graph, SETTINGS)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_rounding_does_not_break_a_tie(engine):
    """Like relays without fading take turns, and each round begins with a three-way tie."""
    made = scenario(
        {"channel.fading": "none", "relay.power": "-20 dBm"},
        topology={"model": "parallel", "relays": 3},
        selection="max-energy",
    )
    relays = run(made, engine=engine)[0].relays.values()
    assert [round(each.spent_j / 5e-6) for each in relays] == [667, 666, 666]


def graphml(folder, keys="", nodes=None, ids=("source", "hut", "destination"), **options):
    """A chain of 35 m and 10 m. `nodes` gives what stands inside each node's element."""
    inside = "".join(f'<node id="{each}">{(nodes or {}).get(each, "")}</node>' for each in ids)
    for ends, metres in zip(itertools.pairwise(ids), (35, 10), strict=True):
        inside += '<edge source="{}" target="{}"><data key="d">{}</data></edge>'.format(
            *ends, metres
        )
    (folder / "net.graphml").write_text(
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns" '
        'xmlns:y="http://www.yworks.com/xml/graphml">'
        f'<key id="d" for="edge" attr.name="distance_m" attr.type="double"/>{keys}'
        f'<graph edgedefault="directed">{inside}</graph></graphml>'
    )
    return scenario(folder=folder, topology={"model": "graphml", "file": "net.graphml"} | options)


def key(name, default, scope='for="node"', kind="string"):
    start = f'<key id="{name}" {scope} attr.name="{name}" attr.type="{kind}">'
    return f"{start}<default>{default}</default></key>"


@pytest.mark.parametrize("scope", ['for="edge"', 'for="all"', ""])
def test_a_default_reaches_the_links_in_every_scope_that_holds_them(tmp_path, scope):
    made = graphml(tmp_path, key("path_loss_exponent", 2, scope, "double"))
    gains = [link.path_gain for link in point(made).system.links]
    assert (gains, made.warnings) == (pytest.approx([10**-2, 35**-2]), [])


@pytest.mark.parametrize("scope", ['for="node"', 'for="all"', ""])
def test_a_default_that_only_relays_take_is_not_called_ignored(tmp_path, scope):
    made = graphml(tmp_path, key("battery.capacity", "0.5 mJ", scope))
    assert (point(made).system.relays[0].capacity_j, made.warnings) == (5e-4, [])


def test_defaults_hold_in_a_graph_that_networkx_read(tmp_path):
    graphml(tmp_path, key("battery.capacity", "0.5 mJ"))
    made = Scenario.from_graph(nx.read_graphml(tmp_path / "net.graphml"), SETTINGS)
    assert point(made).system.relays[0].capacity_j == 5e-4


def test_an_empty_default_is_none(tmp_path):
    assert graphml(tmp_path, key("noise", "") + key("x_m", " ", kind="double")).warnings == []


def test_attributes_without_effect_are_still_named(tmp_path):
    keys = key("colour", "red") + key("battery.capacity", "0.5 mJ")
    own = {"source": '<data key="battery.capacity">1 J</data>'}
    colour, capacity = graphml(tmp_path, keys, own).warnings
    assert "'colour' is ignored" in colour
    assert "'battery.capacity' is ignored on a source" in capacity


HOPS_M = {("source", "hut"): 35.0, ("hut", "destination"): 10.0}
IDS = "n0", "n1", "n2"
LABEL_KEYS = {
    "yEd": (
        '<key id="k" for="node" yfiles.type="nodegraphics"/>',
        '<y:ShapeNode><y:Geometry x="0" y="9"/><y:NodeLabel>{}\n</y:NodeLabel>'
        '<y:Shape type="ellipse"/></y:ShapeNode>',
    ),
    "Gephi": ('<key id="k" for="node" attr.name="label" attr.type="string"/>', "{}"),
    "igraph": ('<key id="k" for="node" attr.name="name" attr.type="string"/>', "{}"),
}


def labelled(folder, editor, labels, **options):
    keys, form = LABEL_KEYS[editor]
    nodes = {
        n: f'<data key="k">{form.format(each)}</data>' for n, each in zip(IDS, labels, strict=True)
    }
    return graphml(folder, keys, nodes, IDS, **options)


@pytest.mark.parametrize("editor", LABEL_KEYS)
def test_labels_are_names_where_an_editor_chose_the_ids(tmp_path, editor):
    made = labelled(tmp_path, editor, ["source", "hut", "destination"])
    assert (point(made).network.distances_m, made.warnings) == (HOPS_M, [])


def test_keys_name_the_ends_by_id_or_by_label(tmp_path):
    by_id = graphml(tmp_path, ids=("1", "hut", "sink"), source=1, destination="sink")
    by_label = labelled(tmp_path, "yEd", ["AP", "hut", "sink"], source="AP", destination="sink")
    assert point(by_id).network.distances_m == point(by_label).network.distances_m == HOPS_M


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        ("AP hut sink", {}, "no node named 'source'. Set `source` to one of: 'AP', 'hut', 'sink'"),
        ("source source destination", {}, "two nodes are both named 'source'"),
        ("AP source destination", {"source": "AP"}, "no other node can be named 'source'"),
        ("AP hut sink", {"source": "AP", "destination": "AP"}, "the same node"),
    ],
)
def test_unclear_ends_are_refused(tmp_path, labels, options, message):
    with pytest.raises(InputError, match=message):
        labelled(tmp_path, "Gephi", labels.split(), **options)


def from_positions(folder, text, **options):
    (folder / "nodes.txt").write_text(text)
    given = {"model": "positions", "file": "nodes.txt", "source": 1, "destination": 3}
    return scenario(folder=folder, topology=given | options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id x y\n1 0 0\n2 21 28\n3 27 36\n", {}),
        ("0,0\n21,28\n27,36\n", {}),
        ("Y (cm);Node;X (cm)\n3600;3;2700\n0;1;0\n2800;2;2100\n", {}),
        ("x_m,y_m,z_m\n0,0,0\n21,0,28\n27,0,36\n", {}),
        ("1 0 0\n2 21 28\n3 27 36\n", {"position_columns": [2, 3]}),
        ("1 0 0\n2 0.035 0\n3 0.045 0\n", {"name_column": 1, "unit": "km"}),
        ("1 0 0 1\n2 35 0 1\n3 45 0 1\n", {"name_column": 1}),
        ("floor,x,y\n1,0,0\n2,9,9\n1,35,0\n1,45,0\n", {"where": {"floor": 1}}),
        ("", {"file": np.array([[0, 0], [35, 0], [45, 0]])}),
    ],
)
def test_a_list_of_positions_gives_each_relay_two_hops(tmp_path, text, options):
    made = from_positions(tmp_path, text, **options)
    hops_m = {("source", "2"): 35.0, ("2", "destination"): 10.0}
    assert (point(made).network.distances_m, made.warnings) == (pytest.approx(hops_m), [])


def test_names_match_as_typed_and_a_row_of_totals_is_no_relay(tmp_path):
    text = "name,x,y\nKu\u0308che,0,0\nhut\0\0,35,0\n3,45,0\nTotal,80,0\n"
    made = from_positions(tmp_path, text, source="K\u00fcche")
    assert routes(made) == ["hut"]
    assert "line 5: left out" in str(made.warnings)


def test_a_range_links_the_listed_nodes_that_are_within_it(tmp_path):
    text = "source,0,0\na,10,0\nb,20,0\ndestination,30,0\n"
    ends = {"source": "source", "destination": "destination"}
    assert routes(from_positions(tmp_path, text, **ends)) == ["a", "b"]
    assert routes(from_positions(tmp_path, text, range="12 m", **ends)) == ["a>b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 0 0\n2 35 0\n3 45 0\n", "Set `position_columns`"),
        ("id,lat,lon\n1,52.1,4.3\n2,152.2,4.3\n3,52.3,4.3\n", "line 3: .* no latitude"),
        ("id,lat,lon\n1,52.1,4.3\n2,0,0\n3,52.3,4.3\n", "line 3: .* over 500 km"),
        ("id,x,y\n1,0,0\n1,35,0\n3,45,0\n", "line 2 .*2 nodes are named '1'"),
        ("id,x,y\n1,0,0\n2,,0\n3,45,0\n", "line 3: '' in column 'x' is not a plain number"),
        ("x,y\n" + "1,2\n" * 503, "501 relays pass the limit"),
    ],
    ids=range(6),
)
def test_unclear_positions_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        from_positions(tmp_path, text)


# At 60° north, a thousandth of a degree is 111.195 m northwards and half of that eastwards.
DEGREES = "1,60,10\n2,60,10.001\n3,60.001,10.001\n"
LINED_UP = """\
node no   kind of mast    latitude (N)   longitude (E)   height (m)
-------   ------------    ------------   -------------   ----------
1         big steel one   60.000         10.000          30
2         a pole          60.000         10.001          2
3         a pole          60.001         10.001          9
"""


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("id,lat,lon\n" + DEGREES, {}),
        ("id,Latitude,lng\n" + DEGREES, {"position_columns": [2, 3]}),
        ("id,gps_lat,gps_long\n" + DEGREES, {"position_columns": ["gps_long", "gps_lat"]}),
        ("id,y (°),x (deg)\n" + DEGREES, {}),
        ("lat,lon\n-60,179.9995\n-60,-179.9995\n-60.001,-179.9995\n", {}),
        ("id,y,x\n,deg,deg\n" + DEGREES, {}),
        (LINED_UP, {}),
    ],
    ids=range(7),
)
def test_degrees_give_distances_on_the_earth(tmp_path, text, options):
    made = from_positions(tmp_path, text, **options)
    hops_m = {("source", "2"): 55.5975, ("2", "destination"): 111.195}
    assert (point(made).network.distances_m, made.warnings) == (pytest.approx(hops_m, rel=1e-5), [])


def test_a_height_goes_with_degrees(tmp_path):
    made = from_positions(tmp_path, LINED_UP, position_columns=["latitude", "longitude", "height"])
    assert point(made).network.distances_m["source", "2"] == pytest.approx(np.hypot(55.5975, 28))


def test_degrees_without_their_names_get_a_warning_and_metres_with_such_names_stay(tmp_path):
    made = from_positions(tmp_path, "10.0,60.0\n10.02,60.0\n10.02,60.01\n")
    assert "If they hold degrees" in made.warnings[0]
    made = from_positions(tmp_path, "long (m),lat (m)\n0,0\n35,0\n45,0\n", position_columns=[1, 2])
    assert point(made).network.distances_m["source", "2"] == 35


def test_identical_edges_are_one_link_and_different_ones_are_refused():
    graph = nx.MultiDiGraph()
    for ends in [*HOPS_M, ("source", "hut")]:
        graph.add_edge(*ends, distance_m=HOPS_M[ends])
    made = Scenario.from_graph(graph, SETTINGS)
    assert point(made).network.distances_m == HOPS_M
    assert "one link: from 'source' to 'hut'" in made.warnings[0]
    graph.add_edge("source", "hut", distance_m=20)
    with pytest.raises(InputError, match="two edges from 'source' to 'hut', and they differ"):
        Scenario.from_graph(graph, SETTINGS)


@pytest.mark.parametrize(
    ("place", "name", "value"),
    [
        ("hut", "program", "survey"),
        ("destination", "program", 7),
        ("source", "destination", "harbour"),
        ("source", "traffic", "periodic"),
        ("hut", "ambient.celsius", 20),
        ("hut", "noise_figure", "5 dB"),
        ("destination", "direct", "first"),
        (("source", "hut"), "path_gain", "-60 dB"),
        (("source", "hut"), "shadowing.correlation", 0.5),
    ],
)
def test_an_attribute_that_the_scenario_cannot_take_is_the_graphs_own(tmp_path, place, name, value):
    graph = nx.DiGraph([(*ends, {"distance_m": metres}) for ends, metres in HOPS_M.items()])
    graph.nodes["hut"]["antenna_gain"] = "3 dBi"
    clean = point(Scenario.from_graph(graph, SETTINGS)).resolved
    (graph.nodes if place in graph else graph.edges)[place][name] = value
    nx.write_graphml(graph, tmp_path / "net.graphml")
    tables = SETTINGS | {"topology": {"model": "graphml", "file": "net.graphml"}}
    for made in Scenario.from_graph(graph, SETTINGS), Scenario(tables, tmp_path):
        (warning,) = made.warnings
        assert f"attribute {name!r} is ignored" in warning
        assert point(made).resolved == clean
        with pytest.raises(InputError, match=r"relay\.program"):
            made.override({"relay.program": "survey"})


def test_a_graph_can_name_a_program_of_the_scenario(tmp_path):
    (tmp_path / "idle.py").write_text(
        "from whrelay_sim import Program\n"
        "class Idle(Program):\n"
        "    name = 'idle'\n"
        "    def run(self, node): yield from ()\n"
    )
    graph = nx.DiGraph([(*ends, {"distance_m": metres}) for ends, metres in HOPS_M.items()])
    graph.nodes["hut"]["program"] = "idle"
    made = Scenario.from_graph(graph, SETTINGS | {"plugins": ["idle.py"]}, tmp_path)
    assert list(point(made).system.programs) == ["hut"]


def test_a_graph_may_use_a_keys_name_for_data_of_its_own():
    def made(edge=(), **relay):
        graph = nx.DiGraph()
        graph.add_node("r", power="0 dBm", **relay)
        graph.add_edges_from([("source", "r"), ("r", "destination")], distance_m=9, **dict(edge))
        return Scenario.from_graph(graph, {"protocol": "af-discrete"})

    foreign = made({"frequency": 2.4}, split="train")
    assert point(foreign).resolved == point(made()).resolved
    split, frequency = foreign.warnings
    assert "'split' is ignored where it is not valid" in split
    assert 'expected a frequency with its unit, such as "915 MHz"' in frequency
    assert point(made(split=0.5)).system.relays[0].split == 0.5
    with pytest.raises(InputError, match="noise: expected a power"):
        made(noise=3)
