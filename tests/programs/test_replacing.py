"""The built-in programs have no privileges, and a user's can stand in for any one of them."""

import re
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from both_engines import assert_same
from hypothesis import given, settings
from hypothesis import strategies as st
from node_programs import CHARGED, played, program
from random_systems import field_systems
from running import ROOT, run, scenario
from slotted import busy_scheme
from timed_systems import timed_systems

from whrelay_sim.access import Ordered
from whrelay_sim.engines.events import simulate
from whrelay_sim.model.records import Run

ACCESS = ROOT / "whrelay_sim" / "access"
GUIDE = (ROOT / "docs" / "programs.md").read_text("utf-8")


def documented(thing):
    """The names in the first column of the guide's table of that thing."""
    table = re.search(rf"^\| (?:a )?`{thing}` has \|.*?\n\n", GUIDE, re.MULTILINE | re.DOTALL)[0]
    return set(
        re.findall(r"`(\w+)", " ".join(row.split("|")[1] for row in table.strip().split("\n")))
    )


PUBLIC = {name: documented(name) for name in ("Node", "radio", "battery", "queue", "rules")}


class Public:
    """Lets through only what the guide lists."""

    def __init__(self, inner, kind):
        vars(self).update(inner=inner, kind=kind)

    def __getattr__(self, name):
        assert name in PUBLIC[self.kind], f"{self.kind}.{name} is not public"
        value = getattr(self.inner, name)
        return Public(value, name) if name in PUBLIC else value

    def __setattr__(self, name, value):
        assert name in PUBLIC[self.kind], f"{self.kind}.{name} is not public"
        setattr(self.inner, name, value)

    def __len__(self):
        return len(self.inner)


def test_that_stand_in_refuses_the_rest():
    def prying(me):
        yield Public(me, "Node").radio.inbox

    with pytest.raises(Exception, match=r"radio\.inbox is not public"):
        played(a=prying)


def delegating(system, name):
    """A user's program that runs the node's built-in one, on a node that has only public names."""

    def own(me):
        return getattr(me.access, system.role_of(name))(Public(me, "Node"))

    return program(own)


def same_tally(found, wanted, system):
    for ours, theirs in zip(found.flows, wanted.flows, strict=True):
        assert ours.fates.tolist() == theirs.fates.tolist()
        assert ours.batches == pytest.approx(theirs.batches, rel=1e-9, abs=1e-12)
    # A program's patterns lack the paper's counts, and only a user's program has a state.
    apart = {"flows": (), "warnings": (), "histograms": None, "states": {}}
    assert_same(replace(found, **apart), replace(wanted, **apart), system)


@settings(max_examples=120)
@given(st.one_of(timed_systems(), field_systems()), st.data())
def test_public_names_are_enough_for_any_nodes_built_in_program(system, data):
    names = data.draw(st.sets(st.sampled_from(list(system.links_from)), min_size=1))
    own = replace(system, programs={name: delegating(system, name) for name in names})
    same_tally(simulate(Run(own, 30)), simulate(Run(system, 30)), system)


@settings(max_examples=30)
@given(timed_systems())
def test_the_coordinator_uses_only_public_names_too(system):
    wanted, begin_run = simulate(Run(system, 10)), type(system.access).begin_run

    def with_public_nodes(access, system, nodes):
        begin_run(access, system, {name: Public(node, "Node") for name, node in nodes.items()})

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type(system.access), "begin_run", with_public_nodes)
        same_tally(simulate(Run(system, 10)), wanted, system)


def test_a_node_obeys_a_scheme_with_public_names_too(monkeypatch):
    run, obey = Run(busy_scheme(), 20), Ordered.bystander
    wanted = simulate(run)
    for role in "bystander", "beacon":
        monkeypatch.setattr(Ordered, role, staticmethod(lambda me: obey(Public(me, "Node"))))
    assert simulate(run).ledger.tolist() == wanted.ledger.tolist()


def test_the_programs_import_nothing_of_the_engine():
    assert not [file for file in ACCESS.rglob("*.py") if "engines" in file.read_text("utf-8")]


def test_a_copy_of_the_relays_file_works_as_a_plug_in(tmp_path):
    own = "from whrelay_sim import Program\n"
    own += "class Mine(Program):\n    run = staticmethod(relay)\n"
    (tmp_path / "mine.py").write_text(
        (ACCESS / "blocks" / "relay.py").read_text("utf-8") + own, "utf-8"
    )
    tables = {"selection": "max-min", "topology": {"model": "parallel", "relays": 3}, "blocks": 200}
    [wanted] = run(scenario(**tables))
    [found] = run(scenario({"relays.r2.program": "Mine"}, tmp_path, plugins=["mine.py"], **tables))
    assert (found.packets, found.routes) == (wanted.packets, wanted.routes)


def test_the_relay_uses_only_the_rules_that_the_guide_lists():
    text = "".join(
        (ACCESS / "blocks" / name).read_text("utf-8") for name in ("relay.py", "ends.py")
    )
    assert set(re.findall(r"\brules\.(\w+)", text)) == PUBLIC["rules"] - {"rules"}


def judging(me):
    """A destination for the paper's traffic."""
    while True:
        yield me.next_bit("start")
        yield me.block.end
        me.deliver(*me.radio.collect())


@pytest.mark.parametrize("direct", ["never", "fallback", "first"])
def test_a_users_destination_leaves_the_source_its_direct_route(direct):
    links = "source>a a>destination source>destination"
    keys = {"protocol": "df-discrete", "destination.direct": direct, "blocks": 100}
    keys |= {"channel.fading": "rayleigh", "links.source.destination.distance": "400 m"}
    wanted, found = (
        played(links, overrides=keys),
        played(links, overrides=keys, destination=judging),
    )
    assert (found.throughput, found.outcomes) == (wanted.throughput, wanted.outcomes)


def following(me):
    """A relay that never starts a route, and forwards whatever it is sent."""
    while True:
        burst = me.radio.decode((yield me.radio.receive()))
        me.radio.send(burst, to=me.next_hop, power_w=me.settings.power_w)


@pytest.mark.parametrize("own", ["a", "b"])
def test_a_built_in_relay_starts_a_route_through_a_users(own):
    chain, keys = "source>a source>b a>b b>destination", {"links.source.b.data": False}
    wanted = played(chain, overrides=keys)
    found = played(chain, overrides=keys, **{own: following})
    assert found.throughput == pytest.approx(wanted.throughput) != 0.0


def test_a_built_in_relay_that_is_not_ready_sits_out_a_users_start():
    def hasty(me):
        while True:
            yield me.next_block()
            me.send_bit("start")
            me.radio.send((yield me.radio.receive()), to="b", power_w=1e-3)

    keys = {"relays.a.battery.initial": "1 J"}
    result = played("source>a a>b b>destination", overrides=keys, a=hasty)
    assert (result.throughput, result.relays["b"].spent_j) == (0.0, 0.0)


def test_a_built_in_relay_browns_out_if_a_users_source_stops_charging_it():
    def fickle(me):
        while True:
            yield me.next_block()
            me.radio.radiate(1.0)
            yield me.wait(0.1)
            me.radio.radiate(0.0)
            yield me.next_bit("start")
            me.radio.send(me.new_burst(me.block.left_s / 2), to="a", power_w=1.0)

    result = played(source=fickle)
    assert result.throughput == 0.0
    assert result.relays["a"].spent_j == pytest.approx(3 * 0.1 * 5e-4)
    assert "node 'a': it browned out" in " ".join(result.warnings)


def test_a_block_without_data_is_no_outage_beside_a_users_relay():
    def eager(me):
        while True:
            yield me.next_block()
            if me.block.number % 2 == 0:
                me.send_bit("start")
                me.radio.send((yield me.radio.receive()), to="destination", power_w=1e-3)

    traffic = {"traffic": {"model": "periodic", "interval": "2 s", "offset": "0 s"}, "blocks": 4}
    result = played(a=eager, overrides=CHARGED | traffic)
    assert (result.outcomes["no_data"], result.flows["source"].delivered) == (0.5, 2)


@pytest.mark.slow
def test_a_new_medium_access_needs_no_file_but_its_own(tmp_path):
    skip = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(ROOT / "whrelay_sim", tmp_path / "whrelay_sim", ignore=skip)
    (package / "access" / "copycat.py").write_text(
        "from .aloha import Aloha\n\n\nclass Copycat(Aloha):\n    name = 'copycat'\n"
    )
    (tmp_path / "s.toml").write_text(
        'protocol = "copycat"\nblocks = 5\nsnr_threshold = "0 dB"\n'
        'topology = { model = "star", sources = 1 }\n'
    )
    for command in "run s.toml --trace t", "trace audit t", "trace summary t":
        line = [sys.executable, "-m", "whrelay_sim", *command.split()]
        said = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "copycat" in said
