"""A Hypothesis strategy for systems built from every built-in part."""

import math
from functools import cache
from itertools import pairwise

import numpy as np
from hypothesis import strategies as st
from systems import PROTOCOLS, SELECTIONS, network, watts

from whrelay_sim.model.fading import Nakagami, NoFading, Rayleigh, Replay, Rician
from whrelay_sim.model.harvesters import Linear, Logistic, Table
from whrelay_sim.model.nodes import DESTINATION, OPEN_WINDOW, SOURCE, Link, Relay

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
    return Relay(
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
    )
