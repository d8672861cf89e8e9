"""Confidence intervals of means over blocks, which batteries and slow fading correlate."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from ..model.arrays import Floats
from .records import Estimate

Interval = tuple[float, float]
_FEWEST_BATCHES = 8
# Independent batches pass this lag-1 correlation about 3 times in 100.
_CORRELATED = 0.3
# A count below this is too skewed for Student's t alone.
_RARE = 100
_FEWEST_PACKETS = 10
_SURE = 0.999
# Chosen so that the interval covers the mean delay of a queue at loads from 30 to 90%.
_UPPER_ARM = 1.3
# Chosen so that the interval covers a bit error rate that a few deep fades decide: how fast its
# arms grow and shrink with the skewness, and the skewness of about three batches that decide all.
_LONG_ARM, _SHORT_ARM, MOST_SKEWNESS = 2.5, 0.5, 0.6
# Those batches decide the value itself if its relative error is above this.
_DECIDING = 0.1
_ROUNDING = 1e-12


def batch_error(means: Floats, long_memory: bool = False) -> tuple[float, int]:
    """The standard error and its degrees of freedom, from a row of batch means per replication.

    Neighbouring batches are merged for as long as they are correlated. With `long_memory` they are
    merged in any case: a run that missed a queue's rare long spells also shows no correlation.
    """
    while means.shape[1] % 2 == 0 and means.size >= 2 * _FEWEST_BATCHES:
        if not long_memory and lag_correlation(means) <= _CORRELATED:
            break
        means = (means[:, ::2] + means[:, 1::2]) / 2.0
    if means.size < 2:
        return 0.0, 0
    unit = _unit(means)
    return unit * float(np.std(means / unit, ddof=1)) / math.sqrt(means.size), means.size - 1


def _unit(values: Floats) -> float:
    """A power of 2 of their size. Dividing by it loses no digit, and keeps squares in range."""
    return math.ldexp(0.5, math.frexp(float(np.abs(values).max()))[1])


def skewness(means: Floats) -> float:
    """That of the batches' overall mean: 0 if they are symmetric, and near ±1 if one stands out."""
    centred = means - means.mean()
    centred /= _unit(centred)
    return float((centred**3).sum() / (centred**2).sum() ** 1.5) if centred.any() else 0.0


def effective_count(weights: Floats) -> float:
    """How many equal weights these are worth, by Kish's formula."""
    weights = weights / _unit(weights)
    return float(weights.sum() ** 2 / (weights**2).sum()) if weights.any() else 0.0


def rows_differ(means: Floats) -> bool:
    """Whether the rows' means differ by more than their batches explain, by Fisher's F test."""
    rows, batches = means.shape
    if rows < 2 or batches < 2:
        return False
    means = means / _unit(means)
    between = batches * float(means.mean(axis=1).var(ddof=1))
    within = float(means.var(axis=1, ddof=1).mean())
    by_chance = float(special.fdtri(rows - 1, rows * (batches - 1), _SURE))
    return bool(between > within * by_chance)


def batch_ratios(tops: Floats, bottoms: Floats) -> Floats:
    """Batch means for a ratio of two sums: they average to it, and their error is its error.

    A batch's own ratio would not do, since its bottom may be small or 0.
    """
    ratio = float(tops.sum() / bottoms.sum())
    return ratio + (tops - ratio * bottoms) / float(bottoms.mean())


def lag_correlation(means: Floats) -> float:
    """The correlation of each batch with the next in its row."""
    means = means / _unit(means)
    mean = float(means.sum()) / means.size
    centred = means - mean
    spread = float((centred**2).sum())
    # Equal batches differ by rounding alone, which says nothing.
    if spread <= (1e-12 * mean) ** 2 * means.size:
        return 0.0
    return float((centred[:, 1:] * centred[:, :-1]).sum()) / spread


def interval(mean: float, estimate: Estimate, risk: float = 0.05) -> Interval | None:
    """An interval that misses what blocks yield in the long run with a chance of about `risk`.

    None if the run says too little, and nothing limits what a block can yield.
    """
    most, blocks, successes = estimate.most, estimate.tries, estimate.successes
    if most is None:
        if not (estimate.degrees_of_freedom and successes):
            return None
        most = math.inf
    if not estimate.degrees_of_freedom:
        return 0.0, max(most, mean)
    if mean > most and not math.isclose(mean, most):  # users' programs have passed the limit
        most = math.inf
    ends = list(student_interval(mean, estimate.standard_error, estimate.degrees_of_freedom, risk))
    each = mean / successes if successes else most / blocks
    if successes < _RARE:
        ends += [each * count for count in _poisson_interval(successes, risk)]
    if successes and -1.0 < blocks - successes < _RARE:
        ends += [each * (blocks - count) for count in _poisson_interval(blocks - successes, risk)]
    return max(min(ends), 0.0), max(min(max(ends) + estimate.unspent, most), mean)


def throughput_interval(mean: float, estimate: Estimate, risk: float = 0.05) -> Interval | None:
    """The same, and never None. If a scheme's run says too little, a block may yield up to 1."""
    found = interval(mean, estimate, risk)
    return found or interval(mean, estimate.model_copy(update={"most": max(mean, 1.0)}), risk)


def outage_interval(share: float, estimate: Estimate, risk: float = 0.05) -> Interval:
    """The same for the share of blocks that fail, however few they are.

    Failures that come in bursts make the batches vary more than independent ones would. The run
    then counts as that many times fewer trials, in Clopper and Pearson's interval.
    """
    error, freedom, blocks = estimate.standard_error, estimate.degrees_of_freedom, estimate.tries
    if not (freedom and blocks):
        return 0.0, 1.0
    trials = float(blocks)
    if error and 0.0 < share < 1.0:
        # The error is itself uncertain, which costs trials as it widens Student's interval.
        widening = float(special.stdtrit(freedom, risk / 2.0) / special.ndtri(risk / 2.0))
        trials = min(trials, share * (1.0 - share) / (widening * error) ** 2)
    if trials < blocks or min(share, 1.0 - share) * blocks < _RARE:
        low, high = _binomial_interval(share * trials, (1.0 - share) * trials, risk)
    else:  # a battery can space the failures more evenly than chance would
        low, high = student_interval(share, error, freedom, risk)
    return max(low - estimate.unspent, 0.0), min(high, 1.0)


def delivery_interval(share: float, estimate: Estimate, risk: float = 0.05) -> Interval:
    """The same for the share of packets that are delivered."""
    low, high = outage_interval(1.0 - share, estimate, risk)
    return 1.0 - high, 1.0 - low


def queue_interval(mean: float, estimate: Estimate, risk: float = 0.05) -> Interval | None:
    """The same for a delay, an age, a queue or a cost. None if the run says too little.

    A run that met no long queue finds both too low a mean and too small an error. So the upper
    end is that of Student's interval for 1 / mean, with a wider arm.
    """
    if not estimate.degrees_of_freedom or estimate.tries < _FEWEST_PACKETS or not mean:
        return None
    low, _ = student_interval(mean, estimate.standard_error, estimate.degrees_of_freedom, risk)
    # Even if all packets fared alike, the run may have missed a rare one that fares twice as badly.
    reach = max(_UPPER_ARM * (1.0 - low / mean), -math.log(risk) / estimate.tries)
    return (low, mean / (1.0 - reach)) if reach < 1.0 else None


def meter_interval(mean: float, estimate: Estimate, risk: float = 0.05) -> Interval | None:
    """The same for a ratio of any sign and size. None if the run says too little.

    A meter that was always 0 shows nothing of how large another value would be.
    """
    error, freedom, skew = estimate.standard_error, estimate.degrees_of_freedom, estimate.skewness
    decided_by_few = abs(skew) > MOST_SKEWNESS and error > _DECIDING * abs(mean)
    if not freedom or not (mean or error) or decided_by_few:
        return None
    low, high = student_interval(mean, error, freedom, risk, skew)
    # The run may have missed a rare block that gives 0, or double. If all pairs were alike, only
    # their number shows how rare that is.
    alike = error <= _ROUNDING * abs(mean)
    tries = min(estimate.tries, estimate.blocks) if alike else estimate.blocks
    unseen = abs(mean) * -math.log(risk / 2.0) / tries
    low, high = min(low, mean - unseen), max(high, mean + unseen)
    return (low, high) if math.isfinite(high - low) else None


def student_interval(
    mean: float, error: float, freedom: int, risk: float, skew: float = 0.0
) -> Interval:
    """It leans the way of the `skewness`.

    A run that met few of the rare large values finds both too low a mean and too small an error.
    """
    half = float(special.stdtrit(freedom, 1.0 - risk / 2.0)) * error
    long, short = half * math.exp(_LONG_ARM * abs(skew)), half * math.exp(-_SHORT_ARM * abs(skew))
    return (mean - short, mean + long) if skew > 0.0 else (mean - long, mean + short)


def _binomial_interval(hits: float, misses: float, risk: float) -> Interval:
    low = float(special.betaincinv(hits, misses + 1.0, risk / 2.0)) if hits else 0.0
    return low, float(special.betaincinv(hits + 1.0, misses, 1.0 - risk / 2.0)) if misses else 1.0


def _poisson_interval(count: float, risk: float) -> Interval:
    """Garwood's interval for the mean of a rare count."""
    low = float(special.gammaincinv(count, risk / 2.0)) if count > 0.0 else 0.0
    return low, float(special.gammaincinv(max(count, 0.0) + 1.0, 1.0 - risk / 2.0))


def jain_index(shares: list[float]) -> float | None:
    """1 if all are equal, and 1/n if one has everything. None if all are 0."""
    squares = sum(share**2 for share in shares)
    return min(sum(shares) ** 2 / (len(shares) * squares), 1.0) if squares else None
