"""A beacon. It has mains power, and only radiates energy."""

from __future__ import annotations

from ....model.nodes import Beacon
from ....model.programs import Process
from ..control import START
from ..node import Node


def beacon(me: Node, settings: Beacon) -> Process:
    """Radiate from each block's start until IT starts, or without end."""
    while True:
        yield me.next_block()
        me.radio.radiate(settings.power_w)
        if settings.always:
            return
        yield me.next_bit(START)
        me.radio.radiate(0.0)
