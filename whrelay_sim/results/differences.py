"""How much one point differs from another, and whether chance could explain it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..scenario.labels import as_text, describe
from . import statistics
from .choosing import points_where, swept_keys
from .metrics import METRICS, FlowMetric, MeterMetric, Metric, meter_metric, metric_for
from .records import Record, Result
from .statistics import Interval

BETTER, WORSE, CANNOT_TELL = "better", "worse", "cannot tell"
# Differences in fewer batches than this are too skewed for Student's t.
_FEWEST_DIFFERING = 10


class Difference(Record):
    """One point's metric less a baseline's."""

    parameters: dict[str, Any]
    baseline: dict[str, Any]
    metric: str
    unit: str = ""
    difference: float
    ci95: tuple[float, float]
    # The difference as a share of the baseline's size. None if that is 0.
    relative: float | None
    # Whether the two were compared batch by batch, on the same channels.
    paired: bool
    verdict: str


def metric_compared(found: Difference) -> Metric:
    """Enough of its metric to name it."""
    return METRICS.get(found.metric) or meter_metric(found.metric, found.unit)


def difference(result: Result, baseline: Result, metric: Metric) -> Difference:
    """Paired if the two runs allow it, and otherwise from their separate intervals."""
    (mean, ends), (base, base_ends) = _measured(result, metric), _measured(baseline, metric)
    gap = mean - base
    paired = _paired_interval(gap, result, baseline, metric)
    # Newcombe's rule adds the two intervals' arms in squares, and keeps their skew.
    low, high = paired or (
        gap - math.hypot(mean - ends[0], base_ends[1] - base),
        gap + math.hypot(ends[1] - mean, base - base_ends[0]),
    )
    # An interval may have no width, and neither rounding nor a run's ends must pass for a gain.
    edges = _edge(result, metric) + _edge(baseline, metric)
    real = (low > edges or high < -edges) and not math.isclose(mean, base)
    return Difference(
        parameters=result.parameters,
        baseline=baseline.parameters,
        metric=metric.name,
        unit=metric.unit,
        difference=gap,
        ci95=(low, high),
        relative=gap / abs(base) if base else None,
        paired=paired is not None,
        verdict=(BETTER if metric.score(gap) > 0.0 else WORSE) if real else CANNOT_TELL,
    )


def differences(
    results: Sequence[Result], optimized: list[str], against: Mapping[str, Any], name: str | None
) -> list[Difference]:
    """Each point against the one that has the values of `against`, and is otherwise like it."""
    swept, metric = swept_keys(results, optimized), metric_for(results, name)
    if len(results) < 2:
        raise InputError("a comparison needs a sweep of two points or more")
    if not against:
        first = results[0].parameters
        varied = (key for key in swept if any(r.parameters[key] != first[key] for r in results))
        against = {key: first[key] for key in [next(varied, swept[0])]}
    baselines = points_where(results, swept, against, "against")
    # A key that moves together with those of `against` has one value among the baselines.
    others = [key for key in swept if len({as_text(b.parameters[key]) for b in baselines}) > 1]

    def place(result: Result) -> tuple[str, ...]:
        return tuple(as_text(result.parameters[key]) for key in others)

    by_place = {place(each): each for each in baselines}
    if isinstance(metric, FlowMetric | MeterMetric) and any(map(metric.ci95, baselines)):
        # A sweep often runs into overload or lacks a meter, which should not bar its other points.
        by_place = {at: each for at, each in by_place.items() if metric.ci95(each)}
        results = [each for each in results if metric.ci95(each)]
    return [
        difference(each, by_place[place(each)], metric)
        for each in results
        if by_place.get(place(each), each) is not each
    ]


def _measured(result: Result, metric: Metric) -> tuple[float, Interval]:
    mean, ends = metric.value(result), metric.ci95(result)
    if mean is None or ends is None:
        point = describe(result.parameters) or "the point"
        if isinstance(metric, MeterMetric) and metric.of(result) is None:
            both = "An observer can keep one meter under every protocol"
            raise InputError(f"{point}: has no meter {metric.words!r} to compare. {both}")
        raise InputError(f"{point}: has no interval for its {metric.words}, so nothing to compare")
    return mean, ends


def _edge(result: Result, metric: Metric) -> float:
    """How far the start and the end of a run can move a mean whose interval has no width."""
    estimate, mean = metric.estimate(result), metric.value(result)
    if estimate is None or mean is None or not estimate.certain:
        return 0.0
    # A run whose batches are all alike does not stop in the middle of a pattern.
    steady = np.allclose(estimate.batch_means, mean, rtol=1e-9, atol=0.0)
    one_block = 0.0 if steady else metric.delivered(mean) / max(estimate.successes, 1.0)
    return one_block + estimate.unspent + estimate.head_start


def _paired_interval(gap: float, one: Result, base: Result, metric: Metric) -> Interval | None:
    """Links of the same name draw the same gains in the same block, whatever else differs."""
    ours, theirs = metric.estimate(one), metric.estimate(base)
    alike = "seed", "blocks", "warmup_blocks", "replications"
    if not ours or not theirs or any(getattr(one, key) != getattr(base, key) for key in alike):
        return None
    # The differences of their batches would show no chance, or too little of it.
    if any(each.certain or each.by_replication for each in (ours, theirs)):
        return None
    if (ours.blocks, len(ours.batch_means)) != (theirs.blocks, len(theirs.batch_means)):
        return None
    means, base_means = np.array(ours.batch_means), np.array(theirs.batch_means)
    if np.count_nonzero(~np.isclose(means, base_means, rtol=1e-9, atol=0.0)) < _FEWEST_DIFFERING:
        return None
    gaps, skew = np.array([means - base_means]), 0.0
    error, freedom = statistics.batch_error(gaps, isinstance(metric, FlowMetric))
    if isinstance(metric, MeterMetric):
        skew = statistics.skewness(gaps)
        freedom = min(freedom, ours.degrees_of_freedom, theirs.degrees_of_freedom)
        if abs(skew) > statistics.MOST_SKEWNESS:
            return None
    low, high = statistics.student_interval(gap, error, freedom, 0.05, skew)
    # The energy that either left unspent would have improved it.
    down, up = (ours, theirs) if metric.minimised else (theirs, ours)
    return low - down.unspent, high + up.unspent
