"""The programs of nodes that a coordinator directs."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

from ....model.candidates import Candidate, fit_to_battery
from ....model.faults import number, reject
from ....model.outcomes import Outcome
from ....model.programs import Process
from ..control import COLLISION, OUTAGE, START, ack_for
from ..node import Node
from .coordinator import Coordinator
from .relay import forward
from .source import addressees


def relay(me: Node, coordinator: Coordinator) -> Process:
    """Harvest unless a route through it starts; then receive, and forward in its own slot."""
    planner = coordinator.planner
    own = [route for route in planner.relayed if route.route.nodes[1] == me.name]
    while True:
        granted = yield coordinator.next_grant()
        bypassed = granted and not granted[0].relayed and granted[0].comes_first
        reasons = {each.reason for each in own} - {Outcome.NO_DATA}
        if planner.protocol.decodes and reasons == {Outcome.RELAY_OUTAGE} and not bypassed:
            me.send_bit(OUTAGE)
        if not any(me.name in each.route.nodes for each in granted):
            continue
        route = yield from _start(me, granted, coordinator)
        if route is None or me.name not in route.route.nodes:
            continue

        place = route.route.nodes.index(me.name)
        if route.asks_split:
            me.radio.split = route.plan(place - 1).split
        arrival = me.radio.receive()
        came = yield arrival | me.block.end  # nothing arrives after a silent slot
        if arrival not in came:
            continue
        burst = came[arrival]
        if burst.packets.followed and not burst.packets.followed[0].flow.traffic.saturated:
            slot_s = (me.block_s - route.start_s) / route.route.hops
            yield me.wait(max(slot_s - burst.duration_s, 0.0))  # the rest of the slot is silent
            if not fit_to_battery(route, place, me.battery.stored_j, burst.duration_s):
                me.stay_silent(burst, route.route.nodes[place + 1])
                continue
        forward(me, burst, route, place)


def source(me: Node, coordinator: Coordinator) -> Process:
    """Radiate until IT starts, if on mains power. On its own route, send the first slot."""
    queues = coordinator.system.follows_packets
    while True:
        yield me.next_block()
        if me.radio.battery is None:
            me.radio.radiate(me.settings.power_w)
        granted = yield coordinator.next_grant()
        route = (yield from _start(me, granted, coordinator)) if granted else None
        if route is None:
            continue
        if route.route.nodes[0] != me.name:
            me.radio.radiate(0.0)
            continue

        slot_s = me.block.left_s / route.route.hops
        burst = me.queue.burst(slot_s) if queues else me.new_burst(slot_s)
        me.send_packets(burst, addressees(me, route.route), route.plan(0).power_w)
        if queues:
            answer = yield me.next_bit(ack_for(me.name))
            me.queue.settle(burst, answer.value)


def destination(me: Node) -> Process:
    """After a start bit for it, listen until the block ends, then decode and acknowledge."""
    while True:
        bit = yield me.next_bit(START)
        if bit.route.nodes[-1] == me.name:
            yield me.block.end
            me.acknowledge(bit.route.nodes[0], me.deliver(*me.radio.collect()))


def _start(
    me: Node, granted: list[Candidate], coordinator: Coordinator
) -> Generator[Any, Any, Candidate | None]:
    """Send the start bit if that falls to this node, and wait for one. Gives its route."""
    costs = coordinator.system.bits_cost
    start, collision, end = me.next_bit(START), me.next_bit(COLLISION), me.block.end
    own = [each for each in granted if _sender(each, costs) == me.name]
    if own:
        first = min(own, key=lambda each: each.start_s)
        wait_s = first.start_s - first.bit_s + _backoff_s(me, first, coordinator)
        yield (me.wait(wait_s) | start | collision | end) if costs else me.wait(wait_s)
        if not (start.triggered or collision.triggered or end.triggered):
            me.send_bit(START, first.route)
    yield (start | collision | end) if costs else start
    if not start.triggered:
        return None
    bit: Any = start.value
    if own and bit.sender != me.name:
        me.give_way(bit)
    route = next(each for each in granted if each.route is bit.route)
    if costs:
        route.start_s = me.block.elapsed_s
    return route


def _sender(route: Candidate, costs: bool) -> str:
    """A free bit comes from the last of the route's batteries to be ready."""
    if costs or not route.members:
        return route.route.bit_sender
    return max(reversed(route.members), key=lambda each: each.ready_s).relay.settings.name


def _backoff_s(me: Node, route: Candidate, coordinator: Coordinator) -> float:
    protocol = route.protocol
    if not (coordinator.races and route.relayed) or protocol.spends_all:
        return 0.0
    if not coordinator.asks_backoff:
        return me.rng.random() * coordinator.system.bits.backoff_s
    answer = protocol.backoff_s(route.relays[0])
    if not number(answer) >= 0.0:
        reject(protocol, "backoff_s gave {!r} for {}", answer, route.relays[0])
    return number(answer)
