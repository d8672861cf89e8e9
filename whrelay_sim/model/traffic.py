"""Flows: a source, where its packets go, and when they arrive in its queue."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from .arrays import Floats
from .nodes import DESTINATION, BatteryNode, MainsNode

_DRAW = 256


class Arrivals(StrEnum):
    """The models of traffic."""

    SATURATED = "saturated"  # a packet is created as its transmission begins
    POISSON = "poisson"
    PERIODIC = "periodic"
    REPLAY = "replay"


@dataclass(frozen=True)
class Traffic:
    """Times count from the run's start, which is that of the warm-up."""

    model: Arrivals = Arrivals.SATURATED
    # The mean time between arrivals.
    interval_s: float = 0.0
    # The first periodic arrival. None draws it within the first interval.
    offset_s: float | None = None
    times_s: Floats | None = field(default=None, repr=False, compare=False)
    # The most packets that a node holds, and the most further attempts on one hop.
    queue: float = math.inf
    retries: float = 0

    @property
    def saturated(self) -> bool:
        return self.model is Arrivals.SATURATED

    def arrivals_s(self, rng: np.random.Generator) -> Iterator[float]:
        """The times at which packets arrive. A saturated source has none."""
        if self.model is Arrivals.PERIODIC:
            first_s = rng.random() * self.interval_s if self.offset_s is None else self.offset_s
            yield from (first_s + count * self.interval_s for count in itertools.count())
        elif self.model is Arrivals.POISSON:
            times_s = [0.0]
            while True:
                times_s = (times_s[-1] + rng.exponential(self.interval_s, _DRAW).cumsum()).tolist()
                yield from times_s
        elif self.times_s is not None:
            yield from map(float, self.times_s)


@dataclass(frozen=True)
class Flow:
    """It goes by its source's name. A source that harvests has the settings of a battery."""

    source: BatteryNode | MainsNode
    # Any of them may take a packet.
    destinations: tuple[str, ...] = (DESTINATION,)
    traffic: Traffic = Traffic()

    @property
    def name(self) -> str:
        return self.source.name
