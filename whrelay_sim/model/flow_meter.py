"""Measures one flow's packets: how many end in which way, their delay, and the age at the end."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from .arrays import Floats, Ints

# Delays are binned by their logarithm, so memory is flat. A bin is this share of its delay wide.
DELAY_BIN = 0.005
# A destination may judge a burst after a later one, so this many deliveries wait to be sorted.
_UNSORTED = 1000


class Fate(IntEnum):
    """How a packet ended. One that used up its retries has the cause of its last failure."""

    DELIVERED = 0
    QUEUED = 1  # some node still held it when the run ended
    QUEUE_FULL = 2
    OUTAGE = 3  # too weak a signal
    COLLISION = 4  # strong enough alone, but another packet overlapped it
    BUSY = 5  # its addressee was sending, or not listening
    NO_ENERGY = 6  # its sender or its addressee browned out
    LOST_BIT = 7
    DISCARDED = 8  # a program acknowledged it, and neither queued nor delivered it


@dataclass
class FlowSums:
    """The sums of one batch. Each thing counts in the batch in which it happens."""

    seconds: float = 0.0
    # Of the packets that arrived after the warm-up.
    offered: float = 0.0
    delivered: float = 0.0
    dropped: float = 0.0
    delay_s: float = 0.0
    # Integrals over time: of the age of information, and of the packets that the nodes hold.
    age_s2: float = 0.0
    held_s: float = 0.0
    # Of all packets: the time on air of those delivered, in their last hop; the transmissions of
    # single packets on all hops; and what senders and addressees spent on those.
    airtime_s: float = 0.0
    attempts: float = 0.0
    energy_j: float = 0.0


FLOW_SUMS = tuple(each.name for each in fields(FlowSums))


@dataclass
class FlowTally:
    """One flow's part of a run's tally."""

    # A column for each of FLOW_SUMS, and a row for each of the run's batches. A last row has
    # the blocks after a recording's first pass, which are in no batch.
    batches: Floats
    # Packets by Fate.
    fates: Ints
    # By `delay_bin`: how many packets had such a delay, and the sum of those delays.
    delays: dict[int, tuple[int, float]]
    most_held: int


def delay_bin(delay_s: float) -> int:
    return math.floor(math.log(delay_s) / math.log1p(DELAY_BIN))


class FlowMeter:
    """Times count from the end of the warm-up. `counted` marks a packet that came after it."""

    def __init__(self, began_s: float, held: int = 0) -> None:
        self.sums = FlowSums()
        self.held = self._most_held = held
        self._batches: list[FlowSums] = []
        self._fates = [0] * len(Fate)
        self._delays: dict[int, tuple[int, float]] = {}
        # When each recent packet was delivered, and when it had arrived.
        self._recent: list[tuple[float, float]] = []
        # Until its first packet, the destination knows how things stood when the run began.
        self._newest_s = self._aged_to_s = self._held_to_s = self._batch_began_s = began_s

    def arrive(self, at_s: float, counted: bool) -> None:
        self._hold(at_s, +1)
        self.sums.offered += counted

    def deliver(self, at_s: float, arrived_s: float, counted: bool) -> None:
        """The destination has received the packet. It stays held until it is acknowledged."""
        self._recent.append((at_s, arrived_s))
        if len(self._recent) == 2 * _UNSORTED:
            self._age_through(_UNSORTED)
        if counted:
            self.sums.delivered += 1
            self.sums.delay_s += (delay_s := at_s - arrived_s)
            count, total_s = self._delays.get(place := delay_bin(max(delay_s, 1e-300)), (0, 0.0))
            self._delays[place] = count + 1, total_s + delay_s

    def end(self, at_s: float, fate: Fate, counted: bool) -> None:
        """No node holds the packet any more, or the run is over."""
        self._hold(at_s, -1)
        self._fates[fate] += counted
        self.sums.dropped += counted and fate > Fate.QUEUED

    def close_batch(self, at_s: float) -> None:
        self._age_through(len(self._recent))
        self._age(at_s)
        self._hold(at_s, 0)
        self.sums.seconds, self._batch_began_s = at_s - self._batch_began_s, at_s
        self._batches.append(self.sums)
        self.sums = FlowSums()

    def end_warmup(self) -> None:
        self.close_batch(0.0)
        self._batches.clear()
        self._most_held = self.held

    def tally(self) -> FlowTally:
        """Of the batches that have been closed."""
        batches = np.array([list(vars(each).values()) for each in self._batches])
        return FlowTally(batches, np.array(self._fates), self._delays, self._most_held)

    def _age_through(self, deliveries: int) -> None:
        self._recent.sort()
        for at_s, arrived_s in self._recent[:deliveries]:
            self._age(at_s)
            self._newest_s = max(self._newest_s, arrived_s)
        del self._recent[:deliveries]

    def _age(self, to_s: float) -> None:
        since_s, self._aged_to_s = self._aged_to_s, to_s
        self.sums.age_s2 += (to_s - since_s) * ((to_s + since_s) / 2.0 - self._newest_s)

    def _hold(self, at_s: float, change: int) -> None:
        if at_s > self._held_to_s:  # a packet that a full queue turns away is held for no time
            self._most_held = max(self._most_held, self.held)
        self.sums.held_s += self.held * (at_s - self._held_to_s)
        self.held, self._held_to_s = self.held + change, at_s
