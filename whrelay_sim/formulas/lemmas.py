"""The paper's lemmas on EH-IT patterns, in the bins of `Histograms`."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy

from ..model.arrays import Floats
from ..model.protocols import Continuous
from ..model.records import COUNT_BINS, ENERGY_BINS, ENERGY_BINS_PER_SCALE
from ..model.system import System
from .reduction import reduce
from .setting import Setting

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
    """The laws of the patterns, for the paper's system under Protocols 1 to 4."""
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
