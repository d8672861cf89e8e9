"""What a radio sends: some packets in a row, which travel as one and share their fate."""

from __future__ import annotations

import math
from typing import NamedTuple


class Packets:
    """The packets of a burst and of all its copies."""

    __slots__ = ("count", "delivered", "first")

    def __init__(self, first: int, count: int) -> None:
        self.first, self.count = first, count
        self.delivered = False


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
