"""Fading models: a link's power gain, block by block, with unit mean."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from .arrays import Floats


class Fading(ABC):
    """A source of power gains. Each link of each run gets its own copy, so it may keep state."""

    name: ClassVar[str]

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """The gains of the next `count` blocks. Take all randomness from `rng`."""


@dataclass
class Rayleigh(Fading):
    """Exponential gains, independent from block to block."""

    name = "rayleigh"

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.standard_exponential(count)


@dataclass
class Rician(Fading):
    """A fixed path plus scatter, whose powers are in the ratio `k_factor` (linear).

    The scatter is a Gauss-Markov process: `correlation` is that of its complex amplitude in
    successive blocks. With `k_factor` 0 this is correlated Rayleigh fading.
    """

    name = "rician"
    k_factor: float
    correlation: float = 0.0
    _scatter: Floats | None = field(default=None, init=False, repr=False, compare=False)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        scatter = self._correlated(rng, count) if self.correlation else _normal_pairs(rng, count)
        in_phase = scatter[:, 0] + math.sqrt(2.0 * self.k_factor)
        gains: Floats = (in_phase**2 + scatter[:, 1] ** 2) / (2.0 * (1.0 + self.k_factor))
        return gains

    def _correlated(self, rng: np.random.Generator, count: int) -> Floats:
        from scipy.signal import lfilter

        rho = self.correlation
        # Starting from the stationary law leaves no transient.
        before = _normal_pairs(rng, 1) if self._scatter is None else self._scatter
        fresh = _normal_pairs(rng, count)
        filtered, _ = lfilter([math.sqrt(1 - rho**2)], [1.0, -rho], fresh, axis=0, zi=rho * before)
        scatter = np.asarray(filtered, dtype=np.float64)
        self._scatter = scatter[-1:]
        return scatter


def _normal_pairs(rng: np.random.Generator, count: int) -> Floats:
    return rng.standard_normal((count, 2))


@dataclass
class Nakagami(Fading):
    """Gamma-distributed gains of shape `m`."""

    name = "nakagami"
    m: float

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.standard_gamma(self.m, count) / self.m


@dataclass
class NoFading(Fading):
    """A gain of 1 in every block."""

    name = "none"

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return np.ones(count)


@dataclass(eq=False)
class Replay(Fading):
    """Recorded gains, in order. It wraps round: a scenario checks the length before a run."""

    name = "replay"
    gains: Floats = field(repr=False)
    _next: int = field(default=0, init=False, repr=False)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.take(count)

    def take(self, count: int) -> Floats:
        first, self._next = self._next, (self._next + count) % len(self.gains)
        return self.gains[np.arange(first, first + count) % len(self.gains)]

    def __deepcopy__(self, memo: dict[int, Any]) -> Replay:
        # The recording can be large and is never written to, so copies share it.
        return Replay(self.gains)


BUILT_IN_FADING = (Rayleigh, Rician, Nakagami, NoFading, Replay)
