"""The source of the paper. It has mains power, and always has data."""

from __future__ import annotations

from ...model.nodes import DESTINATION, Route
from ...model.programs import Process
from .control import START
from .node import Node


def source(me: Node) -> Process:
    """Radiate energy until a start bit arrives, then fill the first slot with packets."""
    while True:
        yield me.next_block()
        me.radio.radiate(me.settings.power_w)
        bit = yield me.next_bit(START)
        send_packets(me, bit.route, me.settings.power_w)


def send_packets(me: Node, route: Route, power_w: float) -> None:
    """Send a route's first slot. The destination listens too, if a data link leads to it."""
    to = [route.nodes[1]]
    if route.relays and me.radio.reaches(DESTINATION):
        to.append(DESTINATION)
    me.radio.send(me.new_burst(duration_s=me.block.left_s / route.hops), to=to, power_w=power_w)
