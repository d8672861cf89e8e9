"""What a radio sends: some packets in a row, which travel as one and share their fate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from ...model.flow_meter import Fate
from ...model.traffic import Flow


@dataclass(eq=False, slots=True)
class Packet:
    """One packet, where the system follows them. Times count from the end of the warm-up."""

    number: int
    flow: Flow
    arrived_s: float
    # The queues that hold it. It has ended once none does.
    holders: int = 0
    # On all hops, and the route of the last of them.
    attempts: int = 0
    route: int = -1
    # Whether a full queue has turned it away since the last one began.
    turned_away: bool = False
    # The time at which its place in the newest burst begins.
    placed_s: float = -math.inf
    sent_s: float | None = None
    delivered_s: float | None = None


@dataclass(eq=False, slots=True)
class Packets:
    """The packets of a burst and of all its copies. They belong to one flow."""

    flow: Flow
    first: int
    count: int
    followed: tuple[Packet, ...] = ()
    delivered: bool = False
    settled: bool = False
    # What first spoilt their reception.
    mishap: Fate | None = None


class Burst(NamedTuple):
    """One copy of some packets."""

    packets: Packets
    duration_s: float
    # The ratio of its signal to the noise and interference in it. Infinite for a clean copy.
    snr: float = math.inf
    # The nodes that have sent it, from the one whose queue it came from.
    senders: tuple[str, ...] = ()
    # The least SNR at which a relay has decoded it. That bounds the rate which it can carry.
    weakest_snr: float = math.inf
    # When its last reception ended.
    ended_s: float = math.nan


def require_burst(burst: object, verb: str) -> None:
    if not isinstance(burst, Burst):
        raise TypeError(f"expected a burst to {verb}, got {burst!r}")
