"""The keys of traffic, flows, start bits and aloha: what they build, and what they leave alone."""

import json
import math
import random

import pytest
from running import run, scenario, whrelay

import whrelay_sim
from whrelay_sim.model.nodes import Bits, MainsNode
from whrelay_sim.model.traffic import Arrivals, Traffic
from whrelay_sim.scenario.scenario import plan_of
from whrelay_sim.scenario.schema.tables import FLOW_METRICS
from whrelay_sim.study.choice import work

POISSON = {"model": "poisson", "interval": "2 s"}
LINES = """\
blocks = 60
snr_threshold = "40 dB"
relay.power = "-4 dBm"
control.duration = "5 ms"
control.backoff = "50 ms"
traffic.model = "poisson"
traffic.interval = "0.7 s"
traffic.retries = 2
source.destination = "north"
source.power = "30 dBm"
sources.a.traffic.model = "periodic"
sources.b.destination = "south"
sources.b.traffic.queue = 2
sources.c.harvester = "linear"
sources.c.power = "0 dBm"
destinations.north.noise = "-95 dBm"
destinations.south.antenna_gain = "3 dBi"
beacons.pb.power = "40 dBm"
links.pb.relay.distance = "12 m"
links.pb.c.distance = "9 m"
links.a.r1.distance = "30 m"
links.a.r2.distance = "25 m"
links.b.r2.distance = "20 m"
links.c.r1.distance = "5 m"
links.r1.north.distance = "10 m"
links.r2.north.distance = "12 m"
links.r2.south.distance = "8 m"
""".splitlines()


def point_of(made):
    return plan_of(made).points[0]


def load(folder, lines=LINES, protocol="df-continuous", **overrides):
    (folder / "flows.toml").write_text("\n".join(lines))
    return whrelay_sim.load(folder / "flows.toml", {"protocol": protocol} | overrides)


def numbers(made, **options):
    """A result, less how long it took."""
    dumped = run(made, **options)[0].model_dump()
    return {name: each for name, each in dumped.items() if name != "wall_s"}


def test_each_end_lays_its_table_over_the_shared_ones(tmp_path):
    system = point_of(load(tmp_path)).system
    a, b, c = system.flows
    assert (a.source, b.source) == (MainsNode("a", 1.0), MainsNode("b", 1.0))
    assert (c.source.is_source, c.source.power_w) == (True, 1e-3)
    assert [each.destinations for each in system.flows] == [("north",), ("south",), ("north",)]
    assert a.traffic == Traffic(Arrivals.PERIODIC, 0.7, retries=2)
    assert b.traffic == Traffic(Arrivals.POISSON, 0.7, queue=2, retries=2)
    assert system.noise_w["north"] == pytest.approx(10**-12.5)
    assert system.noise_w["south"] == pytest.approx(1e-13)
    assert system.links[system.link_index["r2", "south"]].path_gain == pytest.approx(10**0.3 / 8**3)
    assert system.bits == Bits(0.005, 0.0, 0.05)
    routes = ["a>r1>north", "a>r2>north", "b>r2>south", "c>r1>north"]
    assert [each.name for each in system.routes] == routes


def test_aloha_keeps_the_first_route_of_each_flow(tmp_path):
    made = load(tmp_path, protocol="aloha", **{"links.b.south.distance": "30 m"})
    routes = [each.name for each in point_of(made).system.routes]
    assert routes == ["a>r1>north", "c>r1>north", "b>south"]
    assert "on no route: 'r2'. Under aloha" in made.warnings[0]


def test_source_and_destination_exist_beside_named_ends_only_on_a_link(tmp_path):
    linked = {"links.source.r1.distance": "9 m", "links.r1.destination.distance": "9 m"}
    system = point_of(load(tmp_path, **linked)).system
    assert list(system.flow_named) == ["a", "b", "c", "source"]
    assert list(system.destination_named) == ["destination", "north", "south"]


@pytest.mark.parametrize("protocol", ["df-continuous", "aloha"])
def test_a_resolved_point_is_a_scenario_of_the_same_run(tmp_path, protocol):
    made = load(tmp_path, protocol=protocol)
    again = whrelay_sim.Scenario(json.loads(json.dumps(point_of(made).resolved)))
    assert point_of(again).resolved == point_of(made).resolved
    assert numbers(again) == numbers(made)


@pytest.mark.parametrize("protocol", ["df-continuous", "af-discrete", "aloha"])
def test_the_order_of_lines_changes_nothing(tmp_path, protocol):
    expected = numbers(load(tmp_path, protocol=protocol))
    assert expected["throughput"] > 0.0
    rng = random.Random(12)
    for _ in range(5):
        assert numbers(load(tmp_path, rng.sample(LINES, len(LINES)), protocol)) == expected


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["simpy", "fast"])
def test_the_new_keys_at_their_defaults_change_no_number(engine):
    plain = scenario(blocks=300)
    expected = numbers(plain, engine=engine)
    free = {"control": {"duration": "0 s", "energy": "0 J", "backoff": "0 s"}}
    named = {"sources.source.destination": "destination", "destinations.destination": {}}
    assert numbers(plain.override(free | named), engine=engine) == expected
    traffic = {"model": "saturated", "queue": "unlimited", "retries": 0}
    followed = numbers(plain.override({"traffic": traffic}), engine=engine)
    # Its energies are summed in another order, which shows in the last digit of one mean.
    mean_j = expected["patterns"]["distributions"]["e_o_j"]["mean"]
    assert followed["patterns"]["distributions"]["e_o_j"]["mean"] == pytest.approx(
        mean_j, rel=1e-14
    )
    followed["patterns"]["distributions"]["e_o_j"]["mean"] = mean_j
    # So are the energies that the source radiates.
    for found, wanted in [
        (followed.pop("radiated")["source"], expected.pop("radiated")["source"]),
        (followed.pop("radiated_per_packet_j"), expected.pop("radiated_per_packet_j")),
    ]:
        assert found == pytest.approx(wanted, rel=1e-14)
    assert {name: followed[name] for name, each in expected.items() if each} == {
        name: each for name, each in expected.items() if each
    }


def test_a_scenario_without_the_new_keys_resolves_without_them():
    point = point_of(scenario())
    assert not {"traffic", "sources", "destinations"} & point.resolved.keys()
    assert point.resolved["source"] == {"power": "46 dBm"}
    assert point.resolved["control"] == {"loss": 0}
    assert not point.system.follows_packets


@pytest.mark.parametrize(
    "given",
    [{"traffic": {}}, {"source.traffic": "saturated"}, *({"metric": m} for m in FLOW_METRICS)],
)
def test_what_asks_for_the_figures_of_flows(given):
    assert point_of(scenario(given)).system.reports_flows


def test_one_file_sweeps_the_models_of_traffic(tmp_path):
    (tmp_path / "times.csv").write_text("time_ms\n500\n1900000\n")
    traffic = POISSON | {"offset": "0 s", "file": "times.csv", "queue": 4}
    models = ["saturated", "poisson", "periodic", "replay"]
    made = scenario(None, tmp_path, traffic=traffic, sweep={"traffic.model": models})
    built = [each.system.flows[0].traffic for each in plan_of(made).points]
    assert built == [
        Traffic(queue=4),
        Traffic(Arrivals.POISSON, 2.0, queue=4),
        Traffic(Arrivals.PERIODIC, 2.0, 0.0, queue=4),
        Traffic(Arrivals.REPLAY, queue=4),
    ]
    assert built[3].times_s.tolist() == [0.5, 1900.0]
    assert made.warnings == []


def test_a_changed_file_of_arrivals_changes_the_digest(tmp_path):
    digests = []
    for text in "1\n2\n", "1\n2.5\n":
        (tmp_path / "times.csv").write_text(text)
        made = scenario(None, tmp_path, traffic={"model": "replay", "file": "times.csv"})
        digests.append(point_of(made).digests)
    assert digests[0] != digests[1]


@pytest.mark.parametrize(
    ("given", "is_random"),
    [
        ({"traffic": POISSON}, True),
        ({"traffic": POISSON | {"model": "periodic"}}, True),
        ({"traffic": POISSON | {"model": "periodic", "offset": "0 s"}}, False),
        ({"control.backoff": "1 ms"}, True),
        ({"control.duration": "1 ms"}, False),
    ],
)
def test_what_makes_a_sweep_of_seeds_worthwhile(given, is_random):
    made = scenario(given, channel={"fading": "none"}, sweep={"seed": [1, 2]})
    assert bool(made.warnings) != is_random


@pytest.mark.parametrize("model", ["star", "parallel", "random"])
def test_one_more_source_moves_no_other_node(model):
    made = scenario(
        source={"harvester": "linear", "power": "0 dBm"},
        topology={"model": model, "relays": 2},
        beacons={"pb": {"power": "40 dBm"}},
        links={"pb": {"source": {"distance": "5 m"}, "relay": {"distance": "9 m"}}},
        sweep={"topology.sources": {"from": 3, "to": 4, "steps": 2}},
    )
    three, four = plan_of(made).points
    assert list(four.system.flow_named) == ["s1", "s2", "s3", "s4"]
    assert len(four.system.routes) == 8
    assert three.network.positions_m.items() <= four.network.positions_m.items()
    assert three.network.distances_m.items() < four.network.distances_m.items()
    assert [four.network.distances_m["pb", name] for name in four.system.flow_named] == [5.0] * 4


def test_random_sources_and_relays_do_not_move_each_other():
    def places(**counts):
        return point_of(scenario(topology={"model": "random"} | counts)).network.positions_m

    few, many = places(relays=2, sources=30), places(relays=30, sources=30)
    assert few.items() <= many.items()
    assert places(relays=2)["r2"] == few["r2"]
    assert min(math.dist(many[a], many[b]) for a in many for b in many if a != b) >= 1.0


def test_a_star_with_and_without_a_relay():
    star = {"model": "star", "sources": 1, "radius": "30 m", "first_hop": "20 m"}
    bare, relayed = plan_of(scenario(topology=star, sweep={"topology.relays": [0, 1]})).points
    assert bare.network.distances_m == {("s1", "destination"): 30.0}
    assert relayed.network.distances_m == {("s1", "r1"): 20.0, ("r1", "destination"): 10.0}


@pytest.mark.parametrize(
    ("span", "counts"),
    [
        ({"from": 2, "to": 5}, [2, 3, 4, 5]),
        ({"from": 1, "to": 12, "steps": 4}, [1, 5, 8, 12]),
        ({"from": 1, "to": 4, "steps": 5, "scale": "log"}, [1, 2, 3, 4]),
    ],
)
def test_a_range_of_sources_has_whole_numbers(span, counts):
    made = scenario(topology={"model": "star"}, sweep={"topology.sources": span})
    assert [len(each.system.flows) for each in plan_of(made).points] == counts


def test_a_search_tries_whole_numbers_of_sources():
    star = {"model": "star"}
    plan = plan_of(scenario(topology=star, optimize={"topology.sources": {"from": 1, "to": 4}}))
    assert len(plan.points[0].system.flows) == 2


def test_the_estimate_of_work_counts_followed_packets():
    plans = [
        plan_of(scenario(traffic=POISSON | {"interval": each})) for each in ("100 s", "0.001 s")
    ]
    few, many = (work(plan, plan.points[0]) for plan in plans)
    assert many > 50 * few


def test_check_shows_flows_traffic_and_bits(tmp_path):
    load(tmp_path)
    plot = tmp_path / "flows.png"
    ran = whrelay("check", tmp_path / "flows.toml", "--set", "protocol=af-discrete", "--plot", plot)
    rows = [" ".join(line.split()) for line in ran.out.splitlines()]
    assert "b south mains, 30 dBm poisson, every 700 ms on average 2 2" in rows
    assert "control.duration 5 ms, 0.5% of a block" in rows
    assert "north -95 dBm mrc never" in rows
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_tilde_is_the_home_folder_only_where_a_shell_would_say_so(tmp_path, monkeypatch):
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(tmp_path))
    (tmp_path / "~times.csv").write_text("3\n")
    (tmp_path / "s.toml").write_text(
        'protocol = "af-discrete"\nrelay.power = "0 dBm"\n'
        'traffic = { model = "replay", file = "~times.csv" }'
    )
    loaded = whrelay_sim.load("~/s.toml")
    for made in loaded, whrelay_sim.Scenario(loaded.to_dict(), "~"):
        assert point_of(made).system.flows[0].traffic.times_s.tolist() == [3.0]
