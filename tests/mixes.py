"""Runs that mix every kind of setting at random, users' programs among them."""

import math
from dataclasses import replace

import numpy as np
from node_programs import program
from random_systems import FROM_RELAY, FROM_SOURCE, RELAY_POWER_W
from systems import PROTOCOLS, SELECTIONS, watts
from timed_systems import of_flows

from whrelay_sim.access.aloha import Aloha
from whrelay_sim.model.fading import Nakagami, NoFading, Rayleigh, Replay, Rician, Shadowed
from whrelay_sim.model.harvesters import Linear, Logistic
from whrelay_sim.model.nodes import BatteryNode, Beacon, Bits, Link, MainsNode, Splitting
from whrelay_sim.model.records import Run
from whrelay_sim.model.traffic import Arrivals, Flow, Traffic


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def a_while_s(me):
    """Round times make events coincide, with each other and with a block's end."""
    return pick(me.rng, me.packet_s, 0.25 * me.block_s, me.block_s, me.rng.random() * me.block_s)


def survives(me):
    """Ride out every brown-out."""

    def waiting():
        while True:
            yield me.battery.browns_out()

    if me.has_battery:
        me.start(waiting())


def spends(me):
    while True:
        me.spend(me.rng.random() * 3 * RELAY_POWER_W, pick(me.rng, *[a_while_s(me)] * 9, math.inf))
        yield me.wait(a_while_s(me) + a_while_s(me))


def delegating(role):
    def delegates(me):
        yield from getattr(me.access, role)(me)

    def delegates_and_spends(me):
        survives(me)
        me.start(spends(me))
        yield from getattr(me.access, role)(me)

    return delegates, delegates_and_spends


def sends(me):
    """In slots or when the air is quiet, and it settles at once, late, wrongly or never."""
    survives(me)
    timing = pick(me.rng, "slots", "senses", "start bits")
    settles = pick(me.rng, "at once", "at once", "late", "wrongly", "never")
    if me.rng.random() < 0.5:
        yield me.next_block()
    while True:
        yield me.queue.filled()
        if timing == "slots":
            yield me.wait(me.packet_s * me.rng.integers(1, 3) - me.now_s % me.packet_s)
        elif timing == "senses" and me.radio.on_air_w > 1e-6:
            yield me.wait(a_while_s(me))
        elif timing == "start bits" and me.access.counts_blocks:
            me.send_bit("start", pick(me.rng, *me.routes))
        if me.has_battery and me.rng.random() < 0.5:
            yield me.battery.reaches(me.settings.packet_need_j(me.packet_s)) | me.wait(me.block_s)
        if me.radio.sending and not me.radio.radiates:
            yield me.wait(me.packet_s)
            continue
        burst = me.queue.burst(me.packet_s * pick(me.rng, 1, 1, 3))
        answer = me.next_ack()
        yield me.radio.send(burst, to=me.next_hop, power_w=me.settings.power_w)
        heard = yield answer | me.wait(me.block_s)
        if settles == "late":
            yield me.wait(a_while_s(me))
        if settles != "never":
            arrived = me.rng.random() < 0.5 if settles == "wrongly" else heard.todict().get(answer)
            me.queue.settle(burst, arrived)
        if not me.has_battery and me.rng.random() < 0.5:
            me.radio.radiate(me.settings.power_w)
            yield me.wait(a_while_s(me))


def answers(me, burst, arrived, when):
    if when == "late":
        yield me.wait(a_while_s(me))
    if when != "never":
        me.acknowledge(burst.senders[0], arrived)


def stores_and_forwards(me):
    when = pick(me.rng, "at once", "at once", "late", "never")
    me.start(sends(me))
    me.radio.listen()
    while True:
        burst = yield me.radio.receive()
        if decoded := me.radio.decode(burst) is not None:
            me.queue.store(burst)
        me.start(answers(me, burst, decoded, when))


def forwards_at_once(me):
    """It may amplify, be full duplex, change its split, and stop listening."""
    survives(me)
    me.radio.self_gain = pick(me.rng, math.inf, 1e-9)
    while True:
        if me.access.counts_blocks and me.rng.random() < 0.5:
            me.send_bit("start", after_s=a_while_s(me))
        me.radio.split = pick(me.rng, 0.0, 0.5)
        arrival = me.radio.receive()
        if arrival not in (yield arrival | me.wait(2 * a_while_s(me))):
            me.radio.harvest()
        elif not me.radio.sending:
            onward = pick(me.rng, me.radio.decode(arrival.value), None) or arrival.value
            me.radio.send(onward, to=me.next_hop, power_w=me.settings.power_w)


def judges(me):
    when = pick(me.rng, "at once", "at once", "late", "never")
    while True:
        burst = yield me.radio.receive()
        if me.rng.random() < 0.1:
            yield me.wait(a_while_s(me))
        me.start(answers(me, burst, me.deliver(burst), when))


class Restless(Aloha):
    name = "restless"

    def source(self, me):
        yield from sends(me)


def around(rng, value, decades=0.5):
    return pick(rng, value, value * 10 ** rng.uniform(-decades, decades))


def battery(rng, name, block_s, decodes):
    power_w = around(rng, RELAY_POWER_W, 1.0)
    capacity_j = pick(rng, math.inf, around(rng, power_w * block_s, 1.0))
    return BatteryNode(
        name,
        power_w,
        around(rng, watts(-70)),
        harvester=pick(rng, Linear(), Linear(0.8, 1e-5, 1e-3), Logistic(3e-4, 2e3, 7e-4)),
        capacity_j=capacity_j,
        initial_j=min(pick(rng, 0.0, 1.0, 30.0) * power_w * block_s, capacity_j),
        leakage_w=pick(rng, 0.0, around(rng, 3e-5)),
        circuit_w=pick(rng, 0.0, around(rng, 5e-5, 1.0)),
        split=pick(rng, 0.0, 0.0, 0.4),
        splitting=pick(rng, *[Splitting.SHARE] * 4, *list(Splitting)[: 3 if decodes else 2]),
        conversion_noise_w=pick(rng, 0.0, watts(-72)),
        carry_over=pick(rng, True, True, True, False),
        ambient_w=pick(rng, 0.0, 0.0, 5e-5),
    )


def traffic(rng, block_s):
    model, interval_s = pick(rng, *Arrivals), block_s * pick(rng, 0.2, 1.0, 3.0)
    return Traffic(
        model,
        0.0 if model is Arrivals.SATURATED else interval_s,
        offset_s=pick(rng, None, 0.0),
        times_s=np.repeat(np.arange(15) * interval_s, 2) if model is Arrivals.REPLAY else None,
        queue=pick(rng, math.inf, 1, 4),
        retries=pick(rng, 0, 2, math.inf),
    )


def network(rng, protocol, block_s):
    """A quarter of those under a block protocol have the paper's source and destination."""
    plain = protocol != "aloha" and rng.random() < 0.25
    decodes = protocol == "aloha" or PROTOCOLS[protocol].decodes
    relays = [battery(rng, f"r{at}", block_s, decodes) for at in range(pick(rng, 0, 1, 1, 2, 3))]
    direct = pick(rng, "first", "fallback", *["never"] * (3 if relays else 0))
    beacon = Beacon("beacon", 20.0, always=rng.random() < 0.5, interferes=rng.random() < 0.3)
    flows, links = [], {}

    def link(sender, receiver, gain, data=True):
        recording = Replay(rng.exponential(size=7) * (rng.random(7) > 0.1))
        others = Rician(3.0), Nakagami(2.0), Shadowed(Rayleigh(), 4.0), recording
        fading = pick(rng, Rayleigh(), NoFading(), pick(rng, *others))
        links.setdefault(
            (sender, receiver), Link(sender, receiver, around(rng, gain), fading, data)
        )

    for name in ["source"] if plain else [f"s{at}" for at in range(pick(rng, 1, 1, 2, 3))]:
        source = MainsNode(name, watts(46))
        if rng.random() < 0.4:
            source = replace(battery(rng, name, block_s, False), noise_w=math.inf, is_source=True)
            source = replace(source, split=0.0, splitting=Splitting.SHARE, conversion_noise_w=0.0)
            link("beacon", name, FROM_SOURCE, data=False)
        ends = ("destination",) if plain else pick(rng, ("d0",), ("d1",), ("d0", "d1"))
        flows.append(Flow(source, ends, Traffic() if plain else traffic(rng, block_s)))
        weaker = watts(46) / source.power_w
        for end in ends:
            if not relays or rng.random() < 0.5:
                link(name, end, 3e-9 * weaker)
            for node in relays:
                link(name, node.name, min(FROM_SOURCE * weaker, 1.0))
                link(node.name, end, FROM_RELAY)
    everyone = [*(f.name for f in flows), *(r.name for r in relays)]
    everyone += sorted({end for flow in flows for end in flow.destinations})
    for node in relays:
        link("beacon", node.name, 1e-16 if beacon.disturbs else FROM_SOURCE, data=False)
    if len(relays) > 1 and rng.random() < 0.5:
        link("r0", "r1", 0.3)
    link("beacon", everyone[-1], 1e-14, data=False)
    for _ in range(rng.integers(3)):
        link(*rng.choice(everyone, 2, replace=False).tolist(), 1e-4, data=False)
    return flows, relays, links.values(), {"direct": direct, "beacons": (beacon,)}


def programs(rng, system):
    own = {
        "source": [sends],
        "relay": [forwards_at_once, *[stores_and_forwards] * (2 if system.follows_packets else 0)],
        "destination": [judges],
    }
    on_routes = sorted({name for route in system.routes for name in route.nodes})
    return {
        name: program(pick(rng, *delegating(role), *own[role], *own[role]))
        for name, role in zip(on_routes, map(system.role_of, on_routes), strict=True)
        if rng.random() < 0.4
    }


def mix(seed):
    """A short run, of which the seed decides everything."""
    rng = np.random.default_rng(seed)
    block_s, protocol = pick(rng, 1.0, 1e-3, 0.37), pick(rng, "aloha", *[pick(rng, *PROTOCOLS)] * 2)
    *parts, settings = network(rng, protocol, block_s)
    if rng.random() < 0.4:
        settings["bits"] = Bits(*(pick(rng, 0.0, each * block_s) for each in (0.05, 2e-5, 0.2)))
    system = of_flows(
        protocol,
        *parts,
        selection=pick(rng, "first-ready", pick(rng, *SELECTIONS)),
        block_s=block_s,
        snr_threshold=around(rng, pick(rng, 2e5, 2e5, 0.5)),
        packet_s=block_s * pick(rng, 0.1, 0.3, 0.5, 1.7 if protocol == "aloha" else 0.05),
        control_loss=pick(rng, 0.0, 0.0, 0.2),
        **settings,
    )
    margin = pick(rng, 0.0, 0.0, 0.0, 1.0, 4.0)
    system = replace(
        system,
        access=Restless() if protocol == "aloha" and rng.random() < 0.25 else system.access,
        relays=tuple(replace(each, capture_margin=margin) for each in system.relays),
        destinations=tuple(
            replace(each, capture_margin=margin, adds_copies=rng.random() < 0.7)
            for each in system.destinations
        ),
        programs=programs(rng, system) if rng.random() < 0.6 else {},
    )
    spares = any(each.splitting is Splitting.SURPLUS for each in system.relays)
    if system.access.counts_blocks and not spares and rng.random() < 0.1:
        system = replace(system, snr_threshold=0.0)
    warmup_blocks, charged = pick(rng, 0, 0, 3), rng.random() < 0.3
    return Run(replace(system, selects_from_charged=charged), 12, seed, warmup_blocks=warmup_blocks)
