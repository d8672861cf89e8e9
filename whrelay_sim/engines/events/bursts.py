"""What a radio sends: some packets in a row, which travel as one and share their fate."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...model.flow_meter import Fate
from ...model.traffic import Flow


class Packet:
    """One packet, where the system follows them. Times count from the end of the warm-up."""

    __slots__ = (
        *("arrived_s", "attempts", "delivered_s", "failures"),
        *("flow", "number", "route", "sent_s"),
    )

    def __init__(self, number: int, flow: Flow, arrived_s: float) -> None:
        self.number, self.flow, self.arrived_s = number, flow, arrived_s
        # Attempts on all hops, failures on the current one, and the route of the last attempt.
        self.attempts, self.failures, self.route = 0, 0, -1
        self.sent_s: float | None = None
        self.delivered_s: float | None = None


class Packets:
    """The packets of a burst and of all its copies."""

    __slots__ = ("count", "delivered", "first", "followed", "mishap")

    def __init__(self, first: int, count: int, followed: tuple[Packet, ...] = ()) -> None:
        self.first, self.count, self.followed = first, count, followed
        self.delivered = False
        # What first spoilt their reception, if it was more than a weak signal.
        self.mishap: Fate | None = None


class Burst(NamedTuple):
    """One copy of some packets."""

    packets: Packets
    duration_s: float
    # The ratio of its signal to the noise and interference in it. Infinite for a clean copy.
    snr: float = math.inf
    # The nodes that have sent it, from the source on.
    senders: tuple[str, ...] = ()
    # The least SNR at which a relay has decoded it. That bounds the rate which it can carry.
    weakest_snr: float = math.inf
    # When its last reception ended.
    ended_s: float = math.nan
