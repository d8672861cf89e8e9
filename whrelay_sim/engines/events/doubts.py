"""What a run's end shows of mistakes in programs, which would leave a plausible number."""

from __future__ import annotations

from ...model.nodes import Destination
from ...text.units import readable
from .node import Node
from .surroundings import Surroundings


def warn_of_loose_ends(node: Node, around: Surroundings) -> None:
    inbox, long_ago_s = node.radio.inbox, node.now_s - node.block_s - node.packet_s
    if isinstance(node.settings, Destination):
        forgotten = any(burst.ended_s < long_ago_s for burst in inbox.unread)
        if forgotten or (inbox.received > len(inbox.unread) and not node.has_judged):
            node.warn(
                "bursts reached it that it never delivered, so they do not count. A destination's "
                "program must call me.deliver, and under a block protocol the built-in one does "
                'so only after a start bit: send one with me.send_bit("start"), or use protocol = '
                '"aloha"'
            )
    ack = around.control.acks.open.get(node.name)
    waits = ack is not None and ack.callbacks and not node.radio.sending
    if waits and node.ack_asked_s < long_ago_s:
        node.warn(
            f"it waited from {readable(node.ack_asked_s, 's')} on for an acknowledgement that "
            "never came. The node that receives a burst must call me.acknowledge"
        )
    if node.queue.taken > 1 and not node.queue.settled:
        node.warn(
            "its program never called me.queue.settle, so each of its bursts held the same packets"
        )
