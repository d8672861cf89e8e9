"""Selection rules: which of the eligible routes carries the block."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, ClassVar

from .laws import to_beat

if TYPE_CHECKING:
    from .nodes import Route
    from .protocols import RelayView


class Candidate(ABC):
    """An eligible route, as a selection rule sees it."""

    route: Route
    # The route's place in the order that breaks ties.
    index: int
    # When IT would start, from the block's start.
    start_s: float
    relays: tuple[RelayView, ...]

    @abstractmethod
    def hop_snrs(self) -> list[float]:
        """The SNR (linear) that each hop would have in this block."""


class Selection(ABC):
    """A rule that picks a route. Each run gets its own copy, so it may keep state."""

    name: ClassVar[str]

    @abstractmethod
    def pick(self, candidates: Sequence[Candidate], chance: float) -> Candidate:
        """One of `candidates`, which are in route order and never empty.

        `chance` is this block's random number, uniform on [0, 1).
        """


def _best(candidates: Sequence[Candidate], merit: Callable[[Candidate], float]) -> Candidate:
    """The first of the candidates with the highest merit."""
    picked, bar = candidates[0], -math.inf
    for candidate in candidates:
        if (own := merit(candidate)) > bar:
            picked, bar = candidate, to_beat(own)
    return picked


class FirstReady(Selection):
    """The earliest start. The SimPy engine lets the batteries race for it."""

    name = "first-ready"

    def pick(self, candidates: Sequence[Candidate], chance: float) -> Candidate:
        return min(candidates, key=lambda candidate: candidate.start_s)


class RoundRobin(Selection):
    """The next eligible route after the last one picked."""

    name = "round-robin"
    _last = -1

    def pick(self, candidates: Sequence[Candidate], chance: float) -> Candidate:
        picked = next((each for each in candidates if each.index > self._last), candidates[0])
        self._last = picked.index
        return picked


class Random(Selection):
    """Any eligible route, with equal chances."""

    name = "random"

    def pick(self, candidates: Sequence[Candidate], chance: float) -> Candidate:
        return candidates[int(chance * len(candidates))]


class MaxEnergy(Selection):
    """The route whose emptiest relay held the most at the block's start."""

    name = "max-energy"

    def pick(self, candidates: Sequence[Candidate], chance: float) -> Candidate:
        return _best(candidates, lambda each: min(relay.stored_j for relay in each.relays))


class BestFirstHop(Selection):
    """Partial relay selection: the largest SNR on the first hop."""

    name = "best-first-hop"

    def pick(self, candidates: Sequence[Candidate], chance: float) -> Candidate:
        return _best(candidates, lambda candidate: candidate.relays[0].snr)


class MaxMin(Selection):
    """The route whose weakest hop is the strongest."""

    name = "max-min"

    def pick(self, candidates: Sequence[Candidate], chance: float) -> Candidate:
        return _best(candidates, lambda candidate: min(candidate.hop_snrs()))


BUILT_IN_SELECTIONS = (FirstReady, RoundRobin, Random, MaxEnergy, BestFirstHop, MaxMin)
