"""The figures that a study can be about. Each is described here, and nowhere else."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from ..errors import InputError
from ..text.words import choices, printable, quoted
from . import estimates, flows, statistics
from .flows import PooledFlow
from .pooling import Pooled
from .records import Estimate, FlowMeans, Measured, MeterResult, Result, TheoryResult
from .statistics import Interval


@dataclass(frozen=True)
class Metric:
    """A mean with an interval. A result that lacks it gives None for each of its parts."""

    # Its field in a Result and in a Theory, and the Result's fields that go with it.
    name: str
    ci95_field: str
    estimate_field: str
    # How a sentence names it, and how an axis does.
    words: str
    label: str
    measure: Callable[[Pooled], Measured | None]
    # Takes the mean, its estimate and the risk of a miss.
    interval: Callable[[float, Estimate, float], Interval | None]
    minimised: bool = False
    # Whether it is a probability, whose precision rests on how many tries failed.
    counts_failures: bool = False
    # Whether it spans decades: it is then plotted on a log axis, and printed to three digits.
    logarithmic: bool = False
    unit: str = ""

    def ci95_of(self, mean: float, estimate: Estimate) -> Interval | None:
        """The interval that a result reports. It has no width if chance has no part in the mean."""
        return (mean, mean) if estimate.certain else self.interval(mean, estimate, 0.05)

    def value(self, result: FlowMeans | TheoryResult) -> float | None:
        """The simulated mean."""
        return getattr(result, self.name, None)

    def ci95(self, result: FlowMeans | TheoryResult) -> Interval | None:
        return getattr(result, self.ci95_field, None)

    def estimate(self, result: Result) -> Estimate | None:
        return getattr(result, self.estimate_field, None)

    def theory(self, result: Result | TheoryResult) -> float | None:
        return getattr(result.theory, self.name, None)

    @property
    def bounds_field(self) -> str:
        """In a Theory."""
        return self.ci95_field.replace("ci95", "bounds")

    def bounds(self, result: Result | TheoryResult) -> Interval | None:
        """The range that theory gives, if it gives no value."""
        return getattr(result.theory, self.bounds_field, None)

    def theory_range(self, result: Result | TheoryResult) -> Interval | None:
        """The bounds, or else theory's value as both ends."""
        exact = self.theory(result)
        return self.bounds(result) if exact is None else (exact, exact)

    def is_vague(self, result: Result | TheoryResult) -> bool:
        """Whether so few blocks decide a meter's value that it has no interval."""
        return False

    def score(self, value: float | None) -> float:
        """Higher is better. Only the sign changes, so an outage of 1e-12 keeps its digits."""
        if value is None:
            return -math.inf
        return -value if self.minimised else value

    def delivered(self, value: float) -> float:
        """The part of the figure that grows in step with the blocks that deliver."""
        return 1.0 - value if self.counts_failures else value


@dataclass(frozen=True, kw_only=True)
class FlowMetric(Metric):
    """One that each flow has. A point's value is that of all its flows together."""

    of_flow: Callable[[PooledFlow], Measured | None]

    def estimate(self, result: Result) -> Estimate | None:
        return result.flow_estimates.get(self.name)


@dataclass(frozen=True)
class MeterMetric(Metric):
    """A plug-in's meter. Its name may be any text, so it has no field of its own, and no theory."""

    def of(self, result: FlowMeans | TheoryResult) -> MeterResult | None:
        found = result.meters.get(self.name) if isinstance(result, Result) else None
        return found if found is not None and found.unit == self.unit else None

    def value(self, result: FlowMeans | TheoryResult) -> float | None:
        return getattr(self.of(result), "value", None)

    def ci95(self, result: FlowMeans | TheoryResult) -> Interval | None:
        return getattr(self.of(result), "ci95", None)

    def estimate(self, result: Result) -> Estimate | None:
        return getattr(self.of(result), "estimate", None)

    def theory(self, result: Result | TheoryResult) -> None:
        return None

    def is_vague(self, result: Result | TheoryResult) -> bool:
        return self.value(result) is not None and self.ci95(result) is None

    def delivered(self, value: float) -> float:
        """It is not known how the meter depends on the deliveries, so this is the most."""
        return max(value, 1.0 - value) if self.counts_failures else abs(value)


def meter_metric(
    name: str, unit: str = "", better: str = "higher", is_probability: bool = False
) -> MeterMetric:
    return MeterMetric(
        name=name,
        ci95_field="",
        estimate_field="",
        words=printable(name),
        label=printable(f"{name} ({unit})" if unit else name),
        measure=lambda pooled: pooled.meters[name].measured if name in pooled.meters else None,
        interval=statistics.outage_interval if is_probability else statistics.meter_interval,
        minimised=better == "lower",
        counts_failures=is_probability,
        logarithmic=True,
        unit=unit,
    )


def _of_flows(
    of_flow: Callable[[PooledFlow], Measured | None],
    words: str,
    unit: str = "",
    share: bool = False,
) -> FlowMetric:
    """It takes the name of its function. A share should be high, and the others low."""
    return FlowMetric(
        name=of_flow.__name__,
        ci95_field=f"{of_flow.__name__}_ci95",
        estimate_field="flow_estimates",
        words=words,
        label=f"{words} ({unit})" if unit else words,
        measure=lambda pooled: of_flow(pooled.all_flows) if pooled.all_flows else None,
        interval=statistics.delivery_interval if share else statistics.queue_interval,
        minimised=not share,
        unit=unit,
        of_flow=of_flow,
    )


THROUGHPUT = Metric(
    name="throughput",
    ci95_field="ci95",
    estimate_field="estimate",
    words="throughput",
    label="throughput τ",
    measure=estimates.throughput,
    interval=statistics.throughput_interval,
)
OUTAGE = Metric(
    name="outage_probability",
    ci95_field="outage_ci95",
    estimate_field="outage_estimate",
    words="outage",
    label="outage probability",
    measure=estimates.outage_probability,
    interval=statistics.outage_interval,
    minimised=True,
    counts_failures=True,
    logarithmic=True,
)
SPECTRAL_EFFICIENCY = Metric(
    name="spectral_efficiency",
    ci95_field="spectral_efficiency_ci95",
    estimate_field="spectral_efficiency_estimate",
    words="spectral efficiency",
    label="spectral efficiency (bit/s/Hz)",
    measure=estimates.spectral_efficiency,
    interval=statistics.interval,
)
DELIVERY_RATIO = _of_flows(flows.delivery_ratio, "delivery ratio", share=True)
MEAN_DELAY = _of_flows(flows.mean_delay_s, "mean delay", "s")
MEAN_AGE = _of_flows(flows.mean_age_s, "mean age", "s")
MEAN_QUEUE = _of_flows(flows.mean_queue, "mean queue", "packets")
ENERGY = _of_flows(flows.energy_per_packet_j, "transmission energy per packet", "J")

# Those that a queue's memory bears on, and that a growing queue lacks.
QUEUE_METRICS = MEAN_DELAY, MEAN_AGE, MEAN_QUEUE
BLOCK_METRICS = {each.name: each for each in (THROUGHPUT, OUTAGE, SPECTRAL_EFFICIENCY)}
FLOW_METRICS = {
    each.name: each for each in (DELIVERY_RATIO, MEAN_DELAY, MEAN_AGE, MEAN_QUEUE, ENERGY)
}
METRICS: dict[str, Metric] = {**BLOCK_METRICS, **FLOW_METRICS}
# The spectral efficiency in other units. It can be plotted, but a study is not about it.
BIT_RATE = replace(
    SPECTRAL_EFFICIENCY,
    name="bit_rate_bps",
    ci95_field="bit_rate_bps_ci95",
    words="bit rate",
    label="bit rate (bit/s)",
)


def metric_named(name: str, pooled: Pooled | None = None) -> Metric:
    """One of ours, or else a meter. Only a run tells what kind of meter it is."""
    if name in METRICS:
        return METRICS[name]
    meter = pooled.meters.get(name) if pooled else None
    return meter_metric(*meter.kind, meter.is_probability) if meter else meter_metric(name)


def metric_of(result: Result) -> Metric:
    """The one that the point is about."""
    if (meter := result.meters.get(result.metric)) is None:
        return metric_named(result.metric)
    return meter_metric(result.metric, meter.unit, meter.better, meter.is_probability)


def meters_of(results: Sequence[Result | TheoryResult]) -> list[MeterMetric]:
    """Each meter that some point has. Two of one name are one, unless their units differ."""
    found: dict[tuple[str, str], list[MeterResult]] = {}
    for result in results:
        for name, meter in result.meters.items() if isinstance(result, Result) else ():
            found.setdefault((name, meter.unit), []).append(meter)
    return [
        meter_metric(*key, own[0].better, all(m.is_probability for m in own if m.pairs))
        for key, own in found.items()
    ]


def metric_for(
    results: Sequence[Result | TheoryResult],
    name: str | None = None,
    known: Mapping[str, Metric] = METRICS,
) -> Metric:
    """The metric of that name, or else the one that the results are about.

    A sweep from fixed rates to the adaptive one has two, and only spectral efficiency suits both.
    """
    if name is None:
        own = (each.metric for each in results if each.metric != THROUGHPUT.name)
        name = next(own, THROUGHPUT.name)
    made = [r.meters[name] for r in results if isinstance(r, Result) and name in r.meters]
    if len({(each.unit, each.better) for each in made}) > 1:
        raise InputError(f"the points' meters named {quoted(name)} differ in `unit` or `better`")
    known = {**known, **{each.name: each for each in meters_of(results)}}
    if name not in known:
        raise InputError(f"metric: unknown metric {quoted(name)}. {choices(name, known)}")
    return known[name]
