"""The probability law of a link's power gain, for each fading with independent blocks."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy

from ..model.arrays import Floats
from ..model.fading import Fading, Nakagami, NoFading, Rician
from .quadrature import GRADED, ORDER, panels, tail_sums

# With a K factor or an m beyond this, the gain strays from 1 by less than 1e-7.
_STEADY = 1e15
# Every density here falls like exp(-z²), z being the amplitude's distance from 1 in spreads.
_SPREADS: Floats = np.arange(-56.0, 57.0) / 2.0
# The rate is concave in the gain, so a tail of this chance changes its mean by about as little.
_TAIL = 1e-13
_RATE_ORDER = 10


class GainLaw(ABC):
    """A law with mean 1."""

    @property
    @abstractmethod
    def landmarks(self) -> Floats:
        """Rising gains between which the law is smooth. Nothing lies beyond the last."""

    @abstractmethod
    def at_least(self, gains: Floats) -> Floats:
        """The chance of each gain or more."""

    @abstractmethod
    def below(self, gains: Floats) -> Floats:
        """The chance of less than each gain, to full precision however small it is."""

    @abstractmethod
    def outside(self, low: float, high: float) -> float:
        """The chance of a gain that is not in [low, high]."""

    @abstractmethod
    def rule(self, cuts: Floats, low: float, high: float) -> tuple[Floats, Floats]:
        """Gains and chances for a mean, over [low, high], of a function smooth between `cuts`."""


@dataclass(frozen=True)
class Constant(GainLaw):
    """No fading."""

    @property
    def landmarks(self) -> Floats:
        return np.ones(1)

    def at_least(self, gains: Floats) -> Floats:
        return (gains <= 1.0).astype(np.float64)

    def below(self, gains: Floats) -> Floats:
        return (gains > 1.0).astype(np.float64)

    def outside(self, low: float, high: float) -> float:
        return float(not low <= 1.0 <= high)

    def rule(self, cuts: Floats, low: float, high: float) -> tuple[Floats, Floats]:
        return np.ones(1), np.array([float(low <= 1.0 <= high)])


class Spread(GainLaw):
    """A law with a density."""

    @property
    @abstractmethod
    def spread(self) -> float:
        """The scale on which the amplitude varies: 1 for Rayleigh fading."""

    @abstractmethod
    def density(self, gains: Floats) -> Floats:
        """The density at positive gains."""

    @cached_property
    def landmarks(self) -> Floats:
        amplitudes = 1.0 + self.spread * _SPREADS
        return amplitudes[amplitudes > 0.0] ** 2

    def outside(self, low: float, high: float) -> float:
        return float(self.below(np.array([low]))[0] + self.at_least(np.array([max(low, high)]))[0])

    def edges(self, cuts: Floats, low: float = 0.0, high: float = math.inf) -> Floats:
        """The edges of panels that cover what the law has in [low, high]."""
        high = max(low, min(high, self.landmarks[-1]))
        every = np.concatenate([GRADED, self.landmarks, cuts])
        return np.unique(np.append(every[(low < every) & (every < high)], [low, high]))

    def weigh(self, starts: Floats, ends: Floats, order: int = ORDER) -> tuple[Floats, Floats]:
        """Gains and their chances, a row for each panel."""
        gains, widths = panels(starts, ends, order)
        return gains, widths * self.density(np.maximum(gains, 1e-300))

    def rule(self, cuts: Floats, low: float, high: float) -> tuple[Floats, Floats]:
        return _rule(self, cuts.tobytes(), low, high)


@lru_cache(maxsize=16)
def _rule(law: Spread, cuts: bytes, low: float, high: float) -> tuple[Floats, Floats]:
    """A point's figures take most of their means alike, and so do the points of a sweep."""
    edges = law.edges(np.frombuffer(cuts), low, high)
    gains, chances = (each.ravel() for each in law.weigh(edges[:-1], edges[1:]))
    gains.flags.writeable = chances.flags.writeable = False
    return gains, chances


@dataclass(frozen=True)
class Exponential(Spread):
    """Rayleigh fading."""

    @property
    def spread(self) -> float:
        return 1.0

    def density(self, gains: Floats) -> Floats:
        return np.exp(-gains)

    def at_least(self, gains: Floats) -> Floats:
        return np.exp(-gains)

    def below(self, gains: Floats) -> Floats:
        return -np.expm1(-gains)


@dataclass(frozen=True)
class Gamma(Spread):
    """Nakagami fading."""

    m: float

    @property
    def spread(self) -> float:
        return 1.0 / math.sqrt(self.m)

    def density(self, gains: Floats) -> Floats:
        m = self.m
        if m < 1e3:
            log_at_one = m * math.log(m) - m - math.lgamma(m)
        else:  # Stirling's series, where those three terms cancel
            log_at_one = math.log(m / math.tau) / 2.0 - 1.0 / (12.0 * m) + 1.0 / (360.0 * m**3)
        return np.exp(log_at_one + m * (np.log(gains) - (gains - 1.0))) / gains

    def at_least(self, gains: Floats) -> Floats:
        return np.asarray(scipy.special.gammaincc(self.m, self.m * gains), dtype=np.float64)

    def below(self, gains: Floats) -> Floats:
        return np.asarray(scipy.special.gammainc(self.m, self.m * gains), dtype=np.float64)


@dataclass(frozen=True)
class Rice(Spread):
    """Rician fading."""

    k_factor: float

    @property
    def spread(self) -> float:
        return 1.0 / math.sqrt(1.0 + self.k_factor)

    def density(self, gains: Floats) -> Floats:
        fixed, whole = math.sqrt(self.k_factor), np.sqrt((1.0 + self.k_factor) * gains)
        bessel: Floats = scipy.special.i0e(2.0 * fixed * whole)
        return (1.0 + self.k_factor) * np.exp(-((whole - fixed) ** 2)) * bessel

    @cached_property
    def _sums(self) -> tuple[Floats, Floats, Floats]:
        """The edges of panels, and the chances below and above each."""
        edges = self.edges(np.empty(0))
        chances = self.weigh(edges[:-1], edges[1:])[1].sum(axis=1)
        return edges, np.append(0.0, np.cumsum(chances)), tail_sums(chances)

    def below(self, gains: Floats) -> Floats:
        edges, heads, _ = self._sums
        gains = np.minimum(gains, edges[-1])
        before = np.searchsorted(edges, gains, side="right") - 1
        chances: Floats = heads[before] + self.weigh(edges[before], gains)[1].sum(axis=1)
        return np.minimum(chances, 1.0)

    def at_least(self, gains: Floats) -> Floats:
        # Marcum's Q from the density: the series behind scipy.stats.ncx2 slow down as K grows.
        edges, _, tails = self._sums
        gains = np.minimum(gains, edges[-1])
        following = np.searchsorted(edges, gains)
        chances: Floats = tails[following] + self.weigh(gains, edges[following])[1].sum(axis=1)
        return np.minimum(chances, 1.0)


@dataclass(frozen=True)
class Largest(Spread):
    """The largest of several independent gains. Its mean is above 1."""

    one: Spread
    count: int

    @property
    def spread(self) -> float:
        return self.one.spread

    def density(self, gains: Floats) -> Floats:
        others = self.one.below(gains.ravel()).reshape(gains.shape) ** (self.count - 1)
        return self.count * others * self.one.density(gains)

    def at_least(self, gains: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            log_below: Floats = np.log1p(-np.minimum(self.one.at_least(gains), 1.0))
        return -np.expm1(self.count * log_below)

    def below(self, gains: Floats) -> Floats:
        return self.one.below(gains) ** self.count


def gain_law(fading: Fading) -> GainLaw:
    """The law of a built-in fading other than a replay."""
    k_factor = fading.k_factor if isinstance(fading, Rician) else 0.0
    m = fading.m if isinstance(fading, Nakagami) else 1.0
    if isinstance(fading, NoFading) or max(k_factor, m) > _STEADY:
        return Constant()
    if k_factor > 0.0:
        return Rice(k_factor)
    return Exponential() if m == 1.0 else Gamma(m)


def mean_rate(
    law: GainLaw, weights: Floats, first_snrs: Floats, last_snrs: Floats, decodes: bool
) -> float:
    """A weighted sum of mean rates, in bit/s/Hz. `last_snrs` are the last hop's at a gain of 1."""
    # No rate passes that of the weaker hop, which shows what can be left out.
    most = weights * np.log1p(np.minimum(first_snrs, last_snrs))
    counts = most > _TAIL * most.mean() if most.size else np.zeros(0, dtype=np.bool_)
    nats = (_decoded if decodes else _amplified)(law, first_snrs[counts], last_snrs[counts])
    return float(weights[counts] @ nats) / math.log(2.0)


def _amplified(law: GainLaw, first: Floats, last: Floats) -> Floats:
    gains, chances = _panels(law)[1:] if isinstance(law, Spread) else (np.ones(1), np.ones(1))
    one, other = first[:, None], np.outer(last, gains)
    nats: Floats = np.log1p(one * other / (one + other + 1.0)) @ chances.ravel()
    return nats


def _decoded(law: GainLaw, first: Floats, last: Floats) -> Floats:
    """The last hop sets the rate up to the gain at which the two are equal, and then the first."""
    if not isinstance(law, Spread):
        return np.log1p(np.minimum(first, last))
    edges, gains, chances = _panels(law)
    equal = np.minimum(first / last, edges[-1])
    panel = np.searchsorted(edges, equal, side="right") - 1
    by_panel = (np.log1p(last[:, None, None] * gains) * chances).sum(axis=2)
    whole = by_panel.sum(axis=1, where=np.arange(len(gains)) < panel[:, None])
    gains, chances = law.weigh(edges[panel], equal, _RATE_ORDER)
    part = (np.log1p(last[:, None] * gains) * chances).sum(axis=1)
    nats: Floats = whole + part + law.at_least(equal) * np.log1p(last * equal)
    return nats


@lru_cache(maxsize=16)
def _panels(law: Spread) -> tuple[Floats, Floats, Floats]:
    """The edges of panels that cover all but the law's tails, and their gains and chances."""
    edges = law.edges(np.empty(0))
    inside = np.flatnonzero((law.below(edges) > _TAIL) & (law.at_least(edges) > _TAIL))
    edges = np.union1d([0.0], edges[inside[0] - 1 : inside[-1] + 2])
    return edges, *law.weigh(edges[:-1], edges[1:], _RATE_ORDER)
