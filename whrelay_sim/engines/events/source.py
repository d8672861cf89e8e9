"""The source of the paper. It has mains power, and always has data."""

from __future__ import annotations

from ...model.nodes import DESTINATION
from ...model.programs import Process
from .control import START
from .node import Node


def source(me: Node) -> Process:
    """Radiate energy until a start bit arrives, then fill the first slot with packets."""
    also_to = (DESTINATION,) if me.radio.reaches(DESTINATION) else ()
    while True:
        yield me.next_block()
        me.radio.radiate(me.settings.power_w)
        bit = yield me.next_bit(START)

        burst = me.new_burst(duration_s=me.block.left_s / bit.route.hops)
        me.radio.send(burst, to=(bit.route.nodes[1], *also_to), power_w=me.settings.power_w)
