"""The destination of the paper."""

from __future__ import annotations

from ....model.programs import Process
from ..control import START
from ..node import Node


def destination(me: Node) -> Process:
    """After a start bit, listen until the block ends, then combine what arrived and decode."""
    while True:
        yield me.next_bit(START)
        yield me.block.end
        me.deliver(*me.radio.collect())
