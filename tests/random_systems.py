"""A Hypothesis strategy for systems built from every built-in part."""

import math
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from hypothesis import strategies as st
from systems import PROTOCOLS, SELECTIONS, network, watts

from whrelay_sim.model.fading import Nakagami, NoFading, Rayleigh, Replay, Rician
from whrelay_sim.model.harvesters import Linear, Logistic, Table
from whrelay_sim.model.nodes import (
    DESTINATION,
    OPEN_WINDOW,
    SOURCE,
    BatteryNode,
    Beacon,
    Direct,
    Link,
    Splitting,
)

# Around these a relay harvests about what it spends, and each hop is sometimes in outage.
RELAY_POWER_W = watts(-4)
FROM_SOURCE, FROM_RELAY = 35.0**-3, 10.0**-3


@cache
def around(value, decades=0.5):
    """Numbers within some decades of `value`, and `value` itself, so that ties are common."""
    steps = st.integers(-50, 50).map(lambda step: value * 10 ** (decades * step / 50))
    return st.just(value) | steps


def _recording(seed, rows):
    rng = np.random.default_rng(seed)
    return Replay(rng.exponential(size=rows) * (rng.random(rows) > 0.1))


@cache
def fadings():
    """Every built-in model. A recording has blocks of no signal, and may be short."""
    return st.one_of(
        st.builds(Rayleigh),
        st.builds(Rician, st.sampled_from([0.0, 1.0, 8.0]), st.sampled_from([0.0, 0.5, 0.95])),
        st.builds(Nakagami, st.sampled_from([0.5, 1.0, 3.0])),
        st.builds(NoFading),
        st.builds(_recording, st.integers(0, 99), st.sampled_from([7, 45, 5000])),
    )


@cache
def harvesters():
    """Every built-in curve, with its bends among the powers that relays receive."""
    efficiencies = st.sampled_from([0.05, 0.3, 0.5, 0.8])
    return st.one_of(
        st.builds(Linear, efficiencies),
        st.builds(Linear, efficiencies, around(1e-5, 1.5), around(1e-3, 0.4)),
        st.builds(Logistic, around(3e-4, 0.2), around(2e3, 0.2), around(7e-4, 0.2)),
        st.builds(Table, st.just((1e-7, 1e-4, 6e-4, 2e-3)), st.tuples(*[efficiencies] * 4)),
    )


@st.composite
def relays(draw, name, block_s):
    """A relay with the paper's ideal battery, or a real one."""
    power_w = draw(around(RELAY_POWER_W, 1.0))
    battery = {}
    if draw(st.booleans()):
        capacity_j = draw(st.just(math.inf) | around(power_w * block_s, 0.7))
        battery = {
            "capacity_j": capacity_j,
            "leakage_w": draw(st.just(0.0) | around(3e-5, 1.0)),
            "circuit_w": draw(st.just(0.0) | around(3e-5, 1.0)),
        }
    initial_j = draw(st.sampled_from([0.0, 0.5, 1.0, 30.0])) * power_w * block_s
    return BatteryNode(
        name,
        power_w,
        noise_w=draw(around(watts(-70))),
        harvester=draw(harvesters()),
        initial_j=min(initial_j, battery.get("capacity_j", math.inf)),
        window=draw(st.sampled_from([OPEN_WINDOW, (0.0, 1.0), (0.3, 2.0), (1.0, math.inf)])),
        **battery,
    )


@st.composite
def links(draw, names):
    """One route through some of the relays, and any other data or energy-only links."""
    on_route = draw(st.permutations(names))[: draw(st.integers(1, len(names)))]
    route = set(pairwise([SOURCE, *on_route, DESTINATION]))
    chosen = []
    for sender in [SOURCE, *names]:
        for receiver in [*names, DESTINATION]:
            if sender == receiver:
                continue
            kinds = ["data"] if (sender, receiver) in route else ["data", "data", "energy", None]
            if (kind := draw(st.sampled_from(kinds))) is None:
                continue
            if sender == SOURCE:
                path_gain = draw(around(2e-9 if receiver == DESTINATION else FROM_SOURCE))
            else:
                path_gain = draw(around(FROM_RELAY if receiver == DESTINATION else 0.3))
            chosen.append(Link(sender, receiver, path_gain, draw(fadings()), kind == "data"))
    return chosen


@st.composite
def systems(draw, most_relays=4):
    """Any protocol and selection rule, on a network of up to `most_relays` relays."""
    names = [f"r{at}" for at in range(draw(st.integers(1, most_relays)))]
    block_s = draw(st.sampled_from([1.0, 1e-3, 0.37, 25.0]))
    return network(
        draw(st.sampled_from(sorted(PROTOCOLS))),
        [draw(relays(name, block_s)) for name in names],
        draw(links(names)),
        selection=draw(st.sampled_from(sorted(SELECTIONS))),
        eh_fraction=draw(st.sampled_from([0.05, 0.3, 0.75])),
        block_s=block_s,
        snr_threshold=draw(around(5e5, 0.7)),
        packet_s=block_s / draw(st.sampled_from([100, 7.3, 1, 1e6])),
        control_loss=draw(st.sampled_from([0.0, 0.0, 0.2])),
        selects_from_charged=draw(st.sampled_from([False, False, True])),
    )


@st.composite
def _equipped(draw, node, may_spare):
    """A node with a splitter, conversion noise, ambient power and a battery that may forget."""
    ambient = draw(st.sampled_from([None, None, "constant", "replay"]))
    node = replace(
        node,
        carry_over=draw(st.sampled_from([True, True, False])),
        ambient_w=draw(around(5e-5)) if ambient == "constant" else 0.0,
        ambient_replay=Replay(_recording(1, 45).gains * 1e-4) if ambient == "replay" else None,
    )
    if node.name == SOURCE:
        return node
    kinds = [Splitting.SHARE] * 2 + [Splitting.IDEAL] + [Splitting.SURPLUS] * may_spare
    return replace(
        node,
        split=draw(st.sampled_from([0.0, 0.3, 0.9])),
        splitting=draw(st.sampled_from(kinds)),
        conversion_noise_w=draw(st.just(0.0) | around(watts(-72))),
    )


@st.composite
def field_systems(draw, most_relays=3):
    """The same with splitting, beacons, a source that harvests, the direct route and any rate."""
    base = draw(systems(most_relays))
    adaptive = draw(st.sampled_from([False, False, True]))
    may_spare = base.protocol.decodes and not adaptive
    nodes = [draw(_equipped(relay, may_spare)) for relay in base.relays]
    wired = {(link.sender, link.receiver): link for link in base.links}
    direct = draw(st.sampled_from([Direct.NEVER, *Direct]))
    if direct is not Direct.NEVER:
        wired[SOURCE, DESTINATION] = Link(SOURCE, DESTINATION, draw(around(2e-9)), draw(fadings()))
        if draw(st.integers(0, 3)) == 0:
            nodes, wired = [], {(SOURCE, DESTINATION): wired[SOURCE, DESTINATION]}

    source, source_w = None, base.source_power_w
    if draw(st.booleans()):
        source = replace(draw(relays(SOURCE, base.block_s)), noise_w=math.inf)
        source = draw(_equipped(source, False))
        # Its signal arrives as strong as that of a source with mains power.
        for ends, link in wired.items():
            if link.sender == SOURCE:
                wired[ends] = replace(link, path_gain=link.path_gain * source_w / source.power_w)
        source_w = source.power_w
        for node in nodes:
            if draw(st.booleans()):
                wired[node.name, SOURCE] = Link(node.name, SOURCE, 0.3, draw(fadings()), False)

    beacons = []
    for name in ("b0", "b1")[: draw(st.integers(source is not None, 2))]:
        always, interferes = draw(st.booleans()), draw(st.booleans())
        # One that disturbs is about as strong as the noise.
        power_w = 1e-5 if always and interferes else 20.0
        beacons.append(Beacon(name, power_w, always=always, interferes=interferes))
        for heard in [*(node.name for node in nodes), *[SOURCE] * bool(source), DESTINATION]:
            if draw(st.integers(0, 3)):
                gain = draw(around(1e-8 if heard == DESTINATION else FROM_SOURCE))
                wired[name, heard] = Link(name, heard, gain, draw(fadings()), False)

    return network(
        base.protocol.name,
        nodes,
        wired.values(),
        selection=base.selection.name,
        eh_fraction=draw(st.sampled_from([0.0, 0.3])),
        block_s=base.block_s,
        packet_s=base.packet_s,
        control_loss=base.control_loss,
        selects_from_charged=base.selects_from_charged,
        snr_threshold=0.0 if adaptive else base.snr_threshold / 3,
        source_power_w=source_w,
        harvesting_source=source,
        beacons=tuple(beacons),
        destination_conversion_noise_w=draw(st.sampled_from([0.0, watts(-101)])),
        adds_copies=draw(st.booleans()),
        direct=direct,
    )
