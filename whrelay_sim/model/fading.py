"""Fading models: a link's power gain, block by block, with unit mean; and shadowing over them."""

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
        # Starting from the stationary law leaves no transient.
        before = _normal_pairs(rng, 1) if self._scatter is None else self._scatter
        scatter = _gauss_markov(before, _normal_pairs(rng, count), self.correlation)
        self._scatter = scatter[-1:]
        return scatter


def _gauss_markov(before: Floats, fresh: Floats, rho: float) -> Floats:
    """The values that follow `before`, with unit variance and the correlation ρ a step."""
    from scipy.signal import lfilter

    filtered, _ = lfilter([math.sqrt(1 - rho**2)], [1.0, -rho], fresh, axis=0, zi=rho * before)
    return np.asarray(filtered, dtype=np.float64)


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


@dataclass
class Shadowed(Fading):
    """Another fading times a log-normal gain, which in decibels has a mean of 0.

    `correlation` is that of the decibels in successive blocks. Their stream is a child of the
    link's, so the inner fading draws what it would draw alone.
    """

    name = "shadowed"
    inner: Fading
    sigma_db: float
    correlation: float = 0.0
    _rng: np.random.Generator | None = field(default=None, init=False, repr=False, compare=False)
    _last: Floats | None = field(default=None, init=False, repr=False, compare=False)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.inner.draw(rng, count) * self.shadows(rng, count)

    def shadows(self, rng: np.random.Generator, count: int) -> Floats:
        """The log-normal gains of the next `count` blocks."""
        if self._rng is None or self._last is None:
            self._rng = rng.spawn(1)[0]
            self._last = self._rng.standard_normal(1)
        normals = self._rng.standard_normal(count)
        if self.correlation and count:
            normals = _gauss_markov(self._last, normals, self.correlation)
            self._last = normals[-1:]
        return np.exp(normals * (self.sigma_db * math.log(10.0) / 10.0))


def unshadowed(fading: Fading) -> Fading:
    """The fading beneath any shadowing."""
    return fading.inner if isinstance(fading, Shadowed) else fading


# Shadowing is left out: it may lie over a plug-in, and has none of these laws.
BUILT_IN_FADING = (Rayleigh, Rician, Nakagami, NoFading, Replay)
