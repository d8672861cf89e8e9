"""A scheme gives the same numbers compiled, as plain Python and on SimPy, and passes the audit."""

import inspect
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from both_engines import agreed, uncompiled
from mixes import mix, pick
from running import run, scenario
from slotted import battery, mains
from tracing import traced

import whrelay_sim
from whrelay_sim import Observer, Scheme
from whrelay_sim.access import Ordered
from whrelay_sim.engines import compiled, events
from whrelay_sim.engines.compiled import group
from whrelay_sim.model.chances import Chances
from whrelay_sim.model.nodes import FREE_BITS, Link
from whrelay_sim.model.protocols import NoProtocol
from whrelay_sim.model.traffic import Traffic

NAMES = "a", "b", "c", "d", "e"


@dataclass
class Erratic(Scheme):
    """Gives random orders that depend on the batteries and on what was heard."""

    name = "erratic"
    slots: int = 3
    sending: float = 0.3

    def setup(self, net):
        self.nodes = [node for node in net.nodes if node.name not in ("steady", "beacon")]
        names = [node.name for node in net.nodes]
        self.links = [net.link(a, b) for a in names for b in names if net.has_link(a, b)]
        self.heard, self.strong = net.meter("heard"), net.meter("strong")
        self.uses = np.zeros(len(self.links))

    def order(self, node, chance, share, slot_s):
        if chance < self.sending:
            most_w = node.affordable_power_w(slot_s)
            node.send(share if most_w == math.inf else most_w * min(2 * share, 1.0))
        elif chance < 0.7:
            node.listen(min(max(2 * share - 0.5, 0.0), 1.0))
        elif chance < 0.75 and node.stored_j < math.inf:
            node.pay(share * node.stored_j)

    def play(self, block):
        for _ in range(self.slots):
            slot_s = block.left_s * min(max(1.4 * block.chance() - 0.2, 0.0), 1.0)
            if block.chance() < 0.3:
                self.links[int(block.chance() * len(self.links))].gain *= 3 * block.chance()
            for node in self.nodes:
                self.order(node, block.chance(), block.chance(), slot_s)
            block.slot(slot_s)
            for at, link in enumerate(self.links):
                self.heard.add(math.log1p(link.heard_snr), per=slot_s)
                self.strong.add(link.heard_sinr > 1.0)
                if link.heard_sinr > 1.0:
                    block.deliver(slot_s, math.log2(1.0 + link.heard_sinr))
                    self.uses[at] += slot_s


class Levels(Observer):
    name = "levels"

    def setup(self, net):
        self.relay, self.stored = net.relays[0], net.meter("stored", unit="J")

    def observe(self, outcome):
        self.stored.add(self.relay.stored_j)


class Shares(Observer):
    name = "shares"

    def setup(self, net):
        self.link, self.weighted = net.link("a", "relay"), net.meter("weighted")

    def observe(self, outcome):
        self.weighted.add(outcome.alpha * self.link.gain + outcome.throughput + outcome.used)


def hardware(rng, block_s):
    """A block brings about 0.1 mW, so these batteries both fill and empty."""
    capacity = pick(rng, "unlimited", f"{20 * block_s} uJ", f"{200 * block_s} uJ")
    battery = {"capacity": capacity, "initial": f"{pick(rng, 0, 10) * block_s} uJ"}
    battery |= {"leakage": pick(rng, "0 W", "20 uW"), "carry_over": bool(rng.random() < 0.8)}
    return {
        "harvester": pick(rng, "linear", {"model": "linear", "saturation": "300 uW"}, "logistic"),
        "battery": battery,
        "circuit_power": pick(rng, "0 W", "30 uW", "300 uW"),
        "ambient": pick(rng, "0 W", "15 uW"),
        "conversion_noise": pick(rng, "0 W", "1 nW"),
    }


def random_scenario(seed):
    rng = np.random.default_rng(seed)
    block_s = pick(rng, 1.0, 0.01, 0.3)
    names = NAMES[: rng.integers(2, 6)]
    nodes = {name: hardware(rng, block_s) if rng.random() < 0.6 else {} for name in names[1:]}
    links = {name: {} for name in (*names, "relay", "steady", "told")}
    for sender, receivers in links.items():
        for receiver in (*names, "relay"):
            if sender != receiver and (receiver == "relay" or rng.random() < 0.5):
                fading = pick(rng, "rayleigh", "none", {"model": "nakagami", "m": 2})
                receivers[receiver] = {"path_gain": f"{-rng.integers(25, 45)} dB", "fading": fading}
    return whrelay_sim.Scenario(
        {
            "protocol": Erratic(int(rng.integers(1, 5)), pick(rng, 0.2, 0.5)),
            "observers": [Levels(), Shares()],
            "rate": pick(rng, "adaptive", "1 bit/s/Hz"),
            "blocks": 60,
            "warmup_blocks": pick(rng, 0, 15),
            "block_time": f"{block_s} s",
            "seed": seed,
            "nodes": nodes | {"a": {}},
            "relay": hardware(rng, block_s),
            "beacons": {
                "steady": {"power": "20 mW", "during": "always", "interferes": bool(seed % 2)},
                "told": {"power": "1 W", "interferes": bool(seed % 3)},
            },
            "links": links,
        }
    )


def figures(result):
    ledgers = (result.relays | result.nodes).items()
    return {
        "throughput": result.throughput,
        "outage": result.outage_probability,
        "efficiency": result.spectral_efficiency,
        "packets": result.packets.delivered,
        **{name: meter.value for name, meter in result.meters.items()},
        **{f"{name} pairs": meter.pairs for name, meter in result.meters.items()},
        **{f"{name} radiated": each.energy_j for name, each in result.radiated.items()},
        **{f"{n} {key}": value for n, each in ledgers for key, value in each if key[-2:] == "_j"},
    }


def assert_alike(one, other):
    assert figures(one) == pytest.approx(figures(other), rel=1e-9, abs=1e-18)
    for name, state in one.states.items():
        for key, value in state.items():
            assert value == pytest.approx(other.states[name][key], rel=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_a_random_scheme_on_simpy_and_as_plain_python(seed, tmp_path):
    made = random_scenario(seed)
    [simpy] = run(made, trace=tmp_path)
    assert whrelay_sim.open_trace(tmp_path).audit()[0].violations == []
    with uncompiled():
        [plain] = run(made, engine="fast")
    assert_alike(plain, simpy)
    assert simpy.states["erratic"]["uses"].sum() > 0
    for node in (simpy.relays | simpy.nodes).values():
        out_j = node.spent_j + node.leaked_j + node.spilled_j + node.stored_j
        assert node.initial_j + node.harvested_j == pytest.approx(out_j, rel=1e-11)


def test_the_random_schemes_meet_each_thing_that_a_battery_can(tmp_path):
    kinds = set()
    for seed in range(5):
        run(random_scenario(seed), trace=tmp_path / str(seed))
        kinds.update(whrelay_sim.open_trace(tmp_path / str(seed)).events["kind"].to_pylist())
    assert {"full", "empty", "spill", "pay", "gain", "cannot_listen"} <= kinds


@pytest.mark.slow
def test_random_schemes_compiled():
    """They are long enough that most blocks are not among those that are checked as Python."""
    for seed in range(40):
        made = random_scenario(seed).override({"blocks": 1500})
        assert_alike(run(made, engine="fast")[0], run(made, engine="simpy")[0])


@pytest.mark.slow
def test_a_tailored_kernel_gives_the_same_bits(monkeypatch):
    made = random_scenario(3).override({"blocks": 20_000})
    [general] = run(made, engine="fast")
    monkeypatch.setattr(group, "pays", lambda runs: True)
    assert figures(run(made, engine="fast")[0]) == figures(general)


class Gains(Observer):
    def setup(self, net):
        [self.link] = (net.link(n.name, "eve") for n in net.nodes if net.has_link(n.name, "eve"))
        self.gains = net.meter("gains")

    def observe(self, outcome):
        self.gains.add(self.link.gain * outcome.delivered)


def with_bystanders(mixed):
    system = mixed.system
    first, others = system.flows[0].name, (mains("eve"), battery("tag", capacity_j=1e-4))
    added = [Link(first, "eve", 1e-6, data=False), Link(first, "tag", 1e-4, data=False)]
    links = (*system.links, *added)
    return replace(
        mixed, system=replace(system, bystanders=others, links=links, observers=(Gains(),))
    )


@pytest.mark.parametrize("seed", range(60))
@uncompiled()
def test_bystanders_and_an_observer_change_nothing_in_any_mix(seed, tmp_path):
    watched = with_bystanders(mix(seed))
    trace, tally = traced(watched, tmp_path)
    assert trace.audit()[0].violations == []
    plain = events.simulate(mix(seed))
    assert tally.batch_throughput.tolist() == plain.batch_throughput.tolist()
    assert tally.ledger[:-1] == pytest.approx(plain.ledger, rel=1e-12, abs=0)
    if not (compiled.obstacle(watched.system) or watched.system.follows_packets):
        agreed(watched)


@pytest.mark.parametrize("seed", range(60))
@uncompiled()
def test_a_scheme_on_the_hardware_and_the_channels_of_any_mix(seed, tmp_path):
    mixed = with_bystanders(mix(seed))
    flows = tuple(replace(flow, traffic=Traffic()) for flow in mixed.system.flows)
    ordered = {"access": Ordered(), "protocol": NoProtocol(), "scheme": Erratic(), "routes": ()}
    system = replace(mixed.system, **ordered, flows=flows, programs={}, bits=FREE_BITS)
    agreed(replace(mixed, system=system))
    assert traced(replace(mixed, system=system), tmp_path)[0].audit()[0].violations == []


@dataclass
class FixedAgain(Scheme):
    name = "fixed-again"
    alpha: float = 0.3

    def setup(self, net):
        self.source, self.relay, self.sink = map(net.node, ("source", "relay", "destination"))
        self.first, self.second = net.link("source", "relay"), net.link("relay", "destination")
        self.threshold = net.snr_threshold

    def play(self, block):
        self.source.send(self.source.power_w)
        block.slot(self.alpha * block.left_s)
        slot_s = block.left_s / 2
        self.source.send(self.source.power_w)
        self.relay.listen()
        block.slot(slot_s)
        self.relay.send(self.relay.affordable_power_w(slot_s))
        self.sink.listen()
        block.slot(slot_s)
        first, second = self.first.heard_sinr, self.second.heard_sinr
        if first * second / (first + second + 1) >= self.threshold:
            block.deliver(slot_s)


@pytest.mark.parametrize("engine", ["simpy", pytest.param("fast", marks=pytest.mark.slow)])
def test_a_scheme_that_restates_af_fixed_gives_its_numbers(engine):
    made = scenario(eh_fraction=0.3, blocks=3000, sweep={"protocol": ["af-fixed", FixedAgain()]})
    built_in, restated = run(made, engine=engine)
    wanted = figures(built_in) | {"destination radiated": 0.0}
    assert figures(restated) == pytest.approx(wanted, rel=1e-9, abs=1e-15)
    assert restated.ci95 == pytest.approx(built_in.ci95, rel=1e-9)


def test_a_search_for_a_schemes_argument_passes_over_a_built_in_protocol(tmp_path):
    (tmp_path / "again.py").write_text(
        "from dataclasses import dataclass\nfrom whrelay_sim import Scheme\n"
        + inspect.getsource(FixedAgain)
    )
    made = scenario(
        folder=tmp_path,
        plugins="again.py",
        blocks=300,
        sweep={"protocol": ["df-discrete", "fixed-again"]},
        optimize={"protocol.alpha": {"from": 0.01, "to": 0.99}},
    )
    built_in, searched = run(made)
    assert built_in.parameters == {"protocol": "df-discrete"}
    assert 0.1 < searched.parameters["protocol.alpha"] < 0.6


def test_chances_are_those_of_mrg32k3a():
    """The first numbers of L'Ecuyer's default stream."""
    chances = Chances(np.random.default_rng(1))
    vars(chances).update(dict.fromkeys(vars(chances), 12345))
    drawn = [chances.draw() for _ in range(3)]
    assert drawn == pytest.approx([0.1270111220, 0.3185275654, 0.3091860156], abs=1e-10)
