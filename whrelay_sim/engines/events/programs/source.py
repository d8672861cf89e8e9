"""The source of the paper. It has mains power, and always has data."""

from __future__ import annotations

from ....model.nodes import Route
from ....model.programs import Process
from ..control import START
from ..node import Node


def source(me: Node) -> Process:
    """Radiate energy until a start bit arrives, then fill the first slot with packets."""
    while True:
        yield me.next_block()
        me.radio.radiate(me.settings.power_w)
        bit = yield me.next_bit(START)

        burst = me.new_burst(duration_s=me.block.left_s / bit.route.hops)
        me.radio.send(burst, to=addressees(me, bit.route), power_w=me.settings.power_w)


def addressees(me: Node, route: Route) -> list[str]:
    """The route's next node. The destination listens too, if a data link leads to it."""
    overhears = route.relays and me.radio.reaches(route.nodes[-1])
    return [route.nodes[1], route.nodes[-1]] if overhears else [route.nodes[1]]
