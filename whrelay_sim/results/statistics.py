"""The confidence interval of a throughput, whose blocks the battery correlates."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from ..model.arrays import Floats
from .records import Estimate

_FEWEST_BATCHES = 8
# Independent batches pass this lag-1 correlation about 3 times in 100.
_CORRELATED = 0.3
# A count below this is too skewed for Student's t alone.
_RARE = 100


def batch_error(means: Floats) -> tuple[float, int]:
    """The standard error and its degrees of freedom, from a row of batch means per replication.

    Neighbouring batches are merged for as long as they are correlated.
    """
    while means.shape[1] % 2 == 0 and means.size >= 2 * _FEWEST_BATCHES:
        if lag_correlation(means) <= _CORRELATED:
            break
        means = (means[:, ::2] + means[:, 1::2]) / 2.0
    if means.size < 2:
        return 0.0, 0
    return float(np.std(means, ddof=1)) / math.sqrt(means.size), means.size - 1


def lag_correlation(means: Floats) -> float:
    """The correlation of each batch with the next in its row."""
    mean = float(means.sum()) / means.size
    centred = means - mean
    spread = float((centred**2).sum())
    # Equal batches differ by rounding alone, which says nothing.
    if spread <= (1e-12 * mean) ** 2 * means.size:
        return 0.0
    return float((centred[:, 1:] * centred[:, :-1]).sum()) / spread


def interval(mean: float, estimate: Estimate, risk: float = 0.05) -> tuple[float, float]:
    """An interval that misses the long-run throughput with a chance of about `risk`."""
    most = estimate.most_throughput
    if not estimate.degrees_of_freedom:
        return 0.0, most
    quantile = float(special.stdtrit(estimate.degrees_of_freedom, 1.0 - risk / 2.0))
    ends = [mean + sign * quantile * estimate.standard_error for sign in (-1.0, 1.0)]

    blocks, successes = estimate.blocks, estimate.successes
    each = mean / successes if successes else most / blocks
    if successes < _RARE:
        ends += [each * count for count in _poisson_interval(successes, risk)]
    if successes and blocks - successes < _RARE:
        ends += [each * (blocks - count) for count in _poisson_interval(blocks - successes, risk)]
    return max(min(ends), 0.0), max(min(max(ends) + estimate.unspent, most), mean)


def _poisson_interval(count: float, risk: float) -> tuple[float, float]:
    """Garwood's interval for the mean of a rare count."""
    low = float(special.gammaincinv(count, risk / 2.0)) if count > 0.0 else 0.0
    return low, float(special.gammaincinv(max(count, 0.0) + 1.0, 1.0 - risk / 2.0))


def jain_index(shares: list[float]) -> float | None:
    """1 if all are equal, and 1/n if one has everything. None if all are 0."""
    squares = sum(share**2 for share in shares)
    return min(sum(shares) ** 2 / (len(shares) * squares), 1.0) if squares else None
