"""Schemes from bare functions, on small systems that are built in code."""

import math
from dataclasses import replace
from types import SimpleNamespace

from whrelay_sim import Scheme
from whrelay_sim.access import Ordered
from whrelay_sim.model.fading import NoFading, Rayleigh
from whrelay_sim.model.harvesters import Linear
from whrelay_sim.model.nodes import BatteryNode, Beacon, Link, MainsNode
from whrelay_sim.model.protocols import NoProtocol
from whrelay_sim.model.selection import FirstReady
from whrelay_sim.model.system import System


class Scripted(Scheme):
    """Plays `script(block, n)`, where `n.a` is a node, `n.a_b` a link and `n.meter` a meter."""

    name = "scripted"

    def __init__(self, script):
        self._script = script

    def setup(self, net):
        named = {node.name: node for node in net.nodes}
        links = {f"{a}_{b}": net.link(a, b) for a in named for b in named if net.has_link(a, b)}
        self._names = SimpleNamespace(meter=net.meter("metered"), **named, **links)

    def play(self, block):
        self._script(block, self._names)


def mains(name, **settings):
    return MainsNode(name, **{"noise_w": 1e-9} | settings)


def battery(name, **settings):
    """Its harvester keeps half of what it gets."""
    settings = {"noise_w": 1e-9, "harvester": Linear(0.5)} | settings
    return BatteryNode(name, 0.0, has_role=False, **settings)


def scripted(script, nodes, links, fading=None):
    """Each link, given as `a>b`, passes a thousandth. A block lasts 1 s, and the rate is 2."""
    ends = sorted(each.split(">") for each in links.split())
    return System(
        access=Ordered(),
        protocol=NoProtocol(),
        selection=FirstReady(),
        block_s=1.0,
        snr_threshold=3.0,
        flows=(),
        destinations=(),
        relays=(),
        links=tuple(Link(*each, 1e-3, fading or NoFading()) for each in ends),
        routes=(),
        packet_s=0.1,
        beacons=tuple(each for each in nodes if isinstance(each, Beacon)),
        bystanders=tuple(each for each in nodes if not isinstance(each, Beacon)),
        scheme=Scripted(script),
    )


def _a_little_of_everything(block, n):
    """Leaves a quarter of each block without orders."""
    if block.chance() < 0.5:
        n.tower_a.gain *= 2.0
    n.ap.send(1.0)
    n.a.listen(0.25)
    n.b.listen()
    block.slot(0.25)
    n.tower_b.gain = 0.5
    n.a.pay(n.a.stored_j * 0.1)
    n.ap.send(2.0)
    n.eve.listen()
    block.slot(0.0)
    n.a.send(n.a.affordable_power_w(0.5) * (1.0 if block.chance() < 0.5 else 0.3))
    n.b.send(n.b.affordable_power_w(0.5) * 0.2)
    n.ap.listen()
    n.eve.listen()
    block.slot(0.5)
    for link in n.a_ap, n.b_ap:
        n.meter.add(link.heard_sinr < 1.0)
        if link.heard_sinr >= 1.0:
            block.deliver(0.5, math.log2(1.0 + link.heard_sinr))


def busy_scheme():
    """Batteries that fill and empty, beacons, replaced gains, payments, and a poor listener."""
    nodes = [
        battery("a", capacity_j=1.5e-4, leakage_w=2e-5, circuit_w=1e-5, conversion_noise_w=1e-9),
        mains("ap"),
        battery("b", circuit_w=8e-4, ambient_w=2e-5),
        battery("c", carry_over=False),
        mains("eve"),
        Beacon("jam", 1e-5, always=True),
        Beacon("tower", 0.5, always=True, interferes=False),
    ]
    links = "ap>a ap>b ap>c ap>eve a>ap b>ap a>eve a>c tower>a tower>b jam>ap"
    return replace(scripted(_a_little_of_everything, nodes, links, Rayleigh()), packet_s=0.2)
