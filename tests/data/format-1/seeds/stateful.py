"""Plug-ins whose answers depend on the order and the number of the calls that they get."""

from dataclasses import dataclass

import numpy as np

from whrelay_sim import NEVER, Fading, Protocol, Selection


@dataclass
class Deadline(Protocol):
    name = "df-deadline"
    decodes = True

    latest: float = 0.5

    def ready_at_s(self, relay):
        ready_s = relay.time_to_need_s()
        return ready_s if ready_s <= self.latest * relay.block_s else NEVER


class EveryThird(Protocol):
    """Counts its calls, whichever relay they are about."""

    name = "every-third"

    def __init__(self):
        self.calls = 0

    def ready_at_s(self, relay):
        self.calls += 1
        return NEVER if self.calls % 3 == 0 else relay.time_to_need_s()


class StrongestOnly(Protocol):
    """Admits only the relay with the best gain of the last three that it was asked about."""

    name = "strongest-only"
    decodes = True

    def __init__(self):
        self.gains = np.zeros(3)
        self.calls = 0

    def ready_at_s(self, relay):
        self.gains[self.calls % 3] = relay.gain
        self.calls += 1
        return relay.time_to_need_s()

    def admits(self, relay):
        return relay.gain >= self.gains.max()


class Sticky(Selection):
    name = "sticky"

    def __init__(self):
        self.last = -1

    def pick(self, candidates, chance):
        for candidate in candidates:
            if candidate.index == self.last and chance < 0.7:
                return candidate
        self.last = candidates[-1].index
        return candidates[-1]


class PerCall(Fading):
    """One shadowing for each call."""

    name = "per-call"

    def draw(self, rng, count):
        return rng.uniform(0.5, 1.5) * rng.standard_exponential(count)
