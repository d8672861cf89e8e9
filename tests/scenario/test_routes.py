"""Which routes a mesh keeps: the search, the keys of [routes], and what `check` shows of them."""

import itertools
import json
import math
import re
import subprocess
import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from running import run, scenario, whrelay

from whrelay_sim import InputError, Scenario
from whrelay_sim.model.mesh import Mesh
from whrelay_sim.scenario.scenario import plan_of

ALOHA = {"protocol": "aloha", "beacons.pb.power": "30 dBm", "links.pb.relay.distance": "5 m"}


def names(made, at=0):
    return [route.name for route in plan_of(made).points[at].system.routes]


def grid(columns, rows, range_m, overrides=None, step_m=10.0, **tables):
    """Its nodes are numbered row by row, and the flow runs between opposite corners."""
    places = [(step_m * x, step_m * y) for y in range(rows) for x in range(columns)]
    ends = {"source": 1, "destination": len(places)}
    topology = {"model": "positions", "file": np.array(places), "range": f"{range_m} m"} | ends
    return scenario(overrides, topology=topology, **tables)


def linked(hops, overrides=None, **tables):
    """Each hop is "FROM TO METRES", with commas between. Ambient power charges every relay."""
    links = {}
    for sender, receiver, metres in map(str.split, hops.split(",")):
        links.setdefault(sender, {})[receiver] = {"distance": f"{metres} m"}
    relay = {"power": "-4 dBm", "ambient": "1 mW"}
    return scenario(overrides, links=links, **{"relay": relay} | tables)


# The routes a, b, a>b and a>c, and a>b>c. By their gains b beats a, and a>c beats a>b.
WEB = (
    "source a 30, source b 20, a destination 20, b destination 20, a b 9, a c 5, b c 50, "
    "c destination 5"
)
TWO_FLOWS = "s1 a 9, s1 b 8, s2 b 9, a north 9, b north 9, b south 7, b c 5, c south 5"
ENDS = {
    "sources": {"s1": {"destination": ["north", "south"]}, "s2": {"destination": "south"}},
    "destinations": {"north": {}, "south": {}},
}


@pytest.mark.parametrize("seed", range(40))
def test_the_search_gives_every_path_in_the_order_that_sorting_gives(seed):
    rng, relays, ends = np.random.default_rng(seed), [f"r{n}" for n in range(7, 14)], ("x", "y")
    pairs = itertools.product(["s", *relays], [*relays, *ends])
    # Few losses make many ties, and in floats 0.1 + 0.2 is not 0.3.
    losses = {
        (a, b): Fraction(int(rng.integers(1, 4)), 10)
        for a, b in pairs
        if a != b and rng.random() < (0.25 if b in ends else 0.45)
    }
    graph = nx.DiGraph(list(losses))
    graph.add_nodes_from(["s", *ends])
    every = [tuple(path) for end in ends for path in nx.all_simple_paths(graph, "s", end)]
    every.sort(key=lambda p: (len(p), sum(map(losses.get, itertools.pairwise(p))), p))
    mesh = Mesh(relays, {hop: 1.0 / float(loss) for hop, loss in losses.items()})
    assert list(mesh.paths("s", ends, direct=True)) == every
    assert list(mesh.paths("s", ends)) == [path for path in every if len(path) > 2]
    assert mesh.best_first(reversed(every)) == every


@pytest.mark.parametrize(
    ("keys", "kept"),
    [
        ({}, "a b a>b a>c b>c a>b>c"),
        ({"spare_hops": 0}, "a b"),
        ({"spare_hops": 1}, "a b a>b a>c b>c"),
        ({"most": 1}, "b"),
        ({"most": 3}, "a b a>c"),
        ({"most": 3, "spare_hops": 0}, "a b"),
        ({"only": ["a>b>c", "b", "b"]}, "b a>b>c"),
        ({"only": ["a>b>c", "a>b", "a>c"], "spare_hops": 0}, "a>b a>c"),
        ({"only": ["a>b>c", "a>b", "a>c"], "most": 1}, "a>c"),
    ],
)
def test_the_keys_alone_and_together(keys, kept):
    made = linked(WEB, routes=keys)
    assert (names(made), made.warnings) == (kept.split(), [])
    resolved = json.loads(json.dumps(plan_of(made).points[0].resolved))
    assert names(Scenario(resolved)) == kept.split()


def test_a_mesh_with_too_many_routes_keeps_its_shortest_and_says_so_once():
    made = grid(4, 3, 15)
    assert names(made) == ["2>7", "6>11", "6>7"]
    [warning] = made.warnings
    assert "routes.spare_hops = 0 and routes.most = 100. That leaves 6 of the 10" in warning
    assert "routes" not in plan_of(made).points[0].resolved
    assert list(run(made.override({"blocks": 20}))[0].routes) == names(made)


def test_2000_routes_are_all_kept_and_one_more_brings_the_default():
    layers = [["source"], *([f"r{a}_{b}" for b in range(n)] for a, n in enumerate([10, 10, 20]))]
    steps = itertools.pairwise([*layers, ["destination"]])
    hops = ", ".join(f"{a} {b} 9" for step in steps for a, b in itertools.product(*step))
    assert len(names(linked(hops))) == 2000
    assert names(linked(f"{hops}, r0_0 destination 9")) == ["r0_0"]


@pytest.mark.parametrize("step_m", [10.0, 10 / 3, math.pi])
def test_ties_in_a_large_grid_go_by_route_order_whatever_the_rounding(step_m):
    def onward(path):
        node = path[-1]
        if node == 400:
            yield ">".join(map(str, path[1:-1]))
        steps = [node + 1] * (node % 20 > 0) + [node + 20] * (node <= 380)
        for each in sorted(steps, key=str):
            yield from onward([*path, each])

    made = grid(20, 20, 1.1 * step_m, step_m=step_m)
    assert names(made) == list(itertools.islice(onward([1]), 100))


def test_keys_that_keep_too_many_are_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"limit of 2,000\. Set routes\.most to 2,000 or less"):
        grid(10, 10, 11, routes={"spare_hops": 0})


def test_by_default_many_flows_share_the_limit():
    made = scenario(topology={"model": "parallel", "sources": 50, "relays": 41})
    assert len(names(made)) == 2000
    assert "routes.most = 40." in made.warnings[0]


@pytest.mark.parametrize(
    ("keys", "kept"),
    [
        ({"most": 1}, "s1>b>south s2>b>south"),
        ({"spare_hops": 0}, "s1>a>north s1>b>north s1>b>south s2>b>south"),
        ({"only": ["a", "b>c"]}, "s1>a>north s1>b>c>south s2>b>c>south"),
        ({"only": ["s1>b>north", "s2>b"]}, "s1>b>north s2>b>south"),
    ],
)
def test_each_flow_keeps_its_own_over_all_its_destinations(keys, kept):
    assert names(linked(TWO_FLOWS, routes=keys, **ENDS)) == kept.split()


@pytest.mark.parametrize("keys", [{"most": 1}, {"only": "b"}, {"most": 1, "spare_hops": 0}])
def test_the_direct_route_is_not_theirs_to_choose(keys):
    made = linked(f"{WEB}, source destination 40", routes=keys)
    assert names(made) == ["b"]
    assert names(made.override({"destination.direct": "fallback"})) == ["b", "source>destination"]


@pytest.mark.parametrize(
    ("more", "keys", "taken"),
    [
        ("", {}, "a"),
        ("", {"spare_hops": 2}, "a"),
        ("", {"most": 1}, "b"),
        ("", {"only": "a>b>c"}, "a>b>c"),
        (", source destination 40", {}, "source>destination"),
        (", source destination 40", {"most": 1}, "source>destination"),
        (", source destination 40", {"only": "a>c"}, "a>c"),
    ],
)
def test_under_aloha_a_flow_takes_the_first_of_the_routes_kept(more, keys, taken):
    assert names(linked(WEB + more, protocol="aloha", routes=keys)) == [taken]


def test_aloha_takes_the_first_route_of_a_mesh_of_any_size():
    assert names(grid(4, 3, 15, ALOHA)) == ["2>7"]


@pytest.mark.parametrize(
    "only",
    [
        "6>7",
        [" 6 > 7 "],
        "6 -> 7",
        "source → 6 → 7 → destination",
        "1>6>7>12",
        "6>7>destination",
        [[6, 7]],
        [[1, 6, 7, 12]],
    ],
)
def test_ways_to_write_a_route(only):
    made = grid(4, 3, 15, routes={"only": only})
    assert (names(made), made.warnings) == (["6>7"], [])
    assert names(Scenario(plan_of(made).points[0].resolved)) == ["6>7"]


def test_names_that_are_numbers_or_hold_an_arrow():
    hops = "source 7 9, 7 destination 9, source x>y 9, x>y z- 9, z- 7 9"
    assert names(linked(hops, routes={"only": 7})) == ["7"]
    assert names(linked(hops, routes={"only": "x>y>z->7"})) == ["x>y>z->7"]
    both = "source a>b 9, a>b destination 9, source a 9, a b 9, b destination 9"
    with pytest.raises(InputError, match="'a>b' could be one node or 2"):
        linked(both, routes={"only": "a>b"})
    made = linked(both, routes={"only": [["a", "b"]]})
    assert plan_of(made).points[0].system.routes[0].hops == 3


@pytest.mark.parametrize(
    ("only", "message"),
    [
        ("b>a", "'b>a' is no route: there is no link from 'b' to 'a'"),
        ("c", "the link from 'source' to 'c' carries energy only"),
        ("a>bb", "there is no relay 'bb'. Did you mean 'b'?"),
        ("a, b", 'several as \\["a>b", "c"\\]'),
        ("a>", "there is no relay ''"),
        ("a>b>a", "it passes 'a' twice"),
        ("a>source>b", "'source' is a source"),
        ("source>destination", "has no relay.*destination.direct"),
        ([], "expected routes such as"),
        ([[]], "expected routes such as"),
        (True, "expected routes such as"),
    ],
)
def test_a_named_route_that_is_no_path(only, message):
    energy = {"links.source.c": {"distance": "9 m", "data": False}}
    with pytest.raises(InputError, match=f"routes.only: .*{message}") as refusal:
        linked(f"{WEB}, source destination 40", energy | {"routes.only": only})
    assert len(refusal.value.problems) == 1


@pytest.mark.parametrize(
    ("only", "message"),
    [("a", "names no route from 's2'"), ("s2>b>north", "not a destination of the flow of 's2'")],
)
def test_named_routes_must_serve_every_flow(only, message):
    with pytest.raises(InputError, match=message):
        linked(TWO_FLOWS, routes={"only": only}, **ENDS)


def test_a_relay_on_no_route_needs_no_power_and_only_harvests():
    made = linked(WEB, relay={}, relays={"b": {"power": "-4 dBm"}}, routes={"only": "b"})
    relays = run(made.override({"blocks": 50}))[0].relays
    assert relays["a"].harvested_j > relays["a"].spent_j == 0.0
    assert relays["b"].spent_j > 0.0


def test_the_routes_follow_a_sweep_of_the_keys_or_of_the_gains():
    made = linked(WEB, sweep={"routes.most": {"from": 1, "to": 3}})
    assert [len(names(made, at)) for at in range(3)] == [1, 2, 3]
    made = linked(WEB, routes={"most": 1}, sweep={"links.source.a.distance": ["30 m", "9 m"]})
    assert [names(made, 0), names(made, 1)] == [["b"], ["a"]]


@pytest.mark.parametrize(
    ("keys", "sweep"),
    [
        ({}, {"relay.power": ["0 dBm", "1 dBm"]}),
        ({"most": 5}, {"relay.power": ["0 dBm", "1 dBm"]}),
        ({"spare_hops": 1}, {"channel.path_loss_exponent": [2, 3]}),
    ],
)
def test_points_share_routes_that_their_values_cannot_change(keys, sweep):
    one, other = plan_of(grid(4, 3, 15, routes=keys, sweep=sweep)).points
    assert one.system.routes is other.system.routes


def test_parallel_relays_do_without_networkx():
    tables = {"protocol": "af-fixed", "eh_fraction": 0.5}
    tables["topology"] = {"model": "parallel", "relays": 3}
    script = f"import sys, whrelay_sim; whrelay_sim.Scenario({tables}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "whrelay_sim.model.mesh" in loaded
    assert "networkx" not in loaded


def test_too_many_links_are_refused_with_the_remedy():
    with pytest.raises(InputError, match=r"limit of 10,000\. Shorten topology\.range"):
        grid(20, 20, 35)


@pytest.fixture
def file(tmp_path):
    rows = (f"{10 * x},{10 * y}" for y in range(3) for x in range(4))
    (tmp_path / "grid.csv").write_text("\n".join(["x,y", *rows]))
    (tmp_path / "grid.toml").write_text(
        'protocol = "df-discrete"\nrelay.power = "0 dBm"\n[topology]\nmodel = "positions"\n'
        'file = "grid.csv"\nsource = 1\ndestination = 12\nrange = "15 m"'
    )
    return tmp_path / "grid.toml"


def test_check_names_the_routes_their_rule_and_the_relays_left_out(file):
    text = whrelay("check", file).out
    assert "3 routes, kept by routes.spare_hops = 0 and routes.most = 100 (the default" in text
    assert "6 relays on no route\n3, 4, 5, 8, 9, 10\n" in text
    [point] = whrelay("check", file, "--json", "--set", "routes.only=6>11").json["points"]
    assert point["routes"] == ["6>11"]
    assert point["routes_chosen_by"] == {"only": ["6>11"]}
    assert point["routes_chosen_by_default"] is False
    assert point["relays_on_no_route"] == ["2", "3", "4", "5", "7", "8", "9", "10"]


def test_a_node_that_is_moved_keeps_its_links_with_a_warning(file):
    assert "topology.range" not in whrelay("check", file).err
    ran = whrelay("check", file, "--set", "relays.6.position.x=-30 m")
    assert "topology.range: it chose the links before the scenario moved '6'" in ran.err


def test_of_many_relays_only_those_at_work_have_a_row(file, tmp_path):
    rows = (f"{10 * x},{10 * y}" for y in range(3) for x in range(8))
    file.with_suffix(".csv").write_text("\n".join(["x,y", *rows]))
    keys = "topology.destination=3", "routes.only=2", "relay.power=-20 dBm", "blocks=20"
    sets = [word for key in keys for word in ("--set", key)]
    printed = whrelay("run", file, *sets, "--trace", tmp_path / "trace").out
    assert "also have 21 idle relays" in printed
    summary = whrelay("trace", "summary", tmp_path / "trace").out
    assert "On no route: 4, 5, 6," in summary
    assert set(re.findall(r"^ *(\d+)  ", summary, re.MULTILINE)) == {"2"}


@pytest.mark.parametrize("overhear", ["false", "true"])
def test_the_plot_marks_both_with_few_links_or_many(file, overhear, monkeypatch):
    figures = []
    monkeypatch.setattr("whrelay_sim.report.drawing.save", lambda figure, _: figures.append(figure))
    sets = "--set", f"topology.overhear={overhear}"
    assert whrelay("check", file, *sets, "--plot", file.with_suffix(".png")).code == 0
    (axes,) = figures[0].axes
    hollow = [each.get_xydata()[0].tolist() for each in axes.lines if each.get_mfc() == "white"]
    assert sorted(hollow) == [[0, 10], [0, 20], [10, 20], [20, 0], [30, 0], [30, 10]]
    layers = [each.zorder for each in axes.patches]
    layers += [each.zorder for each in axes.collections for _ in each.get_segments()]
    assert layers.count(max(layers)) == 7  # the hops of 2>7, 6>7 and 6>11
