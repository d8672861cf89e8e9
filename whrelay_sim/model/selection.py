"""Selection rules: which of the eligible routes carries the block."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from .candidates import Candidate
from .laws import to_beat


class Selection(ABC):
    """A rule that picks a route. Each run gets its own copy, so it may keep state."""

    name: ClassVar[str]

    @abstractmethod
    def pick(self, candidates: Sequence[Candidate], chance: float) -> Candidate | None:
        """One of `candidates`, which are in route order and never empty, or None for a block of EH.

        `chance` is this block's random number, uniform on [0, 1).
        """


class ByMerit(Selection):
    """The first of the candidates with the highest merit."""

    @abstractmethod
    def merit(self, candidate: Candidate) -> float: ...

    def pick(self, candidates: Sequence[Candidate], chance: float) -> Candidate:
        picked, bar = candidates[0], -math.inf
        for candidate in candidates:
            merit = self.merit(candidate)
            if merit > bar:
                picked, bar = candidate, to_beat(merit)
        return picked


class FirstReady(ByMerit):
    """The earliest start. On SimPy the relays race for it, and the first bit wins."""

    name = "first-ready"

    def merit(self, candidate: Candidate) -> float:
        return -candidate.start_s


class RoundRobin(Selection):
    """The next eligible route after the last one picked."""

    name = "round-robin"
    _last = -1

    def pick(self, candidates: Sequence[Candidate], chance: float) -> Candidate:
        picked = candidates[0]
        for candidate in candidates:
            if candidate.index > self._last:
                picked = candidate
                break
        self._last = picked.index
        return picked


class Random(Selection):
    """Any eligible route, with equal chances."""

    name = "random"

    def pick(self, candidates: Sequence[Candidate], chance: float) -> Candidate:
        return candidates[int(chance * len(candidates))]


class MaxEnergy(ByMerit):
    """The route whose emptiest relay held the most at the block's start."""

    name = "max-energy"

    def merit(self, candidate: Candidate) -> float:
        least_j = math.inf
        for relay in candidate.relays:
            least_j = min(least_j, relay.stored_j)
        return least_j


class BestFirstHop(ByMerit):
    """Partial relay selection: the largest SNR on the first hop."""

    name = "best-first-hop"

    def merit(self, candidate: Candidate) -> float:
        return candidate.hop_snr(0)


class MaxMin(ByMerit):
    """The route whose weakest hop is the strongest."""

    name = "max-min"

    def merit(self, candidate: Candidate) -> float:
        least = math.inf
        for hop in range(candidate.route.hops):
            least = min(least, candidate.hop_snr(hop))
        return least


BUILT_IN_SELECTIONS = (FirstReady, RoundRobin, Random, MaxEnergy, BestFirstHop, MaxMin)
