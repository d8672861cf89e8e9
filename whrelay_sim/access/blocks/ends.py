"""The source, the destination and a beacon. They learn of a block's route only from its bit."""

from __future__ import annotations

from itertools import groupby

from whrelay_sim import Node
from whrelay_sim.model.programs import Process


def source(me: Node) -> Process:
    """Radiate energy until a start bit arrives, then fill the first slot with packets."""
    rules = me.access.rules_for(me)
    while True:
        yield me.next_block()
        if me.has_battery:  # it harvests, and must be ready like a relay
            yield me.wait(0.0)  # until the other sources are on the air
            rules.decide(me.battery.stored_j, me.battery.harvest_w, me.chance)
        else:
            me.radio.radiate(me.settings.power_w)
        if (start := (yield from rules.turn())) is not None:
            me.send_bit("start", start.route, after_s=start.after_s)

        bit = yield me.next_bit("start", this_block=True)
        if bit is None:
            continue
        if not rules.takes_part(bit):
            me.radio.radiate(0.0)
            continue
        burst = me.queue.burst(me.block.left_s / bit.route.hops)
        me.radio.send(burst, to=rules.addressees(), power_w=rules.power_w())
        if len(me.queue):  # the paper's source keeps no packets
            arrived = yield me.next_ack(this_block=True)
            if arrived is None:
                me.warn("its bursts had no answer. A destination must call me.acknowledge")
            me.queue.settle(burst, arrived)


def destination(me: Node) -> Process:
    """After a start bit, listen until the block ends, then combine, decode and acknowledge."""
    while True:
        bit = yield me.next_bit("start")
        yield me.block.end
        arrived = me.radio.collect()
        for _, same in groupby(arrived, key=lambda burst: burst.packets):
            copies = list(same)
            me.acknowledge(copies[0].senders[0], me.deliver(*copies))
        if not arrived and bit.route.nodes[-1] == me.name:
            me.acknowledge(bit.route.nodes[0], me.deliver())


def beacon(me: Node) -> Process:
    """Radiate from each block's start until IT starts, or without end."""
    while True:
        yield me.next_block()
        me.radio.radiate(me.settings.power_w)
        if me.settings.always:
            return
        yield me.next_bit("start")
        me.radio.radiate(0.0)
