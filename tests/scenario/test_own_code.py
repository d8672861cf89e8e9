"""Nodes that run a user's code: the links that they may use, and the checks that stand back."""

import pytest
from running import run, scenario

from whrelay_sim import InputError, Program, Scenario, load
from whrelay_sim.scenario.scenario import plan_of

NEAR = {"distance": "5 m"}
STAR = {
    "protocol": "aloha",
    "traffic": {"model": "poisson", "interval": "1 s"},
    "topology": {"model": "star", "sources": 3},
}
ACCESS = """
from dataclasses import dataclass
from whrelay_sim import Aloha

@dataclass
class Late(Aloha):
    name = "late"
    start_s: float = 0.0

    def source(self, me):
        yield me.wait(self.start_s)
        yield from super().source(me)

class Counting(Aloha):
    counts_blocks = True

class Doubting(Aloha):
    def doubts(self, system):
        return system.nothing
"""


class Idle(Program):
    def run(self, me):
        yield me.next_block()


def energy_links(made):
    links = plan_of(made).points[0].network
    return {
        (e.sender, e.receiver): links.distances_m[e.sender, e.receiver]
        for e in links.links
        if not e.data
    }


def test_one_link_lets_all_sources_hear_each_other():
    made = Scenario(
        STAR | {"links": {"source": {"source": NEAR}, "s1": {"s2": {"distance": "9 m"}}}}
    )
    names = "s1", "s2", "s3"
    pairs = {(one, other): 5.0 for one in names for other in names if one != other}
    assert (energy_links(made), made.warnings) == (pairs | {("s1", "s2"): 9.0}, [])


def test_links_among_built_in_sources_change_no_result():
    plain = Scenario(STAR | {"blocks": 50})
    linked = plain.override({"links.source.source": NEAR})
    assert run(linked)[0].flows == run(plain)[0].flows


def test_a_destination_cannot_be_named_source():
    links = {"destination": {"source": NEAR}}
    with pytest.raises(InputError, match="cannot be both a source and a destination"):
        Scenario(STAR | {"destinations": {"source": {}}, "links": links})


def test_a_lone_source_has_no_link_to_itself():
    with pytest.raises(InputError, match="a link from 'source' to itself"):
        scenario({"links.source.source": NEAR})


@pytest.mark.parametrize(
    ("link", "user"), [(("relay", "source"), "source"), (("destination", "relay"), "destination")]
)
def test_a_link_against_the_flow_counts_if_a_program_can_use_it(link, user):
    ignoring = scenario({"links.{}.{}".format(*link): NEAR})
    (warning,) = ignoring.warnings
    assert "this link is ignored" in warning
    using = ignoring.override({f"{user}.program": Idle()})
    assert (energy_links(ignoring), energy_links(using), using.warnings) == ({}, {link: 5.0}, [])


def test_a_program_charges_only_the_relays_that_hear_it():
    links = {"source": {"a": NEAR}, "a": {"b": NEAR}, "b": {"destination": NEAR}}
    with pytest.raises(InputError, match="can never be charged: 'b'"):
        scenario(links=links, destination={"program": Idle()})
    assert scenario(links=links, relays={"a": {"program": Idle()}}).warnings == []


def test_a_built_in_source_with_a_battery_needs_a_protocol():
    source = {"power": "1 mW", "battery": {"initial": "1 J"}}
    with pytest.raises(InputError, match=r"protocol: missing\. It is needed by the source"):
        Scenario({"source": source, "relay": {"program": Idle()}})


def test_a_fallback_that_is_left_to_programs_gets_a_warning():
    keys = {"topology": {"model": "parallel", "relays": 2, "direct": True}}
    built_in = scenario(destination={"direct": "fallback", "program": Idle()}, **keys)
    assert built_in.warnings == []
    (warning,) = built_in.override({"relays.r1.program": Idle()}).warnings
    assert warning.startswith('destination.direct: "fallback" is left to the programs')


@pytest.fixture
def own_access(tmp_path):
    (tmp_path / "own.py").write_text(ACCESS)
    (file := tmp_path / "star.toml").write_text(
        'plugins = "own.py"\nprotocol = "late"\nblocks = 10\nchannel.fading = "none"\n'
        'traffic = { model = "periodic", interval = "1 s", offset = "0 s" }\n'
        'topology = { model = "star", sources = 1 }\n'
    )
    return lambda keys: load(file, keys)


def test_a_medium_access_takes_its_options_from_its_table(own_access):
    results = run(own_access({"sweep.protocol.start_s": [0, 60]}))
    assert [each.flows["s1"].delivered for each in results] == [10, 0]


def test_under_a_users_access_every_node_runs_users_code(own_access):
    battery = {"initial": "1 pJ", "capacity": "1 pJ"}
    made = own_access({"source.battery": battery, "links.destination.source": NEAR})
    assert (energy_links(made), made.warnings) == ({("destination", "s1"): 5.0}, [])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"protocol.start": 1}, "protocol.start: unknown key.*'start_s'"),
        ({"protocol.start_s": "1 s"}, "protocol.start_s: expected a plain number"),
        ({"rate": "adaptive"}, "late needs a fixed rate"),
        ({"protocol": "Counting"}, "Counting sets counts_blocks"),
        ({"protocol": "Doubting"}, "doubts of Doubting failed: AttributeError"),
        ({"topology.relays": 1}, "relay.power: missing"),
    ],
)
def test_a_mistake_with_a_users_access(own_access, keys, words):
    with pytest.raises(InputError, match=words):
        own_access(keys)
