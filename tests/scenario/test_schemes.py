"""Scenarios with a scheme, nodes without a role, observers and meters, up to the start of a run."""

import math
from dataclasses import dataclass

import networkx as nx
import pytest
from running import scenario, whrelay

from whrelay_sim import InputError, Observer, Program, Scenario, Scheme, formulas
from whrelay_sim.model.nodes import BatteryNode, MainsNode
from whrelay_sim.model.selection import FirstReady
from whrelay_sim.report.palette import PURPLE
from whrelay_sim.scenario.labels import as_data
from whrelay_sim.scenario.scenario import plan_of

PLUG_INS = """
from dataclasses import dataclass
from whrelay_sim import Observer, Scheme

@dataclass
class Pair(Scheme):
    name = "pair"
    sender: str = "alice"
    receiver: str = "bob"
    share: float = 1.0

    def setup(self, net):
        self.link = net.link(self.sender, self.receiver)
        self.snr = net.meter("mean_snr", unit="[bold]")

    def play(self, block): ...

class Quiet(Scheme):
    name = "quiet"

    def play(self, block): ...

@dataclass
class Leak(Observer):
    name = "leak"
    rate: float = 1.0

    def setup(self, net):
        self.leak = net.meter(f"leak_{self.rate:g}", better="lower")

    def observe(self, outcome): ...
"""
PAIR = """
plugins = ["parts.py"]
protocol = "pair"

[nodes]
alice.power = "10 dBm"
bob.harvester = "linear"

[links]
alice.bob.distance = "10 m"
bob.alice.distance = "10 m"
"""
NEAR = {"distance": "10 m"}
EVE = {"nodes.eve": {}, "links.relay.eve": NEAR}
BACK = {"links.relay.source": NEAR, "links.destination.relay": NEAR}


class Quiet(Scheme):
    def play(self, block): ...


class Watch(Observer):
    def observe(self, outcome): ...


class Idle(Program):
    def run(self, me):
        yield me.next_block()


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "parts.py").write_text(PLUG_INS)
    (tmp_path / "pair.toml").write_text(PAIR)
    return tmp_path


@pytest.fixture
def check(folder):
    def check(*settings, options=()):
        sets = (f"--set={each}" for each in settings)
        return whrelay("check", folder / "pair.toml", *sets, *options)

    return check


@pytest.fixture
def paper(folder):
    """The paper's network, with the plug-ins at hand."""
    return lambda overrides: scenario(overrides, folder, plugins=["parts.py"])


def system(made, at=0):
    return plan_of(made).points[at].system


def test_nodes_alone_make_a_network_without_ends():
    nodes = {
        "mains": {"power": "1 W", "noise_figure": "0 dB", "antenna_gain": "10 dBi"},
        "tag": {"harvester": "linear", "circuit_power": "1 uW", "ambient": "2 uW"},
        "cell": {"battery": {"initial": "1 J"}},
    }
    links = {"mains": {"tag": NEAR}, "tag": {"mains": NEAR}, "cell": {"mains": NEAR}}
    made = Scenario({"protocol": Quiet, "bandwidth": "1 MHz", "nodes": nodes, "links": links})
    found = system(made)
    assert (found.flows, found.destinations, found.relays, found.routes) == ((), (), (), ())
    cell, mains, tag = found.everyone
    assert mains == MainsNode("mains", 1.0, pytest.approx(4.004e-15, rel=1e-3, abs=0))
    assert tag == BatteryNode(
        "tag", 0.0, tag.noise_w, circuit_w=1e-6, ambient_w=2e-6, has_role=False
    )
    assert tag.noise_w == pytest.approx(1e-13, abs=0)
    assert (cell.initial_j, cell.harvester.output_w(1.0)) == (1.0, 0.0)
    assert [link.path_gain for link in found.links] == pytest.approx([0.01] * 3)
    assert made.warnings == []


def test_a_scheme_has_the_papers_network_by_default_and_needs_no_power():
    found = system(Scenario({"protocol": Quiet()}))
    assert [each.name for each in found.everyone] == ["source", "relay", "destination"]
    assert found.source.noise_w == found.destination.noise_w


def test_the_ends_can_send_and_receive(paper):
    ends = {"source.noise": "1 pW", "source.conversion_noise": "2 pW", "destination.power": "3 W"}
    found = system(paper(ends | BACK | {"protocol": "quiet"}))
    assert (found.source, found.destination.power_w) == (
        MainsNode("source", found.source_power_w, 1e-12, 2e-12),
        3.0,
    )
    assert len(found.links) == 4


def test_a_source_has_no_receiver_unless_something_may_use_it(paper):
    plain = plan_of(paper({})).points[0]
    assert (plain.system.source.noise_w, plain.resolved["source"]) == (
        math.inf,
        {"power": "46 dBm"},
    )
    assert not {"nodes", "observers"} & plain.resolved.keys()
    assert system(paper({"observers": "leak"})).source.noise_w == plain.system.destination.noise_w


def test_one_file_sweeps_a_scheme_and_a_built_in_protocol(paper):
    unused = {"routes.most": 1, "relay.split": "surplus", "control.loss": 0.1}
    made = paper(BACK | EVE | unused | {"sweep.protocol": ["quiet", "df-discrete"]})
    scheme, built_in = system(made, 0), system(made, 1)
    assert (len(scheme.links), scheme.routes, made.warnings) == (5, (), [])
    links = {(each.sender, each.receiver): each.data for each in built_in.links}
    assert links == {
        ("source", "relay"): True,
        ("relay", "destination"): True,
        ("relay", "eve"): False,
    }
    assert len(made.override({"protocol": "df-discrete"}).warnings) == 2


def test_a_node_without_a_role_is_on_no_route():
    detour = {"links.source.eve": NEAR, "links.eve.destination": NEAR, "links.eve.source": NEAR}
    for protocol in "df-discrete", "aloha":
        made = scenario(
            {"protocol": protocol, "nodes.eve.battery": {}, "relay.ambient": "1 mW"} | detour
        )
        assert [route.name for route in system(made).routes] == ["relay"]
        assert [link.data for link in system(made).links].count(False) == 3


def test_arguments_are_swept_and_optimized(paper):
    made = paper(
        {
            "protocol": {"model": "pair", "sender": "source", "receiver": "relay"},
            "observers": ["leak"],
            "sweep": {"observers.leak.rate": [1, 2], "nodes.eve.noise": ["1 nW", "2 nW"]},
            "optimize": {"protocol.share": {"from": 0.2, "to": 0.4}},
            "links.relay.eve": NEAR,
        }
    )
    found = [system(made, at) for at in range(4)]
    assert [each.observers[0].rate for each in found] == [1, 1, 2, 2]
    assert [each.bystanders[0].noise_w for each in found] == [1e-9, 2e-9] * 2
    assert (found[0].scheme.share, made.warnings) == (0.3, [])


@pytest.mark.parametrize(
    ("given", "count"),
    [
        ("leak", 1),
        ({"model": "leak"}, 1),
        (Watch, 1),
        ([], 0),
        ([Watch(), "leak", {"model": "leak", "rate": 2}], 3),
    ],
)
def test_ways_to_give_observers(paper, given, count):
    observers = system(paper({"observers": given})).observers
    assert [isinstance(each, Observer) for each in observers] == [True] * count


@pytest.mark.parametrize(
    "overrides",
    [
        {"protocol": "quiet", "source.harvester": "linear", "destination.power": "1 W"} | BACK,
        {"protocol": "quiet", "source.noise_figure": "3 dB", "bandwidth": "1 MHz"},
        {"protocol": "quiet", "sources.s.destination": "nowhere", "links.s.relay": NEAR},
        {"observers": [{"model": "leak", "rate": 2}], "nodes.eve.battery.initial": "1 J"} | BACK,
        {"metric": "leak_1", "sweep.observers": [[], ["leak"]]},
    ],
)
def test_a_resolved_scenario_gives_the_same_system(paper, folder, overrides):
    def parts(found):
        return found.everyone, found.links, found.routes, found.protocol_name, repr(found.observers)

    for point in plan_of(paper(EVE | overrides)).points:
        again = plan_of(Scenario(as_data(point.resolved), folder)).points[0]
        assert (parts(again.system), again.resolved) == (parts(point.system), point.resolved)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            ["traffic=poisson", "traffic.interval=1 s"],
            "traffic.model: the scheme 'pair' has no arr",
        ),
        (["source.traffic.queue=3"], "source.traffic.queue: the scheme 'pair' has no arrivals"),
        (["control.energy=1 uJ"], "control.energy: the scheme 'pair' sends no start bits"),
        (["metric=mean_delay_s"], "metric: the scheme 'pair' follows no packets"),
        (["target_rate=1 bit/s/Hz"], "Give `rate`"),
        (["metric=mean_sn"], "metric: unknown value 'mean_sn'. Did you mean 'mean_snr'?"),
        (["protocol=piar"], "protocol: unknown name 'piar'. Did you mean 'pair'?"),
        (
            ["protocol.receiver=bop"],
            "Did you mean 'bob'? Expected one of: alice, bob (parts.py, line 13)",
        ),
        (["protocol.receiver=alice"], "scheme 'pair' failed in setup: there is no link from"),
        (['sweep.protocol.receiver=["bob", "x"]'], "line 13) (at protocol.receiver = x)"),
        (["nodes.alice.circuit_power=1 uW"], "circuit_power: a node has mains power unless"),
        (["nodes.alice.noise=0 W"], "nodes.alice.noise: is 0 W"),
        (["nodes.bob.harvester=linaer"], "nodes.bob.harvester: unknown name 'linaer'"),
        (["nodes.bob.battery={capacity='1 J',initial='2 J'}"], "the capacity of node 'bob'"),
        (["nodes.bob={noise='1 pW',noise_figure='1 dB'}", "bandwidth=1 Hz"], "Give only one"),
        (["nodes.bob.powr=1 W"], "nodes.bob.powr: unknown key. Did you mean 'power'?"),
        (["nodes.source={}"], "nodes.source: this name is the source's"),
        (["relays.bob={}"], "nodes.bob: 'bob' is in [relays] too"),
        (["sources.bob={}"], "nodes.bob: 'bob' is in [sources] too"),
        (["destinations.bob={}"], "nodes.bob: 'bob' is in [destinations] too"),
        (["beacons.pb.power=1 W", "links.pb.bob.distance=5 m", "nodes.pb={}"], "another name"),
        (["observers=laek"], "observers: unknown name 'laek'. Did you mean 'leak'?"),
        (["observers=['leak', 'leak']"], "observers: 'leak' is listed twice"),
        (["observers=[3]"], "observers: expected a name or a table, got 3"),
        (["observers=leak", "observers.rate=2"], "is set as observers.NAME.ARGUMENT"),
        (["observers=leak", "observers.leak.rat=2"], "unknown key. Did you mean 'rate'?"),
    ],
)
def test_each_mistake_gets_one_message(check, settings, words):
    ran = check(*settings)
    assert (ran.code, ran.out, ran.err.count("error:")) == (2, "", 1), ran.err
    assert words in ran.err


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"relay": {"program": Idle}}, "relay.program: .* none can run a program"),
        ({"links": {}}, "links: there are none"),
        ({"nodes": {f"n{at}": {} for at in range(501)}}, "nodes: 501 pass the limit of 500"),
    ],
)
def test_networks_that_a_scheme_cannot_have(tables, words):
    with pytest.raises(InputError, match=words):
        Scenario({"protocol": Quiet} | tables)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["nodes.carol={}"], "nodes: on no link: 'carol'"),
        (["source.power=1 W"], "source: on no link: 'source'"),
        (["links.bob.alcie.distance=5 m"], "'alcie' is taken for a relay: did you mean 'alice'?"),
        (["links.bob.destinaton.distance=5 m"], "did you mean 'destination'?"),
    ],
)
def test_warnings(check, settings, words):
    ran = check(*settings)
    assert (ran.code, ran.err.count("warning:"), words in ran.err) == (0, 1, True)


def test_a_declared_relay_is_no_misspelling(check):
    assert check("links.bob.alcie.distance=5 m", "relays.alcie={}").err == ""


def test_an_observer_needs_blocks():
    made = Scenario(
        {"protocol": "aloha", "topology": {"model": "star", "sources": 1}, "observers": Watch}
    )
    assert "observers: aloha has no blocks to observe, so they are never called" in made.warnings


def test_a_rules_setup_makes_meters_and_is_tried_once_on_a_copy():
    calls = []

    @dataclass
    class Counting(FirstReady):
        ready: bool = False

        def setup(self, net):
            calls.append(net.meter("picks"))
            self.ready = True

    rule = Counting()
    sweep = {"relay.power": ["1 mW", "2 mW", "3 mW"]}
    made = scenario(selection=rule, metric="picks", sweep=sweep)
    assert (len(made), len(calls), rule.ready) == (3, 1, False)


def test_a_setup_that_cannot_be_called_is_bad_input():
    class Forgetful(Watch):
        def setup(self): ...

    with pytest.raises(InputError, match=r"cannot be set up: TypeError: .*Forgetful.setup"):
        scenario(observers=Forgetful)


def test_a_metric_is_built_in_or_some_points_meter(paper):
    assert plan_of(paper({"metric": "Outage_Probability"})).points[0].metric == "outage_probability"
    assert plan_of(paper({"metric": "any", "relay.program": Idle})).points[0].metric == "any"
    sweep = {"sweep.observers": [[], ["leak", {"model": "leak", "rate": 2}]]}
    one, other = (plan_of(paper({"metric": m} | sweep)).points[0] for m in ("leak_1", "leak_2"))
    assert (one.metric, one.meters) == ("leak_1", ())
    assert one.digests != other.digests  # so neither takes the other's saved result
    with pytest.raises(InputError, match="Did you mean 'leak_"):
        paper({"metric": "leak_3"} | sweep)


def test_a_node_takes_the_place_of_a_generated_relay():
    made = scenario(topology={"model": "random", "relays": 2, "seed": 1})
    before, after = (plan_of(each).points[0] for each in (made, made.override({"nodes.r2": {}})))
    assert [route.name for route in after.system.routes] == ["r1"]
    assert after.network.distances_m == before.network.distances_m
    assert [each.name for each in after.system.bystanders] == ["r2"]


def test_a_graphs_node_may_have_no_role_and_its_ends_data_of_their_own():
    graph = nx.DiGraph([("source", "r"), ("r", "destination"), ("r", "eve")])
    for at, name in enumerate(graph):
        graph.nodes[name]["pos"] = (10.0 * at, 0.0)
    graph.nodes["destination"]["power"] = "mains"
    made = Scenario.from_graph(graph, {"protocol": Quiet, "nodes": {"eve": {}}})
    assert [each.name for each in system(made).bystanders] == ["eve"]
    assert plan_of(made).points[0].network.distances_m["r", "eve"] == 20.0


@pytest.mark.parametrize(
    "tables",
    [
        {"protocol": "df-opportunistic"},
        {
            "protocol": "df-fixed",
            "eh_fraction": 0.5,
            "source": {"harvester": "linear", "ambient": "1 mW", "battery": {"carry_over": False}},
            "destination": {"direct": "first"},
            "links": {"source": {"destination": NEAR}},
        },
        {"protocol": "af-continuous", "control": {"duration": "10 ms"}},
        {"topology": {"model": "parallel", "relays": 2}, "protocol": "af-discrete"},
        {
            "topology": {"model": "star", "sources": 2},
            "protocol": "aloha",
            "channel": {"fading": "none"},
            "traffic": {"model": "poisson", "interval": "1 s"},
        },
    ],
)
def test_theory_passes_over_those_that_only_listen(tables):
    def predicted(made):
        return formulas.predict_timed(system(made), 1000) or formulas.predict(system(made))

    plain = scenario(**tables)
    # Its name puts its links first, and no formula knows their fading.
    shadowed = NEAR | {"fading": {"model": "lognormal", "sigma": "4 dB"}}
    links = {"links.a.destination": shadowed, "links.destination.a": shadowed}
    watched = plain.override({"observers": Watch, "nodes.a.harvester": "logistic"} | links)
    assert predicted(watched) == predicted(plain)
    assert predicted(plain).throughput > 0.0


def test_a_scheme_has_no_theory():
    assert (
        formulas.predict(system(Scenario({"protocol": Quiet}))).method == "no formula for a scheme"
    )


def test_check_shows_a_schemes_network(check, folder):
    ran = check("observers=leak", options=["--plot", folder / "pair.svg"])
    lines = {" ".join(line.split()) for line in ran.out.splitlines()}
    assert {
        "protocol pair (a scheme)",
        "observers leak",
        "alice mains 10 dBm -100 dBm",
        "bob battery – -100 dBm linear efficiency=0.5 unlimited",
        "alice bob 10 dBm 30.0 dB -20.0 dBm 5 µW 80.0 dB +20.0 dB 70.0 dB",
        "bob alice varies 30.0 dB – – – – 70.0 dB",
        "mean_snr [bold] higher",
    } <= lines
    assert (folder / "pair.svg").read_text("utf-8").count(f"fill: {PURPLE.lower()}") == 2
    (point,) = check(options=["--json"]).json["points"]
    assert point["meters"] == [{"name": "mean_snr", "unit": "[bold]", "better": "higher"}]


def test_check_shows_a_node_beside_the_routes(check, folder):
    hops = "links.source.relay.distance=35 m", "links.relay.destination.distance=10 m"
    settings = "protocol=df-discrete", "relay.power=0 dBm", "links.relay.bob.distance=10 m"
    ran = check(*hops, *settings, options=["--plot", folder / "beside.svg"])
    lines = {" ".join(line.split()) for line in ran.out.splitlines()}
    assert {"2 nodes without a role", "alice bob nothing 30.0 dB – – – –"} <= lines
    assert "relay bob 0 dBm 30.0 dB -30.0 dBm 500 nW 70.0 dB +10.0 dB" in lines
    assert "node without a role" in (folder / "beside.svg").read_text("utf-8")
