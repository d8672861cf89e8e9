"""The mean of log2(1 + SNR) over the last hop's fading, for the adaptive rate."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ..model.arrays import Floats
from .gains import GainLaw, Spread

# The rate is concave in the gain, so a tail of this chance changes its mean by about as little.
_TAIL = 1e-13
_ORDER = 10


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
    gains, chances = law.weigh(edges[panel], equal, _ORDER)
    part = (np.log1p(last[:, None] * gains) * chances).sum(axis=1)
    nats: Floats = whole + part + law.at_least(equal) * np.log1p(last * equal)
    return nats


@lru_cache(maxsize=16)
def _panels(law: Spread) -> tuple[Floats, Floats, Floats]:
    """The edges of panels that cover all but the law's tails, and their gains and chances."""
    edges = law.edges(np.empty(0))
    inside = np.flatnonzero((law.below(edges) > _TAIL) & (law.at_least(edges) > _TAIL))
    edges = np.union1d([0.0], edges[inside[0] - 1 : inside[-1] + 2])
    return edges, *law.weigh(edges[:-1], edges[1:], _ORDER)
