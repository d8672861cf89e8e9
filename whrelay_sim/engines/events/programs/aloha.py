"""Aloha: no blocks and no start bits. A node sends a packet as soon as it can pay for it."""

from __future__ import annotations

from collections.abc import Mapping

from ....model.nodes import BatteryNode
from ....model.programs import Process
from ..aloha_radio import AlohaRadio
from ..control import ack_for
from ..node import Node


def sender(me: Node, next_hop: Mapping[str, str], packet_s: float, backoff_s: float) -> Process:
    """A source's process, and one of a relay's two. `next_hop` has the next node by flow."""
    queue, radio, own = me.queue, me.radio, me.settings
    assert isinstance(radio, AlohaRadio)
    yield me.next_block()
    while True:
        if not queue.has_data:
            yield queue.filled()
        if isinstance(own, BatteryNode):
            need_j = (own.power_w + own.circuit_w + own.leakage_w) * packet_s
            yield me.battery.reaches(need_j)
            while radio.receiving:  # it puts off its own sending, and listening costs energy
                yield radio.quiet()
                yield me.battery.reaches(need_j)

        burst = queue.burst(packet_s)
        me.send_packets(burst, next_hop[burst.packets.followed[0].flow.name], own.power_w)
        answer = yield me.next_bit(ack_for(me.name))
        if queue.settle(burst, answer.value):
            yield me.wait(me.rng.random() * backoff_s)


def relay_listener(me: Node) -> Process:
    """A relay's other process: queue each packet that it decodes, and tell its sender."""
    while True:
        burst = yield me.radio.receive()
        decoded = me.radio.decode(burst) is not None
        if decoded:
            me.queue.store(burst.packets.followed[0])
        me.acknowledge(burst.senders[-1], decoded)


def destination(me: Node) -> Process:
    """Decode each packet as it ends, and tell its sender."""
    while True:
        burst = yield me.radio.receive()
        me.acknowledge(burst.senders[-1], me.deliver(burst))
