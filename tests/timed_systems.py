"""Systems with traffic, several flows, bits that cost, or aloha."""

import math
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st
from random_systems import FROM_RELAY, FROM_SOURCE, around, fadings, relays
from systems import PROTOCOLS, SELECTIONS, watts

from whrelay_sim.access import Blocks
from whrelay_sim.access.aloha import Aloha
from whrelay_sim.model.fading import NoFading
from whrelay_sim.model.flow_meter import FLOW_SUMS
from whrelay_sim.model.nodes import BatteryNode, Beacon, Bits, Destination, Direct, Link, MainsNode
from whrelay_sim.model.protocols import Fixed, NoProtocol
from whrelay_sim.model.routes import find_routes
from whrelay_sim.model.system import System
from whrelay_sim.model.traffic import Arrivals, Flow, Traffic


def first_routes(routes):
    """Of each source, the route with the fewest hops and the earliest names."""
    first = {}
    for route in sorted(routes, key=lambda route: (route.hops, route.nodes)):
        first.setdefault(route.nodes[0], route)
    return tuple(each for each in routes if each is first[each.nodes[0]])


def poisson(interval_s, **more):
    return Traffic(Arrivals.POISSON, interval_s, **more)


def with_traffic(system, traffic):
    flows = tuple(replace(flow, traffic=traffic) for flow in system.flows)
    return replace(system, flows=flows, reports_flows=True)


def sums(flow):
    """A flow's sums over the whole run, by name."""
    return dict(zip(FLOW_SUMS, flow.batches.sum(axis=0).tolist(), strict=True))


def of_flows(protocol, flows, nodes, links, *, direct="never", selection="first-ready", **changes):
    """`nodes` are the relays. Each destination that a flow names has the paper's noise."""
    links = tuple(sorted(links, key=lambda link: (link.sender, link.receiver)))
    aloha = protocol == "aloha"
    ends = [(f.name, end, aloha or direct != "never") for f in flows for end in f.destinations]
    routes = find_routes(nodes, links, 10_000, ends)
    kind = NoProtocol if aloha else PROTOCOLS[protocol]
    names = sorted({name for flow in flows for name in flow.destinations})
    return System(
        access=Aloha() if aloha else Blocks(),
        protocol=kind(0.3) if issubclass(kind, Fixed) else kind(),
        selection=SELECTIONS[selection](),
        flows=tuple(flows),
        destinations=tuple(
            Destination(each, 0.0, watts(-100), direct=Direct(direct)) for each in names
        ),
        relays=tuple(nodes),
        links=links,
        routes=first_routes(routes) if aloha else routes,
        **{"block_s": 1.0, "snr_threshold": 1e6, "packet_s": 0.01} | changes,
    )


def star(count, traffic, **changes):
    """Like sources with mains power, each 10 dB above the threshold at one destination."""
    flows = [Flow(MainsNode(f"s{at:03}", 1e-3), traffic=traffic) for at in range(count)]
    links = [Link(flow.name, "destination", 1e-3, NoFading()) for flow in flows]
    return of_flows("aloha", flows, [], links, **changes)


@st.composite
def _traffic(draw, block_s):
    model = draw(st.sampled_from(list(Arrivals)))
    interval_s = block_s * draw(st.sampled_from([0.2, 1.0, 3.0]))
    return Traffic(
        model,
        interval_s * (model is not Arrivals.SATURATED),
        offset_s=draw(st.sampled_from([None, 0.0])),
        times_s=np.repeat(np.arange(15) * interval_s, 2) if model is Arrivals.REPLAY else None,
        queue=draw(st.sampled_from([math.inf, 1, 4])),
        retries=draw(st.sampled_from([0, 2, math.inf])),
    )


@st.composite
def timed_systems(draw):
    """Up to three flows that share up to two relays, under any protocol or under aloha."""
    block_s = draw(st.sampled_from([1.0, 1e-3, 0.37]))
    protocol = draw(st.sampled_from([*PROTOCOLS, *["aloha"] * 4]))
    nodes = [draw(relays(f"r{at}", block_s)) for at in range(draw(st.integers(0, 2)))]
    nodes = [replace(each, split=draw(st.sampled_from([0.0, 0.4]))) for each in nodes]
    direct = draw(st.sampled_from(["first", "fallback", *["never"] * 2 * bool(nodes)]))
    flows, links = [], {}

    def link(sender, receiver, gain, data=True):
        links[sender, receiver] = Link(sender, receiver, draw(around(gain)), draw(fadings()), data)

    for name in (f"s{at}" for at in range(draw(st.integers(1, 3)))):
        source = MainsNode(name, watts(46))
        if draw(st.booleans()):
            source = replace(draw(relays(name, block_s)), noise_w=math.inf, is_source=True)
            link("beacon", name, FROM_SOURCE, data=False)
        destination = draw(st.sampled_from(["d0", "d1"]))
        flows.append(Flow(source, (destination,), draw(_traffic(block_s))))
        weaker = watts(46) / source.power_w
        if not nodes or (direct != "never" and draw(st.booleans())):
            link(name, destination, 3e-9 * weaker)
        for node in nodes:
            link(name, node.name, min(FROM_SOURCE * weaker, 1.0))
            link(node.name, destination, FROM_RELAY)
    for node in nodes:
        link("beacon", node.name, FROM_SOURCE, data=False)
    if len(nodes) == 2 and draw(st.booleans()):
        link("r0", "r1", 0.3)

    bits = Bits(*(draw(st.sampled_from([0.0, each * block_s])) for each in (0.05, 2e-5, 0.2)))
    return of_flows(
        protocol,
        flows,
        nodes,
        links.values(),
        direct=direct,
        selection=draw(st.sampled_from([*SELECTIONS, *["first-ready"] * 3])),
        beacons=(Beacon("beacon", 20.0, always=draw(st.booleans()), interferes=False),),
        bits=bits,
        block_s=block_s,
        snr_threshold=draw(around(2e5)),
        packet_s=block_s
        * draw(st.sampled_from([0.1, 0.3, 0.5, 1.7 if protocol == "aloha" else 0.2])),
        control_loss=draw(st.sampled_from([0.0, 0.2])),
    )


def rich_relay(name="relay"):
    """One that never lacks energy."""
    return BatteryNode(name, watts(-4), watts(-70), initial_j=1e6)
