"""Networks drawn at random within the scope of each formula for several relays."""

from dataclasses import replace

import numpy as np
from mixes import pick
from systems import network, watts

from whrelay_sim.model.fading import Nakagami, NoFading, Rayleigh, Rician
from whrelay_sim.model.harvesters import Linear, Logistic
from whrelay_sim.model.nodes import BatteryNode, Link, Splitting

BLIND = "first-ready", "round-robin", "random", "max-energy"
FROM_SOURCE, FROM_RELAY = 35.0**-3, 1e-3


def near(rng, value, decades=0.3):
    return value * 10 ** rng.uniform(-decades, decades)


def fading(rng):
    return pick(rng, Rayleigh(), Rayleigh(), Rician(3.0), Nakagami(2.5))


def relay(rng, linear=False, **more):
    curves = Linear(0.7, 1e-4, 2e-3), Logistic(6e-4, 2e3, 7e-4)
    return BatteryNode(
        "",
        near(rng, watts(1), 0.6),
        near(rng, watts(-72)),
        Linear(rng.uniform(0.3, 0.8)) if linear else pick(rng, Linear(0.5), *curves),
        circuit_w=pick(rng, 0.0, 4e-5),
        conversion_noise_w=pick(rng, 0.0, watts(-76)),
        **more,
    )


def side_by_side(rng, protocol, make, alike, first=None, overhear=False, **changes):
    """`make` draws a relay, and `first` is the first hops' fading if that is not drawn."""

    def drawn():
        hops = (near(rng, FROM_SOURCE), first or fading(rng)), (near(rng, FROM_RELAY), fading(rng))
        return make(), *hops

    names, one = [f"r{at}" for at in range(rng.integers(2, 5))], drawn()
    relays, links = [], []
    for name in names:
        node, inward, onward = one if alike else drawn()
        relays.append(replace(node, name=name))
        links += Link("source", name, *inward), Link(name, "destination", *onward)
        others = (each for each in names if each != name and overhear and rng.random() < 0.6)
        links += [Link(name, each, near(rng, 0.2), fading(rng), data=False) for each in others]
    return network(protocol, relays, links, control_loss=pick(rng, 0.0, 0.0, 0.1), **changes)


def af_parallel(rng):
    rule = {"selection": pick(rng, *BLIND), "selects_from_charged": pick(rng, False, True)}
    alike, overhear = rng.random(2) < (0.3, 0.6)
    return side_by_side(rng, "af-discrete", lambda: relay(rng), alike, None, overhear, **rule)


def df_from_the_decoding_set(rng):
    rule = {"selection": pick(rng, *BLIND)}
    return side_by_side(rng, "df-discrete", lambda: relay(rng, True), True, Rayleigh(), **rule)


def df_from_the_charged(rng):
    rule = {"selection": pick(rng, *BLIND), "selects_from_charged": True}
    return side_by_side(rng, "df-discrete", lambda: relay(rng), True, **rule)


def chain(rng):
    names = [f"r{at}" for at in range(rng.integers(2, 5))]
    nodes = ["source", *names, "destination"]
    quiet = {"noise_w": near(rng, watts(-94)), "conversion_noise_w": 0.0}
    relays = [replace(relay(rng), name=name, **quiet) for name in names]
    relays[0] = replace(relays[0], noise_w=near(rng, watts(-74)))
    links = {}
    for at, sender in enumerate(nodes[:-1]):
        gain = near(rng, 3 * FROM_RELAY if at else FROM_SOURCE)
        links[sender, nodes[at + 1]] = gain, pick(rng, *[fading(rng)] * 4, NoFading()), True
        for other in (each for each in names if each != sender):
            if not at or rng.random() < 0.4:
                heard = near(rng, 0.1 if at else FROM_SOURCE)
                links.setdefault((sender, other), (heard, fading(rng), False))
    wired = [Link(*ends, *settings) for ends, settings in links.items()]
    return network(pick(rng, "af-discrete", "df-discrete"), relays, wired)


def harvest_use(rng):
    protocol, rule = pick(rng, "af-fixed", "df-fixed"), pick(rng, *BLIND, *["best-first-hop"] * 2)
    if protocol == "df-fixed" and rng.random() < 0.4:
        rule = "max-min"
    may_spare = protocol == "df-fixed" and rule != "best-first-hop"

    def make():
        kinds = [Splitting.SHARE] * 3 + [Splitting.IDEAL, Splitting.SURPLUS][: 1 + may_spare]
        splitter = {"split": pick(rng, 0.0, 0.3), "splitting": pick(rng, *kinds)}
        battery = {"capacity_j": pick(rng, np.inf, 2e-4), "leakage_w": pick(rng, 0.0, 1e-5)}
        return relay(rng, carry_over=False, **splitter, **battery)

    changes = {"eh_fraction": rng.uniform(0.2, 0.6), "selects_from_charged": rng.random() < 0.4}
    alike = rule != "max-min" or rng.random() < 0.5
    return side_by_side(rng, protocol, make, alike, None, True, selection=rule, **changes)


FAMILIES = af_parallel, df_from_the_decoding_set, df_from_the_charged, chain, harvest_use
