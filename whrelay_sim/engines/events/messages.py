"""The messages that nodes exchange, and the inbox on which a node waits for them."""

from __future__ import annotations

from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import simpy
from simpy.events import NORMAL

if TYPE_CHECKING:
    from .paths import Path

Process = Generator[simpy.Event, Any, None]


class Inbox(simpy.Event):
    """`message = yield inbox` waits for the next message.

    A Store costs two events a message and cannot withdraw one. This costs one, and can.
    """

    def hand_over(self, delivery: simpy.Event) -> None:
        # A node waits on nothing else, so its process is always here to be resumed.
        self.callbacks.pop()(delivery)


class Delivery(simpy.Event):
    """A message on its way to some inboxes, which get it in the order given."""

    _ok = True

    def __init__(self, env: simpy.Environment, to: list[Any], message: object, delay_s: float):
        # Like simpy.Timeout, this sets its fields itself: it is built several times a block.
        self.env = env
        self.callbacks = to
        self._value = message
        env.schedule(self, NORMAL, delay_s)


class Faded:
    """Tells a DF relay that its link from the source is in outage for this block."""


class OutageBit:
    """Asks the source and the destination to go on with EH."""


FADED = Faded()
OUTAGE_BIT = OutageBit()


class StartBit:
    """Starts IT on a path. An end that misses it still gets it, marked lost."""

    __slots__ = ("lost_at_destination", "lost_at_source", "path")

    def __init__(self, path: Path, lost_at_source: bool, lost_at_destination: bool) -> None:
        self.path = path
        self.lost_at_source = lost_at_source
        self.lost_at_destination = lost_at_destination


class Burst:
    """All the packets of a slot, which travel the path as one message."""

    __slots__ = ("first", "hop", "lost", "packets", "path", "silent", "slot_s", "snr", "time_s")

    def __init__(self, path: Path, slot_s: float, first: int, packets: int, lost: bool) -> None:
        self.path = path
        self.slot_s = slot_s
        self.first = first
        self.packets = packets
        self.lost = lost
        # The next hop, and when its slot begins.
        self.hop = 0
        self.time_s = path.start_s
        # As received: of the last hop for DF, and of all the hops so far for AF.
        self.snr = 0.0
        # Once a relay fails to decode, only the slots' timing travels on.
        self.silent = False
