"""The paper's lemmas on EH-IT patterns, and its bounds for DF. a, b and k are as in `Setting`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..model.arrays import Floats
from ..model.protocols import Continuous
from ..model.records import COUNT_BINS, ENERGY_BINS, ENERGY_BINS_PER_SCALE
from ..model.system import System
from . import balance
from .reduction import reduce
from .setting import Setting
from .supply import HOPS

# e to this power is the last whole one that a float can hold.
_LARGEST_EXPONENT = 709.0


@dataclass(frozen=True, eq=False)
class Law:
    """The chance of each bin, the last holding the rest, and the mean (in joules for an energy)."""

    shares: Floats
    mean: float
    source: str
    # False where the lemma is only the paper's approximation.
    exact: bool


@dataclass(frozen=True)
class Lemmas:
    """The laws of E_o, X, Y and n; None for one that the protocol lacks or that has no lemma."""

    energy: Law | None = None
    x: Law | None = None
    y: Law | None = None
    n: Law | None = None


def lemmas(system: System) -> Lemmas | None:
    """The laws of the patterns in the bins of `Histograms`, for the paper's Protocols 1 to 4."""
    setting = reduce(system)
    if not isinstance(setting, Setting) or not (setting.in_paper and system.has_paper_patterns):
        return None
    decodes = system.protocol.decodes
    if isinstance(system.protocol, Continuous):
        if decodes:
            return Lemmas(n=_outage_run(setting.a, "geometric, as in Lemma 3"))
        nothing = _geometric(0.0, ENERGY_BINS)
        return Lemmas(energy=Law(nothing, 0.0, "Protocol 1 spends all", exact=True))
    exponential = _geometric(math.exp(-1.0 / ENERGY_BINS_PER_SCALE), ENERGY_BINS)
    return Lemmas(
        energy=Law(exponential, system.energy_scale_j, "Lemma 1", exact=not decodes),
        # Lemma 2, averaged over Lemma 1, is a Poisson law of mean k.
        x=Law(_poisson(setting.k, COUNT_BINS), setting.k, "Lemmas 1 and 2", exact=not decodes),
        y=_outage_run(setting.a, "Lemma 3") if decodes else None,
    )


def _outage_run(a: float, source: str) -> Law:
    shares = _geometric(-math.expm1(-a), COUNT_BINS)
    return Law(shares, math.expm1(min(a, _LARGEST_EXPONENT)), source, exact=True)


def _geometric(goes_on: float, bins: int) -> Floats:
    shares = goes_on ** np.arange(bins, dtype=np.float64)
    shares[:-1] *= 1.0 - goes_on
    return shares


def _poisson(mean: float, bins: int) -> Floats:
    counts = np.arange(bins - 1.0)
    shares = np.exp(counts * math.log(mean) - mean - scipy.special.gammaln(counts + 1.0))
    return np.append(shares, scipy.special.pdtrc(bins - 2, mean))


def theorem_3(setting: Setting) -> float:
    """Protocol 3 if the energy left after each pattern were dropped."""
    share = outage_savings(setting.a, setting.k) / setting.k
    return balance.continuous(setting, min(max(share, 0.0), 1.0) * setting.need_w).throughput


def theorem_4(setting: Setting) -> float:
    """Protocol 4 if a charged relay harvested nothing in outage."""
    decodes = math.exp(-setting.a)
    return decodes * math.exp(-setting.b) / (1.0 + setting.k * decodes) / HOPS


def outage_savings(a: float, k: float) -> float:
    """E min(S, k), where S is the sum of the gains in a run of Rayleigh blocks below a.

    With q = e^-a, S has the Laplace transform q (p + 1) / (p + q e^(-a p)). Expanding it in powers
    of q gives a finite alternating series. Where that cancels, k is so many times a that only the
    transform's nearest pole is left. Neither way counts blocks, of which a run has e^a.
    """
    q = math.exp(-a)
    if k <= 12.0 * a or q * k <= 4.0:
        j = np.arange(min(k // a + 1.0, 40.0))
        left = np.maximum(k - j * a, 0.0)
        terms = (q * left) ** (j + 1.0) / scipy.special.gamma(j + 2.0) * (1.0 + left / (j + 2.0))
        return k - float((-1.0) ** j @ terms)
    return float(scipy.special.gammainc(2.0, a)) / q - _excess(a, k)


def _excess(a: float, k: float) -> float:
    """E (S − k)⁺ from the pole at p = −θ, where e^((θ − 1) h) integrates to 1 over [0, a]."""
    if a < 0.005:  # θ k is then above 5000
        return 0.0
    if a > 2.0:
        theta = -float(scipy.special.lambertw(-a * math.exp(-a)).real) / a
    else:  # Lambert's W loses half its digits at a = 1
        z = scipy.optimize.brentq(lambda z: a * scipy.special.exprel(z) - 1.0, -2, 9, xtol=1e-15)
        theta = 1.0 + z / a
    slope = a * a / 2.0 * float(scipy.special.hyp1f1(2.0, 3.0, (theta - 1.0) * a))
    return math.exp(-a - theta * k - 2.0 * math.log(theta)) / slope
